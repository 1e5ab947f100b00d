"""What to tell a crew whose instrument stays silent."""

import errno

from daq.drivers.transports import LineSettings, has_line_settings

_BUSY = "the port is in use: another program has it open; close that one"
_OPEN_ADVICE = {
    errno.ENOENT: "there is no such port; plug it in, or list the ports with `daq doctor`",
    errno.EACCES: "no permission; on Linux join the group dialout and log in again",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.ECONNREFUSED: "nothing listens there; check the port number and that the server is on",
}


def explain_open_failure(address: str, error: OSError) -> str:
    if isinstance(error, TimeoutError):
        return f"cannot open {address}: no response; check the address and the network"
    return f"cannot open {address}: {_OPEN_ADVICE.get(error.errno or 0, error)}"


def advise_on_silence(address: str, line: LineSettings, hint: str) -> str:
    if has_line_settings(address):
        return f"check the cable, and that the instrument is set to {line}; {hint}"
    return f"check the cable and the device server's line settings; {hint}"


def explain_garbage(address: str) -> str:
    return (
        f"{address} sends bytes but no valid answer, so the baud rate, parity or protocol "
        f"is probably wrong; try `daq doctor {address}`"
    )


def explain_garble(address: str, line: LineSettings) -> str:
    ours = f"are {line}" if has_line_settings(address) else "match the device server's"
    return (
        f"bytes come on {address} but make no reading; check that the instrument's baud rate and "
        f"parity {ours}, and its output format and line end. Then record those readings again"
    )

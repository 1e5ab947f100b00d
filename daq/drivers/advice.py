"""What to tell a crew whose instrument stays silent."""

import errno

from daq.drivers.transports import LineSettings, has_line_settings

_BUSY = "another program has it open; close that one"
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


def explain_silence(address: str, line: LineSettings, hint: str, garbage: bool) -> str:
    where = f"{address} at {line}" if has_line_settings(address) else address
    if garbage:
        return (
            f"{where} sends bytes but no valid answer; the baud rate, parity or protocol "
            f"is probably wrong: try `daq doctor {address}`"
        )
    return f"no answer on {where}; check the cable and the line settings; {hint}"

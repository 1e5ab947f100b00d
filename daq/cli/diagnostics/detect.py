"""Finding an instrument's protocol and line settings, with requests that change no setting."""

import asyncio
import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from daq.drivers.advice import explain_open_failure
from daq.drivers.discovery import Fingerprint, driver_module, protocol_names
from daq.drivers.transports import (
    LineSettings,
    LineSettingsRefused,
    Transport,
    check_address,
    create_transport,
    has_line_settings,
)
from daq.errors import DaqError
from daq.protocols.framing import excerpt

BAUDRATES = (9600, 19200, 1200, 2400, 4800, 38400, 57600, 115200)

_OPEN_TIMEOUT_S = 5.0
_MAX_HEARD_BYTES = 4096
_GAP_S = 0.05
_SLOWEST_ARM_BAUD = 9600
_BITS_PER_BYTE = 11


@dataclass(frozen=True, slots=True)
class Probe:
    """A protocol's fingerprint, with its name."""

    protocol: str
    request: bytes
    answer: bytes
    tcp_port: int | None = None


@dataclass(frozen=True, slots=True)
class Attempt:
    line: LineSettings | None  # None where the address has no line settings.
    sent: bytes
    heard: bytes


@dataclass(frozen=True, slots=True)
class Diagnosis:
    protocol: str | None
    line: LineSettings | None
    explanation: str
    attempts: tuple[Attempt, ...]


class _PortRefuses(DaqError):
    def __init__(self, address: str, line: LineSettings) -> None:
        super().__init__(explain_open_failure(address, LineSettingsRefused(line)))
        self.line = line


async def diagnose(
    address: str,
    *,
    protocol: str | None = None,
    baudrate: int | None = None,
    wait_s: float = 0.5,
    on_attempt: Callable[[LineSettings | None], None] = lambda _: None,
) -> Diagnosis:
    try:
        check_address(address)
    except ValueError as error:
        raise DaqError(f"bad address {address!r}: {error}") from None
    attempts: list[Attempt] = []
    refused: list[LineSettings] = []
    for line, probes in _plan(address, _probes_for(protocol), baudrate):
        on_attempt(line)
        try:
            attempts.append(attempt := await _attempt(address, line, probes, wait_s))
        except _PortRefuses as refusal:  # The instrument may well be at another setting.
            refused.append(refusal.line)
            continue
        if found := _recognise(attempt.heard, probes):
            # A slow answer to an earlier attempt could have come at the wrong baud rate.
            again = await _attempt(address, line, [found], 4 * wait_s)
            answers = _recognise(again.heard, [found]) is not None
            if answers or found.protocol == "gsi":
                return Diagnosis(found.protocol, line, _verdict(attempt, answers), tuple(attempts))
    if not attempts:
        raise _PortRefuses(address, refused[0])
    explanation = _explain_failure(address, attempts) + _name_refused(refused)
    return Diagnosis(None, None, explanation, tuple(attempts))


def _all_probes() -> list[Probe]:
    fingerprints: dict[str, Fingerprint] = {}
    for protocol in protocol_names():
        if fingerprint := getattr(driver_module(protocol), "FINGERPRINT", None):
            fingerprints[protocol] = fingerprint
    in_order = sorted(fingerprints.items(), key=lambda entry: entry[1].order)
    return [Probe(name, each.request, each.answer, each.tcp_port) for name, each in in_order]


def _probes_for(protocol: str | None) -> list[Probe]:
    every_probe = _all_probes()
    probes = [probe for probe in every_probe if protocol in (None, probe.protocol)]
    if not probes:
        known = ", ".join(probe.protocol for probe in every_probe)
        raise DaqError(f"cannot look for the protocol {protocol!r}; use one of {known}")
    return probes


def _plan(
    address: str, probes: list[Probe], baudrate: int | None
) -> list[tuple[LineSettings | None, list[Probe]]]:
    binary = [probe for probe in probes if probe.tcp_port]
    probes = [probe for probe in probes if not probe.tcp_port]
    if not has_line_settings(address):
        at_home = [p for p in binary if re.search(rf":{p.tcp_port}(/?$|::)", address)]
        groups = [at_home] if at_home else [probes[:1], probes[1:], *([p] for p in binary)]
        return [(None, chosen) for chosen in groups if chosen]
    if not probes:
        raise DaqError(f"{binary[0].protocol} has no serial port; give socket://HOST:PORT")
    rates = [LineSettings(baudrate=rate) for rate in ([baudrate] if baudrate else BAUDRATES)]
    # A receiver set to one stop bit takes two as well, so 7E2 covers 7E1.
    framed = (each for r in rates for each in (r, replace(r, bytesize=7, parity="E", stopbits=2)))
    lines = [line for line in framed if line == line.for_device(address)]
    # The arm comes first: with a parity bit set, some letters are its commands to recalibrate.
    arm = [probe for probe in probes if probe.protocol == "microscribe"]
    others = [probe for probe in probes if probe not in arm]
    plan = [(line, arm) for line in rates if line.baudrate >= _SLOWEST_ARM_BAUD]
    plan += [(line, others) for line in lines]
    return [(line, chosen) for line, chosen in plan if chosen]


async def _attempt(
    address: str, line: LineSettings | None, probes: Sequence[Probe], wait_s: float
) -> Attempt:
    transport = create_transport(address, line or LineSettings())
    sent, heard = bytearray(), bytearray()
    try:
        async with asyncio.timeout(_OPEN_TIMEOUT_S):
            await transport.open()
        reader = asyncio.create_task(_listen(transport, probes, heard))
        try:
            for probe in probes:
                if not reader.done():
                    await transport.write(probe.request)
                    sent += probe.request
                    await asyncio.wait([reader], timeout=_GAP_S + _sending_s(probe.request, line))
            await asyncio.wait([reader], timeout=wait_s)
        finally:
            reader.cancel()
            await asyncio.wait([reader])
    except LineSettingsRefused:
        raise _PortRefuses(address, line or LineSettings()) from None
    except OSError as error:
        raise DaqError(explain_open_failure(address, error)) from None
    finally:
        await transport.close()
    return Attempt(line, bytes(sent), bytes(heard))


async def _listen(transport: Transport, probes: Sequence[Probe], heard: bytearray) -> None:
    with contextlib.suppress(OSError):
        while len(heard) < _MAX_HEARD_BYTES and not _recognise(bytes(heard), probes):
            heard += await transport.read()


def _sending_s(request: bytes, line: LineSettings | None) -> float:
    return len(request) * _BITS_PER_BYTE / line.baudrate if line else 0.0


def _recognise(heard: bytes, probes: Sequence[Probe]) -> Probe | None:
    return next((probe for probe in probes if re.search(probe.answer, heard)), None)


def _verdict(attempt: Attempt, answers: bool) -> str:
    if answers:
        return f"It answered {excerpt(attempt.heard)}."
    return f"It sent {excerpt(attempt.heard)} but ignores requests: use its REC key."


def _explain_failure(address: str, attempts: list[Attempt]) -> str:
    noisy = [attempt for attempt in attempts if attempt.heard]
    if not noisy:
        return _SILENCE + ("" if has_line_settings(address) else _DEVICE_SERVER)
    if all(attempt.sent.startswith(attempt.heard) for attempt in noisy):
        return "Only our own bytes came back: a loop-back plug, a shorted cable, or echo is on."
    best = max(noisy, key=lambda attempt: _legibility(attempt.heard))
    sample = excerpt(best.heard) + (f" at {best.line}" if best.line else "")
    if _legibility(best.heard) > 0.9:
        return (
            f"It sends text of no known protocol: {sample}. With its manual at hand, "
            'describe that with protocol = "line".'
        )
    return (
        f"It sends bytes that make no sense, such as {sample}. Read the baud rate, data bits and "
        "parity from its menu: odd parity is not tried, nor an unusual rate unless --baud names it."
    )


def _name_refused(lines: list[LineSettings]) -> str:
    if not lines:
        return ""
    names = ", ".join(dict.fromkeys(map(str, lines)))
    return f"\nThe port refuses these line settings, so try them with another adapter: {names}."


def _legibility(heard: bytes) -> float:
    return sum(0x20 <= byte < 0x7F or byte in b"\r\n\t" for byte in heard) / len(heard)


_SILENCE = """The port opens, but not one byte came. Check, in this order:
  1. The instrument is on, awake, and shows its measuring screen.
  2. GeoCOM, GSI or the serial output is switched on in its menu, for the port that the cable is in.
  3. The cable is the maker's own: a straight cable where a crossed one is needed stays silent.
  4. If it only sends (Wild T1000 and the like), keep pressing its REC key during this test."""
_DEVICE_SERVER = "\n  5. The device server's baud rate and parity are the instrument's."

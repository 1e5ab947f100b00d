"""A Leica instrument that speaks GeoCOM, with the traps of a real one: a stored distance comes
back until it is cleared, and target recognition must be switched on before it is used."""

import math
import zlib
from collections.abc import Callable
from functools import partial

from daq.protocols import geocom
from daq.protocols.framing import LineFramer, ProtocolError
from daq.protocols.geocom import Request, Value
from simulators.errors import look_up
from simulators.geocom.state import PROFILES, SETTERS, first_velocity_ppm
from simulators.inorder import ANGLES_S, DISTANCE_S, InOrderTheodolite
from simulators.theodolite import Reading, TheodoliteModel

_OK, _BAD_PARAMETER, _NOT_IMPLEMENTED, _ABORTED = 0, 2, 5, 8
_UNCORRECTED, _ANGLES_ONLY, _ANGLES_ONLY_UNCORRECTED = 1283, 1285, 1288
_UNDECODABLE, _UNKNOWN_CALL, _BAD_CHECKSUM = 3080, 3081, 3101
_NO_TARGET, _ATR_OFF = 8710, 8714
_BUSY = 1293
_READINGS = frozenset({2003, 2107, 2108, 2167, 17017})
_FINE_AIM_S = 2.0


class GeoComSimulator(InOrderTheodolite):
    """One of three models.

    Args:
        instrument: TS30, TDA5005 (the older dialect) or TM5100A (that, with no distance meter).
        reflector_mm: The prism constant that gives true distances.
        air_ppm: The atmospheric correction that gives true distances.
        busy_every: Answers "busy" to one request for a reading in so many; 0 never does.
    """

    sign_on = b"%N1,0,255,,0%T0,0,0,:%R1P,0,0:0\r\n"

    def __init__(
        self,
        model: TheodoliteModel,
        instrument: str = "TS30",
        reflector_mm: float = 0.0,
        air_ppm: float = 0.0,
        busy_every: int = 0,
    ) -> None:
        super().__init__(model, LineFramer())
        self._name, self._profile = instrument, look_up(PROFILES, instrument, "instrument")
        self._reflector_mm, self._air_ppm = reflector_mm, air_ppm
        self._settings = self._profile.power_on_settings()
        self._request = Request(0, 0, (), False)
        self._stored_m: float | None = None
        self._busy_every, self._readings_asked = busy_every, 0
        self._shooting = False
        self._move: tuple[Reading, float, float] | None = None  # From where, when, how long.
        self._calls = self._list_calls()

    def _list_calls(self) -> dict[int, tuple[int, Callable[..., None]]]:
        """Each call's number of parameters, and what serves it."""
        answer = partial(self._reply, _OK)
        return {
            0: (0, answer),
            110: (0, partial(answer, 1, 50, 0)),
            111: (1, lambda _: self._reply(_NOT_IMPLEMENTED)),  # It is on already.
            1004: (1, self._switch_pointer),
            2003: (1, lambda _: self.work(ANGLES_S, self._send_angles_and_tilt)),
            2006: (1, self._switch_compensator),
            2007: (0, lambda: answer(self.model.station.compensator)),
            2008: (2, self._do_measure),
            2026: (0, lambda: answer(self.model.face - 1)),
            2107: (1, lambda _: self.work(ANGLES_S, self._send_angles)),
            2108: (2, lambda wait_ms, _: self._collect(wait_ms, self._reply)),
            2113: (1, self._set_orientation),
            2117: (0, lambda: self._shoot(self._reply)),
            2167: (2, lambda wait_ms, _: self._collect(wait_ms, self._send_everything)),
            5003: (0, partial(answer, 100_000 + zlib.crc32(self.model.name.encode()) % 900_000)),
            5004: (0, partial(answer, self._name)),
            5011: (0, partial(answer, 20)),
            5034: (0, partial(answer, 2, 20, 0)),
            5035: (0, partial(answer, self._profile.device_class, self._profile.bits)),
            9027: (5, self._position),
            9028: (3, lambda _, atr, __: self._turn(self.model.change_face, atr)),
            9029: (3, self._fine_aim),
            9037: (3, self._fine_aim),
            17017: (1, self._measure_by_mode),
            **{get: (0, partial(self._get, get)) for get in self._settings},
            **{
                put: (len(self._settings[get]), partial(self._set, get))
                for put, get in SETTERS.items()
            },
        }

    def interrupts(self, request: bytes) -> bool:
        if request != geocom.ABORT:
            return False
        if self._move:
            self._stop_midway(*self._move)
        self.send(geocom.ABORTED + b"\r\n")
        return True

    def drop_work(self) -> None:
        super().drop_work()
        self._move = None

    def serve(self, request: bytes) -> None:
        try:
            self._request = geocom.decode_request(request)
        except ProtocolError as error:
            self._request = Request(0, 0, (), False)
            spoilt = isinstance(error, geocom.ChecksumError)
            return self._reply(_OK, com_code=_BAD_CHECKSUM if spoilt else _UNDECODABLE)
        rpc = self._request.rpc
        if rpc not in self._calls or not self._profile.knows(rpc):
            return self._reply(_OK, com_code=_UNKNOWN_CALL)
        count, action = self._calls[rpc]
        numbers = _numbers(self._request.fields)
        if numbers is None or len(numbers) != count:
            return self._reply(_OK, com_code=_UNDECODABLE)
        if rpc in _READINGS and self._busy_every:
            self._readings_asked += 1
            if self._readings_asked % self._busy_every == 0:
                return self._reply(_BUSY)
        action(*numbers)

    def _reply(self, *values: Value, com_code: int = 0) -> None:
        request, decimals = self._request, int(self._settings[108][0])
        if request.id < 0:
            return
        id = request.id - 0x10000 if request.id > 0x7FFF else request.id
        rounded = (round(each, decimals) if isinstance(each, float) else each for each in values)
        line = geocom.encode_reply(id, *rounded, com_code=com_code, checksum=request.checksummed)
        self.send(line + b"\r\n")

    def _get(self, key: int) -> None:
        self._reply(_OK, *self._settings[key])

    def _set(self, key: int, *numbers: float) -> None:
        if key == 108 and not 0 <= numbers[0] <= 15:
            return self._reply(_BAD_PARAMETER)
        if key == 2029:
            if not all(-100 < celsius < 100 for celsius in numbers[2:]):
                return self._reply(_BAD_PARAMETER)
            self._settings[2151] = (first_velocity_ppm(*numbers[1:]),)
        kinds = map(type, self._settings[key])
        self._settings[key] = tuple(kind(n) for kind, n in zip(kinds, numbers, strict=True))
        self._reply(_OK)

    def _switch_pointer(self, on: float) -> None:
        self.model.pointer = bool(on)
        self._reply(_OK)

    def _switch_compensator(self, on: float) -> None:
        self.model.station.compensator = bool(on)
        self._reply(_OK)

    def _set_orientation(self, hz_rad: float) -> None:
        self.orient(hz_rad)
        self._reply(_OK)

    def _circles(self, reading: Reading) -> tuple[float, float]:
        return self.shown_hz_rad(reading), reading.zenith_rad

    def _code(self, *, distance_lacking: bool = False) -> int:
        if self.model.tilt_out_of_range:
            return _ANGLES_ONLY_UNCORRECTED if distance_lacking else _UNCORRECTED
        return _ANGLES_ONLY if distance_lacking else _OK

    def _send_angles(self) -> None:
        self._reply(self._code(), *self._circles(self.model.read()))

    def _send_angles_and_tilt(self) -> None:
        hz, zenith = self._circles(self.model.read())
        sigma, time_ms = self.model.station.sigma_angle_rad, round(1000 * self.now_s)
        tilt, face = self.model.tilt_rad, int(zenith > math.pi)
        self._reply(self._code(), hz, zenith, sigma, time_ms, *tilt, sigma, time_ms, face)

    def _send_everything(self, code: int, hz: float, zenith: float, slope_m: float) -> None:
        sigma, time_ms = self.model.station.sigma_angle_rad, round(1000 * self.now_s)
        self._reply(code, hz, zenith, sigma, *self.model.tilt_rad, sigma, slope_m, time_ms)

    def _do_measure(self, command: float, _: float) -> None:
        if command not in (0, 1, 2, 3, 8):
            return self._reply(_BAD_PARAMETER)
        self._shooting = command not in (0, 3)
        if command == 3:
            self._stored_m = None
        self._reply(_OK)

    def _collect(self, wait_ms: float, send: Callable[..., None]) -> None:
        """Give the stored distance, or wait for the one under way."""
        if self._stored_m is not None:
            self._send_measurement(send, self._circles(self.model.read()))
            if self._shooting:  # It ends afterwards, too late for this answer.
                self._shooting, self._stored_m = False, self._measured_m(self.model.pointing())
        elif self._shooting and wait_ms / 1000 >= DISTANCE_S / self.scene.speed:
            self._shoot(send)
        else:
            self._send_measurement(send, self._circles(self.model.read()))

    def _shoot(self, send: Callable[..., None]) -> None:
        def finish() -> None:
            reading = self.model.read()
            self._shooting, self._stored_m = False, self._measured_m(reading)
            self._send_measurement(send, self._circles(reading))

        self.work(DISTANCE_S, finish)

    def _send_measurement(self, send: Callable[..., None], circles: tuple[float, float]) -> None:
        send(self._code(distance_lacking=self._stored_m is None), *circles, self._stored_m or 0.0)

    def _measure_by_mode(self, mode: float) -> None:
        def send(*values: Value) -> None:
            self._reply(*values, int(mode))

        if mode == 2:
            return self._shoot(send)
        if mode == 5:
            self._stored_m = None
        send(self._code(), *self._circles(self.model.read()), 0.0)

    def _measured_m(self, reading: Reading) -> float | None:
        if reading.slope_mm is None or not self._profile.has_edm:
            return None
        scale = 1 + 1e-6 * (self._settings[2151][0] - self._air_ppm)
        return (reading.slope_mm * scale - self._reflector_mm) / 1000 + self._settings[2023][0]

    def _position(self, hz: float, zenith: float, _: float, atr: float, __: float) -> None:
        if not 0 <= zenith <= math.tau:
            return self._reply(_BAD_PARAMETER)
        self._turn(partial(self.model.turn_to, hz - self.orientation_rad, zenith), atr)

    def _turn(self, turn: Callable[[], float], onto_target: float) -> None:
        def finish() -> None:
            self._move = None
            self._reply(_NO_TARGET if onto_target and not self.model.fine_aim() else _OK)

        if onto_target and not self._atr_on:
            return self._reply(_ATR_OFF)
        start, seconds = self.model.pointing(), turn()
        self._move = start, self.now_s, seconds / self.scene.speed
        self.work(seconds, finish)

    def _fine_aim(self, hz_range: float, zenith_range: float, _: float) -> None:
        def finish() -> None:
            self._move = None
            self._reply(_OK if self.model.fine_aim(max(hz_range, zenith_range)) else _NO_TARGET)

        if not self._atr_on:
            return self._reply(_ATR_OFF)
        self._move = self.model.pointing(), self.now_s, 0.0
        self.work(_FINE_AIM_S, finish)

    @property
    def _atr_on(self) -> bool:
        return bool(self._settings[9019][0] or self._settings[18006][0])

    def _stop_midway(self, start: Reading, began_s: float, seconds: float) -> None:
        done = min(1.0, (self.now_s - began_s) / seconds) if seconds else 1.0
        goal = self.model.pointing()
        self.model.turn_to(
            start.hz_rad + done * math.remainder(goal.hz_rad - start.hz_rad, math.tau),
            start.zenith_rad + done * (goal.zenith_rad - start.zenith_rad),
        )
        self.drop_work()
        self._reply(_ABORTED)


def _numbers(fields: tuple[str, ...]) -> list[float] | None:
    try:
        return [
            geocom.to_integer(each) if "x" in each.lower() else geocom.to_double(each)
            for each in fields
        ]
    except ProtocolError:
        return None

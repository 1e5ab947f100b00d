"""The tracker's side of the conversation. Results are reduced to face 1, and hz may be negative."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from daq.protocols import emscon
from daq.protocols import emscon_codes as codes
from daq.protocols.emscon import GETTER_OF, encode_reply, pack
from daq.protocols.emscon_codes import Change, Command, PacketType, Status
from daq.protocols.framing import OVERRUN, ProtocolError
from simulators.emscon.controller import EVENTS, REFLECTORS, Controller, Refusal
from simulators.emscon.head import Head
from simulators.geometry import Vector, vector
from simulators.theodolite import TheodoliteModel
from simulators.wire import TheodoliteSimulator

# No source gives the real numbers of these two, so they are ones that no list has.
BROKEN_BEAM, NOTHING_FOUND = 99_001, 99_002

_AT403, _COMPENSATED = 73, 4
_POSITION_INTERVAL_S, _INITIALISE_S, _SEARCH_S = 0.1, 20.0, 1.0
_POINTING_COMMANDS = (
    *(Command.POINT, Command.POINT_SPHERICAL, Command.TURN_BY),
    *(Command.GO_TO, Command.GO_TO_SPHERICAL, Command.GO_AND_MEASURE),
)


class EmsconSimulator(TheodoliteSimulator):
    """Args:
    reply: When the reply to "start measurement" comes: before the result, after it, or never.
    short_refusals: Whether a failed reply ends after its status.
    """

    tcp_only = True
    sign_on = pack(PacketType.EVENT, "i", Change.STARTED)

    def __init__(
        self,
        model: TheodoliteModel,
        initialised: bool = True,
        weather_monitor: bool = True,
        reply: Literal["before", "after", "never"] = "before",
        short_refusals: bool = False,
        serial: int = 390123,
    ) -> None:
        super().__init__(model)
        self.head, self.controller = Head(model), Controller(weather_monitor)
        self.initialised = initialised
        self.commands: deque[int] = deque(maxlen=1000)  # The numbers of the last that came.
        self._reply, self._short_refusals, self._serial = reply, short_refusals, serial
        self._framer = emscon.PacketFramer()
        self._work: object | None = None  # Stands for the measurement or movement under way.
        self._measuring = False
        self._streaming = False

    def reset(self) -> None:
        self._framer.reset()
        self._finish()

    def receive(self, chunk: bytes) -> None:
        for packet in self._framer.feed(chunk):
            if packet == OVERRUN:
                return self._framer.reset()
            try:
                number, values = emscon.decode_request(packet)
            except ProtocolError:
                self._error(Status.BAD_PARAMETER)
                continue
            self.commands.append(number)
            try:
                self._serve(number, values)
            except Refusal as refusal:
                self._refuse(number, refusal.status)

    def block_beam(self, blocked: bool) -> None:
        """Once the way is clear again it finds the reflector by itself, as with PowerLock."""
        if blocked and self.head.locked:
            if self._measuring:
                self._finish()
            self._error(BROKEN_BEAM)
        self.head.blocked = blocked

    def change(self, setter: Command, *values: float) -> None:
        """Change a setting, as a request does or as the tracker's own keys might."""
        self.controller.set(setter, values)
        if setter in EVENTS and self.controller.settings.send_events:
            self.send(pack(PacketType.EVENT, "i", EVENTS[setter]))
        if self.controller.settings.send_positions and not self._streaming:
            self._stream_positions()

    def _serve(self, number: int, values: tuple[Any, ...]) -> None:
        if number not in list(Command):
            raise Refusal(Status.NOT_IMPLEMENTED)
        command = Command(number)
        if not all(map(math.isfinite, values)):
            raise Refusal(Status.BAD_PARAMETER)
        if (answers := self._look_up(command, values)) is not None:
            for answer in answers:
                self.send(encode_reply(command, *answer))
        elif command == Command.STOP_MEASUREMENT:
            self._finish()
            self.send(encode_reply(command))
        elif self._work:
            raise Refusal(Status.BUSY)
        elif command in GETTER_OF:
            self.change(command, *values)
            self.send(encode_reply(command))
        elif command == Command.SET_PARAMETER and values[0] == codes.TILT_CORRECTION:
            self.model.station.compensator = bool(values[1])
            self.send(encode_reply(command))
        elif command == Command.INITIALISE:
            self.initialised = False
            self._begin(_INITIALISE_S, self._end_initialising)
        elif not self.initialised:
            raise Refusal(Status.NOT_INITIALISED)
        else:
            self._act(command, values)

    def _look_up(self, command: Command, values: tuple[Any, ...]) -> list[tuple[Any, ...]] | None:
        """The replies to a question, which is answered even while the tracker is busy."""
        controller, notation = self.controller, self.controller.notation
        if command in GETTER_OF.values():
            return [controller.get(command)]
        if command == Command.LIST_REFLECTORS:
            return [
                (len(REFLECTORS), number, kind, offset_mm / notation.mm, name)
                for number, (kind, offset_mm, name) in REFLECTORS.items()
            ]
        if command == Command.GET_PARAMETER and values[0] == codes.TILT_CORRECTION:
            return [(values[0], codes.TILT_CORRECTION_ON * self.model.station.compensator)]
        if command == Command.GET_DIRECTION:
            return [tuple(angle / notation.rad for angle in self.head.direction())]
        state = self._state(command)
        return None if state is None else [state]

    def _state(self, command: Command) -> tuple[Any, ...] | None:
        notation = self.controller.notation
        match command:
            case Command.GET_SYSTEM_STATUS:
                processor = codes.PROCESSOR_INITIALISED if self.initialised else _COMPENSATED
                monitor = self.controller.settings.weather_monitor
                return 0, processor, 3, 2, 3, 6, 0, monitor, 0, self._serial
            case Command.GET_TRACKER_STATUS:
                ready = codes.TRACKER_READY if self.initialised and self.head.locked else 0
                return (codes.TRACKER_BUSY if self._work else ready,)
            case Command.GET_MEASUREMENT_STATUS:
                flags = {
                    2048: self.head.locked,
                    4096: self.model.face == 1,
                    32768: not self.model.tilt_out_of_range,
                    65536: self.initialised,
                }
                return 0, sum(bit for bit, raised in flags.items() if raised)
            case Command.GET_FACE:
                return (self.model.face,)
            case Command.GET_SOFTWARE_VERSION:
                return ("3.6.0 simulated",)
            case Command.GET_TRACKER_INFO:
                fitted = 1, True, False, True, 0.0  # Compensation, ADM, camera, level, its offset.
                reach = 160_000 / notation.mm, 800 / notation.mm, 10, 2
                ranges = math.tau / notation.rad, math.pi / notation.rad, 0, 3, 6
                return _AT403, "AT403 simulated", self._serial, *fitted, *reach, *ranges
        return None

    def _act(self, command: Command, values: tuple[Any, ...]) -> None:
        done = partial(self.send, encode_reply(command))
        if command == Command.START_MEASUREMENT:
            self._start_measuring(command)
        elif command == Command.READ_LEVEL:
            self._send_level()
        elif command == Command.CHANGE_FACE:
            self._begin(self.head.change_face(), done)
        elif command == Command.FIND_REFLECTOR:
            distance_mm = values[0] * self.controller.notation.mm
            self._begin(_SEARCH_S, partial(self._search, command, distance_mm))
        elif command in _POINTING_COMMANDS:
            hz_rad, zenith_rad, distance_mm = self._aim_of(command, values)
            seconds = self.head.point(hz_rad, zenith_rad)
            locks = command in (Command.GO_TO, Command.GO_TO_SPHERICAL, Command.GO_AND_MEASURE)
            self._begin(seconds, partial(self._search, command, distance_mm) if locks else done)
        else:
            raise Refusal(Status.NOT_IMPLEMENTED)

    def _aim_of(self, command: Command, values: tuple[Any, ...]) -> Vector:
        notation = self.controller.notation
        if command == Command.TURN_BY:
            hz_rad, zenith_rad = self.head.direction()
            return hz_rad + values[0] * notation.rad, zenith_rad + values[1] * notation.rad, 0.0
        if command in (Command.POINT_SPHERICAL, Command.GO_TO_SPHERICAL):
            return values[0] * notation.rad, values[1] * notation.rad, values[2] * notation.mm
        return notation.sight(vector(values[:3]))

    def _search(self, command: Command, distance_mm: float) -> None:
        range_rad = math.atan2(self.controller.search_radius_mm, distance_mm)
        if not self.head.search(range_rad):
            raise Refusal(NOTHING_FOUND)
        if command == Command.GO_AND_MEASURE:
            self._start_measuring(command)
        else:
            self.send(encode_reply(command))

    def _end_initialising(self) -> None:
        self.initialised = True
        self.send(encode_reply(Command.INITIALISE))

    # Measuring.

    def _start_measuring(self, command: Command) -> None:
        if not self.head.locked:
            raise Refusal(Status.NOT_READY)
        if self.model.tilt_out_of_range:
            raise Refusal(Status.NOT_LEVELLED)
        blocks = self.controller.blocks
        continuous = blocks[Command.GET_MODE] == (codes.CONTINUOUS_TIME_MODE,)
        if continuous or self._reply == "before":
            self.send(encode_reply(command))
        self._measuring = True
        if continuous:
            self._work = object()
            self._send_point(self._work, 0)
        else:
            self._begin(
                blocks[Command.GET_STATIONARY][0] / 1000, partial(self._send_result, command)
            )

    def _send_result(self, command: Command) -> None:
        controller, notation = self.controller, self.controller.notation
        if not self.head.locked:
            return self._error(BROKEN_BEAM)
        extended = controller.blocks[Command.GET_STATISTICS][0]
        kind = PacketType.STATIONARY_EXTENDED if extended else PacketType.STATIONARY
        head = 0, controller.blocks[Command.GET_MODE][0], controller.settings.try_mode
        values = notation.values(self.head.read())
        deviations = notation.deviations(self.head.sigma_angle_rad, self.head.sigma_distance_mm)
        weather = notation.weather(controller.weather)
        unused_bytes = 112 if extended else 64  # Totals, pointing errors and a priori figures.
        self.send(pack(kind, f"3i6d{unused_bytes}x3d", *head, *values, *deviations, *weather))
        if self._reply == "after":
            self.send(encode_reply(command))

    def _send_point(self, work: object, number: int) -> None:
        if work is not self._work:
            return
        controller, notation = self.controller, self.controller.notation
        if not self.head.locked:
            self._finish()
            return self._error(BROKEN_BEAM)
        interval_ms, count, *_ = controller.blocks[Command.GET_CONTINUOUS]
        seconds, microseconds = divmod(1000 * number * interval_ms, 1_000_000)
        head = 0, 1, codes.CONTINUOUS_TIME_MODE, controller.settings.try_mode
        point = 0, seconds, microseconds, *notation.values(self.head.read())
        weather = notation.weather(controller.weather)
        self.send(pack(PacketType.CONTINUOUS, "4i3d3i3d", *head, *weather, *point))
        if number + 1 == count:
            self._finish()
            self.send(pack(PacketType.EVENT, "i", Change.POINT_COUNT_REACHED))
        else:
            self.after_real_time(interval_ms / 1000, partial(self._send_point, work, number + 1))

    def _stream_positions(self) -> None:
        self._streaming = bool(self.controller.settings.send_positions)
        if self._streaming:
            self.after_real_time(_POSITION_INTERVAL_S, self._stream_positions)
            if self.initialised and self.head.locked:
                values = self.controller.notation.values(self.head.read())
                self.send(pack(PacketType.POSITION, "i3d", 0, *values))

    def _send_level(self) -> None:
        notation = self.controller.notation
        omega_rad, phi_rad, _ = self.model.station.pose.omega_phi_chi_rad
        tilt = omega_rad / notation.rad, phi_rad / notation.rad
        state = 2 if self.model.tilt_out_of_range else 0
        temperature = notation.weather(self.controller.weather)[0]
        self.send(pack(PacketType.LEVEL, "2i3d", 0, state, *tilt, temperature))

    def _begin(self, seconds: float, ending: Callable[[], None]) -> None:
        """Be busy for a time, unless stopped meanwhile."""
        work = self._work = object()
        command = self.commands[-1]

        def end() -> None:
            if work is self._work:
                self._finish()
                try:
                    ending()
                except Refusal as refusal:
                    self._refuse(command, refusal.status)

        self.after(seconds, end)

    def _finish(self) -> None:
        self._work, self._measuring = None, False

    def _refuse(self, command: int, status: int) -> None:
        self.send(emscon.encode_refusal(command, status, short=self._short_refusals))

    def _error(self, status: int) -> None:
        self.send(pack(PacketType.ERROR, "2i", codes.NO_COMMAND, status))

"""A running simulator: its address, the observer's hands, and its faults."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Self

from simulators.errors import SimulatorError
from simulators.faults import MESSAGE_FAULTS, Cue, Fault, FaultKind, Piece, spoil
from simulators.geometry import ZERO, Vector, Z
from simulators.server import Server
from simulators.wire import CmmSimulator, WireSimulator


class Host:
    """Serves a simulator from a thread of its own, until closed. Any thread may call it.

    Args:
        tcp: A port on 127.0.0.1, 0 for a free one. Without it, a pty, unless this is Windows or
            the instrument has only a network port.
        script: Faults that strike by themselves.
        removable: Whether an unplugged pty vanishes, rather than just falling silent.
    """

    def __init__(
        self,
        simulator: WireSimulator,
        *,
        tcp: int | None = None,
        script: Iterable[Cue] = (),
        removable: bool = True,
    ) -> None:
        self.simulator, self.scene = simulator, simulator.scene
        self.messages_sent = 0
        self._chance = self.scene.random_for("faults")
        self._pending: deque[Fault] = deque()
        self._cues: list[Cue] = []
        script = list(script)
        for cue in script:
            self._check(cue.fault)
        self._server = Server(simulator, self._shape, tcp, removable)
        self.address = self._server.port.address
        self.visa_address = self._server.port.visa_address
        with self._server.paused():
            for cue in script:
                self._schedule(cue, cue.at)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._server.close()

    def aim(self, target: str, face: int = 1) -> None:
        with self._server.paused():
            self.simulator.aim(target, face)

    def press_rec(self, point_id: str | None = None) -> None:
        with self._server.paused():
            self.simulator.press_rec(point_id)

    def hit(self, near_mm: Vector = ZERO, normal: Vector = Z) -> None:
        """Touch by hand the surface near a point, or play a recording's next hit.

        The normal points out of the material.
        """
        with self._server.paused():
            self._cmm.hit(near_mm, normal)

    def press_key(self, key: str) -> None:
        with self._server.paused():
            self._cmm.press_key(key)

    def inject(self, kind: FaultKind, **details: Any) -> None:
        """Make a fault strike now, or at the next message. The details are those of `Fault`."""
        with self._server.paused():
            self._strike(Fault(kind, **details))

    def clear(self, kind: FaultKind) -> None:
        """End a lasting fault: plug in, level up, free the beam, or release the emergency stop."""
        with self._server.paused():
            self._hold(kind, False)

    @property
    def _cmm(self) -> CmmSimulator:
        if not isinstance(self.simulator, CmmSimulator):
            raise SimulatorError("that needs a CMM, and this is none")
        return self.simulator

    def _require_station(self) -> str:
        if self.simulator.station_name is None:
            raise SimulatorError("that needs a theodolite, or another instrument on a station")
        return self.simulator.station_name

    def _check(self, fault: Fault) -> None:
        """Refuse at the start a script that could not be carried out later."""
        try:
            if fault.kind == "knock":
                self._require_station()
            elif fault.kind in ("tilt", "beam", "emergency_stop"):
                self._hold(fault.kind, False)
        except SimulatorError as error:
            raise SimulatorError(f"the script has the fault {fault.kind!r}, but {error}") from None

    def _strike(self, fault: Fault) -> None:
        if fault.kind in MESSAGE_FAULTS:
            self._pending.append(fault)
        elif fault.kind == "sign_on":
            self._server.queue([(0.0, self.simulator.sign_on)])
        elif fault.kind == "knock":
            self.scene.knock(self._require_station(), fault.shift_mm, fault.turn_rad)
        else:
            self._hold(fault.kind, True)
            if fault.seconds is not None:
                self._server.after(fault.seconds, partial(self._hold, fault.kind, False))

    def _hold(self, kind: FaultKind, on: bool) -> None:
        if kind == "unplug":
            self._server.set_plugged(not on)
        elif kind == "tilt":
            self.simulator.put_out_of_level(on)
        elif kind == "beam":
            self.simulator.block_beam(on)
        elif kind == "emergency_stop":
            self._cmm.emergency_stop(on)
        else:
            raise SimulatorError(
                f"only unplug, tilt, beam and emergency_stop last; {kind!r} does not"
            )

    def _schedule(self, cue: Cue, ahead: float) -> None:
        if cue.unit == "seconds":
            self._server.after(ahead, partial(self._act_on, cue))
        else:
            self._cues.append(replace(cue, at=self.messages_sent + ahead))

    def _act_on(self, cue: Cue) -> None:
        if cue.every:
            self._schedule(cue, cue.every)
        self._strike(cue.fault)

    def _shape(self, message: bytes) -> list[Piece]:
        for cue in [cue for cue in self._cues if cue.at <= self.messages_sent]:
            self._cues.remove(cue)
            self._act_on(cue)
        self.messages_sent += 1
        fault = self._pending.popleft() if self._pending else None
        if fault and fault.count > 1:
            self._pending.appendleft(replace(fault, count=fault.count - 1))
        return spoil(message, fault, self._chance)

"""A Leica Nivel 210. A tilt beyond 3 mrad is out of its range."""

from daq.protocols import nivel
from simulators.scene import Scene
from simulators.wire import WireSimulator


class NivelSimulator(WireSimulator):
    def __init__(
        self,
        scene: Scene,
        x_mrad: float = -0.084,
        y_mrad: float = 0.296,
        temperature_c: float = 24.4,
        sensor: str = "N1",
        correction: bool = True,
        triggered: bool = False,  # It was left in trigger mode, with a level reading latched.
    ) -> None:
        super().__init__(scene)
        self.x_mrad, self.y_mrad, self.temperature_c = x_mrad, y_mrad, temperature_c
        self.sensor, self.correction, self.triggered = sensor, correction, triggered
        self._framer = nivel.BlockFramer()

    def receive(self, chunk: bytes) -> None:
        for block in self._framer.feed(chunk):
            if block[2:4] not in (b"N0", self.sensor.encode()):
                continue
            command = nivel.text_of(block)
            if command in ("S M CONT", "S M PRE"):
                self.triggered = command == "S M PRE"
            elif text := self._replies().get(command):
                self.send(nivel.encode_reply(self.sensor, text))

    def reset(self) -> None:
        self._framer.reset()

    def _replies(self) -> dict[str, str]:
        x_mrad, y_mrad = (0.0, 0.0) if self.triggered else (self.x_mrad, self.y_mrad)
        x, y, t = f"X:{x_mrad:+.3f}", f"Y:{y_mrad:+.3f}", f"T:{self.temperature_c:+.1f}"
        return {
            "G A": f"{x} {y} {t}",
            "G X": x,
            "G Y": y,
            "G T": t,
            "G P": "OK" if max(abs(x_mrad), abs(y_mrad)) <= 3.0 else "F",
            "RB D": "000005 1.0",
            "R N": "008",
            "RS C": "ON" if self.correction else "OFF",
        }


SIMULATOR = NivelSimulator

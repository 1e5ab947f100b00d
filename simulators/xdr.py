"""A weather station that sends NMEA XDR unasked, as a WXT does, or when `polled`, as a PTU300."""

from daq.protocols import xdr
from daq.protocols.framing import LineFramer
from simulators.errors import SimulatorError
from simulators.scene import Scene
from simulators.wire import WireSimulator


class XdrSimulator(WireSimulator):
    def __init__(
        self,
        scene: Scene,
        temperature_c: float = 21.5,
        pressure_hpa: float = 965.0,
        humidity_percent: float = 40.0,
        polled: bool = False,
        period_s: float = 0.1,
        probe_unplugged: bool = False,
    ) -> None:
        super().__init__(scene)
        if period_s < 0.01:
            raise SimulatorError("period_s must be at least 0.01")
        self.temperature_c, self.pressure_hpa = temperature_c, pressure_hpa
        self.humidity_percent, self.probe_unplugged = humidity_percent, probe_unplugged
        self._polled, self._period_s = polled, period_s
        self._framer = LineFramer()
        if not polled:
            self.after_real_time(period_s, self._talk)

    def receive(self, chunk: bytes) -> None:
        for request in self._framer.feed(chunk):
            if self._polled and request + b"\r" == xdr.POLL:
                groups = self._groups(f"{self.pressure_hpa / 1000:.5f},B", "A2100012")
                self.send(f"$PASHS,XDR,{groups}\r\n".encode())

    def reset(self) -> None:
        self._framer.reset()

    def _talk(self) -> None:
        groups = self._groups(f"{self.pressure_hpa:.1f},H", "0")
        inner = f"C,{self.temperature_c + 4:.1f},C,1"  # Its housing is warmer than the air.
        self.send(xdr.encode_sentence(f"WIXDR,{inner},{groups}"))
        self.after_real_time(self._period_s, self._talk)

    def _groups(self, pressure: str, name: str) -> str:
        temperature, humidity = f"{self.temperature_c:.1f}", f"{self.humidity_percent:.1f}"
        if self.probe_unplugged:
            temperature = humidity = ""
        return f"P,{pressure},{name},C,{temperature},C,{name},H,{humidity},P,{name}"


SIMULATOR = XdrSimulator

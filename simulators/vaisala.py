"""A Vaisala PTU300, or with `barometer_only` a PTB330."""

from daq.protocols.framing import LineFramer
from simulators.scene import Scene
from simulators.wire import WireSimulator


class VaisalaSimulator(WireSimulator):
    def __init__(
        self,
        scene: Scene,
        temperature_c: float = 21.5,
        pressure_hpa: float = 965.0,
        humidity_percent: float = 40.0,
        fahrenheit: bool = False,
        echo: bool = True,
        barometer_only: bool = False,
        probe_unplugged: bool = False,
        bus_address: int | None = None,
    ) -> None:
        super().__init__(scene)
        self.temperature_c, self.pressure_hpa = temperature_c, pressure_hpa
        self.humidity_percent, self.fahrenheit = humidity_percent, fahrenheit
        self.echo, self.barometer_only = echo, barometer_only
        self.probe_unplugged = probe_unplugged
        self._request = b"SEND" if bus_address is None else b"SEND %d" % bus_address
        self._framer = LineFramer()

    def receive(self, chunk: bytes) -> None:
        for request in self._framer.feed(chunk):
            if request.strip().upper() == self._request:
                line = self._line().encode() + b"\r\n"
                self.send(request + b"\r\n" + line + b">" if self.echo else line)

    def reset(self) -> None:
        self._framer.reset()

    def _line(self) -> str:
        if self.barometer_only:
            return f"pressure = {self.pressure_hpa:.2f} hPa"
        pressure = f"P={self.pressure_hpa:7.1f} hPa"
        if self.probe_unplugged:
            return f"{pressure} T=***.* 'C RH=***.* %RH"
        temperature = f"{self.temperature_c:5.1f} 'C"
        if self.fahrenheit:
            temperature = f"{self.temperature_c * 9 / 5 + 32:6.2f}'F"
        return f"{pressure} T={temperature} RH={self.humidity_percent:5.1f} %RH"


SIMULATOR = VaisalaSimulator

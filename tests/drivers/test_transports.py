import asyncio
import contextlib
import os
import select
import socket
import termios
import threading
import tty
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217
from pydantic import ValidationError

from daq.cli.diagnostics.detect import diagnose
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import LineSettings, create_transport
from simulators import Host, create_simulator
from tests.drivers.conversation import until
from tests.drivers.running import running

SEVEN_EVEN_TWO = LineSettings(baudrate=2400, bytesize=7, parity="E", stopbits=2)


@pytest.fixture
def pty():
    ends = os.openpty()
    tty.setraw(ends[1])
    yield SimpleNamespace(far=ends[0], near=ends[1], path=os.ttyname(ends[1]))
    for end in ends:
        os.close(end)


@contextlib.asynccontextmanager
async def opened(address, line=SEVEN_EVEN_TWO):
    transport = create_transport(address, line)
    try:
        await transport.open()
        yield transport
    finally:
        await transport.close()


async def read_exactly(transport, count):
    data = b""
    while len(data) < count:
        data += await transport.read()
    return data


@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
async def test_every_byte_survives_a_pause_and_the_port_reopens(pty, form):
    everything = bytes(range(256))
    for _ in range(2):
        async with opened(form.format(pty.path)) as transport:
            assert termios.tcgetattr(pty.near)[4] == termios.B2400
            reading = asyncio.create_task(read_exactly(transport, 263))
            os.write(pty.far, everything + b"X=+12")
            await asyncio.sleep(0.08)
            await transport.write(b"\x00go\n")
            os.write(pty.far, b".5")
            assert await reading == everything + b"X=+12.5"
            assert os.read(pty.far, 99) == b"\x00go\n"


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
async def test_line_settings_reach_an_rfc2217_server():
    def serve():
        with listener.accept()[0] as client:
            manager = serial.rfc2217.PortManager(port, SimpleNamespace(write=client.sendall))
            while data := client.recv(1024):
                client.sendall(b"".join(manager.filter(data)))

    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        serial.serial_for_url("loop://") as port,
    ):
        server = threading.Thread(target=serve, daemon=True)
        server.start()
        async with opened(f"rfc2217://127.0.0.1:{listener.getsockname()[1]}") as transport:
            await transport.write(b"echo")
            assert await read_exactly(transport, 4) == b"echo"
        server.join()
        assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == (2400, 7, "E", 2)


@pytest.mark.parametrize("visa", [False, True], ids=["plain", "visa"])
@pytest.mark.parametrize("tcp", [None, 0], ids=["pty", "tcp"])
async def test_a_lost_link_comes_back_by_itself(tcp, visa):
    with Host(create_simulator("geocom"), tcp=tcp) as host:
        address = host.visa_address if visa else host.address
        async with running("geocom", address, heartbeat=0.05, timeout=1) as (driver, _):
            host.inject("unplug")
            await until(lambda: not driver.connected)
            host.clear("unplug")
            await until(lambda: driver.connected)
            truth = host.simulator.model.pointing()
            assert (await driver.measure()).hz_rad == pytest.approx(truth.hz_rad, abs=5e-5)


async def test_a_missing_or_busy_port_is_explained(tmp_path, pty):
    async with running("geocom", str(tmp_path / "tty"), connects=False) as (driver, _):
        await until(lambda: "cannot open" in driver.problem)
        assert "no such port" in driver.problem
    async with opened(pty.path), running("geocom", pty.path, connects=False) as (driver, _):
        await until(lambda: "cannot open" in driver.problem)
        assert "another program" in driver.problem


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"protocol": "kern"}, "use one of .*geocom"),
        ({"address": "socket://localhost"}, "host and a port"),
        ({"address": "http://localhost:80"}, "unknown kind"),
        ({"baud": 9600}, "baud"),
        ({"stopbits": 3}, "1.5 or 2"),
        ({"timeout": float("inf")}, "finite"),
        ({"allow_motion": "no"}, "boolean"),
        ({"options": {"prism": 1}}, "options.prism"),
        ({"options": {"atmosphere": {"pressure_hpa": 950, "temperature_c": 20}}}, "humidity"),
    ],
)
def test_bad_settings_are_refused(change, words):
    with pytest.raises(ValidationError, match=words):
        InstrumentSettings(**{"name": "T1", "protocol": "geocom", "address": "COM3", **change})


def test_line_settings_lie_over_the_protocols_own():
    settings = InstrumentSettings(name="T1", protocol="topcon", address="COM3", parity="odd")
    assert str(settings.line(SEVEN_EVEN_TWO)) == "2400 7O2"


@pytest.mark.parametrize("second", ["{}", "ASRL{}::INSTR"])
@pytest.mark.parametrize("first", ["{}", "ASRL{}::INSTR"])
async def test_a_port_in_use_is_left_alone_until_it_is_free(pty, tmp_path, first, second):
    (tmp_path / "by-id").symlink_to(pty.path)
    address = second.format(tmp_path / "by-id")
    async with (
        opened(first.format(pty.path)) as holder,
        running("geocom", address, connects=False) as (driver, _),
    ):
        await until(lambda: "in use" in driver.problem)
        assert not select.select([pty.far], [], [], 0)[0]
        assert termios.tcgetattr(pty.near)[4] == termios.B2400
        await holder.close()
        await until(lambda: select.select([pty.far], [], [], 0)[0])
        assert os.read(pty.far, 99).startswith(b"%R1Q,0,1:")


async def test_refused_line_settings_are_named(pty):
    async with opened(pty.path, LineSettings()):
        pass
    line = {"bytesize": 7, "parity": "E"}
    async with running("gsi", f"alt://{pty.path}", connects=False, **line) as (driver, _):
        await until(lambda: "cannot open" in driver.problem)
        assert "refuses the line settings 9600 7E1; try another adapter" in driver.problem


async def test_line_settings_refused_through_visa_are_named(pty, monkeypatch):
    monkeypatch.setattr(LineSettings, "for_device", lambda line, _: line)  # As for a real port.
    with pytest.raises(OSError, match="refuses the line settings 2400 7E2"):
        async with opened(f"ASRL{pty.path}::INSTR"):
            pass


async def test_the_doctor_goes_on_past_line_settings_that_the_port_refuses(pty, monkeypatch):
    def set_without_parity(port, when, attributes):
        if attributes[2] & termios.PARENB:
            raise termios.error(22, "Invalid argument")

    monkeypatch.setattr(termios, "tcsetattr", set_without_parity)
    found = await diagnose(f"alt://{pty.path}", protocol="gsi", baudrate=9600, wait_s=0.01)
    assert "not one byte came" in found.explanation
    assert "another adapter: 9600 7E2" in found.explanation

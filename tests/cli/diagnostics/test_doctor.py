import os
import select
import termios
import threading
import tomllib
import tty
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from daq.drivers.settings import InstrumentSettings
from simulators import Host, create_simulator


@contextmanager
def device(answer):
    """A pty whose far end gives `answer(request, speed)`."""
    far, near = os.openpty()
    tty.setraw(near)
    done = threading.Event()

    def serve():
        while not done.is_set():
            if select.select([far], [], [], 0.01)[0]:
                os.write(far, answer(os.read(far, 999), termios.tcgetattr(near)[4]))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield os.ttyname(near)
    finally:
        done.set()
        thread.join()
        os.close(far)
        os.close(near)


@pytest.mark.parametrize(
    "protocol",
    ["geocom", "gsi", "sokkia", "topcon", "ipp", "heidenhain", "microscribe", "dna", "dini"],
)
def test_each_protocol_is_found(daq, protocol):
    with Host(create_simulator(protocol), tcp=0) as host:
        assert daq("doctor", host.address, "--json").json["protocol"] == protocol


def test_the_baud_rate_is_found_and_the_printed_table_is_a_valid_one(daq):
    def answer(request, speed):
        assert request.strip() == b"%R1Q,0,1:"
        return b"%R1P,0,1:0\r\n" if speed == termios.B19200 else b"\x80\xf8"

    with device(answer) as path:
        printed = daq("doctor", path, "--protocol", "geocom").stdout
    (table,) = tomllib.loads(printed[printed.index("[[") :])["instrument"]
    settings = InstrumentSettings(**table)
    assert (settings.protocol, settings.address, settings.baudrate) == ("geocom", path, 19200)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda *_: b"", "not one byte"),
        (lambda request, _: request, "our own bytes"),
        (lambda *_: b"\x80\xf8\x00", "make no sense"),
        (lambda *_: b"T1 72 45.2234\r\n", 'protocol = "line"'),
    ],
)
def test_failure_is_explained(daq, answer, words):
    with device(answer) as path:
        outcome = daq("doctor", path, "--baud", 4800, "--wait", 0.1)
    assert outcome.status == 1
    assert words in outcome.stdout


def test_what_cannot_be_tried_is_refused(daq, tmp_path):
    for arguments, words in [
        ([tmp_path / "tty"], "no such port"),
        (["socket://localhost"], "host and a port"),
        (["COM3", "--protocol", "line"], "use one of"),
    ]:
        outcome = daq("doctor", *arguments)
        assert outcome.status == 2
        assert words in outcome.stderr


def test_ports_are_listed(daq, monkeypatch):
    adapter = SimpleNamespace(device="/dev/ttyUSB7", description="FT232R")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [adapter])
    assert daq("doctor", "--json").json["ports"][0]["address"] == "/dev/ttyUSB7"
    assert "FT232R" in daq("doctor").stdout

import socket
import sys
import time
from pathlib import Path

import pytest
import serial

from simulators import Cue, Fault, Host, Scene, SimulatorError, create_simulator
from simulators.wire import WireSimulator


class Echo(WireSimulator):
    sign_on = b"hello\n"

    def receive(self, chunk):
        for byte in chunk:
            self.send(bytes([byte]) * 3 + b"\n")

    def reset(self):
        pass


class Flood(Echo):
    megabytes = 0

    def receive(self, chunk=b""):
        self.megabytes += 1
        self.send(bytes(2**20))
        self.after(0, self.receive)


def number(host):
    return int(host.address.rpartition(":")[2])


def connect(host):
    if host.address.startswith("socket"):
        with socket.create_connection(("127.0.0.1", number(host)), timeout=20) as client:
            return client.makefile("rwb", buffering=0)
    return serial.Serial(host.address, timeout=20)


def ask(port, requests, replies=1):
    port.write(requests)
    return [port.readline() for _ in range(replies)]


@pytest.mark.parametrize("tcp", [None, 0])
def test_message_faults_strike_in_order_and_then_pass(tcp):
    with Host(Echo(Scene()), tcp=tcp) as host, connect(host) as port:
        assert ask(port, b"a") == [b"aaa\n"]
        host.inject("sign_on")
        host.inject("missing", count=2)
        host.inject("late", seconds=0.05)
        host.inject("split")
        host.inject("garbled")
        began = time.monotonic()
        *clean, garbled, last = ask(port, b"bcdefg", 5)
        assert time.monotonic() - began >= 0.1  # A lower bound holds on any machine.
    assert (clean, last) == ([b"hello\n", b"ddd\n", b"eee\n"], b"ggg\n")
    assert sorted(garbled) == sorted(b"ff\xfe\n")


@pytest.mark.parametrize("tcp", [None, 0])
def test_an_unplugged_port_is_gone_and_comes_back_at_the_same_address(tcp):
    with Host(Echo(Scene()), tcp=tcp) as host:
        with connect(host) as port:
            assert ask(port, b"a") == [b"aaa\n"]
            host.inject("unplug")
        with pytest.raises(OSError):
            connect(host)
        host.clear("unplug")
        with connect(host) as port:
            assert ask(port, b"b") == [b"bbb\n"]
    assert tcp == 0 or not Path(host.address).parent.exists()


def test_what_is_sent_down_a_pulled_cable_never_arrives():
    with Host(Echo(Scene()), removable=False) as host, connect(host) as port:
        host.inject("unplug")
        port.write(b"a")
        port.flush()
        host.clear("unplug")
        assert ask(port, b"b") == [b"bbb\n"]


def test_a_script_strikes_by_count_and_by_the_clock():
    script = [Cue(Fault("missing"), at=1, every=2), Cue(Fault("sign_on"), 0.01, 0.02, "seconds")]
    with Host(Echo(Scene()), script=script[:1]) as host, connect(host) as port:
        assert ask(port, b"abcde", 3) == [b"aaa\n", b"ccc\n", b"eee\n"]
    with Host(Echo(Scene()), tcp=0, script=script[1:]) as host, connect(host) as port:
        assert ask(port, b"", 2) == [b"hello\n"] * 2


def test_a_client_that_does_not_read_holds_the_instrument_back():
    with Host(Flood(Scene()), tcp=0) as host, connect(host) as port:
        port.write(b"a")
        port.read(1)
        time.sleep(0.2)
        assert host.simulator.megabytes < 30


def test_windows_gets_tcp(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with Host(Echo(Scene())) as host:
        assert host.address.startswith("socket://127.0.0.1:")


def test_tilt_and_knock_reach_the_station():
    with Host(create_simulator("geocom", station="S2")) as host:
        host.inject("tilt")
        assert host.simulator.model.tilt_out_of_range
        host.inject("knock", shift_mm=(1, 2, 3))
        assert host.scene.stations["S2"].pose.xyz_mm == (6001, 2, 43)


def test_what_cannot_be_done_is_refused_at_the_start():
    with pytest.raises(SimulatorError, match="no emergency stop"):
        Host(create_simulator("heidenhain"), script=[Cue(Fault("emergency_stop"), at=9)])
    with Host(Echo(Scene()), tcp=0) as host, pytest.raises(SimulatorError, match="cannot listen"):
        Host(Echo(Scene()), tcp=number(host))

import pytest

from daq.cli.diagnostics.detect import _all_probes, _plan, diagnose
from daq.errors import DaqError


async def test_a_tracker_is_found_at_the_address_given_and_only_asked_its_status(daq_simulator):
    host = daq_simulator("emscon")
    assert (await diagnose(host.address, wait_s=0.3)).protocol == "emscon"
    assert set(host.simulator.commands) == {1}


def test_a_trackers_port_gets_no_text_and_a_serial_port_no_packet():
    def asked(address):
        return {probe.protocol for _, each in _plan(address, _all_probes(), None) for probe in each}

    assert asked("socket://127.0.0.1:700") == {"emscon"}
    assert "emscon" not in asked("COM3")


async def test_a_tracker_is_not_looked_for_on_a_serial_port(daq_simulator):
    with pytest.raises(DaqError, match="no serial port"):
        await diagnose(daq_simulator("geocom").address, protocol="emscon")

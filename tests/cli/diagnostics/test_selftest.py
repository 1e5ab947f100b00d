import json
from pathlib import Path

import pytest

from daq.cli.diagnostics.selftest import run_selftest
from daq.cli.diagnostics.selftest_settings import choose_settings
from daq.daemon.config import load_config
from daq.drivers.discovery import protocol_names
from daq.drivers.settings import InstrumentSettings
from simulators import Host, create_simulator
from simulators.catalogue import protocol_names as simulated

PROTOCOLS = protocol_names()
CONFIG = Path(__file__).parents[3] / "config"
LINE = {
    "kind": "theodolite",
    "request": "READ\r\n",
    "pattern": r"HZ=(?P<hz>\S+) V=(?P<zenith>\S+)(?: SD=(?P<distance>\S+))?",
    "angle_unit": "gon",
    "length_unit": "mm",
}
PUSHES = {
    "gsi": lambda host: host.press_rec("P1"),
    "dna": lambda host: host.press_rec("P1"),
    "dini": lambda host: host.press_rec("P1"),
    "ipp": lambda host: host.hit((50, 0, 30), (0, 0, 1)),
    "microscribe": lambda host: host.hit((50, 0, 30), (0, 0, 1)),
}


def settings_for(protocol, address, **extra):
    options = LINE if protocol == "line" else {}
    return InstrumentSettings(
        name="it", protocol=protocol, address=address, heartbeat=0.05, options=options, **extra
    )


def having(verdict, findings):
    return {each.check: each.detail for each in findings.outcomes if each.verdict == verdict}


def test_every_protocol_has_a_simulator_and_every_cmm_a_sample():
    assert set(simulated()) == set(PROTOCOLS)
    for protocol in ("ipp", "heidenhain", "microscribe"):
        assert load_config(CONFIG / f"{protocol}.toml").instrument[0].protocol == protocol


@pytest.mark.parametrize("link", ["pty", "tcp", "visa-serial", "visa-socket"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_the_contract_holds(protocol, link):
    with Host(
        create_simulator(protocol), tcp=0 if link in ("tcp", "visa-socket") else None
    ) as host:
        address = host.visa_address if "visa" in link else host.address
        settings = settings_for(protocol, address, allow_motion=True)
        push = PUSHES.get(protocol)
        findings = await run_selftest(settings, 30 if push else 0, lambda _: push(host))
    assert having("failed", findings) == {}
    passed = having("passed", findings)
    assert "connects again" in passed
    assert ({"reads", "survives an abandoned request"} <= set(passed)) == (protocol != "dini")
    assert ("moves and comes back" in passed) == ("motors" in findings.identity.capabilities)
    assert "moves and comes back" in passed or protocol not in ("geocom", "ipp", "emscon")
    assert ("takes a pushed reading" in passed) == (protocol in PUSHES)


async def test_an_instrument_that_wanders_fails(daq_scene, daq_simulator):
    daq_scene.noise = 10_000
    findings = await run_selftest(settings_for("geocom", daq_simulator("geocom").address))
    assert "repeats, asked three times at once" in having("failed", findings)


async def test_a_machine_that_stops_short_is_not_moved_again(daq_simulator, monkeypatch):
    host = daq_simulator("ipp", tcp=0)
    monkeypatch.setattr(host.simulator, "_travel", lambda _: [])
    findings = await run_selftest(settings_for("ipp", host.address, allow_motion=True))
    assert list(having("failed", findings)) == ["moves and comes back"]
    assert [each.name for each in host.simulator.commands].count("GoTo") == 1


async def test_the_protocol_is_found_when_it_is_not_told(daq_simulator):
    address = daq_simulator("ipp", tcp=0).address
    settings = await choose_settings(address, None, allow_motion=False, timeout=3.0)
    assert (settings.protocol, settings.timeout) == ("ipp", 3.0)


def test_the_command_writes_a_report(daq, daq_simulator, tmp_path):
    address, path = daq_simulator("microscribe").address, tmp_path / "report.json"
    config = tmp_path / "arm.toml"
    config.write_text(
        (CONFIG / "microscribe.toml").read_text().replace("timeout = 2.0", "heartbeat = 0.05")
    )
    outcome = daq("selftest", address, "--config", config, "--report", path)
    assert (outcome.status, "Passed." in outcome.stdout) == (0, True)
    report = json.loads(path.read_text())
    assert report["identity"]["model"] == "MicroScribe3D DX"
    assert any(entry.get("data") == "BEGIN" for entry in report["wire"])


def test_a_configuration_cannot_allow_motion_for_the_test(
    daq, daq_simulator, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    host = daq_simulator("ipp", tcp=0)
    text = (CONFIG / "ipp.toml").read_text()
    Path("c.toml").write_text(text.replace("motion = false", "motion = true\nheartbeat = 0.05"))
    assert daq("selftest", host.address, "--config", "c.toml", "--json").json["passed"]
    assert "GoTo" not in [each.name for each in host.simulator.commands]
    assert len(list(tmp_path.glob("selftest-*.json"))) == 1


def test_a_missing_port_is_one_clear_message(daq, tmp_path):
    outcome = daq(
        "selftest", tmp_path / "tty", "--protocol", "gsi", "--report", tmp_path / "r.json"
    )
    assert (outcome.status, "no such port" in outcome.stderr) == (2, True)

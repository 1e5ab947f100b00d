"""The plugin's fixtures, found through its entry point and used as in anyone's suite."""

import math
import subprocess
import sys

import pytest

from simulators import SimulatorError


def test_a_plain_test_measures_through_the_daemon(daq_scene, daq_simulator, daq_daemon):
    daq_scene.noise = 0
    daq_scene.targets["east"] = (2000.0, 0.0, 2000.0)
    theodolite, cmm = daq_simulator("geocom"), daq_simulator("ipp", tcp=0)
    daemon = daq_daemon({"T1": theodolite, "CMM": cmm}, {"T1": {"timeout": 5.0}}, node="bench")

    theodolite.aim("east")
    record = daemon.measure("T1", "east", distance=True)
    assert (record["node"], record["station"]) == ("bench", "S1")
    expected = (100, 50, 2000 * math.sqrt(2))
    assert (record["hz"], record["zenith"], record["distance"]) == pytest.approx(expected)

    with pytest.raises(SimulatorError, match="T9"):
        daemon.measure("T9", "east")


def test_a_daemon_that_cannot_start_says_why(daq_daemon):
    with pytest.raises(SimulatorError, match="colour"):
        daq_daemon({}, web={"colour": "red"})


def test_loading_the_plugin_imports_nothing_heavy():
    script = "import sys, simulators.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "httpx", "serial", "typer"} & set(loaded)

"""Sensors in a running daemon, and their configuration."""

import asyncio
import math
from pathlib import Path

import pytest
from pydantic import ValidationError

from daq.cli.diagnostics.detect import diagnose
from daq.cli.diagnostics.selftest import run_selftest
from daq.daemon.config import Config, load_config
from tests.daemon.in_process import ask, records_of, serving, until

CONFIG = Path(__file__).parents[2] / "config"
RED_LASER = {"wavelength_nm": 658, "reference_index": 1.00028634}
OFTEN = {"options": {"interval": 0.1}}


@pytest.mark.parametrize("protocol", ["vaisala", "xdr", "scpi", "nivel"])
async def test_each_has_a_sample_and_is_found(daq_simulator, protocol):
    assert load_config(CONFIG / f"{protocol}.toml").instrument[0].protocol == protocol
    found = await diagnose(daq_simulator(protocol, tcp=0).address)
    assert found.protocol == protocol


async def test_the_scanners_sample_passes_the_self_test_over_visa(daq_simulator):
    host = daq_simulator("scpi", tcp=0, kind="keysight", unit="F")
    [sample] = load_config(CONFIG / "scpi.toml").instrument
    settings = sample.model_copy(update={"address": host.visa_address, "heartbeat": 0.05})
    findings = await run_selftest(settings)
    assert findings.passed and findings.outcomes[1].detail == "23.400 C, 23.600 C"


async def test_logged_weather_and_part_temperature_reach_the_coordinates(
    tmp_path, daq_scene, daq_simulator
):
    daq_scene.noise = 0.0
    hot = {"temperature_c": 30, "pressure_hpa": 950, "humidity_percent": 80, "fahrenheit": True}
    hosts = {
        "T1": daq_simulator("geocom"),
        "W1": daq_simulator("vaisala", **hot),
        "PT": daq_simulator("scpi", temperatures_c=(25.0,), unit="K"),
    }
    job = {"part_thermometer": "PT", "part_expansion": 23}
    async with serving(tmp_path, hosts, {"T1": {"air": RED_LASER}}, job=job) as client:
        sensors = [client.runtime.instruments.session(name) for name in ("W1", "PT")]
        await until(lambda: all(each.status()["last"] for each in sensors))
        hosts["T1"].aim("P12")
        wanted = {"target": "P12", "distance": True}
        shown = (await ask(client, "POST", "instruments/T1/measure", wanted))["distance"]
        result = await ask(client, "GET", "adjustment?wait=60")
        refused = await client.patch("settings", json={"part_temperature": 21})
    ppm = 1e6 * (math.hypot(*result["points"]["P12"]["xyz"]) / shown - 1)
    assert ppm == pytest.approx(34.87 - 5 * 23, abs=0.2)  # The first is by Leica's formula.
    assert result["warnings"] == []
    assert refused.is_client_error and "not both" in refused.text


async def test_a_broken_probe_gets_one_notice_and_logging_resumes(tmp_path, daq_simulator):
    host = daq_simulator("scpi", temperatures_c=(21.0,), unit="O")
    async with serving(tmp_path, {"PT": host}, {"PT": OFTEN}) as client:
        session = client.runtime.instruments.session("PT")
        await until(lambda: session.status()["notice"])
        await asyncio.sleep(0.3)
        host.simulator.unit = "F"
        await until(lambda: session.status()["last"])
        [notice] = await records_of(client, "notice")
        [first, *_] = await records_of(client, "temperature")
    assert "ohms" in notice["text"] and notice["fault"]
    assert first["temperature"] == pytest.approx(21.0) and first["logged"]


async def test_a_nivel_follows_its_instrument_to_its_station(tmp_path, daq_simulator):
    hosts = {"T1": daq_simulator("geocom"), "N1": daq_simulator("nivel", triggered=True)}
    mounting = {"instrument": "T1", "x_rises": 0, "y_rises": 100, "sigma_mrad": 0.01}
    options = {"mounting": mounting | {"zero_mrad": [0, 0.096]}}
    async with serving(tmp_path, hosts, {"N1": {"options": options}}) as client:
        await ask(client, "POST", "instruments/T1/setup", {"station": "S9"})
        record = await ask(client, "POST", "instruments/N1/measure", {})
    assert record["station"] == "S9"
    assert [gon * math.pi / 0.2 for gon in record["slopes"]] == pytest.approx([0.2, -0.084])


ATMOSPHERE = {"atmosphere": {"pressure_hpa": 965, "temperature_c": 21, "humidity_percent": 40}}


@pytest.mark.parametrize(
    ("instrument", "job", "cause"),
    [
        ({"protocol": "emscon", "air": RED_LASER}, {}, "corrects its own"),
        ({"protocol": "geocom", "air": RED_LASER, "options": ATMOSPHERE}, {}, "keep one"),
        ({"protocol": "gsi", "air": {"wavelength_nm": 658}}, {}, "reference_index"),
        ({"protocol": "gsi"}, {"part_temperature": 25}, "needs part_expansion"),
    ],
)
def test_a_correction_that_is_doubled_or_half_stated_is_refused(instrument, job, cause):
    table = {"name": "T1", "address": "socket://127.0.0.1:4001"} | instrument
    with pytest.raises(ValidationError, match=cause):
        Config.model_validate({"instrument": [table], "job": job})

"""The simulated tracker, driven by CESAPI: a client that knows nothing of this project."""

import asyncio
import logging
import math
from contextlib import aclosing, contextmanager

import pytest
from CESAPI import packet
from CESAPI.command import CommandSync
from CESAPI.connection import Connection

from daq.drivers.tracker import LostBeam
from tests.drivers.running import running


@contextmanager
def cesapi(host):
    logging.getLogger("CESAPI").setLevel(logging.ERROR)
    connection = Connection()
    connection.connect(host="127.0.0.1", port=int(host.address.rpartition(":")[2]))
    try:
        yield CommandSync(connection)
    finally:
        connection.disconnect()


def values(result):
    return result.dVal1, result.dVal2, result.dVal3


def test_cesapi_starts_it_up_and_measures(daq_scene, daq_simulator):
    """S1 stands at the origin with its axes the scene's, so x, y, z are the target's own."""
    daq_scene.noise = 0
    host = daq_simulator("emscon", initialised=False)
    with cesapi(host) as tracker:
        with pytest.raises(Exception, match="status 39"):
            tracker.StartMeasurement()
        tracker.Initialize()
        assert tracker.GetSystemStatus().trackerProcessorStatus == packet.ES_TPS_Initialized
        assert tracker.GetTrackerInfo().lSerialNumber == 390123
        first = tracker.StartMeasurement()
        assert values(first) == pytest.approx((1.5, 1.4, -0.6))
        assert (first.dTemperature, first.dPressure, first.dHumidity) == (20, 1013.25, 50)

        x, y, z = daq_scene.targets["P6"]
        hz, zenith, mm = math.atan2(x, y), math.atan2(math.hypot(x, y), z), math.hypot(x, y, z)
        tracker.GoPositionHVD(bUseADM=1, dDistance=mm / 1000, dHzAngle=hz + 0.01, dVtAngle=zenith)
        tracker.ChangeFace()
        assert tracker.GetFace().trackerFace == packet.ES_TF_Face2
        units = packet.SystemUnitsDataT()
        units.lenUnitType, units.angUnitType = packet.ES_LU_Millimeter, packet.ES_AU_Degree
        tracker.SetUnits(units)
        tracker.SetCoordinateSystemType(packet.ES_CS_SCC)
        expected = 90 - math.degrees(hz), math.degrees(zenith), mm
        assert values(tracker.StartMeasurement()) == pytest.approx(expected)
        assert tracker.GetReflectors().dSurfaceOffset == 19.05


async def test_live_positions_follow_a_target_that_moves(daq_scene, daq_simulator):
    async def await_state(wanted):
        async with asyncio.timeout(30):
            while not wanted(await anext(positions)):
                pass

    def at_the_target(state):
        true_mm = math.hypot(*daq_scene.targets["P1"])
        return not isinstance(state, LostBeam) and abs(state.slope_mm - true_mm) < 0.05

    host = daq_simulator("emscon")
    async with running("emscon", host.address) as (driver, _):
        async with aclosing(driver.positions()) as positions:
            await await_state(at_the_target)
            daq_scene.move_targets(["P1"], (3.0, 2.0, 0.0))
            await await_state(at_the_target)
            host.inject("beam")
            await await_state(lambda state: "beam was broken" in getattr(state, "cause", ""))
            host.clear("beam")
            await await_state(at_the_target)
        assert not host.simulator.controller.settings.send_positions
        assert at_the_target(await driver.measure(distance=True))

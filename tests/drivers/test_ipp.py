import asyncio
import contextlib
import math

import pytest

from daq.drivers.interfaces import (
    Hit,
    InstrumentError,
    KeyPress,
    MotionNotAllowed,
    NotConnected,
    Notice,
    Refused,
    Stopped,
)
from simulators import Host, create_simulator, default_scene
from tests.drivers.conversation import until
from tests.drivers.dcx_playback import FEATURES, TIP_RADIUS_MM, dcx_host, dcx_points
from tests.drivers.running import running

UP = (0, 0, 1)
MOTIONS = {"Home", "GoTo", "PtMeas", "ChangeTool", "ScanOnLine", "ScanOnCircle"}


@contextlib.asynccontextmanager
async def machine(*, speed=math.inf, server=None, allow_motion=True, **settings):
    scene = default_scene()
    scene.noise, scene.speed, scene.machine.nominal_surfaces = 0, speed, False
    with Host(create_simulator("ipp", scene, **server or {}), tcp=0) as host:
        async with running("ipp", host.address, allow_motion=allow_motion, **settings) as rig:
            yield host, *rig


def motions(host):
    return [each.name for each in list(host.simulator.commands) if each.name in MOTIONS]


@pytest.mark.parametrize("commanded", [True, False])
async def test_the_real_inspection_yields_its_56_points(shared_data, commanded):
    expected = dcx_points(shared_data)
    with dcx_host(shared_data) as host:
        async with running("ipp", host.address, allow_motion=commanded) as (driver, events):
            if commanded:
                hits = [await driver.probe((0, 0, 0), UP) for _ in range(56)]
            else:
                for _ in range(56):
                    host.hit()
                hits = await events.wait_for(Hit, 56)
    assert len(expected) == 2 * sum(FEATURES.values()) == 56
    assert [hit.xyz_mm for hit in hits] == expected
    assert hits[0] == Hit(xyz_mm=(-43.0052, 14.9967, 30.4056), normal=UP, tip_radius_mm=0.995606)
    assert {hit.tip_radius_mm for hit in hits} == {TIP_RADIUS_MM}


async def test_nothing_moves_without_permission_and_manual_work_needs_none():
    async with machine(allow_motion=False) as (host, driver, events):
        for motion in (
            driver.home(),
            driver.move_to((1, 2, 3)),
            driver.probe((50, 0, 30), UP),
            driver.change_tool("Probe2"),
            anext(driver.scan_line((30, 0, 30), (60, 0, 30), UP, 1)),
        ):
            with pytest.raises(MotionNotAllowed):
                await motion
        host.hit((50, 0, 31), UP)
        host.press_key("Done")
        await events.wait_for(KeyPress)
        assert events.of(Hit) == [Hit(xyz_mm=(50, 0, 31.5), normal=UP, tip_radius_mm=1.5)]
        assert motions(host) == []


async def test_the_probe_lands_on_the_true_surface_and_work_goes_on_after_a_miss():
    async with machine() as (host, driver, _):
        with pytest.raises(Refused, match="Surface not found"):
            await driver.probe((50, 0, 90), UP)
        assert host.simulator.user_enabled
        assert (await driver.probe((19, 0, 15), (-1, 0, 0))).xyz_mm == (18.5, 0, 15)
        assert host.simulator.user_enabled
        assert driver.problem is None


async def test_a_tool_change_keeps_the_configured_speeds():
    async with machine(options={"travel_speed": 20, "probing_speed": 50}) as (host, driver, events):
        assert "out of range" in events.of(Notice)[0].text  # The machine's limit is 5.
        assert await driver.list_tools() == ["Probe1", "Probe2"]
        with pytest.raises(Refused, match="Tool not found"):
            await driver.change_tool("Probe9")
        await driver.change_tool("Probe2")
        assert (await driver.read_position()).tip_radius_mm == 1.0
        assert host.simulator.tool["GoToPar.Speed"] == 20


async def test_requests_that_cannot_be_spelt_never_reach_the_wire():
    async with machine() as (host, driver, _):
        for request in (
            driver.change_tool('x")\r\n00099 Home('),
            driver.move_to((math.nan, 0, 0)),
            driver.probe((0, 0, 0), (0, 0, 0)),
        ):
            with pytest.raises(InstrumentError):
                await request
        await driver.read_position()
        assert motions(host) == []


async def test_an_unhomed_machine_says_so():
    async with machine(server={"homed": False}) as (_, driver, _):
        with pytest.raises(Refused, match="homed"):
            await driver.move_to((1, 2, 3))
        await driver.home()
        await driver.move_to((1, 2, 3))
        assert (await driver.read_position()).xyz_mm == (1, 2, 3)


async def test_a_server_without_the_optional_commands_still_measures():
    missing = ("GetDMEVersion", "SetCoordSystem", "IJK", "OnScanReport", "Tool.AvrRadius")
    server = {"unsupported": (*missing, "GetErrStatusE")}
    async with machine(server=server) as (host, driver, events):
        await driver.ping()
        await driver.ping()
        host.hit((50, 0, 30), UP)
        assert await events.wait_for(Hit) == [Hit(xyz_mm=(50, 0, 31.5), tip_radius_mm=1.5)]
        assert driver.problem is None


async def test_stop_halts_the_movement_and_calls_off_the_one_behind_it():
    async with machine(speed=1, options={"travel_speed": 1}) as (host, driver, _):
        moves = [asyncio.create_task(driver.move_to((x, 0, 200))) for x in (900, -900)]
        await until(lambda: motions(host))
        await driver.stop()
        outcomes = await asyncio.gather(*moves, return_exceptions=True)
        assert [type(each) for each in outcomes] == [Stopped, Stopped]
        assert 0 <= (await driver.read_position()).xyz_mm[0] < 100
        assert motions(host) == ["GoTo"]
        assert host.simulator.user_enabled


async def test_a_movement_cut_off_by_a_lost_link_is_aborted_and_not_resent():
    async with machine(speed=1, options={"travel_speed": 1}) as (host, driver, _):
        move = asyncio.create_task(driver.move_to((900, 0, 200)))
        await until(lambda: motions(host))
        host.inject("unplug", seconds=0.05)
        with pytest.raises(NotConnected):
            await move
        await until(lambda: not driver.connected)
        await until(lambda: driver.connected)
        assert motions(host) == ["GoTo"]
        assert "AbortE" in [each.name for each in host.simulator.commands]


async def test_an_emergency_stop_must_be_released_and_then_cleared():
    async with machine() as (host, driver, events):
        host.inject("emergency_stop")
        assert (await events.wait_for(Notice))[0].fault
        with pytest.raises(Refused, match="Emergency stop"):
            await driver.clear_errors()
        host.clear("emergency_stop")
        await driver.stop()  # Clearing our own abort must not clear the machine's fault too.
        with pytest.raises(Refused, match="Emergency stop"):
            await driver.home()
        await driver.clear_errors()
        await driver.home()


async def test_a_scanned_bore_reads_smaller_by_the_tip():
    async with machine() as (_, driver, _):
        angles = {"sweep_rad": -math.tau, "step_rad": math.tau / 3600, "surface_rad": math.pi}
        scan = driver.scan_circle((0, 0, 15), (20, 0, 15), UP, **angles)
        hits = [hit async for batch in scan for hit in batch]
    assert len(hits) == 3601
    assert max(abs(math.hypot(*hit.xyz_mm[:2]) - 18.5) for hit in hits) < 1e-5
    assert hits[900].xyz_mm == pytest.approx((0, -18.5, 15))
    assert hits[900].normal == pytest.approx((0, 1, 0))


async def test_an_abandoned_scan_is_aborted_and_leaves_no_stray_points():
    async with machine() as (_, driver, events):
        scan = driver.scan_line((30, 0, 30), (90, 0, 30), UP, 1e-6)
        async with contextlib.aclosing(scan):
            assert (await anext(scan))[0].xyz_mm == (30, 0, 31.5)
        assert (await driver.probe((50, 9, 30), UP)).xyz_mm == (50, 9, 31.5)
        assert events.of(Hit) == []


@pytest.mark.parametrize("options", [{}, {"probing_speed": 2}])
async def test_without_a_tool_it_connects_says_so_and_can_mount_one(options):
    async with machine(server={"mounted": False}, options=options) as (host, driver, events):
        assert "no tool is mounted" in driver.problem
        assert "no tool is mounted" in events.of(Notice)[0].text
        with pytest.raises(Refused, match="Tool not defined"):
            await driver.probe((50, 0, 30), UP)
        await driver.clear_errors()
        await driver.ping()
        assert "no tool is mounted" in driver.problem
        await driver.change_tool("Probe2")
        assert driver.problem is None
        assert (await driver.read_position()).tip_radius_mm == 1.0
        assert host.simulator.tool["PtMeasPar.Speed"] == options.get("probing_speed", 4)


async def test_a_refused_setting_stops_only_the_movements_that_need_it():
    server = {"unsupported": ("Tool.ScanPar.Speed",)}
    async with machine(server=server, options={"scan_speed": 5}) as (host, driver, _):
        with pytest.raises(Refused, match=r"configured Tool\.ScanPar\.Speed"):
            await anext(driver.scan_line((30, 0, 30), (60, 0, 30), UP, 1))
        await driver.change_tool("Probe2")
        await driver.probe((50, 0, 30), UP)
        assert motions(host) == ["ChangeTool", "PtMeas"]

import asyncio
import math

import pytest

from daq.drivers.interfaces import BadReply, Hit, KeyPress, Notice, Refused, Stopped
from tests.drivers.cmm_rig import conversation, give_up_on
from tests.drivers.conversation import until


def turn(command, *lines):
    tag = command[:5]
    replies = [f"{tag} &", *(f"{tag} {line}" for line in lines), f"{tag} %"]
    return f"{command}\r\n".encode(), "".join(f"{reply}\r\n" for reply in replies).encode()


def pushed(*lines):
    return b"", b"".join(line + b"\r\n" for line in lines)


GREETING = [
    turn("00001 EndSession()"),
    turn("00002 StartSession()"),
    turn("00003 GetDMEVersion()", '# DMEVersion("1.4")'),
    turn("00004 SetCoordSystem(MachineCsy)"),
    turn("00005 GetCoordSystem()", "# CoordSystem(MachineCsy)"),
    turn("00006 OnPtMeasReport(X(), Y(), Z(), IJK(), ER())"),
    turn("00007 OnScanReport(X(), Y(), Z(), Q(), ER())"),
    turn("00008 GetProp(Tool.AvrRadius())", "# AvrRadius(1.5)"),
    turn("00009 EnableUser()"),
]


def talking(*turns, **settings):
    return conversation("ipp", [*GREETING, *turns], allow_motion=True, **settings)


async def test_a_point_is_read_by_name_and_the_jog_box_is_handed_back():
    reply = "# IJK(0, 0, 2), ER(9.95606E-001), Z(3.04056E001), X(-4.30052E001), Y(+.5)"
    async with talking(
        turn("00010 PtMeas(X(-43), Y(0.3), Z(30), IJK(0, 0, 1))", reply),
        turn("00011 EnableUser()"),
    ) as (driver, _):
        hit = await driver.probe((-43, 0.1 + 0.2, 30), (0, 0, 5))
    assert hit == Hit(xyz_mm=(-43.0052, 0.5, 30.4056), normal=(0, 0, 1), tip_radius_mm=0.995606)
    assert driver.identity.firmware == "1.4"


async def test_a_point_survives_a_jog_box_that_is_not_handed_back():
    async with talking(
        turn("00010 PtMeas(X(1), Y(2), Z(3), IJK(0, 0, 1))", "# X(1), Y(2), Z(4.5)"),
        (b"00011 EnableUser()\r\n", b"\xfe\r\n"),
    ) as (driver, _):
        hit = await driver.probe((1, 2, 3), (0, 0, 1))
    assert hit == Hit(xyz_mm=(1, 2, 4.5), normal=(0, 0, 1), tip_radius_mm=1.5)


async def test_only_manual_hits_become_points_even_in_the_middle_of_an_exchange():
    lines = pushed(
        b"00010 &",
        b"E0000 # GoTo(X(7), Y(8), Z(9), IJK(0,0,0))",
        b"E0000 # PtMeas ( X(1.33), Y(-2.6E01), Z(30.998), IJK(0,3,4)) ",
        b"E0000 # PtMeas (Y(0.779) ) ",
        b'E0000 # KeyPress("Done")',
        b"00010 # X(1), Y(2), Z(3)",
        b"00010 %",
    )
    async with talking((b"00010 Get(X(), Y(), Z())\r\n", b""), lines) as (driver, events):
        assert (await driver.read_position()).xyz_mm == (1, 2, 3)
        assert await events.wait_for(KeyPress) == [KeyPress(key="Done")]
    assert events.of(Hit) == [
        Hit(xyz_mm=(1.33, -26, 30.998), normal=(0, 0.6, 0.8), tip_radius_mm=1.5)
    ]
    assert "without X, Z" in events.of(Notice)[0].text


async def test_a_hit_as_the_jog_box_comes_on_has_its_radius():
    request, reply = GREETING[-1]
    turns = [*GREETING[:-1], (request, b"E0000 # PtMeas(X(1), Y(2), Z(3))\r\n" + reply)]
    async with conversation("ipp", turns) as (_, events):
        assert await events.wait_for(Hit) == [Hit(xyz_mm=(1, 2, 3), tip_radius_mm=1.5)]


async def test_a_tool_changed_at_the_machine_brings_its_own_radius():
    async with talking(
        pushed(b'E0000 # ChangeTool("Probe2")', b"E0000 # PtMeas(X(1), Y(2), Z(3))"),
        turn("E0010 GetErrStatusE()", "# ErrStatus(0)"),
        turn("00011 GetProp(Tool.AvrRadius())", "# Tool.AvrRadius(0.5)"),
    ) as (_, events):
        assert (await events.wait_for(Hit))[0].tip_radius_mm == 0.5


async def test_a_late_reply_does_not_answer_the_next_question():
    late = b"00010 &\r\n00010 # X(9), Y(9), Z(9)\r\n00010 %\r\n"
    request, reply = turn("00011 Get(X(), Y(), Z())", "# X(1), Y(2), Z(3)")
    turns = (b"00010 Get(X(), Y(), Z())\r\n", b""), (request, late + reply)
    async with talking(*turns) as (driver, _):
        await give_up_on(driver, driver.read_position)
        assert (await driver.read_position()).xyz_mm == (1, 2, 3)


async def test_an_abort_is_cleared_only_once_it_has_finished_and_with_patience():
    aborted = pushed(
        b"E0011 &",
        b'00010 ! Error(2, 0006, "00010 GoTo(X(20.0), Y(40.0))", "Transaction aborted")',
        b"00010 %",
        b"E0011 %",
    )
    async with talking(
        (b"00010 GoTo(X(20), Y(40), Z(60))\r\n", b'00010 &\r\nE0000 # KeyPress("F1")\r\n'),
        (b"E0011 AbortE()\r\n", aborted[1]),
        turn("00012 ClearAllErrors()", '! Error(3, 0511, "Clear", "Error processing method")'),
        turn("00013 ClearAllErrors()"),
        turn("00014 EnableUser()"),
    ) as (driver, events):
        movement = asyncio.create_task(driver.move_to((20, 40, 60)))
        await events.wait_for(KeyPress)
        await driver.stop()
        with pytest.raises(Stopped):
            await movement


async def test_a_machine_fault_stands_until_it_is_cleared_at_the_users_word():
    async with talking(
        turn("00010 Home()", '! Error(3, 2504, DoHome, "Collision")'),
        turn("00011 ClearAllErrors()"),
        turn("E0012 GetErrStatusE()", "# ErrStatus(0)"),
        turn("00013 EnableUser()"),
    ) as (driver, events):
        for request in (driver.home, driver.home, driver.read_position):
            with pytest.raises(Refused, match="Collision"):
                await request()
        assert "2504" in driver.problem
        await driver.clear_errors()
        assert driver.problem is None
    assert [notice.fault for notice in events.of(Notice)] == [True]


async def test_a_fault_cleared_at_the_machine_is_noticed():
    async with talking(
        turn("00010 Get(X(), Y(), Z())", "# X(1), Y(2), Z(3)"),
        pushed(b'E0000 ! Error(3, 1009, "pressureCheck", "Air pressure out of range")'),
        turn("E0011 GetErrStatusE()", "# ErrStatus(0)"),
        turn("00012 EnableUser()"),
    ) as (driver, _):
        await driver.read_position()
        await until(lambda: driver.problem)
        await driver.ping()
        assert driver.problem is None


async def test_a_scan_gives_degrees_and_flags_poor_points():
    async with talking(
        turn("00010 GetProp(Tool.PtMeasPar.Approach())", "# Tool.PtMeasPar.Approach(5)"),
        turn("00011 GetProp(Tool.ScanPar.Retract())", "# Tool.ScanPar.Retract(2)"),
        turn(
            "00012 ScanOnCircle(0, 0, 5, 20, 0, 5, 0, 0, 1, 90, 180, 90)",
            "# 18.5,0,5,0,1.5, 0,18.5,5,80,1.5",
        ),
        turn("00013 EnableUser()"),
    ) as (driver, _):
        angles = {"sweep_rad": math.pi / 2, "step_rad": math.pi / 2, "surface_rad": math.pi}
        scan = driver.scan_circle((0, 0, 5), (20, 0, 5), (0, 0, 1), **angles)
        [(good, poor)] = [batch async for batch in scan]
    assert (good.xyz_mm, good.warnings) == ((18.5, 0, 5), ())
    assert poor.normal == pytest.approx((0, -1, 0))
    assert poor.warnings == ("scan quality 80 of 100",)


async def test_a_scan_line_with_a_number_missing_halts_the_machine():
    async with talking(
        turn("00010 ScanOnLine(0, 0, 0, 9, 0, 0, 0, 0, 1, 1)", "# 0,0,1.5,0,1,0,1.5"),
        (b"E0011 AbortE()\r\n", b'E0000 # KeyPress("heard")\r\n'),
    ) as (driver, events):
        with pytest.raises(BadReply, match="whole points"):
            await anext(driver.scan_line((0, 0, 0), (9, 0, 0), (0, 0, 1), 1))
        await events.wait_for(KeyPress)


async def test_a_server_without_an_error_status_is_seen_to_recover():
    async with talking(
        turn("E0010 GetErrStatusE()", '! Error(3, 0501, "GetErrStatusE", "Unsupported command")'),
        turn("00011 ClearAllErrors()"),
        turn("00012 Get(X(), Y(), Z())", '! Error(3, 0500, "Get", "Emergency stop")'),
        turn("00013 Get(X(), Y(), Z())", "# X(1), Y(2), Z(3)"),
        turn("00014 EnableUser()"),
    ) as (driver, _):
        await driver.ping()
        await driver.ping()
        assert "Emergency stop" in driver.problem
        await driver.ping()
        assert driver.problem is None


@pytest.mark.parametrize("code", [1501, 2000, 2002, 8123])
async def test_no_refusal_of_the_tips_radius_locks_the_user_out(code):
    turns = [
        *GREETING[:-2],
        turn("00008 GetProp(Tool.AvrRadius())", f'! Error(3, {code}, "GetProp", "No")'),
        turn("00009 ClearAllErrors()"),
        turn("00010 GetProp(Tool.Name())", '# Tool.Name("NoTool")'),
        turn("00011 EnableUser()"),
    ]
    async with conversation("ipp", turns) as (driver, _):
        assert "no tool is mounted" in driver.problem


async def test_once_ijk_is_seen_reversed_hits_from_the_jog_box_are_doubted():
    async with talking(
        turn(
            "00010 PtMeas(X(60), Y(30), Z(-5), IJK(-1, 0, 0))",
            "# X(58.5), Y(30), Z(-5), IJK(1,0,0), ER(1.5)",
        ),
        turn("00011 EnableUser()"),
        pushed(b"E0000 # PtMeas(X(41.5), Y(30), Z(-5), IJK(-1,0,0))"),
    ) as (driver, events):
        assert (await driver.probe((60, 30, -5), (-1, 0, 0))).normal == (-1, 0, 0)
        assert "reversed" in (await events.wait_for(Hit))[0].warnings[0]

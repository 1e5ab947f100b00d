"""The I++ simulator on literal bytes, as a client that we did not write would meet it."""

import re

import pytest

from simulators import create_simulator, default_scene


@pytest.fixture
def server():
    scene = default_scene()
    scene.noise = 0
    simulator = create_simulator("ipp", scene)
    assert talk(simulator, "00001 StartSession()") == ["00001 &", "00001 %"]
    return simulator


def talk(simulator, *commands):
    simulator.receive("".join(f"{command}\r\n" for command in commands).encode())
    while simulator.next_due_s is not None:
        simulator.advance(simulator.next_due_s)
    lines = b"".join(simulator.take()).decode().split("\r\n")[:-1]
    return [re.sub(r"Error\((\d), (\d{4}), .*", r"\1 \2", line) for line in lines]


def test_a_point_has_the_fields_asked_for(server):
    talk(server, "00002 OnPtMeasReport(Z(), IJK(), ER())")
    assert talk(server, "00003 PtMeas(X(50), Y(0), Z(29), IJK(0,0,2))") == [
        "00003 &",
        "00003 # Z(31.5), IJK(0, 0, 1), ER(1.5)",
        "00003 %",
    ]


def test_an_abort_fails_every_open_command_and_finishes_last(server):
    assert talk(server, "00002 GoTo(X(99))", "00003 Home()", "E0004 AbortE()", "00005 Home()") == [
        *("00002 &", "00003 &", "E0004 &"),
        *("00002 ! 2 0006", "00002 %", "00003 ! 2 0006", "00003 %", "E0004 %"),
        *("00005 &", "00005 ! 2 0514", "00005 %"),
    ]


def test_queued_commands_finish_in_order_while_moves_are_reported(server):
    lines = talk(
        server, "E0002 OnMoveReportE(Time(0.1), X())", "00003 GoTo(X(20))", "00004 Get(X())"
    )
    assert lines[4:] == ["E0002 # X(10)", "E0002 # X(20)", "00003 %", "00004 # X(20)", "00004 %"]


def test_a_property_is_clamped_with_a_warning_and_reset_by_a_tool_change(server):
    speed = "00009 GetProp(Tool.PtMeasPar.Speed(), Tool.PtMeasPar.Speed.Max())"
    assert talk(server, "00002 SetProp(Tool.PtMeasPar.Speed(9))")[1] == "00002 ! 1 0504"
    assert talk(server, speed)[1].endswith("Speed(5), Tool.PtMeasPar.Speed.Max(5)")
    talk(server, '00003 ChangeTool("Probe2")')
    assert "Speed(4)," in talk(server, speed)[1]


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("00002 StartSession()", "00002 ! 3 0008"),
        ("00002 AbortE()", "E0000 ! 2 0001"),
        ("00002 Dance()", "00002 ! 3 0501"),
        ("00002 GoTo(X(1000000))", "00002 ! 3 2500"),
        ("00002 GoTo(X())", "00002 ! 3 0502"),
        ("00002 PtMeas(X(1), IJK(0,0,0))", "00002 ! 2 1010"),
        ("00002 SetCoordSystem(Other)", "00002 ! 3 0509"),
        ("00002 StopDaemon(E0001)", "00002 ! 2 0513"),
        ("00002 ScanOnLine(0,0,0,1,0,0,0,0,1,0)", "00002 ! 3 0502"),
    ],
)
def test_errors_have_the_standards_codes(server, command, error):
    assert error in talk(server, command)
    assert talk(server, "E0003 GetErrStatusE()")[1] == "E0003 # ErrStatus(1)"

import pytest


def test_every_command_is_listed_under_a_task(daq):
    shown = daq("--help").stdout
    assert shown.index("Begin") < shown.index(" demo ") < shown.index("Survey and align")
    assert "Commands" not in shown


@pytest.mark.parametrize("command", ["", "adjust", "budget radius"])
def test_a_flag_does_not_seem_to_take_a_value(daq, command):
    shown = daq(*command.split(), "--help").stdout
    assert "Show this message" in shown
    assert "bool" not in shown

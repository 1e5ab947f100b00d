import pytest

from daq.daemon.config import load_config


@pytest.mark.parametrize(
    ("levelled", "options", "asked"),
    [("true", "", True), ("false", "", False), ("true", "check_compensator = false", False)],
)
def test_a_levelled_job_asks_about_the_compensator(tmp_path, levelled, options, asked):
    (tmp_path / "daq.toml").write_text(
        f'[job]\nlevelled = {levelled}\n[[instrument]]\nname = "T1"\nprotocol = "geocom"\n'
        f'address = "/dev/ttyUSB0"\n[instrument.options]\n{options}\n'
    )
    [instrument] = load_config(tmp_path / "daq.toml").instrument
    assert instrument.options.get("check_compensator", False) is asked

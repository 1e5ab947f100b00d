import re
import subprocess
import sys

from daq.daemon.config import load_config


def test_the_starter_loads_as_it_is_and_with_every_option_switched_on(daq, tmp_path):
    assert daq("init", tmp_path / "new").status == 0
    config = tmp_path / "new" / "daq.toml"
    assert load_config(config).job.directory == tmp_path / "new" / "job"
    config.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", config.read_text()))
    everything = load_config(config)
    assert everything.instrument[0].allow_motion
    assert everything.job.plan.is_file()
    assert everything.job.components[0].is_file()


def test_init_overwrites_nothing(daq, tmp_path):
    (tmp_path / "daq.toml").write_text("mine")
    assert daq("init", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_help_loads_neither_numpy_nor_the_web_stack():
    command = [sys.executable, "-X", "importtime", "-m", "daq", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "fastapi", "starlette", "uvicorn", "pydantic", "httpx"}

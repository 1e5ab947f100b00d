"""The wheel as users get it: built from the sdist, and run away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_carries_every_file_that_is_not_code(installed):
    for source, target in (("daq", "daq"), ("config", "daq/samples")):
        for path in (ROOT / source).rglob("*.*"):
            if "__pycache__" not in path.parts:
                assert (installed / target / path.relative_to(ROOT / source)).exists(), path
    assert len(list(installed.glob("*/py.typed"))) == 3


def test_the_demo_and_the_starter_come_from_the_wheel(installed, daq_process, tmp_path):
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed)}}
    where = [sys.executable, "-c", "import daq; print(daq.__file__)"]
    assert subprocess.check_output(where, text=True, **away).startswith(str(installed))
    demo = daq_process("demo", "--headless", **away)
    assert (demo.status, demo.stderr) == (0, "")
    assert "Q1 as left" in demo.stdout
    assert daq_process("init", **away).status == 0
    assert (tmp_path / "samples" / "scene.toml").is_file()

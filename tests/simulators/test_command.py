import contextlib
import io
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from daq.drivers.interfaces import Hit
from tests.drivers.running import running

CONFIG = Path(__file__).parents[2] / "config"


@contextlib.contextmanager
def simulating(*arguments, **options):
    command = [sys.executable, "-m", "daq", "simulate", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes, **options) as process:
        try:
            word, address = process.stdout.readline().split()
            assert word == "ready"
            yield process, address
        finally:
            process.terminate()
        assert (process.wait(), process.stderr.read()) == (0, "")


async def test_it_plays_a_survey_with_its_input_closed(tmp_path):
    table = tmp_path / "survey.csv"
    table.write_text("station,target,hz,zenith\nA,P,1,99\nB,P,20,98\nB,Q,330,301\n")
    arguments = "geocom", "--playback", table, "--station", "B"
    with simulating(*arguments, preexec_fn=lambda: os.close(0)) as (_, address):
        async with running("geocom", address) as (driver, _):
            readings = [await driver.measure(), await driver.measure()]
    assert address.startswith("/dev/")
    assert [each.hz_rad * 200 / math.pi for each in readings] == pytest.approx([20, 330])


async def test_a_script_turns_the_plate_and_takes_a_hit():
    with simulating("ipp", "--tcp", 0, "--scene", CONFIG / "scene.toml") as (process, address):
        async with running("ipp", address) as (_, events):
            print(
                "turn plate 50\nhit 300 -100 31 0 0 1\nhit 400 141.42 31 0 0 1", file=process.stdin
            )
            process.stdin.flush()
            turned, missed, taken = (process.stdout.readline() for _ in range(3))
            [hit] = await events.wait_for(Hit)
    assert (turned, taken) == ("ok\n", "ok\n")
    assert missed.startswith("error: no surface")
    assert hit.xyz_mm[2] == pytest.approx(32.5, abs=0.005)


def test_the_observers_slips_are_answered_and_end_nothing(daq, monkeypatch):
    lines = (
        b"aim P2 2\n# note\naim P99\naim 'P1\nfault late nan\n\xff\nmove P1 P2 0 0 1\nrec\nquit\n"
    )
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lines)))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    outcome = daq("simulate", "gsi", "--faults", CONFIG / "faults.toml", "--option", "gsi16=false")
    answers = [line.split()[0] for line in outcome.stdout.splitlines()]
    assert answers == ["ready", "ok", *["error:"] * 4, "ok", "ok"]


@pytest.mark.parametrize(
    ("arguments", "content", "complaint"),
    [
        ("kern", "", "geocom, gsi"),
        ("geocom --station S9", "", "no station 'S9'"),
        ("ipp --option homed=perhaps", "", "option homed"),
        ("geocom --scene FILE", "[stations.A]\nxzy = [0, 0, 0]", "did you mean 'xyz'"),
        ("ipp --scene FILE", 'parts.a.features.b = {shape="bore", point=[0,0,0]}', "a diameter"),
        ("geocom --faults FILE", '[[fault]]\nkind = "late"', "after_messages or after_seconds"),
        ("ipp --playback FILE", "00001 &", "no probed point"),
        ("gsi --playback FILE --station B", "station,target,hz,zenith\nA,P,1,99", "it has A"),
    ],
)
def test_bad_input_is_refused_with_its_cause(daq, tmp_path, arguments, content, complaint):
    (path := tmp_path / "input.txt").write_text(content)
    outcome = daq("simulate", *[path if word == "FILE" else word for word in arguments.split()])
    assert outcome.status == 2
    assert complaint in outcome.stderr

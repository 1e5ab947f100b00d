"""The progress line, on a real terminal."""

import os
import pty
import select
import subprocess
import sys
import time

import pytest

TABLE = "station,target,hz,zenith,distance\nS,A,0,99,4000\nS,B,390,101,5000\nS,S,1,2,3\n"


def screen(output):
    """The lines that a terminal is left with, a carriage return going back to the margin."""
    lines = []
    for written in output.split("\n"):
        line = ""
        for part in written.split("\r"):
            line = part + line[len(part) :]
        lines.append(line.rstrip())
    return lines


def read_until(terminal, wanted):
    output, deadline = "", time.monotonic() + 60
    while not (wanted and wanted in output) and time.monotonic() < deadline:
        if select.select([terminal], [], [], 1)[0]:
            try:
                output += os.read(terminal, 4096).decode()
            except OSError:  # The command has ended.
                break
    return output


def start(tmp_path, options, **streams):
    """A command that is slow because its file is a pipe, which the test fills when it likes."""
    os.mkfifo(tmp_path / "slow.csv")
    line = [sys.executable, "-m", "daq", *options, tmp_path / "slow.csv"]
    return subprocess.Popen(line, stdin=subprocess.DEVNULL, **streams)


@pytest.mark.parametrize(
    ("options", "last"), [(["adjust"], "Least certain point"), (["convert"], "S,B,390")]
)
def test_a_slow_command_shows_progress_and_leaves_no_trace(tmp_path, options, last):
    ours, theirs = pty.openpty()
    with start(tmp_path, options, stdout=theirs, stderr=theirs) as command:
        os.close(theirs)
        output = read_until(ours, " s)")
        (tmp_path / "slow.csv").write_text(TABLE)
        output += read_until(ours, None)
    os.close(ours)
    assert command.returncode == 0
    assert output.startswith(f"daq {options[0]}: working (")
    lines = screen(output)
    assert lines[0].startswith("daq: warning: ")
    assert any(line.startswith(last) for line in lines)
    assert not any(" s)" in line for line in lines)


def test_no_progress_goes_to_a_pipe(tmp_path):
    with start(tmp_path, ["convert"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as command:
        with (tmp_path / "slow.csv").open("w") as file:
            time.sleep(1.5)
            file.write(TABLE)
        _, errors = command.communicate()
    assert errors.startswith(b"daq: warning: ")
    assert b"\r" not in errors

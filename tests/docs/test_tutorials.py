"""The tutorials, followed as written: their files saved, their commands run, their output seen."""

import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
FILES = re.compile(r"`([\w.-]+)`:\n\n```\w+\n(.*?)```", re.S)
COMMANDS = re.compile(r"^\$ daq (.*)\n((?:(?!\$ |```).*\n)*)", re.M)


def free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [str(each.getsockname()[1]) for each in held]


def start(arguments, stack):
    command = [sys.executable, "-m", "daq", *arguments]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    stack.enter_context(process)
    stack.callback(process.terminate)
    return process.stdout.readline()


@pytest.mark.parametrize("page", ["first-survey.md", "first-inspection.md"])
def test_a_tutorial_does_what_it_says(page, daq, tmp_path, monkeypatch):
    instrument_port, web_port = free_ports(2)
    text = (DOCS / page).read_text(encoding="utf-8")
    text = re.sub(r"(?<=[: ])5001\b", instrument_port, text).replace(":8765", f":{web_port}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DAQ_URL", f"127.0.0.1:{web_port}")
    for name, content in FILES.findall(text):
        Path(name).write_text(content)
    steps = COMMANDS.findall(text)
    assert len(steps) == text.count("\n$ ") > 0
    with ExitStack() as stack:
        for line, shown in steps:
            command, _, redirect = line.partition(" > ")
            arguments = shlex.split(command)
            if shown.startswith("ready "):
                printed = start(arguments, stack)
            else:
                outcome = daq(*arguments)
                assert outcome.status == 0, f"{line}: {outcome.stderr}"
                printed = outcome.stdout
            if redirect:
                Path(redirect).write_text(printed)
            for expected in shown.splitlines():
                assert expected in printed, line

"""What users may rely on. Lines are added to promised.txt, and never changed or removed."""

import importlib
import pkgutil
from pathlib import Path

import pytest
import typer

import processing
from daq.cli import build_app
from daq.web import routes

HERE = Path(__file__).parent
PACKAGES = [
    "processing",
    *(
        f"processing.{each.name}"
        for each in pkgutil.iter_modules(processing.__path__)
        if each.ispkg
    ),
    "simulators",
    "simulators.files",
]


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        names = [name for name in package.__all__ if hasattr(package, name)]
        yield from (f"from {package.__name__} import {name}" for name in names)


def commands_and_flags(command, path):
    yield path
    for parameter in command.params:
        spellings = parameter.opts + parameter.secondary_opts
        yield from (f"{path} {flag}" for flag in spellings if flag.startswith("-"))
    for name, each in getattr(command, "commands", {}).items():
        yield from commands_and_flags(each, f"{path} {name}")


def http_routes():
    for module in pkgutil.iter_modules(routes.__path__):
        for route in importlib.import_module(f"{routes.__name__}.{module.name}").router.routes:
            yield from (f"{method} {route.path_format}" for method in route.methods)


def offered():
    daq = typer.main.get_command(build_app())
    return {*python_names(), *commands_and_flags(daq, "daq"), *http_routes()}


def promised():
    return set((HERE / "promised.txt").read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_promised_is_gone():
    assert sorted(promised() - offered()) == []


def test_nothing_is_public_by_accident():
    assert sorted(offered() - promised()) == []


@pytest.mark.parametrize("package", PACKAGES[1:])
def test_the_manual_explains_every_public_name(package):
    manual = (HERE.parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    section = manual.partition(f"## `{package}`")[2].split("\n## ")[0]
    names = importlib.import_module(package).__all__
    assert [name for name in names if f"`{name}`" not in section] == []

"""What a command loads, and that its quick reading of arguments agrees with typer's."""

import inspect
import subprocess
import sys

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.cli import build_app
from daq.cli.commands.adjust import adjust
from daq.cli.commands.fit import fit_points
from daq.cli.listing import COMMANDS
from daq.cli.plain_arguments import plain_arguments

GROUP = typer.main.get_command(build_app())
QUICK = {"adjust": (adjust, ["a.csv"]), "fit": (fit_points, ["circle", "a.csv"])}
VALUES = ["0.5", "2", "1e-3", "0", "-1", "101", "1,5", "nan", "apriori", "minzone", "inner"]
VALUES += ["normal", "A:B", "", "-", "--", "--json", "--help", "--sigma=1", "a b"]
VALUES += ["sphere", "grid", "1.5in"]
HEAVY = ["pydantic", "rich", "openpyxl", "sqlite3", "asyncio", "daq.formats.gsi", "daq.job"]
HEAVY += [f"scipy.{part}" for part in ("optimize", "stats", "special", "spatial")]


def flags(name):
    parameters = GROUP.commands[name].params
    return [flag for p in parameters for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"]


def agrees_with_typer(name, words):
    """Whether the words were read quickly. If so, typer must read the same in them."""
    command = QUICK[name][0]
    quick = plain_arguments(command, words)
    if quick is None:
        return False
    expected = GROUP.commands[name].make_context(name, list(words)).params
    bound = inspect.signature(command).bind(**quick)
    bound.apply_defaults()
    for key, value in bound.arguments.items():
        if isinstance(expected[key], tuple | list):
            assert (value or []) == list(expected[key]), key
        else:
            assert str(value) == str(expected[key]), key
    return True


@pytest.mark.parametrize("name", QUICK)
def test_each_option_is_read_as_typer_reads_it(name):
    left_to_typer = []
    for flag in flags(name):
        lines = [[flag], *([flag, value] for value in VALUES)]
        read = [agrees_with_typer(name, [*QUICK[name][1], *line]) for line in lines]
        if not any(read):
            left_to_typer.append(flag)
    assert set(left_to_typer) <= {"--diameter-limits"}


@settings(max_examples=200)
@given(st.data(), st.sampled_from(sorted(QUICK)))
def test_any_order_of_words_is_read_as_typer_reads_it(data, name):
    option = st.tuples(st.sampled_from(flags(name)), st.sampled_from(VALUES[:3]))
    parts = data.draw(st.lists(option | option.map(lambda pair: pair[:1]), max_size=4))
    parts.insert(data.draw(st.integers(0, len(parts))), QUICK[name][1])
    agrees_with_typer(name, [word for part in parts for word in part])


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_found_alone(name):
    assert name in typer.main.get_command(build_app(name)).commands


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (["adjust"], "station,target,hz,zenith,distance\nS,A,0,99,4000\nS,B,390,101,5000\n"),
        (["fit", "circle"], "x,y\n11,2\n1,12.001\n-9,2\n1,-8\n"),
    ],
)
def test_a_small_file_loads_nothing_heavy(tmp_path, command, table):
    (tmp_path / "small.csv").write_text(table)
    line = [sys.executable, "-X", "importtime", "-m", "daq", *command, tmp_path / "small.csv"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded.intersection(HEAVY)

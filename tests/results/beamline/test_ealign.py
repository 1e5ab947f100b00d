"""MAD-X itself surveys a line, and loads the errors that `daq beamline` finds in it."""

import numpy as np
import pytest
from cpymad.madx import Madx

from tests.results.beamline.lines import FIDUCIALS, madx_axes, magnet_types, points_file

ELEMENTS = """
beam; d: drift, l=1; q: quadrupole, l=2, k1=0.1; skew: quadrupole, l=1, tilt=pi/4;
b: sbend, l=2, angle=0.3; v: sbend, l=1, angle=-0.2, tilt=pi/2; t: rbend, l=3, angle=0.4, tilt=0.6;
roll: srotation, angle=0.3;
once: line=(d, q, d, b, d, v, roll, d, t, skew); twice: line=(d, q, d, b, d, q, b, q);
"""
KEYS = ("dx", "dy", "ds", "dphi", "dtheta", "dpsi")


@pytest.fixture(scope="module")
def madx():
    with Madx(stdout=False) as running:
        running.input(ELEMENTS)
        yield running


def misalign(madx, folder, line, start, origin):
    """Put errors in by their definition, in MAD-X's own axes. Gives them, and the files."""
    survey = folder / "survey.tfs"
    madx.use(sequence=line)
    madx.input(f'set, format="22.14g"; survey, {start}, file="{survey}";')
    table = madx.table.survey
    places = np.column_stack([table.x, table.y, table.z])
    axes = list(map(madx_axes, table.theta, table.phi, table.psi))
    names = [name.partition(":")[0].upper() for name in table.name]
    random, errors, points = np.random.default_rng(1), [], {}
    for row, name in enumerate(names):
        if table.keyword[row] not in ("quadrupole", "sbend", "rbend"):
            continue
        if names.count(name) > 1:
            name += f"[{names[: row + 1].count(name)}]"
        errors.append(random.uniform(-0.003, 0.003, 6))
        *shift, dphi, dtheta, dpsi = errors[-1]
        own = row if origin == "exit" else row - 1
        for label, (x, y, z) in FIDUCIALS.items():
            ideal = places[own] + axes[own] @ [y, z, x] / 1e3
            from_entry = axes[row - 1].T @ (ideal - places[row - 1])
            moved = madx_axes(dtheta, dphi, dpsi) @ from_entry + shift
            points[f"{name}.{label}"] = 1e3 * (places[row - 1] + axes[row - 1] @ moved)[[2, 0, 1]]
    files = survey, points_file(folder, points), "--types", magnet_types(folder, origin)
    return np.array(errors), files


def applied(madx, line):
    elements = madx.sequence[line].expanded_elements
    errors = (each.align_errors for each in elements if each.name in ("q", "b", "v", "t", "skew"))
    return np.array([[getattr(each, key, 0.0) for key in KEYS] for each in errors])


@pytest.mark.parametrize("origin", ["entry", "exit"])
@pytest.mark.parametrize(
    "start",
    ["theta0=0", "theta0=2.5, phi0=-0.4, psi0=1.1, x0=2000, y0=400, z0=-3000", "phi0=pi/2"],
)
def test_seterr_applies_the_errors_that_were_put_in(daq, madx, tmp_path, start, origin):
    errors, files = misalign(madx, tmp_path, "once", start, origin)
    done = daq("beamline", *files, "--ealign", tmp_path / "e.tfs")
    assert (done.status, done.stderr) == (1, "")
    madx.input(f'readmytable, file="{tmp_path / "e.tfs"}", table=found; seterr, table=found;')
    assert applied(madx, "once") == pytest.approx(errors, abs=1e-8)


def test_repeated_names_are_reached_by_commands_and_never_mixed_up(daq, madx, tmp_path):
    errors, files = misalign(madx, tmp_path, "twice", "theta0=1", "exit")
    done = daq("beamline", *files, "--ealign", tmp_path / "e.tfs")
    assert "lack Q[2], B[2], Q[3]" in done.stderr
    madx.input(f'readmytable, file="{tmp_path / "e.tfs"}", table=found; seterr, table=found;')
    assert applied(madx, "twice")[:2] == pytest.approx(errors[:2], abs=1e-8)
    assert daq("beamline", *files, "--ealign", tmp_path / "e.madx").stderr == ""
    madx.use(sequence="twice")
    madx.call(str(tmp_path / "e.madx"))
    assert applied(madx, "twice") == pytest.approx(errors, abs=1e-8)


def test_a_doubtful_component_is_marked_and_the_table_still_loads(daq, madx, tmp_path):
    errors, files = misalign(madx, tmp_path, "once", "theta0=0", "entry")
    measured = files[1]
    measured.write_text(measured.read_text().replace("\nQ.A,8", "\nQ.A,9"))
    assert (
        "errors of Q are in doubt" in daq("beamline", *files, "--ealign", tmp_path / "e.tfs").stderr
    )
    assert '@ DOUBTFUL_1 %01s "Q"' in (tmp_path / "e.tfs").read_text()
    madx.input(f'readmytable, file="{tmp_path / "e.tfs"}", table=found; seterr, table=found;')
    assert applied(madx, "once")[1:] == pytest.approx(errors[1:], abs=1e-8)


@pytest.mark.parametrize("origin", ["arc", "chord"])
def test_the_errors_do_not_depend_on_the_origin(daq, shared_data, tmp_path, origin):
    """The two entries are moved as `errors-displaced.tfs` has it; ESAVE's table must come out."""
    ideal, types = shared_data / "lattice" / "errors-ideal.tfs", magnet_types(tmp_path, origin)
    turn, points = madx_axes(-0.0005, 0.0004, 0.0006), {}
    for name, each in daq("lattice", ideal, "--types", types, "--json").json["components"].items():
        entry = np.array([0, 0, {"Q1": 1000, "B1": 5000}[name]])
        for target, (x, y, z) in each["fiducials"].items():
            points[target] = (entry + [1, -2, 3] + turn @ ([y, z, x] - entry))[[2, 0, 1]]
    out = tmp_path / "e.tfs"
    daq("beamline", ideal, points_file(tmp_path, points), "--types", types, "--ealign", out)
    ours, theirs = (
        np.loadtxt(path, comments=("@", "*", "$"), usecols=range(1, 49))
        for path in (out, shared_data / "lattice" / "errors-esave.tfs")
    )
    assert ours == pytest.approx(theirs, abs=1e-9)

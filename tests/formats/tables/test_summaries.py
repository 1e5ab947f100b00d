"""A report's summary rows are no data, and a point that merely has such a name is."""

import math
import statistics

import pytest

from daq.formats.points.reader import read_points
from daq.formats.readers import read_control, read_distances, read_pointings, read_targets
from tests.formats.samples import text

ANGLES = [0.2 + step * math.tau / 12 for step in range(12)]
RING = [(round(50 + 12.5 * math.cos(a), 4), round(30 + 12.5 * math.sin(a), 4), 10) for a in ANGLES]
NAMES = tuple(f"P{number}" for number in range(1, 13))
SUMMARIES = {
    "Min": min,
    "MAX.": max,
    "Máximo": max,
    "Mittelwert": statistics.mean,
    "Moyenne :": statistics.mean,
    "Mean (mm)": statistics.mean,
    "Median": statistics.median,
    "StdDev": statistics.stdev,
    "Std. Abw.": statistics.pstdev,
    "Écart-type": statistics.stdev,
    "Spannweite": lambda values: max(values) - min(values),
    "Summe": sum,
    "Count": len,
}


def lines(points=RING, names=NAMES):
    return "".join(f"{name},{x},{y},{z}\n" for name, (x, y, z) in zip(names, points, strict=False))


def summary(label, points=RING, decimals=4):
    cells = (f"{SUMMARIES[label](column):.{decimals}f}" for column in zip(*points, strict=True))
    return f"{label},{','.join(cells)}\n"


@pytest.mark.parametrize("header", ["name,x,y,z\n", ""])
@pytest.mark.parametrize("decimals", [1, 4])
@pytest.mark.parametrize("label", SUMMARIES)
def test_a_summary_is_left_out_by_name(label, decimals, header):
    content = text(header + lines() + summary(label, decimals=decimals))
    cloud, control = read_points(content), read_control(content)
    assert cloud.names == NAMES == tuple(row.name for row in control.rows)
    line = 14 if header else 13
    expected = (f"file.csv, line {line}: skipped the summary row {label!r}",)
    assert cloud.warnings == control.warnings == expected


@pytest.mark.parametrize(
    "rows",
    [
        summary("Min") + summary("MAX.") + lines(),
        lines() + "\n" + "".join(map(summary, SUMMARIES)),
        lines() + summary("Mittelwert", RING[1:]),
        lines() + summary("Summe", RING[1:]),
        lines() + "Sigma,0.002,0.003,0.001\n",
        lines() + summary("Min") + "Sigma,0.002,0.003,0.001\n",
        lines() + "Count,12\nRange,n=12,,\nTotal,,,\n",
        lines(RING[:5])
        + summary("Mittelwert", RING[:5])
        + lines(RING[5:], NAMES[5:])
        + summary("Mittelwert", RING[5:]),
    ],
    ids=[
        "above",
        "all",
        "outdated",
        "outdated total",
        "of deviations",
        "of something else",
        "ragged",
        "of groups",
    ],
)
def test_summaries_in_other_places_and_forms(rows):
    cloud = read_points(text("name,x,y,z\n" + rows))
    assert cloud.names == NAMES
    assert len(cloud.warnings) == len(rows.split("\n")) - rows.count("\n\n") - 13


@pytest.mark.parametrize("place", [0, 1, 5, 11])
@pytest.mark.parametrize("name", ["Max", "MIN", "Mean", "Total", "SD"])
def test_a_point_may_have_such_a_name(name, place):
    names = (*NAMES[:place], name, *NAMES[place + 1 :])
    cloud = read_points(text("name,x,y,z\n" + lines(names=names)))
    assert (cloud.names, cloud.warnings) == (names, ())


@pytest.mark.parametrize("row", ["Total,900,-40,7", "SD,-300,30,10", "Max,900,900,900"])
def test_such_a_point_may_lie_far_from_the_others(row):
    assert len(read_control(text(f"name,x,y,z\n{lines()}{row}")).rows) == 13


def test_a_point_called_max_just_above_the_mean():
    names = (*NAMES[:11], "Max")
    content = "name,x,y,z\n" + lines(names=names) + summary("Mittelwert")
    assert read_points(text(content)).names == names


def test_a_label_where_no_names_are():
    rows = "".join(f"{x},{y},{z}\n" for x, y, z in RING)
    assert len(read_points(text(f"x,y,z\n{rows}{summary('Min')}")).xyz) == 12


def test_observations():
    sights = "station,target,hz,zenith\nS,A,10,99\nS,B,30,101\nMax,A,30,101\nMax,B,60,98\n"
    loaded = read_pointings(text(sights + "S,Mean,20,100\nMin,,10,98\n"))
    assert [row.station + row.target for row in loaded.rows] == ["SA", "SB", "MaxA", "MaxB"]
    assert len(loaded.warnings) == 2
    bars = read_distances(text("from,to,length\nA,B,1000\nMin,Max,1000\nMittelwert,,1000"))
    assert [row.start for row in bars.rows] == ["A", "Min"]


def test_target_lists():
    assert read_targets(text("A\nMax")).rows == ("A", "Max")
    assert read_targets(text("name,x\nA,1\nMax,2\nB,3\nMin,1")).rows == ("A", "Max", "B")

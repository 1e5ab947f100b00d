"""A made-up hall whose true sights the tests write down in each maker's format."""

import math
from dataclasses import dataclass, replace

import pytest

from tests.formats.samples import GON

CONTROL = {
    "K1": (10_000, 20_000, 5003),
    "K2": (34_000, 21_500, 5796),
    "K3": (32_500, 45_000, 4404),
    "K4": (8500, 42_000, 6197),
}
UNKNOWN = {"P1": (15_000, 36_000, 5200), "P2": (27_000, 27_000, 5600)}
STATIONS = {"ST1": (18_000, 29_000, 4000), "ST2": (23_000, 32_500, 4100)}
PLACES = CONTROL | UNKNOWN | STATIONS


@dataclass(frozen=True)
class Sight:
    target: str
    hz_gon: float
    zenith_gon: float
    slope_mm: float

    def other_face(self):
        return replace(self, hz_gon=(self.hz_gon + 200) % 400, zenith_gon=400 - self.zenith_gon)


def sights(station, targets, zero_gon=0.0, hi=1500, ht=0):
    """`zero_gon` is the bearing of the circle's zero."""
    found = []
    for target in targets.split():
        east, north, up = (b - a for a, b in zip(PLACES[station], PLACES[target], strict=True))
        level, rise = math.hypot(east, north), up + ht - hi
        hz_gon = (math.atan2(east, north) / GON - zero_gon) % 400
        found.append(Sight(target, hz_gon, math.atan2(level, rise) / GON, math.hypot(level, rise)))
    return found


def packed(gon):
    """As DDD.MMSSss."""
    minutes, hundredths = divmod(round(gon * 0.9 * 360_000), 6000)
    return f"{minutes // 60}.{minutes % 60:02d}{hundredths:04d}"


def assert_reads(rows, expected):
    assert [row.target for row in rows] == [sight.target for sight in expected]
    for row, sight in zip(rows, expected, strict=True):
        assert math.remainder(row.hz_rad / GON - sight.hz_gon, 400) == pytest.approx(0, abs=2e-5)
        assert row.zenith_rad / GON == pytest.approx(sight.zenith_gon, abs=2e-5)
        assert row.distance_mm == pytest.approx(sight.slope_mm, abs=0.06)


def adjusted(daq, folder, content, *options):
    """The result of `daq adjust` on the hall's control. The book's name hints at no format."""
    (folder / "book.txt").write_text(content)
    lines = [",".join(map(str, (name, *xyz))) for name, xyz in CONTROL.items()]
    (folder / "control.csv").write_text("\n".join(["name,x,y,z", *lines]))
    control = "--control", folder / "control.csv"
    return daq("adjust", folder / "book.txt", *control, "--json", *(options or ["--levelled"])).json


def assert_true_points(result):
    for name, xyz in UNKNOWN.items():
        assert result["points"][name]["xyz"] == pytest.approx(xyz, abs=0.1)

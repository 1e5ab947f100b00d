"""Against results from NIST, a CMM vendor's software, OpenIndy and Filipowski's paper."""

import numpy as np
import pytest
from pytest import approx

from daq.formats.points.reader import read_points
from daq.formats.source import Source
from processing import Refusal
from processing.features import fit
from tests.processing.features.shapes import angle_between

PROBE_RADIUS_MM = 2.49978271104
AS_VENDOR = {"probe_radius_mm": PROBE_RADIUS_MM, "side": "inner"}


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.fixture(scope="module")
def qif(shared_data):
    source = Source.from_path(shared_data / "cmm" / "QIF_PTS_SAMPLE.QIF")
    return lambda point_set: read_points(source, feature=str(point_set)).xyz


@pytest.mark.parametrize(
    "folder", ["Line2d", "Line3d", "Plane", "Circle2d", "Circle3d", "Sphere", "Cylinder", "Cone"]
)
def test_nist_reference_pairs(shared_data, folder):
    shape = folder.lower().removesuffix("2d").removesuffix("3d")
    paths = sorted((shared_data / "nist" / folder).glob("*.ds"))
    assert paths
    for path in paths:
        found, nist = fit(shape, np.loadtxt(path, skiprows=1)), np.loadtxt(path.with_suffix(".fit"))
        assert np.linalg.norm(found.point_mm - nist[:3]) < 1e-7, path.name
        if shape != "sphere":
            assert angle_between(found.direction, nist[3:6]) < 1e-8, path.name
        if shape == "cone":
            apex = np.radians(nist[7])
            assert found.direction @ nist[3:6] > 0, path.name
            assert found.apex_angle_rad == approx(apex, abs=1e-8), path.name
            assert found.diameter_mm == approx(2 * nist[6] / np.cos(apex / 2), abs=1e-7), path.name
        elif shape not in ("line", "plane"):
            assert found.diameter_mm == approx(nist[-1], abs=1e-7), path.name


@pytest.mark.parametrize(
    ("point_set", "centre", "diameter"),
    [
        (29, (0.00080940233, 0.00031692348), 12.091599179226),
        (262, (-33.202287934878, -4.336695992982), 12.095569950907),
        (510, (-33.150578904473, 43.279377062175), 12.068425921099),
    ],
)
def test_the_vendors_bores(qif, point_set, centre, diameter):
    found = fit("circle", qif(point_set), normal=(0, 0, -1), **AS_VENDOR)
    assert found.point_mm == approx([*centre, qif(point_set)[:, 2].mean()], abs=1e-8)
    assert found.diameter_mm == approx(diameter, abs=1e-8)
    assert found.direction == approx([0, 0, -1])


def test_the_vendors_cylinder(qif):
    found = fit("cylinder", qif(797), **AS_VENDOR)
    at_depth = found.point_mm + found.direction * (-7 - found.point_mm[2]) / found.direction[2]
    assert at_depth[:2] == approx([-19.460634807052, 19.61932106672], abs=1e-8)
    assert found.diameter_mm == approx(30.11094079809, abs=1e-8)
    assert angle_between(found.direction, [0.000275961877, -0.001202136383, -0.999999239356]) < 2e-9


@pytest.mark.parametrize(
    ("shape", "point_set", "least_squares", "zone", "digits"),
    [
        ("circle", 29, 0.0350741606, 0.0314008468, 1e-10),
        ("circle", 262, 0.0252030046, 0.023337199995, 1e-11),
        ("circle", 510, 0.0889426286, 0.081326375416, 1e-11),
        ("cylinder", 797, 0.005136918, 0.004798418, 1e-9),
        ("plane", 12, 0.0074503427, 0.00676025187, 1e-11),
    ],
)
def test_form_of_the_vendors_points(qif, shape, point_set, least_squares, zone, digits):
    points, options = qif(point_set), {"normal": (0, 0, -1)} if shape == "circle" else {}
    assert fit(shape, points, **options).form_mm == approx(least_squares, abs=1e-9)
    assert fit(shape, points, method="minzone", **options).form_mm == approx(zone, abs=digits)


@pytest.mark.parametrize(
    ("point_set", "outside", "inside"),
    [
        (29, 3.5549096269, 3.5302529588),
        (262, 3.5580333751, 3.5363250628),
        (510, 3.5537931721, 3.4958816357),
    ],
)
def test_circumscribed_and_inscribed_bores(qif, point_set, outside, inside):
    for method, radius in (("circumscribed", outside), ("inscribed", inside)):
        found = fit("circle", qif(point_set), normal=(0, 0, -1), method=method)
        assert found.diameter_mm / 2 == approx(radius, abs=1e-10)


ROUNDNESS = {  # Centre, diameter and range by least squares; zone's centre and width; two radii.
    "roundness-100": [
        *(0.0290947199, -0.0063282017, 2.8253022564, 0.9868762062),
        *(0.005346707, 0.007909059, 0.957419945646, 1.9641094384, 1.0142887812),
    ],
    "roundness-24": [
        *(82.9897488998, 97.0091154167, 60.0536409454, 0.0391016739),
        *(82.990941049, 97.008387267, 0.038230943982, 30.0488418579, 30.0116951721),
    ],
}


@pytest.mark.parametrize("name", ROUNDNESS)
def test_roundness_sets(shared_data, name):
    points = table(shared_data / "cmm" / f"{name}.csv")
    methods = ("lsq", "minzone", "circumscribed", "inscribed")
    lsq, zone, outside, inside = (fit("circle", points, method=method) for method in methods)
    found = [*lsq.point_mm[:2], lsq.diameter_mm, lsq.form_mm, *zone.point_mm[:2], zone.form_mm]
    found += [outside.diameter_mm / 2, inside.diameter_mm / 2]
    assert found == approx(ROUNDNESS[name], abs=1e-9)


def test_the_cylinder_that_misleads_simple_starts(shared_data):
    points = table(shared_data / "cmm" / "openindy-cylinder-8.csv")
    found = fit("cylinder", points)
    assert found.diameter_mm / 2 == approx(19.161395284, abs=1e-8)
    assert (found.dof, found.sigma_mm) == (3, approx(0.0333573, abs=1e-7))
    assert angle_between(found.direction, [0.7423115789, 0.0398367704, -0.6688696073]) < 1e-8
    assert fit("cylinder", points, method="minzone").form_mm == approx(0.060149557, abs=1e-9)


def test_a_cylinder_from_five_degrees_of_arc(shared_data):
    points = table(shared_data / "cmm" / "openindy-shallow-cylinder.csv")
    found = fit("cylinder", points)
    assert found.diameter_mm / 2 == approx(10438.539903, abs=1e-6)
    assert found.point_mm[:2] == approx([450, 10447.885760], abs=1e-6)
    assert found.direction == approx([0, 0, 1], abs=1e-9)
    with pytest.raises(Refusal, match="without bound"):
        fit("cylinder", points, method="inscribed")


@pytest.mark.parametrize(
    ("method", "normal", "distance", "deviations", "flatness"),
    [
        ("along-z", (0.577520, 0.579078, 0.575448), 57.73212, (0.28893, -0.26432), 0.553250),
        ("lsq", (0.577526, 0.579088, 0.575431), 57.73222, (0.16635, -0.15259), 0.318938),
    ],
)
def test_filipowskis_planes(shared_data, method, normal, distance, deviations, flatness):
    found = fit("plane", table(shared_data / "papers" / "flatness-18.csv"), method=method)
    assert found.direction == approx(normal, abs=1e-6)
    assert found.point_mm @ found.direction == approx(distance, abs=1e-5)
    assert (found.residuals_mm.max(), found.residuals_mm.min()) == approx(deviations, abs=1e-5)
    assert found.form_mm == approx(flatness, abs=1e-6)
    assert any("0.318938" in warning for warning in found.warnings) == (method == "along-z")


def test_filipowskis_minimum_zone(shared_data):
    found = fit("plane", table(shared_data / "papers" / "flatness-18.csv"), method="minzone")
    assert found.form_mm == approx(0.230940, abs=1e-6)

"""`daq adjust --earth sphere` on public networks, and what follows from its result."""

import csv
import json

import numpy as np
import pytest

from processing import network
from tests.processing.network.globe import RADIUS_MM, valley

COMP3D = {  # The radius in km, the centre in mm, dof, sigma0, and the agreement in the grid.
    "modane": (6378.351723089, (934e6, 332e6), 111, 1.021160, 0.007),
    "long-sights": (6381.198103608, (1e6, 1e6), 23, 0.418239, 0.11),
}
ESRF = ("--sigma-hz", 0.00015, "--sigma-zenith", 0.0003, "--sigma-distance", 0.015)
LHC = ("--sigma-hz", 0.00015, "--sigma-zenith", 0.00015, "--sigma-distance", 0.01, "--sigma-ppm", 1)
GON = np.pi / 200


def table(path, *columns):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return [row["name"] for row in rows], np.array([[r[c] for c in columns] for r in rows], float)


def column(result, names, key):
    return np.array([result["points"][name][key] for name in names], float)


@pytest.mark.parametrize("name", COMP3D)
def test_comp3ds_results_are_reproduced(daq, shared_data, name):
    radius_km, (x_mm, y_mm), dof, sigma0, in_grid_mm = COMP3D[name]
    folder = shared_data / "curvature"
    sphere = ("--earth", "sphere", "--earth-radius", radius_km, "--earth-origin", f"{x_mm},{y_mm}")
    options = (*sphere, "--coordinates", "grid", "--refraction", 0.12, "--json")
    result = daq("adjust", folder / f"{name}.gkf", *options).json
    assert (result["dof"], result["warnings"]) == (dof, [])
    assert result["sigma0"] == pytest.approx(sigma0, abs=5e-6)
    expected = folder / f"{name}-expected.csv"
    names, grid_m = table(expected, "east", "north", "height")
    assert column(result, names, "xyz") == pytest.approx(1000 * grid_m, abs=in_grid_mm)
    _, tangent_m = table(expected, "tangent_x", "tangent_y", "tangent_z")
    from_centre_mm = column(result, names, "cartesian") - [x_mm, y_mm, 0]
    assert from_centre_mm == pytest.approx(1000 * tangent_m, abs=0.006)
    stated = [result["earth"][key] for key in ("model", "radius", "refraction", "z")]
    assert stated == ["sphere", pytest.approx(1e6 * radius_km), 0.12, "height"]
    assert result["earth"]["sigma_refraction"] is None


@pytest.fixture
def tracker(daq, shared_data, monkeypatch):
    monkeypatch.setattr(network, "find_hints", lambda *_: ())  # Most of the time, on these data.

    def adjusted(name, *options):
        sigmas = {"esrf": ESRF, "lhc": LHC}[name]
        path = shared_data / "trackers" / f"{name}-pointings.csv"
        return daq("adjust", path, "--levelled", *sigmas, *options, "--json").json

    return adjusted


@pytest.mark.parametrize(
    ("name", "dof", "sigma0"), [("esrf", 8071, 1.005755), ("lhc", 6874, 1.235828)]
)
def test_tracker_networks_without_refraction(tracker, shared_data, name, dof, sigma0):
    result = tracker(name, "--earth", "sphere")
    assert (result["dof"], result["sigma0"]) == (dof, pytest.approx(sigma0, abs=1e-6))
    expected = shared_data / "trackers" / f"{name}-expected.csv"
    names, xyz_mm = table(expected, "sphere_x", "sphere_y", "sphere_z")
    assert column(result, names, "xyz") == pytest.approx(xyz_mm, abs=1e-4)
    assert not any("--earth" in warning for warning in result["warnings"])
    assert any("with 0.77" in warning for warning in result["warnings"]) == (name == "lhc")


@pytest.mark.parametrize(
    ("name", "dof", "k", "sigma"), [("esrf", 8070, 0.64, 0.06), ("lhc", 6873, 0.77, 0.01)]
)
def test_their_refraction_is_estimated(tracker, name, dof, k, sigma):
    result = tracker(name, "--earth", "sphere", "--refraction", "estimate")
    earth = result["earth"]
    assert (round(earth["refraction"], 2), round(earth["sigma_refraction"], 2)) == (k, sigma)
    assert result["dof"] == dof
    assert sum(row["redundancy"] for row in result["observations"]) == pytest.approx(dof, abs=0.01)


def test_a_flat_tunnel_has_the_heights_of_k_1_and_is_advised_to_take_the_sphere(tracker):
    flat, sphere = tracker("lhc"), tracker("lhc", "--earth", "sphere", "--refraction", 1)
    names = list(flat["points"])
    assert sphere["sigma0"] == pytest.approx(0.806124, abs=1e-6)
    assert column(sphere, names, "height") == pytest.approx(
        column(flat, names, "xyz")[:, 2], abs=1e-3
    )
    [advice] = (warning for warning in flat["warnings"] if "Earth curves" in warning)
    assert "--earth sphere" in advice and "unlevelled" not in advice
    assert (flat["earth"]["model"], flat["earth"]["z"]) == ("flat", "flat")


@pytest.mark.parametrize("system", ["cartesian", "grid"])
def test_staff_readings_are_reduced_for_curvature(daq, shared_data, tmp_path, system):
    folder = shared_data / "curvature"
    names, heights_mm = table(folder / "lhc-levelling-expected.csv", "height_with_curvature")
    fixed = (f"{name},,,{z}\n" for name, [z] in zip(names[:2], heights_mm[:2], strict=True))
    (tmp_path / "fixed.csv").write_text("name,x,y,z\n" + "".join(fixed))
    options = ("--control", tmp_path / "fixed.csv", "--sigma-level", 0.03, "--json")
    sphere = ("--earth", "sphere", "--coordinates", system)
    result = daq("adjust", folder / "lhc-levelling.csv", *options, *sphere).json
    assert (result["dof"], result["sigma0"]) == (149, pytest.approx(0.649150, abs=1e-6))
    assert column(result, names, "xyz")[:, 2] == pytest.approx(heights_mm[:, 0], abs=1e-4)
    assert "height" in result["earth"]["description"].rpartition(",")[2]


def write_survey(folder, globe, system):
    rows = ["station,target,hz [gon],zenith [gon],distance,instrument_height,target_height"]
    for p in globe.pointings():
        numbers = (p.hz_rad / GON, p.zenith_rad / GON, p.distance_mm, p.instrument_height_mm)
        rows.append(",".join(map(str, (p.station, p.target, *numbers, p.target_height_mm))))
    (folder / "pointings.csv").write_text("\n".join(rows))
    for file, names in (("control.csv", globe.targets[:3]), ("ideal.csv", globe.targets)):
        points = (",".join(map(str, (name, *globe.xyz(name, system)))) for name in names)
        (folder / file).write_text("name,x,y,z\n" + "\n".join(points))
    sphere = ("--earth", "sphere", "--earth-radius", RADIUS_MM / 1e6, "--coordinates", system)
    place = ("--earth-origin", "{},{}".format(*globe.origin), "--levelled")
    return folder / "pointings.csv", "--control", folder / "control.csv", *sphere, *place


@pytest.mark.parametrize(("system", "z"), [("cartesian", "cartesian"), ("grid", "height")])
def test_setout_follows_the_saved_earth_and_its_estimated_refraction(daq, tmp_path, system, z):
    globe = valley(altitude_mm=9e5, origin=(-2e7, 5e6))
    arguments = write_survey(tmp_path, globe, system)
    saved = tmp_path / "result.json"
    saved.write_text(daq("adjust", *arguments, "--refraction", "estimate", "--json").stdout)
    setout = daq("setout", saved, tmp_path / "ideal.csv", "--station", "S4", "--json").json
    assert (setout["z"], len(setout["setout"])) == (z, 12)
    for entry in setout["setout"]:
        hz, zenith, distance = globe.readings("S4", entry["target"], 1550.0)
        assert [entry["hz"], entry["zenith"]] == pytest.approx([hz / GON, zenith / GON], abs=1e-7)
        assert entry["distance"] == pytest.approx(distance, abs=1e-3)
    assert "On a sphere" in daq("setout", saved, tmp_path / "ideal.csv").stdout


@pytest.mark.parametrize("system", ["cartesian", "grid"])
def test_levelling_joins_a_network_on_the_sphere(daq, tmp_path, system):
    globe = valley(altitude_mm=9e5, origin=(-2e7, 5e6))
    heights_mm = {name: globe.grid[name][2] for name in ("P5", "P7")} | {"BOLT": 9.1e5}
    rows = ["setup,target,reading,distance"]
    for name, sight_mm in zip(heights_mm, (9e4, 1e4, 6e4), strict=True):
        excess_mm = (1 - globe.k) * sight_mm**2 / (2 * RADIUS_MM)
        rows.append(f"L1,{name},{1e6 - heights_mm[name] + excess_mm},{sight_mm}")
    (tmp_path / "staff.csv").write_text("\n".join(rows))
    levelling = ("--levelling", tmp_path / "staff.csv", "--refraction", "estimate", "--json")
    result = daq("adjust", *write_survey(tmp_path, globe, system), *levelling).json
    assert result["sigma0"] < 1e-3
    assert result["points"]["BOLT"]["xyz"] == [None, None, pytest.approx(9.1e5, abs=1e-3)]
    assert result["points"]["P5"]["xyz"] == pytest.approx(globe.xyz("P5", system), abs=1e-3)


def test_a_gama_files_origin_is_in_its_own_axes(daq, shared_data, tmp_path):
    text = (shared_data / "curvature" / "long-sights.gkf").read_text()
    swapped = text.replace('axes-xy="en"', 'axes-xy="ne"').replace(' x="', ' Y="')
    (tmp_path / "en.gkf").write_text(text)
    (tmp_path / "ne.gkf").write_text(swapped.replace(' y="', ' x="').replace(' Y="', ' y="'))
    en, ne = (
        daq("adjust", tmp_path / file, "--earth", "sphere", "--earth-origin", origin, "--json").json
        for file, origin in (("en.gkf", "9e5,12e5"), ("ne.gkf", "12e5,9e5"))
    )
    assert ne["earth"]["origin"] == [12e5, 9e5]
    assert ne["points"]["D3km"]["height"] == pytest.approx(en["points"]["D3km"]["height"], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--refraction 0.13 --coordinates grid", "no use for --coordinates, --refraction"),
        ("--earth flat --latitude 46", "no use for --latitude; add --earth sphere"),
        ("--earth sphere --latitude 46 --earth-radius 6378", "--earth-radius and --latitude"),
        ("--earth sphere --earth-radius 6378000", "--earth-radius"),
        ("--earth sphere --latitude nan", "--latitude"),
        ("--earth sphere --earth-origin 100", "--earth-origin"),
        ("--earth sphere --earth-origin 9e8,0", "--earth-origin"),
        ("--earth sphere --refraction guess", "--refraction"),
        ("--sigma-centring -1", "--sigma-centring"),
    ],
)
def test_an_option_that_makes_no_sense_is_refused_by_name(daq, tmp_path, options, named):
    (tmp_path / "p.csv").write_text(
        "station,target,hz [gon],zenith [gon],distance\nS,P,0,100,900\n"
    )
    outcome = daq("adjust", tmp_path / "p.csv", *options.split())
    assert outcome.status == 2 and named in outcome.stderr


def test_centring_widens_the_sigmas_of_a_short_sight(daq, tmp_path):
    (tmp_path / "p.csv").write_text("station,target,hz [gon],zenith [gon],distance\nS,P,0,50,900\n")
    result = json.loads(
        daq("adjust", tmp_path / "p.csv", "--sigma-centring", 0.01, "--json").stdout
    )
    of_centring = 0.01 / np.array([900 * np.sqrt(0.5), 900]) / GON
    sigmas = [row["sigma"] for row in result["observations"]]
    assert sigmas == pytest.approx([*np.hypot(0.0005, of_centring), 1.0])

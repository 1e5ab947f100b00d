"""Real measurements, played over the wire into a running daemon."""

import csv
import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from simulators import Reading
from tests.drivers.dcx_playback import FEATURES, TIP_RADIUS_MM, dcx_host, dcx_points
from tests.results.network.references import K06

RAD = math.pi / 200


def assert_is_k06(result, levelled):
    dof, sigma0, *positions = K06[levelled]
    found = [result["points"]["101"], result["points"]["204"], result["stations"]["S3"]]
    assert result["dof"] == dof
    assert result["sigma0"] == pytest.approx(sigma0, abs=2e-6)
    np.testing.assert_allclose([mark["xyz"] for mark in found], positions, rtol=0, atol=0.001)


def reading(row):
    slope = float(row["distance"]) if row["distance"] else None
    return Reading(row["target"], float(row["hz"]) * RAD, float(row["zenith"]) * RAD, slope)


def test_k06_from_four_geocom_instruments(shared_data, daq_simulator, daq_daemon, daq, tmp_path):
    folder = shared_data / "k06"
    rows = list(csv.DictReader((folder / "pointings.csv").read_text().splitlines()))
    hosts = {
        f"T-{station}": daq_simulator(
            "geocom", station, recording=[reading(r) for r in rows if r["station"] == station]
        )
        for station in ("S1", "S2", "S3", "S4")
    }
    sigmas = {"sigma_hz": 0.0008, "sigma_zenith": 0.0008, "sigma_distance": 1.0, "sigma_ppm": 5}
    daemon = daq_daemon(hosts, job={"distances": folder / "distances.csv", **sigmas})
    for row in rows:
        name = f"T-{row['station']}"
        hosts[name].aim(row["target"])
        last = daemon.measure(name, row["target"], distance=bool(row["distance"]))

    live = daemon.get("adjustment?wait=60")
    assert live["seq"] == last["seq"]
    assert_is_k06(live, levelled=False)
    assert_is_k06(daq("adjust", daemon.job_directory, "--json").json, levelled=False)
    assert_is_k06(daq("adjust", daemon.job_directory, "--levelled", "--json").json, levelled=True)

    exported = tmp_path / "pointings.csv"
    daq("export", daemon.job_directory, "--format", "csv", "--output", exported)
    again = daq("adjust", exported, "--distances", folder / "distances.csv", "--json").json
    assert_is_k06(again, levelled=False)

    daemon.http.patch("settings", json={"levelled": True}).raise_for_status()
    assert_is_k06(daemon.get("adjustment?wait=60"), levelled=True)


def reference_cylinder_diameter(points):
    def distances(p):
        axis = np.array([p[2], p[3], 1.0]) / math.hypot(p[2], p[3], 1.0)
        return np.linalg.norm(np.cross(points - [p[0], p[1], 0], axis), axis=1) - p[4]

    start = [0, 0, 0, 0, np.hypot(*points[0, :2])]
    return 2 * least_squares(distances, start, xtol=1e-15, ftol=1e-15, gtol=1e-15).x[4]


def test_the_dcx_inspection_gives_its_points_planes_and_bores(shared_data, daq_daemon):
    groups = {f"{name} {run}": count for run in (1, 2) for name, count in FEATURES.items()}
    with dcx_host(shared_data) as host:
        daemon = daq_daemon({"C1": host}, {"C1": {"allow_motion": True}})
        for name, count in groups.items():
            shape = "cylinder" if "bore" in name else "plane"
            daemon.http.post("instruments/C1/select", json={"name": name, "shape": shape})
            for _ in range(count):
                place = {"xyz": [0, 0, 0], "normal": [0, 0, 1]}
                daemon.http.post("instruments/C1/probe", json=place).raise_for_status()
        probes = [r for r in daemon.get("records")["records"] if r["kind"] == "probe"]
        fits = daemon.get("features?wait=60")["fits"]

    assert len(probes) == 56
    assert [tuple(probe["xyz"]) for probe in probes] == dcx_points(shared_data)
    for name in groups:
        points = np.array([probe["xyz"] for probe in probes if probe["feature"] == name])
        fit = fits[name]["fit"]
        if "bore" in name:
            expected = reference_cylinder_diameter(points) + 2 * TIP_RADIUS_MM
            assert fit["diameter"] == pytest.approx(expected, abs=1e-6)
        else:
            normal = np.linalg.svd(points - points.mean(axis=0))[2][2]
            normal *= np.sign(normal @ next(p["normal"] for p in probes if p["feature"] == name))
            surface = points.mean(axis=0) - TIP_RADIUS_MM * normal
            np.testing.assert_allclose(fit["point"], surface, rtol=0, atol=1e-9)
            assert abs(normal @ fit["direction"]) == pytest.approx(1, abs=1e-12)
            assert fit["form"] == pytest.approx(np.ptp(points @ normal), abs=1e-9)

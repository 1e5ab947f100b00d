"""The sample plan, and the points that a perfect part would give."""

import tomllib
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from daq.formats.toml import validate
from daq.job.definitions.plan import Plan
from daq.results.inspection.measuring import Probed
from daq.results.inspection.nominal import probing_points
from processing.alignment import Pose

CONFIG = Path(__file__).parents[3] / "config"
ASKEW = Pose(
    Rotation.from_euler("xyz", [0.01, -0.02, 0.3]).as_matrix(), np.array([410, 280, 118.0])
)


def plan_of(*features, **keys):
    return validate({"feature": list(features), "probe_radius": 0, **keys}, Plan, "plan")


def sample_plan(**changes):
    keys = tomllib.loads((CONFIG / "inspection-plan.toml").read_text())
    return validate(keys | changes, Plan, "plan")


def probe_part(plan, rng=None, shifts=None):
    """Touch a part that lies `ASKEW`. `shifts` moves features within the part's frame."""
    points = {}
    for feature in plan.feature:
        surface, normals = probing_points(plan, feature.name, ASKEW)
        shift = ASKEW.rotation @ (shifts or {}).get(feature.name, np.zeros(3))
        noise = rng.normal(0, 0.001, surface.shape) if rng else 0
        points[feature.name] = Probed(
            surface + shift + plan.probe_radius * normals + noise, normals
        )
    return points


def write_points(path, points):
    rows = [
        ",".join([name, *(f"{value:.6f}" for value in (*centre, *-normal))])
        for name, probed in points.items()
        for centre, normal in zip(probed.centres_mm, probed.normals, strict=True)
    ]
    path.write_text("\n".join(["feature,x,y,z,i,j,k", *rows]))
    return path


def arc(radii, sweep_deg=360.0):
    angles = np.radians(np.linspace(0, sweep_deg, len(radii), endpoint=sweep_deg < 360))
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * angles])

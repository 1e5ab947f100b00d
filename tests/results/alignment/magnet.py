"""The sample component, and where its fiducials are when it stands off its ideal pose."""

import tomllib

import numpy as np
from scipy.spatial.transform import Rotation

from daq.formats.toml import validate
from daq.job.definitions.component import Component
from tests.results.inspection.parts import CONFIG

SAMPLE = CONFIG / "component.toml"
IDEAL_TURN = Rotation.from_euler("z", 30, degrees=True)


def sample_component(**changes):
    return validate(tomllib.loads(SAMPLE.read_text()) | changes, Component, "component")


def on_site(own_mm, offsets=(0, 0, 0, 0, 0, 0)):
    moved = Rotation.from_euler("xyz", offsets[3:]).apply(own_mm) + offsets[:3]
    return IDEAL_TURN.apply(moved) + np.array([5000, 2000, 1200])

"""The sample magnet on its six adjusters, in a simulated scene. It has its own geometry."""

import tomllib
from pathlib import Path

import numpy as np
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

FILE = (Path(__file__).parents[3] / "config" / "component.toml").read_text()
CONTROL = ("P1", "P4", "P9", "P11")
AXES = ("along", "across", "up")

_STATED = tomllib.loads(FILE)
FIDUCIALS = {each["name"]: np.array(each["position"]) for each in _STATED["fiducial"]}
ADJUSTERS = {
    each["name"]: (np.array(each["position"]), np.array(each["direction"], float))
    for each in _STATED["adjuster"]
}
_IDEAL = Rotation.from_euler("z", _STATED["ideal"]["yaw"], degrees=True)


class Stand:
    """`errors` says how far each adjuster is from where it belongs, in mm."""

    def __init__(self, scene, errors):
        self.scene, self.errors = scene, dict.fromkeys(ADJUSTERS, 0.0) | errors
        self.target_height = 0.0
        self.place()

    def turn(self, adjuster, travel):
        self.errors[adjuster] += travel
        self.place()

    def offset(self, fiducial):
        return _shift(self._pose, FIDUCIALS[fiducial])

    def place(self):
        def misfit(pose):
            return [way @ _shift(pose, at) - self.errors[n] for n, (at, way) in ADJUSTERS.items()]

        self._pose, *_ = fsolve(misfit, np.ones(6), full_output=True)
        assert np.abs(misfit(self._pose)).max() < 1e-7
        origin = np.add(_STATED["ideal"]["position"], (0, 0, self.target_height))
        self.scene.targets.update(
            (name, tuple((origin + _IDEAL.apply(at + self.offset(name))).tolist()))
            for name, at in FIDUCIALS.items()
        )


def control_table(scene):
    rows = (",".join(map(str, (name, *scene.targets[name]))) for name in CONTROL)
    return "\n".join(["name,x,y,z", *rows])


def _shift(pose, point):
    """`pose` is a shift in mm and a rotation vector in mrad."""
    return Rotation.from_rotvec(pose[3:] / 1000).apply(point) + pose[:3] - point

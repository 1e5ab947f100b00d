"""Files of a beam line, and surveys of it with known errors."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

SAMPLES = Path(__file__).parents[3] / "config" / "beam-line"
FIDUCIALS = {
    "A": (-150.0, 200.0, 300.0),
    "B": (250.0, 180.0, 310.0),
    "C": (200.0, -220.0, 290.0),
    "D": (-180.0, -200.0, 100.0),
}


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def types_file(folder, *choices, origin="arc"):
    """One type for each choice, such as `keyword = "SBEND"`."""
    text = ""
    for number, choice in enumerate(choices):
        text += f'[[type]]\nname = "T{number}"\n{choice}\norigin = "{origin}"\n'
        text += "[type.tolerance]\nacross = 0.1\nup = 0.1\n"
        text += '[[type.adjuster]]\nname = "jack"\nposition = [0, 0, 0]\ndirection = [0, 0, 1]\n'
        for name, xyz in FIDUCIALS.items():
            text += f'[[type.fiducial]]\nname = "{name}"\nposition = {list(xyz)}\nsigma = 0.005\n'
    return write(folder / "types.toml", text)


def magnet_types(folder, origin="arc"):
    keywords = (f'keyword = "{word}"' for word in ("QUADRUPOLE", "SBEND", "RBEND"))
    return types_file(folder, *keywords, origin=origin)


def displaced(components, errors):
    """The fiducials of `daq lattice`'s components, shifted in their own axes by `errors`."""
    return {
        target: xyz + np.array(each["rotation"]) @ errors.get(name, np.zeros(3))
        for name, each in components.items()
        for target, xyz in each["fiducials"].items()
    }


def points_file(folder, points, sigma=0.01):
    rows = (f"{name},{x:.7f},{y:.7f},{z:.7f},{sigma}\n" for name, (x, y, z) in points.items())
    return write(folder / "measured.csv", "name,x,y,z,sigma\n" + "".join(rows))


def madx_axes(theta, phi, psi):
    """W of the MAD-X User's Guide, in its own axes."""
    return Rotation.from_euler("YXZ", [theta, -phi, psi]).as_matrix()


def by_name(result):
    return {each["component"]: each for each in result["components"]}

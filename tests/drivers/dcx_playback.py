"""NIST's log of a real inspection, served by an I++ simulator.

`host.hit()` plays the next point as a manual hit, and `driver.probe` gets it as a commanded one.
"""

import re

from simulators import Host, create_simulator

TIP_RADIUS_MM = 0.995606
# The points of one pass, in order; the log holds two passes.
FEATURES = {"top": 4, "front": 4, "left": 4, "large bore": 8, "small bore": 8}


def dcx_host(shared_data, **options):
    transcript = (shared_data / "ipp" / "DCXpart.res").read_bytes()
    return Host(create_simulator("ipp", recording=transcript), **{"tcp": 0} | options)


def dcx_points(shared_data):
    """The 56 tip centres, read without the codec under test."""
    text = (shared_data / "ipp" / "DCXpart.res").read_text()
    found = re.findall(r"(?m)^\d{5} # X\((.*?)\), *Y\((.*?)\), *Z\((.*?)\), *IJK", text)
    return [tuple(map(float, point)) for point in found]

import math

from daq.drivers.ipp.options import Options
from daq.drivers.ipp.paths import CirclePath
from daq.drivers.ipp.scans import ScanReader
from daq.drivers.ipp.tool import ActiveTool


def test_a_scan_in_the_wrong_place_is_not_put_down_to_the_order_of_its_columns():
    """On one line of this scan, Q in the place of Y happens to fit the path."""
    path = CirclePath((80, 10, -4), (95, 10, -4), (0, 0, 1), math.tau, math.tau / 24, math.pi)
    tool = ActiveTool(None, Options())
    tool.radius_mm = 2.0
    reader = ScanReader(path, ("Q", "ER"), tool, Options())
    turns = [step / 3.82 for step in range(24)]
    rows = [f"{89 + 13 * math.cos(t):.4f},{10 + 13 * math.sin(t):.4f},-4,0,2" for t in turns]
    hits = [hit for i in range(0, 24, 5) for hit in reader.hits(", ".join(rows[i : i + 5]))]
    warnings = {warning for hit in hits for warning in hit.warnings}
    assert warnings == {"scan points lie more than 3 mm off the commanded path"}

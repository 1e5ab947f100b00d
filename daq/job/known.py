"""The control, scale bars and ideal points of a job, gathered from all its carts."""

from dataclasses import replace

from daq.errors import DaqError
from daq.formats.rows import ControlPoint, Distance
from daq.job import contents
from daq.job.naming import Naming
from daq.job.state import Cart, JobState
from daq.jsontext import Document


def known_points(state: JobState, kind: str, naming: Naming) -> list[ControlPoint]:
    """Control or ideal points. Our own win; two other carts that disagree are not guessed at."""
    found: dict[str, tuple[ControlPoint, str, bool]] = {}
    for cart in state.ordered_carts():
        for row in contents.read_known_points(cart.latest[kind]) if kind in cart.latest else ():
            point = replace(row, name=naming.mark(cart.job, row.name))
            if kind == "control" and naming.has_moved(row.name):
                point = replace(row, name=naming.place(row.name, _first_given(state, cart, row)))
            first, node, own = found.setdefault(point.name, (point, cart.node, cart is state.own))
            if first != point and not own:
                raise DaqError(
                    f"{node} and {cart.node} give different {kind} for {point.name}; "
                    f"load the right {kind} on {state.own.node}"
                )
    return [point for point, _, _ in found.values()]


def _first_given(state: JobState, cart: Cart, row: ControlPoint) -> Document:
    """Control says where a mark was then. Loading the same figures again does not undo a move."""
    return next(
        record
        for record in state.history["control"]
        if record["job"] == cart.job
        for each in record["points"]
        if (each["name"], tuple(each["xyz"])) == (row.name, row.xyz_mm)
    )


def known_distances(state: JobState, naming: Naming) -> list[Distance]:
    """A bar that two carts both list is one calibration, and counts once."""
    found: list[Distance] = []
    for cart in state.ordered_carts():
        earlier = {(frozenset((each.start, each.end)), each.length_mm) for each in found}
        for row in contents.read_distances(cart.latest.get("distances", {"distances": []})):
            start, end = (naming.mark(cart.job, name) for name in (row.start, row.end))
            if (frozenset((start, end)), row.length_mm) not in earlier:
                found.append(replace(row, start=start, end=end))
    return found


def file_warnings(state: JobState, *kinds: str) -> list[str]:
    """What the readers said of the files in force, such as a row left out or a unit assumed."""
    records = (cart.latest.get(kind, {}) for kind in kinds for cart in state.ordered_carts())
    return list(dict.fromkeys(text for record in records for text in record.get("warnings", ())))

"""The control, scale bars and ideal points of a job, gathered from all its carts."""

from dataclasses import replace

from daq.errors import DaqError
from daq.formats.meaning_of_z import mismatch, remarks_that_matter
from daq.formats.rows import ControlPoint, Distance
from daq.job import contents
from daq.job.naming import Naming
from daq.job.records import ControlRecord, DistancesRecord, FileRecord, KnownPointsRecord
from daq.job.state import Cart, JobState


def known_points(
    state: JobState, model: type[KnownPointsRecord], naming: Naming
) -> list[ControlPoint]:
    """Control or ideal points. Our own win; two other carts that disagree are not guessed at."""
    found: dict[str, tuple[ControlPoint, Cart]] = {}
    for cart in state.ordered_carts():
        if (record := cart.latest(model)) is None:
            continue
        for row in contents.control_rows(record):
            point = replace(row, name=naming.mark(cart.job, row.name))
            if model is ControlRecord and naming.has_moved(row.name):
                point = replace(row, name=naming.place(row.name, _first_given(state, cart, row)))
            first, giver = found.setdefault(point.name, (point, cart))
            if first != point and giver is not state.own:
                raise DaqError(
                    f"{giver.node} and {cart.node} give different {record.kind} for {point.name}; "
                    f"load the right {record.kind} on {state.own.node}"
                )
    return [point for point, _ in found.values()]


def _first_given(state: JobState, cart: Cart, row: ControlPoint) -> ControlRecord:
    """Control says where a mark was then. Loading the same figures again does not undo a move."""
    return next(
        record
        for record in state.history(ControlRecord)
        if record.job == cart.job
        for point in record.points
        if (point.name, point.xyz) == (row.name, row.xyz_mm)
    )


def known_distances(state: JobState, naming: Naming) -> list[Distance]:
    """A bar that two carts both list is one calibration, and counts once."""
    found: list[Distance] = []
    for cart in state.ordered_carts():
        earlier = {(frozenset((each.start, each.end)), each.length_mm) for each in found}
        for row in contents.distance_rows(cart.latest(DistancesRecord)):
            start, end = (naming.mark(cart.job, name) for name in (row.start, row.end))
            if (frozenset((start, end)), row.length_mm) not in earlier:
                found.append(replace(row, start=start, end=end))
    return found


def file_warnings(state: JobState, *models: type[FileRecord]) -> list[str]:
    """What the readers said of the files in force, such as a row left out or a unit assumed."""
    records = (cart.latest(model) for model in models for cart in state.ordered_carts())
    used = state.settings().z_is
    warnings: list[str] = []
    for record in filter(None, records):
        warnings += remarks_that_matter(record.warnings, used)
        if isinstance(record, KnownPointsRecord) and (cause := mismatch(record.z_is, used)):
            warnings.append(f"{record.file or record.kind}: {cause}; give both in one system")
    return list(dict.fromkeys(warnings))

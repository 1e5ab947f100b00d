"""Components that were moved and sighted again before anybody said so.

To the adjustment that looks like knocked tripods. New set-ups would absorb the move, and the
component would be shown where it used to be.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from daq.job.definitions.component import Component
from daq.job.naming import target_of
from daq.results.network.survey import Prepared
from daq.results.network.types import ComponentHint
from processing.network import Pointing

_SIGMAS = 6.0
_LARGEST_SHIFT_RAD = 0.02  # Beyond it, the telescope was on another target.
_FEWEST_FIDUCIALS = 2  # One alone is an ordinary blunder.


class _Shift(NamedTuple):
    record: int
    station: str
    mark: str


def unannounced_moves(
    prepared: Prepared, components: Mapping[str, Component]
) -> list[ComponentHint]:
    shifts = sorted(_shifts(prepared))
    hints = (_hint(name, component, shifts) for name, component in components.items())
    return [hint for hint in hints if hint]


def _hint(name: str, component: Component, shifts: Sequence[_Shift]) -> ComponentHint | None:
    """A station that sees other targets shifted too has been knocked, and is no witness."""
    fiducials = set(component.targets)
    knocked = {each.station for each in shifts if target_of(each.mark) not in fiducials}
    seen = [each for each in shifts if each.station not in knocked]
    if len({each.mark for each in seen}) < _FEWEST_FIDUCIALS:
        return None
    message = f"{name} seems to have been moved before record {seen[0].record}"
    if len({each.station for each in seen}) == 1:
        message += f", or {seen[0].station} was knocked: sight a control point again to tell"
    return ComponentHint(kind="component", message=message, name=name, record=seen[0].record)


def _shifts(prepared: Prepared) -> Iterator[_Shift]:
    """Pointings that differ from the last one along the same ray."""
    last: dict[object, Pointing] = {}
    for row, new in zip(prepared.pointing_rows, prepared.survey.pointings, strict=True):
        ray = new.station, new.target, (new.zenith_rad or 0) > math.pi, new.target_height_mm
        if row.record and _has_shifted(last.get(ray, new), new):
            yield _Shift(row.record, new.station, new.target)
        last[ray] = new


def _has_shifted(old: Pointing, new: Pointing) -> bool:
    hz_rad = abs(math.remainder((new.hz_rad or 0) - (old.hz_rad or 0), math.tau))
    zenith_rad = abs((new.zenith_rad or 0) - (old.zenith_rad or 0))
    sigmas = max(hz_rad / new.sigma_hz_rad, zenith_rad / new.sigma_zenith_rad) / math.sqrt(2)
    return sigmas > _SIGMAS and max(hz_rad, zenith_rad) < _LARGEST_SHIFT_RAD

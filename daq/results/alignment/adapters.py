"""An adapter belongs either to the fiducial, along its socket, or to the pointing, as a height."""

from collections.abc import Mapping
from functools import lru_cache

from daq.job.definitions.component import Component
from daq.results.network.diagnosis import Solved
from daq.results.network.survey import Prepared
from processing.errors import listed


def adapters_counted_twice(
    component: Component, marks: Mapping[str, str], solved: Solved
) -> list[str]:
    """`marks` gives each fiducial's name in the network."""
    adapted = [each.name for each in component.fiducial if each.adapter]
    twice = [name for name in adapted if marks[name] in _raised_targets(solved.prepared)]
    if not twice:
        return []
    return [
        f"{listed(twice)} has an adapter in the component's file and a target height in a "
        "pointing, so it counts twice; exclude that pointing and measure without a height"
    ]


@lru_cache(maxsize=1)  # It is asked for every fiducial.
def _raised_targets(prepared: Prepared) -> frozenset[str]:
    return frozenset(row.target for row in prepared.pointing_rows if row.target_height_mm)

"""Reducing a survey of a warm or cold part to 20 C: length / (1 + expansion (T - 20)).

Lengths are scaled, and angles never. Control is taken to be given at 20 C already.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from daq.formats import rows
from daq.results.network.types import PartTemperature
from processing.network import Observation, Pointing, Survey
from processing.network.columns import PointingColumns

REFERENCE_TEMPERATURE_C = 20.0

_LENGTH_KINDS = ("distance", "horizontal_distance", "height_difference", "dx", "dy", "dz")


@dataclass(frozen=True, slots=True)
class Part:
    temperature_c: float
    expansion_per_k: float
    logged: bool = False  # Then each pointing brings the temperature of its own moment.

    def temperature_at(self, row: rows.Pointing | None) -> float:
        own_c = row.part_temperature_c if row and self.logged else None
        return self.temperature_c if own_c is None else own_c

    def growth(self, row: rows.Pointing | None = None) -> float:
        """A length on the part as it was measured, over that length at 20 C."""
        return 1 + self.expansion_per_k * (self.temperature_at(row) - REFERENCE_TEMPERATURE_C)


def at_reference_temperature(
    survey: Survey, part: Part | None, pointing_rows: Sequence[rows.Pointing] = ()
) -> Survey:
    """Heights over marks shrink with the rest, so that the survey stays similar to itself.

    `pointing_rows` are the sources of the survey's pointings, for a logged temperature.
    """
    if part is None:
        return survey
    growth = part.growth()
    pointings: Sequence[Pointing]
    if isinstance(columns := survey.pointings, PointingColumns):
        pointings = replace(
            columns,
            distance_mm=columns.distance_mm / growth,
            instrument_height_mm=columns.instrument_height_mm / growth,
            target_height_mm=columns.target_height_mm / growth,
        )
    else:
        pointings = tuple(
            _shrunk(each, part.growth(pointing_rows[number] if part.logged else None), growth)
            for number, each in enumerate(survey.pointings)
        )
    return replace(
        survey,
        pointings=pointings,
        observations=tuple(shrunk_observation(each, growth) for each in survey.observations),
        scale_bars=tuple(
            replace(bar, length_mm=bar.length_mm / growth) for bar in survey.scale_bars
        ),
    )


def temperature_document(part: Part, pointing_rows: Sequence[rows.Pointing]) -> PartTemperature:
    logged = [part.temperature_at(row) for row in pointing_rows] if part.logged else []
    temperatures_c = logged or [part.temperature_c]
    return PartTemperature(
        reference=REFERENCE_TEMPERATURE_C,
        part=temperatures_c[-1],
        lowest=min(temperatures_c),
        highest=max(temperatures_c),
        expansion=round(1e6 * part.expansion_per_k, 9),
    )


def _shrunk(pointing: Pointing, own_growth: float, usual_growth: float) -> Pointing:
    """A set-up has one height, whatever the temperature does meanwhile."""
    return replace(
        pointing,
        distance_mm=pointing.distance_mm and pointing.distance_mm / own_growth,
        instrument_height_mm=pointing.instrument_height_mm / usual_growth,
        target_height_mm=pointing.target_height_mm / usual_growth,
    )


def shrunk_observation(observation: Observation, growth: float) -> Observation:
    if observation.kind not in _LENGTH_KINDS:
        return observation
    return replace(
        observation,
        value=observation.value / growth,
        instrument_height_mm=observation.instrument_height_mm / growth,
        target_height_mm=observation.target_height_mm / growth,
    )

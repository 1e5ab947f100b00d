"""A survey from any file, with what the command line says laid over it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from daq.errors import DaqError
from daq.formats import rows
from daq.formats.field_books.catalogue import field_book_format
from daq.formats.gama.points import to_inner_control
from daq.formats.gama.reader import is_gama, read_gama
from daq.formats.readers import read_control, read_distances, read_pointings
from daq.formats.rows import Loaded
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source
from daq.formats.tables.table import summarised
from daq.results.network.survey import (
    DEFAULT_SETTINGS,
    Prepared,
    SurveySettings,
    bar_warnings,
    control_point,
    prepare_survey,
    scale_bar,
)
from processing.errors import listed
from processing.network import Datum, Unsolved

_SideTables: TypeAlias = tuple[Loaded[rows.ControlPoint], Loaded[rows.Distance]]

_ALSO_FOR_GAMA = ("levelled", "sigma_bar_mm", "bar_temperature_c", "bar_expansion_per_k")


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """What the user asked for. None, or an absent key, leaves the source's own choice."""

    control: Path | None = None
    distances: Path | None = None
    reading: ReadOptions = DEFAULT_OPTIONS
    datum: str | None = None  # control, free or station:NAME
    datum_points: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # Fields of `SurveySettings`.
    options: Mapping[str, Any] = field(default_factory=dict)  # Fields of the solver's `Options`.

    def laid_over(self, own: SurveySettings, *, has_control: bool) -> SurveySettings:
        options = replace(own.options, **self.options)
        datum = self._datum(own.datum, has_control)
        return replace(
            own, **{**self.settings, **self._levelling(own)}, options=options, datum=datum
        )

    def _levelling(self, own: SurveySettings) -> dict[str, Any]:
        """A word on all stations replaces the source's exceptions; one on a station, its own."""
        asked = replace(DEFAULT_SETTINGS, **self.settings)
        if "levelled" in self.settings:
            own = SurveySettings(levelled=asked.levelled)
        plumb = (own.levelled_stations - asked.unlevelled_stations) | asked.levelled_stations
        tilted = (own.unlevelled_stations - asked.levelled_stations) | asked.unlevelled_stations
        # A tilt sigma is of levelled stations; if none is named, it means all.
        implied = (
            "tilt_sigma_rad" in self.settings and "levelled" not in self.settings and not plumb
        )
        levelled = own.levelled or implied
        return {"levelled": levelled, "levelled_stations": plumb, "unlevelled_stations": tilted}

    def _datum(self, own: Datum, has_control: bool) -> Datum:
        inner = tuple((name, "xyz") for name in self.datum_points)
        kind, _, station = (self.datum or "").partition(":")
        if self.datum is None:
            return Datum(kind="control" if has_control else "free", inner=inner) if inner else own
        if self.datum == "control" and not has_control:
            raise DaqError("--datum control needs control points; add --control FILE")
        if self.datum in ("control", "free"):
            free = self.datum == "free"
            return Datum(kind="free" if free else "control", inner=inner or own.inner)
        if kind != "station" or not station:
            raise DaqError(f"--datum {self.datum!r} is not control, free or station:NAME")
        if inner:
            raise DaqError("--datum-point has no place in a station's own frame; use --datum free")
        return Datum(kind="station", station=station)


def load_survey(path: Path, request: Request) -> Prepared:
    """From a table of pointings, a field book or a Gama file."""
    source = Source.from_path(path)
    book = field_book_format(source)
    if book is None and is_gama(source):
        return _gama_survey(source, request)
    side_tables = _side_tables(request)
    if book is None:
        pointings = read_pointings(source, request.reading)
    else:
        warnings: list[str] = []
        read = book.pointings(source, request.reading, warnings, side_tables[0].rows)
        pointings = Loaded(tuple(read), summarised(warnings))
    return survey_of_rows(pointings, request, side_tables=side_tables)


def survey_of_rows(
    pointings: Loaded[rows.Pointing],
    request: Request,
    own_control: Sequence[rows.ControlPoint] = (),
    own_distances: Sequence[rows.Distance] = (),
    own_settings: SurveySettings = DEFAULT_SETTINGS,
    *,
    side_tables: _SideTables | None = None,
) -> Prepared:
    """`side_tables` are the request's control and distances, if they have been read already."""
    control, distances = side_tables or _side_tables(request)
    known = control.rows if request.control else own_control
    settings = request.laid_over(own_settings, has_control=bool(known))
    named = {*request.settings.get("levelled_stations", ())}
    named |= {*request.settings.get("unlevelled_stations", ())}
    if unknown := sorted(named - {row.station for row in pointings.rows}):
        raise DaqError(f"no pointing was taken from a station {listed(unknown)}; check the name")
    lengths = distances.rows if request.distances else own_distances
    prepared = prepare_survey(pointings.rows, known, lengths, settings)
    warnings = (*pointings.warnings, *control.warnings, *distances.warnings, *prepared.warnings)
    return replace(prepared, warnings=warnings)


def _side_tables(request: Request) -> _SideTables:
    control, distances, reading = request.control, request.distances, request.reading
    return (
        read_control(Source.from_path(control), reading) if control else Loaded(()),
        read_distances(Source.from_path(distances), reading) if distances else Loaded(()),
    )


def _gama_survey(source: Source, request: Request) -> Prepared:
    """Control from a table is in the file's own axes, and replaces points of the same name."""
    gama = read_gama(source)
    control, distances = _side_tables(request)
    own = SurveySettings(levelled=True, datum=gama.survey.datum, options=gama.survey.options)
    settings = request.laid_over(own, has_control=True)
    known = {point.name: point for point in gama.survey.control}
    known |= {row.name: to_inner_control(control_point(row), gama.frame) for row in control.rows}
    survey = replace(
        gama.survey,
        control=tuple(known.values()),
        scale_bars=tuple(scale_bar(row, settings) for row in distances.rows),
        datum=settings.datum,
        options=settings.options,
    )
    warnings = (*gama.warnings, *control.warnings, *distances.warnings, *_ignored(source, request))
    return Prepared(
        survey=survey,
        settings=settings,
        frame=gama.frame,
        warnings=(*warnings, *bar_warnings(distances.rows, settings)),
        unobserved=tuple(Unsolved(name, "nothing usable observes it") for name in gama.unobserved),
    )


def _ignored(source: Source, request: Request) -> Iterator[str]:
    if set(request.settings) - set(_ALSO_FOR_GAMA) or request.settings.get("levelled") is False:
        yield f"{source.name} is levelled and has its own sigmas; options for those have no effect"

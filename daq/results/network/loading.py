"""A survey from any file, with what the command line says laid over it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from daq.errors import DaqError
from daq.formats import rows
from daq.formats.field_books.catalogue import field_book_format
from daq.formats.levelling.rows import LevellingRow
from daq.formats.meaning_of_z import used_as
from daq.formats.readers import read_control, read_distances, read_pointing_table, read_pointings
from daq.formats.rows import Loaded
from daq.formats.signatures import is_gama, is_level_book, is_xml
from daq.formats.source import Source
from daq.formats.tables.table import summarised
from daq.results.network.part_temperature import at_reference_temperature
from daq.results.network.request import ALL_LEVELLED, NO_LEVELLING, NO_SIGMAS, Request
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
from processing.network import Unsolved

_SideTables: TypeAlias = tuple[Loaded[rows.ControlPoint], Loaded[rows.Distance]]


def load_survey(path: Path, request: Request) -> Prepared:
    """From a table of pointings or of levelling, a field book or a Gama file."""
    source = Source.from_path(path)
    book = field_book_format(source)
    if book is None and is_gama(source):
        return joined_to_levelling(_gama_survey(source, request), request)
    side_tables = _side_tables(request)
    pointings: Sequence[rows.Pointing]
    if book is not None and is_level_book(source):
        return _levelling_survey(source, request, side_tables)
    if book is not None:
        remarks: list[str] = []
        pointings = book.pointings(source, request.reading, remarks, side_tables[0].rows)
        warnings = summarised(remarks)
    elif is_xml(source):
        loaded = read_pointings(source, request.reading)
        pointings, warnings = loaded.rows, loaded.warnings
    else:
        try:
            pointings, warnings = read_pointing_table(source, request.reading)
        except DaqError:  # Asking first would slow down every table of pointings.
            from daq.formats.levelling.reader import is_levelling_table
            from daq.formats.station_lists.table import names_stations

            if names_stations(source, request.reading):
                return _station_list_survey(source, request, side_tables)
            if not is_levelling_table(source, request.reading):
                raise
            return _levelling_survey(source, request, side_tables)
    return joined_to_levelling(_survey(pointings, warnings, request, side_tables), request)


def joined_to_levelling(
    prepared: Prepared,
    request: Request,
    measured: Sequence[LevellingRow] = (),
    own_file: Sequence[LevellingRow] = (),
) -> Prepared:
    """With the source's own levelling. The request's file replaces a job's `own_file`."""
    if not (request.levelling_file or measured or own_file):
        return prepared
    from daq.formats.levelling.reader import read_levelling
    from daq.results.levelling.joining import with_levelling

    if request.levelling_file:
        loaded = read_levelling(Source.from_path(request.levelling_file), request.reading)
        own_file = loaded.rows
        prepared = replace(prepared, warnings=(*loaded.warnings, *prepared.warnings))
    return with_levelling(prepared, measured, own_file)


def _station_list_survey(source: Source, request: Request, side_tables: _SideTables) -> Prepared:
    from daq.formats.station_lists.reader import read_station_list
    from daq.results.network.station_lists import assumed_sigmas, tracker_settings

    pointings, warnings = read_station_list(source, request.reading)
    warnings = (*warnings, *assumed_sigmas(source, pointings, request.sigmas))
    settings = tracker_settings(request.sigmas)
    prepared = _survey(pointings, warnings, request, side_tables, own_settings=settings)
    return joined_to_levelling(prepared, request)


def _levelling_survey(source: Source, request: Request, side_tables: _SideTables) -> Prepared:
    from daq.formats.levelling.reader import read_levelling

    loaded = read_levelling(source, request.reading)
    prepared = _survey((), loaded.warnings, request, side_tables)
    return joined_to_levelling(prepared, request, loaded.rows)


def survey_of_rows(
    pointings: Loaded[rows.Pointing],
    request: Request,
    own_control: Sequence[rows.ControlPoint] = (),
    own_distances: Sequence[rows.Distance] = (),
    own_settings: SurveySettings = DEFAULT_SETTINGS,
) -> Prepared:
    own = own_control, own_distances, own_settings
    return _survey(pointings.rows, pointings.warnings, request, _side_tables(request), *own)


def _survey(
    pointings: Sequence[rows.Pointing],
    warnings: Sequence[str],
    request: Request,
    side_tables: _SideTables,
    own_control: Sequence[rows.ControlPoint] = (),
    own_distances: Sequence[rows.Distance] = (),
    own_settings: SurveySettings = DEFAULT_SETTINGS,
) -> Prepared:
    """`side_tables` are the request's control and distances, which replace the source's own."""
    control, distances = side_tables
    known = control.rows if request.control else own_control
    lengths = distances.rows if request.distances else own_distances
    settings = request.laid_over(own_settings, has_control=bool(known))
    control = used_as(control, settings.earth.z_is, request.control)
    prepared = prepare_survey(pointings, known, lengths, settings)
    named = request.levelling.levelled_stations | request.levelling.unlevelled_stations
    unknown = sorted(named - {setup.name for setup in prepared.survey.setups})
    if unknown and not request.stations_may_be_absent:
        raise DaqError(f"no pointing was taken from a station {listed(unknown)}; check the name")
    warnings = (*warnings, *control.warnings, *distances.warnings, *prepared.warnings)
    return replace(prepared, warnings=warnings)


def _side_tables(request: Request) -> _SideTables:
    control, distances, reading = request.control, request.distances, request.reading
    return (
        read_control(Source.from_path(control), reading) if control else Loaded(()),
        read_distances(Source.from_path(distances), reading) if distances else Loaded(()),
    )


def _gama_survey(source: Source, request: Request) -> Prepared:
    """Control from a table is in the file's own axes, and replaces points of the same name."""
    from daq.formats.gama.points import to_inner_control
    from daq.formats.gama.reader import read_gama

    gama = read_gama(source)
    control, distances = _side_tables(request)
    own = SurveySettings(levelled=True, datum=gama.survey.datum, options=gama.survey.options)
    settings = request.laid_over(own, has_control=True)
    control = used_as(control, settings.earth.z_is, request.control)
    known = {point.name: point for point in gama.survey.control}
    known |= {row.name: to_inner_control(control_point(row), gama.frame) for row in control.rows}
    survey = replace(
        gama.survey,
        control=tuple(known.values()),
        scale_bars=tuple(scale_bar(row, settings) for row in distances.rows),
        datum=settings.datum,
        options=settings.options,
        earth=settings.earth.earth(gama.frame),
        centring_mm=settings.sigma_centring_mm,
    )
    warnings = (*gama.warnings, *control.warnings, *distances.warnings, *_ignored(source, request))
    return Prepared(
        survey=at_reference_temperature(survey, settings.part),
        settings=settings,
        frame=gama.frame,
        warnings=(*warnings, *bar_warnings(distances.rows, settings)),
        unobserved=tuple(Unsolved(name, "nothing usable observes it") for name in gama.unobserved),
    )


def _ignored(source: Source, request: Request) -> Iterator[str]:
    if request.sigmas != NO_SIGMAS or request.levelling not in (NO_LEVELLING, ALL_LEVELLED):
        yield f"{source.name} is levelled and has its own sigmas; options for those have no effect"

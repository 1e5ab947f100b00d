"""Hints on simulated halls, where the true cause is known."""

from dataclasses import replace

import numpy as np
import pytest

from daq.results.network.document import adjustment_document
from daq.results.network.survey import SurveySettings, prepare_survey
from processing.network import Misnamed, Moved, Options, adjust, find_hints
from tests.results.network.hall import GON, Hall, in_face_two

either_way = pytest.mark.parametrize("reject", [False, True])


def hints_for(hall, rows, reject=False, **settings):
    settings = SurveySettings(options=Options(reject=reject), **settings)
    survey = prepare_survey(rows, hall.control(), settings=settings).survey
    return find_hints(survey, adjust(survey))


def rename(rows, station, names):
    """Give pointings wrong names, and return the hints that would put them right."""
    expected = []
    for number, row in enumerate(rows):
        if row.station == station and row.target in names:
            rows[number] = replace(row, target=names[row.target])
            expected.append(Misnamed(number, station, names[row.target], row.target))
    return tuple(expected)


def knocked_rounds(hall, station, after, **knock):
    rows = []
    for name in hall.stations:
        for count, target in enumerate(hall.targets):
            if (name, count) == (station, after):
                hall.knock(station, **knock)
                first = len(rows)
            rows.append(hall.point(name, target))
    return rows, first


@either_way
@pytest.mark.parametrize(
    "names",
    [{"P17": "P12"}, {"P17": "P71"}, {"P17": "P12", "P12": "P17"}],
    ids=["another target", "a new one-ray target", "a swapped pair"],
)
def test_a_wrong_name_is_put_right(names, reject):
    hall = Hall.random(1)
    rows = hall.rounds()
    expected = rename(rows, "S3", names)
    assert hints_for(hall, rows, reject) == expected


@pytest.mark.parametrize("names", [{"P17": "P12"}, {"P17": "P71"}, {"P17": "P12", "P12": "P17"}])
def test_a_wrong_name_is_found_with_only_two_stations(names):
    hall = Hall.random(2, stations=2)
    rows = hall.rounds()
    expected = rename(rows, "S2", names)
    assert hints_for(hall, rows) == expected


def test_names_that_slipped_along_a_row_are_no_knock():
    hall = Hall.random(8, targets=12)
    hall.targets |= {f"R{n}": np.array([400.0 * n, 1000, 2500]) for n in range(5)}
    rows = [row for row in hall.rounds() if (row.station, row.target) != ("S4", "R4")]
    expected = rename(rows, "S4", {f"R{n}": f"R{n + 1}" for n in range(4)})
    assert hints_for(hall, rows) == expected


def test_a_knock_is_found_with_only_two_stations():
    hall = Hall.random(8, stations=2)
    rows, first = knocked_rounds(hall, "S2", 10, shift_mm=(1, 1, 2), turn_rad=(1e-4, 2e-4, 3e-4))
    (hint,) = hints_for(hall, rows)
    assert (hint.station, hint.id) == ("S2", first)


def test_a_typing_slip_with_a_distance_makes_a_twin_that_is_found():
    hall = Hall.random(3)
    rows = [*hall.rounds(), in_face_two(hall.point("S2", "P17", name="P71", distance=True))]
    assert hints_for(hall, rows) == (Misnamed(80, "S2", "P71", "P17"),)


def test_of_two_polar_twins_the_later_is_the_wrong_one():
    hall = Hall.random(3, stations=1)
    rows = [*hall.rounds(distance=True), hall.point("S1", "P17", name="P71", distance=True)]
    assert hints_for(hall, rows) == (Misnamed(20, "S1", "P71", "P17"),)


@either_way
@pytest.mark.parametrize(
    ("after", "knock"),
    [
        (12, {"turn_rad": (0, 0, 0.02 * GON)}),
        (16, {"shift_mm": (1.0, -0.5, 0.3), "turn_rad": (2e-4, 0, 1e-4)}),
        (6, {"shift_mm": (0, 0, -1.0)}),
    ],
)
def test_a_knocked_tripod_is_dated(after, knock, reject):
    hall = Hall.random(4)
    rows, first = knocked_rounds(hall, "S2", after, **knock)
    (hint,) = hints_for(hall, rows, reject)
    assert (type(hint), hint.station, hint.id) == (Moved, "S2", first)


def test_two_knocked_tripods_are_both_named():
    hall = Hall.random(4, stations=5)
    rows = [hall.point(s, t) for s in hall.stations for t in list(hall.targets)[:12]]
    hall.knock("S1", turn_rad=(0, 0, 0.02 * GON))
    hall.knock("S4", shift_mm=(0, 0, 1))
    rows += [hall.point(s, t) for s in hall.stations for t in list(hall.targets)[12:]]
    assert {(hint.station, hint.id) for hint in hints_for(hall, rows)} == {("S1", 60), ("S4", 84)}


def test_the_size_of_a_knock_is_given_and_the_message_names_the_record():
    hall = Hall.random(5)
    rows, first = knocked_rounds(
        hall, "S2", 10, shift_mm=(0.9, 0, 1.2), turn_rad=(0, 0, 0.015 * GON)
    )
    rows = [replace(row, record=100 + number) for number, row in enumerate(rows)]
    prepared = prepare_survey(rows, hall.control())
    adjustment = adjust(prepared.survey)
    hints = find_hints(prepared.survey, adjustment)
    (hint,) = adjustment_document(prepared, adjustment, hints)["hints"]
    assert hint["message"].startswith(f"S2 has moved since record {100 + first}")
    assert hint["shift"] == pytest.approx(1.5, abs=0.3)
    assert hint["turn"] == pytest.approx(0.015, abs=0.003)


@pytest.mark.parametrize("slips", [[-1], [-2, -1], [30]])
def test_slips_of_the_reading_are_neither_knocks_nor_wrong_names(slips):
    hall = Hall.random(6)
    rows = hall.rounds()
    for number in slips:
        rows[number] = replace(rows[number], hz_rad=rows[number].hz_rad + 0.05 * GON)
    assert hints_for(hall, rows) == ()


def test_a_collimation_error_is_no_knock():
    hall = Hall.random(7)
    rows = hall.rounds()
    second = (in_face_two(hall.point("S2", target)) for target in hall.targets)
    rows += [replace(row, hz_rad=row.hz_rad + 0.006 * GON) for row in second]
    assert hints_for(hall, rows) == ()


@pytest.mark.parametrize("noise", [1.0, 3.0], ids=["true sigmas", "sigmas far too small"])
def test_sound_surveys_raise_no_alarm(noise):
    alarms = []
    for seed in range(15):
        hall = Hall.random(seed, targets=40)
        targets = list(hall.targets)
        rows = [hall.point(s, t, noise=noise) for s in hall.stations for t in targets[:20]]
        rows += [hall.point("S1", target, noise=noise) for target in targets[20:]]
        alarms += hints_for(hall, rows)
    assert alarms == []

"""Which station a GSI shot belongs to, against the truth of a made-up hall."""

import pytest

from daq.errors import DaqError
from daq.formats.readers import read_pointings
from daq.formats.source import Source
from tests.formats.hall_book import PLACES, adjusted, assert_reads, assert_true_points, sights
from tests.formats.samples import text

FREE_STATION = "free-station program"


def block(name, place=None, mode="1", turn_gon=None, hi=1500):
    words = [
        f"{index}..{mode}0+{value:08d}"
        for index, value in zip((84, 85, 86), PLACES[place or name], strict=True)
    ]
    if turn_gon is not None:
        words.insert(0, f"25.342+{round(turn_gon * 1e5):08d}")
    return f"110001+{name:0>8} {' '.join(words)} 88..10+{hi:08d}\n"


def shots(station, targets, zero_gon=0.0, *, hi=1500, compensator="1", edm=True, face=1):
    seen = sights(station, targets, zero_gon, hi)
    return "".join(
        f"110002+{s.target:0>8} 21.{compensator}02+{round(s.hz_gon * 1e5):08d} "
        f"22.{compensator}02+{round(s.zenith_gon * 1e5):08d} "
        f"31..06+{round(s.slope_mm * 10) * edm:08d} 87..10+00000000\n"
        for s in (seen if face == 1 else [each.other_face() for each in seen])
    )


def stations(content):
    loaded = read_pointings(text(content))
    return " ".join(row.station for row in loaded.rows), loaded.warnings


FIRST = shots("ST1", "K1 K2 K3", 20) + block("ST1") + shots("ST1", "P1", 20)
FREE_STATIONS = {
    "a check after the block": FIRST
    + (shots("ST2", "K2 K3 K4", 130) + block("ST2") + shots("ST2", "P2 K1 K3", 130)),
    "word 25 orients the circle": shots("ST1", "K1 K2", 20)
    + (block("ST1", mode="4", turn_gon=20) + shots("ST1", "P1"))
    + (shots("ST2", "K3 K4", 130) + block("ST2", mode="4", turn_gon=130) + shots("ST2", "P2")),
    "after an ordinary station, at another height": block("ST1")
    + shots("ST1", "K1 K2 P1 K3", 20)
    + (shots("ST2", "K3 ST1 K4", 7, hi=1320) + block("ST2", hi=1320))
    + shots("ST2", "P2 K1", 7, hi=1320),
    "on points measured before": FIRST
    + shots("ST1", "P2 K4", 20)
    + (shots("ST2", "P1 P2", 9) + block("ST2") + shots("ST2", "K3", 9) + shots("ST2", "P2", 9)),
    "by angles alone": FIRST
    + (shots("ST2", "K1 K2 K4", 9, edm=False) + block("ST2") + shots("ST2", "P2 K3", 9)),
    "checked in the other face": FIRST
    + (shots("ST2", "K2 K4", 9) + block("ST2") + shots("ST2", "P2 K4", 9, face=2)),
}


@pytest.mark.parametrize("case", FREE_STATIONS)
def test_resection_shots_go_to_the_station_block_after_them(daq, tmp_path, case):
    result = adjusted(daq, tmp_path, FREE_STATIONS[case])
    assert_true_points(result)
    assert (list(result["stations"]), result["warnings"]) == (["ST1", "ST2"], [])


def test_a_circle_oriented_without_word_25_is_found_and_reported(daq, tmp_path):
    content = shots("ST1", "K1 K2 K3", 20) + block("ST1") + shots("ST1", "P1")
    content += shots("ST2", "K2 K3 K4", 130) + block("ST2") + shots("ST2", "P2 K1")
    result = adjusted(daq, tmp_path, content)
    assert_true_points(result)
    assert "set to read bearings" in result["warnings"][0]
    assert "130.000" in result["warnings"][1]


def test_a_circle_that_nothing_checks_is_reported(daq, tmp_path):
    [warning] = adjusted(daq, tmp_path, FIRST)["warnings"]
    assert "taken as not turned" in warning


def test_without_control_repeated_sights_tell_and_the_rest_is_reported():
    names, [warning] = stations(FREE_STATIONS["a check after the block"])
    assert names == "ST1 ST1 ST1 ST1 ST2 ST2 ST2 ST2 ST2 ST2"
    assert FREE_STATION in warning


def test_shots_that_nothing_assigns_name_the_cause():
    _, warnings = stations(FIRST + shots("ST2", "K4 P2") + block("ST2") + shots("ST2", "K1"))
    assert FREE_STATION in warnings[0]
    assert "line 4, 8" in warnings[0]


def test_resection_shots_show_by_lacking_coordinates():
    placed = shots("ST1", "P1 P2 K1").replace("\n", " 81..00+00000001 82..00+00000001\n")
    content = block("ST1") + placed + shots("ST2", "K3 K4", 50)
    loaded = read_pointings(text(content + 2 * block("ST2", mode="4", turn_gon=50)))
    assert ([row.station for row in loaded.rows[2:]], loaded.warnings) == (
        ["ST1", "ST2", "ST2"],
        (),
    )
    assert_reads(loaded.rows[3:], sights("ST2", "K3 K4"))


def test_ordinary_stations_keep_their_shots_even_past_a_blunder(daq, tmp_path):
    first = block("ST1") + shots("ST1", "P1 K1 K2 K3")
    second = block("ST2") + shots("ST2", "K3 K2 K1 P2", 99)
    result = adjusted(daq, tmp_path, first + second)
    assert_true_points(result)
    assert result["warnings"] == []
    misnamed = shots("ST1", "K4").replace("K4", "K1")
    assert stations(first + misnamed + second)[0] == "ST1 " * 5 + "ST2 ST2 ST2 ST2"


@pytest.mark.parametrize(
    "again",
    [
        block("ST1", "ST2") + shots("ST2", "K1 K2 K3 P2", 130),
        block("ST1", "ST2") + shots("ST2", "K3 K4 P2", 20),
        block("ST1") + shots("ST1", "K1 K2 K3 P2", 75),
        block("ST1") + shots("ST1", "K1 K2 P2", 20.02),
        block("ST1") + shots("ST1", "K1 K2 P2", 220, face=2),
        block("ST1") + shots("ST1", "K3 K4 P2", 75),
        block("ST1") + shots("ST2", "K1 K2 K3 P2", 20),
    ],
)
def test_a_station_that_was_moved_or_turned_is_a_second_setup(daq, tmp_path, again):
    result = adjusted(daq, tmp_path, block("ST1") + shots("ST1", "K1 K2 P1", 20) + again)
    assert_true_points(result)
    assert list(result["stations"]) == ["ST1", "ST1/2"]


@pytest.mark.parametrize(
    "again", [shots("ST1", "K1 P2", 0.002), shots("ST1", "K1 K2", 0.02, face=2), ""]
)
def test_a_block_that_only_restates_its_station_splits_nothing(again):
    names, warnings = stations(block("ST1") + shots("ST1", "K1 K2") + block("ST1") + again)
    assert (set(names.split()), warnings) == ({"ST1"}, ())


def test_a_block_before_every_shot_splits_nothing():
    content = "".join(block("ST1") + shots("ST1", target) for target in ("K1", "K2", "P1"))
    assert stations(content) == ("ST1 ST1 ST1", ())


def test_a_restated_station_that_nothing_checks_is_reported():
    names, [warning] = stations("".join(block("ST1") + shots("ST1", t) for t in ("K1 K2", "P1 P2")))
    assert names == "ST1 ST1 ST1 ST1"
    assert "line 4: the station is stated again" in warning


@pytest.mark.parametrize(("unit", "height_mm"), [("0", 1450), ("6", 145), ("1", 441.96)])
@pytest.mark.parametrize("digit", "42.")
def test_a_height_with_an_angles_unit_takes_that_of_the_other_lengths(digit, unit, height_mm):
    content = (
        f"110001+00000ST1 88...{digit}+00001450\n"
        f"110002+000000P1 21.104+12030150 22.104+09115200 31..0{unit}+00007625\n"
    )
    loaded = read_pointings(text(content))
    assert loaded.rows[0].instrument_height_mm == pytest.approx(height_mm)
    assert f"line 1: word 88 has the unit digit '{digit}'" in loaded.warnings[0]


def test_such_a_height_is_refused_if_the_other_lengths_differ_in_unit():
    content = block("ST1").replace("88..10", "88...4") + shots("ST1", "P1")
    assert read_pointings(text(content)).rows[0].instrument_height_mm == 1500  # As word 87 is.
    with pytest.raises(DaqError, match=r"line 1: word 88 .* not of a length"):
        read_pointings(text(content.replace(" 87..10+00000000", "")))


def test_a_compensator_that_was_off_matters_to_a_levelled_station(daq, tmp_path):
    content = block("ST1") + shots("ST1", "K1 K2 K3 K4 P1", compensator="0")
    content += block("ST2") + shots("ST2", "K1 K2 K3 K4 P2", compensator="3")
    [warning] = adjusted(daq, tmp_path, content)["warnings"]
    assert warning.startswith("ST1 is adjusted as levelled, but the compensator")
    assert adjusted(daq, tmp_path, content, "--datum", "control")["warnings"] == []


def test_a_real_file_whose_stations_share_coordinates_gains_no_warning(shared_data):
    assert read_pointings(Source.from_path(shared_data / "gsi" / "gsisample.gsi")).warnings == ()

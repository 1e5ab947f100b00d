"""What `daq adjust` says of wrong control, odd rows and long sights, in JSON and in print."""

import json

import pytest

HEADER = "station,target,hz [gon],zenith [gon],distance\n"
# Free of noise, from a levelled station at 18000, 29000, 4000. P1 is at 15000, 36000, 5200.
POINTINGS = f"""{HEADER}ST1,K1,226.25949,94.70951,12083.29
ST1,K2,107.90537,93.55168,17761.63
ST1,K3,26.87160,98.80903,21596.60
ST1,K4,339.82424,91.36670,16250.44
ST1,P1,354.22379,90.05073,7709.73
"""
CONTROL = """name,x,y,z
K1,10000,20000,{}
K2,34000,21500,{}
K3,32500,45000,{}
K4,8500,42000,{}
"""
TWINS = CONTROL.format(5003, 5796, 4404, 6197) + "K1A,10000,20000,5003\nNAIL,18000,29000,4000\n"
TWINS += "ST1,18000,29000,4000\n"


@pytest.fixture
def adjust(daq, tmp_path):
    def run(pointings, control, *options):
        (tmp_path / "p.csv").write_text(pointings)
        (tmp_path / "c.csv").write_text(control)
        return daq("adjust", tmp_path / "p.csv", "--control", tmp_path / "c.csv", *options)

    return run


def test_heights_rounded_to_a_centimetre_are_blamed_and_no_reading_is(adjust):
    control = CONTROL.format(5000, 5800, 4400, 6200)
    result = adjust(POINTINGS, control, "--levelled", "--json").json
    (warning,) = result["warnings"]
    assert "heights are the likely cause. They look rounded to 10 mm" in warning
    assert result["doubts"] == [warning]
    assert not any(entry["flagged"] for entry in result["observations"])
    assert f"In doubt: {warning}" in adjust(POINTINGS, control, "--levelled").stdout


def test_heights_rounded_to_a_metre_are_not_taken_for_swapped_axes(adjust):
    outcome = adjust(POINTINGS, CONTROL.format(5000, 6000, 4000, 6000), "--levelled")
    assert outcome.status == 2
    assert "fits in plan, but its heights do not" in outcome.stderr
    assert "swapped" not in outcome.stderr


def test_swapped_axes_on_a_steep_plane_are_doubted_as_far_as_the_setout(adjust, daq, tmp_path):
    pointings = POINTINGS.replace("98.80903,21596.60", "47.99174,31547.58")
    swapped = "name,x,y,z\nK1,20000,10000,5003\nK2,21500,34000,5796\nK3,45000,32500,27000\n"
    result = adjust(pointings, swapped, "--json").json
    assert "mirrored" in result["doubts"][0]
    (tmp_path / "result.json").write_text(json.dumps(result))
    setout = daq("setout", tmp_path / "result.json", tmp_path / "c.csv", "--json").json
    assert result["doubts"][0] in setout["warnings"]


def test_a_length_and_a_pointing_between_two_names_for_one_place(adjust, tmp_path):
    (tmp_path / "d.csv").write_text("from,to,length\nK1,K1A,1000\n")
    pointings = POINTINGS + "ST1,NAIL,50,101,2000\n"
    result = adjust(pointings, TWINS, "--distances", tmp_path / "d.csv", "--json").json
    said = " ".join(result["warnings"])
    assert "from K1 to K1A" in said
    assert "from ST1 to NAIL" in said
    assert result["points"]["P1"]["xyz"] == pytest.approx([15000, 36000, 5200], abs=0.01)


def test_sights_of_kilometres_name_the_earths_curvature(daq, shared_data):
    result = daq("adjust", shared_data / "curvature" / "long-sights.gkf", "--json").json
    (warning,) = result["warnings"]
    assert "to D3km runs 3000 m, over which the Earth's curvature is 706" in warning


@pytest.mark.parametrize("name", ["baumann", "heights-ccw", "metro-fixed", "site-two-face"])
def test_sound_reference_networks_get_no_warning_of_the_adjustment(daq, shared_data, name):
    result = daq("adjust", shared_data / "gama" / f"{name}.gkf", "--json").json
    assert [warning for warning in result["warnings"] if ".gkf, line" not in warning] == []

"""The Gama reader, on small files whose meaning can be worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from daq.errors import DaqError
from daq.formats.frame import AXES
from daq.formats.gama import tree as gama_tree
from daq.formats.gama.reader import read_gama
from daq.formats.gama.writer import write_gama
from daq.formats.source import Source
from processing.network import FIXED, FREE, adjust

GON = math.pi / 200
ARCSEC = math.pi / 648_000
POINTS = """<point id="A" x="0" y="0" z="0" fix="xyz"/><point id="B" x="0" y="9" z="1" fix="xyz"/>
<point id="C" adj="xyz"/>"""
DEFAULTS = 'direction-stdev="10" zenith-angle-stdev="10" angle-stdev="7" distance-stdev="2 3 2"'


def document(body, network="", parameters="", points=POINTS):
    """The body starts on line 5."""
    return (
        f"<gama-local><network {network}>\n<parameters {parameters}/>"
        f"<points-observations {DEFAULTS}>\n{points}\n{body}\n"
        "</points-observations></network></gama-local>"
    )


def read(text):
    return read_gama(Source("net.gkf", text.encode()))


def test_the_spelling_of_a_value_decides_the_unit_of_its_default_sigma():
    body = '<obs from="A"><direction to="B" val="-0-30-12.5"/><direction to="C" val=" 50 "/></obs>'
    in_degrees, in_gon = read(document(body)).survey.pointings
    assert in_degrees.hz_rad == pytest.approx(math.tau - 1812.5 * ARCSEC)
    assert in_degrees.sigma_hz_rad == pytest.approx(10 * ARCSEC)
    assert (in_gon.hz_rad, in_gon.sigma_hz_rad) == pytest.approx((50 * GON, 0.001 * GON))


def test_default_sigmas_of_lengths_and_levelling_grow_with_the_kilometres():
    body = """<obs><distance from="A" to="C" val="2000"/></obs>
    <height-differences><dh from="A" to="C" val="1.5" dist="4"/></height-differences>"""
    length, height = read(document(body, parameters='sigma-apr="3"')).survey.observations
    assert (length.kind, length.value, length.sigma) == ("horizontal_distance", 2e6, 2 + 3 * 2**2)
    assert (height.kind, height.value, height.sigma) == ("height_difference", 1500, 3 * 2)


def test_readings_along_one_line_join_only_if_their_heights_agree():
    body = """<obs from="A"><direction to="B" val="0"/><direction to="C" val="9"/></obs>
    <obs from="A" from_dh="1.5"><z-angle to="C" val="99" to_dh="0.1"/>
    <s-distance to="C" val="5" to_dh="0.2"/><s-distance to="C" val="6" to_dh="0.1"/></obs>"""
    survey = read(document(body)).survey
    joined, (apart,) = survey.pointings[1], survey.observations
    assert (joined.distance_mm, joined.instrument_height_mm, joined.target_height_mm) == (
        6000,
        1500,
        100,
    )
    assert (apart.value, apart.instrument_height_mm, apart.target_height_mm) == (5000, 1500, 200)


def test_each_set_of_directions_is_a_setup_of_its_own():
    one_set = '<obs from="A"><direction to="B" val="0"/><direction to="C" val="9"/></obs>'
    setups = read(document(one_set * 2)).survey.setups
    assert [(setup.name, setup.mark) for setup in setups] == [("A", "A"), ("A#2", "A")]


def test_later_roles_and_values_replace_earlier_ones_and_fix_beats_adj():
    body = """<obs from="A"><s-distance to=" C " val="5"/></obs>
    <point id="A" x="1" y="2" adj="XY"/><point id="C" z="3" adj="xyZ" fix="Z"/>"""
    survey = read(document(body)).survey
    a, c = survey.control
    assert (a.xyz_mm, a.sigma_mm) == ((2000, 1000, 0), (FREE, FREE, FIXED))
    assert (c.xyz_mm, c.sigma_mm) == ((None, None, 3000), (FREE, FREE, FIXED))
    assert survey.datum.inner == (("A", "xy"),)


def test_what_gama_drops_is_dropped_aloud():
    body = """<point id="D" adj="xy"/><point id="E" adj="xyz"/>
    <obs from="A"><z-angle to="D" val="99"/><distance to="X" val="5"/><distance to="D" val="5"/>
    <direction to="B" val="0"/><direction to="B" val="0"/></obs>"""
    network = read(document(body))
    assert [row.target for row in network.survey.observations] == ["D"]
    assert (network.survey.pointings, network.unobserved) == ((), ("C", "E"))
    assert network.warnings[0].startswith("net.gkf, line 6: observations left out (2)")
    assert network.warnings[0].endswith("D, X")
    assert "two different targets" in network.warnings[1]


def test_a_covariance_turns_with_the_axes():
    body = """<vectors><vec from="A" to="C" dx="1" dy="2" dz="3"/>
    <cov-mat dim="3" band="1">4 1  9 0  16</cov-mat></vectors>"""
    survey = read(document(body, 'axes-xy="se"')).survey
    readings = [(row.kind, row.value, row.sigma) for row in survey.observations]
    assert readings == [("dy", -1000, 2), ("dx", 2000, 3), ("dz", 3000, 4)]
    (correlation,) = survey.correlations
    assert [kind for _, kind in correlation.members] == ["dy", "dx"]
    assert correlation.covariance == ((4, -1), (-1, 9))


def test_an_old_file_is_read():
    body = '<obs from="A"><angle to="B" rs="C" val="10"/></obs>'
    text = (
        document(body)
        .replace("gama-local>", "gama-xml>")
        .replace("<gama-xml", '<gama-xml version="2"')
    )
    (angle,) = read(f'<!DOCTYPE gama-xml SYSTEM "gama-xml.dtd">{text}').survey.observations
    assert (angle.backsight, angle.target, angle.sigma) == ("B", "C", pytest.approx(0.0007 * GON))


@pytest.mark.parametrize("angles", ["left-handed", "right-handed"])
@pytest.mark.parametrize("axes", AXES)
def test_results_and_setout_keep_the_files_axes_and_sense(daq, tmp_path, axes, angles):
    same_hand = (axes in ("ne", "sw", "es", "wn")) == (angles == "left-handed")
    places = {"B": (0, 9, 1), "C": (4, 3, 2)}
    readings, hz_gon = [], {}
    for name, (x, y, z) in places.items():
        hz_gon[name] = (math.atan2(y if same_hand else -y, x) / GON - 30) % 400
        readings.append(
            f'<direction to="{name}" val="{hz_gon[name]}"/>'
            f'<z-angle to="{name}" val="{math.atan2(math.hypot(x, y), z) / GON}"/>'
            f'<s-distance to="{name}" val="{math.hypot(x, y, z)}"/>'
        )
    file, result, ideal = (tmp_path / name for name in ("net.gkf", "result.json", "ideal.csv"))
    body = f'<obs from="A">{"".join(readings)}</obs>'
    file.write_text(document(body, f'axes-xy="{axes}" angles="{angles}"'))
    adjusted = daq("adjust", file, "--json")
    assert adjusted.json["points"]["C"]["xyz"] == pytest.approx([4000, 3000, 2000], abs=1e-4)
    result.write_text(adjusted.stdout)
    ideal.write_text("name,x,y,z\nC,4000,3000,2000\n")
    (setout,) = daq("setout", result, ideal, "--json").json["setout"]
    assert setout["hz"] == pytest.approx(hz_gon["C"], abs=1e-7)


def test_a_direction_has_no_face_even_beside_a_zenith_angle_that_has():
    zenith_gon = 400 - math.atan2(4, 3) / GON
    body = f"""<obs from="A"><direction to="B" val="100"/><direction to="C" val="0"/>
    <z-angle to="C" val="{zenith_gon}"/><s-distance to="C" val="5"/></obs>"""
    network = read(document(body))
    adjustment = adjust(network.survey)
    xyz_mm = network.frame.to_own(adjustment.xyz_mm[adjustment.index["C"]])
    assert xyz_mm == pytest.approx([4000, 0, 3000], abs=1e-4)


CORRELATED = """<obs from="A"><direction to="B" val="100"/><direction to="C" val="0"/>
<z-angle to="C" val="341"/><s-distance to="C" val="5"/>
<cov-mat dim="4" band="2">100 30 0  100 -40 2  100 5  4</cov-mat></obs>
<coordinates><point id="C" x="4.001" y="0.002" z="3"/>
<cov-mat dim="3" band="2">4 1 -1  9 2  16</cov-mat></coordinates>"""


def test_correlations_survive_writing():
    survey = read(document(CORRELATED)).survey
    first = adjust(survey)
    second = adjust(read(write_gama(survey, first)).survey)
    assert second.sigma0 == pytest.approx(first.sigma0, rel=1e-6)
    assert second.sigma0 != pytest.approx(adjust(replace(survey, correlations=())).sigma0, rel=0.01)
    covariances = (each.covariance_mm2[each.index["C"]] for each in (first, second))
    np.testing.assert_allclose(*covariances, rtol=1e-5)


def test_an_unlevelled_survey_is_not_written():
    survey = read(document(CORRELATED)).survey
    with pytest.raises(DaqError, match="only levelled stations, and A is not"):
        write_gama(replace(survey, setups=(), levelled=False), adjust(survey))


VECTOR = '<vectors><vec from="A" to="C" dx="1" dy="2" dz="3"/>{}</vectors>'


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('<obs from="A"><directon to="B" val="0"/></obs>', "did you mean direction"),
        ('<obs from="A"><distance to="B" val="1" stddev="1"/></obs>', "did you mean stdev"),
        ("<obs><obs/></obs>", "<obs> is not allowed inside <obs>"),
        ('<obs from="A"><distance to="B" val="1,5"/></obs>', "val '1,5' is not a number"),
        ('<obs from="A"><distance to="B" val="1e999"/></obs>', "is not a number"),
        ('<obs from="A"><distance to="B" val="-1"/></obs>', "must be above zero"),
        ('<obs from="A"><distance to="B" val="1" stdev="0"/></obs>', "needs a stdev above zero"),
        ('<obs from="A"><azimuth to="B" val="1"/></obs>', "needs a stdev above zero"),
        ('<obs from="A"><z-angle to="B" val="90-75-00"/></obs>', "more than 60 minutes"),
        ('<obs><direction to="B" val="1"/></obs>', "needs the attribute from"),
        ('<point id="D" x="1"/>', "both x and y"),
        ('<point id="D" fix="z"/>', "D is fixed in z, but has no z"),
        ('<point id="D" adj="x"/>', "adj='x' is not one of"),
        (VECTOR.format(""), "needs a <cov-mat>"),
        (VECTOR.format('<cov-mat dim="2" band="0">1 1</cov-mat>'), "its group has 3"),
        (VECTOR.format('<cov-mat dim="3" band="1">1 1 1</cov-mat>'), "need 5"),
        (VECTOR.format('<cov-mat dim="3" band="1">1 2 1 0 1</cov-mat>'), "positive definite"),
        ('<obs from="A"></point>', "not valid XML"),
        ("1.5", "stray text '1.5'"),
    ],
)
def test_a_fault_is_named_with_its_line(body, cause):
    with pytest.raises(DaqError, match=rf"net\.gkf, line 5: .*{cause}"):
        read(document(body))


def test_files_that_cannot_be_read_flat_or_safely_are_refused(monkeypatch):
    with pytest.raises(DaqError, match=r"line 2: .*ellipsoid"):
        read(document("", parameters='latitude="50"'))
    with pytest.raises(DaqError, match="entities are not read"):
        read(f'<!DOCTYPE gama-local [<!ENTITY name "A">]>{document("")}')
    with pytest.raises(DaqError, match="holds no usable observation"):
        read(document(""))
    monkeypatch.setattr(gama_tree, "MAX_BYTES", 100)
    with pytest.raises(DaqError, match="may hold at most"):
        read(document(CORRELATED))


@pytest.mark.parametrize(
    ("odd", "cause"),
    [
        ('<obs from="A"><distance to="A" val="1"/></obs>', "A to A is left out: it names one"),
        ('<obs from="A"><s-distance to="B" val="0"/></obs>', "A to B is left out: its length is"),
    ],
)
def test_one_odd_observation_is_left_out_with_its_line(odd, cause):
    network = read(document(f'{odd}<obs from="A"><distance to="B" val="9"/></obs>'))
    (warning,) = network.warnings
    assert "line 5" in warning
    assert cause in warning
    assert [row.value for row in network.survey.observations] == [9000]


def test_heights_on_a_vector_are_not_ignored_silently():
    vector = VECTOR.format('<cov-mat dim="3" band="0">1 1 1</cov-mat>')
    assert read(document(vector)).warnings == ()
    (warning,) = read(document(vector.replace("<vec ", '<vec from_dh="1.5" '))).warnings
    assert "from_dh and to_dh of a <vec> are not applied" in warning

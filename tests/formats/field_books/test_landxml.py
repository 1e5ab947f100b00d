import pytest

from daq.errors import DaqError
from daq.formats.contents import read_contents
from daq.formats.readers import read_control, read_pointings
from daq.formats.source import DEFAULT_OPTIONS
from tests.formats.hall_book import adjusted, assert_reads, assert_true_points, packed, sights
from tests.formats.samples import GON, text

SEEN = sights("ST1", "K1 K2")
IN_GON = '<Metric linearUnit="meter" angularUnit="grads"/>'


def document(survey, units=IN_GON):
    return (
        '<?xml version="1.0"?>\n<!-- not for gama-local -->\n'
        '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2">\n'
        f"<Units>{units}</Units>\n<Survey>\n{survey}</Survey></LandXML>\n"
    )


def setup(inside="", key="a", name="ST1", more='instrumentHeight="1.5"'):
    return f'<InstrumentSetup id="{key}" stationName="{name}" {more}>\n{inside}</InstrumentSetup>'


def shots(seen, more="", angle=str, mm_per_unit=1000, naming="name"):
    return "".join(
        f'<RawObservation horizAngle="{angle(s.hz_gon)}" zenithAngle="{angle(s.zenith_gon)}" '
        f'slopeDistance="{s.slope_mm / mm_per_unit}" {more}>'
        f'<TargetPoint {naming}="{s.target}"/></RawObservation>\n'
        for s in seen
    )


@pytest.mark.parametrize(
    ("units", "angle", "mm_per_unit"),
    [
        (IN_GON, str, 1000),
        ('<Metric linearUnit="millimeter"/>', lambda gon: gon * GON, 1),
        ('<Imperial linearUnit="foot" angularUnit="decimal degrees"/>', lambda g: g * 0.9, 304.8),
        ('<Imperial linearUnit="USSurveyFoot" angularUnit="decimal dd.mm.ss"/>', packed, 304.8006),
    ],
)
def test_each_unit_in_both_faces(units, angle, mm_per_unit):
    seen = [*SEEN, SEEN[0].other_face()]
    content = document(setup(shots(seen, 'targetHeight="2"', angle, mm_per_unit)), units)
    loaded = read_contents(text(content, "job.xml"), DEFAULT_OPTIONS)
    assert_reads(loaded.rows, seen)
    assert loaded.warnings == ()
    heights = loaded.rows[0].instrument_height_mm, loaded.rows[0].target_height_mm
    assert heights == pytest.approx((1.5 * mm_per_unit, 2 * mm_per_unit), rel=1e-7)


@pytest.mark.parametrize("written", ["45.3", "45.3000", "45.299999999999997", "4.53e1"])
def test_packed_degrees_however_the_number_is_written(written):
    units = '<Metric linearUnit="meter" directionUnit="decimal dd.mm.ss"/>'
    sight = f'<RawObservation azimuth="{written}"><TargetPoint name="A"/></RawObservation>'
    [row] = read_pointings(text(document(setup(sight), units))).rows
    assert row.hz_rad / GON * 0.9 == pytest.approx(45.5, abs=1e-9)


def test_a_survey_adjusts_by_its_references_without_what_was_withdrawn(daq, tmp_path):
    wrong = sights("ST2", "P1")
    first = shots(sights("ST1", "K1 K2 P1", 20), naming="pntRef")
    first += shots(wrong, 'status="deleted"') + shots(wrong, 'unused="true"')
    second = shots(sights("ST1", "K3 K4 P2", 75, ht=300), naming="desc")
    survey = setup(first) + setup(key="b") + '<TargetSetup id="t" targetHeight="0.3"/>'
    survey += f'<ObservationGroup id="g" setupID="b" targetSetupID="t">{second}</ObservationGroup>'
    survey += setup(shots(wrong), "c", more='instrumentHeight="0" status="deleted"')
    result = adjusted(daq, tmp_path, document(survey))
    assert_true_points(result)
    assert (list(result["stations"]), len(result["warnings"])) == (["ST1", "ST1/2"], 1)


def test_rounds_are_split_only_where_the_circle_was_turned():
    rounds = [shots(sights("ST1", "K1 K2", zero_gon)) for zero_gon in (0, 0.001, 100)]
    groups = "".join(f"<ObservationGroup>{each}</ObservationGroup>" for each in rounds)
    rows = read_pointings(text(document(setup(groups)))).rows
    assert [row.station for row in rows] == ["ST1"] * 4 + ["ST1/2"] * 2


def test_points_are_north_first():
    points = '<CgPoint name="A">20 10 3</CgPoint><CgPoint name="B">2 1</CgPoint>'
    source = text(document(f'<CgPoints>{points}<CgPoint pntRef="A"/></CgPoints>'))
    loaded = read_contents(source, DEFAULT_OPTIONS)
    assert [row.xyz_mm for row in loaded.rows] == [(10_000, 20_000, 3000), (1000, 2000, None)]
    assert read_control(source) == loaded


@pytest.mark.parametrize(
    ("odd", "remark"),
    [
        (shots(SEEN[1:], 'setupID="z"'), "'z' is not in the file"),
        (shots(SEEN[1:], angle=lambda _: "NaN"), "not a number"),
        (shots(SEEN[1:], naming="code"), "names no point"),
        (shots(SEEN[1:]).replace("/>", '/><OffsetVals offsetUpDown="0.1"/>'), "offset"),
        (shots(SEEN[1:]).replace("RawObs", "ReducedObs"), "export the raw"),
    ],
)
def test_an_odd_observation_is_left_out_by_its_line(odd, remark):
    loaded = read_pointings(text(document(setup(shots(SEEN[:1]) + odd))))
    assert [row.target for row in loaded.rows] == ["K1"]
    assert "line 8: skipped" in loaded.warnings[0]
    assert remark in loaded.warnings[0]


def test_targets_that_share_a_description_are_reported():
    content = document(setup(shots(SEEN, naming="desc").replace("K2", "K1")))
    assert "2 targets have no name" in read_pointings(text(content)).warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (document(setup(shots(SEEN)), ""), "no <Units>"),
        (document(setup(shots(SEEN)), '<Metric linearUnit="rod"/>'), "no linearUnit"),
        (document(setup(shots(SEEN)), '<Metric linearUnit="meter"/>'), "line 7: .* off the circle"),
        (document(setup(shots(SEEN)))[:-30], "not valid XML"),
        (document(setup() + setup()), "two set-ups have the id"),
        (document("<a>" * 99), "limit"),
        ('<!DOCTYPE LandXML [<!ENTITY a "b">]><LandXML>&a;</LandXML>', "entities"),
    ],
)
def test_refusals(content, cause):
    with pytest.raises(DaqError, match=cause):
        read_pointings(text(content))

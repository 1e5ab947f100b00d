import math

import numpy as np
import pytest
from lxml import etree

from daq.errors import DaqError
from daq.formats.points.reader import read_points
from daq.formats.rows import ControlPoint
from daq.formats.source import Source
from daq.formats.writers import write
from daq.results.inspection.qif import inspection_to_qif
from tests.formats.samples import text

QIF = {None: "http://qifstandards.org/xsd/qif3"}
SHAPES = ["line", "plane", "circle", "sphere", "cylinder", "cone"]


@pytest.fixture(scope="module")
def validated(shared_data):
    path = shared_data / "qif-schema" / "QIFApplications" / "QIFDocument.xsd"
    schema = etree.XMLSchema(etree.parse(path))

    def validate(data):
        root = etree.fromstring(data)
        schema.assertValid(root)
        return root

    return validate


@pytest.fixture(scope="module")
def sample(shared_data):
    return Source.from_path(shared_data / "cmm" / "QIF_PTS_SAMPLE.QIF")


def results(body, unit="mm", encoding="utf-8"):
    linear = f"<LinearUnit><UnitName>{unit}</UnitName></LinearUnit>" if unit else ""
    content = (
        f'<?xml version="1.0" encoding="{encoding}"?><QIFDocument><FileUnits>'
        f"<PrimaryUnits>{linear}</PrimaryUnits></FileUnits><Results>{body}</Results></QIFDocument>"
    )
    return text(content, "part.qif", encoding)


def point_set(points="1 2 3 4 5 6"):
    inside = f"<Points>{points}</Points><Compensated>true</Compensated>"
    return f'<MeasuredPointSet id="9" count="2">{inside}</MeasuredPointSet>'


@pytest.mark.parametrize("choice", ["CIRCLE1", "261", "262"])
def test_a_bore_has_the_vendors_diameter(sample, choice):
    cloud = read_points(sample, feature=choice)
    radii = np.linalg.norm(cloud.xyz[:, :2] - (-33.202287934878, -4.336695992982), axis=1)
    assert len(radii) == 219
    assert 2 * (radii + cloud.tip_radius).mean() == pytest.approx(12.095569950907, abs=1e-8)


def test_an_unknown_set_lists_the_others(sample):
    with pytest.raises(DaqError, match=r"'CIRCLE1' \(set 262\)"):
        read_points(sample, feature="bore")


def test_features_that_share_a_set_get_their_own_points():
    features = "".join(
        f'<X id="{n}"><PointList><SinglePointSetId index="{n}">9</SinglePointSetId></PointList></X>'
        for n in (1, 2)
    )
    source = results(f"<MeasuredFeatures>{features}</MeasuredFeatures>{point_set()}", "inch")
    assert read_points(source, feature="2").xyz[0] == pytest.approx([101.6, 127, 152.4])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (results(point_set("1 2 3")), "should hold 6 finite numbers"),
        (results(point_set("1 2 3 4 5 NaN")), "should hold 6 finite numbers"),
        (results(point_set("1 2 3 4 5 x")), "not a number"),
        (results(point_set(), unit=None), "states no length unit"),
        (results(""), "no measured points"),
        (results("<a>"), "not well-formed"),
        (results("<a>" * 100 + "</a>" * 100), "limit of 64 levels"),
        (text('<!DOCTYPE QIFDocument [<!ENTITY a "b">]><QIFDocument/>'), "not expanded"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(DaqError, match=message):
        read_points(source)


@pytest.mark.parametrize("encoding", ["utf-16", "gbk", "shift_jis"])
def test_the_declared_encoding_is_used(encoding):
    inside = "<FeatureName>中心</FeatureName><Location>1 2 3</Location>"
    point = f"<PointFeatureMeasurement>{inside}</PointFeatureMeasurement>"
    source = results(f"<MeasuredFeatures>{point}</MeasuredFeatures>", encoding=encoding)
    assert read_points(source).names == ("中心",)


def test_point_sets_survive_the_round_trip(sample, validated):
    mixed = text("feature,x,y,z,i,j,k,tip_radius\nA,1,2,3,0,0,-1,2\nA,4,5,6,1,0,0,0")
    for before in map(read_points, (sample, mixed)):
        validated(data := write(before, "qif", []))
        after = read_points(Source("out", data))
        assert after.features == before.features
        assert after.xyz == pytest.approx(before.xyz, abs=1e-12)
        assert np.array_equal(after.tip_radius, before.tip_radius)
        assert np.array_equal(after.approach, before.approach)


def test_named_coordinates_survive_the_round_trip(validated):
    validated(data := write([ControlPoint("<007&>", (1e-7, 2.5, -3e6))], "qif", []))
    cloud = read_points(Source("out", data))
    assert (cloud.names, cloud.xyz.tolist()) == (("<007&>",), [[1e-7, 2.5, -3e6]])


def check(kind, verdict="pass", **limits):
    blank = {"nominal": None, "lower": None, "upper": 0.1}
    return {"kind": kind, "verdict": verdict, "value": 2e-7, "sigma": 1e-8} | blank | limits


def test_every_shape_and_characteristic_is_valid(validated):
    fit = {"point": [1, 2, 3], "direction": [0, 0, 1]}
    features = {
        shape: {"shape": shape, "fit": dict(fit), "checks": [check("form"), check("position")]}
        for shape in SHAPES
    }
    features["cone"]["fit"] |= {"diameter": 20, "apex_angle": 100}
    features["cone"]["checks"] = [
        check("apex_angle", "undecided", nominal=100, lower=99, upper=101)
    ]
    features["later"] = {"shape": "cone", "fit": None, "checks": []}
    between = {"between": ["line", "plane"]}
    relations = [
        check("distance", None, upper=None) | between | {"name": "gap"},
        between | {"name": "tilt", "kind": "angle", "verdict": "waiting", "problem": "waiting"},
    ]
    warnings = []
    document = {"verdict": "waiting", "features": features, "relations": relations}
    root = validated(inspection_to_qif(document, warnings))
    assert float(root.findtext(".//FullAngle", namespaces=QIF)) == pytest.approx(math.pi / 2)
    statuses = [status.text for status in root.iterfind(".//CharacteristicStatusEnum", QIF)]
    assert statuses == ["PASS"] * 10 + ["INDETERMINATE", "BASIC_OR_TED"]
    assert warnings == ["left out tilt: waiting"]


def test_an_inspection_goes_from_command_to_qif(daq, sample, validated, tmp_path):
    (tmp_path / "plan.toml").write_text(
        'sigma = 0.001\n[[feature]]\nname = "CIRCLE1"\nshape = "circle"\nside = "inner"\n'
        "direction = [0, 0, 1]\nproject = true\ndiameter = 12\ndiameter_tolerance = 0.05\n"
    )
    saved = tmp_path / "inspection.json"
    saved.write_text(daq("inspect", tmp_path / "plan.toml", sample.name, "--json").stdout)
    root = validated(daq("convert", saved, "--to", "qif").stdout.encode())
    diameter = root.find(".//DiameterCharacteristicMeasurement", QIF)
    assert float(diameter.findtext("Value", namespaces=QIF)) == pytest.approx(12.09556995, abs=1e-7)
    assert diameter.findtext("Status/CharacteristicStatusEnum", namespaces=QIF) == "FAIL"

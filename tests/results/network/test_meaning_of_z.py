"""Which z a file holds, and at what temperature, on its way from one command to the next."""

import csv
import io

import pytest

from daq.formats.source import Source
from daq.job.inputs import read_input
from daq.job.state import JobState
from daq.results.export import export
from simulators import default_scene
from tests.results.notebook import Notebook

POINTINGS = """station,target,hz,zenith,distance
S1,A,0,100,100000
S1,B,100,100,200000
S1,C,250,99,150000
"""
SPHERE = ("--levelled", "--earth", "sphere")
WARM = ("--part-temperature", 25, "--part-expansion", 11.5)
GRID_TABLE = "name,x,y,z,z_is\nA,0,100000,0.78,height\n"


def rows_of(text):
    return {row["name"]: row for row in csv.DictReader(io.StringIO(text))}


@pytest.fixture
def pointings(tmp_path):
    (tmp_path / "pointings.csv").write_text(POINTINGS)
    return tmp_path / "pointings.csv"


@pytest.mark.parametrize(("own", "other"), [("grid", "cartesian"), ("cartesian", "grid")])
def test_coordinates_serve_only_their_own_system(daq, tmp_path, pointings, own, other):
    saved = {system: tmp_path / f"{system}.json" for system in (own, other)}
    for system, path in saved.items():
        path.write_text(daq("adjust", pointings, *SPHERE, "--coordinates", system, "--json").stdout)
    table = tmp_path / "table.csv"
    table.write_text(daq("convert", saved[own]).stdout)
    for points in (table, saved[own]):
        same = daq("adjust", pointings, *SPHERE, "--coordinates", own, "--control", points)
        assert same.status == 0
        assert "grid" not in same.stderr and "z_is" not in same.stderr
        mixed = daq("adjust", pointings, *SPHERE, "--coordinates", other, "--control", points)
        for refused in (mixed, daq("setout", saved[other], points)):
            assert refused.status == 2
            assert "give both in one system" in refused.stderr
    assert ("not Cartesian" in daq("transform", table, table).stderr) == (own == "grid")


def test_a_converted_result_says_which_z_each_point_has_and_its_temperature(
    daq, tmp_path, pointings
):
    (tmp_path / "dh.csv").write_text("from,to,dh\nB,BM,100\n")
    done = daq("adjust", pointings, *SPHERE, *WARM, "--levelling", tmp_path / "dh.csv", "--json")
    (tmp_path / "result.json").write_text(done.stdout)
    (tmp_path / "result.csv").write_text(text := daq("convert", tmp_path / "result.json").stdout)
    rows = rows_of(text)
    assert (rows["B"]["z_is"], rows["BM"]["z_is"]) == ("cartesian", "height")
    assert float(rows["B"]["at_celsius"]) == 20
    assert daq("convert", tmp_path / "result.csv").stderr == ""
    said = daq("convert", tmp_path / "result.json", "--to", "gsi").stderr
    assert "z is Cartesian" in said and "at 20 C" in said


def job_with(settings, *records):
    book = Notebook(default_scene())
    book.add({"kind": "settings", "settings": {"levelled": True, **settings}})
    for record in records:
        book.add(record.content())
    book.set_up("S1")
    book.point("S1", "P1", distance=True)
    return book


@pytest.mark.parametrize(("system", "warned"), [("grid", False), ("cartesian", True)])
def test_a_job_warns_of_ideal_points_in_the_other_system(system, warned):
    ideal = read_input("ideal", Source("ideal.csv", GRID_TABLE.encode()))
    book = job_with({"earth": "sphere", "coordinates": system}, ideal)
    assert ("grid" in " ".join(book.result("setout")["warnings"])) == warned


def test_a_warm_jobs_exports_say_whether_they_are_scaled():
    book = job_with({"part_temperature": 25.0, "part_expansion": 11.5})

    def exported(file_format, table):
        warnings = []
        data = export(JobState.of(book.entries), file_format, table, warnings)
        return data.decode(), " ".join(warnings)

    assert float(rows_of(exported("csv", "coordinates")[0])["P1"]["at_celsius"]) == 20
    assert "at 20 C" in exported("gsi", "coordinates")[1]
    assert "scaled to 20 C" in exported("gkf", None)[0]
    assert "not yet scaled" in exported("csv", "pointings")[1]

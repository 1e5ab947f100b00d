import csv
import io
import json

import pytest


def table(outcome):
    assert outcome.status == 0, outcome.stderr
    return list(csv.DictReader(io.StringIO(outcome.stdout)))


def positions(outcome):
    return {name: point["xyz"] for name, point in outcome.json["points"].items()}


def test_options_supply_what_the_file_does_not_say(daq, tmp_path):
    path = tmp_path / "field book.txt"
    path.write_bytes("Stn;Point;Hz;V;SD\r\nS1;Věž;90;45,9;2,5\r\n".encode("cp1250"))
    done = daq("convert", path, "--angle-unit", "deg", "--length-unit", "m", "--encoding", "cp1250")
    assert done.stdout == "station,target,hz,zenith,distance\nS1,Věž,100,51,2500\n"
    assert not done.stderr


def test_the_outputs_suffix_chooses_the_format(daq, tmp_path):
    (tmp_path / "a.csv").write_text("name,x,y,z\n007,1,2,3\n")
    assert daq("convert", tmp_path / "a.csv", "-o", tmp_path / "a.XLSX").status == 0
    assert (tmp_path / "a.XLSX").read_bytes().startswith(b"PK")
    assert daq("convert", tmp_path / "a.XLSX").stdout == "name,x,y,z\n007,1,2,3\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "a.csv"], "this is the file being read"),
        (["-o", "a.pdf"], "say which format"),
        (["--to", "dxf", "-o", "a.dxf"], "these are observations"),
        (["--control", "a.csv"], "go with --to gkf only"),
        (["--angle-unit", "turns"], "no unit of angle"),
    ],
)
def test_a_refusal_writes_nothing(daq, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    content = "station,target,hz,zenith\nS,P,1.0,100\n"
    (tmp_path / "a.csv").write_text(content)
    done = daq("convert", "a.csv", *options)
    assert (done.status, done.stdout, message in done.stderr) == (2, "", True)
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]


def test_a_result_as_powershell_saves_it(daq, tmp_path):
    mark = {"xyz": [1, 2, None], "sigma": [0.1, 0.2, None]}
    result = {"points": {"P": mark}, "stations": {"S": {"xyz": [4, 5, 6]}}}
    (tmp_path / "r.json").write_text(json.dumps(result), encoding="utf-16")
    expected = "name,x,y,z,sigma_x,sigma_y\nP,1,2,,0.1,0.2\nS,4,5,6,,\n"
    assert daq("convert", tmp_path / "r.json").stdout == expected
    (tmp_path / "r.json").write_text('{"points": {"P": {"xyz": "1"}}}')
    assert "not the output of `daq adjust" in daq("convert", tmp_path / "r.json").stderr


def test_an_idl_file(daq, tmp_path):
    (tmp_path / "A.IDL").write_text(f"{'Q 1':10}{1.5:15.5f}{-2:15.5f}{3:15.5f}\n")
    assert daq("convert", tmp_path / "A.IDL").stdout == "name,x,y,z\nQ 1,1.5,-2,3\n"


def test_a_survey_survives_the_round_trip_through_gama(daq, shared_data, tmp_path):
    pointings, bars = (shared_data / "k06" / name for name in ("pointings.csv", "distances.csv"))
    written = tmp_path / "k06.gkf"
    assert daq("convert", pointings, "--distances", bars, "-o", written).status == 0
    direct = positions(daq("adjust", pointings, "--distances", bars, "--levelled", "--json"))
    through_gama = positions(daq("adjust", written, "--json"))
    for name, xyz in direct.items():
        assert through_gama[name] == pytest.approx(xyz, abs=1e-5)
    assert table(daq("convert", written, "--table", "distances")) == table(daq("convert", bars))


def test_the_tables_of_a_gama_file_give_gamas_result(daq, shared_data, tmp_path):
    network = shared_data / "gama" / "baumann.gkf"
    daq("convert", network, "-o", tmp_path / "pointings.csv")
    daq("convert", network, "--table", "coordinates", "-o", tmp_path / "control.csv")
    options = "--control", tmp_path / "control.csv", "--levelled", "--json"
    stations = daq("adjust", tmp_path / "pointings.csv", *options).json["stations"]
    gama = json.loads(network.with_suffix(".expected.json").read_text())["points"]
    expected_mm = [1000 * metres for metres in gama["N"]["xyz_m"]]
    assert stations["N"]["xyz"] == pytest.approx(expected_mm, abs=1e-3)

import pytest

FILES = {
    "JobXML": '<?xml version="1.0"?>\n<!-- a job -->\n<JOBFile jobName="a"><FieldBook/></JOBFile>',
    "IDEX": 'HEADER\r\n\tVERSION 1.20\r\n\tSYSTEM "0"\r\nEND HEADER\r\n',
    "LGC": "% a hall\n*TITR\nQuadrupoles\n*OLOC\n*CALA\nK1 1.0 2.0 3.0\n*END\n",
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("command", ["convert {}", "adjust {}", "transform {} {}", "fit plane {}"])
def test_the_refusal_names_the_format_and_what_to_export(daq, tmp_path, command, name):
    path = tmp_path / "file.txt"
    path.write_text(FILES[name])
    done = daq(*(path if word == "{}" else word for word in command.split()))
    cause = done.stderr.partition("file.txt")[2]
    assert (done.status, name in cause, "export" in cause) == (2, True, True)

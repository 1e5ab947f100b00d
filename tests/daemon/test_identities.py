"""Whose readings and whose fiducials these are is never taken for granted."""

import pytest

from daq.errors import DaqError
from daq.formats.source import Source
from daq.job.inputs import read_input
from daq.journal.journal import Journal
from tests.daemon.in_process import ask, records_of, serving


def component(name, prefix="F"):
    corners = {"A": [0, 0, 0], "B": [500, 0, 0], "C": [0, 300, 0]}
    fiducials = "".join(
        f'[[fiducial]]\nname = "{prefix}{corner}"\nposition = {xyz}\n'
        for corner, xyz in corners.items()
    )
    return f'name = "{name}"\n[ideal]\nposition = [0, 0, 0]\n{fiducials}'


def configured(directory, *texts):
    paths = [directory / f"{number}.toml" for number, _ in enumerate(texts)]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return {"components": paths}


async def test_an_upload_with_another_components_fiducials_is_refused(tmp_path):
    async with serving(tmp_path) as client:
        for text in (component("Q1"), component("Q1"), component("Q3", "Q3.")):
            assert (await client.post("files/component", content=text)).status_code == 200
        refused = await client.post("files/component", content=component("Q2"))
        assert refused.status_code == 422
        assert "Q2 and Q1 both have the fiducial FA" in refused.json()["detail"]
        assert len(await records_of(client, "component")) == 3


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (component("Q2"), "1.toml: Q2 and Q1 both have the fiducial FA"),
        (component("Q1", "G"), "0.toml and 1.toml both describe a component named Q1"),
    ],
)
async def test_a_configuration_that_confuses_components_is_refused(tmp_path, second, cause):
    with pytest.raises(DaqError, match=cause):
        async with serving(tmp_path, job=configured(tmp_path, component("Q1"), second)):
            pass


async def test_a_job_that_already_has_such_a_pair_opens(tmp_path):
    job = configured(tmp_path, component("Q1"), component("Q2"))
    async with Journal(tmp_path / "job", "test") as journal:
        for path in job["components"]:
            content = read_input("component", Source.from_path(path))
            await journal.append(content.adding(file=path.name, configured=True).content())
    async with serving(tmp_path, job=job) as client:
        for each in (await ask(client, "GET", "components?wait=60"))["components"]:
            assert "both have the fiducial" in each["now"]["warnings"][0]


async def test_another_unit_under_the_same_name_begins_a_set_up(tmp_path, daq_simulator):
    async def shift(host):
        async with serving(tmp_path, {"T1": host}, {"T1": {"station": "S"}}) as client:
            pointing = await ask(client, "POST", "instruments/T1/measure", {"target": "P1"})
            [status] = (await ask(client, "GET", "instruments"))["instruments"]
            return pointing["station"], status["serial"], await records_of(client, "notice")

    one, other = daq_simulator("geocom", "S1"), daq_simulator("geocom", "S2")
    station, serial, notices = await shift(one)
    assert (station, notices) == ("S", [])
    assert await shift(one) == ("S", serial, [])
    station, other_serial, [notice] = await shift(other)
    assert station == "S-2"
    assert serial in notice["text"]
    assert other_serial in notice["text"]
    assert await shift(other) == ("S-2", other_serial, [notice])

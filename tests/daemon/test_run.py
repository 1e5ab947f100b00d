import json
import socket

import psutil
import pytest

from daq.daemon.config import Config
from daq.daemon.configured import configured_records, record_changes
from daq.job.settings import JobSettings
from daq.journal.journal import Journal
from daq.journal.store import JournalStore
from daq.results.network.job_folder import load_state
from tests.daemon.in_process import ask, records_of, serving, until

INSTRUMENT = '[[instrument]]\nname = "T1"\nprotocol = "geocom"\naddress = "/dev/none"\n'
WEB = '[web]\nlisten = "127.0.0.1:0"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (INSTRUMENT.replace("address", "adress"), "did you mean 'address'"),
        (INSTRUMENT.replace("geocom", "kern"), "unknown protocol 'kern'"),
        (INSTRUMENT * 2, "two instruments have the name 'T1'"),
        (INSTRUMENT + "timeout = -1", "timeout"),
        ('node = "../up"', "names a folder and a topic"),
        ('[web]\nlisten = "8765"', "HOST:PORT"),
        ('[job]\ncontrol = "gone.csv"', "gone.csv"),
        ("[job\n", "line 1"),
    ],
)
def test_a_bad_configuration_gets_one_message_and_makes_no_job(daq, tmp_path, text, cause):
    (tmp_path / "daq.toml").write_text(text)
    outcome = daq("run", tmp_path / "daq.toml")
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert cause in outcome.stderr
    assert not (tmp_path / "job").exists()


def test_a_taken_port_or_job_is_refused(daq, tmp_path):
    config = tmp_path / "daq.toml"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config.write_text(f'[web]\nlisten = "127.0.0.1:{taken.getsockname()[1]}"')
        assert "cannot listen" in daq("run", config).stderr
    config.write_text(WEB)
    with JournalStore(tmp_path / "job", "other"):
        outcome = daq("run", config)
    assert outcome.status == 2
    assert "another daemon" in outcome.stderr


def test_a_missing_port_is_reported_once_and_disturbs_nothing(daq_simulator, daq_daemon, daq):
    present, absent = daq_simulator("geocom", "S1"), daq_simulator("geocom", "S2")
    daemon = daq_daemon({"T1": present, "T2": absent})
    first = daemon.measure("T1", "P1")
    daemon.stop()
    absent.inject("unplug")

    daemon.start()
    refused = daemon.http.post("instruments/T2/measure", json={"target": "P1"})
    second = daemon.measure("T1", "P2")
    exported = daq("export", daemon.job_directory, "--format", "jsonl").stdout.splitlines()
    assert [json.loads(line) for line in exported] == daemon.get("records")["records"]
    assert [json.loads(line) for line in exported[-2:]] == [first, second]
    assert refused.status_code == 503
    assert absent.address in refused.json()["detail"]
    [message] = daemon.log.read_text().splitlines()
    assert message.startswith("daq: T2 is not connected")

    absent.clear("unplug")
    daemon.wait_until_connected()
    assert daemon.measure("T2", "P1")["station"] == "S2"


async def test_an_instrument_that_is_slow_to_answer_is_no_warning(tmp_path, daq_simulator, caplog):
    host = daq_simulator("geocom")
    host.inject("late", seconds=0.4)
    async with serving(tmp_path, {"T1": host}):
        await until(lambda: "T1 is connected" in caplog.text)
    assert "not connected" not in caplog.text


async def test_a_restart_resumes_set_up_list_undo_and_uploads(tmp_path, daq_simulator):
    (tmp_path / "control.csv").write_text("name,x,y,z\nP1,1,2,3\n")
    start = {"instruments": {"T1": daq_simulator("geocom")}}
    start["job"] = {"control": tmp_path / "control.csv"}
    async with serving(tmp_path, **start) as client:
        await ask(client, "POST", "instruments/T1/setup", {"station": "S9"})
        await ask(client, "PUT", "instruments/T1/agenda", {"names": ["P1", "P2", "P3"]})
        await ask(client, "POST", "instruments/T1/measure")
        await client.post("files/control", content="name,x,y,z\nP1,4,5,6\n")
        head = client.runtime.journal.head
    async with serving(tmp_path, **start) as client:
        assert client.runtime.journal.head == head
        assert (await ask(client, "POST", "instruments/T1/undo"))["target"] == "P1"
        record = await ask(client, "POST", "instruments/T1/measure")
        assert (record["station"], record["target"]) == ("S9", "P1")
    (tmp_path / "control.csv").write_text("name,x,y,z\nP1,7,8,9\n")
    async with serving(tmp_path, **start) as client:
        loaded = [record["points"][0]["xyz"] for record in await records_of(client, "control")]
    assert loaded == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


async def test_a_changed_setting_leaves_the_crews_other_settings_alone(tmp_path):
    async def start(**job):
        async with Journal(tmp_path, "cart") as journal:
            await record_changes(journal, configured_records(Config(job=job)))
        return load_state(tmp_path).settings()

    await start(tolerance=0.1, reject=True)
    with JournalStore(tmp_path, "cart") as store:
        crews = {"tolerance": 0.3, "levelled": True}
        store.append([{"kind": "settings", "settings": crews, "instruments": {}}])
    assert await start(tolerance=0.1, reject=True) == JobSettings(**crews)
    assert await start(tolerance=0.2, reject=True) == JobSettings(tolerance=0.2, levelled=True)
    assert await start(reject=True) == JobSettings(levelled=True)


@pytest.mark.parametrize("mishap", ["kill", "suspend"])
async def test_measuring_goes_on_when_processing_dies_or_hangs(tmp_path, daq_simulator, mishap):
    async with serving(tmp_path, {"T1": daq_simulator("geocom")}) as client:
        live = client.runtime.live
        await until(lambda: live.seq == client.runtime.journal.head)
        live.patience_s = 0.2
        getattr(psutil.Process(live.pid), mishap)()
        record = await ask(client, "POST", "instruments/T1/measure", {"target": "P1"})
        assert "measuring goes on" in await until(lambda: live.problem)
        live.patience_s = 60
        assert (await ask(client, "GET", "adjustment?wait=60"))["seq"] == record["seq"]
        await until(lambda: live.problem is None)

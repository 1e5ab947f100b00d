import asyncio
import json

import pytest

from daq.cli.demo.equipment import MAGNET_FILE
from tests.daemon.in_process import ask, records_of, serving, until


@pytest.fixture
def theodolite(daq_simulator):
    return daq_simulator("geocom")


async def test_refusals_have_a_status_and_a_cause_and_record_nothing(tmp_path, theodolite):
    async with serving(tmp_path, {"T1": theodolite}) as client:
        head = client.runtime.journal.head
        for path, body, status, cause in [
            ("instruments/T9/measure", {"target": "P1"}, 404, "this daemon has T1"),
            ("instruments/T1/measure", {}, 409, "no next target"),
            ("instruments/T1/measure", {"target": "S1"}, 409, "stands at S1"),
            ("instruments/T1/measure", {"target": " "}, 422, "target"),
            ("instruments/T1/measure", {"target": "P\r\n1"}, 422, "control characters"),
            ("instruments/T1/measure", {"target": "P1", "distance": "no"}, 422, "distance"),
            ("instruments/T1/measure", {"tagret": "P1"}, 422, "tagret"),
            ("instruments/T1/measure", {"target": "P1", "target_height": 1e300}, 422, "height"),
            ("instruments/T1/setup", {"station": "S1"}, 409, "new name"),
            ("instruments/T1/turn", {"hz": 1, "zenith": 100}, 403, "allow_motion"),
            ("instruments/T1/home", None, 409, "needs a cmm"),
            ("instruments/T1/undo", None, 409, "no reading"),
            ("records/exclude", {"records": [1]}, 404, "not a reading"),
            ("components/Q1/moved", None, 404, "no component"),
            ("files/control", "name,x,y,z", 422, "upload"),
        ]:
            response = await client.post(path, json=body)
            assert response.status_code == status, path
            assert cause in response.json()["detail"]
        assert client.runtime.journal.head == head


async def test_a_reading_that_cannot_be_stored_is_not_acknowledged(tmp_path, theodolite):
    async with serving(tmp_path, {"T1": theodolite}) as client:
        await ask(client, "PUT", "instruments/T1/agenda", {"names": ["P1", "P2"]})
        client.runtime.journal._store._connection.execute("PRAGMA query_only = ON")
        assert (await client.post("instruments/T1/measure")).status_code == 507
        status = await ask(client, "GET", "status")
        assert "cannot be written" in status["journal"]["problem"]
        assert status["instruments"][0]["next"] == "P1"


async def test_requests_at_once_walk_the_list_and_pages_miss_nothing(tmp_path, theodolite):
    names = [f"'; DROP TABLE records; -- {n}" for n in range(9)]
    async with serving(tmp_path, {"T1": theodolite}) as client:
        await client.post("files/targets?instrument=T1", content="name\nA\n007\n")
        assert (await ask(client, "GET", "instruments/T1/agenda"))["names"] == ["A", "007"]
        await ask(client, "PUT", "instruments/T1/agenda", {"names": names})
        await asyncio.gather(*(ask(client, "POST", "instruments/T1/measure") for _ in names))
        seen, page = [], {"more": True, "next": 0}
        while page["more"]:
            page = await ask(client, "GET", f"records?after={page['next']}&limit=4")
            seen += page["records"]
    assert [record["seq"] for record in seen] == list(range(1, len(seen) + 1))
    assert [record["target"] for record in seen if record["kind"] == "pointing"] == names


async def test_the_rec_key_lands_on_the_right_target(tmp_path, daq_simulator):
    host = daq_simulator("gsi")
    async with serving(tmp_path, {"T1": host}) as client:
        journal = client.runtime.journal

        async def press(point_id):
            head = journal.head
            host.press_rec(point_id)
            await until(lambda: journal.head > head)

        await press("TYPED")
        await ask(client, "PUT", "instruments/T1/agenda", {"names": ["P1", "P2", "P3"]})
        for point_id in ("41", "P3", "42"):
            await press(point_id)
        pointings = await records_of(client, "pointing")
    assert [each["target"] for each in pointings] == ["TYPED", "P1", "P3", "P2"]
    assert "although P2 was next" in pointings[2]["warnings"][-1]


async def test_jog_box_keys_and_scans_feed_the_selected_feature(tmp_path, daq_simulator):
    host = daq_simulator("ipp", tcp=0)
    async with serving(tmp_path, {"C1": host}, {"C1": {"allow_motion": True}}) as client:
        await ask(client, "POST", "instruments/C1/select", {"name": "bore", "shape": "circle"})
        await ask(client, "PUT", "instruments/C1/agenda", {"names": ["top", "bore"]})
        host.hit((50, 0, 30))
        host.hit((60, 0, 30))
        host.press_key("Del")
        host.press_key("Done")
        await until(lambda: client.runtime.instruments.status()[0]["next"] == "bore")
        arc = {"centre": [0, 0, 15], "start": [20, 0, 15], "axis": [0, 0, 1], "surface": 200}
        scanned = await ask(client, "POST", "instruments/C1/scan-circle", arc | {"step": 0.2})
        features = await ask(client, "GET", "features?wait=60")
    assert scanned["points"] == features["fits"]["bore"]["points"] >= 2000
    assert features["fits"]["bore"]["fit"]["diameter"] == pytest.approx(40, abs=3e-4)
    assert [(each["feature"], each["points"]) for each in features["unfitted"]] == [("top", 1)]


async def test_the_event_stream_resumes_after_the_last_id(tmp_path, theodolite):
    async with serving(tmp_path, {"T1": theodolite}) as client:
        first = await ask(client, "POST", "instruments/T1/measure", {"target": "P1"})
        headers = {"Last-Event-ID": str(first["seq"])}
        async with client.stream("GET", "events?after=0", headers=headers) as stream:
            second = await ask(client, "POST", "instruments/T1/measure", {"target": "P2"})
            events = []
            async for line in stream.aiter_lines():
                events += [json.loads(line[6:])] if line.startswith("data: ") else []
                if (
                    events
                    and events[-1].get("results", {}).get("summary", {}).get("seq") == second["seq"]
                ):
                    break
    assert [event for event in events if "kind" in event] == [second]
    assert events[-1]["network"]["missing"]


async def test_changes_made_at_once_all_count_and_files_can_be_taken_out(tmp_path, daq_simulator):
    hosts = {f"T{n}": daq_simulator("geocom", f"S{n}") for n in (1, 2)}
    async with serving(tmp_path, hosts) as client:
        bars = [{"from": "A", "to": f"B{n}", "length": 5} for n in range(4)]
        await asyncio.gather(*(ask(client, "POST", "distances", bar) for bar in bars))
        last = await ask(client, "POST", "distances/remove", {"from": "B0", "to": "A"})
        assert sorted(bar["to"] for bar in last["distances"]) == ["B1", "B2", "B3"]
        await ask(client, "DELETE", "files/distances")
        assert (await client.delete("files/distances")).status_code == 404
        assert len((await ask(client, "POST", "distances", bars[0]))["distances"]) == 1

        changes = [{"reject": True}, {"tolerance": 0.1}, {"levelled": True}]
        await asyncio.gather(*(ask(client, "PATCH", "settings", each) for each in changes))
        assert len((await records_of(client, "settings"))[-1]["settings"]) == 3

        setups = (client.post(f"instruments/{name}/setup", json={"station": "X"}) for name in hosts)
        assert sorted(each.status_code for each in await asyncio.gather(*setups)) == [200, 409]

        await client.post("files/component", content=MAGNET_FILE.read_bytes())
        assert "this job has Q1" in (await client.delete("files/component")).text
        await ask(client, "DELETE", "files/component?name=Q1")
        assert (await client.post("components/Q1/moved")).status_code == 404


async def test_undo_and_set_ups_hold_across_restarts_and_a_changed_station(tmp_path, theodolite):
    async with serving(tmp_path, {"T1": theodolite}) as client:
        await ask(client, "POST", "instruments/T1/setup", {"station": "S2"})
    caught_up = {"T1": {"station": "S2"}}
    async with serving(tmp_path, {"T1": theodolite}, caught_up) as client:
        await ask(client, "POST", "instruments/T1/setup", {"station": "S3"})
        for target in ("P1", "P2"):
            await ask(client, "POST", "instruments/T1/measure", {"target": target})
        undone = await ask(client, "POST", "instruments/T1/undo")
        await ask(client, "POST", "records/rename", {"records": [undone["seq"]], "name": "P9"})
        await ask(client, "POST", "records/include", {"records": [undone["seq"]]})
    async with serving(tmp_path, {"T1": theodolite}, caught_up) as client:
        assert client.runtime.instruments.status()[0]["station"] == "S3"
        for target in ("P9", "P1"):
            assert (await ask(client, "POST", "instruments/T1/undo"))["target"] == target


async def test_the_openapi_document_describes_a_pointing(tmp_path, theodolite):
    async with serving(tmp_path, {"T1": theodolite}) as client:
        record = await ask(client, "POST", "instruments/T1/measure", {"target": "P1"})
        document = (await client.get(client.base_url.join("/openapi.json"))).json()
    answer = document["paths"]["/api/v1/instruments/{name}/measure"]["post"]["responses"]["200"]
    assert "PointingRecord" in json.dumps(answer)
    required = set(document["components"]["schemas"]["PointingRecord"]["required"])
    assert {"seq", "station", "target", "hz", "zenith", "distance"} <= required <= record.keys()

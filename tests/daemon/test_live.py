import asyncio
from concurrent.futures import Future

import pytest

from daq.journal.journal import Journal
from daq.journal.store import JournalStore
from daq.results.live.catalogue import ADJUSTMENT
from daq.results.live.store import LiveResults
from simulators import default_scene
from tests.daemon.in_process import ask, serving, until
from tests.results.live.test_engine import CONTROL, FIDUCIALS, magnet
from tests.results.notebook import Notebook


@pytest.mark.parametrize("turns", range(3))
async def test_a_stop_that_comes_with_a_result_is_not_lost(tmp_path, turns):
    async def follow(live, reply):
        await live._received(reply)
        await asyncio.sleep(0.2)

    async with Journal(tmp_path, "cart") as journal:
        reply = Future()
        following = asyncio.create_task(follow(LiveResults(journal, 60), reply))
        await asyncio.sleep(0)
        reply.set_result(None)
        for _ in range(turns):
            await asyncio.sleep(0)
        following.cancel()
        await asyncio.wait([following])
    assert following.cancelled()


async def test_a_large_job_answers_at_once_and_explains_itself_to_whoever_waits(
    tmp_path, daq_simulator
):
    book = Notebook(default_scene())
    book.known("control", CONTROL)
    book.known("ideal", ["P2", "P5"])
    book.add(magnet(book.scene))
    for _ in range(7):  # Beyond the size that is diagnosed before anything is published.
        book.survey()
    with JournalStore(tmp_path / "job", "test") as store:
        store.append(book.contents[1:])
    host = daq_simulator("geocom")
    async with serving(tmp_path, {"T1": host}) as client:
        host.aim("P8")
        record = await ask(client, "POST", "instruments/T1/measure", {"target": "P5"})
        assert (await ask(client, "GET", "summary?wait=60"))["flagged"]
        now = (await ask(client, "GET", "screen/components?wait=60"))["components"][0]["now"]
        assert now["verdict"] == "undecided"

        [hint] = (await ask(client, "GET", "adjustment?wait=60"))["hints"]
        assert (hint["record"], hint["suggested"]) == (record["seq"], "P8")
        summary = await ask(client, "GET", "summary")
        assert (summary["hints"], summary["diagnosed"]) == ([hint["message"]], record["seq"])

        drawn = await ask(client, "GET", "map?wait=60")
        names = [mark[0] for mark in drawn["marks"]]
        assert [[names[end] for end in ray] for ray in drawn["suspect_rays"]] == [["S1", "P5"]]
        assert (drawn["suspects"][0][0], drawn["hints"]) == (record["seq"], [hint])
        sights = (await ask(client, "GET", "screen/sights?mark=P5&wait=60"))["sights"]
        assert [row[2] for row in sights] == ["P5"] * (7 * 4 + 1)
        setout = await ask(client, "GET", "screen/setout?point=P2")
        assert [each["target"] for each in setout["setout"]] == ["P2"]
        assert {row[0] for row in setout["listed"]} == {"P5", *FIDUCIALS}

        await ask(client, "POST", "records/rename", {"records": [record["seq"]], "name": "P8"})
        live = client.runtime.live
        await until(lambda: live.seq == client.runtime.journal.head)  # With nobody asking.
        assert live.newest(ADJUSTMENT).content()["hints"] == []

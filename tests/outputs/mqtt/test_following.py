import json
import shutil

import pytest

from daq.journal.records import JournalError, Link, seal
from daq.outputs.mqtt.peers import MAX_OTHERS
from daq.results.network.job_folder import load_state
from tests.daemon.in_process import until
from tests.outputs.mqtt.parties import follower, listening, node


async def test_a_late_or_restarted_follower_fetches_what_it_missed(broker, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.outputs.mqtt.follower.MAX_PENDING_BYTES", 20_000)
    async with node(tmp_path / "cart", broker.url) as cart:
        job = cart.journal.job
        for seq in (203, 404):
            await cart.note(200)
            await cart.note(text="longer than a page" * 20_000)
            await cart.settled()
            async with follower(tmp_path / "office", broker.url) as office:
                await office.holds(job, seq)
                assert await office.lines(job) == await cart.lines()
                assert office.status["problem"] is None


async def test_repeats_are_dropped_and_nothing_foreign_is_republished(broker, tmp_path):
    async with (
        listening(broker) as heard,
        follower(tmp_path / "office", broker.url) as office,
        follower(tmp_path / "home", broker.url, "home") as home,
        node(tmp_path / "cart", broker.url) as cart,
    ):
        job = cart.journal.job
        await office.holds(job, 2)
        for line in await cart.lines():
            await heard.client.publish(f"daq/v1/cart-1/records/{job}", line, qos=1)
        await cart.note()
        await office.holds(job, 3)
        await office.note()
        await heard.documents("daq/v1/office/records/#", 2)
        assert await office.lines(job) == await cart.lines()
        assert heard.on("daq/v1/office/records/#") == await office.lines()
        await until(lambda: "measures nothing" in str(home.status.get("not_followed")))
        assert "carts" not in cart.status


async def test_garbage_is_named_and_stops_nothing(broker, tmp_path):
    async with (
        listening(broker) as outsider,
        follower(tmp_path / "office", broker.url) as office,
        node(tmp_path / "cart", broker.url) as cart,
    ):
        job = cart.journal.job
        await office.holds(job, 2)
        altered, _ = seal("cart-1", job, Link(2, "0" * 64), {"kind": "notice"})
        garbage = [b"\xff\x00", b"[]", b"[" * 100_000, b'{"job":"#","seq":3}', altered]
        for payload in garbage:
            await outsider.client.publish(f"daq/v1/cart-1/records/{job}", payload, qos=1)
        await until(lambda: office.status["refused"] == len(garbage))
        assert f"cart-1/records/{job}': record 3 is" in office.status["problem"]
        for branch in ("status", f"resend/{job}"):
            await outsider.client.publish(f"daq/v1/cart-1/{branch}", b'{"follower":"#"}', qos=1)
        await cart.note()
        await office.holds(job, 3)
        assert await office.lines(job) == await cart.lines()


@pytest.mark.parametrize("rewritten", [2, 9], ids=["shorter", "longer"])
async def test_a_cart_put_back_to_an_older_copy_is_a_fork(broker, tmp_path, rewritten):
    async with node(tmp_path / "cart", broker.url) as cart:
        job = cart.journal.job
    shutil.copytree(tmp_path / "cart", tmp_path / "copy")
    async with follower(tmp_path / "office", broker.url) as office:
        async with node(tmp_path / "cart", broker.url) as cart:
            await cart.note(4, "first")
            await office.holds(job, 6)
            first = await cart.lines()
        async with node(tmp_path / "copy", broker.url) as copy:
            await copy.note(rewritten, "second")
            await office.problem(f"cart-1/{job} has forked")
        async with node(tmp_path / "other", broker.url, "cart-2") as other:
            await office.holds(other.journal.job, 2)
        assert await office.lines(job) == first


async def test_a_second_job_of_one_node_is_merged_only_when_named(broker, tmp_path):
    async with node(tmp_path / "a", broker.url) as first:
        async with follower(tmp_path / "office", broker.url) as office:
            await office.holds(first.journal.job, 2)
        async with node(tmp_path / "b", broker.url) as second:
            for cart in (first, second):
                await cart.problem("another daemon is named cart-1")
                await cart.settled()
            both = [f"cart-1/{cart.journal.job}" for cart in (first, second)]
            async with follower(tmp_path / "office", broker.url) as office:
                await office.problem(f"{both[1]} is another job than {both[0]}")
                assert await office.lines(second.journal.job) == []
            async with follower(tmp_path / "office", broker.url, follow=both) as office:
                await office.holds(second.journal.job, 2)
                assert office.status["problem"] is None
    assert "already connected" not in broker.log.read_text()


async def test_a_stale_status_does_not_take_the_place_of_the_present_job(broker, tmp_path):
    stale = {"state": "online", "job": "01d", "name": "old", "session": "5e", "measures": True}
    async with listening(broker) as outsider:
        payload = json.dumps(stale | {"seq": 9})
        await outsider.client.publish("daq/v1/cart-1/status", payload, qos=1, retain=True)
    async with follower(tmp_path / "office", broker.url) as office:
        [other] = await until(lambda: office.status.get("not_followed"))
        assert (other["job"], other["online"]) == ("01d", False)
        async with node(tmp_path / "new", broker.url) as cart:
            await office.holds(cart.journal.job, 2)
            await office.settled()
            assert office.status["problem"] is None


async def test_a_flood_of_strange_jobs_is_not_all_remembered(broker, tmp_path):
    async with listening(broker) as outsider, follower(tmp_path, broker.url) as office:
        await office.settled()
        for number in range(2 * MAX_OTHERS):
            line, _ = seal("x", f"{number:x}", Link(5, ""), {"kind": "notice"})
            await outsider.client.publish(f"daq/v1/x/records/{number:x}", line)
        await until(lambda: f"'{number:x}'" in str(office.status["not_followed"]))
        assert (len(office.status["not_followed"]), office.status["carts"]) == (MAX_OTHERS, [])


async def test_only_the_named_carts_and_jobs_are_followed(broker, tmp_path):
    named = ["cart-1", "cart-2/sector-7"]
    async with (
        node(tmp_path / "a", broker.url) as wanted,
        node(tmp_path / "sector-6", broker.url, "cart-2"),
        node(tmp_path / "c", broker.url, "cart-3"),
        follower(tmp_path / "office", broker.url, follow=named) as office,
    ):
        await office.holds(wanted.journal.job, 2)
        await until(lambda: [c["online"] for c in office.status["not_followed"]] == [True] * 2)
        assert office.status["problem"] == "cart-2/sector-7 has not been heard online yet"
        async with node(tmp_path / "sector-7", broker.url, "cart-2") as right:
            await office.holds(right.journal.job, 2)
        assert office.journal.head == 1 + 2 + 2


async def test_an_edit_waits_for_the_reading_that_it_names(broker, tmp_path):
    async with node(tmp_path / "b", broker.url, "cart-2") as absent:
        edit = {"kind": "exclude", "records": [2], "of_job": absent.journal.job, "reason": "x"}
    async with follower(tmp_path / "office", broker.url) as office:
        await office.settled()
        async with node(tmp_path / "a", broker.url) as cart:
            await cart.journal.append(edit)
            await office.problem(f"waits for record 2 of the job {absent.journal.job}")
            await office.holds(cart.journal.job, 2)
            assert [each["behind"] for each in office.status["carts"]] == [1]
            async with node(tmp_path / "b", broker.url, "cart-2"):
                await office.holds(cart.journal.job, 3)
    assert list(load_state(tmp_path / "office").excluded.values()) == ["x"]


async def test_records_that_could_not_be_stored_are_fetched_again(broker, tmp_path, monkeypatch):
    async def full(_):
        raise JournalError("the disk is full")

    async with follower(tmp_path / "office", broker.url) as office:
        with monkeypatch.context() as patch:
            patch.setattr(office.journal, "adopt", full)
            async with node(tmp_path / "cart", broker.url) as cart:
                await office.problem("the disk is full")
            await office.problem("cart-1 is offline, with 2 records that are not here yet")
        async with node(tmp_path / "cart", broker.url):
            await office.holds(cart.journal.job, 2)
        assert office.status["problem"] is None

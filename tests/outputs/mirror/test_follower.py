"""A cart dies with records that a follower has and its copy lacks."""

import json

import pytest

from daq.journal.store import JournalStore
from tests.daemon.in_process import ask, records_of, serving, until
from tests.outputs.mirror.cart import lines_of, mirrored
from tests.outputs.mqtt.broker import ABSENT, MOSQUITTO, Broker

OPENING = {"kind": "job", "name": "job", "format": 1, "software": "0"}
SETUP = {"kind": "setup", "instrument": "T1", "station": "S1", "configured": True}
POINTING = {"kind": "pointing", "instrument": "T1", "station": "S1", "hz": 1.0, "zenith": 99.0}


def pointings(*targets):
    return [POINTING | {"target": name, "distance": 2000.0, "warnings": []} for name in targets]


@pytest.fixture
async def office(job, share, copy, tmp_path):
    with JournalStore(job, "cart") as store:
        store.append([OPENING, SETUP, *pointings("copied")])
    async with mirrored(job, share) as cart:
        await cart.caught_up(copy)
    with JournalStore(job, "cart") as store:
        store.append(pointings(*["lost"] * 9))
    with JournalStore(tmp_path / "office" / "job", "office") as store:
        store.append([OPENING])
        store.adopt(lines_of(job).splitlines())
    return tmp_path / "office"


def test_the_cart_is_restored_whole_from_the_follower(daq, office, job, tmp_path):
    assert "cart (id " in daq("restore", office / "job", tmp_path / "new", "--cart", "x").stderr
    assert daq("restore", office / "job", tmp_path / "new", "--cart", "cart").status == 0
    assert lines_of(tmp_path / "new") == lines_of(job)
    with JournalStore(tmp_path / "new", "cart") as restored, JournalStore(job, "cart") as original:
        assert restored.job == original.job


@pytest.mark.skipif(MOSQUITTO is None, reason=ABSENT)
async def test_new_records_never_pass_for_the_lost_ones(daq, daq_simulator, office, copy, tmp_path):
    old = json.loads(daq("restore", copy, tmp_path / "same" / "job", "--json").stdout)["job"]
    new = daq("restore", copy, tmp_path / "anew" / "job", "--new-id", "--json").json["job"]
    instruments = {"T1": daq_simulator("geocom", "S1")}
    with Broker(tmp_path / "broker") as broker:
        mqtt = {"url": broker.url}
        both = mqtt | {"follow": [f"cart/{old}", f"cart/{new}"]}
        async with serving(office, node="office", mqtt=both) as follower:

            def status():
                return follower.runtime.status()["mqtt"]

            async with serving(tmp_path / "same", instruments, node="cart", mqtt=mqtt) as cart:
                await ask(cart, "POST", "instruments/T1/measure", {"target": "forked"})
                await until(lambda: "has forked" in str(status()["problem"]))
            async with serving(tmp_path / "anew", instruments, node="cart", mqtt=mqtt) as cart:
                body = {"target": "later", "distance": True}
                later = await ask(cart, "POST", "instruments/T1/measure", body)
                await until(lambda: later["seq"] in [c["seq"] for c in status()["carts"]])
            held = [record["target"] for record in await records_of(follower, "pointing")]
    assert held == ["copied", *["lost"] * 9, "later"]
    assert daq("verify", tmp_path / "anew" / "job").status == 0
    exported = daq("export", tmp_path / "anew" / "job", "--format", "csv").stdout.splitlines()
    assert {tuple(line.split(",")[:2]) for line in exported[1:]} == {
        (f"cart.{old[:4]}/S1", "copied"),
        (f"cart.{new[:4]}/S1", "later"),
    }

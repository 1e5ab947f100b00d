"""Real processes are killed, and the follower and the share still end with everything."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psutil
import pytest

from benchmarks.site import wait_for
from simulators.daemon import Daemon, configuration
from tests.daemon.in_process import until
from tests.outputs.mqtt.parties import listening

BACKLOG = 1020


def sight(cart, theodolite, targets):
    for target in targets:
        theodolite.aim(target)
        cart.measure("T1", target, distance=True)


def kill(daemon):
    config = str(daemon.log.with_name("config.toml"))
    [process] = [each for each in psutil.Process().children() if config in each.cmdline()]
    process.kill()


def exported(daq, daemon, form):
    return daq("export", daemon.job_directory, "--format", form).stdout.splitlines()


@pytest.fixture
def site(broker, tmp_path, daq_simulator, request):
    """Both carts call their station S1, though they stand 7.8 m apart."""
    east, west = daq_simulator("geocom", "S1", tcp=0), daq_simulator("geocom", "S3", tcp=0)
    equipment = {"cart-1": {"T1": east}, "cart-2": {"T1": west}, "office": {}}
    with ExitStack() as running:
        daemons = []
        for name, instruments in equipment.items():
            tables = {"node": name, "mqtt": {"url": broker.url}}
            if share := getattr(request, "param", None):
                (tmp_path / share).mkdir(exist_ok=True)
                tables["mirror"] = {"directory": tmp_path / share}
            config = configuration(instruments, {"T1": {"station": "S1"}}, tables)
            (tmp_path / name).mkdir()
            daemons.append(running.enter_context(closing(Daemon(tmp_path / name, config))))
        with ThreadPoolExecutor() as threads:
            list(threads.map(Daemon.start, daemons))
        for daemon in daemons:
            daemon.wait_until_connected()
        yield (*daemons, east, west)


async def test_a_follower_adjusts_what_two_carts_measured(broker, site, daq, daq_scene, tmp_path):
    first, second, office, east, west = site
    targets = list(daq_scene.targets)
    sight(first, east, targets[:6])
    async with listening(broker, "daq/v1/cart-2/status") as heard:
        [online, *_] = await heard.documents("#")
        sight(second, west, targets[:6])
        kill(second)
        await until(lambda: json.loads(heard.on("#")[-1])["state"] == "offline")
    assert json.loads(heard.on("#")[-1])["session"] == online["session"]

    broker.kill()
    restart = asyncio.get_running_loop().run_in_executor(None, second.start)
    sight(first, east, (targets * BACKLOG)[:BACKLOG])
    await restart
    second.wait_until_connected()
    sight(second, west, targets[6:])
    status = first.get("status")["mqtt"]
    assert not status["connected"] and status["behind"] >= BACKLOG

    broker.start()
    lines = [exported(daq, cart, "jsonl") for cart in (first, second)]
    total = len(lines[0]) + len(lines[1]) + 2  # With the follower's `job` and `settings`.
    await until(lambda: office.get("status")["seq"] == total)
    held = exported(daq, office, "jsonl")
    assert [[line for line in held if f'"cart-{n}"' in line] for n in (1, 2)] == lines

    (header, *ours), (_, *theirs) = (exported(daq, cart, "csv") for cart in (first, second))
    rows = [f"cart-1/{row}" for row in ours] + [f"cart-2/{row}" for row in theirs]
    (tmp_path / "joined.csv").write_text("\n".join([header, *rows]))
    expected = daq("adjust", tmp_path / "joined.csv", "--json").json
    combined = office.get("adjustment?wait=60")
    assert (combined["seq"], combined["dof"]) == (total, expected["dof"])
    assert combined["sigma0"] == pytest.approx(expected["sigma0"], rel=1e-5)
    for kind in ("points", "stations"):
        assert combined[kind].keys() == expected[kind].keys()
        for name, point in expected[kind].items():
            assert combined[kind][name]["xyz"] == pytest.approx(point["xyz"], abs=1e-5)
    true_mm = daq_scene.position_mm("S3")
    assert combined["stations"]["cart-2/S1"]["xyz"] == pytest.approx(true_mm, abs=0.5)
    assert [cart["behind"] for cart in office.get("status")["mqtt"]["carts"]] == [0, 0]
    assert not any("Traceback" in daemon.log.read_text() for daemon in (first, second, office))


@pytest.mark.parametrize("site", ["share"], indirect=True)
def test_each_reading_arrives_once_through_every_outage(broker, site, daq, tmp_path):
    first, second, office, east, west = site
    share, away = tmp_path / "share", tmp_path / "away"
    done = threading.Event()

    def keep_measuring(cart, theodolite):
        theodolite.aim("P1")
        hashes = []
        while not done.wait(0.05):
            hashes.append(cart.measure("T1", "P1", distance=True)["hash"])
        return hashes

    def wait_until_reported(part):
        wait_for(lambda: all(part in cart.get("health")["problems"] for cart in (first, second)))

    with ThreadPoolExecutor() as threads:
        crews = [threads.submit(keep_measuring, *each) for each in ((first, east), (second, west))]
        try:
            wait_for(lambda: len(office.get("status")["mqtt"]["carts"]) == 2)
            broker.kill()
            wait_until_reported("mqtt")
            share.rename(away)
            wait_until_reported("mirror")
            broker.start()
            office.kill()
            away.rename(share)
            office.start()
        finally:
            done.set()
    ours, theirs = (crew.result() for crew in crews)

    def has_settled():
        statuses = [daemon.get("status") for daemon in (first, second, office)]
        outputs = [status[part] for status in statuses for part in ("mqtt", "mirror")]
        followed = sum(cart["seq"] for cart in statuses[2]["mqtt"]["carts"])
        is_quiet = not any(output["behind"] or output["problem"] for output in outputs)
        return is_quiet and followed == statuses[0]["seq"] + statuses[1]["seq"]

    wait_for(has_settled)
    expected = {
        share / "cart-1" / "job": ours,
        share / "cart-2" / "job": theirs,
        share / "office" / "job": ours + theirs,
        office.job_directory: ours + theirs,
    }
    assert len(list(share.glob("*/*"))) == 3
    for folder, hashes in expected.items():
        records = map(json.loads, daq("export", folder, "--format", "jsonl").stdout.splitlines())
        held = [record["hash"] for record in records if record["kind"] == "pointing"]
        assert sorted(held) == sorted(hashes) != []

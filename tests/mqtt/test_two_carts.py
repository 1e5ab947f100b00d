"""Real processes: the broker and a cart are killed, and the follower still ends with everything."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psutil
import pytest

from simulators.daemon import Daemon, configuration
from tests.daemon.in_process import until
from tests.mqtt.parties import listening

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
def site(broker, tmp_path, daq_simulator):
    """Both carts call their station S1, though they stand 7.8 m apart."""
    east, west = daq_simulator("geocom", "S1", tcp=0), daq_simulator("geocom", "S3", tcp=0)
    equipment = {"cart-1": {"T1": east}, "cart-2": {"T1": west}, "office": {}}
    with ExitStack() as running:
        daemons = []
        for name, instruments in equipment.items():
            tables = {"node": name, "mqtt": {"url": broker.url}}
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

import math
from dataclasses import replace

import pytest

from simulators.scene import RAD_PER_GON
from simulators.theodolite import TheodoliteModel
from tests.acquisition.procedures.watching import MOVING, outcome, progress, prompted, start
from tests.daemon.in_process import ask, records_of, serving, until

ERRORS_GON = {"collimation": 0.004, "index": -0.003, "trunnion": 0.006}


def truth(scene, target, face=1):
    model = TheodoliteModel(scene, "S1")
    model.aim(target, face)
    return model.pointing()


def shows(scene, pointing):
    seen = truth(scene, pointing["target"], 1 + (pointing["zenith"] > 200))
    true_gon = seen.hz_rad / RAD_PER_GON, seen.zenith_rad / RAD_PER_GON
    return math.dist((pointing["hz"], pointing["zenith"]), true_gon) < 0.002


async def sight(client, host, targets, face=1, **body):
    for target in targets:
        host.aim(target, face)
        await ask(client, "POST", "instruments/T1/measure", {"target": target, **body})


async def test_rounds_find_the_axis_errors_which_then_steer_a_setout(
    tmp_path, daq_scene, daq_simulator, monkeypatch
):
    for name, gon in ERRORS_GON.items():
        setattr(daq_scene.stations["S1"], f"{name}_rad", gon * RAD_PER_GON)
    daq_scene.targets |= {"roof": (900.0, 900.0, 2500.0), "floor": (-900.0, 800.0, -1400.0)}
    daq_scene.stations["S1"].sigma_distance_mm = 0.01
    targets, host = ["P1", "P6", "P12", "roof", "floor"], daq_simulator("geocom")
    async with serving(tmp_path, {"T1": host}, {"T1": MOVING}) as client:
        await sight(client, host, targets, distance=True)
        assert (await ask(client, "GET", "calibrations?wait=60"))["axis_errors"] == []
        assert "not known" in (await client.post("instruments/T1/calibration")).text
        await start(client, "T1", "rounds", targets=targets, sets=2)
        ended = await outcome(client)
        assert (ended["state"], ended["done"], ended["warnings"]) == ("done", 20, [])
        taken = (await records_of(client, "pointing"))[5:]
        assert [each["target"] for each in taken] == 2 * (targets + targets[::-1])
        assert all(shows(daq_scene, each) for each in taken)

        applied = await ask(client, "POST", "instruments/T1/calibration")
        assert {name: applied[name] for name in ERRORS_GON} == pytest.approx(ERRORS_GON, abs=4e-4)
        await start(client, "T1", "rounds", targets=targets, hz_limit=0.002, zenith_limit=0.002)
        assert (await outcome(client))["warnings"] == []

        setout = "instruments/T1/procedures/setout"
        assert "no setout angles" in (await client.post(setout, json={"target": "P3"})).text
        x, y, z = daq_scene.targets["P3"]
        await client.post("files/ideal", content=f"name,x,y,z\nP3,{x},{y},{z}\n")
        await ask(client, "PATCH", "settings", {"datum": "station:S1"})
        for face in (1, 2):
            await start(client, "T1", "setout", target="P3", face=face)
            assert (await outcome(client))["state"] == "done"
            angles = await ask(client, "GET", "instruments/T1/angles")
            assert shows(daq_scene, angles | {"target": "P3"})
            assert (angles["zenith"] > 200) == (face == 2)
        await start(client, "T1", "rounds", targets=["P3"])
        assert (await outcome(client))["done"] == 2

        await ask(client, "DELETE", "instruments/T1/calibration")
        assert (await client.get("report")).status_code == 200
        [unit] = (await ask(client, "GET", "calibrations?wait=60"))["axis_errors"]
        assert (unit["pairs"], unit["applied"]) == (16, None)

        monkeypatch.setattr("daq.acquisition.procedures.current.PATIENCE_S", 0)
        monkeypatch.setattr(client.runtime.live, "_keep", lambda *_: None)
        await ask(client, "POST", "instruments/T1/setup", {"station": "S1b"})
        assert "behind the journal" in (await client.post(setout, json={"target": "P3"})).text


async def test_a_fine_aim_on_a_neighbour_or_on_nothing_records_no_pointing(
    tmp_path, daq_scene, daq_simulator
):
    x, y, z = daq_scene.targets["P1"]
    daq_scene.targets["twin"] = (x, y, z + 2)  # 0.06 gon away, so inside the usual window.
    host = daq_simulator("geocom")
    async with serving(tmp_path, {"T1": host}, {"T1": MOVING}) as client:
        await sight(client, host, ["P1", "twin", "P4", "P9"])
        host.aim("P4")
        del daq_scene.targets["P1"], daq_scene.targets["P9"]
        await start(client, "T1", "rounds", targets=["P1", "P4", "P9"], attempts=2)
        ended = await outcome(client)
        assert [each["target"] for each in await records_of(client, "pointing")][4:] == ["P4"] * 2
    assert (ended["state"], ended["done"], ended["total"]) == ("done", 2, 6)
    assert ended["warnings"][1] == "set 1: P1 has no pair, as the fine aim ended on twin"
    assert "P9 has no pair, as the fine aim found nothing" in ended["warnings"][3]


async def test_guided_rounds_exclude_what_disagrees_and_ask_again(
    tmp_path, daq_scene, daq_simulator
):
    host = daq_simulator("gsi")
    async with serving(tmp_path, {"T1": host}) as client:

        async def press(prompt, target, face):
            await prompted(client, prompt)
            head = client.runtime.journal.head
            host.aim(target, face)
            host.press_rec()
            await until(lambda: client.runtime.journal.head > head)

        await sight(client, host, ["P1", "P2", "P3"])
        await ask(client, "PUT", "instruments/T1/agenda", {"names": ["P1", "S1", "P2"]})
        await start(client, "T1", "rounds")
        for path, body in [("measure", {"target": "P2"}), ("setup", {"station": "S9"})]:
            assert (await client.post(f"instruments/T1/{path}", json=body)).status_code == 409
        await press("P1 in face I ", "P3", 1)
        await press("P1 in face I ", "P1", 1)
        await press("P2 in face I ", "P2", 1)
        daq_scene.move_targets(["P2"], (0.0, 0.0, 3.0))
        await press("P2 in face II", "P2", 2)
        await press("P2 in face I ", "P2", 1)
        await press("P2 in face II", "P2", 2)
        await prompted(client, "P1 in face II")
        assert progress(client)["done"] == 3
        host.aim("P1", 2)
        await ask(client, "POST", "instruments/T1/measure")
        assert (await outcome(client))["state"] == "done"
        seqs = [each["seq"] for each in await records_of(client, "pointing")][3:]
        wrong, moved = await records_of(client, "exclude")
    assert (wrong["records"], wrong["reason"]) == (seqs[:1], "the telescope was on P3")
    assert moved["records"] == seqs[2:4]
    assert "gon in zenith; the limit is 0.02" in moved["reason"]


async def test_the_repeatability_test_finds_the_noise_and_stays_out_of_the_network(
    tmp_path, daq_scene, daq_simulator
):
    daq_scene.stations["S1"].sigma_angle_rad = 0.002 * RAD_PER_GON
    targets, host = ["P1", "P4", "P6", "P9", "P12"], daq_simulator("geocom")
    async with serving(tmp_path, {"T1": host}, {"T1": MOVING}) as client:
        await sight(client, host, targets, distance=True)
        await start(client, "T1", "repeatability", targets=targets, series=2, sigma=0.0005)
        assert (await outcome(client))["done"] == 60
        [found] = (await ask(client, "GET", "calibrations?wait=60"))["repeatability"]
        adjustment = await ask(client, "GET", "adjustment?wait=60")
    assert len(adjustment["observations"]) == 15
    assert (found["hz"]["dof"], found["zenith"]["dof"]) == (16, 20)
    for angle in ("hz", "zenith"):
        assert found[angle]["sigma"] == pytest.approx(0.002 / math.sqrt(2), rel=0.45)
        assert found[angle]["meets"] is False


async def test_stopped_rounds_keep_the_place_in_the_list(tmp_path, daq_simulator):
    host = daq_simulator("gsi")
    async with serving(tmp_path, {"T1": host}) as client:
        await ask(client, "PUT", "instruments/T1/agenda", {"names": ["P1", "P2", "P3"]})
        await sight(client, host, ["P1"])
        await start(client, "T1", "rounds", targets=["P7", "P8"])
        assert (await ask(client, "POST", "instruments/T1/stop"))["next"] == "P2"
        await start(client, "T1", "rounds", targets=["P7", "P8"])
        await sight(client, host, ["P7"])
        stopped = await ask(client, "POST", "instruments/T1/stop")
        assert (stopped["next"], stopped["agenda"]) == (None, {"done": 1, "total": 3, "held": True})
    async with serving(tmp_path, {"T1": host}) as client:
        assert client.runtime.instruments.status()[0]["next"] is None
        assert (await ask(client, "POST", "instruments/T1/skip"))["next"] == "P2"


async def test_motors_without_a_fine_aim_turn_and_then_ask(tmp_path, daq_scene, daq_simulator):
    host = daq_simulator("geocom")
    async with serving(tmp_path, {"T1": host}, {"T1": MOVING}) as client:
        driver = client.runtime.instruments.session("T1").driver
        capabilities = driver.identity.capabilities - {"fine_aim"}
        driver.identity = replace(driver.identity, capabilities=capabilities)
        await sight(client, host, ["P1", "P4"])
        await start(client, "T1", "rounds", targets=["P1", "P4"])
        for done, (target, face) in enumerate((("P1", 1), ("P4", 1), ("P4", 2), ("P1", 2))):
            await prompted(client, f"{target} in face {'I' * face} ")
            turned = await ask(client, "GET", "instruments/T1/angles")
            assert shows(daq_scene, turned | {"target": target})
            assert (turned["zenith"] > 200) == (face == 2)
            assert len(await records_of(client, "pointing")) == 2 + done
            await sight(client, host, [target], face=face)
        assert (await outcome(client))["done"] == 4

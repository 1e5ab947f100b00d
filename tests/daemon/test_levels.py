"""Digital levels in a live job, from the wire to the adjusted heights."""

import asyncio

import pytest

from tests.daemon.in_process import ask, records_of, serving

AT = "instruments/L"


def heights(result):
    return {name: point["xyz"][2] for name, point in result["points"].items()}


async def read(client, host, *targets):
    for target in targets:
        host.aim(target)
        record = await ask(client, "POST", f"{AT}/measure", {"target": target})
    return record


async def press(client, host, *sights):
    """Each sight is a target, and the name that is typed for it."""
    count = len(await records_of(client, "staff")) + len(sights)
    for target, typed in sights:
        host.aim(target)
        host.press_rec(typed)
    async with asyncio.timeout(60):
        while len(records := await records_of(client, "staff")) < count:
            await asyncio.sleep(0.01)
    return records


async def test_readings_are_adjusted_corrected_and_exported(
    tmp_path, daq_scene, daq_simulator, daq
):
    daq_scene.noise = 0
    host = daq_simulator("dna", curvature=True)
    async with serving(tmp_path, {"L": host}, job={"sigma_level": 0.05}) as client:
        record = await read(client, host, "P1", "P3")
        assert (record["reading"], record["curvature_corrected"]) == (-300, True)
        host.simulator.station = "S2"
        await ask(client, "POST", f"{AT}/setup", {"station": "S2"})
        assert (await ask(client, "GET", "instruments"))["instruments"][0]["next"] == "P3"
        await read(client, host, "P3", "P5")
        await ask(client, "POST", f"{AT}/undo")
        host.aim("P2")
        slip = await ask(client, "POST", f"{AT}/measure", {"target": "P1"})
        [run] = (await ask(client, "GET", "levelling?wait=60"))["runs"]
        assert run["closure"]["misclosure"] == pytest.approx(450)
        rows = (await ask(client, "GET", "adjustment?wait=60"))["observations"]
        assert rows[-1]["record"] == slip["seq"]
        await ask(client, "POST", "records/rename", {"records": [slip["seq"]], "name": "P2"})
        await read(client, host, "P1")
        [run] = (await ask(client, "GET", "levelling?wait=60"))["runs"]
        assert (run["closure"]["misclosure"], run["closure"]["within"]) == (0, True)
        live = await ask(client, "GET", "adjustment?wait=60")
        assert (await ask(client, "GET", "summary?wait=60"))["points"] == 3
        assert "<td>P3</td>" in (await client.get("report")).text
        host.inject("tilt")
        refused = await client.post(f"{AT}/measure", json={"target": "P1"})
        assert refused.is_error and "tilt out of range" in refused.text
    expected = pytest.approx({"P1": 0, "P2": 450, "P3": 900})
    assert (heights(live), live["dof"], live["warnings"]) == (expected, 1, [])
    assert {row["sigma"] for row in live["observations"]} == {0.05}
    assert heights(daq("adjust", tmp_path / "job", "--json").json) == expected
    assert "83..18+0000000000090000" in daq("export", tmp_path / "job", "--format", "gsi").stdout
    (tmp_path / "staff.csv").write_text(daq("export", tmp_path / "job", "--format", "csv").stdout)
    again = daq("adjust", tmp_path / "staff.csv", "--json").json
    assert (heights(again), again["observations"][0]["sigma"]) == (expected, 0.05)


@pytest.mark.parametrize("protocol", ["dna", "dini"])
async def test_set_ups_follow_the_levels_line_program_across_a_restart(
    tmp_path, daq_scene, daq_simulator, protocol
):
    daq_scene.noise = 0
    host = daq_simulator(protocol, method="BFFB")
    start, first, second = ("P1", "P1"), ("P2", "TP"), ("P3", "TP")
    async with serving(tmp_path, {"L": host}) as client:
        await press(client, host, start, first, first, start, first, second)
    async with serving(tmp_path, {"L": host}, {"L": {"station": "S1"}}) as client:
        records = await press(client, host, second, first, second, start, start, second)
        result = await ask(client, "GET", "adjustment?wait=60")
        [run] = (await ask(client, "GET", "levelling?wait=60"))["runs"]
    assert [each["station"] for each in records] == 4 * ["S1"] + 4 * ["S1-2"] + 4 * ["S1-3"]
    assert heights(result) == pytest.approx({"P1": 0, "TP of S1": 450, "TP of S1-2": 900})
    assert (run["closure"]["point"], run["closure"]["misclosure"]) == ("P1", 0)


async def test_levelling_joins_the_jobs_network(tmp_path, daq_scene, daq_simulator, daq):
    (tmp_path / "dh.csv").write_text("from,to,dh,sigma\nBM,P1,-100,0.01\n")
    hosts = {"T": daq_simulator("geocom", "S1"), "L": daq_simulator("dna", "S2")}
    job = {"levelled": True, "levelling": tmp_path / "dh.csv"}
    async with serving(tmp_path, hosts, job=job) as client:
        await read(client, hosts["L"], "P1", "P2", "P6")
        for target in ("P1", "P2", "P3", "P4"):
            hosts["T"].aim(target)
            await ask(client, "POST", "instruments/T/measure", {"target": target, "distance": True})
            live = await ask(client, "GET", "adjustment?wait=60")
        assert live["points"]["P6"]["xyz"] == [None, None, pytest.approx(300, abs=0.2)]
        assert live["points"]["BM"]["xyz"] == [None, None, pytest.approx(-500, abs=0.2)]
        assert (live["dof"], list(live["stations"])) == (1, ["S1"])
        assert heights(daq("adjust", tmp_path / "job", "--json").json) == pytest.approx(
            heights(live)
        )
        for route in ("map", "network", "advice", "overview", "screen/sights?mark=P1"):
            assert not (await ask(client, "GET", route)).get("problem")
        for name in ("xlsx", "gkf", "dxf"):
            output = tmp_path / f"job.{name}"
            assert daq("export", tmp_path / "job", "--format", name, "--output", output).status == 0
        table = daq("convert", tmp_path / "job.xlsx", "--table", "height-differences").stdout
        assert table.splitlines() == ["from,to,dh,sigma", "BM,P1,-100,0.01"]
        await ask(client, "DELETE", "files/levelling")
        assert "BM" not in (await ask(client, "GET", "adjustment?wait=60"))["points"]

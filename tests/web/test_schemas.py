"""Every JSON route has a real schema, and a live job's answers keep to it, key for key."""

import math
from contextlib import asynccontextmanager

import pytest

from daq.results.live.catalogue import RESULTS
from simulators.geometry import Pose, Z
from simulators.parts import Ball, Cylinder, Face, Part
from tests.daemon.in_process import ask, serving, until
from tests.outputs.mqtt.broker import ABSENT, MOSQUITTO, Broker
from tests.outputs.mqtt.parties import node
from tests.web.schemas import JSON, Contract

NOT_JSON = {"/api/v1/events", "/api/v1/export", "/api/v1/report", "/metrics"}
CONTROL, FIDUCIALS = ("P1", "P4", "P9", "P11"), ("P2", "P3", "P6", "P7")
BALLS = {"B1": (-200, -200, 30), "B2": (200, -200, 30), "B3": (200, 200, 30), "B4": (-200, 200, 30)}
PLAN = """
probe_radius = 1.5
sigma = 0.001
safe_z = 120.0
frame = {primary = "top", secondary = ["bore", "ball"], origin = "bore"}
distance = [{name = "span", between = ["bore", "ball"], nominal = 69.5, tolerance = 0.1}]
[[feature]]
name = "top"
shape = "plane"
point = [0, 0, 30]
direction = [0, 0, 1]
probe_at = [[50, 0, 30], [-40, 40, 30], [-40, -40, 30], [0, 45, 30]]
[[feature]]
name = "bore"
shape = "circle"
side = "inner"
point = [0, 0, 15]
direction = [0, 0, 1]
diameter = 40
diameter_tolerance = 0.05
form_tolerance = 0.05
[[feature]]
name = "ball"
shape = "sphere"
side = "outer"
point = [60, 0, 50]
diameter = 25
"""


@asynccontextmanager
async def checked(directory, *instruments, **tables):
    """A client whose every good JSON answer is held to the contract."""
    async with serving(directory, *instruments, **tables) as client:
        contract = Contract((await client.get(client.base_url.join("/openapi.json"))).json())

        async def check(response):
            await response.aread()
            assert response.status_code == 200, f"{response.request.url}: {response.text}"
            if response.headers["content-type"] == JSON:
                request = response.request
                contract.check(request.method, request.url.path, 200, response.json())

        client.event_hooks["response"].append(check)
        yield client, contract
    assert not contract.faults, "\n".join(dict.fromkeys(contract.faults))


async def everything(client):
    found = {name: await ask(client, "GET", f"{name}?wait=60") for name in RESULTS}
    screens = ("sights?mark=P5", "setout", "setout?point=P5", "components")
    others = ("status", "health", "instruments")
    for name in (*others, *(f"screen/{screen}" for screen in screens)):
        found[name] = await ask(client, "GET", name)
    return found


async def post(client, path, body=None):
    return await ask(client, "POST", path, body)


async def procedure_reaches(client, instrument, *, paused=False):
    def progress():
        return client.runtime.instruments.session(instrument).status()["procedure"]

    await until(lambda: progress()["paused"] or progress()["state"] != "running")
    assert progress()["paused"] if paused else progress()["state"] == "done", progress()


async def sight(client, hosts, targets, **body):
    for instrument, host in hosts.items():
        for target in targets:
            host.aim(target)
            await post(client, f"instruments/{instrument}/measure", {"target": target, **body})


def table_of(scene, names):
    rows = (",".join(map(str, (name, *scene.targets[name]))) for name in names)
    return "\n".join(["name,x,y,z", *rows])


def magnet(scene):
    fiducials = (
        f'{{name = "{n}", position = {list(scene.targets[n])}, sigma = 0.01}}' for n in FIDUCIALS
    )
    return f"""
        name = "Q1"
        ideal = {{position = [0, 0, 0]}}
        tolerance = {{across = 0.2}}
        fiducial = [{", ".join(fiducials)}]
        adjuster = [{{name = "jack", position = [0, 0, 0], direction = [0, 0, 1], per_turn = 1.5}}]
    """


async def watch_the_magnet(client, hosts):
    for host in hosts.values():
        host.aim("P2")
    watching = {"fiducial": "P2", "instruments": list(hosts)}
    value = await post(client, "components/Q1/watch", watching)
    for _ in range(30):
        if not value["point"]:
            value = await post(client, "components/Q1/watch", watching | {"after": value["sample"]})
    assert value["point"] and value["adjusters"], (value["problem"], value["withheld"])
    await post(client, "components/Q1/remeasure", {"instruments": ["T1"]})
    await procedure_reaches(client, "T1")


async def survey(client, scene, hosts):
    await client.post("files/control", content=table_of(scene, CONTROL))
    await client.post("files/ideal", content=table_of(scene, ["P5", "P8"]))
    await client.post("files/component", content=magnet(scene))
    await client.post("files/targets?instrument=T1", content="name\nP1\nP2\n")
    length_mm = math.dist(scene.targets["P1"], scene.targets["P5"])
    await post(client, "distances", {"from": "P1", "to": "P5", "length": length_mm})
    await post(client, "weather", {"temperature": 21.5, "pressure": 965, "humidity": 40})
    await ask(client, "PATCH", "settings", {"tolerance": 0.5, "relative": [["P1", "P5"]]})
    await everything(client)
    await sight(client, hosts, scene.targets, distance=True)
    await watch_the_magnet(client, hosts)
    hosts["T2"].aim("P8")
    slip = await post(client, "instruments/T2/measure", {"target": "P5"})
    found = await everything(client)
    assert found["summary"]["flagged"] and found["adjustment"]["hints"]
    for edit, more in [("exclude", {}), ("include", {}), ("rename", {"name": "P8"})]:
        await post(client, f"records/{edit}", {"records": [slip["seq"]], **more})
    scene.move_targets(FIDUCIALS, (0.0, 0.5, 0.0))
    await post(client, "components/Q1/moved")
    await sight(client, hosts, FIDUCIALS, distance=True)
    await post(client, "targets/P12/moved")
    [component] = (await everything(client))["components"]["components"]
    assert component["as_found"]["offsets"] != component["now"]["offsets"]
    assert component["now"]["adjusters"]


async def work_the_theodolite(client):
    at = "instruments/T1"
    await post(client, f"{at}/undo")
    await ask(client, "PUT", f"{at}/agenda", {"names": ["P1", "P4", "P9"]})
    await ask(client, "GET", f"{at}/agenda")
    await post(client, f"{at}/skip")
    for name, options in [
        ("rounds", {"targets": ["P1", "P4", "P9"]}),
        ("repeatability", {"targets": ["P1", "P4"], "sets": 2, "sigma": 0.0005}),
        ("setout", {"target": "P5"}),
    ]:
        await post(client, f"{at}/procedures/{name}", options)
        await procedure_reaches(client, "T1")
    await post(client, f"{at}/calibration")
    angles = await ask(client, "GET", f"{at}/angles")
    await post(client, f"{at}/turn", {"hz": angles["hz"], "zenith": angles["zenith"]})
    await post(client, f"{at}/pointer", {"on": True})
    for command in ("fine-aim", "change-face", "stop"):
        await post(client, f"{at}/{command}")


async def work_the_tracker(client):
    at = "instruments/LT"
    await post(client, f"{at}/initialise")
    await post(client, f"{at}/reflector", {"name": "RRR 0.5in"})
    await post(client, f"{at}/air", {"temperature": 22, "pressure": 965, "humidity": 40})
    for question in ("reflectors", "air", "level-sensor"):
        await ask(client, "GET", f"{at}/{question}")
    seen = await post(client, f"{at}/measure", {"target": "P1"})
    await post(client, f"{at}/go-to", {key: seen[key] for key in ("hz", "zenith", "distance")})
    await post(client, f"{at}/track", {"count": 2, "interval": 0.01})


async def inspect(client, scene):
    at = "instruments/C1"
    features = {
        "top": Face((0.0, 0.0, 30.0), Z, diameter_mm=200.0),
        "bore": Cylinder((0.0, 0.0, 15.0), Z, diameter_mm=40.0, length_mm=30.0, bore=True),
        "ball": Ball((60.0, 0.0, 50.0), diameter_mm=25.0),
    }
    scene.parts = {"part": Part(features, Pose())}
    await client.post("files/plan", content=PLAN)
    await everything(client)
    for command in ("home", "clear-errors"):
        await post(client, f"{at}/{command}")
    [tool, *_] = (await ask(client, "GET", f"{at}/tools"))["tools"]
    await post(client, f"{at}/change-tool", {"tool": tool})
    await post(client, f"{at}/procedures/inspection", {})
    await procedure_reaches(client, "C1")
    await post(client, f"{at}/probe", {"xyz": [0, -45, 30], "normal": Z, "feature": "loose"})
    await post(client, f"{at}/select", {"name": "edge", "shape": "line"})
    line = {"start": [-60, -50, 30], "end": [60, -50, 30], "normal": Z, "step": 10}
    await post(client, f"{at}/scan-line", line)
    arc = {"centre": [0, 0, 15], "start": [20, 0, 15], "axis": Z, "step": 20, "surface": 200}
    await post(client, f"{at}/scan-circle", arc | {"feature": "bore"})
    found = (await everything(client))["features"]
    assert found["inspection"]["features"]["bore"]["checks"]
    assert found["inspection"]["relations"] and found["fits"] and found["unfitted"]
    await post(client, f"{at}/undo")
    await post(client, "features/clear", {"features": ["bore"]})
    await post(client, f"{at}/move", {"xyz": [0, 0, 120]})


async def measure_a_plate(client, scene):
    at = "instruments/C1"
    scene.parts = {"plate": Part({n: Ball(xyz, 22.0) for n, xyz in BALLS.items()}, Pose())}
    driving = {"balls": BALLS, "diameter": 22, "probe_radius": 1.5, "safe_z": 80}
    await post(client, f"{at}/procedures/plate", driving)
    await procedure_reaches(client, "C1", paused=True)
    await everything(client)
    scene.move_part("plate", turn_rad=(0.0, 0.0, math.pi / 2))
    await post(client, f"{at}/procedures/continue")
    await procedure_reaches(client, "C1")
    await post(client, f"{at}/correction")


async def take_things_back(client):
    await ask(client, "DELETE", "instruments/C1/correction")
    await ask(client, "DELETE", "instruments/T1/calibration")
    await ask(client, "DELETE", "files/ideal")
    await post(client, "distances/remove", {"from": "P1", "to": "P5"})
    await post(client, "instruments/T2/setup", {"station": "S9"})
    await post(client, "stop")


async def test_every_answer_of_a_rich_job_keeps_to_its_schema(tmp_path, daq_scene, daq_simulator):
    if MOSQUITTO is None:
        pytest.skip(ABSENT)
    daq_scene.machine.nominal_surfaces = False
    theodolites = {f"T{n}": daq_simulator("geocom", station=f"S{n}") for n in (1, 2)}
    hosts = theodolites | {"C1": daq_simulator("ipp", tcp=0)}
    hosts["LT"] = daq_simulator("emscon", station="S3", weather_monitor=False)
    moving = {name: {"allow_motion": True} for name in hosts}
    (tmp_path / "share").mkdir()
    with Broker(tmp_path / "broker") as broker:
        outputs = {
            "mirror": {"directory": tmp_path / "share"},
            "mqtt": {"url": broker.url, "follow": True},
        }
        async with (
            node(tmp_path / "cart", broker.url, "other-cart"),
            node(tmp_path / "office", broker.url, "office", measures=False, follow=False),
            checked(tmp_path, hosts, moving, **outputs) as (client, contract),
        ):
            mqtt = client.runtime.mqtt.status
            await until(lambda: mqtt().get("carts") and mqtt()["not_followed"])
            await until(lambda: mqtt()["carts"][0]["seq"] == 2)
            await survey(client, daq_scene, theodolites)
            await work_the_theodolite(client)
            await work_the_tracker(client)
            await inspect(client, daq_scene)
            await measure_a_plate(client, daq_scene)
            found = await everything(client)
            assert "mirror" in found["status"]
            for part in ("axis_errors", "repeatability", "plates"):
                assert [each["problem"] for each in found["calibrations"][part]] == [None]
            await take_things_back(client)
            assert not (await ask(client, "GET", "records?limit=10000"))["more"]
    uncalled = {route for route in contract.operations if route[1] not in NOT_JSON}
    assert uncalled - contract.called == set()


async def test_an_empty_job_keeps_to_the_schemas_and_none_of_them_is_vague(tmp_path):
    async with checked(tmp_path) as (client, contract):
        await everything(client)
        await ask(client, "GET", "records")
    without = {route[1] for route in contract.operations if contract.schema(route) is None}
    assert without == NOT_JSON
    seen = set()
    vague = [
        place
        for route in contract.operations
        if route[1] not in NOT_JSON
        for place in contract.vague_places(contract.schema(route), " ".join(route), seen)
    ]
    assert vague == []


@pytest.mark.parametrize(
    ("rows", "vague", "faulty"),
    [
        ({"type": "object", "properties": {"x": {"type": "number"}, "y": {"type": "null"}}}, 0, 0),
        ({"type": "object", "properties": {"x": {"type": "number"}}}, 0, 1),
        ({"type": "object", "properties": {"x": {"type": "number"}, "y": {}}}, 1, 0),
        ({"type": "object", "additionalProperties": True}, 1, 0),
    ],
)
def test_the_contract_notices_an_undeclared_key_and_an_open_row(rows, vague, faulty):
    schema = {"type": "array", "items": {"$ref": "#/components/schemas/Row"}}
    operation = {"responses": {"200": {"content": {JSON: {"schema": schema}}}}}
    paths = {"/rows": {"get": operation}}
    contract = Contract({"paths": paths, "components": {"schemas": {"Row": rows}}})
    contract.check("GET", "/rows", 200, [{"x": 1.0, "y": None}])
    assert len(list(contract.vague_places(schema, "rows", set()))) == vague
    assert len(contract.faults) == faulty

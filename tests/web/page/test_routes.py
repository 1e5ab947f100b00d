"""The routes that exist for the page's sake."""

import mimetypes

from daq.cli.demo.equipment import MAGNET_FILE
from daq.cli.demo.hall import FIDUCIALS
from tests.daemon.in_process import ask, serving


async def test_files_keep_their_types_whatever_the_system_says(tmp_path, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")  # As some Windows registries do.
    async with serving(tmp_path) as client:
        for path, media_type in (
            ("/", "text/html"),
            ("/page/core/dom.js", "text/javascript"),
            ("/page/styles/theme.css", "text/css"),
            ("/page/icon.svg", "image/svg+xml"),
        ):
            response = await client.get(client.base_url.join(path))
            assert response.headers["content-type"].startswith(media_type)
        outside = await client.get(client.base_url.join("/page/..%2Fguard.py"))
        assert outside.status_code == 404


async def test_scale_bars_are_added_replaced_and_removed(tmp_path):
    async def bars():
        listed = (await ask(client, "GET", "overview?wait=60"))["distances"]
        return [(bar["from"], bar["to"], bar["length"], bar["sigma"]) for bar in listed]

    async with serving(tmp_path) as client:
        await client.post("files/distances?name=bars.csv", content="from,to,length\nA,B,1000\n")
        await ask(client, "POST", "distances", {"from": "C", "to": "D", "length": 20})
        await ask(client, "POST", "distances", {"from": "D", "to": "C", "length": 2e3, "sigma": 1})
        assert await bars() == [("A", "B", 1000, None), ("D", "C", 2000, 1)]
        await ask(client, "POST", "distances/remove", {"from": "B", "to": "A"})
        for path, body, status in (
            ("distances/remove", {"from": "B", "to": "A"}, 404),
            ("distances", {"from": "A", "to": "A", "length": 5}, 422),
            ("distances", {"from": "A", "to": "B", "length": 0}, 422),
        ):
            assert (await client.post(path, json=body)).status_code == status
        assert await bars() == [("D", "C", 2000, 1)]
        packed = await client.get("overview?gzip=true")
        assert packed.headers["content-encoding"] == "gzip"
        assert packed.json() == await ask(client, "GET", "overview")


async def test_a_moved_fiducial_takes_its_component_along(tmp_path):
    async with serving(tmp_path, job={"components": [MAGNET_FILE]}) as client:
        alone = await ask(client, "POST", "targets/P%2F1/moved")
        assert (alone["name"], alone["targets"]) == ("P/1", ["P/1"])
        along = await ask(client, "POST", "targets/Q1.F2/moved")
        assert (along["name"], along["targets"]) == ("Q1", list(FIDUCIALS))
        assert (await client.post("targets/Q1/moved")).status_code == 409

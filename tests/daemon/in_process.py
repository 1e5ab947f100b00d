"""A daemon inside the test's own event loop, on a real port, with real simulators."""

import asyncio
from contextlib import asynccontextmanager

import httpx

from daq.daemon.config import Config
from daq.daemon.lifecycle import running
from simulators.daemon import configuration


@asynccontextmanager
async def serving(directory, instruments=None, settings=None, **tables):
    """Yield an HTTP client below /api/v1. Its `runtime` attribute is the daemon's."""
    tables["job"] = {"directory": directory / "job", **tables.get("job", {})}
    config = Config.model_validate(configuration(instruments or {}, settings or {}, tables))
    async with running(config) as daemon:
        url = f"{daemon.listener.url}/api/v1"
        async with httpx.AsyncClient(base_url=url, timeout=60, trust_env=False) as client:
            client.runtime = daemon.runtime
            await until(
                lambda: all(each["connected"] for each in daemon.runtime.instruments.status())
            )
            yield client


async def until(condition, timeout_s=60):
    async with asyncio.timeout(timeout_s):
        while not (found := condition()):
            await asyncio.sleep(0.01)
    return found


async def ask(client, method, path, body=None):
    response = await client.request(method, path, json=body)
    assert response.status_code == 200, response.text
    return response.json()


async def records_of(client, kind):
    page = await ask(client, "GET", "records?limit=10000")
    return [record for record in page["records"] if record["kind"] == kind]

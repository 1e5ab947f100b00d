"""Starting a procedure over HTTP and following it."""

from tests.daemon.in_process import ask, until

MOVING = {"allow_motion": True}


def progress(client):
    return client.runtime.instruments.status()[0]["procedure"]


async def start(client, instrument, kind, **body):
    status = await ask(client, "POST", f"instruments/{instrument}/procedures/{kind}", body)
    return status["procedure"]


async def outcome(client):
    await until(lambda: progress(client)["state"] != "running")
    return progress(client)


async def prompted(client, text):
    await until(lambda: text in (progress(client)["prompt"] or "") or _over(client))
    assert text in (progress(client)["prompt"] or ""), progress(client)


def _over(client):
    return progress(client)["state"] != "running"

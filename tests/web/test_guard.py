import asyncio

import httpx
import pytest

from daq.daemon.config import WebConfig
from daq.daemon.listener import find_token
from daq.errors import DaqError
from tests.daemon.in_process import ask, serving

TOKEN = "a-token-for-tests"


async def test_foreign_hosts_origins_and_large_bodies_are_refused(tmp_path):
    async def endless():
        for _ in range(40):
            yield b" " * 2**16

    async with serving(tmp_path, web={"hosts": ["cart.example"]}) as client:
        own = str(client.base_url.copy_with(path="")).rstrip("/")
        for headers, status in [
            ({"Host": "elsewhere.example"}, 403),
            ({"Host": "localhost.elsewhere.example"}, 403),
            ({"Host": "["}, 403),
            ({"Origin": "http://elsewhere.example"}, 403),
            ({"Origin": "http://127.0.0.1:1"}, 403),
            ({"Origin": "null"}, 403),
            ({"Origin": own}, 200),
            ({"Host": "localhost"}, 200),
            ({"Host": "Cart.example:80"}, 200),
        ]:
            assert (await client.get("status", headers=headers)).status_code == status, headers
        for content in (b" " * 2**21, endless()):
            assert (await client.post("records/exclude", content=content)).status_code == 413
        assert "/api/v1/adjustment" in (await client.get(f"{own}/openapi.json")).json()["paths"]


async def test_a_token_is_needed_once_one_is_set(tmp_path, monkeypatch):
    monkeypatch.setenv("DAQ_TOKEN", TOKEN)
    async with serving(tmp_path) as client:
        assert (await client.get("status")).status_code == 401
        assert (await client.get("status?token=wr%C3%B6ng")).status_code == 401
        bearer = httpx.Headers({"Authorization": f"Bearer {TOKEN}"})
        assert (await client.get("status", headers=bearer)).status_code == 200
        assert (await client.get(f"status?token={TOKEN}")).status_code == 200
        assert (await client.get("status")).status_code == 200  # The cookie has it now.
    assert TOKEN not in (tmp_path / "job" / "daq.log").read_text()


def test_any_address_but_loopback_gets_a_token_that_lasts(tmp_path):
    assert find_token(WebConfig(), tmp_path) is None
    everywhere = WebConfig(listen="0.0.0.0:8765")
    token = find_token(everywhere, tmp_path)
    assert len(token) >= 20
    assert find_token(everywhere, tmp_path) == token
    (tmp_path / "web-token").write_text("1234")
    with pytest.raises(DaqError, match="a token is"):
        find_token(everywhere, tmp_path)


async def test_uploads_that_break_off_or_hang_load_nothing_and_log_no_traceback(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr("daq.daemon.lifecycle._OPEN_REQUESTS_S", 0)
    upload = b"POST /api/v1/files/control HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n"
    async with serving(tmp_path) as client:
        address = client.base_url.host, client.base_url.port
        (_, broken), (answer, hanging) = [await asyncio.open_connection(*address) for _ in range(2)]
        for writer in (broken, hanging):
            writer.write(upload + b"name,x,y,z\nC1,0,0,1")
        head = (await ask(client, "GET", "status"))["seq"]
        broken.close()
        assert (await ask(client, "GET", "status"))["seq"] == head
    await answer.read()
    hanging.close()
    assert [record.message for record in caplog.records if record.exc_info] == []

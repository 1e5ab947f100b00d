from daq.outputs.mirror.service import Mirror
from tests.daemon.in_process import ask, serving, until


async def test_an_output_that_crashes_is_reported_until_it_runs_steadily(tmp_path, monkeypatch):
    async def crash(_):
        raise KeyError("oops")

    monkeypatch.setattr("daq.daemon.lifecycle._RESTART_PAUSE_S", 0.02)
    monkeypatch.setattr("daq.daemon.lifecycle._STEADY_S", 0.5)
    monkeypatch.setattr("daq.outputs.mirror.service.FLUSH_RESULTS_S", 0.0)
    working = Mirror._keep_copying
    monkeypatch.setattr(Mirror, "_keep_copying", crash)
    async with serving(tmp_path, mirror={"directory": tmp_path}) as client:
        await until(lambda: client.runtime.status()["mirror"]["problem"])
        assert "KeyError('oops')" in (await ask(client, "GET", "health"))["problems"]["mirror"]
        monkeypatch.setattr(Mirror, "_keep_copying", working)
        await until(lambda: client.runtime.status()["mirror"]["problem"] is None)

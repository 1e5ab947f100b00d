import pytest

from tests.outputs.mqtt.broker import ABSENT, MOSQUITTO, Broker


@pytest.fixture
def mosquitto():
    if MOSQUITTO is None:
        pytest.skip(ABSENT)


@pytest.fixture
def broker(mosquitto, tmp_path):
    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture(autouse=True)
def brisk(monkeypatch, caplog):
    """Shorten the waits, and let no fault hide in the log."""
    monkeypatch.setattr("daq.outputs.mqtt.retained.HEARTBEAT_S", 0.05)
    monkeypatch.setattr("daq.outputs.mqtt.follower._ASK_AGAIN_S", 0.2)
    monkeypatch.setattr("daq.outputs.mqtt.follower._TICK_S", 0.05)
    monkeypatch.setattr("daq.outputs.mqtt.service._LAST_RETRY_S", 0.1)
    monkeypatch.setattr("daq.outputs.mqtt.service._LISTENERS_RETURN_S", 0.05)
    for module in ("commands", "connection", "publisher"):
        monkeypatch.setattr(f"daq.outputs.mqtt.{module}.RETRY_S", 0.05)
    monkeypatch.setattr("daq.outputs.mqtt.refusals._SHOWN_S", 2.0)
    monkeypatch.setattr("daq.outputs.mqtt.service._STEADY_S", 1.0)
    monkeypatch.delenv("DAQ_MQTT_USERNAME", raising=False)
    monkeypatch.delenv("DAQ_MQTT_PASSWORD", raising=False)
    yield
    assert not [r.getMessage() for r in caplog.get_records("call") if r.exc_info]

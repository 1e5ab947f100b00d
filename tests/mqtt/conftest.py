import pytest

from tests.mqtt.broker import ABSENT, MOSQUITTO, Broker


@pytest.fixture
def mosquitto():
    if MOSQUITTO is None:
        pytest.skip(ABSENT)


@pytest.fixture
def broker(mosquitto, tmp_path):
    with Broker(tmp_path / "broker") as running:
        yield running

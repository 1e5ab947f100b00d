import logging
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest
import trustme

from daq.daemon.config import load_config
from daq.outputs.mqtt.config import Address
from tests.outputs.mqtt.broker import Broker
from tests.outputs.mqtt.parties import follower, node

SAMPLES = Path(__file__).parents[3] / "config"
PASSWORD = "s3cr/et@#:Xy"


@pytest.fixture
def guarded(mosquitto, tmp_path):
    """A broker with the sample settings and rules, but on loopback."""
    passwords = tmp_path / "daq.passwords"
    passwords.touch()
    for user in ("cart-1", "office"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, PASSWORD], check=True)
    sample = (SAMPLES / "mosquitto.conf").read_text().replace("listener 1883\n", "")
    sample = sample.replace("/etc/mosquitto/daq.passwords", str(passwords))
    with Broker(tmp_path, sample.replace("/etc/mosquitto", str(SAMPLES)).splitlines()) as broker:
        yield broker


async def test_the_sample_rules_let_a_follower_catch_up(guarded, tmp_path, monkeypatch):
    (tmp_path / "password").write_bytes(f"{PASSWORD}\r\n".encode())
    filed = {"username": "cart-1", "password_file": tmp_path / "password"}
    async with node(tmp_path / "cart", guarded.url, commands=True, **filed) as cart:
        await cart.settled()
        monkeypatch.setenv("DAQ_MQTT_USERNAME", "office")
        monkeypatch.setenv("DAQ_MQTT_PASSWORD", PASSWORD)
        name = load_config(SAMPLES / "follower.toml").node
        async with follower(tmp_path / "office", guarded.url, name) as office:
            await office.holds(cart.journal.job, 2)


@pytest.mark.parametrize("password", [PASSWORD, quote(PASSWORD, safe=""), "s3cr-wrong"])
async def test_a_password_in_the_url_is_written_nowhere(guarded, tmp_path, caplog, password):
    caplog.set_level(logging.DEBUG)
    url = guarded.url.replace("//", f"//cart-1:{password}@")
    async with node(tmp_path / "job", url) as cart:
        await (cart.problem("Not authorized") if "wrong" in password else cart.settled())
        shown = f"{cart.status} {vars(cart.service)}"
    files = b"".join(path.read_bytes() for path in (tmp_path / "job").iterdir())
    assert guarded.url in shown
    assert "s3cr" not in shown + caplog.text + files.decode("latin-1")


async def test_tls_checks_the_broker_and_shows_our_certificate(mosquitto, tmp_path):
    authority, pem = trustme.CA(), {n: tmp_path / n for n in ("ca", "broker", "cart", "stranger")}
    authority.cert_pem.write_to_path(pem["ca"])
    trustme.CA().cert_pem.write_to_path(pem["stranger"])
    for name, subject in (("broker", "127.0.0.1"), ("cart", "cart-1")):
        authority.issue_cert(subject).private_key_and_cert_chain_pem.write_to_path(pem[name])
    settings = [f"cafile {pem['ca']}", f"certfile {pem['broker']}", f"keyfile {pem['broker']}"]
    with Broker(tmp_path, [*settings, "require_certificate true", "allow_anonymous true"]) as tls:
        url, job = tls.url.replace("mqtt", "mqtts"), tmp_path / "job"
        trusting = {"ca_file": pem["ca"], "cert_file": pem["cart"]}
        async with node(job, url, **trusting) as cart:
            await cart.note(20, "x" * 100_000)
            await cart.settled()
            async with follower(tmp_path / "office", url, **trusting) as office:
                await office.holds(cart.journal.job, 22)
        async with node(job, url, **trusting | {"ca_file": pem["stranger"]}) as cart:
            await cart.problem("certificate verify failed")
        async with node(job, url.replace("127.0.0.1", "localhost"), **trusting) as cart:
            await cart.problem("not valid for 'localhost'")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('url = "http://me:s3cr@127.0.0.1"', "mqtt://HOST:PORT"),
        ('url = "mqtt://me:s3cr"', "mqtt://HOST:PORT"),
        ('url = "mqtt://127.0.0.1:99999"', "mqtt://HOST:PORT"),
        ("url = mqtt://me:s3cr@127.0.0.1", "quotation marks"),
        ('url = "mqtt://:s3cr@127.0.0.1:1"', "needs a user"),
        ('url = "mqtt://127.0.0.1:1"\npassword = "s3cr"', "did you mean 'password_file'"),
        ('url = "mqtt://127.0.0.1:1"\npassword_file = "daq.toml"  # s3cr', "on one line"),
        ('url = "mqtt://me:s3cr@127.0.0.1:1"\nca_file = "ca.pem"', "mqtts://"),
        ('url = "mqtts://127.0.0.1:1"\nca_file = "ca.pem"', "ca.pem: no PEM certificate"),
        ('url = "mqtts://127.0.0.1:1"\ncert_file = "daq.toml"', "with its unencrypted key"),
        ('url = "mqtt://127.0.0.1:1"\nfollow = ["#"]', "a list such as"),
    ],
)
def test_a_bad_table_is_refused_without_its_password(daq, tmp_path, table, cause):
    (tmp_path / "daq.toml").write_text(f'[web]\nlisten = "127.0.0.1:0"\n[mqtt]\n{table}\n')
    outcome = daq("run", tmp_path / "daq.toml")
    assert outcome.status == 2
    assert cause in outcome.stderr
    assert "s3cr" not in outcome.stderr


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://broker", "mqtt://broker:1883"),
        ("MQTTS://me@broker.example/", "mqtts://broker.example:8883"),
        ("mqtt://me:a@b@[::1]:1884", "mqtt://[::1]:1884"),
    ],
)
def test_an_address_has_its_default_port_and_shows_no_credentials(url, shown):
    assert str(Address.parse(url)) == shown

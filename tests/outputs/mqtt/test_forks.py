"""A cart's folder goes back to an older copy, while a follower has what came after."""

import shutil

import pytest

from daq.outputs.mirror.restoring import restore
from tests.daemon.in_process import until
from tests.outputs.mqtt.parties import follower, node

LATER = "the follower office holds later records of this very job, up to 6"


@pytest.fixture
async def job(broker, tmp_path):
    """`old` has 2 records of it, and `cart` and `office` have 6."""
    async with node(tmp_path / "cart", broker.url) as cart:
        pass
    shutil.copytree(tmp_path / "cart", tmp_path / "old" / "cart")
    async with (
        follower(tmp_path / "office", broker.url) as office,
        node(tmp_path / "cart", broker.url) as cart,
    ):
        await cart.note(4, "first")
        await office.holds(cart.journal.job, 6)
        assert cart.status["problem"] is office.status["problem"] is None
    return cart.journal.job


@pytest.mark.parametrize("further", [0, 2, 4, 9])
async def test_the_cart_is_told_however_much_it_has_recorded_since(broker, tmp_path, job, further):
    async with node(tmp_path / "old" / "cart", broker.url) as cart:
        if further:
            await cart.note(further, "second")
        await cart.settled()
        async with follower(tmp_path / "office", broker.url):
            assert "daq restore" in await cart.problem(LATER)


@pytest.fixture
async def forked(broker, tmp_path, job):
    async with (
        follower(tmp_path / "office", broker.url) as office,
        node(tmp_path / "old" / "cart", broker.url) as cart,
    ):
        await cart.note(2, "second")
        await cart.problem(LATER)
        await office.problem("has forked")
    broker.start()
    return job


async def test_the_follower_reports_until_the_cart_is_restored(broker, tmp_path, forked):
    async with follower(tmp_path / "office", broker.url) as office:
        await office.settled()
        assert f"cart-1/{forked} has forked" in office.status["problem"]
        restore(tmp_path / "office", tmp_path / "restored" / "cart", cart="cart-1")
        async with node(tmp_path / "restored" / "cart", broker.url) as cart:
            await until(lambda: office.status["problem"] is None)
            await cart.note()
            await office.holds(forked, 7)
            assert cart.status["problem"] is None
    async with follower(tmp_path / "office", broker.url) as office:
        await office.settled()
        assert office.status["problem"] is None


async def test_the_cart_reports_until_the_follower_starts_afresh(broker, tmp_path, forked):
    async with node(tmp_path / "old" / "cart", broker.url) as cart:
        await cart.settled()
        assert LATER in cart.status["problem"]
        async with follower(tmp_path / "new office", broker.url) as office:
            await office.holds(forked, 4)
            await until(lambda: cart.status["problem"] is None)
    async with node(tmp_path / "old" / "cart", broker.url) as cart:
        await cart.settled()
        assert cart.status["problem"] is None

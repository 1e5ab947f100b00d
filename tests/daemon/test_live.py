import asyncio
from concurrent.futures import Future

import pytest

from daq.journal.journal import Journal
from daq.results.live.store import LiveResults


@pytest.mark.parametrize("turns", range(3))
async def test_a_stop_that_comes_with_a_result_is_not_lost(tmp_path, turns):
    async def follow(live, reply):
        await live._received(reply)
        await asyncio.sleep(0.2)

    async with Journal(tmp_path, "cart") as journal:
        reply = Future()
        following = asyncio.create_task(follow(LiveResults(journal, 60), reply))
        await asyncio.sleep(0)
        reply.set_result(None)
        for _ in range(turns):
            await asyncio.sleep(0)
        following.cancel()
        await asyncio.wait([following])
    assert following.cancelled()

"""Live results to act upon. One that lags may describe a tripod or a target that has moved."""

import asyncio

from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.jsontext import Document

PATIENCE_S = 15.0


async def current_result(runtime: Runtime, name: str) -> Document:
    """A result that includes every record made before the call."""
    head = runtime.journal.head
    result = await runtime.live.result(name, PATIENCE_S)
    if result is None or result.seq < head:
        cause = runtime.live.problem or "try again in a moment"
        raise NotNow(f"the {name} result is behind the journal: {cause}")
    document = await asyncio.to_thread(result.document)
    if problem := document.get("problem"):
        raise NotNow(f"there is no {name} result: {problem}")
    return document

"""Live results to act upon. One that lags may describe a tripod or a target that has moved."""

import asyncio

from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.results.live.catalogue import Content, ResultKind
from daq.results.live.store import has_failed

PATIENCE_S = 15.0


async def current_result(runtime: Runtime, kind: ResultKind[Content]) -> Content:
    """A result that includes every record made before the call."""
    head = runtime.journal.head
    result = await runtime.live.result(kind, PATIENCE_S)
    if result is None or result.seq < head:
        cause = runtime.live.problem or "try again in a moment"
        raise NotNow(f"the {kind.name} result is behind the journal: {cause}")
    content = await asyncio.to_thread(result.content)
    if has_failed(content) or content.get("problem"):
        raise NotNow(f"there is no {kind.name} result: {content['problem']}")
    return content

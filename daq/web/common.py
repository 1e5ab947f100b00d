"""What the routes share: the runtime, the instrument in the path, and the JSON response."""

from typing import Annotated

from fastapi import Depends, Request, Response
from pydantic import Field

from daq.acquisition.runtime import Runtime
from daq.acquisition.session import InstrumentSession
from daq.acquisition.sessions.cmm import CmmSession
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.job.records import MAX_SEQ
from daq.jsontext import to_json

API = "/api/v1"
INSTRUMENT = API + "/instruments/{name:path}"

Position = Annotated[int, Field(ge=1, le=MAX_SEQ)]  # Of a record, as results name it.


class Json(Response):
    """A document, or bytes that are JSON already."""

    media_type = "application/json"

    def render(self, content: object) -> bytes:
        return content if isinstance(content, bytes) else to_json(content)


# Dependencies are coroutines so that they run on the event loop, not in a thread.
async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Running = Annotated[Runtime, Depends(_runtime)]


async def _any_instrument(name: str, runtime: Running) -> InstrumentSession:
    return runtime.instruments.session(name)


async def _theodolite(name: str, runtime: Running) -> TheodoliteSession:
    return runtime.instruments.session_of_kind(name, TheodoliteSession)


async def _cmm(name: str, runtime: Running) -> CmmSession:
    return runtime.instruments.session_of_kind(name, CmmSession)


AnInstrument = Annotated[InstrumentSession, Depends(_any_instrument)]
ATheodolite = Annotated[TheodoliteSession, Depends(_theodolite)]
ACmm = Annotated[CmmSession, Depends(_cmm)]

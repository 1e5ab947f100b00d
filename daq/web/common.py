"""What the routes share: the runtime, the base of request bodies, and the JSON response."""

from typing import Annotated, Any

from fastapi import Depends, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from daq.acquisition.cmm_post import CmmPost
from daq.acquisition.post import Post
from daq.acquisition.theodolite_post import TheodolitePost
from daq.jsontext import to_json
from daq.runtime import Runtime

API = "/api/v1"
INSTRUMENT = API + "/instruments/{name:path}"

# Far wider than any survey, yet a slip beyond them would overflow the adjustment.
Length = Annotated[float, Field(ge=-1e9, le=1e9)]
LengthSigma = Annotated[float, Field(ge=1e-6, le=1e9)]
AngleSigma = Annotated[float, Field(ge=1e-7, le=400)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Json(Response):
    """A document, or bytes that are JSON already."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return content if isinstance(content, bytes) else to_json(content)


# Dependencies are coroutines so that they run on the event loop, not in a thread.
async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Running = Annotated[Runtime, Depends(_runtime)]


async def _any_post(name: str, runtime: Running) -> Post:
    return runtime.crew.post(name)


async def _theodolite(name: str, runtime: Running) -> TheodolitePost:
    return runtime.crew.post_of_kind(name, TheodolitePost)


async def _cmm(name: str, runtime: Running) -> CmmPost:
    return runtime.crew.post_of_kind(name, CmmPost)


AnyPost = Annotated[Post, Depends(_any_post)]
ATheodolite = Annotated[TheodolitePost, Depends(_theodolite)]
ACmm = Annotated[CmmPost, Depends(_cmm)]

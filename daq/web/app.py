"""The web application: its routes, its guard, and how refusals become statuses."""

import importlib
import pkgutil
from collections.abc import Iterable

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from daq import __version__
from daq.acquisition.refusals import NotFound, NotNow
from daq.acquisition.runtime import Runtime
from daq.acquisition.watch.window import WatchWindows
from daq.drivers import interfaces as instrument
from daq.errors import DaqError
from daq.journal.records import JournalError
from daq.web import routes
from daq.web.guard import Guard
from processing import Refusal

_STATUSES: dict[type[Exception], int] = {  # The first that fits.
    NotFound: 404,
    NotNow: 409,
    JournalError: 507,
    instrument.MotionNotAllowed: 403,
    instrument.NotSupported: 409,
    instrument.Stopped: 409,
    instrument.NotConnected: 503,
    instrument.NoReply: 504,
    instrument.InstrumentError: 502,
    ClientDisconnect: 400,
    Exception: 422,
}


def create_app(runtime: Runtime, *, token: str | None, hosts: Iterable[str]) -> ASGIApp:
    app = FastAPI(
        title="Alignment DAQ",
        version=__version__,
        description="Lengths are mm and angles gon. An error's cause is under `detail`.",
        docs_url=None,  # These two pages load their scripts from the internet.
        redoc_url=None,
    )
    app.state.runtime = runtime
    app.state.watch_windows = WatchWindows(runtime)
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    app.add_exception_handler(DaqError, _refused)
    app.add_exception_handler(Refusal, _refused)
    app.add_exception_handler(ClientDisconnect, _refused)
    app.add_exception_handler(RequestValidationError, _malformed)
    return Guard(app, token=token, hosts=hosts)


async def _refused(_: Request, error: Exception) -> JSONResponse:
    status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
    return JSONResponse({"detail": str(error)}, status)


async def _malformed(_: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    causes = [
        f"{'.'.join(map(str, each['loc'][1:] or each['loc']))}: {each['msg']}"
        for each in error.errors()[:5]
    ]
    if error.errors()[0]["type"] == "json_invalid":
        causes = [f"the body is not valid JSON, at character {error.errors()[0]['loc'][-1]}"]
    elif isinstance(error.body, bytes):
        causes = ["send the body as JSON, with Content-Type: application/json"]
    return JSONResponse({"detail": "; ".join(causes).encode(errors="replace").decode()}, 422)

"""Starting a daemon's parts in order, keeping them alive, and stopping them with nothing lost."""

import asyncio
import contextlib
import gc
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import uvicorn

from daq.acquisition.instruments import Instruments
from daq.acquisition.runtime import Runtime
from daq.acquisition.session import InstrumentSession
from daq.daemon.config import Config
from daq.daemon.configured import configured_records, record_changes
from daq.daemon.listener import Listener, bind, find_token
from daq.daemon.logs import log_to_file
from daq.daemon.services import attach_services
from daq.daemon.signals import on_stop_signals
from daq.journal.journal import Journal
from daq.results.live.store import LiveResults
from daq.web.app import create_app

log = logging.getLogger(__name__)
T = TypeVar("T")

_FIRST_CONTACT_S = 2.0
_LINK_POLL_S = 0.1
_RESTART_PAUSE_S = 1.0
_STEADY_S = 10.0  # A part that has run this long since its restart is well again.
_OPEN_REQUESTS_S = 3


@dataclass(frozen=True, slots=True)
class Daemon:
    runtime: Runtime
    listener: Listener


@contextlib.asynccontextmanager
async def running(config: Config) -> AsyncIterator[Daemon]:
    """Serve until the block ends. Sources stop first, so the outputs can take the last records."""
    configured = configured_records(config)
    async with contextlib.AsyncExitStack() as stack:
        socket = stack.enter_context(bind(config.web))
        journal = await stack.enter_async_context(Journal(config.job.directory, config.node))
        stack.enter_context(log_to_file(journal.directory))
        listener = Listener(socket, find_token(config.web, journal.directory))
        await record_changes(journal, configured)
        instruments = Instruments(config.instrument, journal)
        await instruments.resume()
        runtime = Runtime(journal, instruments, LiveResults(journal, config.job.processing_timeout))
        attach_services(config, runtime)
        await stack.enter_async_context(_kept_alive({"processing": runtime.live.run}, runtime))
        services = {name: service.run for name, service in runtime.services.items()}
        await stack.enter_async_context(_kept_alive(services, runtime))
        await stack.enter_async_context(_acquiring(runtime))
        await stack.enter_async_context(_serving(runtime, listener, config))
        log.info("serving %s at %s from record %d", journal.directory, listener.url, journal.head)
        yield Daemon(runtime, listener)
        log.info("stopping at record %d", journal.head)


def run_until_signal(main: Callable[[asyncio.Event], Coroutine[Any, Any, T]]) -> T:
    """Run `main`, whose argument is set by Ctrl-C or SIGTERM."""

    async def with_handlers() -> T:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        with on_stop_signals(lambda: loop.call_soon_threadsafe(stop.set)):
            return await main(stop)

    gc.freeze()  # A full collection of all that is imported would stall a reading for 30 ms.
    # MQTT needs the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(with_handlers())


@contextlib.asynccontextmanager
async def _kept_alive(
    jobs: Mapping[str, Callable[[], Awaitable[None]]], runtime: Runtime
) -> AsyncIterator[None]:
    tasks = [
        asyncio.create_task(_restarting(name, job, runtime.crashes), name=name)
        for name, job in jobs.items()
    ]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _restarting(
    name: str, job: Callable[[], Awaitable[None]], crashes: dict[str, str]
) -> None:
    task, loop = asyncio.current_task(), asyncio.get_running_loop()
    while task and not task.cancelling():
        recovery = loop.call_later(_STEADY_S, crashes.pop, name, None)
        try:
            await job()
        except Exception as error:
            log.exception("%s failed and is being restarted", name)
            crashes[name] = f"{name} failed and is being restarted ({error!r:.200}); see daq.log"
        finally:
            recovery.cancel()
        if not task.cancelling():
            await asyncio.sleep(_RESTART_PAUSE_S)


@contextlib.asynccontextmanager
async def _acquiring(runtime: Runtime) -> AsyncIterator[None]:
    sessions = list(runtime.instruments)
    jobs = {f"instrument {session.name}": session.run for session in sessions}
    untried = {session.name: session.driver.problem for session in sessions}
    link_log = {"link log": lambda: _log_links(sessions, untried)}
    async with _kept_alive(jobs, runtime), _kept_alive(link_log, runtime):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_CONTACT_S):  # So that "ready" means ready to measure.
                while not all(session.driver.connected for session in sessions):
                    await asyncio.sleep(0.01)
        yield


async def _log_links(sessions: list[InstrumentSession], untried: Mapping[str, str | None]) -> None:
    """Say once why an instrument is away, but nothing while its first try is under way."""
    said: dict[str, str | None] = {}
    while True:
        await asyncio.sleep(_LINK_POLL_S)
        for session in sessions:
            problem = None if session.driver.connected else session.driver.problem
            if problem in (untried[session.name], said.get(session.name, "")):
                continue
            if problem:
                log.warning("%s is not connected: %s", session.name, problem)
            else:
                level = logging.WARNING if session.name in said else logging.INFO
                log.log(level, "%s is connected", session.name)
            said[session.name] = problem


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # The daemon decides the order in which things stop.


@contextlib.asynccontextmanager
async def _serving(runtime: Runtime, listener: Listener, config: Config) -> AsyncIterator[None]:
    app = create_app(runtime, token=listener.token, hosts=config.web.hosts)
    settings = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,  # It would hold the token.
        proxy_headers=False,
        timeout_keep_alive=120,
        timeout_graceful_shutdown=_OPEN_REQUESTS_S,
    )
    server = _Server(settings)
    serving = asyncio.create_task(server.serve([listener.socket]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.005)
    try:
        yield
    finally:
        runtime.stopping = server.should_exit = True
        await runtime.instruments.halt_moving()
        await serving

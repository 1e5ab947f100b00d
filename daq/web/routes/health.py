"""For monitoring: whether the daemon can record, and its figures for Prometheus."""

from collections.abc import Iterator, Mapping

from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from daq.acquisition.daemon_status import DaemonStatus, Health, cursors_of, problems_of
from daq.web.common import API, Json, Running
from daq.web.schemas import DocumentedRoute

router = APIRouter(tags=["service"], route_class=DocumentedRoute)

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


@router.get(API + "/health", response_model=Health, responses={503: {"model": Health}})
@router.get("/health", include_in_schema=False)
async def health(runtime: Running) -> Json:
    """503 while readings cannot be recorded. Lesser troubles are listed under a 200."""
    status = runtime.status()
    parts = problems_of(status)
    parts |= {
        f"instrument {each['name']}": each["problem"] or "not connected"
        for each in status["instruments"]
        if not each["connected"]
    }
    problems = runtime.crashes | {name: problem for name, problem in parts.items() if problem}
    found = Health(status="ok", node=status["node"], seq=status["seq"], problems=problems)
    if problems:
        found["status"] = "failing" if "journal" in problems else "degraded"
    return Json(found, 503 if found["status"] == "failing" else 200)


@router.get("/metrics", response_class=Response)
async def metrics(runtime: Running) -> Response:
    """In the Prometheus text format."""
    registry = CollectorRegistry()
    registry.register(_Figures(runtime.status()))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=_TEXT_FORMAT)


class _Figures(Collector):
    def __init__(self, status: DaemonStatus) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        behind = {name: cursor["behind"] for name, cursor in cursors_of(status).items()}
        troubled = {name: bool(problem) for name, problem in problems_of(status).items()}
        connected = {each["name"]: each["connected"] for each in status["instruments"]}
        yield _identity(status)
        yield CounterMetricFamily("daq_records", "Records in the journal.", status["seq"])
        yield _gauges("daq_behind_records", "Records that a part has yet to take.", "part", behind)
        yield _gauges("daq_problem", "1 while a part reports a problem.", "part", troubled)
        yield _gauges("daq_instrument_connected", "1 while linked.", "instrument", connected)
        network = dict(status["network"] or {})
        for key, meaning in _NETWORK_FIGURES.items():
            if isinstance(value := network.get(key), int | float):
                yield GaugeMetricFamily(f"daq_network_{key}", meaning, value)


_NETWORK_FIGURES = {
    "sigma0": "The adjustment's standard deviation of unit weight.",
    "points": "Adjusted points.",
    "flagged": "Observations flagged as suspect.",
}


def _identity(status: DaemonStatus) -> Metric:
    family = GaugeMetricFamily("daq_info", "Always 1.", labels=["node", "job", "software"])
    family.add_metric([status["node"], status["job"], status["software"]], 1)
    return family


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, int]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family

"""The results that the report and the copy's files are made from."""

from typing import NotRequired

import orjson

from daq.results.live.types import Stamped

SOURCES = ("adjustment", "summary", "components", "setout", "features", "overview")


class StampedResult(Stamped):
    """What every result has. The catalogue gives the type of the rest, by the result's name."""

    problem: NotRequired[str | None]


def from_json(body: bytes) -> StampedResult:
    result: StampedResult = orjson.loads(body)
    return result

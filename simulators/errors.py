"""The error of a simulator that was asked for something its scene does not hold."""

from collections.abc import Mapping
from typing import TypeVar

from daq.errors import DaqError

T = TypeVar("T")


class SimulatorError(DaqError):
    """A bad scene, fault or observer's action."""


def look_up(things: Mapping[str, T], name: str, kind: str) -> T:
    if name not in things:
        raise SimulatorError(f"no {kind} {name!r}; there are: {', '.join(things) or 'none'}")
    return things[name]

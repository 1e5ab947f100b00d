"""A simulator's options, given as text and checked against its constructor."""

from collections.abc import Iterable
from typing import Any, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from simulators.catalogue import simulator_class
from simulators.errors import SimulatorError, look_up

_NOT_OPTIONS = ("model", "scene", "station", "return")


def parse_options(protocol: str, pairs: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A list has commas between its items."""
    texts = dict(pair.partition("=")[::2] for pair in pairs)
    kind = texts.pop("kind", None)
    hints = get_type_hints(simulator_class(protocol, kind).__init__)
    known = {name: hint for name, hint in hints.items() if name not in _NOT_OPTIONS}
    options = {"kind": kind}
    for name, text in texts.items():
        hint = look_up(known, name, f"option of {protocol} called")
        try:
            options[name] = TypeAdapter(hint).validate_python(
                text.split(",") if get_origin(hint) is tuple else text
            )
        except ValidationError as error:
            raise SimulatorError(f"option {name}: {error.errors()[0]['msg']}") from None
    return options

"""The one way that documents become JSON."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeAlias

import orjson

Document: TypeAlias = dict[str, Any]

# A dataclass may have a JSON form of its own, as columns that are written as rows do.
_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS


def to_json(document: object, *, indent: bool = False) -> bytes:
    """Encode as UTF-8. Numpy values are accepted; NaN and infinity become null."""
    options = _OPTIONS | (orjson.OPT_INDENT_2 if indent else 0)
    return orjson.dumps(document, default=_plain, option=options)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):  # orjson takes contiguous arrays only.
        return value.tolist()
    if hasattr(value, "content"):  # A record of the journal.
        return value.content()
    if hasattr(value, "model_dump"):  # Any other pydantic model, which is slow to import.
        return value.model_dump(mode="json", by_alias=True)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError(f"{type(value).__name__} has no JSON form")

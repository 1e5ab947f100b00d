"""The one way that documents become JSON."""

from typing import Any, TypeAlias

import orjson

Document: TypeAlias = dict[str, Any]


def to_json(document: Any, *, indent: bool = False) -> bytes:
    """Encode as UTF-8. Numpy values are accepted; NaN and infinity become null."""
    options = orjson.OPT_SERIALIZE_NUMPY | (orjson.OPT_INDENT_2 if indent else 0)
    return orjson.dumps(document, default=_plain, option=options)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # orjson takes contiguous arrays only.
        return value.tolist()
    if hasattr(value, "content"):  # A record of the journal.
        return value.content()
    if hasattr(value, "model_dump"):  # Any other pydantic model, which is slow to import.
        return value.model_dump(mode="json", by_alias=True)
    raise TypeError(f"{type(value).__name__} has no JSON form")

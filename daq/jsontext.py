"""The one way that documents become JSON."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Protocol, runtime_checkable

import orjson

# A dataclass may have a JSON form of its own, as columns that are written as rows do.
_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
_ROWS_PER_PIECE = 1000


def to_json(document: object, *, indent: bool = False) -> bytes:
    """Encode as UTF-8. Numpy values are accepted; NaN and infinity become null."""
    options = _OPTIONS | (orjson.OPT_INDENT_2 if indent else 0)
    return orjson.dumps(document, default=_plain, option=options)


@runtime_checkable
class Columns(Protocol):
    """Many rows that are kept as columns. Their JSON form is what `rows` gives."""

    def __len__(self) -> int: ...
    def rows(self, which: slice) -> object: ...


def indented_pieces(document: object) -> Iterator[bytes]:
    """The bytes of `to_json(document, indent=True)`, with few rows in memory at any time."""
    if not isinstance(document, dict) or not document:
        yield to_json(document, indent=True)
        return
    for place, (key, value) in enumerate(document.items()):
        yield b",\n" if place else b"{\n"
        if isinstance(value, Columns) and len(value):
            yield from _rows_in_pieces(key, value)
        else:
            yield _member(key, value)
    yield b"\n}"


def _member(key: str, value: object) -> bytes:
    """A key and its value, indented as within an object."""
    return to_json({key: value}, indent=True)[len(b"{\n") : -len(b"\n}")]


def _rows_in_pieces(key: str, columns: Columns) -> Iterator[bytes]:
    """Each piece has the key with the opening bracket on its first line, and the closing last."""
    for start in range(0, len(columns), _ROWS_PER_PIECE):
        piece = _member(key, columns.rows(slice(start, start + _ROWS_PER_PIECE)))
        first, last = piece.index(b"\n"), piece.rindex(b"\n")
        yield b"," if start else piece[:first]
        yield piece[first:last]
    yield piece[last:]


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):  # orjson takes contiguous arrays only.
        return value.tolist()
    if hasattr(value, "content"):  # A record of the journal.
        return value.content()
    if hasattr(value, "model_dump"):  # Any other pydantic model, which is slow to import.
        return value.model_dump(mode="json", by_alias=True)
    if isinstance(value, Columns):
        return value.rows(slice(None))
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError(f"{type(value).__name__} has no JSON form")

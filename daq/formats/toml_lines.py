"""On which line of a TOML file a key stands, which the parser does not keep."""

import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

KeyPath: TypeAlias = tuple[int | str, ...]  # As ("type", 2, "origin"), counting from 0.

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w. -]+?)\s*\]\]?\s*(?:#.*)?")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")


def line_of(text: str, location: Sequence[int | str]) -> int | None:
    """The line of that key, or else of the nearest table that holds it."""
    lines = dict(_key_paths(text))
    holders = (tuple(location[:length]) for length in range(len(location), 0, -1))
    return next((lines[path] for path in holders if path in lines), None)


def _key_paths(text: str) -> Iterator[tuple[KeyPath, int]]:
    table: KeyPath = ()
    last_index: dict[KeyPath, int] = {}  # Of each list of tables.
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.fullmatch(line):
            *parents, own = map(str.strip, header[2].split("."))
            table = ()
            for parent in parents:
                table += (parent,)
                if table in last_index:
                    table += (last_index[table],)
            table += (own,)
            if header[1] == "[[":
                last_index[table] = last_index.get(table, -1) + 1
                if last_index[table] == 0:
                    yield table, number
                table += (last_index[table],)
            yield table, number
        elif key := _KEY.match(line):
            yield (*table, *key[1].split(".")), number

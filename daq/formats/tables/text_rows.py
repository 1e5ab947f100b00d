"""Lines of text as rows of cells: one by one, or a whole block as columns where that is safe."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice, repeat
from typing import TypeAlias

from daq.formats.source import Source
from daq.formats.tables.cells import is_number

MAX_LINE_CHARACTERS = 20_000
BLANKS = " "

NumberedRow: TypeAlias = tuple[int, list[str]]

_COMMENT = re.compile(r"\s*(?://|#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!))")  # Not a failed formula.
_BLANK_SEPARATED = re.compile(r'"([^"]*)"(?!\S)|(\S+(?:\s+[\[(][^\])\s]*[\])])?)')
_END_OF_FILE = "\x1a"  # DOS programs end a file with it.


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def split_line(text: str, delimiter: str) -> list[str]:
    text = text[:MAX_LINE_CHARACTERS]
    if delimiter != BLANKS:
        return next(csv.reader([text.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
    if _joins_words(text):
        return [inside or bare for inside, bare in _BLANK_SEPARATED.findall(text)]
    return text.split()


class TextRows:
    """The rows after line number `line`. A comment gives an empty row, and goes to `comments`."""

    def __init__(
        self,
        source: Source,
        lines: Iterator[str],
        delimiter: str,
        line: int,
        comments: list[NumberedRow],
        warnings: list[str],
    ) -> None:
        self.line = line  # The last one that was taken.
        self._source = source
        self._lines = lines
        self._ahead: deque[str] = deque()  # Looked at, but not taken.
        self._delimiter = delimiter
        self._comments = comments
        self._warnings = warnings

    def __iter__(self) -> Iterator[NumberedRow]:
        if self._delimiter == BLANKS:
            yield from ((self.line, split_line(text, BLANKS)) for text in self._uncommented())
            return
        reader = self._reader(self._uncommented())
        while True:
            line = self.line + 1  # A quoted cell may run over several.
            try:
                cells = next(reader, None)
            except csv.Error:
                cause = "a quotation mark is not closed at the end of its cell"
                raise self._source.error(cause, line) from None
            if cells is None:
                return
            yield line, cells

    def peek_columns(self, count: int) -> Sequence[Sequence[str]] | None:
        """The next `count` lines as columns, if each is one row and all are equally wide."""
        self._ahead.extend(islice(self._lines, max(count - len(self._ahead), 0)))
        lines = self._ahead
        text = "".join(lines)
        if not lines or max(map(len, lines)) > MAX_LINE_CHARACTERS or _END_OF_FILE in text:
            return None
        if ("#" in text or "//" in text) and any(map(_COMMENT.match, lines)):
            return None
        if self._delimiter == BLANKS and _joins_words(text):
            return None
        if self._delimiter != BLANKS and '"' not in text and " " not in text:
            return self._bare_columns(text)
        try:
            rows = map(str.split, lines) if self._delimiter == BLANKS else self._reader(iter(lines))
            columns = list(zip(*rows, strict=True))
        except (csv.Error, ValueError):
            return None
        return columns if columns and len(columns[0]) == len(lines) else None

    def take_peeked(self) -> range:
        """Pass the lines that `peek_columns` gave, and return their numbers."""
        first = self.line + 1
        self.line += len(self._ahead)
        self._ahead.clear()
        return range(first, self.line + 1)

    def _bare_columns(self, text: str) -> list[list[str]] | None:
        """Without quotation marks or blanks, one cut through all the lines finds the cells."""
        counts = set(map(str.count, self._ahead, repeat(self._delimiter)))
        if len(counts) > 1:
            return None
        width = counts.pop() + 1
        cells = text.removesuffix("\n").replace("\n", self._delimiter).split(self._delimiter)
        return [cells[index::width] for index in range(width)]

    def _reader(self, lines: Iterator[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)

    def _uncommented(self) -> Iterator[str]:
        while text := self._ahead.popleft() if self._ahead else next(self._lines, ""):
            self.line += 1
            if len(text) > MAX_LINE_CHARACTERS:
                cause = f"longer than the limit of {MAX_LINE_CHARACTERS} characters"
                raise self._source.error(cause, self.line)
            if _COMMENT.match(text):
                numbers = sum(map(is_number, re.split(r"[\s,;|]+", text)))
                if numbers > 1:  # "#12" may be meant as a name.
                    self._warnings.append(f"{self._source.at(self.line)}: skipped as a comment")
                self._comments.append((self.line, [text]))
                text = ""
            yield text.removesuffix(_END_OF_FILE)


def _joins_words(text: str) -> bool:
    """Whether quotation marks, or a unit in brackets, may make one cell of several words."""
    return '"' in text or "[" in text or "(" in text

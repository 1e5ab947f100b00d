"""A file to read, from disk or an upload, and how its bytes become text."""

import codecs
import io
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Self

from daq.errors import DaqError

MAX_FILE_BYTES = 256 * 2**20
_SHOWN_CHARACTERS = 40
_NOT_WESTERN = re.compile(rb"(?:[\x80-\xff][@-~]?){4}|[\x80-\xff]{3}|[\xa1-\xbf]{2}")
_REMARK = re.compile(rb"#[^\r\n]*")
_BYTE_ORDER_MARKS = (  # UTF-32 comes first: its mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    """What a file does not say about itself. A unit in a header wins over these."""

    angle_unit: str | None = None  # gon unless told
    length_unit: str | None = None  # mm unless told
    encoding: str | None = None
    sheet: str | None = None


DEFAULT_OPTIONS = ReadOptions()


@dataclass(frozen=True, slots=True)
class Source:
    """The bytes of a file, and the name by which messages call it."""

    name: str
    data: bytes = field(repr=False)

    def __post_init__(self) -> None:
        _check_size(self.name, len(self.data))

    @classmethod
    def from_path(cls, path: Path | str) -> Self:
        path = Path(path)
        if path.is_dir():
            raise DaqError(f"{path}: this is a folder, not a file")
        try:
            _check_size(str(path), path.stat().st_size)
            with path.open("rb") as file:
                return cls(str(path), file.read(MAX_FILE_BYTES + 1))  # A pipe has no size.
        except OSError as error:
            raise DaqError(f"{path}: cannot be read: {error.strerror}") from None

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    def at(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, cause: str, line: int | None = None) -> DaqError:
        return DaqError(f"{self.at(line)}: {cause}")

    def head(self) -> str:
        """The start of the text, good enough to tell one kind of file from another."""
        return self.data[:4096].decode(_marked_encoding(self.data) or "utf-8", "replace").lstrip()

    def open_text(
        self, encoding: str | None = None, warnings: list[str] | None = None
    ) -> io.TextIOWrapper:
        """Stream the text with every line ending as a newline, reporting a guessed code page."""
        chosen = _marked_encoding(self.data) or encoding or "utf-8"
        line = self._first_undecodable_line(chosen)
        if line is not None and chosen == "utf-8" and encoding is None:
            chosen = self._code_page(line, warnings)
            line = self._first_undecodable_line(chosen)
        if line is not None:
            raise self.error(f"not {chosen} text; save it as UTF-8 or name its encoding", line)
        if b"\0" in self.data and not codecs.lookup(chosen).name.startswith(("utf-16", "utf-32")):
            line = self.data.count(b"\n", 0, self.data.index(b"\0")) + 1
            raise self.error("holds zero bytes, so it is damaged or not a text file", line)
        return io.TextIOWrapper(io.BytesIO(self.data), encoding=chosen)

    def check_lines(self, limit: int) -> None:
        if max(self.data.count(b"\n"), self.data.count(b"\r")) > limit:
            raise self.error(f"more than the limit of {limit} lines; split it")

    def text(self, encoding: str | None = None, warnings: list[str] | None = None) -> str:
        with self.open_text(encoding, warnings) as stream:
            return stream.read()

    def _code_page(self, line: int, warnings: list[str] | None) -> str:
        """Assume Western Windows, unless the bytes speak against it or nobody could be told."""
        advice = "save the file as UTF-8 or name its encoding"
        as_utf8 = self.data[: 2**20].decode("utf-8", "replace")
        damaged = as_utf8.count("\ufffd")
        if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 2 * damaged > 0:
            raise self.error(f"UTF-8 mixed with bytes of another encoding; {advice}", line)
        if warnings is not None:
            warnings.append(
                f"{self.at(line)}: not UTF-8, read as Windows-1252; if names look wrong, {advice}"
            )
        elif _NOT_WESTERN.search(_REMARK.sub(b"", self.data)):
            raise self.error("neither UTF-8 nor Windows-1252; save the file as UTF-8", line)
        return "cp1252"

    def _first_undecodable_line(self, encoding: str) -> int | None:
        try:
            self.data.decode(encoding)
        except UnicodeDecodeError as error:
            return self.data.count(b"\n", 0, error.start) + 1
        except LookupError:
            raise self.error(f"{encoding!r} is no known encoding; try utf-8 or cp1250") from None
        return None


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelt out."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise DaqError(f"{name}: larger than the limit of {MAX_FILE_BYTES >> 20} MB; split it")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]  # Unmarked UTF-16 shows as every other byte zero.
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None

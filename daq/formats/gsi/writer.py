"""Coordinates as GSI blocks, to load into an instrument."""

from collections.abc import Sequence
from dataclasses import dataclass

from daq.errors import DaqError
from daq.formats.gsi.blocks import TARGET_XYZ
from daq.formats.rows import ControlPoint
from daq.formats.source import quoted


@dataclass(frozen=True, slots=True)
class Dialect:
    line_start: str
    width: int
    unit_digit: str
    counts_per_mm: int


GSI16 = Dialect("*", 16, "8", 100)
GSI8 = Dialect("", 8, "6", 10)


def to_gsi(points: Sequence[ControlPoint], dialect: Dialect, warnings: list[str]) -> bytes:
    """East is x, north is y. A point without a name is given its number in the list."""
    names = [point.name or str(number) for number, point in enumerate(points, 1)]
    _check_names(names, dialect.width, warnings)
    blocks = (
        f"{dialect.line_start}11{number % 10_000:04d}+{name:0>{dialect.width}} "
        + "".join(_word(*pair, name, dialect) for pair in zip(TARGET_XYZ, p.xyz_mm, strict=True))
        + "\r\n"
        for number, (name, p) in enumerate(zip(names, points, strict=True), 1)
    )
    return "".join(blocks).encode("ascii")


def _check_names(names: Sequence[str], width: int, warnings: list[str]) -> None:
    as_read: dict[str, str] = {}
    for name in names:
        if len(name) > width or not (name.isascii() and name.isprintable()):
            raise DaqError(
                f"{quoted(name)} is no GSI name: those have up to {width} ASCII characters"
            )
        if (other := as_read.setdefault(name.lstrip("0").strip() or "0", name)) != name:
            raise DaqError(f"GSI pads names with zeros, so {other!r} and {name!r} would be one")
    if changed := [(name, short) for short, name in as_read.items() if short != name]:
        name, short = changed[0]
        warnings.append(f"GSI pads names with zeros, so an instrument shows {name!r} as {short!r}")


def _word(index: int, value_mm: float | None, name: str, dialect: Dialect) -> str:
    data = "+" + "-----".rjust(dialect.width, "0")
    if value_mm is not None:
        data = f"{round(value_mm * dialect.counts_per_mm):+0{dialect.width + 1}d}"
    if len(data) > dialect.width + 1:
        raise DaqError(f"a coordinate of {quoted(name)} is too large for GSI-{dialect.width}")
    return f"{index}..1{dialect.unit_digit}{data} "

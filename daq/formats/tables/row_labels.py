"""The rows of a table whose label, such as Max, makes them suspect of being a summary."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from daq.formats.quantities import Kind, unit_named
from daq.formats.source import quoted
from daq.formats.tables.cells import CellError, NumberStyle, detect_style
from daq.formats.tables.grid import Grid
from daq.formats.tables.header import Heading
from daq.formats.tables.summaries import Labelled, Statistic, statistic_named


@dataclass(frozen=True, slots=True)
class Label:
    """A cell that may mark its row as a summary."""

    text: str
    statistic: Statistic

    @property
    def skipped(self) -> str:
        return f"skipped the summary row {quoted(self.text)}"


def name_headings(grid: Grid) -> list[Heading]:
    """The columns that say what a row is about: its point, or the two ends of an observation."""
    texts = (heading for heading in grid.headings if heading.column.kind is Kind.TEXT)
    return [heading for heading in texts if heading.column.required or heading.column.key == "name"]


def find_label(cells: Sequence[str], name_indices: Sequence[int]) -> Label | None:
    """The name of a statistic in the first filled cell, or where a point's name belongs."""
    for index, cell in enumerate(cells):
        if cell[-1:].isdigit():  # The usual case, and no label ends so.
            if not name_indices or index >= name_indices[-1]:
                return None
        elif (statistic := statistic_named(cell)) and (
            index in name_indices or not "".join(cells[:index]).strip()
        ):
            return Label(cell.strip(), statistic)
    return None


def has_label(cells: Collection[str]) -> bool:
    """Whether any cell of a column names a statistic."""
    if "".join([cell[-1:] for cell in cells]).isdigit():  # The usual case, and no label ends so.
        return False
    return any(statistic_named(cell) for cell in cells if not cell[-1:].isdigit())


def has_form_of_data(grid: Grid, cells: Sequence[str]) -> bool:
    """Whether a labelled row, as wide as the table, has all its names and some numbers."""
    if not all(cells[heading.index].strip(" -") for heading in name_headings(grid)):
        return False
    numeric = [heading for heading in grid.headings if heading.column.kind is not Kind.TEXT]
    mark = detect_style([cells[heading.index] for heading in numeric], grid.delimiter).decimal_mark
    style = NumberStyle(mark or ".", groups_thousands=True)
    values = []
    for heading in numeric:
        kind = heading.column.kind
        try:
            values.append(
                style.value(cells[heading.index], kind, unit_named(kind, None), stated=False)
            )
        except CellError:
            return False
    return not values or not all(map(math.isnan, values))


def suspects(labels: Mapping[int, Label], names: Sequence[Sequence[str]]) -> Iterator[Labelled]:
    """The labelled rows, each with the rows that it could sum up.

    A row that has a label and an ordinary name, as "Mean, P1", sums up only rows of that name.

    Args:
        labels: By row.
        names: One column for a table of points, and two for one of observations.
    """
    rows_by_name: dict[tuple[int, str], list[int]] = {}
    for column, cells in enumerate(names):
        for row, name in enumerate(cells):
            if row not in labels:
                rows_by_name.setdefault((column, name), []).append(row)
    for row, label in labels.items():
        ends = [cells[row] for cells in names]
        if len(set(ends)) < 2:
            yield Labelled(row, label.statistic)
            continue
        peers = [peer for end in enumerate(ends) for peer in rows_by_name.get(end, ())]
        yield Labelled(row, label.statistic, peers if len(peers) > 1 else [])

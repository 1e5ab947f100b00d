"""Rows such as Min, Max and Mean, which a report puts below its table and which are no data.

The label only raises the question, since a point may be called Max. The numbers settle it: a
summary holds the statistic that its label names.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processing.arrays import FloatArray

# Of a column's range. One row deleted from six moves a mean by about as much, so a summary that
# was not brought up to date is still known, at the head or foot of the table.
_OUTDATED_BY = 0.1
_OUTDATED_TOTAL = 1 / 3  # Of itself: one row more or less than three.
_FEWEST_FOR_LENIENCE = 3
_ROWS_THAT_SHOW_ROUNDING = 20
_LONGEST_LABEL = 40


class Statistic(Enum):
    """Each with its labels, in lower case and without accents or punctuation."""

    MIN = (
        "min mini minimum minima minimo minimal minvalue minimumvalue minwert minimalwert "
        "kleinstwert kleinsterwert lowest smallest мин минимум 最小 最小值 最小値"
    )
    MAX = (
        "max maxi maximum maxima maximo massimo maximal maks maksimum maxvalue maximumvalue "
        "maxwert maximalwert grosstwert grossterwert highest largest макс максимум "
        "最大 最大值 最大値"
    )
    MEAN = (
        "mean meanvalue average averages avg ave av mittel mittelwert mittelw mw durchschnitt "
        "moyenne moy media medio promedio gemiddelde gem medel medelvarde srednia prumer "
        "centroid schwerpunkt среднее 平均 平均值 平均値"
    )
    MEDIAN = "median mediane mediana mediaan"
    SUM = (
        "total totals totale totaal grandtotal subtotal sum summe gesamt gesamtsumme "
        "zwischensumme somme suma somma soma som summa итого сумма 合计 合計"
    )
    DEVIATION = (
        "stddev stdev stdevp stdevs std sd sdev sigma standarddeviation standarddev stddeviation "
        "standardabweichung standardabw stdabw stabw streuung ecarttype desviacionestandar "
        "desviaciontipica desvest desviopadrao deviazionestandard devstd devst standaardafwijking "
        "standaarddeviatie \N{GREEK SMALL LETTER SIGMA} 标准差 標準偏差"
    )
    VARIANCE = "variance var varianz varianza"
    RMS = "rms rmse"
    RANGE = "range span spread maxmin spannweite spanne bereich etendue rango intervallo 极差"
    COUNT = "count anzahl nombre cantidad conteggio aantal"


_BY_LABEL = {label: statistic for statistic in Statistic for label in statistic.value.split()}
_AMONG_THE_VALUES = (Statistic.MIN, Statistic.MAX, Statistic.MEAN, Statistic.MEDIAN)


@dataclass(frozen=True, slots=True)
class Labelled:
    """A row that its label makes a suspect."""

    row: int
    statistic: Statistic
    # Of an observation, which has two names: the rows that share the other one.
    peers: Sequence[int] | None = None


@lru_cache(maxsize=4096)
def statistic_named(cell: str) -> Statistic | None:
    """The statistic that a cell such as "Std. Dev.:" or "Mean (mm)" names."""
    if len(cell) > _LONGEST_LABEL:
        return None
    without_remark = re.sub(r"[\[(].*[\])]", "", cell)
    decomposed = unicodedata.normalize("NFKD", without_remark.casefold())
    return _BY_LABEL.get("".join(filter(str.isalnum, decomposed)))


def find_summaries(values: FloatArray, labelled: Sequence[Labelled]) -> list[int]:
    """The rows among `labelled` that sum up others.

    Args:
        values: (rows, columns), the table's main columns in the file's units; NaN if empty.
        labelled: in the order of the rows.
    """
    is_data = np.ones(len(values), bool)
    is_data[[suspect.row for suspect in labelled]] = False
    found = [
        suspect.row
        for suspect in labelled
        if suspect.peers and _holds(values[suspect.row], suspect.statistic, values[suspect.peers])
    ]
    group_start = 0
    for block in _blocks([suspect for suspect in labelled if suspect.peers is None]):
        rows = [suspect.row for suspect in block]
        points = _leading_points(values, is_data, block, group_start)
        is_data[rows[:points]] = True
        if points < len(rows):
            found += rows[points:]
            group_start = rows[-1] + 1
    return sorted(found)


def _blocks(labelled: Sequence[Labelled]) -> Iterator[list[Labelled]]:
    """Runs of adjacent rows. A label that a run repeats is the name of a feature or a point."""
    runs: list[list[Labelled]] = []
    for suspect in labelled:
        if not runs or runs[-1][-1].row != suspect.row - 1:
            runs.append([])
        runs[-1].append(suspect)
    for run in runs:
        if len(run) <= 2 * len({suspect.statistic for suspect in run}):  # Group's and table's.
            yield run


def _leading_points(
    values: FloatArray, is_data: NDArray[np.bool_], block: list[Labelled], group_start: int
) -> int:
    """How many rows of a block are data. The summaries, if there are any, come after those."""
    first, last = block[0].row, block[-1].row
    at_head, at_foot = not is_data[:first].any(), not is_data[last:].any()
    if values.shape[1] == 0:  # A list of names has no numbers to ask.
        return 0 if at_foot and not at_head else len(block)
    counted = is_data.copy()
    for place, suspect in enumerate(block):
        group = values[group_start : suspect.row][counted[group_start : suspect.row]]
        if any(_holds(values[suspect.row], suspect.statistic, d) for d in (group, values[counted])):
            return place
        counted[suspect.row] = True
    if (at_head or at_foot) and any(
        _holds(values[suspect.row], suspect.statistic, values[is_data], leniently=True)
        for suspect in block
    ):
        return 0
    return len(block)


def _holds(
    row: FloatArray, statistic: Statistic, data: FloatArray, *, leniently: bool = False
) -> bool:
    """Whether each number of the (columns,) row is that statistic of its column in `data`."""
    columns = {
        index: column[~np.isnan(column)]
        for index, column in enumerate(data.T)
        if not np.isnan(row[index]) and not np.isnan(column).all()
    }
    if not columns:
        return False
    leniently = leniently and len(data) >= _FEWEST_FOR_LENIENCE
    if leniently and statistic not in _AMONG_THE_VALUES and _lies_apart(row, statistic, columns):
        return True
    for index, column in columns.items():
        rounding = min(map(_rounding, column[:_ROWS_THAT_SHOW_ROUNDING]))
        tolerance = max(rounding, _rounding(row[index]))
        if leniently:
            tolerance += _OUTDATED_BY * float(np.ptp(column))
        if min(abs(row[index] - each) for each in _computed(statistic, column)) > tolerance:
            return False
    return True


def _lies_apart(row: FloatArray, statistic: Statistic, columns: Mapping[int, FloatArray]) -> bool:
    """Whether the row has the size of a total or a spread, and is not where the points are."""
    extent = max(np.ptp(column) for column in columns.values())
    is_far = False
    for index, column in columns.items():
        value = row[index]
        if statistic is Statistic.SUM:
            has_size = abs(value - column.sum()) <= _OUTDATED_TOTAL * abs(column.sum())
        else:
            has_size = 0 <= value <= extent
        if not has_size:
            return False
        is_far |= not column.min() - extent <= value <= column.max() + extent
    return is_far


def _computed(statistic: Statistic, column: FloatArray) -> tuple[float, ...]:
    """The statistic, in each of its usual definitions."""
    count = len(column)
    variances = (column.var(), column.var() * count / max(count - 1, 1))
    by_statistic = {
        Statistic.MIN: (column.min(),),
        Statistic.MAX: (column.max(),),
        Statistic.MEAN: (column.mean(),),
        Statistic.MEDIAN: (np.median(column),),
        Statistic.SUM: (column.sum(), count),
        Statistic.DEVIATION: np.sqrt(variances),
        Statistic.VARIANCE: variances,
        Statistic.RMS: (np.sqrt(np.mean(column**2)), column.std()),
        Statistic.RANGE: (np.ptp(column),),
        Statistic.COUNT: (count,),
    }
    return tuple(map(float, by_statistic[statistic]))


def _rounding(value: float) -> float:
    """Half a unit of the last decimal, and a little for the arithmetic."""
    exponent = Decimal(f"{value:.12g}").as_tuple().exponent
    return 0.51 * 10.0 ** min(int(exponent), 0)

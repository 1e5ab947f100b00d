"""An adjustment's observations, kept as columns until somebody asks for rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NotRequired

from typing_extensions import TypedDict

if TYPE_CHECKING:  # The daemon imports this module for its schemas alone.
    import numpy as np
    from numpy.typing import NDArray
    from pydantic_core import CoreSchema

    from processing.arrays import BoolArray, FloatArray, IntArray

NO_RECORD = -1
STAFF_READING = "staff_reading"  # The kind that results give it.


class ObservationRow(TypedDict):
    """One scalar observation. Angles are in gon, lengths in mm."""

    station: str
    target: str
    kind: str
    residual: float | None  # Adjusted minus observed.
    residual_mm: float | None  # The same as an offset at the target.
    sigma: float | None  # A priori.
    redundancy: float
    w: float | None  # Baarda's normalised residual; 0 where nothing checks the observation.
    detectable: float | None  # The smallest blunder found four times in five; None if unchecked.
    flagged: bool
    rejected: bool  # Took no part in the solution. Such a row is flagged too.
    record: NotRequired[int]  # In the job's journal.


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ObservationColumns:
    """One array of shape (observations,) for each key of `ObservationRow`."""

    station: "NDArray[np.object_]"
    target: "NDArray[np.object_]"
    kind: "NDArray[np.object_]"
    residual: "FloatArray"
    residual_mm: "FloatArray"
    sigma: "FloatArray"
    redundancy: "FloatArray"
    w: "FloatArray"
    detectable: "FloatArray"
    flagged: "BoolArray"
    rejected: "BoolArray"
    record: "IntArray"  # NO_RECORD where there is none.

    def __len__(self) -> int:
        return len(self.kind)

    def __iter__(self) -> Iterator[ObservationRow]:
        return iter(self.tolist())

    def tolist(self) -> list[ObservationRow]:
        """Named as in numpy, so that `to_json` writes the rows."""
        return self.rows(slice(None))

    def rows(self, which: "IntArray | slice") -> list[ObservationRow]:
        columns = (
            *(self.station, self.target, self.kind),
            *(self.residual, self.residual_mm, self.sigma),
            *(self.redundancy, self.w, self.detectable),
            *(self.flagged, self.rejected),
        )
        values = zip(*(column[which].tolist() for column in columns), strict=True)
        # A display, since a keyword call takes three times as long.
        rows: list[ObservationRow] = [
            {
                "station": station,
                "target": target,
                "kind": kind,
                "residual": residual,
                "residual_mm": offset,
                "sigma": sigma,
                "redundancy": redundancy,
                "w": w,
                "detectable": detectable,
                "flagged": flagged,
                "rejected": rejected,
            }
            for (
                station, target, kind, residual, offset, sigma,
                redundancy, w, detectable, flagged, rejected,
            ) in values
        ]  # fmt: skip
        records = self.record[which]
        if (records != NO_RECORD).any():
            for row, record in zip(rows, records.tolist(), strict=True):
                if record != NO_RECORD:
                    row["record"] = record
        return rows

    @classmethod
    def __get_pydantic_core_schema__(
        cls, _source: type, schema_of: Callable[[type], "CoreSchema"]
    ) -> "CoreSchema":
        """Describe and validate the columns in their JSON form."""
        return schema_of(list[ObservationRow])

"""Misalignments for MAD-X: the table that SETERR loads, or EALIGN commands to CALL."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq.errors import DaqError
from daq.formats.lattice.survey import MM_PER_M
from daq.formats.source import quoted
from processing.arrays import FloatArray

# SETERR goes by position, so the field errors must come first, and DPHI before DTHETA.
_FIELD_ERRORS = [f"K{order}{skew}L" for order in range(21) for skew in ("", "S")]
_ALIGNMENT_ERRORS = ("DX", "DY", "DS", "DPHI", "DTHETA", "DPSI")
_MADX_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.$]*")  # Anything else could be read as a command.


@dataclass(frozen=True, slots=True, kw_only=True)
class Misalignment:
    element: str
    occurrence: int  # Which element of that name it is, counted from 1.
    offsets: FloatArray  # (6,) along, across, up in mm and roll, pitch, yaw in rad, at the entry.
    doubtful: bool

    def __post_init__(self) -> None:
        if not _MADX_NAME.fullmatch(self.element):
            raise DaqError(f"{quoted(self.element)} is no name that MAD-X can read back")

    def in_madx_terms(self) -> list[float]:
        along, across, up, roll, pitch, yaw = self.offsets.tolist()
        return [across / MM_PER_M, up / MM_PER_M, along / MM_PER_M, -pitch, yaw, roll]


def error_table(misalignments: Sequence[Misalignment]) -> Iterator[str]:
    """The lines of a table like ESAVE's. SETERR reaches only the first element of each name."""
    columns = [*_FIELD_ERRORS, *_ALIGNMENT_ERRORS]
    yield '@ NAME %06s "EFIELD"'
    yield '@ TYPE %06s "EFIELD"'
    doubtful = (each.element for each in misalignments if each.doubtful)
    for number, name in enumerate(doubtful, 1):
        yield f'@ DOUBTFUL_{number} %{len(name):02}s "{name}"'
    yield "* NAME " + " ".join(columns)
    yield "$ %s" + " %le" * len(columns)
    for each in misalignments:
        errors = " ".join(f"{value:z.12f}" for value in each.in_madx_terms())
        yield f' "{each.element}"' + " 0" * len(_FIELD_ERRORS) + f" {errors}"


def error_commands(misalignments: Sequence[Misalignment]) -> Iterator[str]:
    """The lines of a file to CALL after USE. It tells elements of one name apart."""
    for each in misalignments:
        pairs = zip(_ALIGNMENT_ERRORS, each.in_madx_terms(), strict=True)
        errors = ", ".join(f"{key}={value:z.12f}" for key, value in pairs)
        yield "SELECT, FLAG=ERROR, CLEAR;"
        yield f"SELECT, FLAG=ERROR, RANGE={each.element}[{each.occurrence}];"
        yield f"EALIGN, {errors};" + (" ! doubtful" if each.doubtful else "")
    yield "SELECT, FLAG=ERROR, CLEAR;"

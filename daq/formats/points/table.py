"""Measured points from a table, with or without a header, or from a NIST .ds file."""

from dataclasses import replace

import numpy as np

from daq.formats.cloud import PointCloud
from daq.formats.quantities import Kind, Unit
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables import layouts
from daq.formats.tables.cells import NOT_FINITE, is_number
from daq.formats.tables.layouts import Column
from daq.formats.tables.table import Table, read_table, summarised
from processing.arrays import FloatArray

_UNIT_LENGTH_SLACK = 0.02  # Of a unit vector that is written with two decimals.
_VECTOR_COLUMNS = {"": 1.0, "approach_": 1.0, "normal_": -1.0}  # Prefix, and factor to approach.
_SENSES = {"approach": 1.0, "normal": -1.0}
_PART_HEADINGS = "partid partno partnr partnumber serial serialno serialnumber teil seriennummer"
_WITH_VECTORS = ("x", "y", "z", "i", "j", "k")


def _vector_columns(sense: str) -> list[Column]:
    """As `normal_i`, `I normal` or `Normal X`."""
    return [
        Column(f"{sense}_{ijk}", Kind.NUMBER, f"{ijk}{sense} {sense}{xyz} {xyz}{sense}")
        for ijk, xyz in zip("ijk", "xyz", strict=True)
    ]


_LAYOUT = replace(
    layouts.POINTS,
    columns=(
        *layouts.POINTS.columns,
        *_vector_columns("approach"),
        *_vector_columns("normal"),
        Column("vectors", Kind.TEXT),
        Column("part", Kind.TEXT, _PART_HEADINGS),
    ),
    headerless=(*layouts.POINTS.headerless, _WITH_VECTORS, ("name", *_WITH_VECTORS)),
)


def read_point_table(
    source: Source, options: ReadOptions, part: str | None, feature: str | None
) -> tuple[PointCloud, Unit]:
    """The points of one part in mm, and the unit of the x column."""
    table = read_table(source, _LAYOUT, options)
    cloud = _cloud(table)
    if "part" in table.texts:
        cloud = cloud.take(_rows_of_part(table, part, feature))
    elif part is not None:
        raise source.error("has no column 'part'; leave out --part")
    return cloud, table.units["x"].unit


def _cloud(table: Table) -> PointCloud:
    has_z = "z" in table.numbers and not np.isnan(table.numbers["z"]).all()
    axes = "xyz" if has_z else "xy"
    _leave_out_incomplete(table, axes)
    xyz = np.zeros((len(table.lines), 3))
    for index, axis in enumerate(axes):
        xyz[:, index] = table.filled(axis)
    approach, sense_assumed = _approach(table)
    if not table.has_header:
        _check_announced_count(table)
        _check_bare_names(table)
        _check_bare_numbering(table, xyz)
        _check_bare_vectors(table, approach)
    names, features = table.texts.get("name"), table.texts.get("feature")
    radius = table.numbers.get("tip_radius")
    return PointCloud(
        xyz=xyz,
        has_z=has_z,
        names=tuple(names) if names else None,
        features=tuple(features) if features else None,
        approach=approach,
        sense_assumed=sense_assumed,
        tip_radius=np.array(radius) if radius else None,
        lines=np.array(table.lines, dtype=int),
        warnings=summarised(table.warnings),
    )


def _leave_out_incomplete(table: Table, axes: str) -> None:
    """A list of coordinates may hold a mark that is known in height alone, or not yet at all."""
    names = table.texts.get("name")
    if not (names and table.has_header):
        return
    causes = {
        row: f"left out {quoted(names[row])}, whose {axis} is empty"
        for axis in reversed(axes)
        for row in np.flatnonzero(np.isnan(table.numbers[axis])).tolist()
        if names[row]
    }
    table.leave_out(causes)


def _approach(table: Table) -> tuple[FloatArray | None, bool]:
    """(n, 3) vectors towards the material, and whether that sense is only assumed."""
    complete = []
    for prefix in _VECTOR_COLUMNS:
        present = [prefix + axis for axis in "ijk" if prefix + axis in table.numbers]
        if len(present) == 3:
            complete.append(prefix)
        elif present:
            cause = f"ignored {present[0]}: a vector needs i, j, k"
            table.warnings.append(f"{table.source.name}: {cause}")
    if not complete:
        return None, False
    prefix = complete[-1]  # Headings that state their sense go before plain i, j, k.
    vectors = np.column_stack([table.numbers[prefix + axis] for axis in "ijk"])
    if prefix:
        return vectors * _VECTOR_COLUMNS[prefix] + 0.0, False
    if "vectors" in table.texts:
        return vectors * _stated_senses(table, vectors)[:, None] + 0.0, False
    return vectors, True


def _stated_senses(table: Table, vectors: FloatArray) -> FloatArray:
    """(n,) factors that turn each row's vector into the approach."""
    words = table.texts["vectors"]
    factors = np.array([_SENSES.get(word.lower(), np.nan) for word in words])
    unexplained = np.isnan(factors) & ~np.isnan(vectors).all(axis=1)
    if unexplained.any():
        row = int(unexplained.argmax())
        raise table.error(row, f"vectors is {quoted(words[row])}; write approach or normal")
    return factors


def _rows_of_part(table: Table, wanted: str | None, feature: str | None) -> list[int]:
    parts = table.texts["part"]
    known = list(dict.fromkeys(parts))
    listed = ", ".join(map(quoted, known[:30]))
    if wanted is None:
        features = table.texts.get("feature", [])
        owners = {part for part, name in zip(parts, features, strict=False) if name == feature}
        choices = owners or set(known)
        if len(choices) > 1:
            raise table.source.error(f"holds several parts; choose with --part from {listed}")
        wanted = choices.pop()
    if wanted not in known:
        raise table.source.error(f"has no part {quoted(wanted)}; it has {listed}")
    return [row for row, part in enumerate(parts) if part == wanted]


# Without a header, only the cells can show that the columns are not as assumed.


def _check_announced_count(table: Table) -> None:
    source, count = table.source, len(table.lines)
    first_line = source.head().partition("\n")[0].partition("\r")[0].strip().rstrip(",;")
    if first_line.isdecimal() and int(first_line) != count:
        raise source.error(f"announces {first_line} points, but {count} follow", 1)


def _check_bare_names(table: Table) -> None:
    names = table.texts.get("name", [])
    if "".join(names[:4]).lower() in ("xy", "xyz", "xyzi", "xyzx", "xyxy") and len(names) > 1:
        raise table.error(0, "each row holds one axis; write one point to a row, as x,y,z")
    for row, name in enumerate(names[:1000]):
        numbers_a_point = name.isdigit() and names.index(name) == row
        if name.lower() in NOT_FINITE or (is_number(name) and not numbers_a_point):
            cause = "is a coordinate or a name; add a header that says which columns are x, y, z"
            raise table.error(row, f"cannot tell whether {quoted(name)} {cause}")


def _check_bare_numbering(table: Table, xyz: FloatArray) -> None:
    counts = np.array_equal(xyz[:, 0], np.arange(1, len(xyz) + 1))
    if not counts or "name" in table.texts or "z" not in table.numbers:
        return
    if "i" in table.numbers:
        raise table.error(
            0,
            "the first of six columns counts 1, 2, 3; without a header, only 'x y', 'x y z' and "
            "'x y z i j k' can follow a point's number, so add a header",
        )
    table.warnings.append(
        f"{table.source.name}: the first column counts 1, 2, 3 and is read as x; "
        "if it numbers the points, add the header name,x,y"
    )


def _check_bare_vectors(table: Table, vectors: FloatArray | None) -> None:
    """Three more columns may as well be nominals, deviations or colours."""
    if vectors is None:
        return
    lengths = np.nan_to_num(np.linalg.norm(vectors, axis=1))
    is_unit = np.abs(lengths - 1) < _UNIT_LENGTH_SLACK
    is_odd = ~is_unit & (lengths > 0)
    if is_odd.sum() >= is_unit.sum():
        cause = "the last three columns are no unit vector i, j, k; add a header that names them"
        raise table.error(int(is_odd.argmax()), cause)

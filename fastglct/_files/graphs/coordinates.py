"""Tables of coordinates, from which a nearest-neighbour graph is made."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from ..._graphs.geography import latitude_and_longitude, words
from ..._graphs.neighbours import nearest_edges
from ..._labels.pairing import are_names, to_integer
from ..._support import Array, a_few, argument, finite_reals
from ..tables.cells import find_decimal, is_gap, is_number, is_text, to_number, unprotected
from ..tables.column_names import is_label_name, is_place_name, is_unnamed
from ..tables.dialect import Expected, Row, Sheet
from ..tables.headers import are_integers, has_header, pick_header
from ..tables.margins import framed
from .vertices import Listed

DEFAULT_NEIGHBOURS = 5
_AXES = ({"x", "easting"}, {"y", "northing"}, {"z"})


def _named_axes(header: Sequence[str]) -> list[int] | None:
    found = [[at for at, name in enumerate(header) if axis & set(words(name))] for axis in _AXES]
    is_clear = len(found[0]) == len(found[1]) == 1 and len(found[2]) < 2 and found[0] != found[1]
    return [at for own in found for at in own] if is_clear else None


def look_like_coordinates(rows: Sequence[Row], ends: Sequence[int] = (0, 1)) -> bool:
    """Whether a header names a latitude and a longitude, or fractions that never recur stand for vertices."""
    if latitude_and_longitude(rows[0].cells):
        return True
    columns = [[row.cells[at] for row in rows[:200]] for at in ends if at < len(rows[0].cells)]
    fractions = [
        [cell for cell in column if is_number(cell) and to_integer(cell) is None] for column in columns
    ]
    return (
        len(columns) == 2
        and not set(columns[0]) & set(columns[1])
        and any(2 * len(own) >= len(columns[0]) for own in fractions)
    )


def refuse_coordinates() -> NoReturn:
    raise ValueError(
        f"it looks like coordinates, and not like edges; pass {argument('knn', DEFAULT_NEIGHBOURS)} to join "
        "each point to its nearest neighbours"
    )


def read_coordinates(sheet: Sheet, k: int | None) -> Listed:
    rows, header = framed(sheet.all_rows(), Expected()).rows, None
    if has_header(rows[:200], sheet.options, Expected(), rows.__len__):
        row, units = pick_header(rows[:200], Expected())
        header, rows = row.cells, rows[1 + len(units) :]
    if not rows:
        raise ValueError("it has a header but no points")
    columns = list(zip(*(row.cells for row in rows), strict=True))
    sphere = header and latitude_and_longitude(header)
    chosen = sphere or (header and _named_axes(header)) or _numeric_columns(header, columns)
    decimal = sheet.options.decimal or find_decimal(
        (cell for at in chosen for cell in columns[at]), sheet.delimiter
    )
    points = np.array([[_coordinate(row, at, decimal or ".") for at in chosen] for row in rows])
    others = sorted(
        (
            at
            for at, column in enumerate(columns)
            if at not in chosen and _can_name(header[at] if header else None, column, at)
        ),
        key=lambda at: not are_names(columns[at]),
    )
    distinct = [list(map(unprotected, columns[at])) for at in others if len(set(columns[at])) == len(rows)]
    if others and not distinct:
        raise ValueError(
            f"it has the name {Counter(columns[others[0]]).most_common(1)[0][0]!r} more than once"
        )
    listed = from_points(points, k, "haversine" if sphere else "euclidean", distinct)
    listed.facts["columns"] = [header[at] if header else str(at + 1) for at in chosen]
    return listed


def from_points(
    points: Array, k: int | None, metric: str = "euclidean", names: Sequence[Sequence[str]] = ()
) -> Listed:
    count = min(DEFAULT_NEIGHBOURS, len(points) - 1) if k is None else k
    entries = nearest_edges(finite_reals("its coordinates", points), count, metric)
    return Listed.of_matrix(
        entries,
        names[0] if names else None,
        weight="exp(-(distance / mean)^2)",
        aliases=names[1:],
        is_ordered=True,
        facts={"neighbours": count, "metric": metric},
    )


def _can_name(name: str | None, column: Sequence[str], at: int) -> bool:
    if at == 0 or (name and is_place_name(name)):
        return all(column) and all(
            is_text(cell) or is_gap(cell) or to_integer(cell) is not None for cell in column
        )
    return all(map(is_text, column)) and len(set(column)) == len(column)


def _numeric_columns(header: Sequence[str] | None, columns: Sequence[Sequence[str]]) -> list[int]:
    """Take every column of numbers but those that name the points."""
    found = [
        at for at, column in enumerate(columns) if sum(map(is_number, column)) > sum(map(is_text, column))
    ]
    if header:
        found = [at for at in found if not (is_label_name(header[at]) or is_unnamed(header[at]))]
    if (
        len(found) > 2
        and found[0] == 0
        and are_integers(columns[0])
        and len(set(columns[0])) == len(columns[0])
    ):
        if all(are_integers(columns[at]) for at in found):
            raise ValueError(
                "its first column could be names or a coordinate; add a header such as id,x,y or x,y,z"
            )
        found = found[1:]
    if not found:
        raise ValueError("it has no column of coordinates")
    if header and len(found) > 2 and len({re.sub(r"\d+", "", header[at]) for at in found}) > 1:
        raise ValueError(
            f"any of its columns {a_few([header[at] for at in found])} could be coordinates; name those x, y "
            "and z, or latitude and longitude"
        )
    return found


def _coordinate(row: Row, at: int, decimal: str) -> float:
    value = None if is_gap(row.cells[at]) else to_number(row.cells[at], decimal)
    if not isinstance(value, float) or not np.isfinite(value):
        raise ValueError(f"line {row.line} has {row.cells[at]!r} for a coordinate; expected a finite number")
    return value

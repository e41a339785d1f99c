"""Tables of coordinates, from which a nearest-neighbour graph is made."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from ..._graphs.geography import LATITUDE_AND_LONGITUDE, columns_with, latitude_and_longitude
from ..._graphs.neighbours import nearest_edges
from ..._labels.pairing import are_names, to_integer
from ..._support import Array, a_few, argument, finite_reals, warn
from ..tables.account import SUMMARY, account_for_lines, warn_of_summary
from ..tables.cells import find_decimal, is_gap, is_number, is_text, to_real, to_reals, unprotected
from ..tables.column_names import column_title, is_label_name, is_place_name, is_unnamed
from ..tables.dialect import Expected, Row
from ..tables.headers import are_integers, has_header, pick_header
from ..tables.margins import Frame
from ..tables.sheet import Sheet
from .angles import ANGLES, angle_columns, geographic_columns, on_the_sphere, to_degrees
from .vertices import Listed

DEFAULT_NEIGHBOURS = 5
_AXES = ({"x", "easting"}, {"y", "northing"}, {"z"})


def _named_axes(header: Sequence[str], columns: Sequence[Sequence[str]]) -> list[int] | None:
    """Find x, y and any z. The plainest names win, so that ex_x is no rival to x."""
    found = []
    for axis in _AXES:
        own = columns_with(axis, header)
        plain = [at for at in own if re.sub(r"\(.*\)|\[.*\]", "", header[at]).strip().lower() in axis]
        found.append([at for at in plain or own if not all(map(is_gap, columns[at]))])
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
    frame, heading = Frame(sheet, Expected(), everything=True), None
    rows = frame.rows
    latitudes, longitudes = (columns_with(names, rows[0].cells) for names in LATITUDE_AND_LONGITUDE)
    parts = (
        latitudes
        if longitudes and sheet.options.header is not False and not any(map(is_number, rows[0].cells))
        else []
    )
    if parts and len(rows) > 1 and re.search(r"\d", rows[1].cells[parts[0]]):  # minutes are no words
        heading, rows = rows[0], rows[1:]
    elif parts or has_header(rows[:200], sheet.options, Expected(), rows.__len__):
        heading, count = pick_header(rows[:200], Expected())
        rows = rows[count:]
    if not rows:
        raise ValueError("it has a header but no points")
    header, columns = heading.cells if heading else None, list(zip(*(row.cells for row in rows), strict=True))
    chosen, points, metric = _points(frame, header, rows, columns)
    others = sorted(
        (
            at
            for at, column in enumerate(columns)
            if at not in chosen and _can_name(header[at] if header else None, column, at)
        ),
        key=lambda at: (not are_names(columns[at]), bool(header and is_unnamed(header[at]))),
    )
    distinct = [list(map(unprotected, columns[at])) for at in others if len(set(columns[at])) == len(rows)]
    if others and not distinct:
        raise ValueError(
            f"it has the name {Counter(columns[others[0]]).most_common(1)[0][0]!r} more than once"
        )
    listed = from_points(points, k, metric, distinct)
    titles = [column_title(header, at) for at in range(frame.width)]
    listed.facts["columns"] = [titles[at] for at in chosen]
    if SUMMARY.fullmatch(rows[-1].opening) and sheet.options.skip_footer != 0:
        warn_of_summary(frame, [rows[-1].opening], rows[-1].line)
    listed.facts["skipped"] = account_for_lines(frame, heading, [row.line for row in rows])
    if unused := [name for at, name in enumerate(titles) if at not in (*chosen, *others)]:
        listed.facts["unused_columns"] = unused
    return listed


def _points(
    frame: Frame, header: Sequence[str] | None, rows: Sequence[Row], columns: Sequence[Sequence[str]]
) -> tuple[list[int], Array, str]:
    """Return the columns of coordinates, the points, and their metric."""
    parts, axes = header and geographic_columns(header, columns), header and _named_axes(header, columns)
    angles = None if parts or axes or not header else angle_columns(header)
    groups = parts or [[at] for at in axes or (angles[0] if angles else _numeric_columns(header, columns))]
    cells = [[" ".join(filter(None, (row.cells[at] for at in group))) for row in rows] for group in groups]
    single = (cell for group, own in zip(groups, cells, strict=True) for cell in own if len(group) == 1)
    decimal = frame.options.decimal or find_decimal(single, frame.sheet.delimiter) or "."
    points = np.column_stack([to_reals(own, frame.options.decimal, decimal) for own in cells])
    for axis, hemispheres in enumerate(("ns", "ew") if parts else ()):
        for row in np.flatnonzero(np.isnan(points[:, axis]) | (len(groups[axis]) > 1)):
            points[row, axis] = to_degrees(cells[axis][row], hemispheres)
    for row, axis in np.argwhere(~np.isfinite(points))[:1]:
        raise ValueError(
            f"line {rows[row].line} has {cells[axis][row]!r} for a coordinate; expected a finite number"
            + frame.advice(rows[row])
        )
    chosen = [at for group in groups for at in group]
    if angles and header:
        _check_only_directions(header, columns, chosen)
        points = on_the_sphere(points, [header[at] for at in chosen], is_polar=angles[1])
    elif not header:
        _warn_of_degrees(points)
    return chosen, points, "haversine" if parts or angles else "euclidean"


def _check_only_directions(
    header: Sequence[str], columns: Sequence[Sequence[str]], chosen: list[int]
) -> None:
    """A radius that varies, or positions under other names, would be lost."""
    for at, (name, column) in enumerate(zip(header, columns, strict=True)):
        sizes = [abs(size) for size in map(to_real, column) if size is not None]
        is_measured = at not in chosen and len(sizes) == len(column) and not _can_name(name, column, at)
        if is_measured and not (is_label_name(name) or is_unnamed(name)) and min(sizes) < 0.7 * max(sizes):
            raise ValueError(
                f"its angles give points on a sphere, but its column {name!r} varies too; remove that, or "
                "name the coordinates x, y and z"
            )


def _warn_of_degrees(points: Array) -> None:
    """Within a few degrees of 0° N 0° E, the plane serves as well as the sphere."""
    if points.ndim == 2 and points.shape[1] == 2 and points.size:
        smaller, larger = np.sort(np.abs(points).max(axis=0))
        if smaller <= 90 and 5 < larger <= 360:
            warn(
                "coordinates with no header were taken as points in a plane, but could be latitude "
                "and longitude. Give them a header that says which: x,y or latitude,longitude"
            )


def from_bare_points(points: Array, k: int | None) -> Listed:
    listed = from_points(points, k)
    _warn_of_degrees(points)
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
    """Codes may look like numbers here and there, as 0E8 does. Measurements have no letters among them."""
    has_words = any(is_text(cell) or re.fullmatch(r"\d+E\d+", cell) for cell in column)
    if at == 0 or (name and (is_place_name(name) or name.lower() == "code")):
        return all(column) and (
            has_words or all(is_gap(cell) or to_integer(cell) is not None for cell in column)
        )
    return 2 * sum(map(is_text, column)) > len(column) == len({"", *column}) - 1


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
        raise ValueError(
            "it has no column of coordinates; degrees and minutes need the header latitude,longitude"
        )
    if header and (angles := [header[at] for at in columns_with(ANGLES, header) if at in found]):
        raise ValueError(
            f"{angles[0]!r} is an angle, and no coordinate in a plane; give x and y, or an azimuth with an "
            "elevation or inclination"
        )
    if header and len(found) > 2 and len({re.sub(r"\d+", "", header[at]) for at in found}) > 1:
        raise ValueError(
            f"any of its columns {a_few([header[at] for at in found])} could be coordinates; name those x, y "
            "and z, or latitude and longitude"
        )
    return found

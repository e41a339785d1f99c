"""Tables of coordinates, from which a nearest-neighbour graph is made."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._graphs.geography import LATITUDE_AND_LONGITUDE, columns_with, words
from ..._graphs.neighbours import nearest_edges
from ..._labels.pairing import are_names, to_integer
from ..._support import Array, a_few, finite_reals
from ..advice import FaultError, Remedy, remark
from ..tables.account import SUMMARY, account_for_lines, warn_of_summary
from ..tables.cells import NumberReader, is_gap, is_number, is_text, to_real, unprotected
from ..tables.column_names import column_title, is_label_name, is_place_name, is_unnamed
from ..tables.dialect import Expected, Options, Row
from ..tables.headers import are_integers, has_header, is_increasing, pick_header
from ..tables.margins import Frame
from ..tables.sheet import Sheet
from .angles import ANGLES, angle_columns, geographic_columns, on_the_sphere, to_degrees
from .checks import check_plane
from .vertices import Listed

Cells = Sequence[str]
Columns = Sequence[Cells]
DEFAULT_NEIGHBOURS = 5
_MEASURES = {"elevation", "elev", "altitude", "alt", "height", "depth", "population", "pop"}
_AXES = ({"x", "easting"}, {"y", "northing"}, {"z"})


def _named_axes(header: Sequence[str], columns: Columns) -> list[int] | None:
    """Find x, y and any z. The plainest names win, so that ex_x is no rival to x."""
    found = []
    for axis in _AXES:
        own = columns_with(axis, header)
        plain = [at for at in own if re.sub(r"\(.*\)|\[.*\]", "", header[at]).strip().lower() in axis]
        found.append([at for at in plain or own if not all(map(is_gap, columns[at]))])
    is_clear = len(found[0]) == len(found[1]) == 1 and len(found[2]) < 2 and found[0] != found[1]
    return [at for own in found for at in own] if is_clear else None


def as_coordinates() -> FaultError:
    remedy = Remedy("to join each point to its nearest neighbours", knn=DEFAULT_NEIGHBOURS)
    return FaultError("it looks like coordinates, and not like edges", remedy)


def read_coordinates(sheet: Sheet) -> Listed:
    frame, options = Frame(sheet.whole(), Expected()), sheet.options
    heading, count = _heading(frame.rows[:200], options)
    if not (rows := frame.rows[count:]):
        raise ValueError("it has a header but no points")
    header, columns = heading.cells if heading else [], list(zip(*(row.cells for row in rows), strict=True))
    chosen, points, metric = _points(frame, header, rows, columns)
    naming = _naming_columns(header or [""] * frame.width, columns, chosen)
    listed = from_points(points, options, metric, [list(map(unprotected, columns[at])) for at in naming])
    titles = [column_title(header, at) for at in range(frame.width)]
    listed.facts["columns"] = [titles[at] for at in chosen]
    if SUMMARY.fullmatch(rows[-1].opening) and options.skip_footer != 0:
        warn_of_summary(frame, [rows[-1].opening], rows[-1].line)
    listed.facts["skipped"] = account_for_lines(frame, heading, [row.line for row in rows])
    if unused := [name for at, name in enumerate(titles) if at not in (*chosen, *naming)]:
        listed.facts["unused_columns"] = unused
    return listed


def _heading(rows: Sequence[Row], options: Options) -> tuple[Row | None, int]:
    latitudes, longitudes = (columns_with(names, rows[0].cells) for names in LATITUDE_AND_LONGITUDE)
    is_worded = not any(map(is_number, rows[0].cells))
    is_named = latitudes and longitudes and options.header is not False and is_worded
    if is_named and len(rows) > 1 and re.search(r"\d", rows[1].cells[latitudes[0]]):  # minutes are no words
        return rows[0], 1
    is_named = is_named or has_header(rows, options, Expected(), rows.__len__)
    return pick_header(rows, Expected()) if is_named else (None, 0)


def _naming_columns(names: Sequence[str], columns: Columns, taken: list[int]) -> list[int]:
    """Return the columns that name each point, the likeliest first. Numbers may as well be measurements."""

    def may_measure(at: int) -> bool:
        is_a_code = len(set(map(len, columns[at]))) == 1 or is_increasing(columns[at])
        is_a_name = is_unnamed(names[at]) or is_label_name(names[at]) or any(map(is_text, columns[at]))
        return not is_a_name and (bool(_MEASURES & {*words(names[at])}) or not is_a_code)

    found = [at for at, own in enumerate(columns) if at not in taken and _can_name(names[at], own, at)]
    distinct = [at for at in found if len(set(columns[at])) == len(columns[at])]
    if found and not distinct:
        raise ValueError(f"it has the name {statistics.mode(columns[found[0]])!r} more than once")
    distinct.sort(key=lambda at: (may_measure(at), not are_names(columns[at]), is_unnamed(names[at])))
    if distinct and may_measure(distinct[0]):
        doubt = f"the numbers in {names[distinct[0]]!r} were taken to name the points"
        remark(doubt, otherwise="head that column id if they do, or else remove it")
    return distinct


def _points(frame: Frame, header: Cells, rows: list[Row], columns: Columns) -> tuple[list[int], Array, str]:
    """Return the columns of coordinates, the points, and their metric."""
    parts, axes = geographic_columns(header, columns), _named_axes(header, columns)
    angles = None if parts or axes else angle_columns(header)
    groups = parts or [[at] for at in axes or (angles[0] if angles else _numeric_columns(header, columns))]
    points, chosen = _numbers(frame, rows, groups, bool(parts)), [at for group in groups for at in group]
    if angles:
        _check_only_directions(header, columns, chosen)
        points = on_the_sphere(points, [header[at] for at in chosen], is_polar=angles[1])
    elif not (parts or axes):
        check_plane(points, header and [header[at] for at in chosen])
    return chosen, points, "haversine" if parts or angles else "euclidean"


def _numbers(frame: Frame, rows: Sequence[Row], groups: list[list[int]], are_degrees: bool) -> Array:
    cells = [[" ".join(filter(None, (row.cells[at] for at in group))) for group in groups] for row in rows]
    points, _ = NumberReader(frame.options.decimal, frame.sheet.delimiter).read(cells)
    for axis, hemispheres in enumerate(("ns", "ew") if are_degrees else ()):
        for row in np.flatnonzero(np.isnan(points[:, axis]) | (len(groups[axis]) > 1)):
            points[row, axis] = to_degrees(cells[row][axis], hemispheres)
    for row, axis in np.argwhere(~np.isfinite(points))[:1]:
        fault = f"line {rows[row].line} has {cells[row][axis]!r} for a coordinate; expected a finite number"
        raise FaultError(fault, *frame.remedies(rows[row]))
    return points


def _check_only_directions(header: Sequence[str], columns: Columns, chosen: list[int]) -> None:
    """A radius that varies, or positions under other names, would be lost."""
    for at, (name, column) in enumerate(zip(header, columns, strict=True)):
        sizes = [abs(size) for size in map(to_real, column) if size is not None]
        is_measured = at not in chosen and len(sizes) == len(column) and not _can_name(name, column, at)
        if is_measured and not (is_label_name(name) or is_unnamed(name)) and min(sizes) < 0.7 * max(sizes):
            fault = f"its angles give points on a sphere, but its column {name!r} varies too"
            raise ValueError(f"{fault}; remove that, or name the coordinates x, y and z")


def from_points(points: Array, options: Options, metric: str = "euclidean", names: Columns = ()) -> Listed:
    usual = min(DEFAULT_NEIGHBOURS, len(points) - 1)
    count = usual if options.knn is None or options.is_trial else options.knn
    entries = nearest_edges(finite_reals("its coordinates", points), count, metric)
    listed = Listed.of_matrix(entries, names[0] if names else None, aliases=names[1:], is_ordered=True)
    return replace(listed, weight="exp(-(distance / mean)^2)", facts={"neighbours": count, "metric": metric})


def _can_name(name: str | None, column: Sequence[str], at: int) -> bool:
    """Codes may look like numbers here and there, as 0E8 does. Measurements have no letters among them."""
    has_words = any(is_text(cell) or re.fullmatch(r"\d+E\d+", cell) for cell in column)
    if at == 0 or (name and (is_place_name(name) or name.lower() == "code")):
        return all(column) and (has_words or all(is_gap(c) or to_integer(c) is not None for c in column))
    return 2 * sum(map(is_text, column)) > len(column) == len({"", *column}) - 1


def _numeric_columns(header: Sequence[str] | None, columns: Columns) -> list[int]:
    """Take every column of numbers but those that name the points."""
    found = [at for at, own in enumerate(columns) if sum(map(is_number, own)) > sum(map(is_text, own))]
    if header:
        found = [at for at in found if not (is_label_name(header[at]) or is_unnamed(header[at]))]
    is_counted = are_integers(columns[0]) and len({*columns[0]}) == len(columns[0])
    if len(found) > 2 and found[0] == 0 and is_counted:
        if all(are_integers(columns[at]) for at in found):
            raise ValueError("its first column could be names or a coordinate; add a header: id,x,y or x,y,z")
        found = found[1:]
    if not found:
        raise ValueError("it has no column of coordinates; degrees and minutes need the header lat,lon")
    if header and (angles := [header[at] for at in columns_with(ANGLES, header) if at in found]):
        remedy = "give x and y, or an azimuth with an elevation or inclination"
        raise ValueError(f"{angles[0]!r} is an angle, and no coordinate in a plane; {remedy}")
    if header and len(found) > 2 and len({re.sub(r"\d+", "", header[at]) for at in found}) > 1:
        doubt = f"any of its columns {a_few([header[at] for at in found])} could be coordinates"
        raise ValueError(f"{doubt}; name those x, y and z, or latitude and longitude")
    return found

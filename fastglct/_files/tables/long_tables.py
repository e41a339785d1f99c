"""Long tables, which have a row for each time and name."""

from collections.abc import Sequence

import numpy as np

from ..._labels.times import readings
from ..._limits import require_memory
from ..._support import Array, a_few, argument
from .column_names import find_columns, is_place_name
from .label_columns import joined, time_columns
from .layout import Body


def _coded(column: Array) -> tuple[Array, list[str]]:
    """Number the distinct labels as they first appear."""
    labels = column.tolist()
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(codes.__getitem__, labels), np.int64, len(labels)), list(codes)


def refuse_if_long(body: Body, titles: Sequence[str]) -> None:
    """Refuse a table whose times repeat, and are told apart by a column of names that repeat too."""
    count, rows = len(body.labels), len(body.values)
    clock = time_columns(titles[:count], [column[:50].tolist() for column in body.labels])
    numbered = [
        at
        for at, column in enumerate(body.values[:1000].T[:2], count)
        if np.isrealobj(column) and (column == column.round()).all()
    ]
    candidates = [at for at in range(count) if at not in clock] + numbered * (body.values.shape[1] > 1)
    if not (clock and candidates):
        return
    probes = {0, rows // 2, rows - 1}  # in a long table nearly every time repeats
    if all(
        np.logical_and.reduce([body.labels[at] == body.labels[at][row] for at in clock]).sum() == 1
        for row in probes
    ):
        return
    times = np.zeros(rows, np.int64)
    for at in clock:
        times = np.unique(times * rows + _coded(body.labels[at])[0], return_inverse=True)[1]
    for at in candidates:
        codes, names = _coded(body.labels[at] if at < count else body.values[:, at - count])
        repeats = 2 * len(names) <= rows or (at < count and (is_place_name(titles[at]) or len(names) < rows))
        if len(names) > 1 and repeats and np.unique(times * rows + codes).size >= 0.99 * rows:
            value = next(title for place, title in enumerate(titles) if place >= count and place != at)
            time = "+".join(titles[own] for own in clock)
            raise ValueError(
                f"it looks like a long table, with a row for each {time} and {titles[at]}; pass "
                f"{argument('long', (time, titles[at], value))}, or {argument('columns')} to read it as it is"
            )


def widened(body: Body, wanted: Sequence[str] | None) -> tuple[Array, tuple[str, ...], tuple[str, ...]]:
    """Return a row for each time, in order, and a column for each name; then those times and names."""
    *clock, places = body.labels
    keys = [
        clock[0] if len(clock) == 1 else np.array(joined([own.tolist() for own in clock]), np.object_),
        places,
    ]
    (rows, times), (columns, names) = map(_coded, keys)
    for column, labels, what in zip(keys, (times, names), ("time", "name"), strict=True):
        if "" in labels:
            raise ValueError(f"line {body.lines[np.argmax(column == '')]} has no {what}")
    order = _chronological(times)
    require_memory(
        3 * len(times) * len(names) * body.values.itemsize, f"its {len(times)} x {len(names)} values"
    )
    cells = np.argsort(order)[rows] * len(names) + columns
    seen = np.zeros(len(times) * len(names), bool)
    seen[cells] = True
    if np.count_nonzero(seen) < len(cells):
        first, second = np.flatnonzero(cells == np.argmax(np.bincount(cells)))[:2]
        raise ValueError(
            f"lines {body.lines[first]} and {body.lines[second]} both give {names[columns[first]]!r} at "
            f"{times[rows[first]]!r}; keep one"
        )
    values = np.full((len(times), len(names)), np.nan, body.values.dtype)
    values.ravel()[cells] = body.values[:, 0]
    if wanted is not None:
        chosen = find_columns(wanted, names, 0, "columns")
        values, names = values[:, chosen], [names[at] for at in chosen]
    return values, tuple(times[at] for at in order), tuple(names)


def _chronological(times: list[str]) -> list[int]:
    keys = readings(times)
    orders = [sorted(range(len(times)), key=own.__getitem__) for own in keys]
    if not orders:
        raise ValueError(
            f"its times ({a_few(times)}) cannot be sorted; write them as numbers or as 2025-01-31"
        )
    for order in orders:
        if order == sorted(order):  # the file's own order bears this reading out
            return order
    if len(orders) > 1 and orders[0] != orders[1]:
        raise ValueError(
            f"the order of its dates ({a_few(times)}) depends on whether the day or the month comes first; "
            "sort the file, or write them as 2025-01-31"
        )
    return orders[0]

"""Long tables, which have a row for each time and name."""

from collections.abc import Sequence

import numpy as np

from ..._labels.signal import Labels
from ..._labels.times import readings
from ..._limits import require_memory
from ..._support import Array, a_few
from .column_names import find_columns
from .label_columns import joined
from .layout import Body


def coded(column: Array) -> tuple[Array, list[str]]:
    """Number the distinct labels as they first appear."""
    labels = column.tolist()
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(codes.__getitem__, labels), np.int64, len(labels)), list(codes)


def widened(body: Body, clocks: int, wanted: Sequence[str] | None) -> tuple[Array, Labels, Labels]:
    """Return a row for each time, in order, and a column for each name; then those times and names."""
    parts = body.labels[:clocks], body.labels[clocks:]
    keys = [own[0] if len(own) == 1 else np.array(joined([c.tolist() for c in own]), object) for own in parts]
    (rows, times), (columns, names) = map(coded, keys)
    for column, labels, what in zip(keys, (times, names), ("time", "name"), strict=True):
        if "" in labels:
            raise ValueError(f"line {body.lines[np.argmax(column == '')]} has no {what}")
    order = _chronological(times)
    size = len(times) * len(names)
    require_memory(3 * size * body.values.itemsize, f"its {len(times)} x {len(names)} values")
    cells = np.argsort(order)[rows] * len(names) + columns
    tally = np.bincount(cells)
    if tally.max() > 1:
        first, second = np.flatnonzero(cells == tally.argmax())[:2]
        place = f"{names[columns[first]]!r} at {times[rows[first]]!r}"
        raise ValueError(f"lines {body.lines[first]} and {body.lines[second]} both give {place}; keep one")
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
        raise ValueError(f"its times ({a_few(times)}) cannot be sorted; write them as numbers or 2025-01-31")
    if (as_written := list(range(len(times)))) in orders:  # the file's own order bears a reading out
        return as_written
    if len(orders) > 1 and orders[0] != orders[1]:
        doubt = f"the order of its dates ({a_few(times)}) depends on whether the day or the month comes first"
        raise ValueError(f"{doubt}; sort the file, or write them as 2025-01-31")
    return orders[0]

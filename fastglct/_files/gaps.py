"""Gaps in a signal: the values that mark them, and filling them."""

import re
from collections.abc import Sequence

import numpy as np

from .._gaps import interpolated
from .._labels.pairing import Names, are_names, same_set
from .._labels.signal import Signal
from .._labels.times import are_times
from .._limits import require_memory
from .._support import Array
from .advice import FaultError, Remedy
from .tables.column_names import is_place_name
from .tables.layout import Table
from .tables.options import Options

FILL_WITH_A_NUMBER = Remedy("or another number", fill=0)


def with_gaps(values: Array, options: Options) -> Array:
    """Put NaN for each marked value. A float32 file holds its mark rounded to float32."""
    if not (marks := [number for number in options.marks.values() if number is not None]):
        return values
    require_memory(2 * values.size * max(8, values.itemsize), "marking the gaps of this signal")
    with np.errstate(over="ignore"):
        marked = np.isin(values, np.array(marks, values.dtype if values.dtype.kind in "fc" else float))
    return np.where(marked, np.nan, values) if marked.any() else values


def time_axis(signal: Signal, names: Sequence[Names], likeliest: int | None) -> int:
    """Return the axis to fill along: the one labelled with times, or not with the graph's names."""
    labels = signal.labels
    if timed := [axis for axis, own in enumerate(labels) if are_times(own)]:
        return timed[0]
    if likeliest is not None:
        return likeliest
    if len(labels) == 2 and labels[0]:
        if any(are_names(own) and same_set(labels[0], own) is not None for own in names):
            return 1
        is_numbered = len({re.sub(r"\d+", "0", label) for label in labels[1] or ()}) == 1
        if is_place_name(signal.corner) and (is_numbered or not labels[1]) and not labels[0][0].isdigit():
            return 1
    return 0


def filled(signal: Signal, gaps: Array, fill: str | float, axis: int, table: Table | None) -> Array:
    require_memory(3 * signal.values.nbytes, "filling the gaps of this signal")
    values = signal.values if signal.values.flags.writeable else signal.values.copy()
    if not isinstance(fill, str):
        values[gaps] = fill
        return values
    along, gaps = np.moveaxis(values, axis, 0), np.moveaxis(gaps, axis, 0)
    if len(empty := np.argwhere(np.atleast_1d(gaps.all(axis=0)))):
        labels = signal.labels[1 - axis] if values.ndim == 2 and signal.labels else None
        line = repr(labels[empty[0][0]]) if labels else ", ".join(map(str, empty[0] + 1))
        line = f"row {line}" if axis else f"column {table.column(empty[0][0]) if table else line}"
        raise FaultError(f"{line} is wholly empty, so there is nothing to fill it from", FILL_WITH_A_NUMBER)
    if fill == "mean":
        np.copyto(along, np.mean(along, axis=0, where=~gaps), where=gaps)
    else:
        interpolated(along, gaps)
    return values

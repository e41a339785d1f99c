"""Gaps in a signal: the values that mark them, and filling them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._gaps import interpolated
from .._labels.pairing import Names, are_names, same_set
from .._labels.signal import Signal
from .._labels.times import are_times
from .._limits import require_memory
from .._support import Array
from .._support.signals import resolve_axes
from .advice import FaultError, Keywords, Remedy
from .tables.column_names import is_place_name
from .tables.dialect import Options
from .tables.layout import Table


def with_gaps(values: Array, options: Options) -> Array:
    """Put NaN for each marked value. A float32 file holds its mark rounded to float32."""
    if not (marks := [number for number in options.marks.values() if number is not None]):
        return values
    require_memory(2 * values.size * max(8, values.itemsize), "marking the gaps of this signal")
    with np.errstate(over="ignore"):
        marked = np.isin(values, np.array(marks, values.dtype if values.dtype.kind in "fc" else float))
    return np.where(marked, np.nan, values) if marked.any() else values


def time_axis(names: Sequence[Names], likeliest: int | None, signal: Signal) -> int:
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


def filled(signal: Signal, options: Options, facts: Keywords, axis: int, table: Table | None) -> Signal:
    """Fill the gaps as asked, by default along this axis, or refuse them."""
    require_memory(signal.values.size, "finding the gaps of this signal")
    gaps, fill, invalid = np.isnan(signal.values), options.fill, facts.pop("out_of_range", 0)
    if not (count := int(np.count_nonzero(gaps))) or (options.is_trial and fill is not None):
        return signal  # the first rows do not show what there is to fill from
    (axis,) = resolve_axes(axis if options.fill_axis is None else options.fill_axis, gaps.ndim, 1)
    is_empty, number = np.atleast_1d(gaps.all(axis)), Remedy("or another number", fill=0)
    if fill is None:
        first = tuple(map(int, np.unravel_index(np.argmax(gaps), gaps.shape)))
        place = f"the cell in {table.locate(*first)}" if table else f"the value at {first}"
        fault = f"{place} is empty" + f", and so are {count - 1} others" * (count > 1)
        fault += f" ({invalid} outside the variable's valid_range)" if invalid else ""
        if not is_empty.any():
            raise FaultError(fault, Remedy("(or mean, zero or a number)", fill="interpolate"))
        is_column = not (axis or options.long)
        full = np.compress(~is_empty, table.layout.data).tolist() if table and is_column else []
        raise FaultError(fault, table.layout.taking("to leave it out", full) if table else None, number)
    if isinstance(fill, str) and len(empty := np.argwhere(is_empty)):
        labels = signal.labels[1 - axis] if gaps.ndim == 2 and signal.labels else None
        line = repr(labels[empty[0][0]]) if labels else ", ".join(map(str, empty[0] + 1))
        line = f"row {line}" if axis else f"column {table.column(empty[0][0]) if table else line}"
        raise FaultError(f"{line} is wholly empty, so there is nothing to fill it from", number)
    require_memory(3 * signal.values.nbytes, "filling the gaps of this signal")
    values = signal.values if signal.values.flags.writeable else signal.values.copy()
    facts["filled"] = {"cells": count, "how": fill, "axis": axis}
    if fill in ("interpolate", "linear"):
        interpolated(np.moveaxis(values, axis, 0), np.moveaxis(gaps, axis, 0))
    else:
        filling = values.mean(axis, where=~gaps, keepdims=True) if fill == "mean" else fill
        np.copyto(values, filling, where=gaps)
    return replace(signal, values=values)

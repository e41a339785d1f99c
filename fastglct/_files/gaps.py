"""Gaps in a signal: the values that mark them, and filling them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._gaps import interpolated
from .._labels.pairing import Names, are_names, same_set
from .._labels.signal import Signal
from .._labels.times import are_times
from .._limits import require_memory
from .._support import Array, argument, counted, warn
from .tables.cells import to_real
from .tables.column_names import is_place_name

_FILLS = ("interpolate", "linear", "mean", "zero")
_SENTINEL = re.compile(
    r"-(99+(\.9+)?|3276[78]|888+)|999+(\.9+)?|32767|65535|-?(1e\+(20|3\d)|9\.96921e\+36|3\.402823e\+38)"
)


def checked_fill(fill: str | float | None) -> str | float | None:
    if fill is None or fill in _FILLS:
        return 0.0 if fill == "zero" else fill
    try:
        if math.isfinite(number := float(fill)):
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{argument('fill')} must be 'interpolate', 'mean', 'zero' or a finite number; got {fill!r}"
    )


def read_marks(missing: Any) -> tuple[frozenset[str], list[float]]:
    """Sort the marks of a gap into words and numbers."""
    given: Iterable[Any] = (
        ()
        if missing is None
        else [missing]
        if np.ndim(missing) == 0 and not isinstance(missing, set)
        else missing
    )
    texts = {str(mark).strip() for mark in given}
    numbers = {text: number for text in texts if (number := to_real(text)) is not None}
    return frozenset(texts - set(numbers)), list(numbers.values())


def with_gaps(values: Array, marks: Sequence[float]) -> Array:
    """Put NaN for each marked value. A float32 file holds its mark rounded to float32."""
    require_memory(2 * values.size * max(8, values.itemsize), "marking the gaps of this signal")
    with np.errstate(over="ignore"):
        marked = np.isin(values, np.array(marks, values.dtype if values.dtype.kind in "fc" else float))
    return np.where(marked, np.nan, values) if marked.any() else values


def warn_of_sentinels(values: Array) -> None:
    """Point out an extreme such as −9999 that lies far from all other values."""
    if values.dtype.kind not in "fi" or values.size < 2:
        return
    for extreme in np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None):
        if not _SENTINEL.fullmatch(text := f"{extreme:.7g}"):
            continue
        others = (values != extreme) & (values == values)
        if others.any():
            some = values.flat[np.argmax(others)]
            low, high = (
                float(values.min(where=others, initial=some)),
                float(values.max(where=others, initial=some)),
            )
            if max(low - float(extreme), float(extreme) - high) > max(
                high - low, abs(float(extreme))
            ) / 2 or (extreme < -900 and low > extreme / 2):
                warn(
                    f"{text} stands in {counted(int((values == extreme).sum()), 'cell')}, far from the other "
                    f"values, and was read as data; pass {argument('missing', float(extreme))} if "
                    "it marks a gap"
                )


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


def filled(signal: Signal, gaps: Array, fill: str | float, axis: int) -> Array:
    require_memory(3 * signal.values.nbytes, "filling the gaps of this signal")
    values = signal.values if signal.values.flags.writeable else signal.values.copy()
    if not isinstance(fill, str):
        values[gaps] = fill
        return values
    along, gaps = np.moveaxis(values, axis, 0), np.moveaxis(gaps, axis, 0)
    if len(empty := np.argwhere(np.atleast_1d(gaps.all(axis=0)))):
        labels = signal.labels[1 - axis] if values.ndim == 2 and signal.labels else None
        line = repr(labels[empty[0][0]]) if labels else ", ".join(map(str, empty[0] + 1))
        raise ValueError(
            f"{'row' if axis else 'column'} {line} is wholly empty, so {argument('fill', fill)} has "
            "nothing to go on; "
            "fill with a number"
        )
    if fill == "mean":
        np.copyto(along, np.mean(along, axis=0, where=~gaps), where=gaps)
    else:
        interpolated(along, gaps)
    return values

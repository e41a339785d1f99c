"""Whether a column's numbers tell the time, or count the rows, judged by the numbers alone."""

import re
from collections.abc import Sequence

import numpy as np

from ..._support import Array
from .cells import to_real
from .headers import are_integers

Column = Sequence[str]
_LONGEST_CLOCK = 6  # year, month, day, hour, minute and second
#: The columns that `clock_length` looks at: a clock, and some data to compare it with.
CLOCK_COLUMNS = _LONGEST_CLOCK + 20
_STAMP = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(([0-2]\d|3[01])([0-2]\d([0-5]\d){0,2})?)?")


def reals(column: Column) -> Array:
    return np.array([np.nan if value is None or np.isinf(value) else value for value in map(to_real, column)])


def ascends(column: Column, least: int) -> bool:
    return len(column) >= least and bool((np.diff(reals(column), prepend=-np.inf) > 0).all())


def are_stamps(column: Column) -> bool:
    """Whether these are dates such as 20250131. So few numbers spell one that three are evidence."""
    return all(map(_STAMP.fullmatch, column)) and len(set(column)) > (2 if len(column[0]) > 6 else 5)


def ticks(values: Array) -> bool:
    """Whether values only stand, step up by one amount, or start again."""
    steps = np.diff(values)
    up = steps[steps > 0]
    size = np.median(up) if up.size else 0
    is_steady = np.isclose(up, size, rtol=0.02, atol=0).sum() >= 0.8 * up.size
    return bool(is_steady and (values[1:][steps < 0] <= values.min() + size).all())


def counts(values: Array, least: int = 6) -> bool:
    """Whether most steps, and at least so many, are one step up. A cycle must be whole, or start from 0."""
    steps = np.diff(values)
    size = np.median(steps) if steps.size >= least else 0
    alike = np.count_nonzero(np.abs(steps - size) <= size / 50)
    is_cycle = alike > 16 and (values.min() == 0 or (values == values.round()).all())
    if len(values) >= 12 and np.ptp(values - np.linspace(values[0], values[-1], len(values))) < abs(size) / 2:
        return True  # a straight line, up or down, though rounded or jittered
    is_steady = size > 0 and alike >= max(least, 0.6 * steps.size, 0.8 * (steps > 0).sum())
    return bool(is_steady and (is_cycle or (steps < 0).mean() < 0.05))


def clock_length(columns: Sequence[Column]) -> int:
    """Count the leading columns that together ascend like a clock, while the data after them does not."""
    if not columns or len(columns[0]) < 4:
        return 0
    values = [reals(column) for column in columns[:CLOCK_COLUMNS]]
    for length in range(1, min(_LONGEST_CLOCK + 1, len(values))):
        clock, data = values[:length], values[length:]
        moments = list(zip(*clock, strict=True))
        is_spelled_so = length == 1 or all(map(are_integers, columns[:length]))
        if np.isnan(clock).any() or not is_spelled_so or moments != sorted(moments):
            return 0
        if len(set(moments)) == len(moments):
            return length * _stands_alone(clock[-1], are_integers(columns[length - 1]), data)
    return 0


def _stands_alone(hand: Array, is_whole: bool, data: Sequence[Array]) -> bool:
    if len(set(data[0])) > 1 and all(np.allclose(np.diff(column, 2), 0) for column in data):
        return False
    if ticks(hand) and (is_whole or hand[0] == 0 or len(hand) >= 6):
        return True
    return bool((len(hand) >= 12 or hand[0] > 1e7) and not any((np.diff(own) >= 0).all() for own in data))

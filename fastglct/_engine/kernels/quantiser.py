"""A uniform quantiser with a wider bin at zero, and the search for its step."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from .compiler import compile_entry, kernel

#: |y| / step is rounded down after adding this: small values cost more bits than they save error.
_ROUNDING = 0.42
_CLOSE = 0.993  # of the allowed squared error
_TRIALS = 40
_VALUES, _LEVELS = types.float64[:, ::1], types.int64[:, ::1]
_VECTOR, _SHIFTS = types.float64[::1], types.int8[::1]


@register_jitable
def _storable(step: float) -> float:
    """Keep 12 bits, so that a step takes few bytes."""
    fraction, exponent = math.frexp(step)
    return math.ldexp(math.floor(fraction * 4096) / 4096, exponent)


@register_jitable(fastmath={"reassoc"})
def _outcome(row: Any, step: float) -> tuple[float, float]:
    """Return the squared error at a step, and the shift towards the bins' centroid, in 128ths of it."""
    squares = total = count = 0.0
    for k in range(len(row)):
        size = abs(row[k]) * (1 / step)
        level = np.floor(size + _ROUNDING)
        is_kept = np.float64(level > 0)
        squares += (size - level) ** 2
        total, count = total + is_kept * (size - level), count + is_kept
    shift = np.rint(128 * total / max(count, 1.0))
    return (squares - 2 * total * shift / 128 + count * (shift / 128) ** 2) * step * step, shift


@register_jitable
def _search(row: Any, allowed: float, smallest: float) -> float:
    """Return a large step whose squared error is allowed. The error grows with it, but not steadily."""
    energy = peak = 0.0
    for value in row:
        energy, peak = energy + value * value, max(peak, abs(value))
    if energy <= allowed:
        return float(4 * _storable(max(peak, smallest)))
    low, high, low_error, high_error = 0.0, 2 * peak, 0.0, energy
    step, best, best_error = math.sqrt(12 * allowed / len(row)), _storable(smallest), -1.0
    for trial in range(_TRIALS):
        step = _storable(max(step, smallest))
        error = _outcome(row, step)[0]
        if best_error < error <= allowed:
            best, best_error = step, error
        if best_error >= _CLOSE * allowed or (step <= smallest and error > allowed):
            break
        if error <= allowed and step > low:
            low, low_error = step, error
        elif error > allowed and low < step < high:
            high, high_error = step, error
        if not low:
            step *= min(0.99, math.sqrt(allowed / error))
        elif high < 1.004 * low:  # the error jumps here, as it does with few values, so look about
            step = low * (0.94 + 0.12 * (0.618 * trial % 1))
        elif low_error > 0 and trial % 4 < 3:  # the error is nearly a power of the step
            share = math.log((1 + _CLOSE) / 2 * allowed / low_error) / math.log(high_error / low_error)
            step = low * (high / low) ** share * 1.0005
        else:
            step = math.sqrt(low * high)
    return float(best)


@kernel()
def quantise_kernel() -> Any:
    """Compile `quantise`. For each row whose step is 0, it first finds the step that meets `allowed`."""

    def quantise(values: Any, allowed: Any, smallest: Any, steps: Any, shifts: Any, levels: Any) -> None:
        for number in range(len(values)):
            row = values[number]
            least, step = smallest[number], steps[number]
            step = _storable(max(step, least)) if step else _search(row, allowed[number], least)
            steps[number], shifts[number] = step, _outcome(row, step)[1]
            for k in range(len(row)):
                level = np.floor(abs(row[k]) * (1 / step) + _ROUNDING)
                levels[number, k] = np.int64(-level if row[k] < 0 else level)

    return compile_entry(quantise, types.void(_VALUES, _VECTOR, _VECTOR, _VECTOR, _SHIFTS, _LEVELS))


@kernel()
def restore_kernel() -> Any:
    """Compile `restore`, which undoes `quantise` up to its error."""

    def restore(levels: Any, steps: Any, shifts: Any, values: Any) -> None:
        for number in range(len(values)):
            step, shift = steps[number], shifts[number] / 128
            for k in range(values.shape[1]):
                level = levels[number, k]
                values[number, k] = (level + (shift if level > 0 else -shift if level < 0 else 0.0)) * step

    return compile_entry(restore, types.void(_LEVELS, _VECTOR, _SHIFTS, _VALUES))

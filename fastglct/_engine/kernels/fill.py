"""Filling a plan's tables from a set of rates: exponentials first, and then weighted sums of them."""

import math
from itertools import product
from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from .compiler import COMPLEXES, compile_entry, kernel
from .pointers import array_at, words

#: values[k] = exp(i·rate·phases[k]), or the product of that with what is there.
EXPONENTIAL = words(
    "target",  # byte offset in the values, which only the filling needs
    "count",
    "slot",
    "period",  # if not 0, the rate is first reduced by whole periods, which is exact
    "phases",
    "largest",  # address of their largest magnitude
    "decay",  # address of the phases' imaginary parts, or 0
    "multiplies",
)

#: table[k] = scale[k]·values[index[k]], or the sum of that and what is there. Rows are padded with zeros.
TERM = words(
    "target",
    "rows",
    "length",
    "pitch",
    "values",
    "count",
    "scale",
    "scale_step",
    "index",
    "index_step",
    "adds",
)

#: π/2 in three parts. The first two have 33 bits, so their multiples up to 2²⁰ are exact.
_QUARTER_TURN = 1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21
_LARGEST_REDUCED = 1e6
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, 0, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))


@register_jitable(forceinline=True)
def cosine_and_sine(angle: float) -> tuple[float, float]:
    """Return the cosine and the sine. Unlike the C library's, this runs on whole registers."""
    quarters = np.rint(angle * (2 / math.pi))
    rest = angle - quarters * _QUARTER_TURN[0] - quarters * _QUARTER_TURN[1] - quarters * _QUARTER_TURN[2]
    square, sine, cosine = rest * rest, 0.0, 0.0
    for k in range(8):  # Taylor's series, which within ±π/4 is exact to rounding
        sine, cosine = (sine + _SINE[k]) * square, (cosine + _COSINE[k]) * square
    sine, cosine, quadrant = rest + rest * sine, 1 + cosine, np.int32(quarters)
    along, across = (sine, cosine) if quadrant & 1 else (cosine, sine)
    return -along if (quadrant + 1) & 2 else along, -across if quadrant & 2 else across


@register_jitable
def _exponential(job: Any, rate: float, start: int) -> None:
    values = array_at(start + job.target, job.count, np.complex128)
    phases = array_at(job.phases, job.count, np.float64)
    largest = array_at(job.largest, 1, np.float64)[0]
    if job.period:
        rate -= job.period * np.rint(rate / job.period)
    if job.decay or not abs(rate) * largest < _LARGEST_REDUCED:
        decay = array_at(job.decay, job.count, np.float64)
        for k in range(job.count):
            gain = math.exp(-rate * decay[k]) if job.decay else 1.0
            value = complex(gain * math.cos(rate * phases[k]), gain * math.sin(rate * phases[k]))
            values[k] = values[k] * value if job.multiplies else value
        return
    parts = array_at(start + job.target, (job.count, 2), np.float64)
    if job.multiplies:
        for k in range(job.count):
            (cosine, sine), real, imaginary = cosine_and_sine(rate * phases[k]), parts[k, 0], parts[k, 1]
            parts[k, 0], parts[k, 1] = real * cosine - imaginary * sine, real * sine + imaginary * cosine
    else:
        for k in range(job.count):
            parts[k, 0], parts[k, 1] = cosine_and_sine(rate * phases[k])


@kernel(product(COMPLEXES))
def fill_kernel(work: np.dtype[Any]) -> Any:
    """Compile `fill`, which fills `sets` sets of tables, `table_bytes` apart, from as many rows of rates."""

    def fill(header_at: int, rates_at: int, tables_at: int, values_at: int, sets: int) -> None:
        header = array_at(header_at, 1, HEADER)[0]
        exponentials = array_at(header.exponentials, header.exponential_count, EXPONENTIAL)
        terms = array_at(header.terms, header.term_count, TERM)
        rates = array_at(rates_at, (sets, header.slots), np.float64)
        for row in range(sets):
            tables, start = tables_at + row * header.table_bytes, values_at + row * header.value_bytes
            for number in range(header.exponential_count):
                _exponential(exponentials[number], rates[row, exponentials[number].slot], start)
            for number in range(header.term_count):
                term = terms[number]
                length, adds = term.length, term.adds
                scale_step, index_step = term.scale_step, term.index_step
                table = array_at(tables + term.target, (term.rows, term.pitch), work)
                values = array_at(start + term.values, term.count, np.complex128)
                scale = array_at(term.scale, term.rows * length, np.complex128)
                index = array_at(term.index, term.rows * length, np.uint32)
                for line in range(term.rows):
                    for k in range(length):
                        at = line * length + k
                        value = scale[np.uint64(at * scale_step)] * values[index[np.uint64(at * index_step)]]
                        table[line, k] = table[line, k] + value if adds else value
                    for k in range(length, term.pitch):
                        table[line, k] = 0

    return compile_entry(fill, types.void(*[types.int64] * 5))


HEADER = words(
    "exponentials", "exponential_count", "terms", "term_count", "slots", "table_bytes", "value_bytes"
)

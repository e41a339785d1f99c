"""Between a real line's one-sided spectrum X, and the spectrum Z of its h pairs read as complex numbers.

Either way, the entries k and h − k go together. With A = x[k] and B = conj x[h − k]:

    y[k] = E + O,   y[h − k] = conj(E − O),   where E = scale·(A + B) and O = twiddles[k]·(A − B)

Z has h entries, and Z[h] is Z[0]. X has h + 1, and its first and last are real.
"""

from itertools import product
from typing import Any

import numpy as np

from . import host
from .compiler import COMPLEXES, compile_pass, kernel
from .lanes.numbers import Numbers
from .operations import operation
from .pointers import array_at, words
from .simd import Memory, Simd

ARGUMENTS = words(
    "n",  # complex numbers in a line that comes in
    "m",  # and in one that goes out
    "line",  # the source's own elements in a line: 2h reals, or h + 1 complex numbers
    "twiddles",  # one for each pair, and then the scale
)


@operation
def _pairs(simd: Simd, x: Memory, y: Memory, twiddles: Memory, job: Any, is_whole: int) -> None:
    """Emit the work for a register of pairs, or for `count`."""
    (x_line, y_line, half, k, scale_at, count), numbers, builder = job, Numbers(simd), simd.builder
    back, count = builder.sub(half, k), None if is_whole else count
    a, b = x.load_parts(builder.add(x_line, k), count)
    c, d = x.load_parts(builder.add(x_line, back), count, True)
    scale, (p, q) = numbers.weight(twiddles, scale_at)[0], twiddles.load_parts(k, count)
    odd = numbers.times((builder.fsub(a, c), builder.fadd(b, d)), (p, q))
    total = builder.fadd(a, c), builder.fsub(b, d)
    there = numbers.times(total, (scale, None), numbers.turned(odd, 2))
    y.store_parts(builder.add(y_line, k), numbers.times(total, (scale, None), odd), count)
    y.store_parts(builder.add(y_line, back), [there[0], builder.fneg(there[1])], count, True)


@kernel(product(COMPLEXES))
def one_sided_kernel(work: np.dtype[Any]) -> Any:
    """Compile the pass. A "line" is one of the source's elements, and a task takes a like share of pairs."""
    lanes = 2 * host.VECTOR_BYTES // work.itemsize

    def one_sided(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        n, m, line = job.n, job.m, job.line
        x, y = array_at(x_at, size // line * n, work), array_at(y_at, size // line * m, work)
        half = min(n, m)
        pairs = half // 2 + 1
        twiddles = array_at(job.twiddles, pairs + 1, work)
        scale, share = twiddles[pairs].real, 4 if m > n else 2  # the source's elements for each pair
        for number in range(first // line, (last + line - 1) // line):
            x_line, y_line, done = number * n, number * m, number * line
            k = (max(0, first - done) + share - 1) // share
            stop = pairs if last >= done + line else min(pairs, (last - done + share - 1) // share)
            if k == 0 and m > n:
                y[y_line] = 2 * scale * (x[x_line].real + x[x_line].imag)
                y[y_line + half] = 2 * scale * (x[x_line].real - x[x_line].imag)
            elif k == 0:
                low, high = x[x_line].real, x[x_line + half].real
                y[y_line] = complex(scale * (low + high), scale * (low - high))
            k = max(k, 1)
            while k + lanes <= stop:
                _pairs(x, y, twiddles, (x_line, y_line, half, k, pairs, lanes), 1)
                k += lanes
            if k < stop:
                _pairs(x, y, twiddles, (x_line, y_line, half, k, pairs, stop - k), 0)
        return 1

    return compile_pass(one_sided)

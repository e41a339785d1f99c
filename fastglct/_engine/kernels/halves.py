"""The transform of a real line of even length n, round one complex FFT of length n/2.

Neighbours are read as complex numbers. Their spectrum Z gives W[k] = own[k]·Z[k] + other[k]·conj Z[−k].
For the DFT, W is the first half of the result, and exchanging the weights gives the second.

For the DCT-II (Makhoul, 1980), the even samples are first followed by the odd ones reversed. W[k] is then
X[k] − i·X[n − k], with X[n/2] in place of X[n]. Each step is orthogonal, so the inverse runs their
transposes.
"""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.extending import intrinsic

from . import host
from .compiler import compile_pass
from .numbers import Number, Numbers, variant_of
from .pointers import pointer, words
from .simd import Memory

ARGUMENTS = words("half", "own", "other")
REORDER, RESTORE, COMBINE, SEPARATE, UNFOLD, HARTLEY = range(6)


def _emit(
    numbers: Numbers, operation: int, x: Memory, y: Memory, own: Memory, other: Memory, *job: Any
) -> None:
    """Emit the work for `count` values from k on. Positions count elements of each array's own type."""
    (line, half, k, count), simd, builder = job, numbers.simd, numbers.builder
    back = builder.select(simd.less(0, k), builder.sub(half, k), k)

    def at(array: Memory, halves: int, place: Any, less: int = 0) -> Any:
        length = 2 if array.parts == 1 or (array is y and operation == UNFOLD) else 1
        return simd.offset(-less, (place, 1), (half, halves), (line, length))

    def mixed(here: Number, there: Number, weights: tuple[Memory, Memory] = (own, other)) -> Number:
        p, q = (table.load_parts(k, count) for table in weights)
        return numbers.times(here, (p[0], p[1]), numbers.times(there, (q[0], q[1])))

    def real(place: Any, backward: bool = False) -> Any:
        return x.load_numbers(place, count, backward)

    if operation == REORDER:
        even, odd = x.load_parts(at(x, 0, k), count)
        y.store_real(at(y, 0, k), even, count, False)
        y.store_real(at(y, 2, builder.neg(k), 1), odd, count, True)
    elif operation == RESTORE:
        y.store_parts(at(y, 0, k), [real(at(x, 0, k)), real(at(x, 2, builder.neg(k), 1), True)], count)
    elif operation == SEPARATE:
        here = real(at(x, 0, k)), builder.fneg(real(at(x, 1, back), True))
        y.store_parts(at(y, 0, k), mixed(here, (real(at(x, 0, back), True), real(at(x, 1, k)))), count)
    else:
        (a, b), (c, d) = x.load_parts(at(x, 0, k), count), x.load_parts(at(x, 0, back), count, True)
        first = mixed((a, b), image := (c, builder.fneg(d)))
        y.store_parts(at(y, 0, k), first[: y.parts], count)
        if operation == COMBINE:
            y.store_real(at(y, 1, back), builder.fneg(first[1]), count, True)
        else:
            y.store_parts(at(y, 1, k), mixed((a, b), image, (other, own))[: y.parts], count)


@intrinsic(prefer_literal=True)
def _step(typing: Any, x: Any, y: Any, own: Any, other: Any, job: Any, operation: Any) -> Any:
    return variant_of(_emit, operation, x, y, own, other, job)


@functools.cache
def halves_kernel(work: np.dtype[Any], operation: int) -> Any:
    """Compile the pass. A "line" is one real element."""
    real = np.finfo(work).dtype
    source, x_share = (real, 1) if operation in (RESTORE, SEPARATE) else (work, 2)
    target, y_share = (
        (work, 1 if operation == UNFOLD else 2) if source == real or operation == UNFOLD else (real, 1)
    )
    lanes = host.VECTOR_BYTES // real.itemsize

    def halves(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        x, y = carray(pointer(x_at), size // x_share, source), carray(pointer(y_at), size // y_share, target)
        half, first, last = job.half, first // 2, last // 2
        own, other = carray(pointer(job.own), half, work), carray(pointer(job.other), half, work)
        line, k = first - first % half, first % half
        while line + k < last:
            count = min(lanes, half - k, last - line - k) if k else 1  # 0 is its own image
            _step(x, y, own, other, (line, half, k, count), operation)
            line, k = (line, k + count) if k + count < half else (line + half, 0)
        return 1

    return compile_pass(halves, work, operation)

"""The transform of a real line of even length n, round one complex FFT of length n/2.

Neighbours are read as complex numbers. Their spectrum Z gives W[k] = same[k]·Z[k] + mirrored[k]·conj Z[−k].
For the DFT, W is the first half of the result, and exchanging the weights gives the second.

For the DCT-II (Makhoul, 1980), the even samples are first followed by the odd ones reversed. W[k] is then
X[k] − i·X[n − k], with X[n/2] in place of X[n]. Each step is orthogonal, so the inverse runs their
transposes.
"""

from itertools import product
from typing import Any

import numpy as np

from . import host
from .compiler import COMPLEXES, compile_pass, kernel
from .operations import operation
from .pointers import array_at, words
from .simd import Memory, Simd

ARGUMENTS = words("half", "same", "mirrored")
REORDER, RESTORE, COMBINE, SEPARATE, UNFOLD, HARTLEY = range(6)


@operation
def _step(simd: Simd, x: Memory, y: Memory, same: Memory, mirrored: Memory, job: Any, kind: int) -> None:
    """Emit the work for `count` values from k on. Positions count elements of each array's own type."""
    (line, half, k, count), builder = job, simd.builder
    back = builder.select(simd.less(0, k), builder.sub(half, k), k)

    def at(array: Memory, halves: int, place: Any, less: int = 0) -> Any:
        length = 2 if array.parts == 1 or (array is y and kind == UNFOLD) else 1
        return simd.offset(-less, (place, 1), (half, halves), (line, length))

    def mixed(here: Any, there: Any, weights: tuple[Memory, Memory] = (same, mirrored)) -> list[Any]:
        re = im = simd.zero
        for (a, b), table in zip((here, there), weights, strict=True):
            p, q = table.load_parts(k, count)
            re, im = simd.fma(a, p, simd.fma(builder.fneg(b), q, re)), simd.fma(b, p, simd.fma(a, q, im))
        return [re, im]

    def real(place: Any, backward: bool = False) -> Any:
        return x.load_numbers(place, count, backward)

    if kind == REORDER:
        even, odd = x.load_parts(at(x, 0, k), count)
        y.store_parts(at(y, 0, k), [even], count)
        y.store_parts(at(y, 2, builder.neg(k), 1), [odd], count, True)
    elif kind == RESTORE:
        y.store_parts(at(y, 0, k), [real(at(x, 0, k)), real(at(x, 2, builder.neg(k), 1), True)], count)
    elif kind == SEPARATE:
        here = real(at(x, 0, k)), builder.fneg(real(at(x, 1, back), True))
        y.store_parts(at(y, 0, k), mixed(here, (real(at(x, 0, back), True), real(at(x, 1, k)))), count)
    else:
        (a, b), (c, d) = x.load_parts(at(x, 0, k), count), x.load_parts(at(x, 0, back), count, True)
        first = mixed((a, b), image := (c, builder.fneg(d)))
        y.store_parts(at(y, 0, k), first[: y.parts], count)
        if kind == COMBINE:
            y.store_parts(at(y, 1, back), [builder.fneg(first[1])], count, True)
        else:
            y.store_parts(at(y, 1, k), mixed((a, b), image, (mirrored, same))[: y.parts], count)


@kernel(product(COMPLEXES, range(HARTLEY + 1)))
def halves_kernel(work: np.dtype[Any], kind: int) -> Any:
    """Compile the pass. A "line" is one real element."""
    real = np.finfo(work).dtype
    source, x_share = (real, 1) if kind in (RESTORE, SEPARATE) else (work, 2)
    target = work if source == real or kind == UNFOLD else real
    y_share = 2 if source == real else 1
    lanes = host.VECTOR_BYTES // real.itemsize

    def halves(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        x, y = array_at(x_at, size // x_share, source), array_at(y_at, size // y_share, target)
        half, first, last = job.half, first // 2, last // 2
        same, mirrored = array_at(job.same, half, work), array_at(job.mirrored, half, work)
        line, k = first - first % half, first % half
        while line + k < last:
            count = min(lanes, half - k, last - line - k) if k else 1  # 0 is its own image
            _step(x, y, same, mirrored, (line, half, k, count), kind)
            line, k = (line, k + count) if k + count < half else (line + half, 0)
        return 1

    return compile_pass(halves)

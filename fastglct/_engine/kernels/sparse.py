"""A sparse product along an axis: y[o, k, i] = Σⱼ w[k, j]·x[o, j, i], for a matrix in CSR form.

A Laplacian is applied from the adjacency matrix, as Σⱼ w[k, j]·(x[o, k, i] − x[o, j, i]), so that
nobody has to build it. Complex numbers come as pairs of reals, which doubles `inner`.
"""

from itertools import product
from typing import Any

import numpy as np
from numba import types
from numba.np.numpy_support import from_dtype

from .compiler import REALS, compile_entry, kernel
from .operations import Register, operation
from .simd import Memory, Simd
from .vectors import width_of

INDICES = np.dtype(np.int32), np.dtype(np.int64)
#: Lines of the last axis that share one reading of the matrix.
TOGETHER = 4


@operation
def load_reals(simd: Simd, array: Memory, at: Any, count: Any) -> Register:
    """Load at most `count` reals from array[at:], and 0 for the other lanes."""
    return array.load(at, simd.lanes, count)


@operation
def store_reals(simd: Simd, array: Memory, at: Any, value: Register, count: Any) -> None:
    array.store(at, value, count)


@operation
def zeros(simd: Simd, like: Memory) -> Register:
    return simd.zero


@operation
def multiply_add(simd: Simd, value: Register, weight: Any, total: Register) -> Register:
    return simd.fma(value, simd.splat(weight, simd.lanes), total)


def _vector(dtype: Any, readonly: bool = True) -> Any:
    return types.Array(from_dtype(np.dtype(dtype)), 1, "C", readonly=readonly)


@kernel(product(INDICES))
def soundness_kernel(index: np.dtype[Any]) -> Any:
    """Compile `is_sound`. Only maxima of integers are vectorised, and positive floats order as their bits."""
    huge, unsigned = np.float64(1e290).view(np.int64), np.dtype(f"u{index.itemsize}").type

    def is_sound(starts: Any, columns: Any, bits: Any) -> bool:
        heaviest, furthest, falls = 0, unsigned(0), False
        for at in range(len(bits)):
            heaviest = max(heaviest, bits[at] & 0x7FFF_FFFF_FFFF_FFFF)
        for at in range(len(columns)):
            furthest = max(furthest, unsigned(columns[at]))
        for row in range(1, len(starts)):
            falls |= starts[row] < starts[row - 1]
        is_within = starts[0] >= 0 and starts[-1] <= min(len(bits), len(columns))
        return bool(is_within and not falls and heaviest < huge and furthest < np.uint64(len(starts) - 1))

    return compile_entry(is_sound, types.boolean(_vector(index), _vector(index), _vector(np.int64)))


@kernel(product(REALS, INDICES))
def sparse_kernel(real: np.dtype[Any], index: np.dtype[Any]) -> Any:
    """Compile `multiply`, which does the rows `first` to `last` of all outer·n, and sets y or adds to it."""
    cast = real.type
    at: Any = np.uint64  # an unsigned index is spared the test for a negative one
    one, two = at(1), at(2)

    def multiply(
        starts: Any,
        columns: Any,
        weights: Any,
        is_laplacian: bool,
        scale: float,
        x: Any,
        y: Any,
        adds: bool,
        inner: int,
        first: int,
        last: int,
    ) -> None:
        n, zero, lanes = len(starts) - 1, cast(0), 2 * width_of(y)
        scale = -scale if is_laplacian else scale
        while first < last:
            low = first % n
            high, base = min(n, low + last - first), (first - low) * inner
            if inner <= 2 and low == 0 and (last - first) * inner >= TOGETHER * n:
                # Four real lines, or the parts of two complex ones.
                step, second = at(inner), base + (n if inner == 1 else 1)
                x0, x1, x2, x3 = x[base:], x[second:], x[base + 2 * n :], x[second + 2 * n :]
                y0, y1, y2, y3 = y[base:], y[second:], y[base + 2 * n :], y[second + 2 * n :]
                for row in range(n):
                    k, s0, s1, s2, s3 = at(row) * step, zero, zero, zero, zero
                    c0, c1, c2, c3 = (x0[k], x1[k], x2[k], x3[k]) if is_laplacian else (s0, s1, s2, s3)
                    for entry in range(at(starts[row]), at(starts[row + 1])):
                        j, w = at(columns[entry]) * step, cast(weights[entry] * scale)
                        s0, s1 = s0 + w * (x0[j] - c0), s1 + w * (x1[j] - c1)
                        s2, s3 = s2 + w * (x2[j] - c2), s3 + w * (x3[j] - c3)
                    if adds:
                        s0, s1, s2, s3 = s0 + y0[k], s1 + y1[k], s2 + y2[k], s3 + y3[k]
                    y0[k], y1[k], y2[k], y3[k] = s0, s1, s2, s3
                first += TOGETHER * n // inner
                continue
            x0, y0 = x[base:], y[base:]
            if inner == 1:
                for k in range(at(low), at(high)):
                    s0, c0, begin, end = (
                        zero,
                        x0[k] if is_laplacian else zero,
                        at(starts[k]),
                        at(starts[k + one]),
                    )
                    while begin + one < end:  # LLVM's own unrolling is for rows far longer
                        w, v = cast(weights[begin] * scale), cast(weights[begin + one] * scale)
                        s0 += w * (x0[at(columns[begin])] - c0) + v * (x0[at(columns[begin + one])] - c0)
                        begin += two
                    if begin < end:
                        s0 += cast(weights[begin] * scale) * (x0[at(columns[begin])] - c0)
                    y0[k] = s0 + y0[k] if adds else s0
            elif inner == 2:
                for k in range(two * at(low), two * at(high), two):
                    s0, s1 = zero, zero
                    c0, c1 = (x0[k], x0[k + one]) if is_laplacian else (s0, s1)
                    for entry in range(at(starts[k >> one]), at(starts[(k >> one) + one])):
                        j, w = two * at(columns[entry]), cast(weights[entry] * scale)
                        s0, s1 = s0 + w * (x0[j] - c0), s1 + w * (x0[j + one] - c1)
                    y0[k], y0[k + one] = (s0 + y0[k], s1 + y0[k + one]) if adds else (s0, s1)
            else:
                for row in range(low, high):
                    here, begin, end = base + row * inner, at(starts[row]), at(starts[row + 1])
                    for i in range(0, inner, lanes):
                        left = inner - i
                        total = zeros(x)
                        own = load_reals(x, here + i, left) if is_laplacian else total
                        for entry in range(begin, end):
                            other = load_reals(x, base + columns[entry] * inner + i, left)
                            total = multiply_add(other - own, cast(weights[entry] * scale), total)
                        total = total + load_reals(y, here + i, left) if adds else total
                        store_reals(y, here + i, total, left)
            first += high - low

    matrix = _vector(index), _vector(index), _vector(np.float64), types.boolean, types.float64
    arrays = _vector(real), _vector(real, readonly=False), types.boolean
    return compile_entry(multiply, types.void(*matrix, *arrays, *[types.int64] * 3))

"""The sums from which a chirp's gradient follows: total[k] = Σ conj(g[o, k, i])·y[o, k, i] over o and i."""

import itertools
from typing import Any

import numpy as np
from numba import types

from .compiler import COMPLEXES, REALS, compile_entry, kernel
from .pointers import array_at
from .vectors import conjugate, load, store, width_of


@kernel(itertools.product(REALS + COMPLEXES))
def correlation_kernel(source: np.dtype[Any]) -> Any:
    """Compile `correlate`. It adds to n totals, or on a strided axis to a register of them for each k."""
    work = np.result_type(source, np.complex64)

    def correlate(g_at: int, y_at: int, totals_at: int, outer: int, n: int, inner: int) -> None:
        g = array_at(g_at, outer * n * inner, work)
        y = array_at(y_at, outer * n * inner, source)
        width = width_of(g)
        totals = array_at(totals_at, n * width, work)
        for block in range(0, outer * n, n):
            if inner == 1:
                for k in range(0, n, width):
                    product = load(y, block + k, n - k) * conjugate(load(g, block + k, n - k))
                    store(totals, k, load(totals, k, width) + product, width)
                continue
            for k in range(n):
                total, at = load(totals, k * width, width), (block + k) * inner
                for i in range(0, inner, width):
                    total = total + load(y, at + i, inner - i) * conjugate(load(g, at + i, inner - i))
                store(totals, k * width, total, width)

    return compile_entry(correlate, types.void(*[types.int64] * 6))

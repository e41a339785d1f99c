"""Solving Uᵀ·D·U·x = b, where U is sparse and upper triangular with a unit diagonal.

SuperLU calls BLAS for each supernode, and a mesh's are so small that this takes half its time.
"""

from typing import Any

import numpy as np
from numba import types

from .compiler import compile_entry, kernel


@kernel()
def substitution_kernel() -> Any:
    """Compile `substitute`, which takes the entries above the diagonal in CSR form, and turns b into x."""
    at: Any = np.uint64
    one, two, three, four = map(at, range(1, 5))

    def substitute(starts: Any, columns: Any, entries: Any, pivots: Any, x: Any) -> None:
        for row in range(len(x)):
            known = x[row]
            for entry in range(at(starts[row]), at(starts[row + 1])):
                x[at(columns[entry])] -= entries[entry] * known
        for row in range(len(x) - 1, -1, -1):
            k, end, s0, s1 = at(starts[row]), at(starts[row + 1]), 0.0, 0.0
            while k + three < end:  # one sum alone would wait for itself
                s0 += entries[k] * x[at(columns[k])] + entries[k + one] * x[at(columns[k + one])]
                s1 += (
                    entries[k + two] * x[at(columns[k + two])]
                    + entries[k + three] * x[at(columns[k + three])]
                )
                k += four
            while k < end:
                s0 += entries[k] * x[at(columns[k])]
                k += one
            x[row] = x[row] / pivots[row] - (s0 + s1)

    indices, reals = types.int32[::1], types.float64[::1]
    return compile_entry(substitute, types.void(indices, indices, reals, reals, reals))

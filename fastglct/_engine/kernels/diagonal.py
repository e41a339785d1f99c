"""The chirp multiplication: y[o, k, i] = weight[k]·x[o, k, i]."""

from typing import Any

import numpy as np

from . import host
from .compiler import TYPE_PAIRS, compile_pass, kernel
from .pointers import array_at, table_at, words
from .vectors import broadcast, load, store

ARGUMENTS = words("n", "inner", "weights")


@kernel(TYPE_PAIRS)
def diagonal_kernel(source: np.dtype[Any], target: np.dtype[Any]) -> Any:
    """Compile the pass for these element types. A "line" is one element here."""
    work = np.result_type(source, np.complex64)
    width = host.VECTOR_BYTES // work.itemsize

    def diagonal(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        x, y = array_at(x_at, size, source), array_at(y_at, size, target)
        n, inner = job.n, job.inner
        weights = array_at(table_at(job.weights, tables), n, work)
        k = first // inner % n
        into_run = first % inner
        while first < last:
            if inner == 1:
                run = min(n - k, last - first)
                for i in range(0, run, width):
                    store(y, first + i, load(x, first + i, run - i) * load(weights, k + i, run - i), run - i)
                k = 0
            else:
                run = min(inner - into_run, last - first)
                weight = broadcast(weights, k)
                for i in range(0, run, width):
                    store(y, first + i, load(x, first + i, run - i) * weight, run - i)
                k = k + 1 if k + 1 < n else 0
                into_run = 0
            first += run
        return 1

    return compile_pass(diagonal)

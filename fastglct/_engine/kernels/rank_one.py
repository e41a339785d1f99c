"""A rank-one update of each line: y = x + (v·x)·(w − v), where v is real and w is v times a phase."""

from itertools import product
from typing import Any

import numpy as np

from .compiler import COMPLEXES, REALS, compile_pass, kernel
from .pointers import array_at, table_at, words
from .vectors import broadcast, load, scaled, store, width_of

#: `direction` has v in both parts of each complex number. The tables are padded to whole registers.
ARGUMENTS = words("n", "inner", "padded", "direction", "start", "end")
#: Lines of a strided axis at a time.
RUN = 64


@kernel(product(REALS + COMPLEXES))
def rank_one_kernel(source: np.dtype[Any]) -> Any:
    work = np.result_type(source, np.complex64)

    def update(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        x, y = array_at(x_at, size, source), array_at(y_at, size, work)
        n, inner, direction = job.n, job.inner, array_at(job.direction, job.padded, work)
        start = array_at(job.start, job.padded, work)
        end, sums = array_at(table_at(job.end, tables), job.padded, work), array_at(scratch, RUN, work)
        width, zero = width_of(y), load(y, 0, 0)
        while first < last:
            column = first % inner if inner > 1 else 0
            at, run = (first - column) * n + column, min(RUN, inner - column, last - first)
            if inner == 1:
                total = zero
                for k in range(0, n, width):
                    total = total + scaled(load(x, at + k, n - k), load(direction, k, width))
                store(sums, 0, total, width)
                total = broadcast(sums, 0)
                for k in range(1, width):
                    total = total + broadcast(sums, k)
                for k in range(0, n, width):
                    change = (load(end, k, width) - load(start, k, width)) * total
                    store(y, at + k, load(x, at + k, n - k) + change, n - k)
            else:
                for k in range(n):
                    weight = broadcast(direction, k)
                    for i in range(0, run, width):
                        term = scaled(load(x, at + k * inner + i, run - i), weight)
                        store(sums, i, load(sums, i, width) + term if k else term, width)
                for k in range(n):
                    weight, row = broadcast(end, k) - broadcast(start, k), at + k * inner
                    for i in range(0, run, width):
                        store(y, row + i, load(x, row + i, run - i) + load(sums, i, width) * weight, run - i)
            first += run
        return 1

    return compile_pass(update)

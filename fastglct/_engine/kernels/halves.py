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

from .compiler import compile_pass
from .pointers import pointer, words
from .vectors import conjugate, load, load_backward, plus, store, times, width_of

ARGUMENTS = words("half", "own", "other", "operation")
REORDER, RESTORE, COMBINE, SEPARATE, UNFOLD = range(5)


@functools.cache
def unfolding_kernel(target: np.dtype[Any]) -> Any:
    """Compile the pass from Z to the whole spectrum, or its real part. A "line" is one element of that."""
    work = np.result_type(target, np.complex64)

    def unfolding(
        arguments: int, z_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        z, y, half = carray(pointer(z_at), size // 2, work), carray(pointer(y_at), size, target), job.half
        own, other = carray(pointer(job.own), half, work), carray(pointer(job.other), half, work)
        first, last = first // 2, last // 2
        line, k = first - first % half, first % half
        while line + k < last:
            count = min(width_of(z), half - k, last - line - k) if k else 1
            here, p, q = load(z, line + k, count), load(own, k, count), load(other, k, count)
            there = conjugate(load_backward(z, line + (half - k if k else 0), count))
            store(y, 2 * line + k, plus(times(here, p), times(there, q)), count)
            store(y, 2 * line + half + k, plus(times(here, q), times(there, p)), count)
            line, k = (line, k + count) if k + count < half else (line + half, 0)
        return 1

    return compile_pass(unfolding, target)


@functools.cache
def cosine_kernel(work: np.dtype[Any]) -> Any:
    """Compile the pass. A "line" is one real element."""
    real = np.finfo(work).dtype

    def cosine(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        half, operation = np.uint64(job.half), job.operation  # unsigned indices need no test for wrapping
        one, n = np.uint64(1), half + half
        own, other = carray(pointer(job.own), job.half, work), carray(pointer(job.other), job.half, work)
        size, first, last = size // 2, first // 2, last // 2
        while first < last:
            line, start = first // job.half, first % job.half
            stop = min(job.half, start + last - first)
            x, y = (
                carray(pointer(x_at), 2 * size, real)[2 * line * job.half :],
                carray(pointer(y_at), 2 * size, real)[2 * line * job.half :],
            )
            span = range(np.uint64(start), np.uint64(stop))
            if operation == REORDER:
                for k in span:
                    y[k], y[n - one - k] = x[k + k], x[k + k + one]
            elif operation == RESTORE:
                for k in span:
                    y[k + k], y[k + k + one] = x[k], x[n - one - k]
            elif operation == COMBINE:
                z = carray(pointer(x_at), size, work)[line * job.half :]
                for k in span:
                    value = own[k] * z[k] + other[k] * z[half - k if k else k].conjugate()
                    y[k], y[n - k if k else half] = value.real, -value.imag
            else:
                for k in span:
                    back = half - k if k else k
                    here, there = complex(x[k], -x[n - k if k else half]), complex(x[back], x[half + k])
                    value = own[k].conjugate() * here + other[back] * there
                    y[k + k], y[k + k + one] = value.real, value.imag
            first += stop - start
        return 1

    return compile_pass(cosine, work)

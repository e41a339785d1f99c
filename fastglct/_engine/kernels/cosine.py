"""The DCT-II of a real line of even length n, round one complex FFT of length n/2 (Makhoul, 1980).

Before the FFT, the even samples are followed by the odd ones reversed, and read as complex numbers.
After it, W[k] = own[k]·Z[k] + other[k]·conj Z[−k] is X[k] − i·X[n − k], with X[n/2] in place
of X[n]. Each step is orthogonal, so the inverse runs their transposes.
"""

import functools
from typing import Any

import numpy as np
from numba import carray

from .compiler import compile_pass
from .pointers import pointer, words

ARGUMENTS = words("half", "own", "other", "operation")
REORDER, RESTORE, COMBINE, SEPARATE = range(4)


@functools.cache
def cosine_kernel(work: np.dtype[Any]) -> Any:
    """Compile the pass. It counts in complex numbers, and never works in place."""
    real = np.finfo(work).dtype

    def cosine(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        half, operation = np.uint64(job.half), job.operation  # unsigned indices need no test for wrapping
        one, n = np.uint64(1), half + half
        own, other = carray(pointer(job.own), job.half, work), carray(pointer(job.other), job.half, work)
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

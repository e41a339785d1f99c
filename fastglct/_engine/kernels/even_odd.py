"""A DFT at any m frequencies round 0, on the even and odd halves of a line. From the centres,

    y[±p] = after[±p]·(Σ cos(2πδpq)·(z[q] + z[−q]) ∓ i·Σ sin(2πδpq)·(z[q] − z[−q])),  z = before·x,

over q ≥ 0, with half the weight at 0. The two real matrices take a quarter of the multiplications.
Each line is read whole before it is written, so x and y may be one array.
"""

from itertools import product
from typing import Any

import numpy as np
from numba import carray, types
from numba.np.numpy_support import from_dtype

from . import host
from .compiler import COMPLEXES, REALS, compile_entry, compile_pass, kernel
from .dense import strip_width
from .fill import cosine_and_sine
from .pointers import pointer, table_at, words
from .products import COMPLEX_BY_REAL, PLAIN, STRIP_VECTORS, multiply_strip
from .vectors import broadcast, load, load_backward, store
from .zoom import reduced

ARGUMENTS = words(
    "n",
    "m",
    "inner",
    "before",
    "after",  # which ends in one more number, −i
    "matrices",  # the cosines and then the sines, each of `matrix_size` reals
    "matrix_size",
    "pitch",  # complex numbers between folded rows; on a strided axis, reals between a matrix's rows
    "block",  # lines at a time
    "scratch_size",  # in complex numbers
)


@kernel(product(REALS))
def fill_kernel(real: np.dtype[Any]) -> Any:
    """Compile `fill`. With a `pitch` it writes a row for each p, and without, strips of p for each q."""
    lanes = host.VECTOR_BYTES // real.itemsize

    def fill(matrices: Any, depth: int, outputs: int, pitch: int, delta: float) -> None:
        cosines, sines = matrices[: len(matrices) // 2], matrices[len(matrices) // 2 :]
        done = 0
        while done < outputs:
            width = 1 if pitch else strip_width(outputs - done, lanes)
            padded = (width + lanes - 1) // lanes * lanes
            for line in range(1 if pitch else depth):
                at = done * pitch if pitch else done * depth + line * padded
                fixed, first, count = (done, 0, depth) if pitch else (line, done, padded)
                c, s = cosines[at:], sines[at:]
                for k in range(count):
                    c[k], s[k] = cosine_and_sine(np.pi * reduced(2 * delta * (fixed * (first + k))))
                if line == 0:
                    c[: 1 if pitch else padded] = 0.5
            done += width

    return compile_entry(fill, types.void(from_dtype(real)[::1], *[types.int64] * 3, types.float64))


@kernel(product(COMPLEXES))
def row_kernel(work: np.dtype[Any]) -> Any:
    """Compile the pass for inner = 1."""
    real, width = np.finfo(work).dtype, host.VECTOR_BYTES // work.itemsize

    def rows(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        n, m, pitch, block = job.n, job.m, job.pitch, job.block
        x, y = carray(pointer(x_at), size, work), carray(pointer(y_at), size // n * m, work)
        before, after = (
            carray(table_at(job.before, tables), n, work),
            carray(table_at(job.after, tables), m, work),
        )
        matrices = carray(table_at(job.matrices, tables), 2 * job.matrix_size, real)
        halves, parts = (
            carray(pointer(scratch), job.scratch_size, work),
            carray(pointer(scratch), 2 * job.scratch_size, real),
        )
        centre, middle, sums = n // 2, m // 2, 2 * block * pitch
        depth, outputs = centre + 1, middle + 1
        for top in range(first, last, block):
            height = min(block, last - top)
            for row in range(height):
                at = (top + row) * n + centre
                for q in range(0, depth, width):
                    ahead = load(x, at + q, n - centre - q) * load(before, centre + q, n - centre - q)
                    behind = load_backward(x, at - q, depth - q) * load_backward(
                        before, centre - q, depth - q
                    )
                    store(halves, row * pitch + q, ahead + behind, width)
                    store(halves, (block + row) * pitch + q, ahead - behind, width)
            for odd in range(2):
                done, folded = 0, parts[2 * odd * block * pitch :]
                while done < outputs:
                    count, to = strip_width(outputs - done, 2 * width), sums + odd * block * outputs + done
                    places = 2 * pitch, 0, odd * job.matrix_size + done * depth, 2 * to, 2 * outputs
                    multiply_strip(folded, matrices, parts, places, (height, count, depth), COMPLEX_BY_REAL)
                    done += count
            for row in range(height):
                at = (top + row) * m + middle
                for p in range(outputs):
                    even, sine = halves[sums + row * outputs + p], halves[sums + (block + row) * outputs + p]
                    turned = complex(sine.imag, -sine.real)
                    y[at - p] = after[middle - p] * (even - turned)
                    if middle + p < m:
                        y[at + p] = after[middle + p] * (even + turned)
        return 1

    return compile_pass(rows)


@kernel(product(COMPLEXES))
def column_kernel(work: np.dtype[Any]) -> Any:
    """Compile the pass for inner > 1, in which lanes hold adjacent lines."""
    real, width = np.finfo(work).dtype, host.VECTOR_BYTES // work.itemsize

    def columns(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, ARGUMENTS)[0]
        n, m, inner, pitch = job.n, job.m, job.inner, job.pitch
        x, y = carray(pointer(x_at), size, work), carray(pointer(y_at), size // n * m, work)
        before, after = (
            carray(table_at(job.before, tables), n, work),
            carray(table_at(job.after, tables), m + 1, work),
        )
        matrices = carray(table_at(job.matrices, tables), 2 * job.matrix_size, real)
        halves, parts = (
            carray(pointer(scratch), job.scratch_size, work),
            carray(pointer(scratch), 2 * job.scratch_size, real),
        )
        centre, middle, minus_i = n // 2, m // 2, broadcast(after, m)
        depth, outputs = centre + 1, middle + 1
        while first < last:
            outer, column = first // inner, first % inner
            count = min(STRIP_VECTORS * width, inner - column, last - first)
            padded, at = (count + width - 1) // width * width, (outer * n + centre) * inner + column
            for q in range(depth):
                mirror = min(q, n - 1 - centre)  # an even line has one more sample behind its centre
                one, other = broadcast(before, centre + mirror), broadcast(before, centre - q)
                for i in range(0, count, width):
                    ahead = load(x, at + mirror * inner + i, count - i if q == mirror else 0) * one
                    behind = load(x, at - q * inner + i, count - i) * other
                    store(halves, q * padded + i, ahead + behind, width)
                    store(halves, (depth + q) * padded + i, ahead - behind, width)
            sums, at = 2 * depth * padded, (outer * m + middle) * inner + column
            for odd in range(2):
                places = pitch, 0, 2 * odd * depth * padded, 2 * (sums + odd * outputs * padded), 2 * padded
                matrix = matrices[odd * job.matrix_size :]
                multiply_strip(matrix, parts, parts, places, (outputs, 2 * padded, depth), PLAIN)
            for p in range(outputs):
                for i in range(0, count, width):
                    even = load(halves, sums + p * padded + i, width)
                    turned = load(halves, sums + (outputs + p) * padded + i, width) * minus_i
                    store(y, at - p * inner + i, (even - turned) * broadcast(after, middle - p), count - i)
                    if middle + p < m:
                        store(
                            y, at + p * inner + i, (even + turned) * broadcast(after, middle + p), count - i
                        )
            first += count
        return 1

    return compile_pass(columns)

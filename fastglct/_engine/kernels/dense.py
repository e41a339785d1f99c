"""The mode-wise dense product: y[o, k, i] = Σⱼ matrix[k, j]·x[o, j, i].

Both kernels read each line whole before they write it, so x and y may be one array if the matrix is square.
"""

from itertools import product
from typing import Any

import numpy as np
from numba.extending import register_jitable

from . import host
from .compiler import REALS, compile_pass, kernel
from .pointers import array_at, table_at, words
from .products import (
    BLOCK_ROWS,
    STRIP_VECTORS,
    THREE_PRODUCTS,
    multiply_columns,
    multiply_strip,
    pack_vector,
    tallest_block,
)
from .vectors import fetch_rows, prefetch

#: A sum `in_parts` takes so many j at a time, which keeps its operands in the caches and its rounding small.
#: That must not depend on a task's size, or the result would depend on the threads.
TERMS = 2048
_VARIANTS = list(product(REALS, range(THREE_PRODUCTS + 1), (False, True)))

ARGUMENTS = words(
    "n",  # columns of the matrix
    "m",  # and its rows
    "inner",
    "matrix",  # address of the packed matrix
    "matrix_size",
    "scratch_size",
    "pitch",  # components between rows of the broadcast operand
    "x_parts",  # components in an element: 1 or 2
    "y_parts",
    "lanes_per_item",  # lanes that an element of the vector operand takes
    "block",  # rows of the broadcast operand that serve all strips in turn
    "bundle",  # in the column kernel: lanes packed at a time, in whole strips
    "fetches",  # and whether it asks for the next bundle meanwhile
    "by_outputs",  # if 1, a task is a range of k on all lines, and x must not be y
)


@register_jitable
def strip_width(left: int, lanes: int) -> int:
    """Return the lanes of the next strip. Four vectors go as 2 + 2, since one alone is slow."""
    if STRIP_VECTORS * lanes < left <= (STRIP_VECTORS + 1) * lanes:
        return 2 * lanes
    return min(left, STRIP_VECTORS * lanes)


@register_jitable
def _ranges(job: Any, size: int, first: int, last: int) -> tuple[int, int, int, int]:
    """Return the range of lines, and the range of outputs on each, that make up a task."""
    return (0, size // job.n, first, last) if job.by_outputs else (first, last, 0, job.m)


@kernel(_VARIANTS)
def column_kernel(real: np.dtype[Any], mode: int, in_parts: bool) -> Any:
    """Compile the pass for inner > 1: the matrix is broadcast, and lanes hold adjacent lines."""
    lanes = host.VECTOR_BYTES // real.itemsize
    spread, planes = (2, 3) if mode == THREE_PRODUCTS else (1, 1)
    whole, size_of, tallest = STRIP_VECTORS * lanes, real.itemsize, tallest_block(mode)
    packs_on_its_way = mode != THREE_PRODUCTS and not in_parts

    def columns(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        n, m, inner, x_parts, y_parts, pitch = job.n, job.m, job.inner, job.x_parts, job.y_parts, job.pitch
        x = array_at(x_at, size * x_parts, real)
        y = array_at(y_at, size // n * m * y_parts, real)
        matrix = array_at(table_at(job.matrix, tables), job.matrix_size, real)
        packed = array_at(scratch, job.scratch_size, real)
        shift = job.lanes_per_item - 1
        first, last, low, high = _ranges(job, size, first, last)
        outer, column, x_row, y_row = first // inner, first % inner, inner * x_parts, inner * y_parts
        can_pack = packs_on_its_way and min(job.block, high - low) >= tallest
        fetches = job.fetches * (1 + (y_at != x_at))
        while first < last:
            total = min(inner - column, last - first) << shift
            total = total if total <= job.bundle + lanes else job.bundle
            at, count, done = outer * n * inner + column, total >> shift, 0
            while done < total:
                width = strip_width(total - done, lanes)
                padded = (width + lanes - 1) // lanes * lanes
                for j in range(0 if can_pack and width == whole else n):
                    row, to = (at + (done >> shift) + j * inner) * x_parts, done * n * planes + j * padded
                    if width == whole:  # unrolled, with no test for a ragged end
                        for lane in range(0, whole, lanes):
                            pack_vector(x, row + lane * spread, lanes, packed, to + lane, n * whole, mode)
                        continue
                    for lane in range(0, width, lanes):
                        pack_vector(x, row + lane * spread, width - lane, packed, to + lane, n * padded, mode)
                done += width
            result, ends_block = outer * m * inner + column, column + count == inner
            next_x, next_y = (
                at + count + ends_block * (n - 1) * inner,
                result + count + ends_block * (m - 1) * inner,
            )
            if fetches:  # the rows that no output stands for
                fetch_rows(x_at, x_parts * size_of, next_x + m * inner, inner, n - m, count)
            top = low
            while top < high:
                height, done = min(job.block, high - top), 0
                while done < total:
                    width, step = strip_width(total - done, lanes), (done >> shift) + top * inner
                    places = pitch, m * pitch, done * n * planes, (result + step) * y_parts, y_row
                    if in_parts:
                        for term in range(0, n, TERMS):
                            sizes = height, width, n, term, min(n, term + TERMS), 0, 0
                            multiply_strip(matrix[top * pitch :], packed, y, places, sizes, mode)
                    else:
                        packs, a = int(can_pack and width == whole and top == low), matrix[top * pitch :]
                        source = packs, (at + (done >> shift)) * x_parts, x_row
                        ahead = fetches, (next_x + step) * x_parts, (next_y + step) * y_parts
                        multiply_columns(a, packed, y, x, places, (height, width, n), source + ahead, mode)
                    done += width
                top += height
            first, column = first + count, column + count
            if column == inner:
                outer, column = outer + 1, 0
        return 1

    return compile_pass(columns)


@kernel(_VARIANTS)
def row_kernel(real: np.dtype[Any], mode: int, in_parts: bool) -> Any:
    """Compile the pass for inner = 1: the signal is broadcast, and lanes hold adjacent outputs.

    A matrix that is taken `in_parts` is also fetched ahead, as it may lie beyond the caches.
    """
    lanes = host.VECTOR_BYTES // real.itemsize
    spread, planes = (2, 3) if mode == THREE_PRODUCTS else (1, 1)
    whole = STRIP_VECTORS * lanes

    def rows(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        n, m, x_parts, y_parts, pitch = job.n, job.m, job.x_parts, job.y_parts, job.pitch
        x = array_at(x_at, size * x_parts, real)
        y = array_at(y_at, size // n * m * y_parts, real)
        matrix = array_at(table_at(job.matrix, tables), job.matrix_size, real)
        packed = array_at(scratch, job.scratch_size, real)
        shift, block = job.lanes_per_item - 1, job.block
        length, plane, total = n * x_parts // spread, block * pitch, m << shift
        first, last, low, high = _ranges(job, size, first, last)
        # Rows need no packing if no store can precede a load of them, and they spread over the cache's sets.
        is_safe = x_at != y_at or n << shift <= whole
        is_direct = planes == 1 and is_safe and length % (16 * lanes) != 0
        for top in range(first, last, block):
            height = min(block, last - top)
            ahead = block * n * x_parts if top + block < last else 0
            for row in range(0 if is_direct else height):
                for lane in range(0, length, lanes):
                    at = (top + row) * n * x_parts + lane * spread
                    prefetch(x, at + ahead)
                    pack_vector(x, at, length - lane, packed, row * pitch + lane, plane, mode)
            a, a_row = (x[top * length :], length) if is_direct else (packed, pitch)
            # The first rows would wait for a far strip, so all rows share the fetching of the next.
            pace, end = -(-whole * BLOCK_ROWS // height) if height > BLOCK_ROWS else 0, 0
            while end < n:
                done, term, end = 0, end, min(n, end + TERMS) if in_parts else n
                while done < total:
                    width, to = strip_width(total - done, lanes), top * m + (done >> shift)
                    strip, is_own = done * n * planes, low <= done >> shift < high
                    places, done = (a_row, plane, strip, to * y_parts, m * y_parts), done + width
                    if not is_own:
                        continue
                    if in_parts:
                        following = done * n * planes + term * whole if done < total else end * whole
                        sizes = height, width, n, term, end, following - strip if pace else 0, pace
                        multiply_strip(a, matrix, y, places, sizes, mode)
                    else:
                        multiply_strip(a, matrix, y, places, (height, width, n), mode)
        return 1

    return compile_pass(rows)

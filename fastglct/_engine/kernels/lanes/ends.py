"""Moving lines between an array and panels, with a weight and a permutation on the way.

Where lines lie side by side, a register of the array is a row of a panel. Where each lies in one piece,
squares are transposed in registers. The last square then steps back to fit, and spare lanes repeat the last
line; both only move some numbers twice.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from numba import carray
from numba.core import cgutils

from .. import host
from ..compiler import COMPLEXES, REALS, compile_pass, kernel
from ..operations import operation
from ..pointers import pointer, table_at, words
from ..simd import INDEX, Memory, Simd
from .numbers import Number, Numbers, Panel

END = words(
    "line",  # elements that one lane takes
    "inner",  # the distance between them, where lines lie side by side
    "group",  # real numbers between the panels of two groups
    "plane",
    "scratch_size",
    "rows",  # address of each element's row; to scatter or unpack, of the rows of its two parts
    "weight",
    "is_scale",  # whether all weights are one real number
)
#: The bits of a variant. Two gathers leave real rows: a plain one takes reals and no weights, and one that
#: unpacks gives each part of a complex number a row of its own.
SCATTERS, TRANSPOSES, PLAIN, UNPACKS = 1, 2, 4, 8
#: How far ahead a strided gather asks for rows. With 0, the driver asks between its instructions instead.
ROWS_AHEAD = 0 if host.VECTOR_BYTES == 64 else 8
_VARIANTS = [
    *product(REALS + COMPLEXES, range(PLAIN)),
    *product(REALS, [PLAIN, PLAIN | TRANSPOSES]),
    *product(COMPLEXES, [UNPACKS, UNPACKS | TRANSPOSES]),
]


@operation
def _move(
    simd: Simd, memory: Memory, array: Memory, weights: Memory, rows: Any, job: Any, variant: int
) -> None:
    is_scale, *sizes = job
    for weight_of in [lambda _: None] if variant & PLAIN else Numbers(simd).weight_readers(weights, is_scale):
        _emit_move(simd, memory, array, weight_of, rows, sizes, variant)


def _unpacked(simd: Simd, value: Number, weight: Number) -> Number:
    """Multiply by 1 + i, or for a weight of 1 take the real part. A product with 0 would keep a NaN."""
    (a, b), builder = value, simd.builder
    if weight[1] is None:
        return a, None
    b = builder.select(builder.fcmp_ordered("!=", weight[1], simd.zero), b, simd.zero)
    return builder.fsub(a, b), builder.fadd(a, b)


def _emit_move(
    simd: Simd, memory: Memory, array: Memory, weight_of: Any, rows: Any, sizes: Any, variant: int
) -> None:
    line, inner, group_pitch, plane, base, column, count = sizes
    numbers, builder, lanes, parts = Numbers(simd), simd.builder, simd.lanes, array.parts

    def mover(k: Any) -> Callable[..., Any]:
        """Read what element k needs, and return the function that moves it for one group."""
        weight = weight_of(k)
        if variant & (SCATTERS | UNPACKS):
            panel = Panel(memory, *(rows(simd.offset(part, (k, 2))) for part in (0, 1)))
        else:
            panel = Panel(memory, row := rows(k), builder.add(row, plane))
        if variant & SCATTERS:
            return lambda group: numbers.times(panel.load(group), weight or (None, None))[:parts]

        def gather(group: Any, given: list[Any]) -> None:
            value: Number = given[0], given[1] if parts == 2 else None
            if variant & UNPACKS:
                panel.store(group, _unpacked(simd, value, weight))
            else:
                panel.store(group, numbers.times(value, weight) if weight else value, not weight)

        return gather

    def groups() -> Any:
        return cgutils.for_range_slice(builder, INDEX(0), count, INDEX(lanes))

    if not variant & TRANSPOSES:
        with cgutils.for_range(builder, line) as loop:
            move, start = mover(loop.index), simd.offset(base, (loop.index, inner), (column, 1))
            with groups() as (lane, number):
                at, left = builder.add(start, lane), builder.sub(count, lane)
                group = builder.mul(number, group_pitch)
                if ROWS_AHEAD and not variant & SCATTERS:
                    for last in range(lanes - 1, -1, -host.CACHE_LINE * 8 // simd.bits // parts):
                        array.prefetch(simd.offset(last, (at, 1), (inner, ROWS_AHEAD)))
                with builder.if_else(simd.less(left, lanes)) as branches:
                    for branch, limit in zip(branches, (left, None), strict=True):
                        with branch:
                            if variant & SCATTERS:
                                array.store_parts(at, move(group), limit)
                            else:
                                move(group, array.load_parts(at, limit))
        return
    side = lanes // parts
    with groups() as (lane, number):
        group, last = builder.mul(number, group_pitch), simd.offset(-1, (count, 1))
        own = (builder.add(column, simd.least(simd.offset(step, (lane, 1)), last)) for step in range(lanes))
        starts = [simd.offset(0, (simd.offset(base, (at, line)), parts)) for at in own]
        with cgutils.for_range_slice(builder, INDEX(0), line, INDEX(side)) as (k, _):
            k = simd.least(k, simd.offset(-side, (line, 1)))
            spots = [simd.offset(start, (k, parts)) for start in starts]
            elements = [simd.offset(step, (k, 1)) for step in range(side)]
            if variant & SCATTERS:
                square = simd.transpose([part for element in elements for part in mover(element)(group)])
                for spot, value in zip(spots, square, strict=True):
                    array.store(spot, value)
            else:
                square = simd.transpose([array.load(spot, lanes) for spot in spots])
                for step, element in enumerate(elements):
                    mover(element)(group, square[step * parts :])


@kernel(_VARIANTS)
def end_kernel(dtype: np.dtype[Any], variant: int) -> Any:
    """Compile a gather or a scatter of `count` lanes, from lane `column` of the block at element `base`."""
    real, work = np.finfo(dtype).dtype, np.result_type(dtype, np.complex64)

    def end(
        at: int, array_at: int, scratch: int, tables: int, size: int, base: int, column: int, count: int
    ) -> int:
        job = carray(pointer(at), 1, END)[0]
        _move(
            carray(pointer(scratch), job.scratch_size, real),
            carray(pointer(array_at), size, dtype),
            carray(table_at(job.weight, tables), job.line, work),
            carray(pointer(job.rows), 2 * job.line, np.int64),
            (job.is_scale, job.line, job.inner, job.group, job.plane, base, column, count),
            variant,
        )
        return 1

    return compile_pass(end)

"""The instruction that multiplies a panel by a pointwise step's values, as they lie in their own array.

`rows` has the offset of each of the line's `count` elements. So between an FFT and its inverse the spectrum
keeps its reversed digits, and the values need no copy in another order. They repeat every `operand_size`
elements of the signal, whose lines are `stride` apart. Its `kind` is 1 if all weights are one real number.
"""

from itertools import product
from typing import Any

import numpy as np
from numba.core import cgutils

from ..compiler import COMPLEXES, REALS, compile_pass, kernel
from ..loops import OPERANDS, word_at
from ..operations import operation
from ..pointers import array_at, table_at
from ..simd import INDEX, Memory, Simd
from .driver import INSTRUCTION
from .numbers import Numbers, Panel

#: How the values of a group's lines lie: one line serves all; side by side; or each line in one piece.
SHARED, SIDE_BY_SIDE, TRANSPOSED = ARRANGEMENTS = range(3)
_ROWS_AHEAD = 16


@operation
def _multiply(
    simd: Simd, memory: Memory, values: Memory, weights: Memory, rows: Any, job: Any, arrangement: int
) -> None:
    is_scale, *sizes = job
    for weight_of in Numbers(simd).weight_readers(weights, is_scale):
        _emit_multiply(simd, memory, values, weight_of, rows, sizes, arrangement)


def _emit_multiply(
    simd: Simd, memory: Memory, values: Memory, weight_of: Any, rows: Any, sizes: Any, arrangement: int
) -> None:
    plane, length, inner, size, start, lines = sizes
    numbers, builder, lanes, parts = Numbers(simd), simd.builder, simd.lanes, values.parts
    panel = Panel(memory, INDEX(0), plane)

    def scale(k: Any, value: list[Any]) -> None:
        weighted = numbers.times(panel.load(row := rows(k)), weight_of(k))
        panel.store(row, numbers.times(weighted, (value[0], value[1] if parts == 2 else None)))

    if arrangement == TRANSPOSED:
        starts, side = [start], lanes // parts
        for lane in range(1, lanes):  # spare lanes repeat the last line, and the scatter stores them too
            following = builder.add(starts[-1], length)
            following = builder.select(simd.less(following, size), following, INDEX(0))
            starts.append(builder.select(simd.less(lane, lines), following, starts[-1]))
        with cgutils.for_range_slice(builder, INDEX(0), length, INDEX(side)) as (done, _):
            k = simd.least(done, simd.offset(-side, (length, 1)))  # the last square steps back to fit
            square = simd.transpose(
                [values.load(simd.offset(0, (at, parts), (k, parts)), lanes) for at in starts]
            )
            for step in range(side):
                element = simd.offset(step, (k, 1))
                with builder.if_then(builder.icmp_signed(">=", element, done), likely=True):
                    scale(element, square[step * parts :])
        return
    with cgutils.for_range(builder, length) as loop:
        k = loop.index
        if arrangement == SHARED:
            scale(k, [values.broadcast(simd.offset(part, (k, parts))) for part in range(parts)])
        else:
            at = simd.offset(start, (k, inner))
            for lane in *range(0, lanes, lanes // parts), lanes - 1:
                values.prefetch(simd.offset(lane, (at, 1), (inner, _ROWS_AHEAD)))
            scale(k, values.load_parts(at, lines))


@kernel(product(REALS + COMPLEXES, ARRANGEMENTS))
def multiply_kernel(dtype: np.dtype[Any], arrangement: int) -> Any:
    real, work = np.finfo(dtype).dtype, np.result_type(dtype, np.complex64)

    def multiply(
        at: int, panel_at: int, tables: int, lane: int, context: int, line: int, lines: int, _: int
    ) -> int:
        job = array_at(at, 1, INSTRUCTION)[0]
        column = line % job.stride
        start = (line - column) * job.count % job.operand_size + column
        _multiply(
            array_at(panel_at, job.size, real),
            array_at(word_at(context + 8 * (OPERANDS + job.operand)), job.operand_size, dtype),
            array_at(table_at(job.weight0, tables), job.count, work),
            array_at(job.rows, job.count, np.int64),
            (job.kind, job.imaginary, job.count, job.stride, job.operand_size, start, lines),
            arrangement,
        )
        return 1

    return compile_pass(multiply)

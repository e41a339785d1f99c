"""The instructions between FFTs. Each of `count` items reads a few rows, and writes weighted sums of them.

`rows` lists each item's inputs and then its outputs. There is a table of weights for each output and input.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils

from ..compiler import REALS, compile_pass, kernel
from ..operations import operation
from ..pointers import array_at, table_at
from ..simd import INDEX, Memory, Simd
from .driver import INSTRUCTION
from .numbers import Number, Numbers, Panel


class Mix(NamedTuple):
    inputs: int
    outputs: int
    #: Whether rows and weights are real.
    is_real: bool = False
    #: 1 or −1 if each lane has weights of its own, as they are or conjugated. A group's lie together.
    by_lane: int = 0


#: An instruction's kind is its place here.
MIXES = [
    *(Mix(*shape, is_real) for shape in ((0, 1), (1, 1), (2, 2)) for is_real in (False, True)),
    Mix(2, 1),
    Mix(1, 1, by_lane=1),
    Mix(1, 1, by_lane=-1),
]


@operation
def _mix(simd: Simd, memory: Memory, rows: Any, p: Memory, q: Memory, r: Memory, s: Memory, job: Any) -> None:
    kind, real, imaginary, count, lane = job
    numbers, builder, tables = Numbers(simd), simd.builder, (p, q, r, s)
    panel = Panel(memory, real, imaginary)

    def weight(mix: Mix, table: Memory, item: Any) -> Number:
        if not mix.by_lane:
            value = numbers.weight(table, item)
            return (value[0], None) if mix.is_real else value
        along, across = table.load_parts(simd.offset(0, (lane, count), (item, simd.lanes)))
        return along, across if mix.by_lane > 0 else builder.fneg(across)

    for number, mix in enumerate(MIXES):
        with (
            builder.if_then(builder.icmp_signed("==", kind, INDEX(number))),
            cgutils.for_range(builder, count) as loop,
        ):
            width = mix.inputs + mix.outputs
            spots = [rows(simd.offset(place, (loop.index, width))) for place in range(width)]
            x, y = [panel.load(spot, mix.is_real) for spot in spots[: mix.inputs]], []
            for output in range(mix.outputs):
                total: Number = None, None
                for value, table in zip(x, tables[output * mix.inputs :], strict=False):
                    total = numbers.times(value, weight(mix, table, loop.index), total)
                y.append(total)
            for spot, total in zip(spots[mix.inputs :], y, strict=True):
                panel.store(spot, total, mix.is_real)


@kernel(product(REALS))
def mix_kernel(real: np.dtype[Any]) -> Any:
    work = np.result_type(real, np.complex64)

    def mix(at: int, panel_at: int, tables: int, lane: int, a: int, b: int, c: int, d: int) -> int:
        job = array_at(at, 1, INSTRUCTION)[0]
        _mix(
            array_at(panel_at, job.size, real),
            array_at(job.rows, 4 * job.count, np.int64),
            array_at(table_at(job.weight0, tables), job.weight_size, work),
            array_at(table_at(job.weight1, tables), job.weight_size, work),
            array_at(table_at(job.weight2, tables), job.weight_size, work),
            array_at(table_at(job.weight3, tables), job.weight_size, work),
            (job.kind, job.real, job.imaginary, job.count, lane),
        )
        return 1

    return compile_pass(mix)

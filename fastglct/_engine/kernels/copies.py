"""Copies that change an array's shape: padding, cropping and broadcasting. They move words of four bytes."""

from typing import Any

import numpy as np
from numba.core import cgutils

from .compiler import compile_pass, kernel
from .loops import POSITION, word_at
from .operations import operation
from .pointers import array_at, words
from .simd import INDEX, Memory, Simd

#: In each block of the result, the words from `start` to `stop` come from `shift` further on in the source's.
#: The first `real_ends` of its first and last rows then lose their imaginary parts.
RESIZE = words("item", "source_block", "target_block", "start", "stop", "shift", "row", "real_ends")
#: The result is made of runs of the source, which the axes number, last first.
BROADCAST = words("item", "run", "source_size", "axes", "axis_count")
AXIS = words("n", "source_stride")


@operation
def _copy(simd: Simd, x: Memory, y: Memory, at: Any, to: Any, count: Any) -> None:
    with cgutils.for_range_slice(simd.builder, INDEX(0), count, INDEX(simd.lanes)) as (done, _):
        left = simd.least(simd.builder.sub(count, done), simd.lanes)
        y.store(simd.builder.add(to, done), x.load(simd.builder.add(at, done), simd.lanes, left), left)


@kernel()
def resize_kernel() -> Any:
    """Compile the pass, for any type. A "line" is one block."""

    def resize(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, RESIZE)[0]
        x = array_at(x_at, size * job.item, np.float32)
        y = array_at(y_at, x.size // job.source_block * job.target_block, np.float32)
        for block in range(first, last):
            at, to = block * job.source_block + job.shift, block * job.target_block
            y[to : to + job.start] = 0
            _copy(x, y, at + job.start, to + job.start, job.stop - job.start)
            y[to + job.stop : to + job.target_block] = 0
            for end in range(job.real_ends):
                row = to + end * (job.target_block - job.row)
                for word in range(job.item // 2, job.item):
                    for element in range(row, row + job.row, job.item):
                        y[element + word] = 0
        return 1

    return compile_pass(resize)


@kernel()
def broadcast_kernel() -> Any:
    """Compile the pass, for any type. A "line" is one element, and it must read the plan's input."""

    def broadcast(
        arguments: int, x_at: int, y_at: int, scratch: int, context: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, BROADCAST)[0]
        axes = array_at(job.axes, job.axis_count, AXIS)
        position = word_at(context + 8 * POSITION) * job.item
        # The executor has moved on through the input as far as through the result.
        x = array_at(x_at - 4 * position, job.source_size, np.float32)
        y = array_at(y_at, size * job.item, np.float32)
        first, last = first * job.item, last * job.item
        while first < last:
            rest, at = divmod(position + first, job.run)
            count = min(job.run - at, last - first)
            for number in range(job.axis_count):
                rest, k = divmod(rest, axes[number].n)
                at += k * axes[number].source_stride
            _copy(x, y, at, first, count)
            first += count
        return 1

    return compile_pass(broadcast)

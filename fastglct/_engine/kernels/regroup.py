"""Runs another pass on several narrow blocks at once: their rows are laid side by side, and then put back."""

from typing import Any

import numpy as np
from numba.core import cgutils

from .compiler import compile_pass, kernel
from .operations import operation
from .pointers import array_at, call, words
from .simd import INDEX, Memory, Simd

#: The other pass sees one block of n × (blocks·inner). Sizes and offsets count words of four bytes.
ARGUMENTS = words(
    "function", "arguments", "n", "m", "inner", "blocks", "x_words", "y_words", "result", "rest"
)


@operation
def _copy_rows(simd: Simd, source: Memory, target: Memory, job: Any) -> None:
    """A row's last register steps back to fit, as a ragged store is slow."""
    (at, pitch, to, target_pitch, rows, length), builder, lanes = job, simd.builder, simd.lanes
    with builder.if_else(simd.less(length, lanes)) as branches:
        for branch, count in zip(branches, (length, None), strict=True):
            with (
                branch,
                cgutils.for_range(builder, rows) as row,
                cgutils.for_range_slice(builder, INDEX(0), length, INDEX(lanes)) as (k, _),
            ):
                k = simd.least(k, simd.offset(-lanes, (length, 1))) if count is None else k
                value = source.load(simd.offset(at, (row.index, pitch), (k, 1)), lanes, count)
                target.store(simd.offset(to, (row.index, target_pitch), (k, 1)), value, count)


@kernel()
def regroup_kernel() -> Any:
    """Compile the pass, for any types. A "line" is one block."""

    def regroup(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        n, m, x_row, y_row, done = job.n, job.m, job.inner * job.x_words, job.inner * job.y_words, 1
        x = array_at(x_at, size * job.x_words, np.float32)
        y = array_at(y_at, size // n * m * job.y_words, np.float32)
        wide = array_at(scratch, job.rest, np.float32)
        places = scratch, scratch + 4 * job.result, scratch + 4 * job.rest, tables
        for top in range(first, last, job.blocks):
            count = min(job.blocks, last - top)
            for own in range(count):
                start = (top + own) * n * x_row
                _copy_rows(x, wide, (start, x_row, own * x_row, job.blocks * x_row, n, x_row))
            lines = n * job.blocks * job.inner, 0, count * job.inner
            done &= call(job.function, (job.arguments,) + places + lines)  # noqa: RUF005
            for own in range(count):
                start = job.result + own * y_row
                _copy_rows(wide, y, (start, job.blocks * y_row, (top + own) * m * y_row, y_row, m, y_row))
        return done

    return compile_pass(regroup)

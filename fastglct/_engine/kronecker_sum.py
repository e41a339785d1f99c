"""The sum of one sparse product along each axis."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._support import Array, DType, round_up
from .blocks import is_plain, run_in_blocks
from .buffers import new_result
from .kernels import sparse
from .running.cores import resolve_workers
from .running.threads import share_out

#: In multiply-adds: what repays waking a thread, and a task whose result still fits the cache.
_THREAD_WORK, _LONGEST_TASK = 200_000, 1_000_000


class SparseShift(NamedTuple):
    """A square matrix in CSR form, with float64 weights; or the Laplacian of that matrix."""

    starts: Array
    columns: Array
    weights: Array
    is_laplacian: bool

    @property
    def n(self) -> int:
        return len(self.starts) - 1

    def is_sound(self) -> bool:
        """Whether every index is in range, and no weight is NaN or so large that a degree might overflow."""
        is_sound = sparse.soundness_kernel(self.starts.dtype)
        return bool(is_sound(self.starts, self.columns, self.weights.view(np.int64)))


def apply(
    shifts: Sequence[SparseShift],
    scale: float,
    x: Array,
    dtype: DType,
    axes: tuple[int, ...],
    y: Array | None,
    workers: int | None,
) -> Array:
    """Return `scale` times the sum, computed in `dtype`. x and y must not overlap."""
    leader = x if y is None else y
    if not leader.flags.c_contiguous and leader.flags.f_contiguous:
        flipped = tuple(x.ndim - 1 - axis for axis in axes)
        return apply(shifts, scale, x.T, dtype, flipped, None if y is None else y.T, workers).T
    y = new_result(x.shape, dtype) if y is None else y
    if x.size and is_plain(x, dtype) and is_plain(y, dtype):
        _run(shifts, scale, x, axes, y, workers)
    elif x.size:
        run_in_blocks(x, dtype, y, axes, lambda a, b, _: _run(shifts, scale, a, axes, b, workers), None)
    return y


def _run(
    shifts: Sequence[SparseShift],
    scale: float,
    x: Array,
    axes: tuple[int, ...],
    y: Array,
    workers: int | None,
) -> None:
    """A task takes a range of the result through every axis. Tasks write apart, and read only x."""
    real, parts = x.real.dtype, 1 + (x.dtype.kind == "c")
    source, target = (x.copy() if x is y else x).reshape(-1).view(real), y.reshape(-1).view(real)
    inners = [parts * math.prod(x.shape[axis + 1 :]) for axis in axes]
    kernels = [sparse.sparse_kernel(real, shift.starts.dtype) for shift in shifts]

    def fill(start: int, stop: int) -> None:
        for number, (shift, inner) in enumerate(zip(shifts, inners, strict=True)):
            kernels[number](*shift, scale, source, target, number > 0, inner, start // inner, stop // inner)

    def work(pending: Iterator[int]) -> None:
        for start in pending:
            fill(start, min(start + step, source.size))

    pairs = zip(shifts, inners, strict=True)  # lines side by side share the work of a register
    each = sum([(1 + len(shift.weights) / shift.n) / min(inner, 4) for shift, inner in pairs])
    if each * source.size < _THREAD_WORK:
        return fill(0, source.size)
    threads, together = resolve_workers(workers), sparse.TOGETHER * x.shape[-1]
    is_by_lines = inners == [parts] and threads * together <= source.size
    size = min(_LONGEST_TASK / each, max(_THREAD_WORK / 4 / each, source.size / (4 * threads)))
    step = round_up(int(size) + 1, together if is_by_lines else max(inners))
    return share_out(deque(range(0, source.size, step)), work, threads)

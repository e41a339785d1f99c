"""A Kronecker product of chains, applied to arrays of any layout."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._support import Array, BoundedCache, DType, digest, lazy
from .buffers import new_result
from .planner import AxisPlan, Chain, plan
from .program import Program
from .stage import DiagonalStage, Stage
from .steps import Step, content, to_matrix

_BLOCK_BYTES = 1 << 23


class Operator:
    """One chain for each axis. If `real`, it keeps real signals real."""

    def __init__(self, chains: Sequence[Chain], real: bool) -> None:
        self.chains, self.real = tuple(chains), real
        self.shape = tuple(chain.n for chain in chains)
        self._plans: BoundedCache[list[AxisPlan]] = BoundedCache(entries=16)
        self._programs: BoundedCache[Program] = BoundedCache(entries=16)

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator, (self.chains, self.real)

    @lazy
    def fingerprint(self) -> str:
        """Equal, in any process, for operators with the same steps."""
        parts = (part for chain in self.chains for part in (chain.n, chain.only, *content(chain.steps)))
        return digest(self.real, *parts).hex()[:32]

    def reversed(self, undo: Callable[[Step], Step]) -> "Operator":
        """Return the operator with each axis's steps mapped by `undo`, in reverse order."""
        return Operator(
            [Chain(map(undo, chain.steps[::-1]), chain.n, chain.only) for chain in self.chains], self.real
        )

    def then(self, other: "Operator") -> "Operator":
        pairs = zip(self.chains, other.chains, strict=True)
        return Operator([Chain(a.steps + b.steps, a.n, a.only) for a, b in pairs], self.real and other.real)

    def matrix(self) -> Array:
        matrices = (to_matrix(chain.steps, chain.n) for chain in self.chains)
        return functools.reduce(
            np.kron, matrices, np.ones((1, 1), np.float64 if self.real else np.complex128)
        )

    def result_type(self, source: DType) -> DType:
        return source if self.real else np.result_type(source, np.complex64)

    def plan(
        self, shape: tuple[int, ...], axes: tuple[int, ...], source: DType, target: DType
    ) -> list[AxisPlan]:
        return self._plans.get(
            (shape, axes, source, target), lambda: plan(self.chains, axes, shape, source, target)
        )

    def stages(
        self, shape: tuple[int, ...], axes: tuple[int, ...], source: DType, target: DType
    ) -> list[tuple[int, Stage]]:
        return [
            (axis.axis, stage) for axis in self.plan(shape, axes, source, target) for stage in axis.stages
        ]

    def program(self, shape: tuple[int, ...], axes: tuple[int, ...], source: DType, workers: int) -> Program:
        def build() -> Program:
            target = self.result_type(source)
            return Program(self.stages(shape, axes, source, target), shape, source, target, workers)

        return self._programs.get((shape, axes, source, workers), build)

    def apply(self, x: Array, source: DType, axes: tuple[int, ...], out: Array | None, workers: int) -> Array:
        """Transform x, read as `source` numbers. The arguments have been checked."""
        target = self.result_type(source)
        if x.size == 0:
            return np.empty(x.shape, target) if out is None else out
        leader = x if out is None else out
        if leader.flags.f_contiguous and not leader.flags.c_contiguous:
            flipped = tuple(x.ndim - 1 - axis for axis in axes)
            result = self.apply(x.T, source, flipped, None if out is None else out.T, workers)
            return result.T if out is None else out
        if out is None:
            out = new_result(x.shape, target)
        if _is_plain(x, source) and _is_plain(out, target) and not _overlap(x, out):
            self.program(x.shape, axes, source, workers)(x, out)
            return out
        return _by_blocks(
            x, source, out, axes, lambda block: self.program(block.shape, axes, source, workers)
        )

    def filter(
        self,
        inverse: "Operator",
        x: Array,
        source: DType,
        mask: Array,
        axes: tuple[int, ...],
        out: Array,
        workers: int,
    ) -> None:
        """Set out to inverse(mask·self(x)), or to its real part if out is real."""
        work = np.result_type(source, np.complex64)
        stays_real = self.real and source.kind == "f" and np.isrealobj(mask) and out.dtype.kind == "f"
        between = source if stays_real else work
        narrow = out.dtype.kind == "f" and not stays_real
        last = tuple(range(x.ndim - len(axes), x.ndim))
        x, out = np.moveaxis(x, axes, last), np.moveaxis(out, axes, last)
        masking = DiagonalStage(mask.ravel(), 1, work)
        # A large signal is no tile: all threads should work on it, in one complex array.
        in_tiles = narrow and mask.size * work.itemsize <= _BLOCK_BYTES

        @functools.cache
        def program(shape: tuple[int, ...]) -> Program:
            there, back = (
                self.stages(shape, last, source, between),
                inverse.stages(shape, last, between, between),
            )
            target = np.finfo(work).dtype if in_tiles else between
            return Program([*there, (last[0], masking), *back], shape, source, target, workers, in_tiles)

        if x.size == 0:
            return
        direct = _is_plain(x, source) and _is_plain(out, out.dtype) and not _overlap(x, out)
        if direct and (in_tiles or not narrow):
            program(x.shape)(x, out)
        else:
            _by_blocks(x, source, out, last, lambda block: program(block.shape))


def _is_plain(array: Array, dtype: DType) -> bool:
    return array.dtype == dtype and dtype.isnative and array.flags.c_contiguous and array.flags.aligned


def _overlap(x: Array, out: Array) -> bool:
    """Whether writing part of out could change another part of x."""
    if not np.may_share_memory(x, out):
        return False
    return (x.ctypes.data, x.strides, x.itemsize) != (out.ctypes.data, out.strides, out.itemsize)


def batch_blocks(shape: tuple[int, ...], axes: tuple[int, ...], elements: int) -> Iterator[tuple[slice, ...]]:
    """Cut the batch axes, outermost first, into blocks of about `elements`."""
    steps, size = list(shape), math.prod(shape)
    for axis, length in enumerate(shape):
        if axis not in axes and size > elements:
            steps[axis] = max(1, elements // (size // length))
            size = size // length * steps[axis]
    for corner in np.ndindex(*(-(-length // step) for length, step in zip(shape, steps, strict=True))):
        yield tuple(slice(at * step, (at + 1) * step) for at, step in zip(corner, steps, strict=True))


def _by_blocks(
    x: Array, source: DType, out: Array, axes: tuple[int, ...], program_for: Callable[[Array], Program]
) -> Array:
    """Convert what the kernels cannot read or write directly, a bounded block at a time."""
    if _overlap(x, out):
        x = x.copy()
    for index in batch_blocks(x.shape, axes, _BLOCK_BYTES // out.itemsize):
        block, home = x[index], out[index]
        program = program_for(block)
        result = home if _is_plain(home, program.target) else new_result(block.shape, program.target)
        if not _is_plain(block, source):
            plain = result if source == program.target else new_result(block.shape, source)
            np.copyto(plain, block)
            block = plain
        program(block, result)
        if result is not home:
            home[...] = result.real if home.dtype.kind == "f" else result
    return out

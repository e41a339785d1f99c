"""Plans for the transforms of `scipy.fft`, which need no graph and have no rates."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._limits import get_memory_limit
from .._support import Array, DType, Footprint, InfeasibleError
from .blocks import overlap
from .buffers import new_result
from .kernels import compiler, handoff
from .planning.blueprint import Pipeline
from .planning.chain import Chain
from .planning.problem import FOR_EVER, Problem, Separable, Shape, with_lengths
from .running.cores import resolve_workers, usable_cores
from .steps import Fourier, Resize, Step


def complex_to_complex(given: int, n: int, backward: bool, norm: float) -> list[Step]:
    """Return the steps of a DFT of n, on a line of `given`, which is at most that."""
    if n == 1:  # the identity under every norm, which would still take a pass
        return []
    return [*_padding(given, n), Fourier("dft", backward, norm=norm)]


def real_to_complex(given: int, n: int, backward: bool, norm: float) -> list[Step]:
    return [*complex_to_complex(given, n, backward, norm), Resize(n, n // 2 + 1)]


def complex_to_real(given: int, n: int, backward: bool, norm: float) -> list[Step]:
    return [Resize(given, n, is_one_sided=True), Fourier("dft", backward, norm=norm)]


def cosine(given: int, n: int, backward: bool, norm: float, is_orthogonal: bool) -> list[Step]:
    dc_gain = 1.0 if is_orthogonal else math.sqrt(0.5 if backward else 2)
    return [*_padding(given, n), Fourier("dct", backward, norm=norm, dc_gain=dc_gain)]


def _padding(given: int, n: int) -> list[Step]:
    return [Resize(given, n)] if given < n else []


class PlainFft:
    """One lasting plan, for arrays of one shape. It never changes, so threads may share it."""

    def __init__(
        self,
        shape: Shape,
        axes: Shape,
        kept: Shape,
        steps: Sequence[list[Step]],
        types: tuple[DType, DType],
        *,
        is_converted: bool,
        workers: int | None,
        before_compiling: Callable[[], object],
    ) -> None:
        """Crop the axes to the `kept` lengths, and take each through its steps.

        An array that `is_converted` to another type or layout is cropped by that copy. Otherwise cropping
        is a segment of its own, as a matrix would multiply what it drops by 0, and so spread a NaN.
        """
        if not compiler.can_compile():
            raise InfeasibleError("Numba's compiler is switched off")
        shape = with_lengths(shape, axes, kept) if is_converted else shape
        given = tuple(shape[axis] for axis in axes)
        segments = [Separable(tuple(map(Chain, steps, kept)))]
        if kept != given:
            crops = (Chain([Resize(n, m)] * (m < n), n) for n, m in zip(given, kept, strict=True))
            segments.insert(0, Separable(tuple(crops)))
        problem = Problem(shape, axes, *types, None, FOR_EVER, get_memory_limit())
        # SciPy counts back from all the machine's cores, of which we may have fewer.
        threads = resolve_workers(workers and max(workers, -usable_cores()))
        token = compiler.before_compiling.set(before_compiling)
        try:
            self._plan = Pipeline(segments, given).plan(problem, threads)
            self._tables = self._plan.fill(np.empty((1, 0)))
            if self._plan.workers > 1:  # or the first call would compile it, unasked
                handoff.serve_kernel()
        finally:
            compiler.before_compiling.reset(token)
        self._input_shape, self._source, self._is_converted = shape, problem.source, is_converted
        self._read = tuple(map(slice, shape))
        #: Of the result.
        self.shape, self.dtype = self._plan.shape, problem.target

    def footprint(self) -> Footprint:
        return self._plan.footprint

    def __call__(self, x: Array, out: Array | None) -> Array:
        """Return the result, which is `out` only if the plan can write straight into that."""
        if out is not None and not (out.shape == self.shape and out.dtype == self.dtype and out.flags.carray):
            out = None
        if self._is_converted or not x.flags.aligned:
            x, given = new_result(self._input_shape, self._source), x
            x[...] = given[self._read]
            if out is None and x.shape == self.shape and x.dtype == self.dtype:
                out = x
        elif out is not None and overlap(x, out):
            out = None
        return self._plan(x, out, self._tables)

"""Other ways to compute the CM-CC-CM GLCT. Each returns a function that transforms x."""

import functools
import importlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import fft

import fastglct as fg

from .timing import Run, steady
from .workloads import PARAMS, Workload

LARGEST_MATRIX = 2048
_FAST = {"ring": (fft.fft, fft.ifft), "path": (fft.dct, fft.idct)}

AxisStep = Callable[[Any, bool], Any]


def _chirps(factor: fg.Factor, dtype: Any) -> list[Any]:
    a, b, _, d = PARAMS
    return [np.exp(1j * rate * factor.angles).astype(dtype) for rate in ((a - 1) / b, -b, (d - 1) / b)]


def fused_matrix(factor: fg.Factor, dtype: Any) -> Any:
    if factor.n > LARGEST_MATRIX:
        raise NotImplementedError("too large for a dense matrix")  # asv then skips the case
    (first, middle, last), F = _chirps(factor, np.complex128), factor.gft_matrix()
    return (last[:, None] * ((F.conj().T * middle) @ F) * first).astype(dtype)


def _axis_steps(family: str, factor: fg.Factor, dtype: Any) -> Iterator[AxisStep]:
    """Yield ways to transform the middle axis of a 3-D array, which they may overwrite if allowed."""
    if factor.n <= LARGEST_MATRIX:
        matrix = fused_matrix(factor, dtype)
        yield lambda y, _: matrix @ y if y.shape[2] > 1 else y[..., 0] @ matrix.T
    if family in _FAST:
        first, *later = (chirp[:, None] for chirp in _chirps(factor, dtype))

        def through_fft(y: Any, may_overwrite: bool) -> Any:
            y = np.multiply(y, first, out=y if may_overwrite else None)
            for transform, chirp in zip(_FAST[family], later, strict=True):
                y = transform(y, axis=1, overwrite_x=True, workers=-1)
                y *= chirp
            return y

        yield through_fft


def tuned(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    """Fused matrices on BLAS, or `scipy.fft` on all cores: whichever mix measures fastest."""
    dtype = np.result_type(x, np.complex64)
    axes = workload.axes or range(1, x.ndim)
    folds = [(-1, x.shape[axis], math.prod(x.shape[axis + 1 :])) for axis in axes]

    def run(plan: list[tuple[AxisStep, tuple[int, ...]]]) -> Any:
        y = x
        for step, fold in plan:
            y = step(y.reshape(fold), y is not x)
        return y.reshape(x.shape)

    choices = (
        _axis_steps(family, factor, dtype) for family, factor in zip(workload.families, factors, strict=True)
    )
    plans = (list(zip(steps, folds, strict=True))[::-1] for steps in itertools.product(*choices))
    return min((functools.partial(run, plan) for plan in plans), key=steady)


def five_stages(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    """The paper's formula in plain NumPy: chirp, GFT, chirp, inverse GFT, chirp."""
    dtype = np.result_type(x, np.complex64)
    first, middle, last = (
        functools.reduce(np.multiply.outer, stage)
        for stage in zip(*(_chirps(f, dtype) for f in factors), strict=True)
    )
    bases = [
        None if family == "ring" else f.gft_matrix().astype(x.real.dtype)
        for family, f in zip(workload.families, factors, strict=True)
    ]

    def fourier(y: Any, inverse: bool) -> Any:
        for axis, F in enumerate(bases, start=1):
            if F is None:
                y = (np.fft.ifft if inverse else np.fft.fft)(y, axis=axis, norm="ortho")
            else:
                y = np.moveaxis(np.tensordot(F.T if inverse else F, y, (1, axis)), 0, axis)
        return y

    return lambda: last * fourier(middle * fourier(first * x, False), True)


def pylops(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    library, dtype = installed("pylops"), np.result_type(x, np.complex64)
    parts = [library.MatrixMult(fused_matrix(factor, dtype), dtype=dtype) for factor in factors]
    operator = functools.reduce(lambda left, right: library.Kronecker(left, right, dtype=dtype), parts)
    return lambda: (operator @ x.reshape(len(x), -1).T).T.reshape(x.shape)


def pykronecker(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    matrices = [fused_matrix(factor, np.result_type(x, np.complex64)) for factor in factors]
    operator = installed("pykronecker").KroneckerProduct(matrices)
    return lambda: (operator @ x.reshape(len(x), -1).T).T.reshape(x.shape)


def fastglct(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    transform, axes = fg.GLCT(factors, PARAMS), workload.axes
    return lambda: transform(x, axes)


def installed(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise NotImplementedError(f"{name} is not installed") from None


PEERS = {peer.__name__: peer for peer in (fastglct, tuned, five_stages, pylops, pykronecker)}


def checked(name: str, workload: Workload) -> tuple[Run, Run]:
    """Return a peer's run and ours, once they are seen to agree."""
    factors, x = workload.factors(), workload.signal()
    theirs, ours = (PEERS[key](workload, factors, x) for key in (name, "fastglct"))
    expected: Any = ours()
    error = np.linalg.norm(theirs() - expected) / np.linalg.norm(expected)
    if not error < 200 * np.finfo(expected.dtype).eps:
        raise AssertionError(f"{name} and fastglct differ by {error:.1e} on {workload}")
    return theirs, ours

"""Other ways to compute the CM-CC-CM GLCT. Each returns a function that transforms x."""

import functools
import importlib
import itertools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

import fastglct as fg

from .timing import Run, check_agreement, steady
from .workloads import PARAMS, Workload

LARGEST_MATRIX = 2048

AxisStep = Callable[[Any, bool], Any]


def chirps_of(factor: fg.Factor, dtype: Any) -> list[Any]:
    a, b, _, d = PARAMS
    return [np.exp(1j * rate * factor.angles).astype(dtype) for rate in ((a - 1) / b, -b, (d - 1) / b)]


def fused_matrix(factor: fg.Factor, dtype: Any) -> Any:
    if factor.n > LARGEST_MATRIX:
        raise NotImplementedError("too large for a dense matrix")  # asv then skips the case
    (first, middle, last), F = chirps_of(factor, np.complex128), factor.gft_matrix()
    return (last[:, None] * ((F.conj().T * middle) @ F) * first).astype(dtype)


@dataclass(frozen=True)
class Library:
    """Its arrays from NumPy's, and for each family a transform along axis 1 with its inverse."""

    wrap: Callable[[Any], Any]
    pairs: dict[str, tuple[Callable[[Any], Any], ...]]


def _axis_steps(library: Library, family: str, factor: fg.Factor, dtype: Any) -> Iterator[AxisStep]:
    """Yield ways to transform the middle axis of a 3-D array, which they may overwrite if allowed."""
    if factor.n <= LARGEST_MATRIX:
        matrix = library.wrap(fused_matrix(factor, dtype))

        def product(y: Any, _: bool) -> Any:
            y = y.to(matrix.dtype) if hasattr(y, "to") else y  # PyTorch does not promote in a product
            return matrix @ y if y.shape[2] > 1 else y[..., 0] @ matrix.T

        yield product
    if family in library.pairs:
        first, *later = (library.wrap(chirp[:, None]) for chirp in chirps_of(factor, dtype))

        def through_fft(y: Any, may_overwrite: bool) -> Any:
            y = operator.imul(y, first) if may_overwrite else y * first
            for transform, chirp in zip(library.pairs[family], later, strict=True):
                y = transform(y)
                y *= chirp
            return y

        yield through_fft


def _fastest_mix(library: Library, workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    """Fused matrices on BLAS, or the library's FFTs on all cores: whichever mix measures fastest."""
    dtype, signal = np.result_type(x, np.complex64), library.wrap(x)
    axes = workload.axes or range(1, x.ndim)
    folds = [(-1, x.shape[axis], math.prod(x.shape[axis + 1 :])) for axis in axes]

    def run(plan: list[tuple[AxisStep, tuple[int, ...]]]) -> Any:
        y = signal
        for step, fold in plan:
            y = step(y.reshape(fold), y is not signal)
        return np.asarray(y.reshape(x.shape))

    pairs = zip(workload.families, factors, strict=True)
    choices = (_axis_steps(library, family, factor, dtype) for family, factor in pairs)
    plans = (list(zip(steps, folds, strict=True))[::-1] for steps in itertools.product(*choices))
    return min((functools.partial(run, plan) for plan in plans), key=steady)


def tuned(*job: Any) -> Run:
    options = {"axis": 1, "overwrite_x": True, "workers": -1}
    pairs = {"ring": (fft.fft, fft.ifft), "path": (fft.dct, fft.idct)}
    bound = {
        family: tuple(functools.partial(own, **options) for own in pair) for family, pair in pairs.items()
    }
    return _fastest_mix(Library(np.asarray, bound), *job)


def pytorch(*job: Any) -> Run:
    torch = installed("torch")
    ring = functools.partial(torch.fft.fft, dim=1), functools.partial(torch.fft.ifft, dim=1)
    return _fastest_mix(Library(torch.from_numpy, {"ring": ring}), *job)


def ducc(*job: Any) -> Run:
    library = installed("ducc0").fft

    def dft(y: Any, forward: bool) -> Any:
        return library.c2c(y, axes=(1,), forward=forward, inorm=1, out=y, nthreads=0)

    def dct(y: Any, kind: int) -> Any:
        parts = y.view(y.real.dtype)  # in place, on both parts at once
        library.dct(parts, type=kind, axes=(1,), inorm=1, out=parts, nthreads=0)
        return y

    pairs = {
        "ring": (lambda y: dft(y, True), lambda y: dft(y, False)),
        "path": (lambda y: dct(y, 2), lambda y: dct(y, 3)),
    }
    return _fastest_mix(Library(np.asarray, pairs), *job)


def five_stages(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    """The paper's formula in plain NumPy: chirp, GFT, chirp, inverse GFT, chirp."""
    dtype = np.result_type(x, np.complex64)
    first, middle, last = (
        functools.reduce(np.multiply.outer, stage)
        for stage in zip(*(chirps_of(f, dtype) for f in factors), strict=True)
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
    product = functools.reduce(lambda left, right: library.Kronecker(left, right, dtype=dtype), parts)
    return lambda: (product @ x.reshape(len(x), -1).T).T.reshape(x.shape)


def pykronecker(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    matrices = [fused_matrix(factor, np.result_type(x, np.complex64)) for factor in factors]
    product = installed("pykronecker").KroneckerProduct(matrices)
    return lambda: (product @ x.reshape(len(x), -1).T).T.reshape(x.shape)


def fastglct(workload: Workload, factors: list[fg.Factor], x: Any) -> Run:
    transform, axes = fg.GLCT(factors, PARAMS), workload.axes
    return lambda: transform(x, axes)


def installed(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise NotImplementedError(f"{name} is not installed") from None


PEERS = {peer.__name__: peer for peer in (fastglct, tuned, pytorch, ducc, five_stages, pylops, pykronecker)}


def checked(name: str, workload: Workload) -> tuple[Run, Run]:
    """Return a peer's run and ours, once they are seen to agree."""
    factors, x = workload.factors(), workload.signal()
    theirs, ours = (PEERS[key](workload, factors, x) for key in (name, "fastglct"))
    check_agreement(theirs(), ours(), f"{name} on {workload}", units=200)
    return theirs, ours

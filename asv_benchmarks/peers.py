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

from . import on_ducc
from .timing import Run, check_agreement, steady
from .workloads import PARAMS, Workload

LARGEST_MATRIX = 2048
#: The FFT libraries among which a tuned peer chooses, and that peer's name.
FFTS = [fft, on_ducc] if on_ducc.IS_INSTALLED else [fft]
TUNED = "BLAS, scipy and ducc" if on_ducc.IS_INSTALLED else "BLAS and scipy"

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
    """Its arrays from NumPy's, and for each family its transforms along axis 1, with their inverses."""

    wrap: Callable[[Any], Any]
    pairs: dict[str, list[tuple[Callable[[Any], Any], ...]]]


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

        def through_fft(pair: Any, y: Any, may_overwrite: bool) -> Any:
            y = operator.imul(y, first) if may_overwrite else y * first
            for transform, chirp in zip(pair, later, strict=True):
                y = transform(y)
                y *= chirp
            return y

        yield from (functools.partial(through_fft, pair) for pair in library.pairs[family])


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
    options = {"axis": 1, "norm": "backward", "overwrite_x": True, "workers": -1}
    names = {"ring": ("fft", "ifft"), "path": ("dct", "idct")}
    pairs = {
        family: [tuple(functools.partial(getattr(own, name), **options) for name in pair) for own in FFTS]
        for family, pair in names.items()
    }
    return _fastest_mix(Library(np.asarray, pairs), *job)


def pytorch(*job: Any) -> Run:
    torch = installed("torch")
    ring = functools.partial(torch.fft.fft, dim=1), functools.partial(torch.fft.ifft, dim=1)
    return _fastest_mix(Library(torch.from_numpy, {"ring": [ring]}), *job)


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


def installed(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise NotImplementedError(f"{name} is not installed") from None


OTHERS = {peer.__name__: peer for peer in (pytorch, five_stages, pylops, pykronecker)}


def checked(peer: Callable[..., Run], workload: Workload) -> tuple[Run, Run]:
    """Return a peer's run and ours, once they are seen to agree."""
    factors, x = workload.factors(), workload.signal()
    theirs, ours = peer(workload, factors, x), functools.partial(fg.GLCT(factors, PARAMS), x, workload.axes)
    check_agreement(theirs(), ours(), f"{peer.__name__} on {workload}", units=200)
    return theirs, ours

"""Jobs drawn at random, and for each the best that we know how to write on BLAS, SciPy and ducc."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

import fastglct as fg

from .peers import FFTS, chirps_of
from .timing import Run, brief
from .workloads import KINDS, ORDER, SMOKE, Workload

_SHARES = {"cmcccm": 3, "cddhfs": 1, "gfrft": 1, "gft": 2, "filter": 2}
_LARGEST_MATRIX = 1500

#: Takes an array of three axes, and transforms the middle one.
Way = Callable[[Any], Any]


@dataclass(frozen=True)
class Job:
    kind: str
    workload: Workload

    def __str__(self) -> str:
        return f"{self.kind} on {self.workload}"


def _needs_matrix(kind: str, family: str) -> bool:
    return family == "graph" or kind == "cddhfs" or (family == "path" and kind in ("cmcccm", "gfrft"))


def draw(seed: int) -> Iterator[Job]:
    """Yield jobs of one to three axes, with sizes that are uniform on a logarithmic scale."""
    rng = np.random.default_rng(seed)

    def one_of(shares: dict[Any, int]) -> Any:
        return list(shares)[rng.choice(len(shares), p=np.divide(list(shares.values()), sum(shares.values())))]

    def up_to(least: int, most: int) -> int:
        return round(least * ((2 * least if SMOKE else most) / least) ** rng.random())

    while True:
        kind, count, graphs = one_of(_SHARES), one_of({1: 1, 2: 3, 3: 1}), []
        for family in rng.choice(["ring", "path", "graph"], count):
            alone = _LARGEST_MATRIX if _needs_matrix(kind, family) else 200_000
            n = up_to(8, {1: alone, 2: 1200, 3: 128}[count])
            is_chosen = family != "graph" and rng.integers(2)
            graphs.append((family, fft.next_fast_len(n, real=True) if is_chosen else n))
        batch = up_to(2_000, 4_000_000) // math.prod(n for _, n in graphs) or 1
        dtype = one_of({"float64": 2, "float32": 1, "complex128": 1, "complex64": 1})
        names = " ".join(f"{family}:{n}" for family, n in graphs)
        yield Job(kind, Workload(names, batch, dtype, batch_last=batch > 1 and rng.random() < 0.25))


def _by_matrix(matrix: Any, y: Any) -> Way:
    """BLAS, in real arithmetic wherever the layout allows that without a copy."""
    real = np.finfo(y.dtype).dtype
    if np.isrealobj(matrix) and (np.isrealobj(y) or y.shape[2] > 1):
        matrix, parts = matrix.astype(real), real
    else:
        matrix, parts = matrix.astype(np.result_type(real, 1j)), y.dtype
    if y.shape[2] == 1:
        return lambda y: (y[..., 0] @ matrix.T)[..., None]
    return lambda y: (matrix @ y.view(parts)).view(np.result_type(y, matrix))


def _ways(kind: str, family: str, factor: fg.Factor, y: Any, is_back: bool) -> Iterator[Way]:
    if factor.n <= _LARGEST_MATRIX or _needs_matrix(kind, family):
        matrix = KINDS[kind](factor).matrix()
        yield _by_matrix(matrix.conj().T if is_back else matrix, y)
    for library in FFTS if family != "graph" else ():
        yield from _fast_ways(library, kind, family, factor, y, is_back)


def _fast_ways(
    library: Any, kind: str, family: str, factor: fg.Factor, y: Any, is_back: bool
) -> Iterator[Way]:
    pair = (library.fft, library.ifft) if family == "ring" else (library.dct, library.idct)
    forward, backward = (_on_cores(function, y) for function in pair)
    if kind == "gft":
        yield backward if is_back else forward
    elif kind == "cmcccm":
        first, *later = (own[:, None] for own in chirps_of(factor, np.result_type(y, 1j)))

        def with_chirps(y: Any) -> Any:
            y = y * first
            for transform, chirp in zip((forward, backward), later, strict=True):
                y = transform(y, overwrite_x=True)
                y *= chirp
            return y

        yield with_chirps
    elif kind == "gfrft" and family == "ring":
        quarters = np.arange(-1, 3)
        weights = (np.exp(0.5j * np.pi * np.outer(ORDER - np.arange(4), quarters)).sum(axis=1) / 4).tolist()

        def as_a_polynomial(y: Any) -> Any:
            spectrum = forward(y)
            total, image = (y * weights[power] + spectrum * weights[power + 1] for power in (0, 2))
            total[:, :1] += image[:, :1]
            total[:, 1:] += image[:, :0:-1]
            return total

        yield as_a_polynomial


def _on_cores(function: Any, y: Any, **options: Any) -> Any:
    return functools.partial(function, axis=1, norm="ortho", workers=-1 if y.size > 20_000 else 1, **options)


def _halving_ways(n: int, is_back: bool, y: Any) -> list[Way]:
    return [_on_cores(library.irfft if is_back else library.rfft, y, n=n) for library in FFTS]


class _Pipeline:
    """Steps that are chosen one by one, each by timing its ways on the array that reaches it."""

    def __init__(self, x: Any) -> None:
        self.x = self.y = x
        self.steps: list[tuple[Way, tuple[int, ...]]] = []

    def add(self, axis: int, ways: Callable[[Any], Any]) -> None:
        shape = self.y.shape
        folded = self.y.reshape(-1, shape[axis], math.prod(shape[axis + 1 :]))
        way, *others = ways(folded)
        if others:
            way = min(way, *others, key=lambda own: brief(lambda: own(folded)))
        self.steps.append((way, folded.shape))
        self.y = way(folded).reshape(*shape[:axis], -1, *shape[axis + 1 :])

    def multiply(self, gains: Any) -> None:
        gains = gains[tuple(map(slice, self.y.shape))].copy()
        self.steps.append((lambda y: np.multiply(y, gains, out=y), self.y.shape))
        self.y = self.y * gains

    def __call__(self) -> Any:
        y = self.x
        for way, shape in self.steps:
            y = way(y.reshape(shape))
        return y.reshape(self.x.shape)


class Arena:
    """A job's arrays and factors, and the runs that compete on them."""

    def __init__(self, job: Job) -> None:
        self.job, self.factors, self.x = job, job.workload.factors(), job.workload.signal()
        self.axes = job.workload.axes or tuple(range(1, self.x.ndim))
        self.kind = "gft" if job.kind == "filter" else job.kind
        spectrum = functools.reduce(np.add.outer, (factor.eigenvalues for factor in self.factors))
        self.mask = np.exp(-spectrum / 4).astype(self.x.real.dtype)

    def ours(self, route: str = "auto") -> Run:
        T = KINDS[self.kind](self.factors)
        T = T if route == "auto" else T.with_route(route)
        if self.job.kind == "filter":
            return functools.partial(T.filter, self.x, self.mask, axes=self.axes, real=np.isrealobj(self.x))
        return functools.partial(T, self.x, self.axes)

    def peer(self) -> Run:
        """Real matrices and DCTs come before any DFT, and the filter of a real signal takes `rfft`."""
        pipeline, is_filter = _Pipeline(self.x), self.job.kind == "filter"
        route = list(zip(self.axes, self.job.workload.families, self.factors, strict=True))[::-1]
        route.sort(key=lambda stop: self.kind == "gft" and stop[1] == "ring")
        rings = [axis for axis, family, _ in route if family == "ring"]
        halved = rings[0] if rings and is_filter and np.isrealobj(self.x) else None
        for is_back, stops in itertools.islice([(False, route), (True, route[::-1])], 1 + is_filter):
            if is_back:
                pipeline.multiply(self.mask[..., None] if self.job.workload.batch_last else self.mask[None])
            for axis, family, factor in stops:
                if axis == halved:
                    pipeline.add(axis, functools.partial(_halving_ways, factor.n, is_back))
                else:
                    pipeline.add(axis, functools.partial(_ways, self.kind, family, factor, is_back=is_back))
        return pipeline

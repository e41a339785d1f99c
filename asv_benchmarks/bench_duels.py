"""Jobs other than a fixed complex plan, beside what a user would write in NumPy and SciPy."""

import itertools
from typing import Any

import numpy as np
from scipy import fft

import fastglct as fg

from .timing import Run, check_agreement, ratio, settled
from .workloads import HEADLINE, PARAMS, SMOKE, Workload, cases

_UNITARY = {"norm": "ortho", "workers": -1}


def _five_stages(x: Any, factors: list[fg.Factor], F: Any, rows: Any) -> Any:
    """The paper's formula on ring × graph, for one set of parameters or for an array of them."""
    a, b, c = np.transpose(rows)[..., None, None]
    across, down = factors[1].angles, factors[0].angles[:, None]
    options = {"axis": -2, "overwrite_x": True, "workers": 1 if np.ndim(rows) == 1 else -1}
    first, middle, last = (
        np.exp(1j * rate * down) * np.exp(1j * rate * across)
        for rate in ((a - 1) / b, -b, ((1 + b * c) / a - 1) / b)
    )
    y = fft.fft(((x * first).reshape(-1, len(F)) @ F.T).reshape(first.shape), **options)
    y *= middle
    y = (fft.ifft(y, **options).reshape(-1, len(F)) @ F).reshape(y.shape)
    y *= last
    return y


def new_parameters(workload: Workload) -> tuple[Run, Run]:
    factors, x = workload.factors(), workload.signal()[0]
    F, (theirs, ours) = (
        factors[1].gft_matrix(),
        (((a, 0.6, -0.3) for a in itertools.count(0.5, 1e-6)) for _ in range(2)),
    )
    return lambda: _five_stages(x, factors, F, next(theirs)), lambda: fg.glct(x, factors, next(ours))


def sweep(workload: Workload) -> tuple[Run, Run]:
    factors, x = workload.factors(), workload.signal()[0]
    F, rows = factors[1].gft_matrix(), np.random.default_rng(0).uniform(0.3, 1.5, (5 if SMOKE else 2000, 3))
    return lambda: _five_stages(x, factors, F, rows), lambda: fg.glct_sweep(x, factors, rows)


def focus_stack(workload: Workload) -> tuple[Run, Run]:
    """One field at 20 distances. The other code takes its spectrum once."""
    rings, x = [fg.ring(n, chirp="quadratic") for n in workload.sizes], workload.signal()[0]
    rows = np.column_stack([np.ones(20), np.linspace(0.1, 0.9, 20), np.zeros(20)])
    phases = [np.pi * n * np.fft.fftfreq(n) ** 2 for n in workload.sizes]

    def by_hand() -> Any:
        down, across = (np.exp(-1j * np.outer(rows[:, 1], own)) for own in phases)
        stack = fft.fft2(x, workers=-1) * down[:, :, None]
        stack *= across[:, None]
        return fft.ifft2(stack, overwrite_x=True, workers=-1)

    return by_hand, lambda: fg.glct_sweep(x, rings, rows)


def real_gft(workload: Workload) -> tuple[Run, Run]:
    T, x, peer = (
        fg.GFT(workload.factors()),
        workload.signal(),
        fft.fftn if "ring" in workload.families else fft.dctn,
    )
    return lambda: peer(x, axes=range(1, x.ndim), **_UNITARY), lambda: T(x)


def real_filter(workload: Workload) -> tuple[Run, Run]:
    (ring, other), x = workload.factors(), workload.signal()
    T, F, mask = (
        fg.GFT([ring, other]),
        other.gft_matrix(),
        1 / (1 + np.add.outer(ring.eigenvalues, other.eigenvalues)),
    )

    def on_a_torus() -> Any:
        return fft.irfft2(fft.rfft2(x, **_UNITARY) * mask[:, : other.n // 2 + 1], T.shape, **_UNITARY)

    def on_a_graph() -> Any:
        half = fft.rfft((x.reshape(-1, other.n) @ F.T).reshape(x.shape), axis=1, **_UNITARY)
        half *= mask[: ring.n // 2 + 1]
        return (fft.irfft(half, ring.n, axis=1, **_UNITARY).reshape(-1, other.n) @ F).reshape(x.shape)

    return on_a_torus if workload.families[1] == "ring" else on_a_graph, lambda: T.filter(x, mask, real=True)


def one_product(workload: Workload) -> tuple[Run, Run]:
    factors, x = workload.factors(), workload.signal()
    T = fg.GFT(factors) if np.isrealobj(x) else fg.GLCT(factors, PARAMS)
    matrix = T.matrix()
    return lambda: x @ matrix.T, lambda: T(x)


JOBS = {
    "new-parameters": (new_parameters, Workload("ring:100 path:15")),
    "new-parameters-weather": (new_parameters, Workload("ring:365 graph:144")),
    "new-parameters-odd": (new_parameters, Workload("ring:33 graph:201")),
    "sweep": (sweep, Workload("ring:100 path:15")),
    "focus": (focus_stack, Workload("ring:480 ring:640", 1, "complex128")),
    "real-image": (real_gft, Workload("path:512 path:512", 8)),
    "real-image-odd": (real_gft, Workload("path:375 path:525", 7, "float32")),
    "real-torus": (real_gft, Workload("ring:1024 ring:1024", 4)),
    "real-long-ring": (real_gft, Workload("ring:65536", 64)),
    "real-odd-ring": (real_gft, Workload("ring:59049", 63)),
    "real-long-path": (real_gft, Workload("path:1048576")),
    "filter-torus": (real_filter, Workload("ring:512 ring:512", 8)),
    "filter-traffic": (real_filter, Workload("ring:288 graph:207", 32)),
    "filter-weather": (real_filter, Workload("ring:365 graph:144", 33)),
    "large-real": (one_product, Workload("graph:2000", 1024)),
    "large-complex": (one_product, Workload("graph:2000", 512, "complex128")),
}


class Duel:
    """The other code's time over ours. Both allocate their result, and must agree."""

    timeout, unit = 300, "ratio"
    param_names = ["job"]
    params = [["new-parameters", "sweep", "focus", "real-image", "filter-traffic"] if SMOKE else list(JOBS)]

    def track_speedup(self, job: str) -> float:
        build, workload = JOBS[job]
        theirs, ours = build(workload)
        check_agreement(theirs(), ours(), job, units=5000)
        return ratio(theirs, ours)


class SmallCall:
    """One signal on ring 14 × path 8: a call with this argument, or a `filter`, over a plain call."""

    timeout, unit = 300, "ratio"
    param_names, params = ["call"], [cases(["filter", "axes", "out"])]

    def track_ratio(self, call: str) -> float:
        workload = HEADLINE["one-call"]
        T, x = fg.GLCT(workload.factors(), PARAMS), workload.signal()[0]
        y, mask = T(x), np.ones(x.shape)
        runs = {
            "filter": lambda: T.filter(x, mask),
            "axes": lambda: T(x, axes=(0, 1)),
            "out": lambda: T(x, out=y),
        }
        return ratio(settled(runs[call]), lambda: T(x))

"""Whole jobs as one plan, beside the same jobs on ducc and BLAS, with products in NumPy."""

import functools
from typing import Any

import numpy as np

import fastglct as fg

from .peers import installed
from .timing import Run, check_agreement, once, ratio, settled
from .workloads import SMOKE, Workload

_SLICES, _MASKS = 20, 6


def _phases(count: int, workload: Workload) -> Any:
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, (count, *workload.sizes))
    return np.exp(1j * angles).astype(workload.dtype)


def _chain(F: fg.GFT, propagator: Any, screens: Any) -> fg.Transform:
    gap = F.inverse @ fg.Multiply(propagator) @ F
    return functools.reduce(lambda chain, slab: slab @ chain, (gap @ fg.Multiply(own) for own in screens))


def multislice(workload: Workload) -> tuple[Run, Run]:
    """Each slice is a screen and then a convolution. The peer works in one array."""
    c2c = functools.partial(installed("ducc0").fft.c2c, axes=(1, 2), inorm=1, nthreads=0)
    x, (propagator, *screens) = workload.signal(), _phases(1 + _SLICES, workload)
    chain = _chain(fg.GFT(workload.factors()), propagator, screens)

    def in_place() -> Any:
        wave, source = np.empty_like(x), x
        for screen in screens:
            source = c2c(np.multiply(source, screen, out=wave), forward=True, out=wave)
            c2c(np.multiply(wave, propagator, out=wave), forward=False, out=wave)
        return wave

    return in_place, lambda: chain(x)


def filters_by_hand(x: Any, basis: Any, masks: Any) -> Run:
    """Filter (batch, time, vertex) on BLAS and ducc. Half a spectrum is taken, once for all the masks."""
    library, (batch, days, n), modes = installed("ducc0").fft, x.shape, len(basis)
    halves = masks[..., : days // 2 + 1, :].copy()

    def shared_spectrum() -> Any:
        half = library.r2c((x.reshape(-1, n) @ basis.T).reshape(batch, days, modes), axes=(1,), nthreads=0)
        shaped = halves * half
        bands = library.c2r(
            shaped, axes=(shaped.ndim - 2,), lastsize=days, forward=False, inorm=2, nthreads=0
        )
        return (bands.reshape(-1, modes) @ basis).reshape(*bands.shape[:-1], n)

    return shared_spectrum


def bank(workload: Workload) -> tuple[Run, Run]:
    """Heat kernels on a real signal."""
    (ring, graph), x = workload.factors(), workload.signal()
    F = fg.GFT([ring, graph])
    masks = np.exp(-(2.0 ** np.arange(-3, _MASKS - 3))[:, None, None, None] * F.eigenvalues)
    return filters_by_hand(x, graph.gft_matrix(), masks), lambda: F.filter(x, masks, real=True)


JOBS = {
    "multislice-256": (multislice, Workload("ring:256 ring:256", 1, "complex128")),
    "bank-small": (bank, Workload("ring:96 graph:70", 8)),
    "multislice-360-single": (multislice, Workload("ring:360 ring:360", 8, "complex64")),
    "multislice-500": (multislice, Workload("ring:500 ring:500", 8, "complex128")),
    "multislice-640-single": (multislice, Workload("ring:640 ring:640", 1, "complex64")),
    "bank-weather": (bank, Workload("ring:365 graph:144", 8)),
    "bank-traffic": (bank, Workload("ring:288 graph:207", 8)),
}


class WholeJob:
    """The peer's time over ours."""

    timeout, unit = 300, "ratio"
    param_names, params = ["job"], [list(JOBS)[: 2 if SMOKE else None]]

    def setup(self, job: str) -> None:
        build, workload = JOBS[job]
        self.theirs, self.ours = build(workload)

    def track_speedup(self, job: str) -> float:
        check_agreement(self.theirs(), self.ours(), job)
        return ratio(self.theirs, settled(self.ours))


class LongChain:
    """Building a chain on a 32 × 32 field and calling it once, for each slice of four steps."""

    timeout, unit = 300, "seconds"
    param_names, params = ["slices"], [[10] if SMOKE else [750, 3000]]

    def track_a_slice(self, slices: int) -> float:
        workload = Workload("ring:32 ring:32", 1, "complex128")
        F, x = fg.GFT(workload.factors()), workload.signal()
        propagator, *screens = _phases(1 + slices, workload)
        _chain(F, propagator, screens[:2])(x)  # loads the kernels
        return once(lambda: _chain(F, propagator, screens)(x)) / slices

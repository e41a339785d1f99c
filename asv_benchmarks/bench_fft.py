"""`fastglct.fft` beside `scipy.fft` and ducc: warm calls, new lengths, and other packages' whole jobs.

To list each random call: python -m asv_benchmarks.bench_fft [SEED [HOST]]
"""

import functools
import math
import os
import statistics
import sys
from typing import Any

import numpy as np
import scipy.fft

import fastglct as fg

from . import on_ducc
from .hosts import HOSTS, become, printed_by
from .peers import installed
from .timing import Run, brief, check_agreement, once, ratio, steady
from .workloads import SMOKE


def _warm(run: Run) -> Run:
    """Call it until SciPy's time has paid for the engine and its plans, if the kernels are on disk."""
    steady(run, 3)
    return run


def _random_call(rng: np.random.Generator) -> tuple[str, Any, dict[str, Any]]:
    name, count = str(rng.choice(["fftn", "ifftn", "rfftn", "irfftn", "dctn"])), int(rng.integers(1, 4))
    longest = 32 if SMOKE else (200_000, 2000, 150)[count - 1]
    lengths = np.exp(rng.uniform(math.log(16), math.log(longest), count)).astype(int).tolist()
    rounding = rng.choice(
        [int, scipy.fft.next_fast_len, lambda n: 1 << n.bit_length() - 1], p=[0.2, 0.4, 0.4]
    )
    s = tuple(map(rounding, lengths))
    shape = max(1, int(10 ** rng.uniform(2, 3 if SMOKE else 6.3)) // math.prod(s)), *s
    keywords = {"s": s, "axes": tuple(range(1, len(shape))), "workers": int(rng.choice([1, -1]))}
    x = rng.standard_normal(shape, rng.choice([np.float32, np.float64]))
    if name == "irfftn":
        return name, scipy.fft.rfftn(x, **keywords), keywords
    return name, x if name in ("rfftn", "dctn") else x + 1j * x[..., ::-1], keywords


def _on_ducc(name: str, x: Any, s: Any, axes: Any, workers: int) -> Run:
    library = on_ducc.ducc0.fft
    function, keywords = {
        "fftn": (library.c2c, {}),
        "ifftn": (library.c2c, {"forward": False, "inorm": 2}),
        "rfftn": (library.r2c, {}),
        "irfftn": (library.c2r, {"forward": False, "inorm": 2, "lastsize": s[-1]}),
        "dctn": (library.dct, {"type": 2}),
    }[name]
    return functools.partial(function, x, axes=axes, nthreads=max(0, workers), **keywords)


def main(seed: str = "0", host: str = "native") -> None:
    """Print SciPy's time over ours for each call, and then ducc's if that is installed."""
    become(host)
    os.environ["FASTGLCT_FFT"] = "engine"
    rng = np.random.default_rng(int(seed))
    clock = functools.partial(brief, pause=0.02)  # there are no BLAS threads to wait for
    for _ in range(2 if SMOKE else 60):
        name, x, keywords = _random_call(rng)
        ours, *peers = (functools.partial(getattr(side, name), x, **keywords) for side in (fg.fft, scipy.fft))
        peers += [_on_ducc(name, x, **keywords)] if on_ducc.IS_INSTALLED else []
        for theirs in peers:
            check_agreement(theirs(), ours(), name, units=20)
        ratios = (f"{ratio(theirs, ours, clock, 3):6.3f}" for theirs in peers)
        print(*ratios, name, x.shape, x.dtype, f"workers={keywords['workers']}", flush=True)


class RandomFfts:
    """The peer's time over ours, on sixty seeded calls with equal threads."""

    timeout, unit = 3600, "ratio"
    peers = ["scipy", "faster of scipy and ducc"][: 1 + on_ducc.IS_INSTALLED]
    param_names, params = ["host", "peer"], [HOSTS, peers]

    def setup_cache(self) -> dict[tuple[str, str], list[float]]:
        calls = {host: printed_by("bench_fft", "0", host) for host in HOSTS}
        return {
            (host, peer): [min(map(float, words[:count])) for words in calls[host]]
            for host in HOSTS
            for count, peer in enumerate(self.peers, start=1)
        }

    def track_geometric_mean(self, ratios: Any, host: str, peer: str) -> float:
        return statistics.geometric_mean(ratios[host, peer])

    def track_worst(self, ratios: Any, host: str, peer: str) -> float:
        return min(ratios[host, peer])


class FftsWithoutAPlan:
    """What it costs to hand a call to SciPy."""

    def track_new_lengths(self) -> float:
        """Our time over SciPy's, for one call at each length up to 2,000."""
        lines = [np.ones(n, complex) for n in range(1, 20 if SMOKE else 2001)]

        def clock(fft: Any) -> float:
            fg.clear_caches()
            return once(lambda: [fft(line) for line in lines])

        return ratio(fg.fft.fft, scipy.fft.fft, clock)

    track_new_lengths.unit = "ratio"

    def track_tiny_call(self) -> float:
        """Our time less SciPy's, over the first 500 calls on 8 values."""
        x = np.ones(8, complex)

        def clock(fft: Any) -> float:
            fg.clear_caches()
            return once(lambda: [fft(x) for _ in range(500)]) / 500

        return statistics.median(clock(fg.fft.fft) - clock(scipy.fft.fft) for _ in range(21))

    track_tiny_call.unit = "seconds"


def _prysm(n: int) -> Run:
    """From a pupil's phase to its point spread function, padded twofold, and on to the transfer function."""
    propagation, otf = installed("prysm.propagation"), installed("prysm.otf")
    aperture = np.hypot(*np.mgrid[-1 : 1 : n * 1j, -1 : 1 : n * 1j]) < 1
    phase = 30 * np.random.default_rng(0).standard_normal((n, n))

    def job() -> Any:
        pupil = propagation.Wavefront.from_amp_and_phase(aperture, phase, 0.55, 10 / n)
        return otf.mtf_from_psf(pupil.focus(100, Q=2).intensity).data

    return job


def _hcipy(n: int) -> Run:
    """A field through a phase screen and a Fresnel propagator."""
    hcipy = installed("hcipy")
    hcipy.Configuration().fourier.fft.method = ["scipy"]  # its default, unless MKL is installed
    grid = hcipy.make_pupil_grid(n, 0.01)
    wavefront = hcipy.Wavefront(hcipy.make_circular_aperture(0.008)(grid), 633e-9)
    screen = hcipy.PhaseApodizer(hcipy.Field(np.random.default_rng(0).random(n * n), grid))
    propagator = hcipy.FresnelPropagator(grid, 0.1)
    return lambda: np.asarray(propagator(screen(wavefront)).intensity)


def _scipy_signal(n: int) -> Run:
    """An image convolved with a kernel of 31 × 31."""
    rng, signal = np.random.default_rng(0), installed("scipy.signal")
    return functools.partial(signal.fftconvolve, rng.random((n, n)), rng.random((31, 31)), "same")


class OtherPackages:
    """A package's time with SciPy on all cores, over its time with `fastglct.fft` as SciPy's backend."""

    timeout, unit = 300, "ratio"
    jobs = {"prysm": _prysm, "hcipy": _hcipy, "scipy.signal": _scipy_signal}
    param_names, params = ["package", "n"], [list(jobs), [16] if SMOKE else [256, 313, 1024]]

    def setup(self, package: str, n: int) -> None:
        self.job = self.jobs[package](n)

    def track_speedup(self, package: str, n: int) -> float:
        def theirs() -> Any:
            with scipy.fft.set_workers(-1):
                return self.job()

        def ours() -> Any:
            with scipy.fft.set_backend(fg.fft):
                return self.job()

        check_agreement(theirs(), _warm(ours)(), package)
        return ratio(theirs, ours)


if __name__ == "__main__":
    main(*sys.argv[1:])

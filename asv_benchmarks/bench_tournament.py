"""A hundred random jobs: against BLAS, SciPy and ducc, and against our own forced routes.

To list each job: python -m asv_benchmarks.bench_tournament {peer|routes} [SEED [HOST]]
"""

import itertools
import os
import platform
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from . import on_ducc
from .random_jobs import Arena, draw
from .timing import ROUNDS, brief, check_agreement, ratio, settled
from .workloads import SMOKE, cases

JOBS = 5 if SMOKE else 100
#: What holds Numba, OpenBLAS and ducc to a narrower x86 CPU. The last also lacks FFTW's SIMD, as ARM does.
HOSTS = {
    "native": {},
    "avx2": {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
        "OPENBLAS_CORETYPE": "Haswell",
        "DUCC0_MAX_PSABI_LEVEL": "3",
    },
    "128 bits": {
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "+sse4.2",
        "OPENBLAS_CORETYPE": "Nehalem",
        "DUCC0_MAX_PSABI_LEVEL": "2",
    },
}
_HOSTS_HERE = cases(list(HOSTS) if platform.machine() == "x86_64" else ["native"])
PEER = "BLAS, scipy and ducc" if on_ducc.IS_INSTALLED else "BLAS and scipy"


def over_the_peer(arena: Arena) -> float:
    """Return the peer's time over ours. A near thing takes more rounds, which alone decide."""
    theirs, ours = arena.peer(), settled(arena.ours())
    check_agreement(theirs(), ours(), str(arena.job))
    speedup = ratio(theirs, ours, brief, rounds=3)
    return speedup if speedup > 1.2 else ratio(theirs, ours, brief)


def under_the_best_route(arena: Arena) -> float:
    """Return the default's time over that of the best route. That is chosen in rounds of its own."""
    default, *forced = (settled(arena.ours(route)) for route in ("auto", "fft", "lanes", "dense"))
    for run in forced:
        check_agreement(default(), run(), str(arena.job))
    times = [[brief(run, pause=0) for run in forced] for _ in range(min(ROUNDS, 3))]
    return ratio(default, forced[np.median(times, axis=0).argmin()], lambda run: brief(run, pause=0))


MEASURES = {"peer": over_the_peer, "routes": under_the_best_route}


def _without_simd() -> None:
    import pyfftw

    class Scalar(pyfftw.FFTW):
        def __new__(cls, *given: Any, flags: tuple[str, ...], **options: Any) -> Any:
            return super().__new__(cls, *given, flags=("FFTW_UNALIGNED", *flags), **options)

    pyfftw.FFTW, pyfftw.simd_alignment = Scalar, 4


def main(measure: str, seed: str = "0", host: str = "native") -> None:
    if any(os.environ.get(name) != value for name, value in HOSTS[host].items()):
        os.execve(sys.executable, sys.orig_argv, os.environ | HOSTS[host])  # OpenBLAS has read them already
    if host == "128 bits":
        _without_simd()
    for job in itertools.islice(draw(int(seed)), JOBS):
        print(f"{MEASURES[measure](Arena(job)):6.3f}  {job}", flush=True)


def _measured(measure: str, host: str) -> list[float]:
    command = [sys.executable, "-m", "asv_benchmarks.bench_tournament", measure, "0", host]
    lines = subprocess.check_output(command, cwd=Path(__file__).parent.parent, text=True).splitlines()
    return [float(line.split()[0]) for line in lines]


class Tournament:
    """The peer's time over ours. Its name says whether it had ducc."""

    timeout, unit = 7200, "ratio"
    param_names, params = ["host", "peer"], [_HOSTS_HERE, [PEER]]

    def setup_cache(self) -> dict[str, list[float]]:
        return {host: _measured("peer", host) for host in self.params[0]}

    def track_geometric_mean(self, ratios: Any, host: str, peer: str) -> float:
        return statistics.geometric_mean(ratios[host])

    def track_worst(self, ratios: Any, host: str, peer: str) -> float:
        return min(ratios[host])

    def track_losses(self, ratios: Any, host: str, peer: str) -> int:
        return sum(own < 0.95 for own in ratios[host])

    track_losses.unit = "jobs"


class Routes:
    """The default plan's time over that of the best route that `with_route` can force."""

    timeout, unit = 7200, "ratio"

    def setup_cache(self) -> list[float]:
        return _measured("routes", "native")

    def track_worst(self, ratios: list[float]) -> float:
        return max(ratios)

    def track_within_15_percent(self, ratios: list[float]) -> int:
        return sum(own <= 1.15 for own in ratios)

    track_within_15_percent.unit = "jobs"


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Timing on a noisy machine: rivals take turns, and ratios are formed within each round."""

import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Mapping

from .workloads import SMOKE

Run = Callable[[], object]
ROUNDS = 1 if SMOKE else 7


def once(run: Run) -> float:
    return timeit.timeit(run, number=1)


def steady(run: Run, duration: float = 0.15) -> float:
    """Return the seconds of one call among many."""
    if not SMOKE:
        time.sleep(0.15)  # idle BLAS threads spin for a while, and would slow the next rival
    run()
    calls = 1 if SMOKE else max(2, int(duration / once(run)))
    return timeit.timeit(run, number=calls) / calls


def ratio(top: Run, bottom: Run, clock: Callable[[Run], float] = steady, rounds: int = ROUNDS) -> float:
    """Return the median of time(top) / time(bottom)."""
    return statistics.median(clock(top) / clock(bottom) for _ in range(min(rounds, ROUNDS)))


def run_python(*arguments: object, environment: Mapping[str, str] | None = None) -> None:
    subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, check=True, stdout=subprocess.DEVNULL
    )

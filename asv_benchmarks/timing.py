"""Timing on a noisy machine: rivals take turns, and ratios are formed within each round."""

import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .workloads import SMOKE

Run = Callable[[], object]
ROUNDS = 1 if SMOKE else 7


def once(run: Run) -> float:
    return timeit.timeit(run, number=1)


def steady(run: Run, duration: float = 0.15, pause: float = 0.15) -> float:
    """Return the seconds of one call among many."""
    if not SMOKE:
        time.sleep(pause)  # idle BLAS threads spin for a while, and would slow the next rival
    run()
    calls = 1 if SMOKE else max(2, int(duration / once(run)))
    return timeit.timeit(run, number=calls) / calls


def brief(run: Run, pause: float = 0.12) -> float:
    return steady(run, 0.05, pause)


def settled(run: Run) -> Run:
    """A transform leaves its first plan after a few calls."""
    for _ in range(4):
        run()
    return run


def check_agreement(expected: Any, result: Any, name: str, units: int = 1000) -> None:
    """Raise unless the results agree to so many units of rounding."""
    error = np.linalg.norm(result - expected) / np.linalg.norm(expected)
    if np.shape(expected) != np.shape(result) or not error < units * np.finfo(result.dtype).eps:
        raise AssertionError(f"the results of {name} differ by {error:.1e}")


def ratio(top: Run, bottom: Run, clock: Callable[[Run], float] = steady, rounds: int = ROUNDS) -> float:
    """Return the median of time(top) / time(bottom)."""
    return statistics.median(clock(top) / clock(bottom) for _ in range(min(rounds, ROUNDS)))


def run_python(*arguments: object, environment: Mapping[str, str] | None = None) -> None:
    subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, check=True, stdout=subprocess.DEVNULL
    )

"""A hundred random jobs: against BLAS, SciPy and ducc, and against our own forced routes.

To list each job: python -m asv_benchmarks.bench_tournament {peer|routes} [SEED [HOST]]
"""

import itertools
import statistics
import sys
from typing import Any

import numpy as np

from .hosts import HOSTS, become, printed_by
from .peers import TUNED
from .random_jobs import Arena, draw
from .timing import ROUNDS, brief, check_agreement, ratio, settled
from .workloads import SMOKE

JOBS = 5 if SMOKE else 100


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


def main(measure: str, seed: str = "0", host: str = "native") -> None:
    become(host)
    for job in itertools.islice(draw(int(seed)), JOBS):
        print(f"{MEASURES[measure](Arena(job)):6.3f}  {job}", flush=True)


def _measured(measure: str, host: str) -> list[float]:
    return [float(words[0]) for words in printed_by("bench_tournament", measure, "0", host)]


class Tournament:
    """The peer's time over ours. Its name says whether it had ducc."""

    timeout, unit = 7200, "ratio"
    param_names, params = ["host", "peer"], [HOSTS, [TUNED]]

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

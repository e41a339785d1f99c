"""The paper's Table 1 against the plan that runs, and against measured time, on ring × ring."""

import functools
import math
from typing import Any

import numpy as np

import fastglct as fg

from .timing import ROUNDS, ratio, steady
from .workloads import KINDS, SMOKE, Workload, cases

ROWS = {"cmcccm": ("cmcccm", False), "cmcccm-b0": ("cmcccm", True), "cddhfs": ("cddhfs", False)}
LENGTHS = [8, 16, 32, 64, 128, 256, 512]
SIZES = [64, 128] if SMOKE else [64, 128, 256, 512, 1024, 2048]


def printed(row: str, n: int, whole_signal: bool) -> float:
    method, zero_b = ROWS[row]
    return fg.paper_multiplications((n, n), method, zero_b=zero_b, whole_signal=whole_signal)


def exponent(values: list[float]) -> float:
    """Return p in value ∝ Nᵖ, with N = n², by least squares on the logarithms."""
    return float(np.polyfit(2 * np.log(SIZES), np.log(values), 1)[0])


def _unit(name: str) -> Any:
    return lambda function: setattr(function, "unit", name) or function


class Table1:
    timeout = 600
    param_names, params = ["row", "n"], [list(ROWS), SIZES]

    def setup_cache(self) -> dict[tuple[str, int], tuple[float, float]]:
        """Time one complex signal on FFTW and one thread, which keeps threads out of the growth."""
        runs = {}
        for n in SIZES:
            x, factors = Workload(f"ring:{n} ring:{n}", 1, "complex128").signal(), [fg.ring(n)] * 2
            runs |= {(row, n): (KINDS[row](factors).with_route("fft"), x, np.empty_like(x)) for row in ROWS}
        best = dict.fromkeys(runs, math.inf)
        for _ in range(min(ROUNDS, 3)):
            for key, (T, x, out) in runs.items():
                best[key] = min(best[key], steady(lambda: T(x, out=out, workers=1)))  # noqa: B023
        return {key: (best[key], fg.planned_multiplications(runs[key][0], dtype=complex)) for key in runs}

    @_unit("multiplications")
    def track_printed(self, _: Any, row: str, n: int) -> float:
        return printed(row, n, whole_signal=False)

    @_unit("multiplications")
    def track_whole_signal(self, _: Any, row: str, n: int) -> float:
        return printed(row, n, whole_signal=True)

    @_unit("multiplications")
    def track_planned(self, measured: Any, row: str, n: int) -> float:
        return measured[row, n][1]

    @_unit("seconds")
    def track_seconds(self, measured: Any, row: str, n: int) -> float:
        return measured[row, n][0]

    @_unit("ps")
    def track_time_per_planned_multiplication(self, measured: Any, row: str, n: int) -> float:
        return 1e12 * measured[row, n][0] / measured[row, n][1]

    @_unit("ps")
    def track_time_per_table_multiplication(self, measured: Any, row: str, n: int) -> float:
        return 1e12 * measured[row, n][0] / printed(row, n, whole_signal=True)

    @_unit("exponent")
    def track_exponent(self, measured: Any, row: str) -> float:
        return exponent([measured[row, n][0] for n in SIZES])

    track_exponent.param_names, track_exponent.params = ["row"], [list(ROWS)]


class Crossover:
    """The dense route's time over the FFT route's, for the GLCT of complex lines on one thread."""

    timeout = 600
    param_names, params = ["family", "n"], [cases(["ring", "path"]), cases(LENGTHS)]

    @_unit("ratio")
    def track_dense_over_fft(self, family: str, n: int) -> float:
        workload = Workload(f"{family}:{n}", 2**18 // n, "complex128")
        T, x = KINDS["cmcccm"](workload.factors()), workload.signal()
        dense, fft = (
            functools.partial(T.with_route(route), x, out=np.empty_like(x), workers=1)
            for route in ("dense", "fft")
        )
        return ratio(dense, fft, rounds=3)

    @_unit("vertices")
    def track_crossover(self, family: str) -> float:
        """Where the two take equally long, by interpolation on logarithmic scales."""
        lengths = cases(LENGTHS)
        ratios = np.maximum.accumulate([self.track_dense_over_fft(family, n) for n in lengths])
        return float(np.exp(np.interp(0, np.log(ratios), np.log(lengths))))

    track_crossover.param_names, track_crossover.params = ["family"], [cases(["ring", "path"])]

"""How near the engine comes to the machine's limits, in time, threads and memory."""

import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyfftw

import fastglct as fg
from fastglct._engine.planning.planner import choose_routes, stages_of
from fastglct._engine.planning.problem import FOR_EVER, Problem
from fastglct._engine.running.cores import usable_cores
from fastglct._engine.stages.fft import LineStage
from fastglct._engine.stages.line_ops import Fft
from fastglct._transforms.transform import transform_record

from .bench_memory import peak_growth
from .timing import ROUNDS, Run, ratio, steady
from .workloads import HEADLINE, PARAMS, SMOKE, Workload, cases


def _on_all_cores(pool: ThreadPoolExecutor, jobs: list[Run]) -> None:
    list(pool.map(lambda job: job(), jobs))


def _fft_job(length: int, dtype: Any) -> tuple[Run, int]:
    """Return a run of in-cache FFTs, and the elements that it transforms."""
    shape, repeats = (max(1, 8192 // length), length), 50
    plan = pyfftw.FFTW(
        pyfftw.zeros_aligned(shape, dtype), pyfftw.zeros_aligned(shape, dtype), flags=("FFTW_MEASURE",)
    )
    plan.input_array[...] = 0
    return lambda: [plan.execute() for _ in range(repeats)], repeats * shape[0] * length


class MachineLimit:
    """The larger of the plan's arithmetic time and a copy's time, over the time that we take."""

    timeout = 300
    unit = "fraction"
    param_names, params = ["workload"], [cases(list(HEADLINE)[1:])]

    def track_fraction(self, name: str) -> float:
        x, T, cores = HEADLINE[name].signal(), fg.GLCT(HEADLINE[name].factors(), PARAMS), usable_cores()
        work = np.result_type(x, np.complex64)
        segments = transform_record(T).operator.pipeline.segments
        problem = Problem(
            x.shape, tuple(range(1, x.ndim)), x.dtype, work, None, FOR_EVER, fg.get_memory_limit()
        )
        stages = stages_of(problem, choose_routes(problem, segments))
        products = x.size * sum(stage.multiplications for stage in stages if not isinstance(stage, LineStage))
        ffts = [
            (op.length, x.size * op.length / stage.n)
            for stage in stages
            if isinstance(stage, LineStage)
            for op in stage.recipe.ops(stage.prices)
            if isinstance(op, Fft)
        ]
        jobs = {length: _fft_job(length, work) for length, _ in ffts}
        square = np.ones((1024, 1024), x.real.dtype)

        def copy() -> None:
            pairs = zip(
                *(np.array_split(array.ravel(), cores) for array in (np.empty(x.shape, work), x)), strict=True
            )
            _on_all_cores(pool, [lambda pair=pair: np.copyto(*pair) for pair in pairs])

        def fraction() -> float:
            arithmetic = products and products * steady(lambda: square @ square) / 1024**3
            rates = {length: steady(run) / elements / cores for length, (run, elements) in jobs.items()}
            arithmetic += sum(elements * rates[length] for length, elements in ffts)
            return max(arithmetic, steady(copy)) / steady(lambda: T(x))

        with ThreadPoolExecutor(cores) as pool:
            return statistics.median(fraction() for _ in range(min(ROUNDS, 5)))


class TwoThreads:
    timeout = 300
    unit = "ratio"
    param_names, params = ["workload"], [cases(["weather", "dense-real", "dense-complex"])]

    def track_speedup(self, name: str) -> float:
        x, T = HEADLINE[name].signal(), fg.GLCT(HEADLINE[name].factors(), PARAMS)
        return ratio(lambda: T(x, workers=1), lambda: T(x, workers=2))


class LargeBatch:
    """Batches whose input takes 1 GiB."""

    timeout, unit = 600, "ratio"
    param_names, params = ["workload"], [cases(["paper", "volume", "long-ring", "weather"])]

    def setup(self, name: str) -> None:
        small = HEADLINE[name]
        batch = 2**30 // (int(np.prod(small.sizes)) * np.dtype(small.dtype).itemsize)
        self.T, self.x = fg.GLCT(small.factors(), PARAMS), Workload(small.graphs, batch, small.dtype).signal()
        self.T(self.x[:1])  # loading the compiler is no cost of the batch

    def track_extra_memory(self, _: str) -> float:
        result_bytes = len(self.x) * self.T(self.x[:1]).nbytes
        return max(0, peak_growth(lambda: self.T(self.x)) - result_bytes) / 2**20

    track_extra_memory.unit = "MiB"

    def _growth(self, job: Callable[[Any], object]) -> float:
        """Return the time for an element of the whole batch, over that for an element of a tenth."""
        tenth = self.x[: 1 if SMOKE else len(self.x) // 10]
        return ratio(lambda: job(self.x), lambda: job(tenth), rounds=3) * len(tenth) / len(self.x)

    def track_tenfold_growth(self, _: str) -> float:
        return self._growth(self.T)

    def track_tenfold_growth_with_out(self, _: str) -> float:
        """With no new result: the engine's own share of the growth."""
        out = self.T(self.x)
        return self._growth(lambda x: self.T(x, out=out[: len(x)]))

    def track_tenfold_growth_of_a_copy(self, _: str) -> float:
        """NumPy's copy into a new result: the system's share."""
        return self._growth(lambda x: x.astype(np.complex128))

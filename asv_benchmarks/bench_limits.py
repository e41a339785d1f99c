"""How near the engine comes to the machine's limits, in time, threads and memory."""

import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from numba.core import cgutils

import fastglct as fg
from fastglct._engine.buffers import new_result
from fastglct._engine.kernels import host
from fastglct._engine.kernels.operations import operation
from fastglct._engine.kernels.simd import INDEX, Memory, Simd
from fastglct._engine.planning.planner import choose_routes, stages_of
from fastglct._engine.planning.problem import FOR_EVER, Problem
from fastglct._engine.running.cores import usable_cores
from fastglct._engine.stages.fft import LineStage
from fastglct._transforms.transform import transform_record

from .bench_memory import peak_growth
from .timing import ROUNDS, Run, once, ratio, steady
from .workloads import HEADLINE, PARAMS, SMOKE, Workload, cases

_SUMS = 3 * host.REGISTERS // 4


@operation
def _multiply_adds(simd: Simd, values: Memory, rounds: Any) -> None:
    """Take as many sums as the dense kernel holds through so many multiply-adds, all in registers."""
    builder, factor = simd.builder, values.load(INDEX(0), simd.lanes)
    places = [INDEX(number * simd.lanes) for number in range(_SUMS)]
    sums = [cgutils.alloca_once_value(builder, values.load(at, simd.lanes)) for at in places]
    with cgutils.for_range(builder, rounds):
        for total in sums:
            builder.store(simd.fma(builder.load(total), factor, factor), total)
    for at, total in zip(places, sums, strict=True):
        values.store(at, builder.load(total))


@numba.njit
def _in_registers(values: Any, rounds: int) -> None:
    _multiply_adds(values, rounds)


def _least(run: Run) -> float:
    return min(once(run) for _ in range(ROUNDS))


class LowerBounds:
    """The shares of our time that two things would take by themselves, at their best on all cores."""

    timeout, unit = 300, "fraction"
    param_names, params = ["workload"], [cases(list(HEADLINE)[1:])]

    def setup(self, name: str) -> None:
        self.x, self.T = HEADLINE[name].signal(), fg.GLCT(HEADLINE[name].factors(), PARAMS)
        self.work = np.result_type(self.x, np.complex64)

    def _share(self, bound: Callable[[], float]) -> float:
        return statistics.median(bound() / steady(lambda: self.T(self.x)) for _ in range(min(ROUNDS, 5)))

    def track_dense_products(self, _: str) -> float:
        """The plan's multiply-adds outside its FFTs, at the rate of a loop that touches no memory."""
        x, values, rounds = self.x, np.zeros(_SUMS * host.VECTOR_BYTES, np.uint8), 10**6
        values, axes = values.view(x.real.dtype), tuple(range(1, x.ndim))
        problem = Problem(x.shape, axes, x.dtype, self.work, None, FOR_EVER, fg.get_memory_limit())
        stages = stages_of(
            problem, choose_routes(problem, transform_record(self.T).operator.pipeline.segments)
        )
        count = x.size * sum(stage.multiplications for stage in stages if not isinstance(stage, LineStage))
        runs = count / (rounds * values.size * usable_cores())
        _in_registers(values, 1)
        return self._share(lambda: runs * _least(lambda: _in_registers(values, rounds)))

    def track_writing_a_result(self, _: str) -> float:
        """Allocating a result and filling it with a constant. The system first clears a large one's pages."""

        def fill() -> None:
            parts = np.array_split(new_result((self.x.size,), self.work).view(np.uint8), usable_cores())
            list(pool.map(lambda part: part.fill(1), parts))

        with ThreadPoolExecutor(usable_cores()) as pool:
            return self._share(lambda: _least(fill))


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

"""Chooses each axis's route, and the order of the axes, by the cost model."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._limits import dense_setup_bytes, get_memory_limit
from .._support import BoundedCache, DType, lazy
from . import conditioning, costs, line_ops
from .dense_stage import DenseStage
from .fft_stage import FftStage
from .split_fft import best_split, split_stages
from .stage import DiagonalStage, Stage
from .steps import Dense, Diagonal, Step, simplify, to_matrix


@dataclass(frozen=True)
class Route:
    """One way to run an axis. `stages` is called only for the route that wins."""

    name: str
    cost: float
    stages: Callable[[], Sequence[Stage]]


class Chain:
    """The steps on one axis, with the routes built for them so far.

    `only` forces a route wherever it applies: "dense", "split fft" or "unfused".
    """

    def __init__(self, steps: Iterable[Step], n: int, only: str | None = None) -> None:
        self.steps, self.n, self.only = simplify(steps), n, only
        self._stages: BoundedCache[list[Stage]] = BoundedCache(entries=8)

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, (self.steps, self.n, self.only)

    @lazy
    def condition(self) -> float:
        return conditioning.condition(self.steps, self.n)

    @lazy
    def fused(self) -> Dense:
        if len(self.steps) == 1 and isinstance(self.steps[0], Dense):
            return self.steps[0]
        return Dense(to_matrix(self.steps, self.n))

    def route(self, inner: int, lines: int, work: DType, real_signal: bool, one_signal: bool) -> Route:
        """Return the cheapest route for `lines` lines whose elements lie `inner` apart."""
        steps, n = self.steps, self.n
        if not steps:
            return Route("identity", 0, list)
        start = costs.PASS_START / (n * lines)

        dense = [step for step in steps if isinstance(step, Dense)]
        setting = (inner, lines if dense else 0, work)  # only a matrix's cost depends on the lines

        def unfused() -> list[Stage]:
            return self._stages.get((*setting, real_signal), lambda: self._unfused(*setting, real_signal))

        name = (
            "staged" if dense else "diagonal" if all(isinstance(step, Diagonal) for step in steps) else "fft"
        )
        routes = []
        if dense or dense_setup_bytes(n) <= get_memory_limit():
            fused = DenseStage(
                lambda: self.fused, n, inner, lines, work, all(step.is_real for step in steps), real_signal
            )
            products = sum(2 if step.is_real else 4 for step in dense[1:])
            setup = (
                0 if len(steps) == len(dense) == 1 else costs.fusion(n, products, one_signal) / (n * lines)
            )
            routes.append(Route("dense", fused.cost + start + setup, lambda: [fused]))
        if split := best_split(steps, n, work):
            cost, rows = split

            def three_passes() -> list[Stage]:
                return self._stages.get((inner, work), lambda: split_stages(steps, n, rows, inner, work))

            routes.append(Route("split fft", cost + 3 * start, three_passes))
            if self.only is None and cost < 2 * min(costs.fft(n, work), self._padded_fft(work)):
                return min(routes, key=lambda route: route.cost)  # spares building a long program
        routes.append(Route(name, sum(stage.cost + start for stage in unfused()), unfused))
        wanted = name if self.only == "unfused" else self.only
        return min(routes, key=lambda route: (route.name != wanted, route.cost))

    def _padded_fft(self, work: DType) -> float:
        length = costs.padded_length(2 * self.n - 1, work)
        return costs.fft(length, work) * length / self.n

    def _unfused(self, inner: int, lines: int, work: DType, real_signal: bool) -> list[Stage]:
        """One stage for each matrix, and one for each run of other steps."""
        stages: list[Stage] = []
        for is_dense, group in itertools.groupby(self.steps, key=lambda step: isinstance(step, Dense)):
            run = list(group)
            if not is_dense and len(run) == 1 and isinstance(run[0], Diagonal):
                stages.append(DiagonalStage(run[0].values, inner, work))
            elif not is_dense:
                stages.append(FftStage(line_ops.from_steps(run, self.n, work), self.n, inner, work))
            for step in run:
                if isinstance(step, Dense):
                    stages.append(
                        DenseStage(
                            _constant(step),
                            self.n,
                            inner,
                            lines,
                            work,
                            step.is_real,
                            real_signal and not stages,
                        )
                    )
        return stages


def _constant(step: Dense) -> Callable[[], Dense]:
    return lambda: step


@dataclass(frozen=True)
class AxisPlan:
    axis: int
    route: str
    stages: Sequence[Stage]

    @property
    def multiplications(self) -> float:
        """Real multiplications for each element."""
        return sum(stage.multiplications for stage in self.stages)


def check_condition(chains: Sequence[Chain], work: DType) -> None:
    """Refuse chains that together magnify rounding errors too much for this precision."""
    conditioning.check_condition(math.prod(chain.condition for chain in chains), work)


def plan(
    chains: Sequence[Chain], axes: Sequence[int], shape: tuple[int, ...], source: DType, target: DType
) -> list[AxisPlan]:
    """Plan a C-contiguous array, and return its axes in the order in which they run.

    Real data stays real only while it is in an array of its own. So with a complex target, just the
    first stage sees a real signal, and the axis that gains most from that goes first.
    """
    work = np.result_type(source, np.complex64)
    check_condition(chains, work)
    size = math.prod(shape)
    one_signal = size == math.prod(chain.n for chain in chains)

    def route(chain: Chain, axis: int, real_signal: bool) -> Route:
        return chain.route(math.prod(shape[axis + 1 :]), size // chain.n, work, real_signal, one_signal)

    by_axis = dict(sorted(zip(axes, chains, strict=True), key=lambda pair: -pair[0]))
    routes = {axis: route(chain, axis, target.kind == "f") for axis, chain in by_axis.items()}
    if source.kind == "f" and target.kind == "c":
        as_first = {axis: route(chain, axis, True) for axis, chain in by_axis.items() if chain.steps}
        if as_first:
            first = max(as_first, key=lambda axis: routes[axis].cost - as_first[axis].cost)
            routes = {first: as_first[first]} | {axis: way for axis, way in routes.items() if axis != first}
    return [AxisPlan(axis, way.name, way.stages()) for axis, way in routes.items()]

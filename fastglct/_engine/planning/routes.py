"""The ways to run one axis. Each has a pure pricing function, and is built only if it wins."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._limits import dense_setup_bytes, get_memory_limit
from ..._support import Budget, Cache, DType, remembered
from .. import costs
from ..stages import line_ops, split
from ..stages.dense import DenseStage, Product
from ..stages.fft import FftStage
from ..stages.stage import DiagonalStage, Stage
from ..stages.weights import of_chirp
from ..steps import Chirp, Dense, Step, simplify
from .room import room_for

_SPLIT_SWEEPS = 14  # three passes, and tables that come from beyond L2


@dataclass(frozen=True)
class Setting:
    """All that decides a route, besides the steps: `lines` lines whose elements lie `inner` apart."""

    inner: int
    lines: int
    work: DType
    memory_limit: int
    #: Whether the first stage reads real numbers, and whether all stages write them.
    real_signal: bool = False
    real_result: bool = False
    one_signal: bool = False
    #: Whether the values serve this call alone, which must then earn back all of their set-up.
    once: bool = False


@dataclass(frozen=True)
class Route:
    name: str
    #: Nanoseconds for each element.
    cost: float
    stages: Callable[[], Sequence[Stage]]


class Chain:
    """The steps on one axis, with the stages built for them so far, which count against `budget`.

    `only` forces a route wherever it applies: "dense", "fft", "split fft", "unfused", or "halved" for the
    FFTs of half the size that real signals can take.
    """

    def __init__(
        self, steps: Iterable[Step], n: int, only: str | None = None, budget: Budget | None = None
    ) -> None:
        self.steps, self.n, self.only = simplify(steps), n, only
        self.slots = sum(step.slots for step in self.steps)
        self.room = room_for(self.steps, n, only == "dense" and dense_setup_bytes(n) <= get_memory_limit())
        self.kept = Cache(self.room.plans, budget)

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, (self.steps, self.n, self.only)

    def with_steps(self, steps: Iterable[Step]) -> "Chain":
        """Most inverses have the very steps of their transform, and so share its stages."""
        other = Chain(steps, self.n, self.only, self.kept.budget)
        return self if other.steps == self.steps else other

    @property
    def is_real(self) -> bool:
        return all(step.is_real and not step.slots for step in self.steps)

    def route(self, setting: Setting) -> Route:
        """Return the cheapest route that is allowed."""
        if not self.steps:
            return Route("identity", 0, list)
        routes = [route for price in (_dense, _split_fft) if (route := price(self, setting))]
        is_long = any(
            route.name == "split fft" and route.cost < 2 * costs.any_fft(self.n, setting.work)
            for route in routes
        )
        if not is_long or self.only == "unfused":  # which spares writing out a long program to price it
            routes.append(_stepwise(self, setting))
        has_fft = not all(isinstance(step, Chirp | Dense) for step in self.steps)
        forced = {"fft": ("fft", "split fft", "staged") * has_fft, "unfused": ("fft", "staged", "diagonal")}
        forced["halved"] = forced["fft"]
        return min(
            routes,
            key=lambda route: (route.name not in forced.get(self.only or "", (self.only,)), route.cost),
        )


def _start(chain: Chain, setting: Setting) -> float:
    return (costs.CALL_START if setting.once else costs.PASS_START) / (chain.n * setting.lines)


def _dense(chain: Chain, setting: Setting) -> Route | None:
    steps, n = chain.steps, chain.n
    matrices = [step for step in steps if isinstance(step, Dense)]
    if not matrices and dense_setup_bytes(n) > setting.memory_limit:
        return None
    product = Product(n, setting.inner, setting.lines, setting.work, chain.is_real, setting.real_signal)
    products = sum(2 if step.is_real else 4 for step in matrices[1:])
    setup = 0.0
    if setting.once and chain.slots:
        setup = costs.fusion_now(n, products)
    elif not len(steps) == len(matrices) == 1:
        setup = costs.fusion(n, products, setting.one_signal)

    cost = product.cost + _start(chain, setting) + setup / (n * setting.lines)
    return Route("dense", cost, lambda: [DenseStage(product, steps)])


def _split_fft(chain: Chain, setting: Setting) -> Route | None:
    inner, work = setting.inner, setting.work
    if not split.is_convolution(chain.steps) or (best := split.best_split(chain.n, work)) is None:
        return None
    return Route(
        "split fft",
        2 * best[0] + _SPLIT_SWEEPS * costs.sweep(work) + 3 * _start(chain, setting),
        lambda: _convolution_stages(chain, best[1], inner, work),
    )


@remembered()
def _convolution_stages(chain: Chain, rows: int, inner: int, work: DType) -> list[Stage]:
    return split.convolution_stages(chain.steps, chain.n, rows, inner, work)


def _stepwise(chain: Chain, setting: Setting) -> Route:
    """One stage for each matrix, and one for each run of other steps."""
    parts = list(_parts(chain, setting))
    kinds = set(map(type, chain.steps))
    name = "staged" if Dense in kinds else "diagonal" if kinds == {Chirp} else "fft"
    return Route(
        name, sum(cost + _start(chain, setting) for cost, _ in parts), lambda: [build() for _, build in parts]
    )


def _parts(chain: Chain, setting: Setting) -> Iterator[tuple[float, Callable[[], Stage]]]:
    slot = 0
    for is_dense, group in itertools.groupby(
        enumerate(chain.steps), key=lambda pair: isinstance(pair[1], Dense)
    ):
        places, run = zip(*group, strict=True)
        slots = range(slot, slot := slot + sum(step.slots for step in run))
        if not is_dense:
            yield _run_of_steps(chain, run, slots, setting)
        for place, step in zip(places, run, strict=True) if is_dense else ():
            reads_real = setting.real_signal if place == 0 else setting.real_result
            yield _matrix(step, chain.n, replace(setting, real_signal=reads_real))


def _matrix(step: Dense, n: int, setting: Setting) -> tuple[float, Callable[[], Stage]]:
    product = Product(n, setting.inner, setting.lines, setting.work, step.is_real, setting.real_signal)
    return product.cost, lambda: DenseStage(product, (step,))


def _run_of_steps(
    chain: Chain, run: tuple[Step, ...], slots: range, setting: Setting
) -> tuple[float, Callable[[], Stage]]:
    inner, work = setting.inner, setting.work
    if len(run) == 1 and isinstance(chirp := run[0], Chirp):
        return costs.sweep(work), lambda: _diagonal_stage(chain, chirp, slots, inner, work)
    cost = line_ops.cost(_line_ops(chain, run, slots, work), chain.n, inner, work)
    return cost, lambda: _fft_stage(chain, run, slots, inner, work)


@remembered()
def _diagonal_stage(_: Chain, chirp: Chirp, slots: range, inner: int, work: DType) -> Stage:
    return DiagonalStage(of_chirp(chirp, slots), inner, work)


@remembered()
def _line_ops(chain: Chain, run: tuple[Step, ...], slots: range, work: DType) -> list[line_ops.LineOp]:
    return line_ops.from_steps(run, chain.n, work, slots)


@remembered()
def _fft_stage(chain: Chain, run: tuple[Step, ...], slots: range, inner: int, work: DType) -> Stage:
    return FftStage(_line_ops(chain, run, slots, work), chain.n, inner, work)

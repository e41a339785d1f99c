"""All that a family of transforms shares: its steps, and a plan for each shape and type of signal."""

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._limits import affordable_threads, get_memory_limit, make_room, require_peak
from ..._support import Cache, DType, interned, lazy, remembered
from ..running.plan import Plan
from ..stages.stage import COMPLEX, Stage, copy_stage
from ..steps import Dense, Step
from . import conditioning
from .chain import Chain
from .planner import FOR_EVER, Problem, Shape, choose_routes, first_slots, memory_of, stages_of
from .routes import price

#: One of our axes, with other steps and another forced route.
Variant = tuple[int, tuple[Step, ...], str | None]
_plan_bytes = operator.attrgetter("footprint")


@dataclass(frozen=True)
class AxisPlan:
    """What `explain` says of an axis."""

    axis: int
    route: str
    labels: Sequence[str]
    #: Real multiplications for each element.
    multiplications: float


class Blueprint:
    """One chain for each axis. If `real`, it keeps real signals real."""

    def __init__(self, chains: Sequence[Chain], real: bool) -> None:
        self.chains, self.real = tuple(chains), real
        self.shape = tuple(chain.n for chain in chains)
        self.slots = sum(chain.slots for chain in chains)
        #: Each axis's part of the rates.
        self.rate_slices = [slice(*ends) for ends in itertools.pairwise([*first_slots(chains), self.slots])]
        host = max((chain.kept for chain in chains), key=lambda kept: kept.room)
        #: The plans, which count against the budget of the axis that has most room.
        self.kept = Cache(host.room, host.budget)
        self.table_room = max(chain.room.tables for chain in chains)

    def __reduce__(self) -> tuple[Any, ...]:
        return Blueprint, (self.chains, self.real)

    @lazy
    def safe_rate(self) -> float:
        """Rates below this need no check; 0 if the family is not unitary."""
        return min(conditioning.safe_rate(chain.steps) for chain in self.chains)

    @lazy
    def thread_bytes(self) -> int:
        """About what each of several threads takes, if they all call at once and so all set a plan up."""
        is_dense = (Dense in map(type, chain.steps) for chain in self.chains)
        return max(n * (500 + 48 * n * dense) for n, dense in zip(self.shape, is_dense, strict=True))

    @lazy
    def inverse(self) -> "Blueprint":
        return Blueprint([chain.inverse() for chain in self.chains], self.real)

    @lazy
    def adjoint(self) -> "Blueprint":
        if self.safe_rate:
            return self.inverse
        chains = [
            chain.with_steps([step.adjoint() for step in chain.steps[::-1]], chain.only)
            for chain in self.chains
        ]
        return Blueprint(chains, self.real)

    @remembered()
    def relative(self, variants: tuple[Variant, ...], real: bool, *lenders: "Blueprint") -> "Blueprint":
        """Return a blueprint on some of our axes. Pass, `weakly`, those whose steps it borrows."""
        return Blueprint([self.chains[axis].with_steps(steps, only) for axis, steps, only in variants], real)

    def result_type(self, source: DType) -> DType:
        return source if self.real else COMPLEX[source]

    @remembered(_plan_bytes)
    def plan(self, problem: Problem, workers: int) -> Plan:
        chosen = choose_routes(problem, self.chains)
        self.require(memory := memory_of(chosen, self.chains))
        stages = stages_of(problem, chosen) or (copy_stage(problem.source, problem.target),)
        slots = self.slots if problem.mask is None else 2 * self.slots
        plan = _plan(stages, problem.shape, problem.target, slots, workers, memory)
        most = affordable_threads(plan.workers, plan.scratch, problem.memory_limit)
        if most < plan.workers:
            return _plan(stages, problem.shape, problem.target, slots, most, memory)
        return plan

    def require(self, memory: float) -> None:
        require_peak(memory, self._purpose)

    @lazy
    def _purpose(self) -> str:
        return f"this transform on {' x '.join(map(str, self.shape))} vertices"

    @remembered()
    def cost(self, problem: Problem) -> float:
        stages = stages_of(problem, choose_routes(problem, self.chains))
        return price(stages, math.prod(problem.shape), problem.calls)

    def describe(self, shape: Shape, axes: Shape, source: DType) -> list[AxisPlan]:
        """Return the lasting plan's axes, in the order in which they start."""
        problem = Problem(shape, axes, source, self.result_type(source), None, FOR_EVER, get_memory_limit())
        chosen, plans = choose_routes(problem, self.chains), []
        for axis in dict.fromkeys([*(axis for axis, _ in chosen), *axes[::-1]]):
            offers = [offer for its_axis, offer in chosen if its_axis == axis]
            stages = [stage for offer in offers for stage in offer.stages]
            count = sum(stage.multiplications / stage.span for stage in stages)
            route = offers[0].name if offers else "identity"
            plans.append(AxisPlan(axis, route, [stage.label for stage in stages], count))
        return plans


@interned
def _plan(
    stages: tuple[Stage, ...], shape: Shape, target: DType, slots: int, workers: int, memory: float
) -> Plan:
    """The same stages often stay the best as a transform's calls mount up."""
    make_room(memory)
    return Plan(stages, shape, target, slots, workers, memory)

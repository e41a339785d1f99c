"""All that a family of transforms shares: its steps, and a plan for each shape and type of signal."""

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._limits import affordable_threads, get_memory_limit, make_room, require_peak
from ..._support import Cache, DType, interned, lazy, remembered
from ..running.plan import Plan
from ..stages.stage import COMPLEX, Stage, copy_stage
from ..steps import Step, has_inverse, largest_matrix
from . import conditioning
from .chain import Chain
from .planner import choose_routes, first_slots, memory_of, stages_of
from .problem import FOR_EVER, Pointwise, Problem, Segment, Separable, Shape, with_lengths
from .routes import price

#: One of our axes, with other steps and another forced route.
Variant = tuple[int, tuple[Step, ...], str | None]
#: A segment of a pipeline: a product, or the number of a blueprint with the slot at which its rates begin.
Place = Pointwise | tuple[int, int]
_plan_bytes = operator.attrgetter("footprint")


@dataclass(frozen=True)
class AxisPlan:
    """What `explain` says of an axis, or with None of a product on all of them."""

    #: Counted among the graph axes.
    axis: int | None
    #: The length of the lines that come in.
    n: int
    route: str
    labels: Sequence[str]
    #: Real multiplications for each element of the input.
    multiplications: float


class Pipeline:
    """Segments that run one after another, and take signals of `shape` to `output_shape`."""

    def __init__(self, segments: Sequence[Segment], shape: Shape, host: Sequence[Chain] = ()) -> None:
        separable = [segment for segment in segments if isinstance(segment, Separable)]
        self.segments, self.shape = tuple(segments), shape
        self.output_shape = tuple(chain.m for chain in separable[-1].chains) if separable else shape
        self.slots = max(
            (own.slot + sum(chain.slots for chain in own.chains) for own in separable), default=0
        )
        chains = [*host, *(chain for segment in separable for chain in segment.chains)]
        roomiest = max((chain.kept for chain in chains), key=lambda kept: kept.room)
        #: The plans, which count against the budget of the axis that has most room.
        self.kept = Cache(roomiest.room, roomiest.budget)
        self.table_room = max(chain.room.tables for chain in chains)

    def result_shape(self, shape: Shape, axes: Shape) -> Shape:
        return shape if self.shape == self.output_shape else with_lengths(shape, axes, self.output_shape)

    @remembered(_plan_bytes)
    def plan(self, problem: Problem, workers: int) -> Plan:
        chosen = choose_routes(problem, self.segments)
        self.require(memory := memory_of(chosen, self.segments))
        stages = stages_of(problem, chosen) or (copy_stage(problem.source, problem.target),)
        arrays = math.prod(problem.shape), self.result_shape(problem.shape, problem.axes), problem.target
        plan = _plan(stages, *arrays, self.slots, workers, memory)
        most = affordable_threads(plan.workers, plan.scratch, problem.memory_limit)
        return _plan(stages, *arrays, self.slots, most, memory) if most < plan.workers else plan

    def require(self, memory: float) -> None:
        require_peak(memory, self._purpose)

    @lazy
    def _purpose(self) -> str:
        return f"this transform on {' x '.join(map(str, self.shape))} vertices"

    @remembered()
    def cost(self, problem: Problem) -> float:
        stages = stages_of(problem, choose_routes(problem, self.segments))
        return price(stages, math.prod(problem.shape), problem.calls)

    def describe(self, batch: int, source: DType, target: DType) -> list[AxisPlan]:
        """Return the lasting plan's passes in running order. A separable map lists each axis once."""
        shape, axes = (batch, *self.shape), tuple(range(1, 1 + len(self.shape)))
        problem = Problem(shape, axes, source, target, None, FOR_EVER, get_memory_limit())
        plans: dict[int | None, AxisPlan] = {}
        size, lengths, is_separable = math.prod(shape), list(self.shape), isinstance(self, Blueprint)
        for number, (place, offer) in enumerate(choose_routes(problem, self.segments)):
            axis = None if place is None else place - 1
            n, before = size // batch if axis is None else lengths[axis], size
            plan = plans.get(key := axis if is_separable else number) or AxisPlan(axis, n, offer.name, [], 0)
            count = plan.multiplications
            for stage in offer.stages:
                count += stage.multiplications / stage.span * (size / math.prod(shape))
                size = stage.size_after(size)
            if axis is not None:
                lengths[axis] = n * size // before
            labels = [*plan.labels, *(stage.label for stage in offer.stages)]
            plans[key] = replace(plan, labels=labels, multiplications=count)
        idle = [axis for axis in range(len(lengths)) if is_separable and axis not in plans]
        return [*plans.values(), *(AxisPlan(axis, lengths[axis], "identity", [], 0) for axis in idle[::-1])]


class Blueprint(Pipeline):
    """One chain for each axis. If `real`, it keeps real signals real."""

    def __init__(self, chains: Sequence[Chain], real: bool) -> None:
        self.chains, self.real = tuple(chains), real
        super().__init__([Separable(self.chains)], tuple(chain.n for chain in chains))
        #: Each axis's part of the rates.
        self.rate_slices = [slice(*ends) for ends in itertools.pairwise([*first_slots(chains), self.slots])]

    def __reduce__(self) -> tuple[Any, ...]:
        return Blueprint, (self.chains, self.real)

    @lazy
    def safe_rate(self) -> float:
        """Rates below this need no check; 0 if the family is not unitary."""
        return min(conditioning.safe_rate(chain.steps) for chain in self.chains)

    @lazy
    def thread_bytes(self) -> int:
        """About what each of several threads takes, if they all call at once and so all set a plan up."""
        most = get_memory_limit() // 8  # a larger matrix is never formed
        return max(500 * own.longest + 48 * min(most, largest_matrix(own.steps)) for own in self.chains)

    @lazy
    def inverse(self) -> "Blueprint":
        for axis, chain in enumerate(self.chains):
            if not all(map(has_inverse, chain.steps)):
                raise ValueError(
                    f"this transform has no inverse, as a step on graph axis {axis} pads, crops or projects; "
                    "its adjoint always exists"
                )
        return Blueprint([chain.inverse() for chain in self.chains], self.real)

    @lazy
    def adjoint(self) -> "Blueprint":
        return (
            self.inverse if self.safe_rate else Blueprint([own.adjoint() for own in self.chains], self.real)
        )

    @remembered()
    def relative(self, variants: tuple[Variant, ...], real: bool, *lenders: "Blueprint") -> "Blueprint":
        """Return a blueprint on some of our axes. Pass, `weakly`, those whose steps it borrows."""
        return Blueprint([self.chains[axis].with_steps(steps, only) for axis, steps, only in variants], real)

    @remembered()
    def pipeline(self, places: tuple[Place, ...], *others: "Blueprint") -> Pipeline:
        """Return a pipeline. Blueprint 0 is this one, which runs first. Pass the others `weakly`."""
        blueprints = self, *others
        segments = [
            place if isinstance(place, Pointwise) else Separable(blueprints[place[0]].chains, place[1])
            for place in places
        ]
        return Pipeline(segments, self.shape, self.chains)

    def result_type(self, source: DType) -> DType:
        return source if self.real else COMPLEX[source]


@interned
def _plan(
    stages: tuple[Stage, ...], size: int, shape: Shape, target: DType, slots: int, workers: int, memory: float
) -> Plan:
    """The same stages often stay the best as a transform's calls mount up."""
    make_room(memory)
    return Plan(stages, size, shape, target, slots, workers, memory)

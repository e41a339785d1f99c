"""All that a family of transforms shares: its steps, and a program for each shape and type of signal."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._limits import get_memory_limit
from ..._support import Cache, DType, lazy, remembered
from .. import costs
from ..kernels.sweep import INPUT, OUTPUT, TILE
from ..running.program import Program, Schedule
from ..running.tiling import Home, Link, OnAxis, copy_stage, in_the_result, through_buffers
from ..stages.stage import MaskStage
from ..steps import Step
from . import conditioning, real
from .order import AxisRoute, choose_routes, first_slots, stages_of
from .routes import Chain

Shape = tuple[int, ...]
#: One of our axes, with other steps and another forced route.
Variant = tuple[int, tuple[Step, ...], str | None]
#: A larger real signal takes the complex routes, which need no buffer of its size.
_LARGEST_BUFFER = 1 << 25
_FORCE_HALVES = ("halved", "split fft")
_program_bytes = operator.attrgetter("footprint")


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
        self.spans = [
            slice(slot, slot + chain.slots) for slot, chain in zip(first_slots(chains), chains, strict=True)
        ]
        host = max((chain.kept for chain in chains), key=lambda kept: kept.room)
        #: The programs, which count against the budget of the axis that has most room.
        self.kept = Cache(host.room, host.budget)
        self.table_room = max(chain.room.tables for chain in chains)

    def __reduce__(self) -> tuple[Any, ...]:
        return Blueprint, (self.chains, self.real)

    @lazy
    def safe_rate(self) -> float:
        """Rates below this need no check; 0 if the family is not unitary."""
        return min(conditioning.safe_rate(chain.steps) for chain in self.chains)

    @lazy
    def inverse(self) -> "Blueprint":
        chains = [chain.with_steps(step.inverse() for step in chain.steps[::-1]) for chain in self.chains]
        return Blueprint(chains, self.real)

    @lazy
    def adjoint(self) -> "Blueprint":
        if self.safe_rate:
            return self.inverse
        chains = [chain.with_steps(step.adjoint() for step in chain.steps[::-1]) for chain in self.chains]
        return Blueprint(chains, self.real)

    @remembered()
    def relative(self, variants: tuple[Variant, ...], real: bool, *lenders: "Blueprint") -> "Blueprint":
        """Return a blueprint on some of our axes. Pass, `weakly`, those whose steps it borrows."""
        chains = [
            Chain(steps, self.shape[axis], only, self.chains[axis].kept.budget)
            for axis, steps, only in variants
        ]
        return Blueprint(chains, real)

    def result_type(self, source: DType) -> DType:
        return source if self.real else np.result_type(source, np.complex64)

    def program(self, shape: Shape, axes: Shape, source: DType, workers: int, once: bool) -> Program:
        """Return the best program for values that are used `once`, or else again and again."""
        return self._program(shape, axes, source, workers, once and self.slots > 0, get_memory_limit())

    @remembered(_program_bytes)
    def _program(
        self, shape: Shape, axes: Shape, source: DType, workers: int, once: bool, limit: int
    ) -> Program:
        target = self.result_type(source)
        routes = choose_routes(self.chains, axes, shape, source, target, limit, once)
        if once:
            lasting = choose_routes(self.chains, axes, shape, source, target, limit)
            if {own.axis: own.route.name for own in routes} == {own.axis: own.route.name for own in lasting}:
                return self._program(shape, axes, source, workers, False, limit)
        if legs := self._real_legs(routes, shape, axes, source, limit):
            schedule = self._through_buffers(
                real.linked(legs, np.result_type(source, np.complex64), target),
                shape,
                source,
                target,
                workers,
            )
        else:
            schedule = in_the_result(stages_of(routes), shape, source, target, workers)
        return Program(schedule, shape, source, target, self.slots, workers)

    def _through_buffers(
        self, links: Sequence[Link], shape: Shape, source: DType, target: DType, workers: int
    ) -> Schedule:
        size = math.prod(self.shape)
        return through_buffers(links, math.prod(shape) // size, size, source, target, workers)

    def _real_planner(self, shape: Shape, axes: Shape, source: DType, limit: int) -> real.RealPlanner | None:
        if source.kind != "f" or min(axes) != len(shape) - len(axes) or not real.applies(self.chains):
            return None
        chains = [self.chains[place] for place in np.argsort(axes)]
        return real.RealPlanner(
            chains, math.prod(shape) // math.prod(self.shape), np.result_type(source, np.complex64), limit
        )

    def _real_legs(
        self, routes: Sequence[AxisRoute], shape: Shape, axes: Shape, source: DType, limit: int
    ) -> list[real.Leg] | None:
        """Return the real route, if there is one and it beats these."""
        planner, size = self._real_planner(shape, axes, source, limit), math.prod(self.shape)
        if (
            planner is None
            or any(planner.signs) == self.real
            or (size * source.itemsize > _LARGEST_BUFFER and len(axes) > 1)
        ):
            return None
        legs, is_forced = planner.transform(), any(chain.only in _FORCE_HALVES for chain in self.chains)
        is_cheaper = legs and real.cost_of(legs) < costs.CLEAR_GAIN * size * sum(
            own.route.cost for own in routes
        )
        return legs if is_cheaper or is_forced else None

    def filter_program(
        self, shape: Shape, source: DType, mask: DType, target: DType, workers: int, once: bool
    ) -> Program:
        """Return the program of T⁻¹(mask·Tx) on the last axes. It takes our rates, and then the inverse's."""
        return self._filter_program(
            shape, source, mask, target, workers, once and self.slots > 0, get_memory_limit()
        )

    @remembered(_program_bytes)
    def _filter_program(
        self, shape: Shape, source: DType, mask: DType, target: DType, workers: int, once: bool, limit: int
    ) -> Program:
        schedule = self._filtering(shape, source, mask, target, workers, once, limit)
        return Program(schedule, shape, source, target, 2 * self.slots, workers)

    def _filtering(
        self, shape: Shape, source: DType, mask: DType, target: DType, workers: int, once: bool, limit: int
    ) -> Schedule:
        work, size = np.result_type(source, np.complex64), math.prod(self.shape)
        axes = tuple(range(len(shape) - len(self.shape), len(shape)))
        between = source if self.real and source == target else work
        there = choose_routes(self.chains, axes, shape, source, between, limit, once)
        back = choose_routes(self.inverse.chains, axes, shape, between, between, limit, once, self.slots)
        planner = self._real_planner(shape, axes, source, limit) if target.kind == "f" else None
        if planner and (legs := planner.filter(self.inverse.chains, mask)):
            plain = size * (sum(own.route.cost for own in there + back) + costs.sweep(work))
            if real.cost_of(legs) < costs.CLEAR_GAIN * plain or any(
                chain.only in _FORCE_HALVES for chain in self.chains
            ):
                return self._through_buffers(real.linked(legs, work, target), shape, source, target, workers)
        stages = [*stages_of(there), OnAxis(MaskStage(size, mask, work), axes[0]), *stages_of(back)]
        if between == target:
            return in_the_result(stages, shape, source, target, workers)
        stages += [OnAxis(copy_stage(work), 0)] * (len(stages) == 1 or not stages[-1].stage.can_narrow)
        homes = [Home(INPUT, source), *[Home(TILE, work)] * (len(stages) - 1), Home(OUTPUT, target)]
        links = [
            Link(own.stage, homes[at], homes[at + 1], size, own.axis, own.slot)
            for at, own in enumerate(stages)
        ]
        return self._through_buffers(links, shape, source, target, workers)

    def describe(self, shape: Shape, axes: Shape, source: DType) -> list[AxisPlan]:
        """Return the lasting plan's axes, in the order in which they start."""
        limit = get_memory_limit()
        routes = choose_routes(self.chains, axes, shape, source, self.result_type(source), limit)
        parts = [(own.axis, own.route, 1.0) for own in routes]
        if legs := self._real_legs(routes, shape, axes, source, limit):
            parts = [(min(axes) + leg.axis, leg.route, leg.elements / math.prod(self.shape)) for leg in legs]
        plans = []
        for axis in dict.fromkeys(axis for axis, _, _ in parts):
            own = [(route, share) for at, route, share in parts if at == axis]
            stages = [(stage, share) for route, share in own for stage in route.stages()]
            count = sum(stage.multiplications * share for stage, share in stages)
            plans.append(
                AxisPlan(
                    axis, max(route.name for route, _ in own), [stage.label for stage, _ in stages], count
                )
            )
        return plans

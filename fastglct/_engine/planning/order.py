"""Chooses each axis's route, and the order of the axes, by the cost model."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support import DType
from ..running.tiling import OnAxis
from .routes import Chain, Route, Setting


@dataclass(frozen=True)
class AxisRoute:
    axis: int
    route: Route
    #: Where the axis's rates begin.
    slot: int


def first_slots(chains: Sequence[Chain], start: int = 0) -> list[int]:
    return list(itertools.accumulate((chain.slots for chain in chains[:-1]), initial=start))


def choose_routes(
    chains: Sequence[Chain],
    axes: Sequence[int],
    shape: tuple[int, ...],
    source: DType,
    target: DType,
    memory_limit: int,
    once: bool = False,
    slot: int = 0,
) -> list[AxisRoute]:
    """Plan a C-contiguous array, and return its axes in the order in which they run.

    Real data stays real only while it is in an array of its own. So with a complex target, just the
    first stage sees a real signal, and the axis that gains most from that goes first.
    """
    work, size = np.result_type(source, np.complex64), math.prod(shape)
    one_signal = size == math.prod(chain.n for chain in chains)

    def route(chain: Chain, axis: int, real_signal: bool) -> Route:
        inner, lines, real_result = math.prod(shape[axis + 1 :]), size // chain.n, target.kind == "f"
        return chain.route(
            Setting(inner, lines, work, memory_limit, real_signal, real_result, one_signal, once)
        )

    by_axis = dict(sorted(zip(axes, chains, strict=True), key=lambda pair: -pair[0]))
    routes = {axis: route(chain, axis, target.kind == "f") for axis, chain in by_axis.items()}
    if source.kind == "f" and target.kind == "c":
        as_first = {axis: route(chain, axis, True) for axis, chain in by_axis.items() if chain.steps}
        if as_first:
            first = max(as_first, key=lambda axis: routes[axis].cost - as_first[axis].cost)
            routes = {first: as_first[first]} | {axis: way for axis, way in routes.items() if axis != first}
    slots = dict(zip(axes, first_slots(chains, slot), strict=True))
    return [AxisRoute(axis, way, slots[axis]) for axis, way in routes.items()]


def stages_of(routes: Sequence[AxisRoute]) -> list[OnAxis]:
    return [OnAxis(stage, own.axis, own.slot) for own in routes for stage in own.route.stages()]

"""Joins pointwise products to the FFTs beside them, so that a line stays in its panel through all of them.

    rows ► columns ► product ► columns ► rows ► product ► rows      as routed
    rows ► [ columns, product, columns ] ► [ rows, product, rows ]  as run

Where that is not possible, or would cost more, a product stays a pass of its own. It can then share a tile
with any neighbour.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._support import DType
from ..kernels.loops import MOST_OPERANDS
from ..stages.lanes.stage import lanes_stages
from ..stages.line_ops import MultiplyingRecipe, Operand, StepsRecipe
from ..stages.pointwise import PointwiseStage
from ..steps import Steps, lengths
from .problem import Shape
from .routes import Offer, price, suits_an_fft

#: Each axis with its offer, in running order. None stands for all axes.
Routing = list[tuple[int | None, Offer]]


class Piece(NamedTuple):
    """Steps to run on an axis, whose rates begin at `slot`."""

    axis: int
    steps: Steps
    slot: int
    only: str | None

    @property
    def has_rates(self) -> bool:
        return any(step.slots for step in self.steps)


class Leg(NamedTuple):
    """A piece or a product, on an array of this shape, with its best offer by itself."""

    work: Piece | PointwiseStage
    shape: Shape
    source: DType
    target: DType
    offer: Offer

    @property
    def axis(self) -> int | None:
        return self.work.axis if isinstance(self.work, Piece) else None

    @property
    def can_join(self) -> bool:
        """A real product stays apart, so that the FFTs round it can be real ones."""
        if isinstance(self.work, Piece):
            return self.work.only in (None, "lanes") and suits_an_fft(self.work.steps)
        return self.target.kind == "c"


def fused(legs: Sequence[Leg], calls: int) -> Routing:
    chosen: Routing = []
    known: dict[tuple[object, ...], Offer | None] = {}  # a long chain repeats a few runs
    for axis, run in _runs(legs):
        joined, slot = None, 0
        if axis is not None and len(run) > 1 and (recipe := _recipe(axis, run)):
            slot = _first_slot(run)
            if (key := (recipe, axis, run[0].shape, run[0].source, run[-1].target)) not in known:
                known[key] = _cheaper_together(recipe, axis, run, calls)
            joined = known[key]
        chosen += [(axis, joined.shifted(slot))] if joined else [(leg.axis, leg.offer) for leg in run]
    return chosen


def _runs(legs: Sequence[Leg]) -> Iterator[tuple[int | None, list[Leg]]]:
    """Yield each longest run of legs that might share a pass, with its one axis."""
    run, axis, products = list[Leg](), None, 0
    for leg in legs:
        changes_axis = None not in (axis, leg.axis) and leg.axis != axis
        is_full = leg.axis is None and products == MOST_OPERANDS
        if run and (changes_axis or is_full or not (leg.can_join and run[-1].can_join)):
            yield axis, run
            run, axis, products = [], None, 0
        run.append(leg)
        axis, products = axis if leg.axis is None else leg.axis, products + (leg.axis is None)
    if run:
        yield axis, run


def _first_slot(run: Sequence[Leg]) -> int:
    return min(
        (leg.work.slot for leg in run if isinstance(leg.work, Piece) and leg.work.has_rates), default=0
    )


def _recipe(axis: int, run: Sequence[Leg]) -> MultiplyingRecipe | None:
    """The values must serve every line alike, or repeat along the array's memory."""
    parts, first_slot = list[StepsRecipe | Operand](), _first_slot(run)
    for work, shape, *_ in run:
        if isinstance(work, Piece):
            parts.append(
                StepsRecipe(work.steps, shape[axis], False, (work.slot - first_slot) * work.has_rates)
            )
            continue
        size = math.prod(n for n, sign in zip(work.shape, work.signs, strict=True) if sign is not None)
        if size not in (shape[axis], math.prod(work.shape) * work.inner):
            return None
        parts.append(Operand(work.values, size, shape[axis]))
    return MultiplyingRecipe(tuple(parts), run[0].shape[axis])


def _cheaper_together(recipe: MultiplyingRecipe, axis: int, run: Sequence[Leg], calls: int) -> Offer | None:
    shape, m = run[0].shape, lengths(recipe.steps, recipe.n)[-1]
    sizes = {
        "n": recipe.n,
        "output_length": None if m == recipe.n else m,
        "inner": math.prod(shape[axis + 1 :]),
    }
    stages = lanes_stages(recipe, source=run[0].source, target=run[-1].target, **sizes)
    prices = {stage: price([stage], math.prod(shape), calls) for stage in stages}
    is_forced = any(isinstance(leg.work, Piece) and leg.work.only for leg in run)
    apart = price([stage for leg in run for stage in leg.offer.stages], math.prod(shape), calls)
    if not prices or not prices[stage := min(prices, key=prices.__getitem__)] < (
        math.inf if is_forced else apart
    ):
        return None
    return Offer("lanes", (stage,))

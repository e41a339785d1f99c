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
from ..stages.four_step import FourStepPart
from ..stages.line_ops import MultiplyingRecipe, Operand, StepsRecipe
from ..stages.pointwise import PointwiseStage
from ..steps import Steps, lengths
from .problem import Problem, Shape
from .routes import Lines, Offer, cheapest, in_one_pass, suits_an_fft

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
        """A real product stays apart, so that the FFTs round it can be real. So does a split FFT."""
        if isinstance(self.work, Piece):
            recipes = (getattr(stage, "recipe", None) for stage in self.offer.stages)
            return suits_an_fft(self.work.steps) and FourStepPart not in map(type, recipes)
        return self.target.kind == "c"


def fused(legs: Sequence[Leg], problem: Problem) -> Routing:
    chosen: Routing = []
    known: dict[tuple[object, ...], Offer | None] = {}  # a long chain repeats a few runs
    for axis, run in _runs(legs):
        joined, slot = None, 0
        if axis is not None and len(run) > 1 and (recipe := _recipe(axis, run)):
            slot = _first_slot(run)
            only = next((leg.work.only for leg in run if isinstance(leg.work, Piece) and leg.work.only), None)
            if (key := (recipe, axis, run[0].shape, run[0].source, run[-1].target, only)) not in known:
                known[key] = _cheaper_together(recipe, axis, run, only, problem)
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


def _cheaper_together(
    recipe: MultiplyingRecipe, axis: int, run: Sequence[Leg], only: str | None, problem: Problem
) -> Offer | None:
    """On a forced route, it is enough that the route can do them together."""
    (_, shape, source, *_), m = run[0], lengths(recipe.steps, recipe.n)[-1]
    sizes = recipe.n, math.prod(shape[axis + 1 :]), math.prod(shape)
    lines = Lines(*sizes, source, run[-1].target, problem.calls, problem.memory_limit, only)
    together = cheapest(
        in_one_pass(recipe, lines._replace(output_length=None if m == recipe.n else m)), lines
    )
    if only:
        return together if only in (together.name, *together.kinds) else None
    apart = Offer("apart", tuple(stage for leg in run for stage in leg.offer.stages))
    return together if cheapest([apart, together], lines) is together else None

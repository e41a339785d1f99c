"""The one way from a call to its stages: list the candidates, price them, and take the cheapest.

An axis's route depends only on its steps and on the types that come in and go out. So the candidates differ
only in where a real signal turns complex, and each axis takes its best offer for those types.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._limits import allowed_peak
from ..._support import DType
from ..kernels.mask import MOST_RINGS
from ..stages.mask import MaskStage
from ..stages.stage import COMPLEX, REAL, Stage
from ..steps import Fourier, Steps, is_real, real_form
from .chain import Chain
from .routes import Lines, Offer, best, converted, peak_memory, price

Shape = tuple[int, ...]
#: A larger signal turns complex in its first stage, which needs no buffer of its size.
LARGEST_BUFFER = 1 << 25
#: As a number of calls.
FOR_EVER = 1 << 29
_DFT_SIGNS: dict[Steps, int] = {(Fourier("dft"),): -1, (Fourier("dft", backward=True),): +1}


class Problem(NamedTuple):
    """A call on C-contiguous arrays, without their values. With a `mask` it is T⁻¹(mask·Tx)."""

    shape: Shape
    axes: Shape
    source: DType
    #: If it is real, it takes the real part.
    target: DType
    mask: DType | None
    #: The calls that share the set-up.
    calls: int
    memory_limit: int


class _Piece(NamedTuple):
    """Steps to run on an axis, whose rates begin at `slot`."""

    axis: int
    steps: Steps
    slot: int
    only: str | None


#: Each axis with its offer, in running order.
Routing = list[tuple[int, Offer]]


def first_slots(chains: Sequence[Chain], start: int = 0) -> list[int]:
    return list(itertools.accumulate((chain.slots for chain in chains[:-1]), initial=start))


def choose_routes(problem: Problem, chains: Sequence[Chain]) -> Routing:
    """Return the quickest routing, or if that takes too much memory, the one that takes least."""
    chosen = _planned(_Planner(problem, False), chains)
    if memory_of(chosen, chains) > allowed_peak(problem.memory_limit):
        return _planned(_Planner(problem, True), chains)
    return chosen


def memory_of(chosen: Routing, chains: Sequence[Chain]) -> float:
    """Estimate a routing's peak, with its graphs. Axes on one graph have one budget."""
    graphs = {chain.kept.budget: chain.graph_bytes for chain in chains}
    return sum(graphs.values()) + peak_memory(stage for _, offer in chosen for stage in offer.stages)


def _planned(planner: "_Planner", chains: Sequence[Chain]) -> Routing:
    """A filter takes the rates of the chains, and then those of their inverses."""
    problem = planner.problem
    there = planner.pieces(chains, 0)
    if problem.mask is None:
        return planner.passage(there, problem.source, problem.target)
    back = planner.pieces([chain.inverse() for chain in chains], sum(chain.slots for chain in chains))
    return planner.filter(there, back, problem.mask)


def stages_of(problem: Problem, chosen: Routing) -> tuple[Stage, ...]:
    return converted(problem.source, [stage for _, offer in chosen for stage in offer.stages], problem.target)


class _Planner:
    def __init__(self, problem: Problem, is_frugal: bool) -> None:
        self.problem, self.size, self.is_frugal = problem, math.prod(problem.shape), is_frugal
        self._offers: dict[tuple[_Piece, DType, DType], Offer] = {}

    def pieces(self, chains: Sequence[Chain], slot: int) -> list[_Piece]:
        """List the axes, innermost first, so that those which can share a tile follow each other."""
        parts = zip(self.problem.axes, chains, first_slots(chains, slot), strict=True)
        pieces = (_Piece(axis, chain.steps, at, chain.only) for axis, chain, at in parts if chain.steps)
        return sorted(pieces, key=lambda piece: -piece.axis)

    def _routed(self, piece: _Piece, source: DType, target: DType) -> tuple[int, Offer]:
        if (key := (piece, source, target)) not in self._offers:
            shape, _, _, _, _, calls, limit = self.problem
            n, inner = shape[piece.axis], math.prod(shape[piece.axis + 1 :])
            lines = Lines(n, inner, self.size, source, target, calls, limit, piece.only, self.is_frugal)
            self._offers[key] = best(piece.steps, lines).shifted(piece.slot)
        return piece.axis, self._offers[key]

    def passage(self, pieces: list[_Piece], source: DType, target: DType, is_back: bool = False) -> Routing:
        """Order and route the axes. The way back of a filter is the mirror image of the way there."""
        work = COMPLEX[source]

        def routed(piece: _Piece, outer: DType, inner: DType) -> tuple[int, Offer]:
            return self._routed(piece, inner, outer) if is_back else self._routed(piece, outer, inner)

        def candidates(end: DType, middle: DType) -> Iterator[Routing]:
            if end == middle:
                yield [routed(piece, end, end) for piece in pieces]
                return
            # Real steps may run on the real signal. Then one axis turns it complex, which halves its work.
            for real, rest in self._real_and_rest(pieces):
                for widening in [*rest] if rest else [None]:
                    yield [
                        *(routed(piece, end, end) for piece in real),
                        *([routed(widening, end, work)] if widening else []),
                        *(routed(piece, work, work) for piece in rest if piece is not widening),
                    ]

        def rank(chosen: Routing) -> float:
            stages = [stage for _, offer in chosen for stage in offer.stages]
            return price(converted(source, stages, target), self.size, self.problem.calls)

        ways = (way[::-1] for way in candidates(target, source)) if is_back else candidates(source, target)
        return min(ways, key=rank)

    def _real_and_rest(self, pieces: list[_Piece]) -> Iterator[tuple[list[_Piece], list[_Piece]]]:
        """Yield each way to part the pieces into those that a real signal takes first, and the others."""
        yield [], pieces
        block = math.prod(self.problem.shape[min(self.problem.axes) :])
        if block * REAL[self.problem.source].itemsize > LARGEST_BUFFER:
            return
        parts = []
        for piece in pieces:
            form = real_form(piece.steps) if piece.only in (None, "real dense") else None
            parts += [piece._replace(steps=(step,)) for step in form] if form else [piece]
        for every in [pieces] if parts == pieces else [pieces, parts]:
            if real := [piece for piece in every if is_real(piece.steps)]:
                yield real, [piece for piece in every if piece not in real]

    def filter(self, there: list[_Piece], back: list[_Piece], mask: DType) -> Routing:
        """A filter is a transform, a mask and an inverse. A real signal stays real, on rings as Hartley's."""
        shape, axes, source, target = self.problem[:4]
        signs = {piece.axis: _DFT_SIGNS[piece.steps] for piece in there if piece.steps in _DFT_SIGNS}
        is_real_map = all(is_real(piece.steps) or piece.axis in signs for piece in there)
        if source.kind == target.kind == "f" and is_real_map and len(signs) <= MOST_RINGS:
            spectrum, hartley = source, (Fourier("dht"),)
            there, back = (
                [piece._replace(steps=hartley) if piece.axis in signs else piece for piece in way]
                for way in (there, back)
            )
        else:
            spectrum, signs = COMPLEX[source], {}
        covered = range(min(axes), max(axes) + 1)
        masking = MaskStage(
            n=math.prod(shape[axis] for axis in covered),
            inner=math.prod(shape[covered.stop :]),
            source=spectrum,
            target=spectrum,
            shape=shape[covered.start : covered.stop],
            signs=tuple(signs.get(axis, 0) if axis in axes else None for axis in covered),
            mask=mask,
        )
        return [
            *self.passage(there, source, spectrum),
            (covered.start, Offer("mask", (masking,))),
            *self.passage(back, spectrum, target, is_back=True),
        ]

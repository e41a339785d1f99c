"""The one way from a call to its stages: list the candidates, price them, and take the cheapest.

An axis's route depends only on its steps and on the types that come in and go out. So the candidates for a
separable segment differ only in where a real signal turns complex, and each axis takes its best offer for
those types. Segments are routed in turn, and `fusion` then joins pointwise products to their neighbours.
The axis that a filter takes last decides what its product can join, so both orders are priced.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ..._limits import allowed_peak
from ..._support import DType
from ..running.tiling import meetings
from ..stages.copies import BroadcastStage
from ..stages.pointwise import pointwise_stage
from ..stages.stage import COMPLEX, REAL, Stage
from ..steps import is_real, lengths, real_form
from .chain import Chain
from .fusion import Leg, Piece, Routing, fused
from .problem import LARGEST_BUFFER, Pointwise, Problem, Segment, Separable, Shape, with_lengths
from .routes import Lines, Offer, best, converted, peak_memory, price

#: Pieces in running order, each with the types that it takes and gives.
_Candidate = list[tuple[Piece, DType, DType]]


def first_slots(chains: Sequence[Chain], start: int = 0) -> list[int]:
    return list(itertools.accumulate((chain.slots for chain in chains[:-1]), initial=start))


def choose_routes(problem: Problem, segments: Sequence[Segment]) -> Routing:
    """Return the quickest routing, or if that takes too much memory, the one that takes least."""
    chosen = _Planner(problem, segments, False).routing()
    if memory_of(chosen, segments) > allowed_peak(problem.memory_limit):
        return _Planner(problem, segments, True).routing()
    return chosen


def memory_of(chosen: Routing, segments: Sequence[Segment]) -> float:
    """Estimate a routing's peak, with its graphs. Axes on one graph have one budget."""
    chains = (chain for segment in segments if isinstance(segment, Separable) for chain in segment.chains)
    graphs = {chain.kept.budget: chain.graph_bytes for chain in chains}
    return sum(graphs.values()) + peak_memory(stage for _, offer in chosen for stage in offer.stages)


def stages_of(problem: Problem, chosen: Routing) -> tuple[Stage, ...]:
    return converted(problem.source, [stage for _, offer in chosen for stage in offer.stages], problem.target)


class _Planner:
    def __init__(self, problem: Problem, segments: Sequence[Segment], is_frugal: bool) -> None:
        self.problem, self.segments, self.is_frugal = problem, segments, is_frugal
        self._uses = Counter(segments)
        self._offers: dict[tuple[Piece, Lines], Offer] = {}
        self._passages: dict[tuple[Separable, Shape, DType, DType, int | None], list[Leg]] = {}

    def routing(self) -> Routing:
        axes = self.problem.axes
        is_filter = list(map(type, self.segments)) == [Separable, Pointwise, Separable]
        if not is_filter or len(axes) == 1 or self.is_frugal:
            return self._routing(None)
        return min(self._routing(None), self._routing(min(axes)), key=self._price)

    def _price(self, chosen: Routing) -> float:
        stages, size = stages_of(self.problem, chosen), math.prod(self.problem.shape)
        return price(stages, size, self.problem.calls) + meetings(stages, size)

    def _routing(self, last_axis: int | None) -> Routing:
        """Route the segments as if they followed a pass on that axis."""
        problem, legs = self.problem, list[Leg]()
        shape, dtype = problem.shape, problem.source
        for segment, target in zip(self.segments, self._types(), strict=True):
            if isinstance(segment, Pointwise):
                legs.append(self._product(segment, shape, dtype, target))
            else:
                if (key := (segment, shape, dtype, target, last_axis)) not in self._passages:
                    self._passages[key] = self._passage(*key)
                legs += self._passages[key]
                shape = with_lengths(shape, problem.axes, tuple(chain.m for chain in segment.chains))
                last_axis = legs[-1].axis if self._passages[key] else last_axis
            dtype = target
        chosen = [(leg.axis, leg.offer) for leg in legs] if self.is_frugal else fused(legs, problem)
        if problem.source_shape is None:
            return chosen
        source, given = problem.source, problem.source_shape
        stage = BroadcastStage(
            n=1, inner=1, source=source, target=source, source_shape=given, shape=problem.shape
        )
        return [(None, Offer("broadcast", (stage,))), *chosen]

    def _values_type(self, segment: Pointwise) -> DType:
        types = {None: self.problem.mask, "f": REAL[self.problem.source], "c": COMPLEX[self.problem.source]}
        dtype = types[segment.kind]
        assert dtype is not None
        return dtype

    def _types(self) -> list[DType]:
        """Return the type after each segment. A signal turns complex in the last pass that it can."""
        source, target = self.problem.source, self.problem.target
        if source.kind == target.kind == "f" and all(own.keeps_real for own in self._uses):
            return [source] * len(self.segments)
        types, dtype = [], source
        for segment, following in zip(self.segments, [*self.segments[1:], None], strict=True):
            products = (own for own in (segment, following) if isinstance(own, Pointwise))
            if not segment.keeps_real or any(self._values_type(own).kind == "c" for own in products):
                dtype = COMPLEX[source]
            types.append(target if following is None and isinstance(segment, Separable) else dtype)
        return types

    def _product(self, segment: Pointwise, shape: Shape, source: DType, target: DType) -> Leg:
        axes, values = self.problem.axes, self._values_type(segment)
        own_shape = (segment.kind is None and self.problem.mask_shape) or (1,) * len(shape)
        given = dict(zip(axes, segment.signs or (0,) * len(axes), strict=True))
        signs = [given.get(axis, 0 if own_shape[axis] == n > 1 else None) for axis, n in enumerate(shape)]
        stage = pointwise_stage(shape, signs, target, values)
        return Leg(stage, shape, source, target, Offer("pointwise", converted(source, [stage], target)))

    def _passage(
        self, segment: Separable, shape: Shape, source: DType, target: DType, last_axis: int | None
    ) -> list[Leg]:
        """Order and route the axes of a segment that follows a pass on `last_axis`."""
        pieces, calls = self._pieces(segment, last_axis), self.problem.calls * self._uses[segment]

        def routed(candidate: _Candidate) -> list[Leg]:
            legs, now = [], shape
            for piece, before, after in candidate:
                legs.append(Leg(piece, now, before, after, self._offer(piece, now, before, after, calls)))
                now = with_lengths(now, (piece.axis,), (lengths(piece.steps, now[piece.axis])[-1],))
            return legs

        def rank(legs: list[Leg]) -> float:
            stages = [stage for leg in legs for stage in leg.offer.stages]
            return price(converted(source, stages, target), math.prod(shape), calls)

        if source == target:
            return routed([(piece, source, source) for piece in pieces])
        if source.kind == "f":
            return min(map(routed, self._widenings(pieces)), key=rank)
        mirrored = self._widenings(pieces[::-1], True)  # taking the real part is turning complex, backwards
        return min((routed([(piece, b, a) for piece, a, b in way[::-1]]) for way in mirrored), key=rank)

    def _pieces(self, segment: Separable, last_axis: int | None) -> list[Piece]:
        """List the axes that shrink first and those that grow last, so that no line is done in vain.

        Others go innermost first, so that those which can share a tile follow each other. After a pass on an
        outer axis they go the other way, from that axis, so that one pass does both and the product between.
        """
        parts = zip(self.problem.axes, segment.chains, first_slots(segment.chains, segment.slot), strict=True)
        growth = {
            Piece(axis, chain.steps, at, chain.only): chain.m / chain.n
            for axis, chain, at in parts
            if chain.steps
        }
        is_back = last_axis is not None and any(piece.axis > last_axis for piece in growth)
        return sorted(
            growth,
            key=lambda piece: (
                growth[piece],
                piece.axis != last_axis,
                piece.axis if is_back else -piece.axis,
            ),
        )

    def _offer(self, piece: Piece, shape: Shape, source: DType, target: DType, calls: int) -> Offer:
        n, inner, limit = shape[piece.axis], math.prod(shape[piece.axis + 1 :]), self.problem.memory_limit
        lines = Lines(n, inner, math.prod(shape), source, target, calls, limit, piece.only, self.is_frugal)
        if (key := (piece._replace(slot=0), lines)) not in self._offers:
            self._offers[key] = best(piece.steps, lines)
        return self._offers[key].shifted(piece.slot)

    def _widenings(self, pieces: list[Piece], is_mirrored: bool = False) -> Iterator[_Candidate]:
        """Real steps may run on the real signal. Then one axis turns it complex, which halves its work."""
        narrow, work = REAL[self.problem.source], COMPLEX[self.problem.source]
        for real, rest in self._real_and_rest(pieces, is_mirrored):
            for widening in [*rest] if rest else [None]:
                yield [
                    *((piece, narrow, narrow) for piece in real),
                    *([(widening, narrow, work)] if widening else []),
                    *((piece, work, work) for piece in rest if piece is not widening),
                ]

    def _real_and_rest(
        self, pieces: list[Piece], is_mirrored: bool
    ) -> Iterator[tuple[list[Piece], list[Piece]]]:
        """Yield each way to part the pieces into those that a real signal takes first, and the others."""
        yield [], pieces
        block = math.prod(self.problem.shape[min(self.problem.axes) :])
        if block * REAL[self.problem.source].itemsize > LARGEST_BUFFER:
            return
        parts = []
        for piece in pieces:
            form = real_form(piece.steps, is_mirrored) if piece.only in (None, "real dense") else None
            parts += [piece._replace(steps=steps) for steps in form] if form else [piece]
        for every in [pieces] if parts == pieces else [pieces, parts]:
            if real := [piece for piece in every if is_real(piece.steps)]:
                yield real, [piece for piece in every if piece not in real]

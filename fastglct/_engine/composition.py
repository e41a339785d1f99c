"""Separable maps with pointwise steps between them, run as one plan."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np

from .._limits import require_peak
from .._support import Array, Cache, DType, InfeasibleError, digest, lazy, remembered, warn, weakly
from .._support.signals import check_out
from .linear_map import LinearMap
from .operator import Operator
from .planning.blueprint import Blueprint, Pipeline, Place
from .planning.chain import Chain
from .planning.problem import Pointwise, Problem, Shape
from .stages.stage import COMPLEX
from .values import Values

#: A `Pointwise` stands for the mask that each call brings.
Part = Operator | Values | Pointwise
#: At this error in double precision, single keeps about one digit. A smaller condition cannot reach it.
_ROUND_TRIP_ERROR, _SAFE_CONDITION = 1e-10, 1e4


class _Identities:
    """They keep the plans of compositions that have no graph to keep them."""

    kept = Cache(1 << 24, most=32)

    @remembered()
    def of(self, shape: Shape) -> Blueprint:
        return Blueprint([Chain((), n) for n in shape], True)


def _pipeline(parts: Sequence[Part]) -> tuple[Pipeline, list[float]]:
    """Return the parts' pipeline and its rates. Equal operators share their rates, and so their tables."""
    blueprints: dict[Blueprint, int] = {}
    known: dict[tuple[Any, ...], Place] = {}
    places, rates = list[Place](), list[float]()
    for part in parts:
        if not isinstance(part, Operator):
            places.append(part if isinstance(part, Pointwise) else Pointwise(part.kind))
            continue
        if (key := (part.blueprint, *part.rates)) not in known:
            known[key] = blueprints.setdefault(part.blueprint, len(blueprints)), len(rates)
            rates += part.rates
        places.append(known[key])
    shapes = (part.array.shape for part in parts if isinstance(part, Values))
    first, *others = blueprints or [_Identities().of(next(shapes))]
    return first.pipeline(tuple(places), *map(weakly, others)), rates


class Composition(LinearMap):
    """Parts in running order."""

    def __init__(self, parts: Iterable[Part], beside: Cache | None = None) -> None:
        self.parts = tuple(parts)
        super().__init__(*_pipeline(self.parts), beside)
        self._products = [part for part in self.parts if not isinstance(part, Operator)]
        self._operators = [part for part in dict.fromkeys(self.parts) if isinstance(part, Operator)]
        self._values = [part for part in dict.fromkeys(self._products) if isinstance(part, Values)]
        self._gives_real = all(own.blueprint.real for own in self._operators) and all(
            own.kind == "f" for own in self._values
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Composition, (self.parts,)

    @lazy
    def fingerprint(self) -> str:
        return digest(*(getattr(part, "fingerprint", part) for part in self.parts)).hex()[:32]

    def result_type(self, source: DType) -> DType:
        return source if self._gives_real else COMPLEX[source]

    def check_condition(self, source: DType) -> None:
        for operator in self._operators:
            operator.check_condition(source)

    def warn_of_round_trip(self, inverse: LinearMap, both_ways: bool) -> None:
        """Measure it, where the parts' conditions leave it in doubt. They can add up, or cancel."""
        doubts = (math.log(own.condition) for own in self.parts if not isinstance(own, Pointwise))
        if not self._operators or sum(doubts) < math.log(_SAFE_CONDITION):
            return
        probe = np.random.default_rng(0).standard_normal(self.shape)
        with contextlib.suppress(InfeasibleError), np.errstate(all="ignore"):  # a call would be refused too
            trips = [(self, inverse), (inverse, self)][: 1 + both_ways]
            errors = [np.linalg.norm(back.apply(there.apply(probe)) - probe) for there, back in trips]
            if not (error := np.max(errors) / np.linalg.norm(probe)) <= _ROUND_TRIP_ERROR:
                warn(
                    f"this transform is ill-conditioned: a round trip through its inverse is off by "
                    f"{error:.0e} of the signal in double precision, and by far more in single. Dividing by "
                    "small values of a Multiply magnifies rounding errors, as do steps that are not unitary"
                )

    def checked_out(self, out: Any, shape: Shape, dtype: DType) -> Array:
        y = check_out(out, shape, dtype)
        if self._values and any(np.shares_memory(own.array, y) for own in self._values):
            raise ValueError(
                "out shares memory with the values of a Multiply, which must stay as they are; build that "
                "with copy=True, or pass another out"
            )
        return y

    def _each(self, change: Callable[[Any], Part]) -> list[Part]:
        changed = {part: change(part) for part in dict.fromkeys(self.parts)}
        return [changed[part] for part in self.parts]

    def inverse(self) -> "Composition":
        return Composition(self._each(lambda part: part.inverse())[::-1], self.kept)

    def adjoint(self) -> "Composition":
        return Composition(self._each(lambda part: part.adjoint())[::-1], self.kept)

    def routed(self, only: str | None) -> "Composition":
        return Composition(self._each(lambda part: part.routed(only) if isinstance(part, Operator) else part))

    def matrix(self) -> Array:
        size = math.prod(self.shape)
        require_peak(16 * size**2, f"the identity on {size} vertices")
        columns = np.eye(size, dtype=self.result_type(np.dtype(np.float64))).reshape(*self.shape, size)
        out = columns if self.output_shape == self.shape else None
        return self.apply(columns, tuple(range(len(self.shape))), out).reshape(-1, size)

    def _operands(self, problem: Problem, mask: Array | None) -> tuple[Array, ...]:
        if not self._values:
            assert mask is not None
            return (mask,)
        arrays: dict[Part, Array] = {
            own: own.for_signal(problem.source, problem.axes) for own in self._values
        }
        return tuple([cast(Array, arrays.get(part, mask)) for part in self._products])


def parts_of(linear_map: LinearMap) -> tuple[Part, ...]:
    if isinstance(linear_map, Composition):
        return linear_map.parts
    assert isinstance(linear_map, Operator)
    return (linear_map,)


def in_turn(maps: Sequence[LinearMap]) -> LinearMap:
    """Return the map that runs these in turn. Neighbouring operators become one."""
    if all(isinstance(own, Operator) for own in maps):
        return Operator.then(*cast(Sequence[Operator], maps))
    parts: list[Part] = []
    merged: dict[tuple[Any, ...], Operator] = {}  # a long chain repeats a few junctions
    every = (part for own in maps for part in parts_of(own))
    for are_operators, group in itertools.groupby(every, lambda part: isinstance(part, Operator)):
        run: tuple[Any, ...] = tuple(group)
        if are_operators and len(run) > 1:
            run = (merged.get(run) or merged.setdefault(run, run[0].then(*run[1:])),)
        parts += run
    return Composition(parts)

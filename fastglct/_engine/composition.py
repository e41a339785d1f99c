"""Separable maps with pointwise steps between them, run as one plan."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np

from .._limits import require_peak
from .._support import Array, Cache, DType, digest, lazy, remembered, weakly
from .linear_map import LinearMap
from .operator import Operator
from .planning.blueprint import Blueprint, Place
from .planning.chain import Chain
from .planning.problem import Pointwise, Problem, Shape
from .stages.stage import COMPLEX
from .values import Values

#: A `Pointwise` stands for the mask that each call brings.
Part = Operator | Values | Pointwise


class _Identities:
    """They keep the plans of compositions that have no graph to keep them."""

    kept = Cache(1 << 24, most=32)

    @remembered()
    def of(self, shape: Shape) -> Blueprint:
        return Blueprint([Chain((), n) for n in shape], True)


class Composition(LinearMap):
    """Parts in running order. Equal operators share their rates, and so their tables."""

    def __init__(self, parts: Iterable[Part], beside: Cache | None = None) -> None:
        self.parts, self._products, self._operators = (
            tuple(parts),
            list[Values | Pointwise](),
            list[Operator](),
        )
        numbers: dict[Blueprint, int] = {}
        known: dict[tuple[Any, ...], Place] = {}
        places, rates = list[Place](), list[float]()
        for part in self.parts:
            if not isinstance(part, Operator):
                self._products.append(part)
                places.append(part if isinstance(part, Pointwise) else Pointwise(part.kind))
                continue
            if (key := (part.blueprint, *part.rates)) not in known:
                known[key] = numbers.setdefault(part.blueprint, len(numbers)), len(rates)
                self._operators.append(part)
                rates += part.rates
            places.append(known[key])
        self._values = [part for part in dict.fromkeys(self._products) if isinstance(part, Values)]
        first, *others = numbers or [_Identities().of(self._values[0].array.shape)]
        super().__init__(first.pipeline(tuple(places), *map(weakly, others)), rates, beside)
        self._multiplies = True
        self._is_real = all(own.real for own in numbers) and all(own.kind == "f" for own in self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Composition, (self.parts,)

    @lazy
    def fingerprint(self) -> str:
        return digest(*(getattr(part, "fingerprint", part) for part in self.parts)).hex()[:32]

    def result_type(self, source: DType) -> DType:
        return source if self._is_real else COMPLEX[source]

    def check_condition(self, source: DType) -> None:
        for operator in self._operators:
            operator.check_condition(source)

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

"""Separable maps with pointwise steps between them, run as one plan."""

import itertools
import math
from collections.abc import Callable, Iterable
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

    _multiplies = True

    def __init__(self, parts: Iterable[Part], beside: Cache | None = None) -> None:
        self.parts = tuple(parts)
        self._operators = {
            (own.blueprint, *own.rates): own for own in self.parts if isinstance(own, Operator)
        }
        self._values = [part for part in self.parts if not isinstance(part, Operator)]
        distinct = self._operators.values()
        starts = itertools.accumulate((len(own.rates) for own in distinct), initial=0)
        slots = dict(zip(self._operators, starts, strict=False))
        numbers = {own: at for at, own in enumerate(dict.fromkeys(own.blueprint for own in distinct))}

        def place(part: Part) -> Place:
            if isinstance(part, Operator):
                return numbers[part.blueprint], slots[(part.blueprint, *part.rates)]
            return Pointwise(part.kind) if isinstance(part, Values) else part

        stored = [part for part in self._values if isinstance(part, Values)]
        first, *others = numbers or [_Identities().of(stored[0].array.shape)]
        pipeline = first.pipeline(tuple(map(place, self.parts)), *map(weakly, others))
        super().__init__(pipeline, tuple(rate for own in distinct for rate in own.rates), beside)
        self._is_real = all(own.real for own in numbers) and all(own.kind == "f" for own in stored)
        self._distinct_values = list(dict.fromkeys(stored))

    def __reduce__(self) -> tuple[Any, ...]:
        return Composition, (self.parts,)

    @lazy
    def fingerprint(self) -> str:
        return digest(*(getattr(part, "fingerprint", part) for part in self.parts)).hex()[:32]

    def result_type(self, source: DType) -> DType:
        return source if self._is_real else COMPLEX[source]

    def check_condition(self, source: DType) -> None:
        for operator in self._operators.values():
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
        if not self._distinct_values:
            assert mask is not None
            return (mask,)
        arrays: dict[Part, Array] = {
            own: own.for_signal(problem.source, problem.axes) for own in self._distinct_values
        }
        return tuple([cast(Array, arrays.get(part, mask)) for part in self._values])


def parts_of(linear_map: LinearMap) -> tuple[Part, ...]:
    if isinstance(linear_map, Composition):
        return linear_map.parts
    assert isinstance(linear_map, Operator)
    return (linear_map,)


def composed(maps: Iterable[LinearMap]) -> LinearMap:
    """Return the map that runs these in turn. Neighbouring operators become one."""
    parts: list[Part] = []
    merged: dict[tuple[Any, ...], Operator] = {}  # a long chain repeats a few junctions
    every = (part for own in maps for part in parts_of(own))
    for are_operators, group in itertools.groupby(every, lambda part: isinstance(part, Operator)):
        run: tuple[Any, ...] = tuple(group)
        if are_operators and len(run) > 1:
            run = (merged.get(run) or merged.setdefault(run, run[0].then(*run[1:])),)
        parts += run
    return parts[0] if len(parts) == 1 and isinstance(parts[0], Operator) else Composition(parts)

"""Separable maps with pointwise steps between them, run as one plan."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np

from .._limits import require_peak
from .._support import Array, Cache, DType, digest, lazy, remembered, warn, weakly
from .._support.signals import check_out
from .linear_map import LinearMap
from .operator import Operator
from .planning import conditioning
from .planning.blueprint import Blueprint, Pipeline, Place
from .planning.chain import Chain
from .planning.problem import Pointwise, Problem, Shape
from .stages.stage import COMPLEX
from .steps import is_invertible
from .values import Values

#: A `Pointwise` stands for the mask that each call brings.
Part = Operator | Values | Pointwise
#: Dividing by values of a wider span can lose half the digits of double precision, and all of single.
_WIDE_SPAN = 1e8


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
    first, *others = blueprints or [_Identities().of(cast(Values, parts[0]).array.shape)]
    return first.pipeline(tuple(places), *map(weakly, others)), rates


class Composition(LinearMap):
    """Parts in running order."""

    def __init__(self, parts: Iterable[Part], beside: Cache | None = None) -> None:
        self.parts = tuple(parts)
        super().__init__(*_pipeline(self.parts), beside, multiplies=True)
        self._products = [part for part in self.parts if not isinstance(part, Operator)]
        self._operators = [part for part in self.parts if isinstance(part, Operator)]
        self._values = [part for part in dict.fromkeys(self._products) if isinstance(part, Values)]
        self._gives_real = all(own.blueprint.real for own in self._operators) and all(
            own.kind == "f" for own in self._values
        )
        #: Those that scale a signal, or magnify its errors.
        self._not_unitary = [own for own in self._operators if own.condition != 1 or any(own.log_gains)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Composition, (self.parts,)

    @lazy
    def fingerprint(self) -> str:
        return digest(*(getattr(part, "fingerprint", part) for part in self.parts)).hex()[:32]

    def result_type(self, source: DType) -> DType:
        return source if self._gives_real else COMPLEX[source]

    def check_condition(self, source: DType) -> None:
        if self._not_unitary:
            for operator in dict.fromkeys(self._not_unitary):
                operator.check_condition(source)
            conditioning.check_gains(self._log_gains, COMPLEX[source])
            conditioning.check_condition(self._condition, COMPLEX[source])

    @lazy
    def _log_gains(self) -> list[float]:
        """Each axis's, at the place in the chain where they are largest."""
        so_far = np.cumsum([own.log_gains for own in self._not_unitary], axis=0)
        return list(so_far[np.abs(so_far).sum(axis=1).argmax()])

    @lazy
    def _condition(self) -> float:
        """A step with no inverse, or a mask, parts the chain into runs that are judged one by one."""
        runs = (list(run) for can_undo, run in itertools.groupby(self.parts, _has_inverse) if can_undo)
        return max(map(_condition_of, runs), default=1.0)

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
        parts = self._each(lambda part: part.inverse())[::-1]
        # A product's own rounding is relative to each entry, but an operator's is spread over them all.
        mixed = itertools.dropwhile(lambda part: not isinstance(part, Operator), parts)
        if (span := max((own.span for own in mixed if isinstance(own, Values)), default=1)) > _WIDE_SPAN:
            warn(
                f"this inverse divides by a Multiply whose largest value is {span:.1e} times its smallest, "
                "and can magnify rounding errors by as much; the adjoint has no such loss"
            )
        return Composition(parts, self.kept)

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


def _has_inverse(part: Part) -> bool:
    if isinstance(part, Operator):
        return all(is_invertible(step) for chain in part.blueprint.chains for step in chain.steps)
    return isinstance(part, Values)


def _condition_of(parts: Sequence[Part]) -> float:
    """Estimate the worst ‖S‖·‖S⁻¹‖ of any leading parts S, by taking probes through S and through S⁻ᴴ.

    Products count by their phases alone. Their sizes are the user's to choose, as an aperture's zeros are.
    """
    operators = [part for part in parts if isinstance(part, Operator)]
    if sum(own.condition != 1 for own in operators) < 2:
        return 1.0  # each is checked by itself
    duals = {own: own.inverse().adjoint() for own in dict.fromkeys(operators)}
    shape, worst = operators[0].shape, 1.0
    there = back = np.random.default_rng(0).standard_normal((4 if math.prod(shape) < 4096 else 1, *shape))
    size = float(np.linalg.norm(there))
    for part in parts:
        if isinstance(part, Values):
            phases = np.exp(1j * np.angle(part.array))
            there, back = there * phases, back * phases
        elif isinstance(part, Operator) and worst < 1e30:
            there, back = part.apply(there) / part.gain, duals[part].apply(back) * part.gain
            worst = max(worst, float(np.linalg.norm(there) * np.linalg.norm(back)) / size**2)
    return worst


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

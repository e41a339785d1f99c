"""Weights that may depend on a transform's rates, described so that a plan needs no values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import Array
from ..steps import Chirp, FractionalFourier, Rates, Step


@dataclass(frozen=True, eq=False)
class Exponentials:
    """The vector exp(i·Σⱼ rates[slots[j]]·phases[j])."""

    phases: tuple[Array, ...]
    slots: range
    period: int = 0


@dataclass(frozen=True, eq=False)
class Varying:
    """The vector Σ scale·source[index], over its terms. A scale or index of one element serves all.

    It can be indexed, added to, and multiplied by fixed weights, as an array can.
    """

    source: Exponentials
    terms: tuple[tuple[Array, Array], ...]
    length: int
    __array_ufunc__ = None

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, where: Any) -> "Varying":
        length = len(range(self.length)[where]) if isinstance(where, slice) else len(where)
        terms = tuple((_part(scale, where), _part(index, where)) for scale, index in self.terms)
        return Varying(self.source, terms, length)

    def __mul__(self, fixed: Array) -> "Weights":
        if not fixed.any():
            return uniform(self.length, 0)
        factor = fixed[:1] if (fixed == fixed[0]).all() else fixed
        terms = tuple((scale * factor, index) for scale, index in self.terms)
        return Varying(self.source, terms, self.length)

    def __add__(self, other: "Weights") -> "Varying":
        if isinstance(other, Varying):
            assert other.source is self.source
            return Varying(self.source, self.terms + other.terms, self.length)
        assert not other.any()
        return self

    __rmul__, __radd__ = __mul__, __add__

    def evaluate(self, values: Array) -> Array:
        """Return a row of weights for each row of the source's values."""
        total = sum(scale * values[:, index] for scale, index in self.terms)
        return np.broadcast_to(total, (len(values), self.length))


@dataclass(frozen=True, eq=False)
class Derived:
    """A function, along the last axis, of weights that vary."""

    function: Callable[[Array], Array]
    argument: Varying
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, where: Any) -> "Derived":
        picked = np.arange(self.length)[where]
        return Derived(lambda given: self.function(given)[..., picked], self.argument, len(picked))


@dataclass(frozen=True, eq=False)
class Computed:
    """The vector scale·function(rates)[index], of the first so many rates."""

    function: Callable[[Rates], Array]
    slots: int
    index: Array
    scale: Array

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, where: Any) -> "Computed":
        return Computed(self.function, self.slots, self.index[where], self.scale[where])

    def __mul__(self, fixed: Array) -> "Computed":
        return Computed(self.function, self.slots, self.index, self.scale * fixed)


def computed(function: Callable[[Rates], Array], slots: int, length: int) -> Computed:
    return Computed(function, slots, np.arange(length), uniform(length))


#: An array, `Varying`, `Derived` or `Computed`.
Weights = Any


def _part(array: Array, where: Any) -> Array:
    return array if array.size == 1 else np.asarray(array[where])


def uniform(length: int, value: complex = 1.0) -> Array:
    return np.broadcast_to(value, length)


def of_chirp(chirp: Chirp, slots: range) -> Varying:
    """Each run of equal phases takes one exponential: a ring's spectral chirp has only four."""
    phases = tuple(own.values for own in chirp.phases)
    is_new = np.concatenate([[True], np.any([own[1:] != own[:-1] for own in phases], axis=0)])
    if is_new.mean() > 0.9:  # too little to gain from a copy of the graph's phases
        is_new[:] = True
    else:
        phases = tuple(own[is_new] for own in phases)
    index = np.cumsum(is_new, dtype=np.uint32) - np.uint32(1)
    return Varying(Exponentials(phases, slots), ((np.ones(1), index),), len(index))


def chirp_bytes(steps: Iterable[Step], n: int) -> int:
    """Each chirp has a table and its indices, and unless its values repeat, their exponentials."""
    chirps = (step for step in steps if isinstance(step, Chirp))
    return n * sum(22 if n > 4096 and all(own.is_stepped for own in chirp.phases) else 46 for chirp in chirps)


def fractional_weights(step: FractionalFourier, slots: range, n: int) -> list[Weights]:
    source = Exponentials((step.angles,), slots, period=4)
    rows = (
        tuple((np.array([scale]), np.array([at])) for at, scale in enumerate(row) if scale)
        for row in step.mixing
    )
    return [Varying(source, terms, n) if terms else uniform(n, 0) for terms in rows]


def derived(function: Callable[[Array], Array], weights: Weights, length: int) -> Weights:
    return Derived(function, weights, length) if isinstance(weights, Varying) else function(weights)


def _scales(weights: Weights) -> list[Array]:
    if isinstance(weights, Varying):
        return [scale for scale, _ in weights.terms]
    return [weights.scale if isinstance(weights, Computed) else weights]


def live_places(weights: Weights) -> Array:
    """Return the positions of the weights that may be other than 0."""
    if isinstance(weights, Derived):
        return np.arange(len(weights))
    return np.flatnonzero(np.broadcast_to(sum(scale != 0 for scale in _scales(weights)), len(weights)))


def live_length(weights: Weights) -> int:
    """Return how many weights there are before the zeros at the end."""
    if isinstance(weights, Derived):
        return len(weights)
    return len(weights) - min(int(np.argmax(scale[::-1] != 0)) for scale in _scales(weights))


def is_scale(weight: Weights) -> bool:
    """Whether all weights are one real number, whatever the rates."""
    return isinstance(weight, np.ndarray) and bool((weight == weight[0].real).all())

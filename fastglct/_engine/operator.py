"""A blueprint with its rates: one separable linear map."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._limits import require_peak
from .._support import Array, Cache, DType, digest, lazy, remembered, weakly
from .linear_map import LinearMap
from .planning import conditioning
from .planning.blueprint import Blueprint
from .planning.chain import Chain
from .steps import Rates, Step, cancel, content, is_matrix, to_matrix, undone

_DOUBLE = np.dtype(np.complex128)


class Operator(LinearMap):
    """A Kronecker product of chains."""

    def __init__(self, blueprint: Blueprint, rates: Rates, beside: Cache | None = None) -> None:
        super().__init__(blueprint, rates, beside)
        self.blueprint = blueprint
        #: How much it can magnify errors; exactly 1 if it is unitary but for its `gain`.
        self.condition = 1.0
        self.log_gains: tuple[float, ...] = ()
        if not max(map(abs, rates), default=0) < blueprint.safe_rate:
            for chain, its_rates in self.axes():
                conditioning.check_rates(chain.steps, its_rates)
                self.condition *= conditioning.condition(chain.steps, its_rates, chain.n)
                self.log_gains += (conditioning.log_gain(chain.steps, its_rates),)
            self.check_condition(_DOUBLE)

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator, (self.blueprint, self.rates)

    def axes(self) -> Iterator[tuple[Chain, Rates]]:
        """Yield each axis's chain with its rates."""
        return zip(
            self.blueprint.chains, (self.rates[part] for part in self.blueprint.rate_slices), strict=True
        )

    def check_condition(self, source: DType) -> None:
        if any(self.log_gains):
            conditioning.check_gains(self.log_gains, np.result_type(source, np.complex64))
        if self.condition != 1:
            conditioning.check_condition(self.condition, np.result_type(source, np.complex64))

    @property
    def gain(self) -> float:
        """The factor by which its uniform steps scale every signal."""
        return math.exp(sum(self.log_gains))

    @lazy
    def fingerprint(self) -> str:
        parts = (
            part
            for chain, rates in self.axes()
            for part in (chain.n, chain.only, *rates, *content(chain.steps))
        )
        return digest(self.blueprint.real, *parts).hex()[:32]

    @lazy
    def undoing_rates(self) -> tuple[float, ...]:
        """The rates of the inverse, and of the adjoint."""
        return tuple([rate for part in self.blueprint.rate_slices for rate in undone(self.rates[part])])

    def inverse(self) -> "Operator":
        return Operator(self.blueprint.inverse, self.undoing_rates, self.kept)

    def adjoint(self) -> "Operator":
        return Operator(self.blueprint.adjoint, self.undoing_rates, self.kept)

    def then(self, *others: "Operator") -> "Operator":
        """Return the map that runs this and then the others, without the steps that cancel."""
        operators, variants, rates = (self, *others), [], list[float]()
        for axis, parts in enumerate(zip(*(own.axes() for own in operators), strict=True)):
            steps, given, only = list[Step](), list[float](), None
            for chain, its_rates in parts:
                steps += chain.steps
                given += its_rates
                only = only or chain.only
            kept, remaining = cancel(steps, given)
            variants.append((axis, kept, only))
            rates += remaining
        real = all(own.blueprint.real for own in operators)
        lenders = map(weakly, dict.fromkeys(own.blueprint for own in others))
        return Operator(self.blueprint.relative(tuple(variants), real, *lenders), tuple(rates))

    def routed(self, only: str | None) -> "Operator":
        variants = tuple((axis, chain.steps, only) for axis, chain in enumerate(self.blueprint.chains))
        return Operator(self.blueprint.relative(variants, self.blueprint.real), self.rates)

    def part(self, axes: tuple[int, ...]) -> "Operator":
        """Return the map on these of our axes."""
        return self if axes == tuple(range(len(self.shape))) else self._part(axes)

    @remembered()
    def _part(self, axes: tuple[int, ...]) -> "Operator":
        chains, slices = self.blueprint.chains, self.blueprint.rate_slices
        variants = tuple((axis, chains[axis].steps, chains[axis].only) for axis in axes)
        rates = tuple(rate for axis in axes for rate in self.rates[slices[axis]])
        return Operator(self.blueprint.relative(variants, self.blueprint.real), rates, self.kept)

    def charge_to_graph(self) -> None:
        """Count the tables among the graph's plans, for a new operator that no user will hold."""
        self.kept = Cache(self.blueprint.kept.room, self.blueprint.kept.budget)

    def matrix(self) -> Array:
        for chain in self.blueprint.chains:
            is_ready = len(chain.steps) == 1 and is_matrix(chain.steps[0])
            entries = chain.n * (chain.m if is_ready else chain.longest)
            require_peak(32 * entries, f"multiplying out the steps on {chain.longest} vertices")
        matrices = (to_matrix(chain.steps, rates, chain.n) for chain, rates in self.axes())
        one = np.ones((1, 1), np.float64 if self.blueprint.real else np.complex128)
        return functools.reduce(np.kron, matrices, one)

    def result_type(self, source: DType) -> DType:
        return self.blueprint.result_type(source)

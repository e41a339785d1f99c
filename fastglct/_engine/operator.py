"""A blueprint with its rates: one linear map, applied to arrays of any layout."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support import Array, Cache, DType, Footprint, digest, lazy, remembered, weakly
from .blocks import run_on
from .buffers import Pointer, new_result
from .planning import conditioning
from .planning.blueprint import Blueprint, Shape
from .planning.routes import Chain
from .running.program import Program
from .stages.tables import Filler
from .steps import Rates, Step, cancel, content, to_matrix, undone

#: So many calls take the plan that is quickest to fill. A transform that is used more repays fusing.
_FIRST_CALLS = 3
_DOUBLE = np.dtype(np.complex128)
#: A program, and its tables filled with an operator's values.
Prepared = tuple[Program, Pointer]


def _table_bytes(tables: Pointer) -> Footprint:
    return {id(tables.owner.base): tables.owner.nbytes}


def prepared_bytes(prepared: Prepared | None) -> Footprint:
    return {} if prepared is None else prepared[0].footprint | _table_bytes(prepared[1])


class Operator:
    """A Kronecker product of chains. Threads may share it.

    Its only mutable state is what it remembers, and a count of calls. Racing threads may miscount, and
    so take the first plan or the lasting one a call early or late. Each is right, and has its own tables.
    Those count against a budget of the operator's own, or against that of the cache that it is `beside`.
    """

    def __init__(self, blueprint: Blueprint, rates: Rates, beside: Cache | None = None) -> None:
        self.blueprint, self.rates, self._calls = blueprint, rates, 0
        #: Whether the first calls are over.
        self.is_settled = False
        self.kept = Cache(beside.room, beside.budget) if beside else Cache(blueprint.table_room)
        #: How much it can magnify errors; exactly 1 if it is unitary.
        self.condition = 1.0
        if not max(map(abs, rates), default=0) < blueprint.safe_rate:
            for chain, own in self.axes():
                conditioning.check_rates(chain.steps, own)
            self.condition = math.prod(
                conditioning.condition(chain.steps, own, chain.n) for chain, own in self.axes()
            )
            self.check_condition(_DOUBLE)

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator, (self.blueprint, self.rates)

    @property
    def shape(self) -> Shape:
        return self.blueprint.shape

    def axes(self) -> Iterator[tuple[Chain, Rates]]:
        """Yield each axis's chain with its rates."""
        return (
            (chain, self.rates[span])
            for chain, span in zip(self.blueprint.chains, self.blueprint.spans, strict=True)
        )

    def check_condition(self, source: DType) -> None:
        """Refuse a map that magnifies rounding errors too much for this precision."""
        if self.condition != 1:
            conditioning.check_condition(self.condition, np.result_type(source, np.complex64))

    @lazy
    def fingerprint(self) -> str:
        """Equal, in any process, for operators with the same steps and rates."""
        parts = (
            part for chain, own in self.axes() for part in (chain.n, chain.only, *own, *content(chain.steps))
        )
        return digest(self.blueprint.real, *parts).hex()[:32]

    @lazy
    def undoing_rates(self) -> tuple[float, ...]:
        return tuple([rate for span in self.blueprint.spans for rate in undone(self.rates[span])])

    def inverse(self) -> "Operator":
        return Operator(self.blueprint.inverse, self.undoing_rates, self.kept)

    def adjoint(self) -> "Operator":
        return Operator(self.blueprint.adjoint, self.undoing_rates, self.kept)

    def then(self, other: "Operator") -> "Operator":
        variants, rates = [], list[float]()
        for axis, ((first, early), (second, late)) in enumerate(zip(self.axes(), other.axes(), strict=True)):
            steps, own = cancel(first.steps + second.steps, (*early, *late))
            variants.append((axis, steps, first.only or second.only))
            rates += own
        real = self.blueprint.real and other.blueprint.real
        return Operator(self.blueprint.relative(tuple(variants), real, weakly(other.blueprint)), tuple(rates))

    def routed(self, only: str | None) -> "Operator":
        variants = tuple((axis, chain.steps, only) for axis, chain in enumerate(self.blueprint.chains))
        return Operator(self.blueprint.relative(variants, self.blueprint.real), self.rates)

    def part(self, axes: tuple[int, ...]) -> "Operator":
        """Return the map on these of our axes."""
        return self if axes == tuple(range(len(self.shape))) else self._part(axes)

    @remembered()
    def _part(self, axes: tuple[int, ...]) -> "Operator":
        chains, spans = self.blueprint.chains, self.blueprint.spans
        variants = tuple((axis, chains[axis].steps, chains[axis].only) for axis in axes)
        rates = tuple(rate for axis in axes for rate in self.rates[spans[axis]])
        return Operator(self.blueprint.relative(variants, self.blueprint.real), rates, self.kept)

    def charge_to_graph(self) -> None:
        """Count the tables among the graph's plans, for a new operator that no user will hold."""
        self.kept = Cache(self.blueprint.kept.room, self.blueprint.kept.budget)

    def matrix(self) -> Array:
        matrices = (to_matrix(chain.steps, own, chain.n) for chain, own in self.axes())
        return functools.reduce(
            np.kron, matrices, np.ones((1, 1), np.float64 if self.blueprint.real else np.complex128)
        )

    def result_type(self, source: DType) -> DType:
        return self.blueprint.result_type(source)

    def count_call(self) -> bool:
        """Return whether this call is among the first."""
        self._calls += 1
        self.is_settled = self._calls >= _FIRST_CALLS
        return self._calls <= _FIRST_CALLS

    @remembered(_table_bytes)
    def _tables(self, fill: Filler, with_inverse: bool) -> Pointer:
        rates = (*self.rates, *self.undoing_rates) if with_inverse else self.rates
        return fill(np.array([rates], np.float64), self._product)

    @remembered()
    def _product(self, steps: tuple[Step, ...], rates: Rates, n: int) -> Array:
        return to_matrix(steps, rates, n)

    def prepare(self, shape: Shape, axes: Shape, source: DType, workers: int, once: bool) -> Prepared:
        program = self.blueprint.program(shape, axes, source, workers, once)
        return program, self._tables(weakly(program.fill), False)

    def apply(self, x: Array, source: DType, axes: Shape, out: Array | None, workers: int) -> Array:
        """Transform x, read as `source` numbers. The arguments have been checked."""
        if x.size == 0:
            return np.empty(x.shape, self.result_type(source)) if out is None else out
        leader = x if out is None else out
        if leader.flags.f_contiguous and not leader.flags.c_contiguous:
            flipped = tuple(x.ndim - 1 - axis for axis in axes)
            result = self.apply(x.T, source, flipped, None if out is None else out.T, workers)
            return result.T if out is None else out
        self.check_condition(source)
        once = self.count_call()

        def run(block: Array, result: Array) -> None:
            program, tables = self.prepare(block.shape, axes, source, workers, once)
            program(block, result, tables)

        return run_on(
            x, source, new_result(x.shape, self.result_type(source)) if out is None else out, axes, run
        )

    def filter(self, x: Array, source: DType, mask: Array, axes: Shape, out: Array, workers: int) -> None:
        """Set out to T⁻¹(mask·Tx), or to its real part if out is real."""
        self.check_condition(source)
        work, once = np.result_type(source, np.complex64), self.count_call()
        stays_real = np.isrealobj(mask) or (self.blueprint.real and source.kind == out.dtype.kind == "f")
        gains = np.require(
            mask.real if stays_real else mask, np.finfo(work).dtype if stays_real else work, ("C", "A")
        )
        last = tuple(range(x.ndim - len(axes), x.ndim))
        if axes != last:
            x, out = np.moveaxis(x, axes, last), np.moveaxis(out, axes, last)
        if np.may_share_memory(gains, out):
            gains = gains.copy()

        def run(block: Array, result: Array) -> None:
            program = self.blueprint.filter_program(
                block.shape, source, gains.dtype, result.dtype, workers, once
            )
            program(block, result, self._tables(weakly(program.fill), True), gains)

        if x.size:
            run_on(x, source, out, last, run)

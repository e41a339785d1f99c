"""A blueprint with its rates: one linear map, applied to arrays of any layout."""

import functools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from .._support import Array, BoundedCache, DType, digest, lazy
from .blocks import run_on
from .buffers import address, new_result
from .planning import conditioning
from .planning.blueprint import Blueprint, Shape
from .planning.routes import Chain
from .running.program import Program
from .stages.tables import Memo
from .steps import Rates, cancel, content, to_matrix, undone

#: So many calls take the plan that is quickest to fill. A transform that is used more repays fusing.
_FIRST_CALLS = 3
_KEPT_TABLES = 4
_DOUBLE = np.dtype(np.complex128)


class Operator:
    """A Kronecker product of chains. Threads may share it.

    Its only mutable state is caches of values that depend on nothing else, and a count of calls.
    Racing threads may build one twice, or miscount, and either way get a plan with its own tables.
    """

    def __init__(self, blueprint: Blueprint, rates: Rates) -> None:
        self.blueprint, self.rates, self._calls = blueprint, rates, 0
        self._tables: dict[Hashable, Array] = {}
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
        return Operator(self.blueprint.inverse, self.undoing_rates)

    def adjoint(self) -> "Operator":
        return Operator(self.blueprint.adjoint, self.undoing_rates)

    def then(self, other: "Operator") -> "Operator":
        parts = []
        for (first, early), (second, late) in zip(self.axes(), other.axes(), strict=True):
            steps, rates = cancel(first.steps + second.steps, (*early, *late))
            parts.append((Chain(steps, first.n, first.only or second.only), rates))
        return self._relative(parts, self.blueprint.real and other.blueprint.real)

    def routed(self, only: str | None) -> "Operator":
        return self._relative(
            [(Chain(chain.steps, chain.n, only), own) for chain, own in self.axes()], self.blueprint.real
        )

    def part(self, axes: Sequence[int]) -> "Operator":
        every = list(self.axes())
        return self._relative([every[axis] for axis in axes], self.blueprint.real)

    def _relative(self, parts: Sequence[tuple[Chain, Rates]], real: bool) -> "Operator":
        blueprint = self.blueprint.relative([chain for chain, _ in parts], real)
        return Operator(blueprint, tuple(rate for _, own in parts for rate in own))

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
        return self._calls <= _FIRST_CALLS

    @lazy
    def _memo(self) -> Memo:
        return BoundedCache(entries=2 * len(self.shape))

    def tables(self, program: Program, with_inverse: bool = False) -> Array:
        """Return the program's tables, filled with our values. The caller must hold on to them."""
        fill = program.fill
        found = self._tables.get(fill.key)
        if found is None:
            rates = (*self.rates, *self.undoing_rates) if with_inverse else self.rates
            found = fill(np.array([rates], np.float64), self._memo if fill.computes else None)
            if len(self._tables) >= _KEPT_TABLES or (found.nbytes > 1 << 22 and not fill.computes):
                self._tables.clear()
            self._tables[fill.key] = found
        return found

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
            program = self.blueprint.program(block.shape, axes, source, workers, once)[0]
            tables = self.tables(program)
            program(block, result, address(tables))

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
            tables = self.tables(program, with_inverse=True)
            program(block, result, address(tables), address(gains))

        if x.size:
            run_on(x, source, out, last, run)

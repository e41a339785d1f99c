"""A blueprint with its rates: one linear map, applied to arrays of any layout.

A call goes through three steps, and skips those that an equal call has done:

1. `_problem` checks the axes and the precision, and settles the types. It sees no values.
2. `_prepared` fetches the blueprint's plan for that problem, and fills the plan's tables from the rates.
3. The plan runs. Filters, and arrays that must be converted or cut into blocks, go through `_run_any_layout`.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._limits import get_memory_limit, make_room, require_peak, reserving
from .._support import Array, Cache, DType, Footprint, check_integer, digest, lazy, remembered, weakly
from .._support.signals import cast_mask, check_out, graph_axes, integer_axes, working_type
from .blocks import is_plain, overlap, run_in_blocks
from .buffers import Pointer, new_result
from .planning import conditioning
from .planning.blueprint import Blueprint
from .planning.chain import Chain
from .planning.planner import FOR_EVER, LARGEST_BUFFER, Problem, Shape
from .running.cores import resolve_workers
from .running.plan import Plan
from .stages.stage import COMPLEX, REAL
from .stages.tables import Filler
from .steps import Rates, Step, cancel, content, to_matrix, undone

#: From each of these calls on, set-up is spread over so many: what was used often will be used again.
_EXPECTED_CALLS = {4: 32, 16: 256, 128: 2048, 1024: FOR_EVER}
#: Nanoseconds. Beside a longer plan, the way to it takes no time worth saving.
_QUICK = 200e3
#: Copies of no more than this are not worth counting.
_FEW_BYTES = 1 << 22
_DOUBLE = np.dtype(np.complex128)
_INTEGERS = frozenset([int])
#: A plan, and its tables filled with an operator's values.
Prepared = tuple[Plan, Pointer]
#: A call whose arguments have been checked. It comes prepared if its plan can take the array as it is.
Checked = tuple[Problem, Prepared | None]


def _table_bytes(tables: Pointer) -> Footprint:
    return {id(tables.owner.base): tables.owner.nbytes}


def _checked_bytes(checked: Checked) -> Footprint:
    return {} if checked[1] is None else checked[1][0].footprint | _table_bytes(checked[1][1])


class Operator:
    """A Kronecker product of chains. Threads may share it.

    Its only mutable state is what it remembers, and a count of calls. Racing threads may miscount, and
    so move to the next plan early, late or never. Each is right, and has its own tables.
    Those count against a budget of the operator's own, or against that of the cache that it is `beside`.
    """

    def __init__(self, blueprint: Blueprint, rates: Rates, beside: Cache | None = None) -> None:
        self.blueprint, self.rates, self._calls = blueprint, rates, 0
        self._expected_calls = 1
        self.kept = Cache(beside.room, beside.budget) if beside else Cache(blueprint.table_room)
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

    @property
    def shape(self) -> Shape:
        return self.blueprint.shape

    def axes(self) -> Iterator[tuple[Chain, Rates]]:
        """Yield each axis's chain with its rates."""
        return zip(
            self.blueprint.chains, (self.rates[part] for part in self.blueprint.rate_slices), strict=True
        )

    def check_condition(self, source: DType) -> None:
        """Refuse a map that magnifies rounding errors too much for this precision, or leaves its range."""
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
        """Equal, in any process, for operators with the same steps and rates."""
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

    def then(self, other: "Operator") -> "Operator":
        """Return other·self, without the steps that cancel."""
        variants, rates = [], list[float]()
        for axis, ((first, early), (second, late)) in enumerate(zip(self.axes(), other.axes(), strict=True)):
            steps, remaining = cancel(first.steps + second.steps, (*early, *late))
            variants.append((axis, steps, first.only or second.only))
            rates += remaining
        real = self.blueprint.real and other.blueprint.real
        return Operator(self.blueprint.relative(tuple(variants), real, weakly(other.blueprint)), tuple(rates))

    def routed(self, only: str | None) -> "Operator":
        """Return the same map, held to this route wherever it applies."""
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
        longest = max(self.shape)
        require_peak(32 * longest**2, f"multiplying out the steps on {longest} vertices")
        matrices = (to_matrix(chain.steps, rates, chain.n) for chain, rates in self.axes())
        one = np.ones((1, 1), np.float64 if self.blueprint.real else np.complex128)
        return functools.reduce(np.kron, matrices, one)

    def result_type(self, source: DType) -> DType:
        return self.blueprint.result_type(source)

    @remembered(_table_bytes)
    def _tables(self, fill: Filler, with_inverse: bool) -> Pointer:
        """Fill a plan's tables. A filter's plan takes our rates, and then those of our inverse."""
        rates = (*self.rates, *self.undoing_rates) if with_inverse else self.rates
        make_room(3 * fill.size)
        return fill(np.array([rates], np.float64), self._product)

    @remembered()
    def _product(self, steps: tuple[Step, ...], rates: Rates, n: int) -> Array:
        make_room(48 * n * n)
        return to_matrix(steps, rates, n)

    def _prepared(self, problem: Problem, workers: int | None) -> Prepared:
        plan = self.blueprint.plan(problem, resolve_workers(workers))
        self.blueprint.require(plan.peak)
        return plan, self._tables(weakly(plan.fill), problem.mask is not None)

    def _problem(
        self,
        shape: Shape,
        dtype: DType,
        axes: Shape | None,
        mask_kind: str | None,
        real: bool,
        calls: int,
        memory_limit: int,
    ) -> Problem:
        """The result is complex if the signal, the map or the mask is, unless `real` is asked for."""
        source = working_type(dtype)
        whole = COMPLEX[source] if mask_kind == "c" else self.result_type(source)
        target, mask = REAL[source] if real else whole, None
        if mask_kind:
            # Where only the real part is wanted of a real map's real signal, the mask's real part suffices.
            is_real = mask_kind != "c" or (self.blueprint.real and source == target == REAL[source])
            mask = REAL[source] if is_real else COMPLEX[source]
        axes = graph_axes(shape, self.shape, axes)
        self.check_condition(source)
        return Problem(shape, axes, source, target, mask, calls, memory_limit)

    def _checked(
        self, is_contiguous: bool, workers: int | None, shape: Shape, dtype: DType, *rest_of_problem: Any
    ) -> Checked:
        """Check a call, and prepare it unless the signal must first be converted or cut into blocks."""
        problem = self._problem(shape, dtype, *rest_of_problem)
        if not is_contiguous or dtype != problem.source or 0 in shape:
            resolve_workers(workers)  # which checks them
            return problem, None
        plan, tables = self._prepared(problem, workers)
        return problem, (plan, tables) if plan.schedule.shared_bytes <= LARGEST_BUFFER else None

    @remembered(_checked_bytes)
    def _recalled(self, *call: Any) -> Checked:
        """`_checked`, remembered. A long plan is left out: it is large, and only its graph may keep it."""
        problem, prepared = self._checked(*call)
        return problem, prepared if prepared and prepared[0].cost < _QUICK else None

    def apply(
        self,
        x: Array,
        axes: Any = None,
        out: Any = None,
        workers: int | None = None,
        mask: Array | None = None,
        real: bool = False,
    ) -> Array:
        """Return Tx, or with a mask of our shape T⁻¹(mask·Tx), or its real part. All else is checked here."""
        # True and 1.0 are equal to 1, so only integers may look for an earlier call.
        if axes is not None and not (type(axes) is tuple and _INTEGERS.issuperset(map(type, axes))):
            axes = integer_axes(axes)
        if workers is not None and type(workers) is not int:
            workers = check_integer("workers", workers)
        if (calls := self._expected_calls) < FOR_EVER:
            self._calls += 1
            self._expected_calls = calls = _EXPECTED_CALLS.get(self._calls, calls)
        flags = x.flags
        is_contiguous = flags.c_contiguous and flags.aligned
        mask_kind = None if mask is None else mask.dtype.kind
        check = self._checked if calls == 1 else self._recalled  # many operators are used only once
        problem, prepared = check(
            is_contiguous, workers, x.shape, x.dtype, axes, mask_kind, real, calls, get_memory_limit()
        )
        y = None if out is None else check_out(out, problem.shape, problem.target)
        # A quick plan writes straight into a new array, or into an `out` that it can take as it is.
        if prepared and mask is None and (y is None or (y is out and y.flags.carray and not overlap(x, y))):
            plan, tables = prepared
            return plan(x, y, tables)
        y = self._run_any_layout(problem, prepared, x, y, workers, mask)
        return y if out is None else out

    def _run_any_layout(
        self,
        problem: Problem,
        prepared: Prepared | None,
        x: Array,
        y: Array | None,
        workers: int | None,
        mask: Array | None,
    ) -> Array:
        """Run a Fortran array as its transpose, and count any large copies against the memory limit."""
        leader = x if y is None else y
        if not leader.flags.c_contiguous and leader.flags.f_contiguous:
            axes = tuple(x.ndim - 1 - axis for axis in problem.axes)
            flipped = problem._replace(shape=x.shape[::-1], axes=axes)
            return self._run_any_layout(flipped, None, x.T, None if y is None else y.T, workers, mask).T
        if x.size * problem.target.itemsize > _FEW_BYTES and (size := _copies(problem, x, y, mask)):
            with reserving(size, f"converting or copying a signal of shape {x.shape}"):
                return self._run_converted(problem, None, x, y, workers, mask)
        return self._run_converted(problem, prepared, x, y, workers, mask)

    def _run_converted(
        self,
        problem: Problem,
        prepared: Prepared | None,
        x: Array,
        y: Array | None,
        workers: int | None,
        mask: Array | None,
    ) -> Array:
        """Run the plan on the whole, or else on blocks of signals, each converted as the kernels need it."""
        if mask is not None and problem.mask is not None:
            mask = _in_array_order(mask, problem.axes, problem.mask)
            mask = mask.copy() if y is not None and np.may_share_memory(mask, y) else mask
        if y is not None and overlap(x, y):
            x = x.copy()
        if x.size and is_plain(x, problem.source) and (y is None or is_plain(y, problem.target)):
            plan, tables = prepared or self._prepared(problem, workers)
            if plan.schedule.shared_bytes <= LARGEST_BUFFER:
                return plan(x, y, tables, mask)

        def run(block: Array, result: Array) -> None:
            plan, tables = self._prepared(problem._replace(shape=block.shape), workers)
            self.blueprint.require(plan.peak + plan.schedule.shared_bytes)
            plan(block, result, tables, mask)

        y = new_result(x.shape, problem.target) if y is None else y
        return run_in_blocks(x, problem.source, y, problem.axes, run) if x.size else y


def _copies(problem: Problem, x: Array, y: Array | None, mask: Array | None) -> int:
    """Return the bytes of the whole arrays, and of the single signals, that must be copied."""
    signal, source, target = math.prod(x.shape[axis] for axis in problem.axes), problem.source, problem.target
    size = x.nbytes if y is not None and overlap(x, y) else 0
    if mask is not None and problem.mask is not None:
        is_ready = is_plain(mask, problem.mask) and list(problem.axes) == sorted(problem.axes)
        size += 0 if is_ready else signal * problem.mask.itemsize
    is_whole = signal == x.size  # a block of a batch may be strided, though the batch is not
    if not is_plain(x, source) and source != target:
        size += signal * source.itemsize
    if (y is not None and not is_plain(y, target)) or (not is_whole and not is_plain(x, source)):
        size += signal * target.itemsize
    return size


def _in_array_order(mask: Array, axes: Shape, dtype: DType) -> Array:
    if list(axes) != sorted(axes):
        mask = mask.transpose(np.argsort(axes))
    if is_plain(mask, dtype):
        return mask
    return cast_mask(mask if dtype.kind == "c" else mask.real, dtype)

"""Applying a linear map to arrays of any layout.

A call goes through three steps, and skips those that an equal call has done:

1. `_problem` checks the axes and the precision, and settles the types. It sees no values.
2. `_prepared` fetches the pipeline's plan for that problem, and fills the plan's tables from the rates.
3. The plan runs. Arrays that must be converted, broadcast or cut into blocks go through `_run_any_layout`.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._limits import get_memory_limit, make_room, reserving
from .._support import Array, Cache, DType, Footprint, check_integer, remembered, weakly
from .._support.signals import cast_values, check_out, graph_axes, integer_axes, working_type
from .blocks import BLOCK_BYTES, is_plain, overlap, run_in_blocks
from .buffers import Pointer, new_result
from .planning.blueprint import Blueprint, Pipeline
from .planning.problem import FOR_EVER, LARGEST_BUFFER, Problem, Shape, with_lengths
from .running.cores import resolve_workers
from .running.plan import Plan
from .stages.stage import COMPLEX, REAL
from .stages.tables import Filler
from .steps import Rates, Step, lengths, to_matrix

#: From each of these calls on, set-up is spread over so many: what was used often will be used again.
_EXPECTED_CALLS = {4: 32, 16: 256, 128: 2048, 1024: FOR_EVER}
#: Copies and plans of no more than this are not worth counting.
_FEW_BYTES = 1 << 22
_INTEGERS = frozenset([int])
#: A plan, and its tables filled with an operator's values.
Prepared = tuple[Plan, Pointer]
#: A call whose arguments have been checked, its result's shape, and its threads; or 0 for those, unless its
#: plan can take the array as it is. Such a call may come prepared.
Checked = tuple[Problem, Shape, int, Prepared | None]


def _table_bytes(tables: Pointer) -> Footprint:
    return {id(tables.owner.base): tables.owner.nbytes}


def _checked_bytes(checked: Checked) -> Footprint:
    return {} if checked[3] is None else checked[3][0].footprint | _table_bytes(checked[3][1])


class LinearMap(ABC):
    """A pipeline with its rates and its values. Threads may share it.

    Its only mutable state is what it remembers, and a count of calls. Racing threads may miscount, and
    so move to the next plan early, late or never. Each is right, and has its own tables.
    Those count against a budget of the map's own, or against that of the cache that it is `beside`.
    """

    def __init__(self, pipeline: Pipeline, rates: Rates, beside: Cache | None = None) -> None:
        self.pipeline, self.rates, self._multiplies = pipeline, rates, not isinstance(pipeline, Blueprint)
        self._calls, self._expected_calls = 0, 1
        self.kept = Cache(beside.room, beside.budget) if beside else Cache(pipeline.table_room)

    @property
    def shape(self) -> Shape:
        return self.pipeline.shape

    @property
    def output_shape(self) -> Shape:
        return self.pipeline.output_shape

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """Equal, in any process, for maps with the same steps, rates and values."""

    @abstractmethod
    def result_type(self, source: DType) -> DType: ...

    @abstractmethod
    def check_condition(self, source: DType) -> None:
        """Refuse a map that magnifies rounding errors too much for this precision, or leaves its range."""

    @abstractmethod
    def inverse(self) -> "LinearMap":
        """Raises a ValueError if there is none."""

    def warn_of_round_trip(self, inverse: "LinearMap", both_ways: bool) -> None:  # noqa: B027
        """Warn if the inverse would not undo it well. An operator is refused instead."""

    @abstractmethod
    def adjoint(self) -> "LinearMap": ...

    @abstractmethod
    def routed(self, only: str | None) -> "LinearMap":
        """Return the same map, held to this route wherever it applies."""

    @abstractmethod
    def matrix(self) -> Array: ...

    def _operands(self, problem: Problem, mask: Array | None) -> tuple[Array, ...]:
        """Return the values of the pointwise steps, as the plan takes them. The mask already is so."""
        return ()

    def checked_out(self, out: Any, shape: Shape, dtype: DType) -> Array:
        return check_out(out, shape, dtype)

    @remembered(_table_bytes)
    def _tables(self, fill: Filler) -> Pointer:
        make_room(3 * fill.size)
        return fill(np.array([self.rates], np.float64), self._product)

    @remembered()
    def _product(self, steps: tuple[Step, ...], rates: Rates, n: int) -> Array:
        make_room(48 * n * max(lengths(steps, n)[1:], default=n))
        return to_matrix(steps, rates, n)

    def _prepared(self, problem: Problem, workers: int | None) -> Prepared:
        plan = self.pipeline.plan(problem, resolve_workers(workers))
        self.pipeline.require(plan.peak)
        if problem.calls == 1 and plan.fill.is_quick:
            return plan, plan.fill(np.array([self.rates], np.float64))
        return plan, self._tables(weakly(plan.fill))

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
        mask = None if mask_kind is None else COMPLEX[source] if mask_kind == "c" else REAL[source]
        axes = graph_axes(shape, self.pipeline.shape, axes)
        self.check_condition(source)
        return Problem(shape, axes, source, REAL[source] if real else whole, mask, calls, memory_limit)

    def _checked(
        self, is_contiguous: bool, workers: int | None, shape: Shape, dtype: DType, *rest_of_problem: Any
    ) -> Checked:
        """Check a call, and prepare it unless the signal must first be converted."""
        problem = self._problem(shape, dtype, *rest_of_problem)
        threads = resolve_workers(workers)
        if not is_contiguous or dtype != problem.source or 0 in shape:
            return problem, self.pipeline.result_shape(shape, problem.axes), 0, None
        plan, tables = self._prepared(problem, threads)
        return problem, plan.shape, threads * (plan.schedule.shared_bytes <= LARGEST_BUFFER), (plan, tables)

    @remembered(_checked_bytes)
    def _recalled(self, *call: Any) -> Checked:
        """`_checked`, remembered. A large plan is left out, as only its graph may keep that."""
        checked = self._checked(*call)
        return checked if sum(_checked_bytes(checked).values()) <= _FEW_BYTES else (*checked[:3], None)

    def _count_call(self) -> int:
        """Return the calls to expect."""
        self._calls += 1
        self._expected_calls = calls = _EXPECTED_CALLS.get(self._calls, self._expected_calls)
        return calls

    def apply(
        self,
        x: Array,
        axes: Any = None,
        out: Any = None,
        workers: int | None = None,
        mask: Array | None = None,
        real: bool = False,
    ) -> Array:
        """Return the map of x, or its real part. A filter takes a mask of its spectrum's shape.

        All else is checked here.
        """
        # True and 1.0 are equal to 1, so only integers may look for an earlier call.
        if axes is not None and not (type(axes) is tuple and _INTEGERS.issuperset(map(type, axes))):
            axes = integer_axes(axes)
        if workers is not None and type(workers) is not int:
            workers = check_integer("workers", workers)
        if (calls := self._expected_calls) < FOR_EVER:
            calls = self._count_call()
        flags = x.flags
        is_contiguous = flags.c_contiguous and flags.aligned
        mask_kind = None if mask is None else mask.dtype.kind
        check = LinearMap._checked if calls == 1 else LinearMap._recalled  # many maps are used only once
        problem, shape, threads, prepared = check(
            self, is_contiguous, workers, x.shape, x.dtype, axes, mask_kind, real, calls, get_memory_limit()
        )
        y = None if out is None else self.checked_out(out, shape, problem.target)
        # The plan writes straight into a new array, or into an `out` that it can take as it is.
        if threads and (y is None or (y is out and y.flags.carray and not overlap(x, y))):
            plan, tables = prepared or self._prepared(problem, threads)
            if not self._multiplies:
                return plan(x, y, tables)
            if mask is None:
                return plan(x, y, tables, self._operands(problem, None))
            gains = in_array_order(mask, problem.axes)
            is_cheap = 16 * mask.size < _FEW_BYTES or is_plain(gains, problem.mask)
            if is_cheap and (y is None or not np.may_share_memory(mask, y)):
                return plan(x, y, tables, self._operands(problem, _converted(gains, problem)))
        if mask is not None:
            every_axis = [slice(None) if axis in problem.axes else None for axis in range(x.ndim)]
            mask = in_array_order(mask, problem.axes)[tuple(every_axis)]
        y = self._run_any_layout(problem, x, y, workers, mask)
        return y if out is None else out

    def apply_to_masks(
        self, x: Array, axes: Shape, y: Array, workers: int | None, mask: Array, real: bool
    ) -> None:
        """Fill y with a filter's results. x and the mask have its axes, and broadcast along the batch's."""
        shape = with_lengths(y.shape, axes, self.shape)
        call = shape, x.dtype, axes, mask.dtype.kind, real, self._count_call(), get_memory_limit()
        self._run_any_layout(self._problem(*call), x, y, workers, mask)

    def _run_any_layout(
        self, problem: Problem, x: Array, y: Array | None, workers: int | None, mask: Array | None
    ) -> Array:
        """Run a Fortran array as its transpose, and count any large copies against the memory limit."""
        leader = x if y is None else y
        if not leader.flags.c_contiguous and leader.flags.f_contiguous:
            axes = tuple(x.ndim - 1 - axis for axis in problem.axes)
            flipped = problem._replace(shape=problem.shape[::-1], axes=axes)
            y, mask = None if y is None else y.T, None if mask is None else mask.T
            return self._run_any_layout(flipped, x.T, y, workers, mask).T
        is_large = 16 * max(x.size, 0 if y is None else y.size) > _FEW_BYTES
        if is_large and (
            size := _copies(problem, max(map(math.prod, (self.shape, self.output_shape))), x, y, mask)
        ):
            with reserving(size, f"converting or copying a signal of shape {x.shape}"):
                return self._run_converted(problem, x, y, workers, mask)
        return self._run_converted(problem, x, y, workers, mask)

    def _run_converted(
        self, problem: Problem, x: Array, y: Array | None, workers: int | None, mask: Array | None
    ) -> Array:
        """Run the plan on the whole, or else on blocks of signals, each converted as the kernels need it."""
        if mask is not None and y is not None and np.may_share_memory(mask, y):
            mask = mask.copy()
        if mask is not None and (16 * mask.size <= BLOCK_BYTES or not _varies_by_signal(mask, problem.axes)):
            mask = _converted(mask, problem)
        if y is not None and overlap(x, y):
            x = x.copy()
        is_ready = is_plain(x, problem.source) and (y is None or is_plain(y, problem.target))
        if is_ready and 0 not in problem.shape and (mask is None or is_plain(mask, problem.mask)):
            plan, tables = self._prepared(_posed(problem, x, mask), workers)
            if plan.schedule.shared_bytes <= LARGEST_BUFFER:
                return plan(x, y, tables, self._operands(problem, mask))

        def run(block: Array, result: Array, gains: Array | None) -> None:
            gains = None if gains is None else _converted(gains, problem)
            shape = with_lengths(result.shape, problem.axes, self.shape)  # a filter's signal may be broadcast
            plan, tables = self._prepared(_posed(problem._replace(shape=shape), block, gains), workers)
            self.pipeline.require(plan.peak + plan.schedule.shared_bytes)
            plan(block, result, tables, self._operands(problem, gains))

        if y is None:
            y = new_result(self.pipeline.result_shape(problem.shape, problem.axes), problem.target)
        return run_in_blocks(x, problem.source, y, problem.axes, run, mask) if y.size else y


def in_array_order(values: Array, axes: Shape) -> Array:
    """Take an array whose axes follow the factors to one whose axes follow the signal's."""
    return values if list(axes) == sorted(axes) else values.transpose(np.argsort(axes))


def _converted(mask: Array, problem: Problem) -> Array:
    assert problem.mask is not None
    return mask if is_plain(mask, problem.mask) else cast_values("mask", mask, problem.mask)


def _varies_by_signal(mask: Array, axes: Shape) -> bool:
    return mask.size != math.prod([mask.shape[axis] for axis in axes])


def _posed(problem: Problem, x: Array, mask: Array | None) -> Problem:
    """Add what broadcasts to the problem."""
    if mask is not None and _varies_by_signal(mask, problem.axes):
        return problem._replace(
            mask_shape=mask.shape, source_shape=None if x.shape == problem.shape else x.shape
        )
    return problem


def _copies(problem: Problem, signal: int, x: Array, y: Array | None, mask: Array | None) -> int:
    """Return the bytes of the whole arrays, and of the single signals, that must be copied."""
    source, target = problem.source, problem.target
    size = x.nbytes if y is not None and overlap(x, y) else 0
    if mask is not None and problem.mask is not None:
        size += 0 if is_plain(mask, problem.mask) else signal * problem.mask.itemsize
        size += mask.nbytes if y is not None and np.may_share_memory(mask, y) else 0
    is_whole = signal >= x.size  # a block of a batch may be strided, though the batch is not
    if not is_plain(x, source) and source != target:
        size += signal * source.itemsize
    if (y is not None and not is_plain(y, target)) or (not is_whole and not is_plain(x, source)):
        size += signal * target.itemsize
    return size

"""The one place where parameters enter a plan: the tables of its passes, and filling them from rates."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._support import Array, DType, interned, round_up
from ..buffers import Pointer, aligned, pointer, scratch, table
from ..kernels import fill
from ..kernels.host import CACHE_LINE
from ..records import Field, Record, joined, record
from ..steps import Rates, Step, to_matrix
from .weights import Computed, Derived, Exponentials, Varying, Weights

#: `to_matrix`, or a function that remembers its results.
Multiplier = Callable[[tuple[Step, ...], Rates, int], Array]
#: Takes rows of rates, the bytes of their exponentials, the bytes to fill for each, and the multiplier.
Computation = Callable[[Array, Array, Array, Multiplier], None]
_BYTE = np.dtype(np.uint8)
_QUICK_BYTES = 1 << 14


class Tables:
    """The weights of one pass. Those that depend on the rates get a place in each call's memory."""

    def __init__(self, work: DType) -> None:
        self.work, self.size, self.value_bytes = work, 0, 0
        self.exponentials: list[Record] = []
        self.terms: list[Record] = []
        self.computations: list[Computation] = []
        self._values: dict[Exponentials, int] = {}

    def add(self, weights: Weights, length: int, pitch: int) -> Field:
        """Place weights in rows that zeros pad to `pitch`. Return what `kernels.pointers.table_at` takes."""
        rows, work = len(weights) // length, self.work
        if isinstance(weights, np.ndarray):
            return table(weights.reshape(rows, length), pitch, work)
        if isinstance(weights, Computed):
            return self._add_function(weights, pitch)
        varying: Varying = weights.argument if isinstance(weights, Derived) else weights
        values, count = self._place_values(varying.source), len(varying.source.phases[0])
        start = self._reserve(rows * pitch * work.itemsize)
        if isinstance(weights, Derived):

            def derive(_: Array, exponentials: Array, memory: Array, __: Multiplier) -> None:
                result = memory[:, start : start + pitch * work.itemsize].view(work)
                argument = varying.evaluate(exponentials[:, values : values + 16 * count].view(np.complex128))
                result[:, :length], result[:, length:] = weights.function(argument), 0

            self.computations.append(derive)
            return -start
        for number, (scale, index) in enumerate(varying.terms):
            self.terms.append(
                record(
                    fill.TERM,
                    target=start,
                    rows=rows,
                    length=length,
                    pitch=pitch,
                    values=values,
                    count=count,
                    scale=np.require(scale, np.complex128, ("C", "A")),
                    scale_step=scale.size > 1,
                    index=np.require(index, np.uint32, ("C", "A")),
                    index_step=index.size > 1,
                    adds=number > 0,
                )
            )
        return -start

    def _add_function(self, weights: Computed, pitch: int) -> Field:
        function, slots, length, work = weights.function, weights.slots, len(weights), self.work
        index = slice(length) if np.array_equal(weights.index, np.arange(length)) else weights.index
        scale = None if (weights.scale == 1).all() else weights.scale

        def compute(rates: Array, memory: Array, _: Multiplier) -> None:
            for own, row in zip(rates[:, :slots].tolist(), memory.view(work), strict=True):
                values = function(own)[index]
                row[:length], row[length:] = values if scale is None else scale * values, 0

        return self.add_computed(pitch * work.itemsize, compute)

    def add_computed(self, size: int, compute: Callable[[Array, Array, Multiplier], None]) -> Field:
        start = self._reserve(size)
        self.computations.append(
            lambda rates, _, memory, multiply: compute(rates, memory[:, start : start + size], multiply)
        )
        return -start

    def _place_values(self, source: Exponentials) -> int:
        if source not in self._values:
            count = len(source.phases[0])
            self._values[source] = self.value_bytes
            self.value_bytes += round_up(16 * count, CACHE_LINE)
            for number, (phases, slot) in enumerate(zip(source.phases, source.slots, strict=True)):
                self.exponentials.append(
                    record(
                        fill.EXPONENTIAL,
                        target=self._values[source],
                        count=count,
                        slot=slot,
                        period=source.period,
                        phases=np.require(phases.real, np.float64, ("C", "A")),
                        largest=np.abs(phases.real).max(keepdims=True),
                        decay=phases.imag.copy() if phases.imag.any() else 0,
                        multiplies=number > 0,
                    )
                )
        return self._values[source]

    def _reserve(self, size: int) -> int:
        start, self.size = self.size, self.size + round_up(size, CACHE_LINE)
        return start


class Filler:
    """The tables of a whole plan, end to end. Each comes with the slot at which its axis's rates begin."""

    def __init__(self, parts: Sequence[tuple[Tables, int]], slots: int, work: DType) -> None:
        self.offsets: list[int] = []
        self.size = self.value_bytes = 0
        self._computations = []
        exponentials: list[Record] = []
        terms: list[Record] = []
        for own, slot in parts:
            self.offsets.append(self.size)
            exponentials += (entry.plus(target=self.value_bytes, slot=slot) for entry in own.exponentials)
            terms += (entry.plus(target=self.size, values=self.value_bytes) for entry in own.terms)
            self._computations += [
                (compute, slot, self.value_bytes, self.size) for compute in own.computations
            ]
            self.size += own.size
            self.value_bytes += own.value_bytes
        self._header = record(
            fill.HEADER,
            exponentials=joined(fill.EXPONENTIAL, exponentials),
            exponential_count=len(exponentials),
            terms=joined(fill.TERM, terms),
            term_count=len(terms),
            slots=slots,
            table_bytes=self.size,
            value_bytes=self.value_bytes,
        )
        self._fill = fill.fill_kernel(work) if exponentials else None
        #: Whether filling them again is quicker than keeping them.
        self.is_quick = not self._computations and self.size <= _QUICK_BYTES

    def __call__(self, rates: Array, multiply: Multiplier = to_matrix) -> Pointer:
        """Return a row of bytes for each row of these C-contiguous float64 rates."""
        given, memory = pointer(rates), pointer(aligned((len(rates), self.size), _BYTE))
        values = scratch(len(rates) * self.value_bytes)
        if self._fill is not None:
            self._fill(self._header.at, given.at, memory.at, values.at, len(rates))
        for compute, slot, first_value, offset in self._computations:
            rows = values.owner[: len(rates) * self.value_bytes].reshape(len(rates), self.value_bytes)
            compute(rates[:, slot:], rows[:, first_value:], memory.owner[:, offset:], multiply)
        return memory


@interned
def shared_filler(parts: tuple[tuple[Tables, int], ...], slots: int, work: DType) -> Filler:
    """Plans for different batches often have the same tables, which are then filled once."""
    return Filler(parts, slots, work)

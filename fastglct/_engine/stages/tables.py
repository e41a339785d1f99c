"""The one place where parameters enter a plan: the tables of its passes, and filling them from rates."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..._support import Array, BoundedCache, DType, round_up
from ..buffers import address, aligned, record, table
from ..kernels import fill
from ..kernels.host import CACHE_LINE
from .weights import Derived, Exponentials, Varying, Weights

#: Where fused matrices are kept between fillings with the same rates.
Memo = BoundedCache[Array]
#: Takes rows of rates, the bytes to fill for each, and the memo.
Computation = Callable[[Array, Array, Memo], None]


class Tables:
    """The weights of one pass. Fixed ones are stored here; the others get a place in each call's memory."""

    def __init__(self, work: DType, key: Hashable = None) -> None:
        self.work, self.size = work, 0
        #: Equal for tables that the same rates fill alike.
        self.key = self if key is None else key
        self.exponentials: list[Array] = []
        self.terms: list[Array] = []
        self.computations: list[Callable[[Array, Array, Memo], None]] = []
        self._values: dict[Exponentials, int] = {}
        self._keep: list[Array] = []

    def add(self, weights: Weights, length: int, pitch: int) -> int:
        """Place weights in rows that zeros pad to `pitch`. Return what `kernels.pointers.table_at` takes."""
        rows, work = len(weights) // length, self.work
        if isinstance(weights, np.ndarray):
            return self._kept(table(weights.reshape(rows, length), pitch, work))
        varying: Varying = weights.argument if isinstance(weights, Derived) else weights
        values, count = self._place_values(varying.source), varying.source.phases.shape[1]
        start = self._reserve(rows * pitch * work.itemsize)
        if isinstance(weights, Derived):

            def derive(_: Array, memory: Array, __: Memo) -> None:
                result = memory[:, start : start + pitch * work.itemsize].view(work)
                argument = varying.evaluate(memory[:, values : values + 16 * count].view(np.complex128))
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
                    scale=self._kept(np.array(scale, np.complex128)),
                    scale_step=scale.size > 1,
                    index=self._kept(np.array(index, np.uint32)),
                    index_step=index.size > 1,
                    adds=number > 0,
                )
            )
        return -start

    def add_computed(self, size: int, compute: Computation) -> int:
        start = self._reserve(size)
        self.computations.append(
            lambda rates, memory, memo: compute(rates, memory[:, start : start + size], memo)
        )
        return -start

    def _place_values(self, source: Exponentials) -> int:
        if source not in self._values:
            count = source.phases.shape[1]
            self._values[source] = self._reserve(16 * count)
            for number, (phases, slot) in enumerate(zip(source.phases, source.slots, strict=True)):
                self.exponentials.append(
                    record(
                        fill.EXPONENTIAL,
                        target=self._values[source],
                        count=count,
                        slot=slot,
                        period=source.period,
                        phases=self._kept(np.append(phases.real, np.abs(phases.real).max())),
                        decay=self._kept(phases.imag.copy()) if phases.imag.any() else 0,
                        multiplies=number > 0,
                    )
                )
        return self._values[source]

    def _reserve(self, size: int) -> int:
        start, self.size = self.size, self.size + round_up(size, CACHE_LINE)
        return start

    def _kept(self, array: Array) -> int:
        self._keep.append(array)
        return address(array)


class Filler:
    """The tables of a whole program, end to end. Each comes with the slot at which its axis's rates begin."""

    def __init__(self, parts: Sequence[tuple[Tables | None, int]], slots: int, work: DType) -> None:
        live = [(own, slot) for own, slot in parts if own is not None and own.size]
        self.key = frozenset((own.key, slot, place) for place, (own, slot) in enumerate(live))  # hashed once
        self.offsets: list[int] = []
        self.size = 0
        self._computations = []
        exponentials, terms = [np.empty(0, fill.EXPONENTIAL)], [np.empty(0, fill.TERM)]
        for own, slot in parts:
            self.offsets.append(self.size)
            if own is None:
                continue
            exponentials += (_moved(entry, target=self.size, slot=slot) for entry in own.exponentials)
            terms += (_moved(entry, target=self.size, values=self.size) for entry in own.terms)
            self._computations += [(compute, slot, self.size) for compute in own.computations]
            self.size += own.size
        self.computes = bool(self._computations)
        self._keep = np.concatenate(exponentials), np.concatenate(terms), parts
        self._header = record(
            fill.HEADER,
            exponentials=address(self._keep[0]),
            exponential_count=len(self._keep[0]),
            terms=address(self._keep[1]),
            term_count=len(self._keep[1]),
            slots=slots,
            table_bytes=self.size,
        )
        self._header_at, self._fill = (
            address(self._header),
            fill.fill_kernel(work) if len(self._keep[0]) else None,
        )

    def __call__(self, rates: Array, memo: Memo | None = None) -> Array:
        """Return a row of bytes for each row of these C-contiguous float64 rates."""
        memory = aligned((len(rates), self.size), _BYTE)
        if self._fill is not None:
            self._fill(self._header_at, address(rates), address(memory), len(rates))
        for compute, slot, offset in self._computations:
            compute(rates[:, slot:], memory[:, offset:], Memo(1) if memo is None else memo)
        return memory


_BYTE = np.dtype(np.uint8)


def _moved(entry: Array, **shifts: int) -> Array:
    moved = entry.copy()
    for name, shift in shifts.items():
        moved[name] += shift
    return moved

"""Moving lines between an array and panels, with a weight and a permutation on the way.

Where lines lie side by side, a register of the array is a row of a panel. Where each lies in one piece,
squares are transposed in registers. The last square then steps back to fit, and spare lanes repeat the last
line; both only move some numbers twice.

A gather of complex lines can also do the first pass of an FFT, and such a scatter the last. Whole lines are
then moved one number at a time. Waiting for the array overlaps with arithmetic, and the panel is written once
less. Their tables go by butterfly: entry i·radix + t is for input t of butterfly i in a gather, and for its
output t in a scatter.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils

from .. import host
from ..compiler import COMPLEXES, REALS, compile_pass, kernel
from ..operations import operation
from ..pointers import array_at, table_at, words
from ..simd import INDEX, Memory, Simd
from .butterflies import UNROLLED, is_crowded
from .numbers import Number, Numbers, Panel

END = words(
    "line",  # entries in each table: without butterflies, the elements that one lane takes
    "inner",  # the distance between those where lines lie side by side, and otherwise between lines
    "group",  # real numbers between the panels of two groups
    "plane",
    "scratch_size",
    "rows",  # address of each element's row; to scatter or unpack, of the rows of its two parts
    "weight",
    "is_scale",  # whether all weights are one real number, which in a gather must be 1
    "fetches",  # whether to ask for the array ahead of its use
    # With butterflies, `rows` has the first row of each.
    "stride",  # from there to the next
    "places",  # address of each entry's place in a block, in real numbers; a scatter drops those below 0
    "twiddles",  # or 0
)
#: The bits of a variant. Two gathers leave real rows: a plain one takes reals and no weights, and one that
#: unpacks gives each part of a complex number a row of its own.
SCATTERS, TRANSPOSES, PLAIN, UNPACKS = 1, 2, 4, 8
#: How far ahead a strided gather asks for rows. `places` has so many spare entries for each of the radix.
ROWS_AHEAD = 8
#: The types with so few lanes that whole lines can be read one number at a time, in any order.
MOVED_SINGLY = [dtype for dtype in COMPLEXES if 2 * host.VECTOR_BYTES // dtype.itemsize <= 4]
_VARIANTS = [
    *product(REALS + COMPLEXES, range(PLAIN), [1]),
    *product(REALS, [PLAIN, PLAIN | TRANSPOSES], [1]),
    *product(COMPLEXES, [UNPACKS, UNPACKS | TRANSPOSES], [1]),
    *product(COMPLEXES, [0, SCATTERS], UNROLLED),
    *product(MOVED_SINGLY, [TRANSPOSES, TRANSPOSES | SCATTERS], UNROLLED),
]
Weight = Callable[[Any], Number | None]


def _unpacked(simd: Simd, value: Number, weight: Number | None) -> Number:
    """Multiply by 1 + i, or for a weight of 1 take the real part. A product with 0 would keep a NaN."""
    (a, b), builder = value, simd.builder
    if weight is None:
        return a, None
    b = builder.select(builder.fcmp_ordered("!=", weight[1], simd.zero), b, simd.zero)
    return builder.fsub(a, b), builder.fadd(a, b)


class _End:
    """Emits a gather or a scatter of `count` lanes, from lane `column` of the block at element `base`."""

    def __init__(self, memory: Memory, array: Memory, rows: Any, sizes: Any, variant: int) -> None:
        self.memory, self.array, self.rows, self.variant = memory, array, rows, variant
        self.simd, self.builder, self.numbers = memory.simd, memory.builder, Numbers(memory.simd)
        self.line, self.inner, self.group, self.plane, fetches, self.stride, *where = sizes
        self.base, self.column, self.count = where
        self.fetches = self.simd.less(0, fetches)

    def _panel(self, number: Any, row: Any = 0) -> Panel:
        return Panel(self.memory, 0, self.plane).from_row(self.simd.offset(row, (number, self.group)))

    def _groups(self, first: Any) -> Iterator[tuple[Any, Memory, Any]]:
        """Emit a loop over whole groups, and then a ragged one, in the row that begins at that element.

        Yield each one's number, the array from its first lane on, and how many lanes count if not all do.
        """
        simd, builder = self.simd, self.builder
        whole, left = (own(self.count, INDEX(simd.lanes)) for own in (builder.udiv, builder.urem))

        def lanes_of(number: Any) -> Memory:
            at = simd.offset(first, (self.base, 1), (self.column, 1), (number, simd.lanes))
            return self.array.from_component(simd.offset(0, (at, self.array.parts)))

        with cgutils.for_range(builder, whole) as loop:
            yield loop.index, lanes_of(loop.index), None
        with builder.if_then(simd.less(0, left), likely=False):
            yield whole, lanes_of(whole), left

    def _fetch_row(self, row: Memory) -> None:
        for last in range(self.simd.lanes - 1, -1, -host.CACHE_LINE * 8 // self.simd.bits // row.parts):
            row.prefetch(last)

    def _whole_lines(self) -> Iterator[tuple[Any, list[Memory]]]:
        """Emit a loop over groups whose lines each lie in one piece. Yield each one's number, and those."""
        simd, builder, last = self.simd, self.builder, self.simd.offset(-1, (self.count, 1))
        with cgutils.for_range_slice(builder, INDEX(0), self.count, INDEX(simd.lanes)) as (lane, number):
            own = (simd.least(simd.offset(step, (lane, 1)), last) for step in range(simd.lanes))
            starts = (simd.offset(self.base, (builder.add(self.column, at), self.inner)) for at in own)
            yield number, [self.array.from_component(simd.offset(0, (at, self.array.parts))) for at in starts]

    def _fetch_lines(self, lines: list[Memory], done: Any, count: int) -> None:
        """Ask for the share of the next bundle's lines that `count` elements of these stand for."""
        simd, parts = self.simd, self.array.parts
        with self.builder.if_then(self.fetches, likely=True):
            ahead = lines[0].shifted(
                simd.offset(0, (self.builder.mul(self.inner, self.count), parts), (done, simd.lanes * parts))
            )
            for element in range(0, simd.lanes * count, host.CACHE_LINE * 8 // simd.bits // parts):
                ahead.prefetch(element)


class _PlainEnd(_End):
    """One that only moves elements."""

    def _mover(self, k: Any, weight: Number | None) -> Callable[..., Any]:
        """Read what element k needs, and return the function that moves it to or from a group's panel."""
        simd, parts = self.simd, self.array.parts
        has_two_rows = self.variant & (SCATTERS | UNPACKS)
        rows = [self.rows(simd.offset(part, (k, 2))) for part in (0, 1)] if has_two_rows else [self.rows(k)]

        def scatter(group: Panel) -> Any:
            value = group.real.load(rows[0], simd.lanes), group.real.load(rows[1], simd.lanes)
            return self.numbers.times(value, weight)[:parts]

        def gather(group: Panel, given: list[Any]) -> None:
            value: Number = given[0], given[1] if parts == 2 else None
            if self.variant & UNPACKS:
                Panel(group.real, *rows).store(0, _unpacked(simd, value, weight))
            else:
                group.store(rows[0], self.numbers.times(value, weight), bool(self.variant & PLAIN))

        return scatter if self.variant & SCATTERS else gather

    def side_by_side(self, weight_of: Weight) -> None:
        simd, builder = self.simd, self.builder
        ahead = builder.select(
            self.fetches, simd.offset(0, (self.inner, ROWS_AHEAD * self.array.parts)), INDEX(0)
        )
        with cgutils.for_range(builder, self.line) as loop:
            move = self._mover(loop.index, weight_of(loop.index))
            for number, array, limit in self._groups(builder.mul(loop.index, self.inner)):
                if self.variant & SCATTERS:
                    array.store_parts(0, move(self._panel(number)), limit)
                else:
                    self._fetch_row(array.shifted(ahead))
                    move(self._panel(number), array.load_parts(0, limit))

    def transposing(self, weight_of: Weight) -> None:
        simd, parts = self.simd, self.array.parts
        side = simd.lanes // parts
        for number, lines in self._whole_lines():
            group = self._panel(number)
            with cgutils.for_range_slice(self.builder, INDEX(0), self.line, INDEX(side)) as (k, _):
                k = simd.least(k, simd.offset(-side, (self.line, 1)))
                self._fetch_lines(lines, k, side)
                at = simd.opaque(simd.offset(0, (k, parts)))
                elements = (simd.offset(step, (k, 1)) for step in range(side))
                movers = (self._mover(element, weight_of(element)) for element in elements)
                if self.variant & SCATTERS:
                    square = simd.transpose([part for move in movers for part in move(group)])
                    for line, value in zip(lines, square, strict=True):
                        line.store(at, value)
                else:
                    square = simd.transpose([line.load(at, simd.lanes) for line in lines])
                    for step, move in enumerate(movers):
                        move(group, square[step * parts :])


class _EndWithPass(_End):
    """One that does the butterflies of a pass too, on complex lines."""

    def emit(self, weight_of: Weight, places: Any, twiddles: Memory | None, radix: int) -> None:
        self._weight_of, self._places, self._twiddles, self._radix = weight_of, places, twiddles, radix
        simd, builder = self.simd, self.builder
        count = builder.udiv(self.line, INDEX(radix))
        if self.variant & TRANSPOSES:
            for number, lines in self._whole_lines():
                with cgutils.for_range(builder, count) as loop:
                    self._fetch_lines(lines, simd.offset(0, (loop.index, radix)), radix)
                    self._butterfly(loop.index, number, _Apart(lines))
            return
        with cgutils.for_range(builder, count) as loop:
            for number, array, limit in self._groups(0):
                if not self.variant & SCATTERS:
                    with builder.if_then(self.fetches):
                        for t in range(radix):
                            ahead = simd.offset(ROWS_AHEAD // 2 * radix + t, (loop.index, radix))
                            self._fetch_row(array.shifted(places(ahead)))
                self._butterfly(loop.index, number, _SideBySide(array, limit))

    def _butterfly(self, index: Any, group: Any, lines: "_Apart | _SideBySide") -> None:
        simd, numbers, radix = self.simd, self.numbers, self._radix
        entries = [simd.offset(t, (index, radix)) for t in range(radix)]
        panel, rows = (
            self._panel(group, self.rows(index)),
            [simd.offset(0, (self.stride, t)) for t in range(radix)],
        )

        def twiddled(value: Number, t: int) -> Number:
            if self._twiddles is None or t == 0:
                return value
            return numbers.times(value, numbers.weight(self._twiddles, entries[t]))

        def weighted(value: Number, t: int) -> Number:
            return numbers.times(value, self._weight_of(entries[t]))

        def put(k: int, value: Number) -> None:
            with self.builder.if_then(simd.less(-1, place := self._places(entries[k])), likely=True):
                lines.store(place, weighted(value, k))

        if not self.variant & SCATTERS:
            x = [weighted(lines.load(self._places(entry)), t) for t, entry in enumerate(entries)]
            for k, value in enumerate(numbers.dft(x)):
                panel.store(rows[k], twiddled(value, k))
        elif is_crowded(radix) and self._twiddles is None:
            numbers.dft_in_halves(radix, lambda t: panel.load(rows[t]), put)
        else:
            for k, value in enumerate(
                numbers.dft([twiddled(panel.load(row), t) for t, row in enumerate(rows)])
            ):
                put(k, value)


class _SideBySide(NamedTuple):
    """A group's lines, of which only `limit` count if that is not None."""

    array: Memory
    limit: Any

    def load(self, place: Any) -> Any:
        return self.array.shifted(place).load_parts(0, self.limit)

    def store(self, place: Any, value: Number) -> None:
        self.array.shifted(place).store_parts(0, value, self.limit)


class _Apart(NamedTuple):
    """A group's lines, which are read and written one complex number at a time."""

    lines: list[Memory]

    def load(self, place: Any) -> Any:
        simd, half = self.lines[0].simd, len(self.lines) // 2
        numbers = [line.load(place, 2) for line in self.lines]
        return simd.deinterleave(simd.join(numbers[:half]), simd.join(numbers[half:]))

    def store(self, place: Any, value: Number) -> None:
        simd, half = self.lines[0].simd, len(self.lines) // 2
        registers = simd.interleave(*value)
        for lane, line in enumerate(self.lines):
            own, at = registers[lane // half], 2 * (lane % half)
            line.store(place, simd.shuffle(own, own, (at, at + 1)))


@operation
def _move(
    simd: Simd,
    memory: Memory,
    array: Memory,
    weights: Memory,
    twiddles: Memory,
    rows: Any,
    places: Any,
    job: Any,
    variant: int,
    radix: int,
) -> None:
    is_scale, has_twiddles, *sizes = job
    end = (_PlainEnd if radix == 1 else _EndWithPass)(memory, array, rows, sizes, variant)
    readers = Numbers(simd).weight_readers(weights, is_scale, is_one=not variant & SCATTERS)
    for weight_of in [lambda _: None] if variant & PLAIN else readers:
        if isinstance(end, _PlainEnd):
            (end.transposing if variant & TRANSPOSES else end.side_by_side)(weight_of)
            continue
        with simd.builder.if_else(simd.less(0, has_twiddles)) as branches:
            for branch, own in zip(branches, (twiddles, None), strict=True):
                with branch:
                    end.emit(weight_of, places, own, radix)


@kernel(_VARIANTS)
def end_kernel(dtype: np.dtype[Any], variant: int, radix: int) -> Any:
    """Compile a gather or a scatter. With a radix of 1 it has no butterflies."""
    real, work = np.finfo(dtype).dtype, np.result_type(dtype, np.complex64)

    def end(
        at: int, lines_at: int, scratch: int, tables: int, size: int, base: int, column: int, count: int
    ) -> int:
        job = array_at(at, 1, END)[0]
        sizes = job.line, job.inner, job.group, job.plane, job.fetches, job.stride, base, column, count
        _move(
            array_at(scratch, job.scratch_size, real),
            array_at(lines_at, size, dtype),
            array_at(table_at(job.weight, tables), job.line, work),
            array_at(job.twiddles, job.line, work),
            array_at(job.rows, 2 * job.line, np.int64),
            array_at(job.places, job.line, np.int64),
            (job.is_scale, job.twiddles) + sizes,  # noqa: RUF005
            variant,
            radix,
        )
        return 1

    return compile_pass(end)

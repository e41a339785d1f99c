"""One pass of a mixed-radix Cooley–Tukey FFT, in place on a panel.

Here "pass" and "block" are the FFT's own, and lie within one panel.

A pass of radix r works on blocks of L = r·m rows, each an FFT of its own. Butterfly j < m of a block takes
the rows x[t] = block[j + t·m], for t < r, and puts y[k] where x[k] was. With ωₙ = exp(−2πi/n):

    decimation in frequency   y[k] = ω_L^(jk) · Σₜ ω_r^(tk) · x[t]    which leaves r blocks of m
    decimation in time        y[k] = Σₜ ω_r^(tk) · ω_L^(jt) · x[t]    which joins r blocks of m

The first takes rows in order and leaves their digits reversed, and the second does the opposite. So a
convolution needs no permutation.

Where r and m have no common factor, Good's order of the rows makes every twiddle 1. `stages/lanes/radices.py`
has that order, which the gather gives the rows at no cost, and which also decides the j of each butterfly.

On real rows, only the outputs up to r/2 are computed, as the others would lead to conjugates. The first
is real again, and the rest go on as complex blocks. That halves the work without pairing two lines.

This code runs while the kernel is compiled, and emits LLVM instructions. So Python's loops are unrolled, and
those of `cgutils` are the kernel's. `simd.offset(a, (b, c))` emits a + b·c.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numba.core import cgutils

from .. import host
from ..compiler import REALS, compile_pass, kernel
from ..operations import operation
from ..pointers import array_at, table_at
from ..simd import INDEX, Memory, Simd
from .driver import INSTRUCTION
from .numbers import Number, Numbers, Panel

IN_FREQUENCY, IN_TIME, OF_REALS = KINDS = range(3)
#: Other radices are larger primes, which share one loop.
UNROLLED = 2, 3, 4, 5, 6, 7, 8, 10


def is_crowded(radix: int) -> bool:
    """Whether a butterfly is best done in halves, as its complex inputs leave no register free."""
    return radix % 2 == 0 and 2 * radix >= host.REGISTERS


def outputs_at_once(kind: int) -> int:
    """Return the pairs of outputs of a large prime that twelve registers accumulate."""
    return 6 if kind == OF_REALS else 3


class _Pass:
    """Emits a pass of one kind. Its sizes are LLVM values, and distances count real numbers."""

    def __init__(self, simd: Simd, kind: int, panel: Panel, twiddles: Memory, sizes: Sequence[Any]) -> None:
        self.simd, self.builder, self.numbers = simd, simd.builder, Numbers(simd)
        self.panel, self.twiddles = panel, twiddles
        self.kind, self.is_real = kind, kind == OF_REALS
        (
            self.count,  # m, the butterflies in a block
            self.untwiddled,  # the first so many need no twiddles: one, or all
            self.blocks,
            self.pitch,  # from block to block
            self.stride,  # from x[t] to x[t + 1]: m rows, and any gap
            self.radix,
            self.spare,  # where the spare rows begin
        ) = sizes

    def row(self, start: Any, t: Any) -> Any:
        """Return the offset of x[t], in the butterfly that begins at `start`."""
        return self.simd.offset(start, (t, self.stride))

    def twiddled(self, value: Number, j: Any, t: Any, radix: Any) -> Number:
        """Multiply by ω_L^(jt)."""
        return self.numbers.times(value, self.numbers.weight(self.twiddles, self.simd.offset(t, (j, radix))))


class _UnrolledPass(_Pass):
    """A small radix, whose butterfly stays in registers."""

    def emit(self, radix: int) -> None:
        for start, _ in self._sweep(INDEX(0), self.untwiddled):
            self._butterfly(radix, start, None)
        for start, j in self._sweep(self.untwiddled, self.count):
            self._butterfly(radix, start, j)

    def _sweep(self, low: Any, high: Any) -> Iterator[tuple[Any, Any]]:
        """Emit one loop over j from `low` to `high` in every block. Nested ones would often be short."""
        simd, builder = self.simd, self.builder
        block_at, j_at = (cgutils.alloca_once_value(builder, first) for first in (INDEX(0), low))
        with cgutils.for_range(builder, builder.mul(self.blocks, builder.sub(high, low))):
            block, j = builder.load(block_at), builder.load(j_at)
            yield simd.offset(block, (j, simd.lanes)), j
            goes_on = simd.less(following := simd.offset(1, (j, 1)), high)
            builder.store(builder.select(goes_on, following, low), j_at)
            builder.store(builder.select(goes_on, block, builder.add(block, self.pitch)), block_at)

    def _butterfly(self, radix: int, start: Any, j: Any) -> None:
        """With None for j, the twiddles are 1."""

        def twiddled(value: Number, t: int) -> Number:
            return value if j is None or t == 0 else self.twiddled(value, j, t, radix)

        panel, rows = self.panel.from_row(start), [self.row(0, t) for t in range(radix)]
        if is_crowded(radix) and not self.is_real and (self.kind == IN_FREQUENCY or j is None):
            return self.numbers.dft_in_halves(
                radix, lambda t: panel.load(rows[t]), lambda k, y: panel.store(rows[k], twiddled(y, k))
            )
        x = [panel.load(row, self.is_real) for row in rows]
        y = self.numbers.dft([twiddled(value, t) for t, value in enumerate(x)] if self.kind == IN_TIME else x)
        for k in range(radix // 2 + 1 if self.is_real else radix):
            # A real y[0] needs its imaginary zero only where it can be a result, which has no twiddle.
            real_part_only = self.is_real and k == 0 and j is not None
            panel.store(rows[k], y[k] if self.kind == IN_TIME else twiddled(y[k], k), real_part_only)


class _Accumulator:
    """A number that the kernel's loops add to. LLVM keeps it in registers."""

    def __init__(self, builder: Any, start: Number, is_real: bool) -> None:
        self._builder = builder
        self._cells = [cgutils.alloca_once_value(builder, part) for part in start[: 1 if is_real else 2]]

    def get(self) -> Number:
        real, *imaginary = (self._builder.load(cell) for cell in self._cells)
        return real, imaginary[0] if imaginary else None

    def set(self, value: Number) -> None:
        for cell, part in zip(self._cells, value, strict=False):
            self._builder.store(part, cell)


class _PrimePass(_Pass):
    """Any odd radix r, as two real matrix products. With θ = 2πtk/r, and t from 1 to (r − 1)/2:

    y[±k] = x[0] + Σₜ cos θ·(x[t] + x[−t]) ∓ i·Σₜ sin θ·(x[t] − x[−t])
    """

    def emit(self, roots: Memory) -> None:
        with self.builder.if_else(self.simd.less(self.untwiddled, self.count)) as branches:
            for branch, is_twiddled in zip(branches, (True, False), strict=True):
                self._is_twiddled = is_twiddled
                with branch:
                    self._emit_blocks(roots)

    def twiddled(self, value: Number, j: Any, t: Any, radix: Any) -> Number:
        return super().twiddled(value, j, t, radix) if self._is_twiddled else value

    def _emit_blocks(self, roots: Memory) -> None:
        builder, lanes = self.builder, self.simd.lanes
        self._half, self._height = builder.lshr(self.radix, INDEX(1)), outputs_at_once(self.kind)
        self._pairs = Panel(self.panel.memory, self.spare, self.simd.offset(lanes, (self.spare, 1)))
        with cgutils.for_range(builder, self.blocks) as block, cgutils.for_range(builder, self.count) as j:
            start = self.simd.offset(0, (block.index, self.pitch), (j.index, lanes))
            total = self._pair_up(start, j.index)
            with cgutils.for_range_slice(builder, INDEX(0), self._half, INDEX(self._height)) as (done, _):
                self._put_outputs(start, j.index, done, *self._products(roots, done))
            self.panel.store(start, total.get())  # last, as the others read x[0]

    def _pair_row(self, number: Any, side: int) -> Any:
        """The spare rows hold each pair's sum, on side 0, and then its difference."""
        width = self.simd.lanes * (1 if self.is_real else 2)
        return self.simd.offset(side * width, (number, 2 * width))

    def _pair_up(self, start: Any, j: Any) -> _Accumulator:
        """Store each x[t] ± x[−t], and return y[0], the sum of all."""
        numbers = self.numbers

        def given(t: Any) -> Number:
            value = self.panel.load(self.row(start, t), self.is_real)
            return self.twiddled(value, j, t, self.radix) if self.kind == IN_TIME else value

        total = _Accumulator(self.builder, self.panel.load(start, self.is_real), self.is_real)
        with cgutils.for_range(self.builder, self._half) as pair:
            t = self.simd.offset(1, (pair.index, 1))
            here, there = given(t), given(self.builder.sub(self.radix, t))
            for side, value in enumerate((numbers.plus(here, there), numbers.minus(here, there))):
                self._pairs.store(self._pair_row(pair.index, side), value, self.is_real)
            total.set(numbers.plus(total.get(), numbers.plus(here, there)))
        return total

    def _products(self, roots: Memory, done: Any) -> list[list[_Accumulator]]:
        """Return the sums with cosines, and those with sines, for the next few k after `done`."""
        simd, builder, height, zero = self.simd, self.builder, self._height, (self.simd.zero,) * 2
        sums = [[_Accumulator(builder, zero, self.is_real) for _ in range(height)] for _ in range(2)]
        with cgutils.for_range(builder, self._half) as pair:
            for side, accumulators in enumerate(sums):
                value = self._pairs.load(self._pair_row(pair.index, side), self.is_real)
                for k, total in enumerate(accumulators):
                    # `layout._prime_roots` has the order. The real part is the cosine.
                    at = simd.offset(
                        2 * k + side, (builder.mul(done, self._half), 2), (pair.index, 2 * height)
                    )
                    total.set(self.numbers.times(value, (roots.broadcast(at), None), total.get()))
        return sums

    def _put_outputs(
        self, start: Any, j: Any, done: Any, cosines: list[_Accumulator], sines: list[_Accumulator]
    ) -> None:
        def put(k: Any, value: Number) -> None:
            value = value if self.kind == IN_TIME else self.twiddled(value, j, k, self.radix)
            self.panel.store(self.row(start, k), value)

        for step, (with_cosines, with_sines) in enumerate(zip(cosines, sines, strict=True), 1):
            k = self.simd.offset(step, (done, 1))
            with self.builder.if_then(self.builder.icmp_signed("<=", k, self._half), likely=True):
                even = self.numbers.plus(self.panel.load(start, self.is_real), with_cosines.get())
                at_k, at_minus_k = self.numbers.opposites(even, with_sines.get())
                put(k, at_k)
                if not self.is_real:
                    put(self.builder.sub(self.radix, k), at_minus_k)


@operation
def _butterflies(simd: Simd, memory: Memory, twiddles: Memory, roots: Memory, job: Any, radix: int) -> None:
    """Emit all three kinds, of which the instruction chooses one. A radix of 0 is any large prime."""
    wanted, real, imaginary, *sizes = job
    panel = Panel(memory, real, imaginary)
    for kind in KINDS:
        with simd.builder.if_then(simd.builder.icmp_signed("==", wanted, INDEX(kind))):
            if radix:
                _UnrolledPass(simd, kind, panel, twiddles, sizes).emit(radix)
            else:
                _PrimePass(simd, kind, panel, twiddles, sizes).emit(roots)


def _weighted(numbers: Numbers, y: list[Number], weights: Memory, first: int, step: int) -> list[Number]:
    return [numbers.times(value, numbers.weight(weights, first + k * step)) for k, value in enumerate(y)]


def _convolved_in_halves(numbers: Numbers, panel: Panel, rows: list[Any], weights: Memory) -> list[Number]:
    """Take the even frequencies there and back, and then the odd ones, as `Numbers.dft_in_halves` does."""
    half, zero = len(rows) // 2, (None, None)
    pairs = list(zip(rows[:half], rows[half:], strict=True))
    sums = [numbers.plus(panel.load(low), panel.load(high)) for low, high in pairs]
    evens = numbers.dft(_weighted(numbers, numbers.dft(sums), weights, 0, 2))
    numbers.simd.forget_memory()
    differences = [numbers.minus(panel.load(low), panel.load(high)) for low, high in pairs]
    for row, value in zip(rows, evens, strict=False):  # they wait there, and leave the registers free
        panel.store(row, value)
    numbers.simd.forget_memory()
    odds = _weighted(numbers, numbers.dft(differences + [zero] * half)[1::2], weights, 1, 2)
    odds = numbers.dft([own for value in odds for own in (zero, value)])
    evens = [panel.load(row) for row in rows[:half]]
    return [combine(evens[t], odds[t]) for combine in (numbers.plus, numbers.minus) for t in range(half)]


@operation
def _there_and_back(simd: Simd, memory: Memory, weights: Memory, job: Any, radix: int) -> None:
    """Emit the last pass of an FFT, a product with weights, and the first pass of its inverse."""
    (real, imaginary, blocks), numbers = job, Numbers(simd)
    rows = [INDEX(t * simd.lanes) for t in range(radix)]
    with cgutils.for_range(simd.builder, blocks) as block:
        panel = Panel(memory, real, imaginary).from_row(simd.offset(0, (block.index, radix * simd.lanes)))
        own = weights.from_component(simd.offset(0, (block.index, 2 * radix)))
        if is_crowded(radix):
            x = _convolved_in_halves(numbers, panel, rows, own)
        else:
            x = numbers.dft(_weighted(numbers, numbers.dft([panel.load(row) for row in rows]), own, 0, 1))
        for t, row in enumerate(rows):
            panel.store(row, x[-t])


@kernel(product(REALS, UNROLLED))
def convolution_kernel(real: np.dtype[Any], radix: int) -> Any:
    """Compile the middle of a convolution. `weight0` has each row's weight, from its entry `count` on."""
    work = np.result_type(real, np.complex64)

    def middle(at: int, panel_at: int, tables: int, lane: int, a: int, b: int, c: int, d: int) -> int:
        job = array_at(at, 1, INSTRUCTION)[0]
        panel = array_at(panel_at, job.size, real)
        weights = array_at(table_at(job.weight0, tables), job.weight_size, work)
        _there_and_back(panel, weights[job.count :], (job.real, job.imaginary, job.blocks), radix)
        return 1

    return compile_pass(middle)


def butterfly_kernel(real: np.dtype[Any], radix: int) -> Any:
    """Compile the instruction. `weight0` has its twiddles, and `weight1` a large prime's roots."""
    return _butterfly_kernel(real, radix if radix in UNROLLED else 0)


@kernel(product(REALS, [0, *UNROLLED]))
def _butterfly_kernel(real: np.dtype[Any], radix: int) -> Any:
    work = np.result_type(real, np.complex64)

    def butterflies(at: int, panel_at: int, tables: int, lane: int, a: int, b: int, c: int, d: int) -> int:
        job = array_at(at, 1, INSTRUCTION)[0]
        panel = array_at(panel_at, job.size, real)
        roots = array_at(job.weight1, job.weight_size, real)
        twiddles = array_at(job.weight0, job.count * job.radix, work)
        sizes = job.count, job.untwiddled, job.blocks, job.pitch, job.stride, job.radix, job.spare
        _butterflies(panel, twiddles, roots, (job.kind, job.real, job.imaginary) + sizes, radix)  # noqa: RUF005
        return 1

    return compile_pass(butterflies)

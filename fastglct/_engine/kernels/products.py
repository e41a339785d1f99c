"""The register-blocked matrix product C = A·B, where A is broadcast and B is read in vectors.

All arrays are seen as real components. A mode says how the components make up numbers.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from . import host
from .operations import operation
from .simd import INDEX, Memory, Simd

PLAIN = 0  # A real; B and C both real, or both complex
WIDEN = 1  # A and B real; C complex
COMPLEX_BY_REAL = 2  # A complex; B real
FOUR_PRODUCTS = 3  # A and B complex
THREE_PRODUCTS = 4  # A and B as three real planes: re C = A₀B₀ + A₁B₁, im C = A₀B₀ + A₂B₂

STRIP_VECTORS = 3 if host.HAS_FMA else 2  # a separate product takes a register
BLOCK_ROWS = host.REGISTERS // 4
_PREFETCH_BYTES = 2304  # a deep strip of B comes from L2 or beyond

Tile = list[list[Any]]


class _Terms(NamedTuple):
    """The k to sum over, in a strip that is `depth` deep."""

    depth: Any
    low: Any
    high: Any
    #: With a pace, term k also asks for the component `fetched` + k·`pace` after the strip's start.
    fetched: Any = None
    pace: Any = None
    #: If B is yet to be packed: the array from its strip on, and the components between its rows there.
    source: tuple[Memory, Any] | None = None


def _accumulate(
    simd: Simd, tile: Tile, a: Memory, starts: list[Any], step: int, b: Memory, b_at: Any, terms: _Terms
) -> Tile:
    """Emit the loop tile[r][v] += Σₖ a[starts[r] + k·step] · b[k, v]."""
    builder, vectors = simd.builder, len(tile[0])
    sums = [[cgutils.alloca_once_value(builder, value) for value in row] for row in tile]
    # A shallow strip is in L1, and asking beyond its end could cost a page walk.
    ahead = builder.select(simd.less(terms.depth, 64), INDEX(0), INDEX(_PREFETCH_BYTES * 8 // simd.bits))
    with cgutils.for_range(builder, terms.high, start=terms.low) as loop:
        spots = [
            simd.offset(b_at, (loop.index, vectors * simd.lanes), (v, simd.lanes)) for v in range(vectors)
        ]
        if terms.source:
            given = terms.source[0].shifted(builder.mul(loop.index, terms.source[1]))
            row_of_b = [given.load(INDEX(v * simd.lanes), simd.lanes) for v in range(vectors)]
            for spot, vector in zip(spots, row_of_b, strict=True):
                b.store(spot, vector)
        else:
            row_of_b = [b.load(spot, simd.lanes) for spot in spots]
            for spot in spots[:: max(1, host.CACHE_LINE // host.VECTOR_BYTES)]:
                b.prefetch(builder.add(spot, ahead))
        if terms.pace is not None:
            b.prefetch(simd.offset(b_at, (terms.fetched, 1), (loop.index, terms.pace)))
        for start, row in zip(starts, sums, strict=True):
            scalar = a.broadcast(simd.offset(start, (loop.index, step)))
            for vector, total in zip(row_of_b, row, strict=True):
                builder.store(simd.fma(scalar, vector, builder.load(total)), total)
    return [[builder.load(total) for total in row] for row in sums]


def _put_aside(simd: Simd, tile: Tile) -> Callable[[], Tile]:
    """Free a tile's registers, and return how to load it again. LLVM would spill inside the next loop."""
    builder = simd.builder
    cells = [[cgutils.alloca_once_value(builder, value) for value in row] for row in tile]
    for cell in itertools.chain(*cells):
        builder.asm(ir.FunctionType(ir.VoidType(), [cell.type]), "", "r,~{memory}", [cell], True)
    return lambda: [[builder.load(cell) for cell in row] for row in cells]


def _product(simd: Simd, mode: int, a: Memory, starts: list[Any], b: Memory, vectors: int, job: Any) -> Tile:
    """Emit one block of C, and return its rows as they lie in memory."""
    a_plane, b_at, terms = job
    zeros = [[simd.zero] * vectors for _ in starts]

    def plane(number: int, tile: Tile) -> Tile:
        shifted = [simd.offset(start, (number, a_plane)) for start in starts]
        b_start = simd.offset(b_at, (terms.depth, number * vectors * simd.lanes))
        return _accumulate(simd, tile, a, shifted, 1, b, b_start, terms)

    if mode == PLAIN:
        return plane(0, zeros)
    if mode == WIDEN:
        real, imaginary = plane(0, zeros), zeros
    elif mode == THREE_PRODUCTS:
        first = plane(0, zeros)
        shared = _put_aside(simd, first)
        real_part = _put_aside(simd, plane(1, first))
        imaginary = plane(2, shared())
        real = real_part()
    else:
        parts = [simd.offset(part, (start, 1)) for start in starts for part in (0, 1)]
        both = _accumulate(simd, zeros + zeros, a, parts, 2, b, b_at, terms)
        real, imaginary = both[0::2], both[1::2]
    pairs = [list(zip(*rows, strict=True)) for rows in zip(real, imaginary, strict=True)]
    if mode == FOUR_PRODUCTS:
        return [[simd.fma(simd.swap_parts(im), simd.signs, re) for re, im in row] for row in pairs]
    return [[half for re, im in row for half in simd.interleave(re, im)] for row in pairs]


def _with_earlier_terms(simd: Simd, values: list[Any], c: Memory, spots: Any, has_any: Any) -> list[Any]:
    builder = simd.builder
    sums = [cgutils.alloca_once_value(builder, value) for value in values]
    with builder.if_then(has_any):
        for (at, count), value, total in zip(spots, values, sums, strict=True):
            builder.store(builder.fadd(value, c.load(at, simd.lanes, count)), total)
    return [builder.load(total) for total in sums]


def tallest_block(mode: int) -> int:
    """Return the rows of C that the registers accumulate at once."""
    return BLOCK_ROWS // 2 if mode in (COMPLEX_BY_REAL, FOUR_PRODUCTS) else BLOCK_ROWS


class _Strip:
    """Emits the product of some rows of A with one packed strip of B, a block of rows at a time."""

    def __init__(self, a: Memory, b: Memory, c: Memory, places: Any, sizes: Any, mode: int) -> None:
        self.a, self.b, self.c, self.mode, self.simd, self.builder = a, b, c, mode, a.simd, a.builder
        self.a_row, self.a_plane, self.b_at, self.c_at, self.c_row = places
        self.rows, self.width, self.depth, *self.part = sizes
        #: The vectors of C for each of B.
        self.growth = 1 if mode in (PLAIN, FOUR_PRODUCTS) else 2

    def _spots(self, top: Any, height: int, vectors: int) -> Iterator[tuple[Any, Any]]:
        """Emit each vector's place in C, and how many of its components count."""
        simd, growth = self.simd, self.growth
        for row, v in itertools.product(range(height), range(vectors * growth)):
            left = simd.offset(-v * simd.lanes, (self.width, growth)) if v >= (vectors - 1) * growth else None
            yield simd.offset(self.c_at, (top, self.c_row), (row, self.c_row), (v, simd.lanes)), left

    def block(self, top: Any, height: int, vectors: int, source: tuple[Memory, Any] | None = None) -> None:
        simd, builder, c = self.simd, self.builder, self.c
        starts = [simd.offset(0, (top, self.a_row), (row, self.a_row)) for row in range(height)]
        terms = _Terms(self.depth, INDEX(0), self.depth, source=source)
        if self.part:
            low, high, following, pace = self.part
            summed = builder.mul(builder.udiv(top, INDEX(tallest_block(self.mode))), builder.sub(high, low))
            fetched = simd.offset(following, (builder.sub(summed, low), pace))
            terms = _Terms(self.depth, low, high, fetched, pace)
            for at, _ in self._spots(top, height, vectors):
                c.prefetch(simd.offset(simd.lanes - 1, (at, 1)))
        tile = _product(simd, self.mode, self.a, starts, self.b, vectors, (self.a_plane, self.b_at, terms))
        values = list(itertools.chain(*tile))
        if self.part:
            spots = self._spots(top, height, vectors)
            values = _with_earlier_terms(simd, values, c, spots, simd.less(0, terms.low))
        for (at, count), value in zip(self._spots(top, height, vectors), values, strict=True):
            c.store(at, value, count)

    def blocks(self, first: Any, before_each: Callable[[Any, int], None] = lambda *_: None) -> None:
        """Emit the blocks from that one on, for each width that the strip may have."""
        simd, builder, tallest = self.simd, self.builder, tallest_block(self.mode)
        needed = builder.udiv(builder.add(self.width, INDEX(simd.lanes - 1)), INDEX(simd.lanes))
        for vectors in range(1, STRIP_VECTORS + 1):
            with builder.if_then(builder.icmp_signed("==", needed, INDEX(vectors))):
                with cgutils.for_range(builder, builder.udiv(self.rows, INDEX(tallest)), start=first) as loop:
                    before_each(top := builder.mul(loop.index, INDEX(tallest)), tallest)
                    self.block(top, tallest, vectors)
                # The rows left over are a sum of powers of two.
                for height in (tallest >> shift for shift in range(1, tallest.bit_length())):
                    with builder.if_then(simd.less(0, builder.and_(self.rows, INDEX(height)))):
                        before_each(top := builder.and_(self.rows, INDEX(-2 * height)), height)
                        self.block(top, height, vectors)


@operation
def multiply_strip(simd: Simd, a: Memory, b: Memory, c: Memory, places: Any, sizes: Any, mode: int) -> None:
    """Multiply `rows` rows of A by one packed strip of B, `width` components wide and `depth` deep, into C.

    For a sum in parts, `sizes` goes on with `low`, `high`, `following` and `pace`. Then only the terms
    from low to high are summed, and added to C unless they are the first. Meanwhile B is fetched from
    `following` components after the strip's start, by `pace` for each term of each block of rows.
    """
    _Strip(a, b, c, places, sizes, mode).blocks(INDEX(0))


@operation
def multiply_columns(
    simd: Simd, a: Memory, b: Memory, c: Memory, x: Memory, places: Any, sizes: Any, job: Any, mode: int
) -> None:
    """The same, where B is a strip of the columns of x, whose rows lie `x_row` apart.

    If it `packs`, the first block reads a whole strip from `x_at`, and packs it for the others as it goes.
    If `fetches` is 1, each block asks for its own rows of a later strip, at `next_x`; if 2, at `next_c` too.
    """
    (packs, x_at, x_row, fetches, next_x, next_c), builder = job, simd.builder
    strip, line = _Strip(a, b, c, places, sizes, mode), host.CACHE_LINE * 8 // simd.bits
    sides = (x, next_x, x_row, 1 + (mode == THREE_PRODUCTS)), (c, next_c, strip.c_row, strip.growth)

    def fetch(top: Any, height: int) -> None:
        for side, (array, start, pitch, growth) in enumerate(sides):
            with builder.if_then(simd.less(side, fetches)):
                for row in range(height):
                    ahead = array.shifted(simd.offset(start, (top, pitch), (row, pitch)))
                    for at in range(growth * STRIP_VECTORS * simd.lanes - 1, -1, -line):
                        ahead.prefetch(at)

    if mode != THREE_PRODUCTS:
        with builder.if_then(simd.less(0, packs), likely=True):
            fetch(INDEX(0), tallest_block(mode))
            strip.block(INDEX(0), tallest_block(mode), STRIP_VECTORS, (x.shifted(x_at), x_row))
    strip.blocks(packs, fetch)


@operation
def pack_vector(
    simd: Simd, x: Memory, at: Any, count: Any, packed: Memory, to: Any, plane: Any, mode: int
) -> None:
    """Copy a register of the signal, zero from `count` on. Three products split it into planes."""
    if mode != THREE_PRODUCTS:
        packed.store(to, x.load(at, simd.lanes, count))
        return
    high = x.load(simd.offset(simd.lanes, (at, 1)), simd.lanes, simd.offset(-simd.lanes, (count, 2)))
    real, imaginary = simd.deinterleave(x.load(at, simd.lanes, simd.offset(0, (count, 2))), high)
    for number, value in enumerate((simd.builder.fadd(real, imaginary), imaginary, real)):
        packed.store(simd.offset(to, (number, plane)), value)

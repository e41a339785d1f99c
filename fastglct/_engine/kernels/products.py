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


@operation
def multiply_strip(simd: Simd, a: Memory, b: Memory, c: Memory, places: Any, sizes: Any, mode: int) -> None:
    """Multiply `rows` rows of A by one packed strip of B, `width` components wide and `depth` deep, into C.

    For a sum in parts, `sizes` goes on with `low`, `high`, `following` and `pace`. Then only the terms
    from low to high are summed, and added to C unless they are the first. Meanwhile B is fetched from
    `following` components after the strip's start, by `pace` for each term of each block of rows.
    """
    (a_row, a_plane, b_at, c_at, c_row), (rows, width, depth, *part), builder = places, sizes, simd.builder
    tallest = BLOCK_ROWS // 2 if mode in (COMPLEX_BY_REAL, FOUR_PRODUCTS) else BLOCK_ROWS
    growth = 1 if mode in (PLAIN, FOUR_PRODUCTS) else 2

    def spots(top: Any, height: int, vectors: int) -> Iterator[tuple[Any, Any]]:
        """Emit each vector's place in C, and how many of its components count."""
        for row, v in itertools.product(range(height), range(vectors * growth)):
            left = simd.offset(-v * simd.lanes, (width, growth)) if v >= (vectors - 1) * growth else None
            yield simd.offset(c_at, (top, c_row), (row, c_row), (v, simd.lanes)), left

    def block(top: Any, height: int, vectors: int) -> None:
        starts = [simd.offset(0, (top, a_row), (row, a_row)) for row in range(height)]
        terms = _Terms(depth, INDEX(0), depth)
        if part:
            low, high, following, pace = part
            summed = builder.mul(builder.udiv(top, INDEX(tallest)), builder.sub(high, low))
            terms = _Terms(depth, low, high, simd.offset(following, (builder.sub(summed, low), pace)), pace)
            for at, _ in spots(top, height, vectors):
                c.prefetch(simd.offset(simd.lanes - 1, (at, 1)))
        values = list(itertools.chain(*_product(simd, mode, a, starts, b, vectors, (a_plane, b_at, terms))))
        if part:
            values = _with_earlier_terms(
                simd, values, c, spots(top, height, vectors), simd.less(0, terms.low)
            )
        for (at, count), value in zip(spots(top, height, vectors), values, strict=True):
            c.store(at, value, count)

    needed = builder.udiv(builder.add(width, INDEX(simd.lanes - 1)), INDEX(simd.lanes))
    for vectors in range(1, STRIP_VECTORS + 1):
        with builder.if_then(builder.icmp_signed("==", needed, INDEX(vectors))):
            with cgutils.for_range(builder, builder.udiv(rows, INDEX(tallest))) as loop:
                block(builder.mul(loop.index, INDEX(tallest)), tallest, vectors)
            # The rows left over are a sum of powers of two.
            for height in (tallest >> shift for shift in range(1, tallest.bit_length())):
                with builder.if_then(simd.less(0, builder.and_(rows, INDEX(height)))):
                    block(builder.and_(rows, INDEX(-2 * height)), height, vectors)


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

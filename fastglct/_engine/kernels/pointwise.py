"""Multiplying a signal by an array of values, here called the mask, in any layout.

A real signal stays real if each ring takes the Hartley transform H in place of the DFT F. With J for
k → −k, F = (1 + J)/2·H ∓ i·(1 − J)/2·H. So on d rings, the mask mixes only the 2ᵈ entries at (±k, ±l, …).
Split those entries, and the mask's, into parts t[σ] and m[σ] that are odd along the rings in σ and even
along the others. The real part of the filtered signal then has the parts

    y[σ] = Σ Re(m[σ xor τ]·i^p)·t[τ], over all τ, where p = Σ sign·(τ − σ) over the rings.

Reversing a ring's sign only negates the parts of the mask that are odd along it. So the kernel takes every
sign as +1, and is given a scale for each part.

With no ring, that is the plain product. Each group of entries belongs to one signal, and to one task.
"""

import functools
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numba.core import cgutils

from ..._support import Array
from .compiler import TYPE_PAIRS, compile_pass, kernel
from .loops import OPERANDS, POSITION, word_at
from .operations import operation
from .pointers import array_at, words
from .simd import INDEX, Memory, Simd

#: The mask repeats after `rows` rows of `columns` × `inner` elements. The columns are the last axis along
#: which it varies. Entries mix within a `block` of elements, which has `units` columns that lead a group.
ARGUMENTS = words("axes", "axis_count", "rows", "block", "units", "columns", "inner", "mask_size", "scales")
#: The axes that number the rows, last first. A ring has `count` positions k that lead a group, up to n/2.
AXIS = words("count", "n", "is_ring", "stride", "mask_stride")
#: The mask mixes 2ᵈ entries on d rings.
MOST_RINGS = 4
_VARIANTS = [
    (dtype, mask_type, rings, ends_in_ring, is_batched)
    for (dtype, mask_type), is_batched in product(TYPE_PAIRS, (False, True))
    for rings in range(MOST_RINGS + 1 if dtype.kind == "f" else 1)
    for ends_in_ring in (False, True)[: rings + 1]
]


def scales(signs: Sequence[int], real: np.dtype[Any]) -> Array:
    """Return the scale of each part of the mask, for rings with these signs, in the order of its bits."""
    return functools.reduce(lambda low, sign: np.append(low, sign * low) / 4, signs, np.ones(1)).astype(real)


def _parts(simd: Simd, values: list[Any]) -> list[Any]:
    """Return the Walsh–Hadamard transform: sums and differences along each ring."""
    if len(values) == 1:
        return values
    pairs = list(zip(_parts(simd, values[0::2]), _parts(simd, values[1::2]), strict=True))
    return [combine(*pair) for pair in pairs for combine in (simd.builder.fadd, simd.builder.fsub)]


def _mixed(simd: Simd, values: list[Any], gains: list[list[Any]], weights: list[Any]) -> list[Any]:
    """Mask a group. `gains` has the mask's real parts, and for a complex one its imaginary parts."""
    builder, parts, results = simd.builder, _parts(simd, values), []
    gains = [list(map(builder.fmul, _parts(simd, own), weights)) for own in gains]
    for sigma in range(len(values)):
        total = None
        for tau, part in enumerate(parts):
            power = (tau.bit_count() - sigma.bit_count()) % 4
            if power % 2 < len(gains):
                gain = gains[power % 2][sigma ^ tau]
                gain = builder.fneg(gain) if power in (1, 2) else gain
                total = builder.fmul(gain, part) if total is None else simd.fma(gain, part, total)
        results.append(total)
    return _parts(simd, results)


@operation
def _mask_rows(
    simd: Simd, x: Memory, y: Memory, mask: Memory, scaling: Memory, flips: Any, job: Any, variant: str
) -> None:
    """Mask the columns from `low` to `high`, and on a ring their images, in one group of rows."""
    row, mask_row, low, high, columns, inner = job
    rings, ends_in_ring, is_batched = map(int, variant.split())
    builder, width = simd.builder, simd.lanes // x.parts
    rows = [(row, mask_row)]
    for ring in range(rings - ends_in_ring):
        shifts = flips(INDEX(2 * ring)), flips(INDEX(2 * ring + 1))
        rows += [tuple(map(builder.add, pair, shifts)) for pair in rows]
    weights = [scaling.broadcast(INDEX(part)) if rings else simd.vector(1.0) for part in range(1 << rings)]

    def run(spots: list[tuple[Any, bool]], gains: list[list[Any]], count: Any) -> None:
        values = [x.load_parts(at, count, backward)[0] for at, backward in spots]
        for (at, backward), value in zip(spots, _mixed(simd, values, gains, weights), strict=True):
            y.store_parts(at, [value], count, backward)

    def scale(at: Any, weight: Any, count: Any) -> None:
        """A complex signal has no ring to mix."""
        value = x.load_complex(at, width, count)
        if mask.parts == 2:
            y.store_complex(at, simd.complex_product(value, weight), count)
        else:
            gain = simd.shuffle(weight, weight, (lane & ~1 for lane in range(simd.lanes)))
            y.store_complex(at, builder.fmul(value, gain), count)

    def places(k: Any) -> list[tuple[Any, Any, bool]]:
        image = builder.select(simd.less(0, k), builder.sub(columns, k), k)
        sides = [(k, False), (image, True)][: 1 + ends_in_ring]
        return [
            (simd.offset(at, (j, inner)), builder.add(to, j), back) for j, back in sides for at, to in rows
        ]

    def along_columns(k: Any, count: Any) -> None:
        spots = places(k)
        if x.parts == 2:
            return scale(spots[0][0], mask.load_complex(spots[0][1], width, count), count)
        gains = zip(*(mask.load_parts(at, count, backward) for _, at, backward in spots), strict=True)
        run([(at, backward) for at, _, backward in spots], list(map(list, gains)), count)

    if is_batched:
        with cgutils.for_range(builder, high, start=low) as column:
            spots = places(column.index)
            gains = [
                [mask.broadcast(simd.offset(part, (at, mask.parts))) for _, at, _ in spots]
                for part in range(mask.parts)
            ]
            weight = simd.join([mask.load_complex(spots[0][1], 1)] * (simd.lanes // 2))
            with cgutils.for_range_slice(builder, INDEX(0), inner, INDEX(width)) as (i, _):
                starts, count = [builder.add(at, i) for at, _, _ in spots], builder.sub(inner, i)
                if x.parts == 2:
                    scale(starts[0], weight, count)
                else:
                    run([(at, False) for at in starts], gains, count)
        return
    # On a ring, column 0 is its own image, and so goes alone.
    if ends_in_ring:
        with builder.if_then(simd.less(low, 1)):
            along_columns(low, INDEX(1))
        low = builder.select(simd.less(low, 1), INDEX(1), low)
    whole = builder.sub(high, builder.urem(builder.sub(high, low), INDEX(width)))
    with cgutils.for_range_slice(builder, low, whole, INDEX(width)) as (k, _):
        along_columns(k, None)
    with builder.if_then(simd.less(whole, high)):
        along_columns(whole, builder.sub(high, whole))


@kernel(_VARIANTS)
def pointwise_kernel(
    dtype: np.dtype[Any], mask_type: np.dtype[Any], rings: int, ends_in_ring: bool, is_batched: bool
) -> Any:
    """Compile the pass for so many rings, of which the columns may be one. A "line" is one element."""
    variant, real = f"{rings} {ends_in_ring:d} {is_batched:d}", np.finfo(dtype).dtype

    def masking(
        arguments: int, x_at: int, y_at: int, scratch: int, context: int, size: int, first: int, last: int
    ) -> int:
        job = array_at(arguments, 1, ARGUMENTS)[0]
        x, y = array_at(x_at, size, dtype), array_at(y_at, size, dtype)
        position = word_at(context + 8 * POSITION)
        mask = array_at(word_at(context + 8 * OPERANDS), job.mask_size, mask_type)
        axes = array_at(job.axes, job.axis_count, AXIS)
        scaling = array_at(job.scales, 1 << rings, real)
        flips, row_size = array_at(scratch, 2 * rings, np.int64), job.columns * job.inner
        leaders = job.columns // 2 + 1 if ends_in_ring else job.columns
        # A task takes the same share of the leading entries as it was given of all.
        block, units, first, last = job.block, job.units, position + first, position + last
        first = first // block * units + int(first % block * (units / block))
        last = last // block * units + int(last % block * (units / block))
        group, low = first // leaders, first % leaders
        while first < last:
            rest, row, mask_row, ring = group, 0, 0, 0
            for number in range(job.axis_count):
                axis = axes[number]
                rest, k = rest // axis.count, rest % axis.count
                row, mask_row = row + k * axis.stride, mask_row + k * axis.mask_stride
                if axis.is_ring:
                    shift = axis.n - 2 * k if k else 0
                    flips[ring], flips[ring + 1] = shift * axis.stride * row_size, shift * axis.mask_stride
                    ring += 2
            high = min(leaders, low + last - first)
            places = (
                (rest * job.rows + row) * row_size - position,
                mask_row,
                low,
                high,
                job.columns,
                job.inner,
            )
            _mask_rows(x, y, mask, scaling, flips, places, variant)
            first, group, low = first + high - low, group + 1, 0
        return 1

    return compile_pass(masking)

"""Real signals as complex ones of half the size.

Along one axis, z[m] = x[2m] + i·x[2m + 1]. The spectra of the even and the odd samples are then
E = (Z[k] + conj Z[−k]) / 2 and O = (Z[k] − conj Z[−k]) / 2i, where −k negates the index on each ring.
If that axis is a ring too, its two halves are E ± w·O; if not, its neighbours are E and O.
The pairs lie within one signal, so no signal can spoil another.
"""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.extending import register_jitable

from .compiler import compile_pass
from .pointers import pointer, words
from .vectors import (
    broadcast,
    conjugate,
    evens,
    load,
    minus,
    mirrored,
    odds,
    plus,
    scaled,
    store,
    times,
    turned,
    width_of,
    zipped_high,
    zipped_low,
)

PAIRING = words("n", "inner", "backward")

SPECTRUM = words(
    "rows",  # in z, for one signal
    "columns",
    "signal",  # elements in a whole spectrum
    "full_columns",
    "places",  # address of a PLACE for each row
    "twiddles",  # w: for each column if the last axis is the halved one, and otherwise for each row
    "halves_last",
    "halves_ring",
    "last_is_ring",
    "negation",  # addresses of −k on the last axis: of z, and of the whole spectrum
    "full_negation",
    "scale",  # address of a real factor, in both parts of a complex number
)

#: Offsets of rows: the one at −k in z; and in the whole spectrum those of both halves, and theirs at −k.
PLACE = words("partner", "first", "second", "first_partner", "second_partner")


@functools.cache
def pairing_kernel(real: np.dtype[Any]) -> Any:
    """Compile the pass from x to z, or back. It counts in z, where an odd length is padded with zeros."""

    def pairing(
        arguments: int, x_at: int, y_at: int, scratch: int, tables: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, PAIRING)[0]
        n, inner, half = job.n, job.inner, (job.n + 1) // 2
        x = carray(pointer(y_at if job.backward else x_at), size // half * n, real)
        z = carray(pointer(x_at if job.backward else y_at), 2 * size, real)
        for line in range(first, last):
            if inner == 1:
                plain, padded = x[line * n :], z[2 * line * half :]
                source, target = (padded, plain) if job.backward else (plain, padded)
                for i in range(n):
                    target[i] = source[i]
                if n % 2 and not job.backward:
                    padded[n] = 0
                continue
            row = line // half * n + line % half * 2
            even, odd, pairs = x[row * inner :], x[(row + 1) * inner :], z[2 * line * inner :]
            if line % half * 2 + 1 == n:
                for i in range(inner):
                    if job.backward:
                        even[i] = pairs[2 * i]
                    else:
                        pairs[2 * i], pairs[2 * i + 1] = even[i], 0
            elif job.backward:
                for i in range(inner):
                    even[i], odd[i] = pairs[2 * i], pairs[2 * i + 1]
            else:
                for i in range(inner):
                    pairs[2 * i], pairs[2 * i + 1] = even[i], odd[i]
        return 1

    return compile_pass(pairing, real)


@register_jitable(forceinline=True)
def _image(array: Any, base: int, negation: Any, k: int, length: int, is_ring: int) -> Any:
    """Load the conjugates at −k from a row."""
    return conjugate(
        mirrored(array, base, negation, k, length) if is_ring else load(array, base + k, length - k)
    )


@register_jitable(forceinline=True)
def _gain(mask: Any, row: int, partner: int, negation: Any, k: int, length: int, is_ring: int) -> Any:
    """Load twice the Hermitian part of the mask, which alone acts on the real part of a result."""
    return plus(load(mask, row + k, length - k), _image(mask, partner, negation, k, length, is_ring))


@functools.cache
def spectrum_kernel(work: np.dtype[Any], mask_type: np.dtype[Any] | None) -> Any:
    """Compile the pass from Z to the whole spectrum; or, with a mask, to the Z of the filtered signal."""
    filters, gain_type = mask_type is not None, mask_type or work

    def spectrum(
        arguments: int, z_at: int, y_at: int, scratch: int, mask_at: int, size: int, first: int, last: int
    ) -> int:
        job = carray(pointer(arguments), 1, SPECTRUM)[0]
        rows, columns, full, is_ring = job.rows, job.columns, job.full_columns, job.last_is_ring
        halves_last, halves_ring = job.halves_last, job.halves_ring
        z, mask = carray(pointer(z_at), size, work), carray(pointer(mask_at), job.signal, gain_type)
        y = carray(pointer(y_at), size if filters else size // (rows * columns) * job.signal, work)
        width, places = width_of(z), carray(pointer(job.places), rows, PLACE)
        twiddles = carray(pointer(job.twiddles), columns + width if halves_last else rows, work)
        negation = carray(pointer(job.negation), columns + width, np.int64)
        full_negation = carray(pointer(job.full_negation), full + width, np.int64)
        scale, shift = broadcast(carray(pointer(job.scale), 1, work), 0), columns if halves_last else 0
        line, start = first // columns, first % columns
        signal, row = line // rows, line % rows
        while first < last:
            place, stop = places[row], min(columns, start + last - first)
            here, there = (signal * rows + row) * columns, signal * rows * columns + place.partner
            one, two = signal * job.signal + place.first, signal * job.signal + place.second + shift
            for k in range(start, stop, width):
                own, image = (
                    scaled(load(z, here + k, columns - k), scale),
                    scaled(_image(z, there, negation, k, columns, is_ring), scale),
                )
                low, high = plus(own, image), turned(minus(image, own))
                w = load(twiddles, k, width) if halves_last else broadcast(twiddles, row)
                if halves_ring:
                    low, high = plus(low, times(high, w)), minus(low, times(high, w))
                if filters:
                    if halves_last and not halves_ring:
                        left = _gain(mask, place.first, place.first_partner, negation, 2 * k, full, 0)
                        right = _gain(
                            mask, place.first, place.first_partner, negation, 2 * k + width, full, 0
                        )
                        low, high = times(low, evens(left, right)), times(high, odds(left, right))
                    else:
                        low = times(
                            low,
                            _gain(mask, place.first, place.first_partner, full_negation, k, full, is_ring),
                        )
                        if place.second >= 0:
                            high = times(
                                high,
                                _gain(
                                    mask,
                                    place.second,
                                    place.second_partner,
                                    full_negation,
                                    k + shift,
                                    full,
                                    is_ring,
                                ),
                            )
                    if halves_ring:
                        low, high = plus(low, high), times(minus(low, high), conjugate(w))
                    store(y, here + k, plus(low, turned(high)) if place.second >= 0 else low, stop - k)
                elif halves_last and not halves_ring:
                    count = min(2 * stop, full) - 2 * k
                    store(y, one + 2 * k, zipped_low(low, high), count)
                    store(y, one + 2 * k + width, zipped_high(low, high), count - width)
                else:
                    store(y, one + k, low, stop - k)
                    if place.second >= 0:
                        store(y, two + k, high, stop - k)
            first, start = first + stop - start, 0
            signal, row = (signal, row + 1) if row + 1 < rows else (signal + 1, 0)
        return 1

    return compile_pass(spectrum, work, mask_type)

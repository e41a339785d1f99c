"""Integers as byte streams that a Huffman coder packs well, and back. Only integer arithmetic is used.

The integers form rows. Each one's size is predicted from its column so far, scaled by how the row so
far compares with its columns. The prediction picks one of a few streams, so that each stream holds
alike values and gets a code of its own, and says how many low bits are noise. Those bits and the sign
go to a stream of raw bits. `docs/format.md` specifies the format, which must never change.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from .compiler import compile_entry, kernel

STREAMS = 8
#: Predictions are in 64ths. These bound the streams, once the noisy bits are shifted out.
_BOUNDS = (2, 6, 14, 28, 52, 96, 160)
_LARGEST_PREDICTION, _LARGEST_SIZE, _PRIOR = 256, 1 << 22, 6
_ESCAPE = 15


@register_jitable(forceinline=True)
def _predict(above: int, left: int, left_above: int) -> tuple[int, int]:
    """Return the stream, and the count of raw low bits."""
    size, shift = (above + _PRIOR) * (left + _PRIOR) // (left_above + _PRIOR) - _PRIOR, 0
    size = min((5 * size + above + 2 * left) >> 3 if left_above else size, _LARGEST_SIZE << 6)
    while size >= _LARGEST_PREDICTION:
        size, shift = size >> 1, shift + 1
    stream = 0
    for bound in _BOUNDS:
        stream += size >= bound
    return stream, shift


@register_jitable(forceinline=True)
def _learn(columns: Any, j: int, row: int, left: int, left_above: int, magnitude: int) -> tuple[int, int]:
    """Move the running means towards a value, and return those of the row."""
    size, above = min(magnitude, _LARGEST_SIZE) << 6, columns[j]
    columns[j] += (size - above) >> (
        0 if row == 0 else 1 if row < 3 else 2 if row < 8 else 3 if row < 24 else 4
    )
    pace = 0 if j == 0 and row == 0 else 2 if j < 4 else 3 if j < 12 else 4
    return left + ((size - left) >> pace), left_above + ((above - left_above) >> pace)


@register_jitable(forceinline=True)
def _put_bits(raw: Any, at: int, value: int, count: int) -> int:
    while count > 0:
        part = min(count, 8 - (at & 7))
        raw[at >> 3] |= (value & ((1 << part) - 1)) << (at & 7)
        at, value, count = at + part, value >> part, count - part
    return at


@register_jitable(forceinline=True)
def _get_bits(raw: Any, at: int, count: int) -> int:
    """Bits past the end are zeros; the caller then finds that it has read too many."""
    value = done = 0
    while done < count:
        part = min(count - done, 8 - (at & 7))
        if at >> 3 < len(raw):
            value |= (int(raw[at >> 3]) >> (at & 7) & ((1 << part) - 1)) << done
        at, done = at + part, done + part
    return value


@register_jitable(forceinline=True)
def _put_zeros(symbols: Any, owners: Any, count: int, stream: int, sixteens: int) -> int:
    power = 0
    while sixteens:
        if sixteens & 1:
            symbols[count], owners[count], count = power << 4, stream, count + 1
        sixteens, power = sixteens >> 1, power + 1
    return count


@kernel()
def encode_kernel() -> Any:
    """Compile `encode`, which returns the streams end to end, their lengths, and the raw bits."""

    def encode(values: Any) -> Any:
        rows, width = values.shape
        room, bits = values.size + 2 * STREAMS, 0
        symbols, owners = np.empty(room, np.uint8), np.empty(room, np.uint8)
        raw = np.zeros(values.size + 32, np.uint8)
        columns, zeros, count = np.zeros(width, np.int64), np.zeros(STREAMS, np.int64), 0
        left = left_above = 0
        for row in range(rows):
            if len(raw) < (bits >> 3) + 10 * width + 32:
                raw = np.concatenate((raw, np.zeros(len(raw) + 10 * width, np.uint8)))
            for j in range(width):
                (stream, shift), magnitude = _predict(columns[j], left, left_above), abs(values[row, j])
                high = magnitude >> shift
                if high:
                    count = _put_zeros(symbols, owners, count, stream, zeros[stream] >> 4)
                    symbols[count], owners[count] = (zeros[stream] & 15) << 4 | min(high, _ESCAPE), stream
                    count, zeros[stream] = count + 1, 0
                    if high >= _ESCAPE:
                        rest, length = high - _ESCAPE + 1, 0
                        while rest >> length > 1:
                            length += 1
                        bits = _put_bits(raw, _put_bits(raw, bits, length, 6), rest, length)
                elif (zeros[stream] + 1) >> 19:  # the longest run that one byte holds
                    count, zeros[stream] = _put_zeros(symbols, owners, count, stream, 1 << 15), 0
                else:
                    zeros[stream] += 1
                low = magnitude & ((1 << shift) - 1) | np.int64(values[row, j] < 0) << shift
                bits = _put_bits(raw, bits, low, shift + (magnitude != 0))
                left, left_above = _learn(columns, j, row, left, left_above, magnitude)
        for stream in range(STREAMS):
            count = _put_zeros(symbols, owners, count, stream, (zeros[stream] + 15) >> 4)
        lengths, ordered = np.zeros(STREAMS, np.int64), np.empty(count, np.uint8)
        for at in range(count):
            lengths[owners[at]] += 1
        ends = np.zeros(STREAMS, np.int64)
        for stream in range(1, STREAMS):
            ends[stream] = ends[stream - 1] + lengths[stream - 1]
        for at in range(count):
            ordered[ends[owners[at]]] = symbols[at]
            ends[owners[at]] += 1
        return ordered, lengths, raw[: (bits + 7) >> 3]

    return compile_entry(encode, (types.int64[:, ::1],))


@kernel()
def decode_kernel() -> Any:
    """Compile `decode`, which fills `values`. It returns whether the streams held exactly those."""

    def decode(symbols: Any, starts: Any, raw: Any, values: Any) -> bool:
        rows, width = values.shape
        columns, places = np.zeros(width, np.int64), starts[:STREAMS].copy()
        zeros, waiting = np.zeros(STREAMS, np.int64), np.zeros(STREAMS, np.int64)
        left = left_above = bits = 0
        for row in range(rows):
            for j in range(width):
                stream, shift = _predict(columns[j], left, left_above)
                if not (zeros[stream] or waiting[stream]):
                    if places[stream] == starts[stream + 1]:
                        return False
                    symbol = np.int64(symbols[places[stream]])
                    places[stream] += 1
                    zeros[stream] = symbol >> 4 if symbol & 15 else 16 << (symbol >> 4)
                    waiting[stream] = symbol & 15
                high = 0
                if zeros[stream]:
                    zeros[stream] -= 1
                else:
                    high, waiting[stream] = waiting[stream], 0
                if high == _ESCAPE:
                    length = _get_bits(raw, bits, 6)
                    if length + shift > 61:
                        return False
                    high = _ESCAPE - 1 + (1 << length | _get_bits(raw, bits + 6, length))
                    bits += 6 + length
                low = _get_bits(raw, bits, shift + 1)
                magnitude = high << shift | low & ((1 << shift) - 1)
                values[row, j] = -magnitude if low >> shift else magnitude
                bits += shift + (magnitude != 0)
                left, left_above = _learn(columns, j, row, left, left_above, magnitude)
        for stream in range(STREAMS):
            if waiting[stream] or starts[stream + 1] - places[stream] > 16:  # only the last zeros may be left
                return False
        return (bits + 7) >> 3 == len(raw)

    octets = types.Array(types.uint8, 1, "C", readonly=True)
    return compile_entry(decode, types.boolean(octets, types.int64[::1], octets, types.int64[:, ::1]))

"""Integers as bytes, through DEFLATE (RFC 1951), and the framing of byte strings."""

import itertools
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._engine.kernels.symbols import STREAMS, decode_kernel, encode_kernel
from .._support import Array

DAMAGED = "its coefficients are damaged"


def varint(number: int) -> bytes:
    digits = [number >> shift & 127 for shift in range(0, max(1, number.bit_length()), 7)]
    return bytes([*(digit | 128 for digit in digits[:-1]), digits[-1]])


def framed(parts: Iterable[bytes]) -> bytes:
    """Join byte strings, each after its length."""
    return b"".join(piece for part in parts for piece in (varint(len(part)), part))


def _read_varint(data: Any, at: int) -> tuple[int, int]:
    number = 0
    for shift, byte in zip(range(0, 63, 7), bytes(data[at : at + 9]), strict=False):
        number |= (byte & 127) << shift
        if byte < 128:
            return number, at + shift // 7 + 1
    raise ValueError(DAMAGED)


def frames(data: Any) -> Iterator[Any]:
    """Yield views of what `framed` joined."""
    at = 0
    while at < len(data):
        length, at = _read_varint(data, at)
        if at + length > len(data):
            raise ValueError(DAMAGED)
        yield data[at : (at := at + length)]


def deflated(parts: Iterable[Any], strategy: int = zlib.Z_DEFAULT_STRATEGY) -> bytes:
    """Return one raw DEFLATE stream, in which each part starts a block, and so has a code of its own."""
    coder = zlib.compressobj(6, wbits=-15, memLevel=9, strategy=strategy)
    return b"".join(coder.compress(part) + coder.flush(zlib.Z_BLOCK) for part in parts) + coder.flush()


def inflated(data: Any, size: int) -> bytes:
    decoder = zlib.decompressobj(-15)
    try:
        plain = decoder.decompress(data, size + 1)
    except zlib.error:
        raise ValueError(DAMAGED) from None
    if len(plain) != size or not decoder.eof or decoder.unused_data:
        raise ValueError(DAMAGED)
    return plain


def planes(values: Array) -> list[bytes]:
    """Return the first byte of every value, then the second, and so on: those that vary little, together."""
    return [
        plane.tobytes()
        for plane in np.ascontiguousarray(values).view(np.uint8).reshape(len(values), values.itemsize).T
    ]


def from_planes(data: Any, dtype: Any) -> Array:
    kind = np.dtype(dtype)
    return np.ravel(np.frombuffer(data, np.uint8).reshape(kind.itemsize, -1).T.copy().view(kind))


def encode_integers(values: Array) -> bytes:
    """Encode rows of int64. All zeros take no bytes."""
    if not values.any():
        return b""
    symbols, lengths, raw = encode_kernel()(values)
    streams = deflated(np.split(symbols, np.cumsum(lengths)[:-1]), zlib.Z_HUFFMAN_ONLY)
    return b"".join(map(varint, lengths.tolist())) + framed([streams]) + bytes(raw)


def decode_integers(data: Any, shape: tuple[int, int]) -> Array:
    values, at, lengths = np.zeros(shape, np.int64), 0, []
    if not len(data):
        return values
    for _ in range(STREAMS + 1):
        length, at = _read_varint(data, at)
        lengths.append(length)
    size, starts = lengths.pop(), list(itertools.accumulate(lengths, initial=0))
    if starts[-1] > values.size + 2 * STREAMS:
        raise ValueError(DAMAGED)
    symbols, raw = (
        np.frombuffer(part, np.uint8)
        for part in (inflated(data[at : at + size], starts[-1]), bytes(data[at + size :]))
    )
    if not decode_kernel()(symbols, np.array(starts, np.int64), raw, values):
        raise ValueError(DAMAGED)
    return values

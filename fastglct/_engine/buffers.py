"""Aligned memory: results, tables for the kernels, and each thread's scratch."""

import ctypes
import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from .._limits import RELEASES, working_memory
from .._support import Array, DType, round_up
from .kernels.host import CACHE_LINE

_ALIGN_FROM = 1 << 15
_HUGE_PAGE = 1 << 21
_ALWAYS_FRESH = 1 << 25  # from this size on, the C library maps new memory for each array
_KEPT_SCRATCH = 1 << 26
_BYTE = np.dtype(np.uint8)


class _Local(threading.local):
    scratch: "Pointer | None" = None


_local = _Local()
RELEASES.append(lambda: globals().update(_local=_Local()))  # a caller holds the scratch that it uses


DATA_FIELD = object.__basicsize__  # in NumPy's C ABI, the data pointer follows the object header
ITEMS_FIELD = tuple.__basicsize__  # and in CPython's, a tuple's items follow its fixed part
_word_at = ctypes.c_size_t.from_address


def address(array: Array) -> int:
    """Return `array.ctypes.data`, which by itself takes longer than a small transform."""
    return _word_at(id(array) + DATA_FIELD).value


if address(_probe := np.empty(1)) != _probe.ctypes.data:
    raise ImportError("fastglct does not know the array layout of this NumPy build")
if _word_at(id(_pair := (None, _probe)) + ITEMS_FIELD + tuple.__itemsize__).value != id(_probe):
    raise ImportError("fastglct does not know the tuple layout of this Python build")


class Pointer:
    """An address, with the object that keeps it valid."""

    __slots__ = ("__weakref__", "at", "owner")

    def __init__(self, at: int, owner: Any) -> None:
        self.at, self.owner = at, owner


def pointer(array: Array) -> Pointer:
    return Pointer(address(array), array)


def _aligned_to(
    unit: int, size: int, shape: tuple[int, ...], dtype: DType, allocate: Callable[..., Any] = np.empty
) -> Array:
    """Return an array that begins at a multiple of `unit`, within `size` new bytes."""
    raw = allocate(size, _BYTE)
    return np.ndarray(shape, dtype, raw, -address(raw) % unit)


def aligned(shape: tuple[int, ...], dtype: DType, allocate: Callable[..., Array] = np.empty) -> Array:
    return _aligned_to(CACHE_LINE, math.prod(shape) * dtype.itemsize + CACHE_LINE, shape, dtype, allocate)


def allocator(shape: tuple[int, ...], dtype: DType) -> Callable[[], Array]:
    """Return how to allocate a result: aligned, if it is large enough for split stores to matter.

    Fresh memory fills whole huge pages, as otherwise it takes up to a thousand faults more.
    """
    size = math.prod(shape) * dtype.itemsize
    if size < _ALIGN_FROM:
        return functools.partial(np.empty, shape, dtype)
    unit = CACHE_LINE if size < _ALWAYS_FRESH else _HUGE_PAGE
    return functools.partial(_aligned_to, unit, round_up(size, unit) + unit, shape, dtype)


def new_result(shape: tuple[int, ...], dtype: DType) -> Array:
    return allocator(shape, dtype)()


def spread(count: int, dtype: DType) -> int:
    """Round up to an odd number of cache lines, so that rows of this length fall in different sets."""
    line = CACHE_LINE // dtype.itemsize
    return (-(-count // line) | 1) * line


def table(values: Array, length: int, dtype: DType) -> Array:
    """Copy values into aligned memory, with zeros up to `length` along the last axis."""
    padded = aligned((*values.shape[:-1], length), dtype)
    padded[..., : values.shape[-1]] = values
    padded[..., values.shape[-1] :] = 0
    return padded


def new_scratch(shape: tuple[int, ...]) -> Array:
    """Return zeros, as FFTW runs over unused lines too, and stray subnormals would slow it."""
    return aligned(shape, np.dtype(np.uint8), np.zeros)


def scratch(size: int) -> Pointer:
    """Return at least `size` bytes for this thread."""
    held = _local.scratch
    if held is None or len(held.owner) < size:
        held = pointer(new_scratch((size,)))
        if size <= min(_KEPT_SCRATCH, working_memory() // 8):
            _local.scratch = held
    return held

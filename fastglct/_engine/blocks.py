"""Arrays that the kernels cannot take as they are: other layouts and types go a block at a time."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._support import Array, DType
from .buffers import new_result

_BLOCK_BYTES = 1 << 23


def is_plain(array: Array, dtype: DType) -> bool:
    flags = array.flags
    return array.dtype == dtype and flags.c_contiguous and flags.aligned


def overlap(x: Array, out: Array) -> bool:
    """Whether writing part of out could change another part of x."""
    if x is out or not np.may_share_memory(x, out):
        return False
    return (x.ctypes.data, x.strides, x.itemsize) != (out.ctypes.data, out.strides, out.itemsize)


def batch_blocks(shape: tuple[int, ...], axes: tuple[int, ...], elements: int) -> Iterator[tuple[slice, ...]]:
    """Cut the batch axes, outermost first, into blocks of about `elements`."""
    steps, size = list(shape), math.prod(shape)
    for axis, length in enumerate(shape):
        if axis not in axes and size > elements:
            steps[axis] = max(1, elements // (size // length))
            size = size // length * steps[axis]
    for corner in np.ndindex(*(-(-length // step) for length, step in zip(shape, steps, strict=True))):
        yield tuple(slice(at * step, (at + 1) * step) for at, step in zip(corner, steps, strict=True))


def signal_blocks(
    array: Array, axes: tuple[int, ...], elements: int
) -> tuple[Array, list[tuple[slice, ...]]]:
    """Return a view with these axes last, and the blocks of whole signals that cover it."""
    last = tuple(range(array.ndim - len(axes), array.ndim))
    signals = np.moveaxis(array, axes, last)
    return signals, list(batch_blocks(signals.shape, last, elements)) if array.size else []


def run_in_blocks(
    x: Array, source: DType, out: Array, axes: tuple[int, ...], run: Callable[[Array, Array], object]
) -> Array:
    """Call run(x, out) on C-contiguous arrays, x as `source` numbers, in bounded extra memory."""
    target = out.dtype.newbyteorder("=")
    for index in batch_blocks(x.shape, axes, _BLOCK_BYTES // out.itemsize):
        block, destination = x[index], out[index]
        result = destination if is_plain(destination, target) else new_result(block.shape, target)
        if not is_plain(block, source):
            plain = result if source == target else new_result(block.shape, source)
            np.copyto(plain, block)
            block = plain
        run(block, result)
        if result is not destination:
            destination[...] = result
    return out

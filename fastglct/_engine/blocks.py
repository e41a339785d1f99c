"""Arrays that the kernels cannot take as they are: other layouts and types go a block at a time."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._support import Array, DType
from .buffers import new_result

BLOCK_BYTES = 1 << 23


def is_plain(array: Array, dtype: DType | None) -> bool:
    flags = array.flags
    return array.dtype == dtype and flags.c_contiguous and flags.aligned


def overlap(x: Array, out: Array) -> bool:
    """Whether writing part of out could change another part of x."""
    if x is out or not np.may_share_memory(x, out):
        return False
    return (x.ctypes.data, x.shape, x.strides, x.itemsize) != (
        out.ctypes.data,
        out.shape,
        out.strides,
        out.itemsize,
    )


def batch_blocks(shape: tuple[int, ...], axes: tuple[int, ...], elements: int) -> Iterator[tuple[slice, ...]]:
    """Cut the batch axes, outermost first, into blocks of about `elements`. An uncut axis is taken whole."""
    steps, size = list(shape), math.prod(shape)
    if 0 < size <= elements:
        yield (slice(0, None),) * len(shape)
        return
    for axis, length in enumerate(shape):
        if axis not in axes and size > elements:
            steps[axis] = max(1, elements // (size // length))
            size = size // length * steps[axis]
    for corner in np.ndindex(*(-(-length // step) for length, step in zip(shape, steps, strict=True))):
        cuts = zip(corner, steps, shape, strict=True)
        yield tuple(slice(at * step, (at + 1) * step if step < length else None) for at, step, length in cuts)


def part_of(array: Array, block: tuple[slice, ...]) -> Array:
    """Return what a block needs of an array that is broadcast along its axes of length 1."""
    if 1 in array.shape:
        block = tuple([slice(None) if n == 1 else cut for cut, n in zip(block, array.shape, strict=True)])
    return array[block]


def signal_blocks(
    array: Array, axes: tuple[int, ...], elements: int
) -> tuple[Array, list[tuple[slice, ...]]]:
    """Return a view with these axes last, and the blocks of whole signals that cover it."""
    last = tuple(range(array.ndim - len(axes), array.ndim))
    signals = np.moveaxis(array, axes, last)
    return signals, list(batch_blocks(signals.shape, last, elements)) if array.size else []


def run_in_blocks(
    x: Array,
    source: DType,
    out: Array,
    axes: tuple[int, ...],
    run: Callable[[Array, Array, Array | None], object],
    mask: Array | None,
) -> Array:
    """Call run(x, out, mask) in bounded extra memory. x and out come C-contiguous, x as `source`."""
    target = out.dtype.newbyteorder("=")
    for index in batch_blocks(tuple(map(max, x.shape, out.shape)), axes, BLOCK_BYTES // out.itemsize):
        block, destination = part_of(x, index), out[index]
        result = destination if is_plain(destination, target) else new_result(destination.shape, target)
        if not is_plain(block, source):
            can_share = source == target and block.shape == result.shape
            plain = result if can_share else new_result(block.shape, source)
            np.copyto(plain, block)
            block = plain
        run(block, result, None if mask is None else part_of(mask, index))
        if result is not destination:
            destination[...] = result
    return out

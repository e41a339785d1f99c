"""Dask: a lazy transform that works block by block, rechunking one graph axis at a time."""

import math
from typing import Any

import numpy as np

from .._engine.operator import Operator
from .._support import Array, DType, numeric_array
from .._support.signals import cast_mask


def apply(operator: Operator, x: Any, source: DType, axes: tuple[int, ...], workers: int) -> Any:
    """Return the lazy transform of a Dask array, in blocks no larger than it needs or came in."""
    import dask

    if any(math.isnan(length) for length in x.shape):
        raise ValueError(
            f"x has unknown chunk sizes, with shape {x.shape}; call x.compute_chunk_sizes() first"
        )
    # One key in the graph: each worker fetches it once, and keeps its plans. All use the same basis.
    shipped = dask.delayed(operator, name=f"fastglct-operator-{operator.fingerprint}", traverse=False)
    if any(0 in sizes and len(sizes) > 1 for sizes in x.chunks):
        # Dask takes an axis of length 1 for a broadcast one, and would give its data to an empty chunk too.
        x = x.rechunk(tuple(tuple(filter(None, sizes)) or (0,) for sizes in x.chunks))
    target, budget = operator.result_type(source), math.prod(x.chunksize)
    left = dict(enumerate(axes))
    while left:
        if all(x.numblocks[axis] > 1 for axis in left.values()):
            everything = math.prod(x.shape[axis] for axis in left.values()) <= budget
            chunks = _chunks(x, set(left.values()) if everything else {max(left.values())}, axes, budget)
            # Left alone, Dask merges intermediate blocks up to its own chunk size, which can sink a worker.
            x = x.rechunk(chunks, block_size_limit=max(1, budget) * x.dtype.itemsize)
        ready = {factor: axis for factor, axis in left.items() if x.numblocks[axis] == 1}
        meta = np.empty((0,) * x.ndim, target)
        x = x.map_blocks(
            _run,
            shipped,
            name=f"fastglct-{dask.base.tokenize(x.name, shipped.key, ready, source, workers)}",
            factors=tuple(ready),
            axes=tuple(ready.values()),
            workers=workers,
            meta=meta,
            dtype=target,
        )
        source = target
        left = {factor: axis for factor, axis in left.items() if factor not in ready}
    return x


def multiply(spectrum: Any, gains: Array, axes: tuple[int, ...]) -> Any:
    """Multiply by gains whose axes follow the factors, in the spectrum's precision."""
    precision = np.finfo(spectrum.dtype).dtype
    gains = cast_mask(gains, precision if np.isrealobj(gains) else np.result_type(precision, np.complex64))
    padded = gains.reshape(gains.shape + (1,) * (spectrum.ndim - gains.ndim))
    return spectrum * np.moveaxis(padded, tuple(range(len(axes))), axes)


def _chunks(x: Any, whole: set[int], axes: tuple[int, ...], budget: int) -> tuple[int, ...]:
    """Join the `whole` axes, and cut the others, batch axes first, to keep to `budget` elements."""
    sizes = [x.shape[axis] if axis in whole else max(1, size) for axis, size in enumerate(x.chunksize)]
    for axis in sorted(set(range(x.ndim)) - whole, key=lambda axis: axis in axes):
        sizes[axis] = max(1, min(sizes[axis], sizes[axis] * budget // math.prod(sizes)))
    return tuple(sizes)


def _run(
    block: Any, operator: Operator, factors: tuple[int, ...], axes: tuple[int, ...], workers: int
) -> Array:
    return operator.part(factors).apply(numeric_array("x", block), axes, None, workers)

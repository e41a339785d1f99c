"""Dask: a lazy transform that works block by block, rechunking one graph axis at a time."""

import functools
import math
from typing import Any

import numpy as np

from .._engine.composition import Composition
from .._engine.filters import aligned
from .._engine.linear_map import LinearMap
from .._engine.operator import Operator
from .._engine.stages.stage import COMPLEX, REAL
from .._engine.values import Values
from .._support import Array, check_finite, numeric_array
from .._support.signals import cast_values, working_type


def apply(operator: LinearMap, x: Any, axes: tuple[int, ...], workers: int) -> Any:
    """Return the lazy transform of a Dask array, in blocks no larger than it needs or came in."""
    if any(math.isnan(length) for length in x.shape):
        raise ValueError(
            f"x has unknown chunk sizes, with shape {x.shape}; call x.compute_chunk_sizes() first"
        )
    x = _without_empty_chunks(x)
    if not isinstance(operator, Composition):
        return _by_axes(operator, x, axes, workers)
    if math.prod(operator.shape) <= (budget := math.prod(x.chunksize)):
        return _by_axes(operator, _rechunked(x, set(axes), axes, budget), axes, workers)
    for part in operator.parts:  # no block holds a whole signal
        if isinstance(part, Values):
            x = multiply(x, Values.NAME, aligned(x, part.array, axes)[1])
        elif isinstance(part, Operator):
            x = _by_axes(part, x, axes, workers)
    return x


def _without_empty_chunks(x: Any) -> Any:
    """Dask takes an axis of length 1 for a broadcast one, and would give its data to an empty chunk too."""
    if any(0 in sizes and len(sizes) > 1 for sizes in x.chunks):
        return x.rechunk(tuple(tuple(filter(None, sizes)) or (0,) for sizes in x.chunks))
    return x


def _by_axes(operator: LinearMap, x: Any, axes: tuple[int, ...], workers: int) -> Any:
    """Transform the axes that lie within a block, and rechunk for the others."""
    import dask

    # One key in the graph: each worker fetches it once, and keeps its plans. All use the same basis.
    shipped = dask.delayed(operator, name=f"fastglct-operator-{operator.fingerprint}", traverse=False)
    source = working_type(x.dtype)
    target, budget = operator.result_type(source), math.prod(x.chunksize)
    left = dict(enumerate(axes))
    while left:
        if all(x.numblocks[axis] > 1 for axis in left.values()):
            everything = math.prod(x.shape[axis] for axis in left.values()) <= budget
            x = _rechunked(x, set(left.values()) if everything else {max(left.values())}, axes, budget)
        ready = {factor: axis for factor, axis in left.items() if x.numblocks[axis] == 1}
        lengths = {axis: (operator.output_shape[factor],) for factor, axis in ready.items()}
        meta = np.empty((0,) * x.ndim, target)
        x = x.map_blocks(
            _run,
            shipped,
            name=f"fastglct-{dask.base.tokenize(x.name, shipped.key, ready, source, workers)}",
            factors=tuple(ready),
            axes=tuple(ready.values()),
            workers=workers,
            chunks=tuple(lengths.get(axis, sizes) for axis, sizes in enumerate(x.chunks)),
            meta=meta,
            dtype=target,
        )
        source = target
        left = {factor: axis for factor, axis in left.items() if factor not in ready}
    return x


def checked(name: str, values: Any) -> Any:
    """Return lazy numbers that refuse NaN and infinity when they are computed."""
    meta = numeric_array(name, np.empty((0,) * values.ndim, values.dtype))
    return _without_empty_chunks(values).map_blocks(_checked_block, name, meta=meta, dtype=values.dtype)


def _checked_block(block: Any, name: str, block_info: Any = None) -> Array:
    corner = tuple(int(start) for start, _ in block_info[0]["array-location"])
    check_finite(f"{name}'s chunk that begins at {corner}", values := numeric_array(name, block))
    return values


def multiply(x: Any, name: str, values: Any) -> Any:
    """Multiply by values that have x's axes, in its precision. Where they make an axis, each gets a chunk."""
    import dask.array

    source = working_type(x.dtype)
    dtype = COMPLEX[source] if values.dtype.kind == "c" else REAL[source]
    sizes = zip(x.chunks, x.shape, values.shape, strict=True)
    chunks = tuple(own if n == length else (1,) * length or (0,) for own, n, length in sizes)
    if not isinstance(values, np.ndarray):
        cast, meta = functools.partial(cast_values, name, dtype=dtype), np.empty((0,) * x.ndim, dtype)
        return x.astype(source) * values.rechunk(chunks).map_blocks(cast, meta=meta)
    distinct = values[tuple(slice(None if stride else 1) for stride in values.strides)]  # undoes a broadcast
    own_chunks = tuple(own if n > 1 else 1 for own, n in zip(chunks, distinct.shape, strict=True))
    lazy = dask.array.from_array(cast_values(name, distinct, dtype), own_chunks)
    return x.astype(source) * dask.array.broadcast_to(lazy, values.shape, chunks)


def _rechunked(x: Any, whole: set[int], axes: tuple[int, ...], budget: int) -> Any:
    """Join the `whole` axes, and cut the others, batch axes first, to keep to `budget` elements."""
    if all(x.numblocks[axis] == 1 for axis in whole):
        return x
    sizes = [x.shape[axis] if axis in whole else max(1, size) for axis, size in enumerate(x.chunksize)]
    for axis in sorted(set(range(x.ndim)) - whole, key=lambda axis: axis in axes):
        sizes[axis] = max(1, min(sizes[axis], sizes[axis] * budget // math.prod(sizes)))
    # Left alone, Dask merges intermediate blocks up to its own chunk size, which can sink a worker.
    return x.rechunk(tuple(sizes), block_size_limit=max(1, budget) * x.dtype.itemsize)


def _run(
    block: Any, operator: LinearMap, factors: tuple[int, ...], axes: tuple[int, ...], workers: int
) -> Array:
    part = operator.part(factors) if isinstance(operator, Operator) else operator
    return part.apply(numeric_array("x", block), axes, None, workers)

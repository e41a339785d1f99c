"""Reads a filter's masks: their values, their shape, and the names of their dimensions."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._interop import chunked
from .._labels.arrays import Labelled, unwrap
from .._labels.pairing import pair
from .._support import Array, check_finite, is_instance, numeric_array, warn
from .input_adapter import Entry

#: Elements that are quicker to copy than to broadcast.
_SMALL_MASK = 4096


def read_mask(mask: Any, sizes: tuple[int, ...], entry: Entry | None = None) -> Array:
    """Return gains whose last axes have the spectrum's shape. Any others are for the batch."""
    given = None if type(mask) is np.ndarray and mask.dtype.kind in "biufc" else unwrap(mask)
    if given and entry and entry.is_lazy and _is_large_and_lazy(given.data, sizes):
        gains: Array = chunked.checked("mask", given.data)
    else:
        gains = mask if given is None else numeric_array("mask", given.data)
        check_finite("mask", gains)
    if given and given.dims and entry and entry.given.dims:
        gains = _by_name(gains, given, entry)
    if gains.shape == sizes or gains.shape[-len(sizes) :] == sizes:
        return gains
    shape = gains.shape[: -len(sizes)] + sizes
    try:
        if math.prod(shape) > _SMALL_MASK or not isinstance(gains, np.ndarray):
            return np.broadcast_to(gains, shape)
        whole = np.empty(shape, gains.dtype)
        whole[...] = gains
    except ValueError:
        raise ValueError(
            f"mask has shape {gains.shape}; expected one that broadcasts to {sizes}, after any axes for a "
            "bank or a batch"
        ) from None
    return whole


def _is_large_and_lazy(gains: Any, sizes: tuple[int, ...]) -> bool:
    """A mask for each signal may be as large as x, and so beyond memory."""
    return is_instance(gains, "dask.array", "Array") and gains.size > math.prod(sizes)


def _by_name(gains: Array, given: Labelled, entry: Entry) -> Array:
    """Order a `DataArray`'s axes as the bank's, x's batch axes and the factors'."""
    signal = entry.given
    graphs = [signal.dims[axis] for axis in entry.axes]
    if not set(given.dims) & set(signal.dims):
        warn(f"mask was applied by position, as its dimensions {given.dims} are none of {tuple(graphs)}")
        return gains
    bank = [dim for dim in given.dims if dim not in signal.dims]
    lacking = {signal.source.sizes[dim] for dim in graphs if dim not in given.dims}
    if doubtful := [dim for dim in bank if given.source.sizes[dim] in lacking]:
        raise ValueError(
            f"mask has the dimensions {given.dims}; expected some of {tuple(graphs)}. {doubtful[0]!r} is as "
            "long as one that it lacks: rename it, or if it numbers a bank's masks, give the mask them all"
        )
    batch = [dim for dim in signal.dims if dim not in graphs]
    for dim in set(batch) & set(given.dims):
        axis = given.dims.index(dim)
        ours, theirs = given.labels_for(axis), signal.labels_for(signal.dims.index(dim))
        if ours is not None and theirs is not None:
            order = pair(ours, theirs, (f"the mask's dimension {dim!r}", "x's"), len(ours) != len(theirs))
            gains = gains if order is None else np.take(gains, order, axis)
        if len({1, gains.shape[axis], signal.source.sizes[dim]}) > 2:
            raise ValueError(
                f"the dimension {dim!r} has the length {gains.shape[axis]} in mask and "
                f"{signal.source.sizes[dim]} in x. To apply every mask to every signal, rename the mask's"
            )
    dims = [*bank, *batch, *graphs] if set(given.dims) - set(graphs) else graphs
    gains = gains.transpose([given.dims.index(dim) for dim in dims if dim in given.dims])
    return gains[tuple(slice(None) if dim in given.dims else None for dim in dims)]


def labelled_result(result: Any, out: Any, mask: Any, entry: Entry) -> Any:
    """Wrap a filter's result as x came. A bank's dimensions are the mask's, or "mask", "mask_1", …."""
    count, signal = result.ndim - entry.data.ndim, entry.given.source
    if signal is None or result.shape == entry.data.shape:
        return entry.as_it_came(result, out)
    given = unwrap(mask)
    own: list[Hashable] = [dim for dim in given.dims if dim not in signal.dims][:count]
    usual = (f"mask_{number}" if number else "mask" for number in itertools.count())
    free = (name for name in usual if name not in signal.dims and name not in signal.coords)
    wrapped = entry.as_it_came(result, out, own or list(itertools.islice(free, count)))
    grown = (dim for dim in given.dims if dim in signal.dims and signal.sizes[dim] != wrapped.sizes[dim])
    brought = {*own, *grown}
    coords = given.source.coords.items() if brought else ()
    return wrapped.assign_coords(
        {name: values.variable for name, values in coords if values.dims and set(values.dims) <= brought}
    )

"""The input adapter: unwraps any array, pairs its labels with the vertices, and wraps the result."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._labels.arrays import Labelled, reordered, undone, unwrap
from .._labels.pairing import Names, are_names, pair, same_set, warn_if_shuffled
from .._support import Array, DType, a_few, check_finite, numeric_array, warn
from .._support.signals import graph_axes, resolve_axes, working_type

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
#: Elements that are quicker to copy than to broadcast.
_SMALL_MASK = 4096
#: CF attributes that hold only for the values that they came with. Readers mask and rescale by them.
_ABOUT_THE_VALUES = frozenset(
    "valid_range valid_min valid_max actual_range unpacked_valid_range _FillValue missing_value scale_factor "  # noqa: SIM905
    "add_offset _Unsigned flag_values flag_masks flag_meanings least_significant_digit".split()
)


@dataclass(frozen=True)
class Entry:
    """A signal in the order of its factors' vertices, never converted to another type."""

    data: Any
    #: The type in which to read it.
    source: DType
    axes: tuple[int, ...]
    #: For each graph axis, where each vertex stood in the caller's array; None if it has not moved.
    orders: tuple[Array | None, ...]
    given: Labelled

    @property
    def is_reordered(self) -> bool:
        return any(order is not None for order in self.orders)

    @property
    def is_lazy(self) -> bool:
        return not isinstance(self.data, np.ndarray)

    def as_it_came(self, result: Any, out: Any = None) -> Any:
        """Return a result on the same vertices in the caller's order, and under the caller's labels."""
        result = reordered(result, self.axes, undone(self.orders))
        if out is not None and result is not out:
            out[...] = result
            result = out
        return result if self.given.source is None else self._as_data_array(result)

    def in_vertex_order(self, result: Any, names: Sequence[Names | None] | None) -> Any:
        """Return a result that follows the factors' order: on these `names`, or with None a spectrum."""
        if self.given.source is None:
            self.warn_of_order()
            return result
        dims = [self.given.dims[axis] for axis in self.axes]
        stale = [name for name, values in self.given.source.coords.items() if set(dims) & set(values.dims)]
        labels = {
            dim: _coordinate(own) for dim, own in zip(dims, names or (), strict=False) if own is not None
        }
        return self._as_data_array(result).drop_vars(stale).assign_coords(labels)

    def warn_of_order(self) -> None:
        for axis, order in zip(self.axes, self.orders, strict=True):
            if order is not None:
                warn(
                    f"axis {axis} was reordered by its labels to match the graph. The result carries no "
                    "labels: it, and any inverse of it, is in the order of factor.nodes and not in yours"
                )

    def _as_data_array(self, data: Any) -> Any:
        result = self.given.source.copy(deep=False, data=data)
        result.encoding = {}  # a stored dtype or scale would round the result when it is saved
        result.attrs = {key: value for key, value in result.attrs.items() if key not in _ABOUT_THE_VALUES}
        return result


_entries: ContextVar[Iterator[int] | None] = ContextVar("entries", default=None)


def enters_once(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a function that passes its signal on, once that is in order, as an array with no labels."""

    @functools.wraps(function)
    def marked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        token = _entries.set(_entries.get() or itertools.count())
        try:
            return function(*arguments, **keywords)
        finally:
            _entries.reset(token)

    return marked


def enter(
    x: Any,
    sizes: tuple[int, ...],
    names: Sequence[Names | None],
    axes: Any,
    *,
    allow_lazy: bool = False,
    is_spectrum: bool = False,
) -> Entry:
    """Check a signal against factors of these sizes and names, and bring it into their order."""
    given = unwrap(x)
    axes, data = given.positions_of(axes), given.numbers(allow_lazy)
    source = working_type(data.dtype)
    is_the_users = not next(_entries.get() or iter(()), 0) and not is_spectrum
    if not given.labels or data.ndim < len(sizes):
        for own in names if is_the_users else ():
            warn_if_shuffled(own)
        return Entry(data, source, graph_axes(data.shape, sizes, axes), (None,) * len(sizes), given)
    resolved = resolve_axes(axes, data.ndim, len(sizes))
    orders = tuple(_order(given, axis, own, is_spectrum) for axis, own in zip(resolved, names, strict=True))
    graph_axes(data.shape, sizes, resolved)
    for axis, own in zip(resolved, names, strict=True):
        if is_the_users and given.labels[axis] is None and given.labels_for(axis, own) is None:
            warn_if_shuffled(own)
    return Entry(reordered(data, resolved, orders), source, resolved, orders, given)


def _order(given: Labelled, axis: int, names: Names | None, is_spectrum: bool) -> Array | None:
    labels = None if names is None else given.labels_for(axis, names)
    if names is None or labels is None or (is_spectrum and not are_names(labels)):  # coefficients' numbers
        return None
    here = f"axis {axis} of x"
    if same_set(labels, names) is None:
        for other in range(len(given.labels)):
            if same_set(given.labels_for(other, names) or (), names) is not None:
                here += f" (the graph's names are on axis {other}; see axes=)"
    order = pair(labels, names, (here, "its graph"))
    if order is not None and is_spectrum:
        warn(
            f"a spectrum's labels ({a_few(labels)}) are not in the order of factor.nodes, so its "
            "coefficients "
            "were reordered. The basis depends on the order of the vertices: if the spectrum was computed "
            "in its labels' order, as the command does, build the graph in that order"
        )
    return order


def _coordinate(names: Names) -> Any:
    if len({type(name) for name in names}) == 1 and not isinstance(names[0], tuple | frozenset):
        return list(names)
    return np.fromiter(names, object, len(names))  # tuples and mixed types stay as they are


def read_mask(mask: Any, sizes: tuple[int, ...], entry: Entry | None = None) -> Array:
    """Return gains of the spectrum's shape. A `DataArray` broadcasts by the names of x's dimensions."""
    given = None if type(mask) is np.ndarray and mask.dtype.kind in "biufc" else unwrap(mask)
    gains: Array = mask if given is None else numeric_array("mask", given.data)
    check_finite("mask", gains)
    if given and given.dims and entry and entry.given.dims:
        dims = [entry.given.dims[axis] for axis in entry.axes]
        if set(given.dims) <= set(dims):
            gains = gains.transpose([given.dims.index(dim) for dim in dims if dim in given.dims])
            gains = gains[tuple(slice(None) if dim in given.dims else None for dim in dims)]
        elif set(given.dims) & set(entry.given.dims):
            raise ValueError(f"mask has the dimensions {given.dims}; expected some of {tuple(dims)}")
        else:
            warn(f"mask was applied by position, as its dimensions {given.dims} are none of {tuple(dims)}")
    if gains.shape == sizes:
        return gains
    try:
        if gains.ndim > len(sizes) or math.prod(sizes) > _SMALL_MASK:
            return np.broadcast_to(gains, sizes)
        whole = np.empty(sizes, gains.dtype)
        whole[...] = gains
    except ValueError:
        raise ValueError(f"mask has shape {gains.shape}; expected one that broadcasts to {sizes}") from None
    return whole

"""The input adapter: unwraps any array, pairs its labels with the vertices, and wraps the result."""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._labels.arrays import Labelled, reordered, undone, unwrap
from .._labels.pairing import Names, are_names, pair, same_set, warn_if_shuffled
from .._support import Array, DType, a_few, warn
from .._support.signals import graph_axes, resolve_axes, working_type

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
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

    def as_it_came(self, result: Any, out: Any = None, new_dims: Sequence[Hashable] = ()) -> Any:
        """Return a result on the same vertices in the caller's order, and under the caller's labels.

        A bank's result has more axes in front, which a `DataArray` calls `new_dims`.
        """
        axes, orders = [axis - self.data.ndim for axis in self.axes], undone(self.orders)
        if self.is_reordered and not self.is_lazy and result.ndim > self.data.ndim:
            for mask in np.ndindex(result.shape[: -self.data.ndim]):  # a bank is too large to copy whole
                result[mask] = reordered(result[mask], axes, orders)
        else:
            result = reordered(result, axes, orders)
        if out is not None and result is not out:
            out[...] = result
            result = out
        return result if self.given.source is None else self._as_data_array(result, new_dims)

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
        return self._as_data_array(result).drop_vars(stale, errors="ignore").assign_coords(labels)

    def warn_of_order(self) -> None:
        for axis, order in zip(self.axes, self.orders, strict=True):
            if order is not None:
                warn(
                    f"axis {axis} was reordered by its labels to match the graph. The result carries no "
                    "labels: it, and any inverse of it, is in the order of factor.nodes and not in yours"
                )

    def _as_data_array(self, data: Any, new_dims: Sequence[Hashable] = ()) -> Any:
        source = self.given.source
        if data.shape == source.shape:
            result = source.copy(deep=False, data=data)
        else:  # a dimension whose length has changed loses its coordinates
            lengths = zip(source.sizes.items(), data.shape[len(new_dims) :], strict=True)
            changed = [dim for (dim, before), after in lengths if before != after]
            coords = source.coords.to_dataset().drop_dims(changed, errors="ignore").coords
            result = type(source)(data, coords, (*new_dims, *source.dims), attrs=source.attrs).rename(
                source.name
            )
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

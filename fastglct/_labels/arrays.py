"""Taking pandas, xarray and `Signal` inputs apart into numbers and labels."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._limits import require_peak
from .._support import is_instance, numeric_array, warn
from .pairing import Names, same_set
from .signal import Signal


@dataclass(frozen=True)
class Labelled:
    """An array of any kind, with whatever labels and dimension names it came with."""

    data: Any
    #: For each axis, its own labels or None. Empty for a plain array.
    labels: tuple[Any, ...] = ()
    #: The `DataArray` itself, if it is one.
    source: Any = None

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return () if self.source is None else tuple(self.source.dims)

    def numbers(self, allow_lazy: bool) -> Any:
        """Return the data as a NumPy array, or as the Dask array that it is."""
        is_lazy = allow_lazy and is_instance(self.data, "dask.array", "Array")
        return self.data if is_lazy else numeric_array("x", self.data)

    def labels_for(self, axis: int, names: Names | None = None) -> Names | None:
        """Return an axis's labels. Of several coordinates or index levels, one that holds the names wins."""
        if not self.labels:
            return None
        own = self.labels[axis]
        choices = [] if own is None else [own]
        if getattr(own, "nlevels", 1) > 1:
            choices += map(own.get_level_values, range(own.nlevels))
        if self.source is not None:
            choices += (c.values for c in self.source.coords.values() if c.dims == (self.dims[axis],))
        fitting = (c for c in map(list, choices) if names is not None and same_set(c, names) is not None)
        return next(fitting, None if own is None else list(own))

    def positions_of(self, axes: Any) -> Any:
        """Replace dimension names in `axes` by their positions."""
        if axes is None or self.source is None:
            return axes
        given = [axes] if isinstance(axes, str) or not np.iterable(axes) else list(axes)
        if unknown := [name for name in given if isinstance(name, str) and name not in self.dims]:
            raise ValueError(f"axes names the dimension {unknown[0]!r}; expected some of {self.dims}")
        return [self.dims.index(name) if name in self.dims else name for name in given]


def unwrap(x: Any) -> Labelled:
    if isinstance(x, np.ndarray):
        return Labelled(x)
    if isinstance(x, Signal):
        return Labelled(x.values, x.labels)
    if is_instance(x, "xarray", "DataArray"):
        _check_decoded(x)
        labels = (x.indexes.get(dim, x[dim].values) if dim in x.coords else None for dim in x.dims)
        return Labelled(x.data, tuple(labels), x)
    if is_instance(x, "pandas", "DataFrame") or is_instance(x, "pandas", "Series"):
        return Labelled(
            x, tuple(None if is_instance(index, "pandas", "RangeIndex") else index for index in x.axes)
        )
    return Labelled(x)


def _check_decoded(x: Any) -> None:
    """Decoding moves these attributes to `encoding`, so an array that has them holds what its file stores."""
    undone = [
        name
        for name, same in (("scale_factor", 1), ("add_offset", 0))
        if np.any(x.attrs.get(name, same) != same)
    ]
    for name in "_FillValue", "missing_value":
        marks = [
            own for own in np.ravel(x.attrs.get(name, ())) if isinstance(own, np.number) and not np.isnan(own)
        ]
        is_lazy = is_instance(x.data, "dask.array", "Array")  # looking would compute it
        with np.errstate(over="ignore"):
            rounded = np.array(marks, x.dtype if x.dtype.kind == "f" else None)
        undone += [name] * bool(marks and (is_lazy or any((x.data == own).any() for own in rounded)))
    if undone:
        said = ", ".join(f"{name}={x.attrs[name]}" for name in undone)
        warn(f"the DataArray is not decoded ({said}), and is used as it is; call xarray.decode_cf first")


def reordered(data: Any, axes: Any, orders: Any) -> Any:
    """Take each order along its axis, of a NumPy or Dask array. None leaves an axis as it is."""
    for axis, order in zip(axes, orders, strict=True):
        if order is not None:
            if isinstance(data, np.ndarray):
                require_peak(data.nbytes, "putting a signal in the order of its graph's vertices")
            data = np.take(data, order, axis=axis)
    return data


def undone(orders: Any) -> list[Any]:
    return [None if order is None else np.argsort(order) for order in orders]

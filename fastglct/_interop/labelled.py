"""xarray: dimension names in, a `DataArray` out."""

from collections.abc import Callable
from typing import Any

import numpy as np


def apply(x: Any, axes: Any, count: int, run: Callable[[Any, Any], Any], keep_labels: bool) -> Any:
    """Call run(data, axes). Coordinates on graph axes go unless the result is on the vertices again."""
    positions: list[Any]
    if axes is None:
        positions = list(range(-count, 0))
    else:
        names = [axes] if isinstance(axes, str) or not np.iterable(axes) else list(axes)
        if unknown := [name for name in names if isinstance(name, str) and name not in x.dims]:
            raise ValueError(f"axes names the dimension {unknown[0]!r}; expected some of {x.dims}")
        positions = [x.dims.index(name) if name in x.dims else name for name in names]
    result = x.copy(deep=False, data=run(x.data, positions))
    result.encoding = {}  # a stored dtype or scale would round the result when it is saved
    if keep_labels:
        return result
    transformed = {x.dims[position] for position in positions}
    return result.drop_vars(
        [name for name, coordinate in x.coords.items() if transformed & set(coordinate.dims)]
    )

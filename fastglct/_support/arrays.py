"""The array types, and sizes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DType = np.dtype[Any]


def frozen(array: Array) -> Array:
    """Mark an array that we keep and hand out as read-only."""
    array.flags.writeable = False
    return array


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def format_bytes(size: float) -> str:
    size = min(size, 1e300)  # an integer may be larger than any float
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.4g} PiB"

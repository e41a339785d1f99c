"""Filling the gaps in a signal."""

import numpy as np

from ._support import Array


def interpolated(values: Array, missing: Array) -> Array:
    """Fill gaps in place, linearly along the first axis; gaps at an end take the nearest value."""
    rows = np.arange(len(values))
    for where in np.argwhere(missing.any(axis=0)):
        line, gap = values[:, *where], missing[:, *where]
        line[gap] = np.interp(rows[gap], rows[~gap], line[~gap])
    return values

"""Filling the gaps in a signal."""

import numpy as np

from ._support import Array


def interpolated(values: Array, missing: Array) -> Array:
    """Fill gaps linearly along the first axis; gaps at an end take the nearest value."""
    columns, gaps = values.reshape(len(values), -1).copy(), missing.reshape(len(values), -1)
    rows = np.arange(len(values))
    for column in np.flatnonzero(gaps.any(axis=0)):
        gap = gaps[:, column]
        columns[gap, column] = np.interp(rows[gap], rows[~gap], columns[~gap, column])
    return columns.reshape(values.shape)

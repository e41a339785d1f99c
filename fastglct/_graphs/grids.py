"""Recognising a grid, which is the product of two paths and so needs no eigensolver."""

import math

import numpy as np

from .structure import Edges


def grid_sides(edges: Edges) -> tuple[int, int] | None:
    """Return the rows and columns of the grid that has this graph's degrees, if there is one."""
    n, degrees = edges.n, np.bincount(edges.rows, minlength=edges.n)
    total = 2 * n - edges.weights.size // 2  # of the sides, whose product is n
    short = (total - math.isqrt(max(0, total**2 - 4 * n))) // 2
    long = total - short
    expected = [0, 0, 4, 2 * (total - 4), (short - 2) * (long - 2)]
    if short < 2 or short * long != n or np.bincount(degrees, minlength=5).tolist() != expected:
        return None
    if len(np.unique(edges.weights)) > 2:  # each path has one
        return None
    return (long, short) if short in edges.columns[edges.rows == 0] else (short, long)

"""A Chebyshev polynomial of the matrix, which speeds Lanczos up where a factorisation would fill in."""

import math
from typing import Any

import numpy as np

from ..._support import Array, imported
from .lanczos import Lanczos

#: The polynomial's value at the lowest eigenvalue. It magnifies rounding errors as much.
_GAIN = 200
_HIGHEST_DEGREE = 2001


class Polynomial:
    """T_d, with the interval from `edge` to `top` mapped to [1, −1]. Below the edge it rises steadily."""

    def __init__(self, matrix: Any, bottom: float, edge: float, top: float) -> None:
        self._centre, self._radius = (top + edge) / 2, (top - edge) / 2
        growth = math.acosh(max(1, (self._centre - bottom) / self._radius))
        self.degree = min(_HIGHEST_DEGREE, int(math.acosh(_GAIN) / max(growth, 1e-9)) | 1)
        identity = imported("scipy.sparse").identity(matrix.shape[0], format="csr")
        self._doubled = (self._centre * identity - matrix) * (2 / self._radius)

    def __call__(self, x: Array) -> Array:
        previous, current = x, self._doubled @ x / 2
        for _ in range(1, self.degree):
            following = self._doubled @ current
            following -= previous
            previous, current = current, following
        return np.asarray(current)

    def argument(self, value: float) -> float:
        """Return the eigenvalue at which it takes a value of 1 or more."""
        return self._centre - self._radius * math.cosh(math.acosh(value) / self.degree)


def fitted(
    matrix: Any, lanczos: Lanczos, ends: tuple[float, float], count: int, known: Array, enough: float = np.inf
) -> Polynomial:
    """Return one whose edge lies well above the next `count` eigenvalues. Stop early at the degree `enough`.

    Each polynomial shows the density of the eigenvalues below its edge, and so where to put the next edge.
    """
    width = ends[1] - ends[0]
    bottom, top = ends[0], ends[1] + 0.01 * width
    best = Polynomial(matrix, bottom, (ends[1] + top) / 2, top)
    while best.degree < enough:
        values, weights = lanczos.density(best, known)
        beyond = values[np.cumsum(weights) >= 2 * count + 16]
        beyond = beyond[beyond < beyond[:1] * (1 - 1e-6)]  # and past the copies of that one
        if not beyond.size or beyond[0] <= 1:
            break
        highest = best.argument(beyond[0])
        edge = min(highest + 0.1 * max(highest - bottom, 1e-7 * width), (highest + top) / 2)
        best, before = Polynomial(matrix, bottom, edge, top), best
        if best.degree < 4 * before.degree:
            break
    return best

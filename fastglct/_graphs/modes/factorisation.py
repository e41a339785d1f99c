"""Sparse factorisations S − σ = L·D·Lᵀ: to shift and invert, and to count the eigenvalues below σ."""

from typing import Any

import numpy as np

from ..._support import Array, imported
from .lanczos import Lanczos, Product
from .ordering import NO_PIVOTING, Ordering

_EPSILON = float(np.finfo(float).eps)


def factorisation_bytes(ordering: Ordering) -> float:
    """Two are alive at once, with L and U apart, and SciPy copies one of them to show its pivots."""
    entries = float(ordering.counts.sum())
    return 100 * entries + 500 * len(ordering.order) if entries < 2**30 else np.inf  # SuperLU has int32


class Factorisation:
    """The matrix must be in its order of elimination."""

    def __init__(self, matrix: Any, shift: float) -> None:
        shifted = (matrix - shift * imported("scipy.sparse").identity(matrix.shape[0])).tocsc()
        try:
            self._lu = imported("scipy.sparse.linalg").splu(shifted, "NATURAL", relax=1, **NO_PIVOTING)
        except RuntimeError:  # a pivot is exactly 0
            self._lu = None

    def solve(self, x: Array) -> Array:
        return np.asarray(self._lu.solve(x, "T"))  # the same system, which SuperLU solves faster so

    def inertia(self) -> tuple[int, float]:
        """Return the negative pivots, and how far rounding may have moved any eigenvalue that they count.

        By Sylvester's law they count the eigenvalues of L·D·Lᵀ below 0. Without pivoting the entries may
        grow, and that product is off by about ε·|L|·|D|·|Lᵀ|.
        """
        if self._lu is None or (self._lu.perm_r != self._lu.perm_c).any():
            return 0, np.inf
        upper = self._lu.U
        pivots, sizes = upper.diagonal(), abs(upper)
        with np.errstate(all="ignore"):
            growth = float((sizes.T @ (sizes @ np.ones(len(pivots)) / np.abs(pivots))).max())
        return int((pivots < 0).sum()), 8 * _EPSILON * growth if growth < np.inf else np.inf


def shift_and_invert(matrix: Any, lanczos: Lanczos, floor: float | None, margin: float) -> Product:
    """Return (S − σ)⁻¹ for a σ about `margin` below the lowest eigenvalue, which may be known as `floor`."""
    if floor is not None:
        return Factorisation(matrix, floor - margin).solve
    diagonal = matrix.diagonal()
    shift = float((diagonal + np.abs(diagonal) - abs(matrix).sum(axis=1)).min()) - margin  # Gershgorin's
    best = Factorisation(matrix, shift)
    while (found := lanczos.largest(best.solve, 1, 1e-3)[0]).size and 1 / found[0] > 4 * margin:
        shift += 1 / found[0] - max(margin, 4e-3 / found[0])
        negative, error = Factorisation(matrix, shift).inertia()
        if negative or error == np.inf:
            break
        best = Factorisation(matrix, shift)  # afresh, as one that has shown its pivots keeps their copy
    return best.solve

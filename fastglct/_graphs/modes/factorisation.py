"""Sparse factorisations S − σ = L·D·Lᵀ: to shift and invert, and to count the eigenvalues below σ."""

from typing import Any

import numpy as np

from ..._support import Array, imported
from .lanczos import Lanczos, Product
from .ordering import NO_PIVOTING, Ordering

_EPSILON = float(np.finfo(float).eps)


def factorisation_bytes(ordering: Ordering) -> float:
    """One U is kept. Beside it SuperLU makes another L and U, and SciPy a copy of both."""
    entries = float(ordering.counts.sum())
    return 90 * entries + 500 * len(ordering.order) if entries < 2**30 else np.inf  # SuperLU has int32


class Factorisation:
    """The matrix must be in its order of elimination.

    By Sylvester's law, the `negative` pivots count the eigenvalues of L·D·Lᵀ below 0. Without pivoting the
    entries may grow, and that product is off by about ε·|L|·|D|·|Lᵀ|. So `error` is how far rounding may
    have moved any eigenvalue.
    """

    def __init__(self, matrix: Any, shift: float) -> None:
        self.negative, self.error = 0, np.inf
        if (upper := _upper_factor(matrix, shift)) is None:
            return
        pivots, sizes = upper.diagonal(), abs(upper)
        with np.errstate(all="ignore"):
            growth = float((sizes.T @ (sizes @ np.ones(len(pivots)) / np.abs(pivots))).max())
        if growth < np.inf:
            self.negative, self.error = int((pivots < 0).sum()), 8 * _EPSILON * growth
            self._upper, self._pivots = upper, pivots

    def solver(self) -> Product:
        substitute = imported("fastglct._engine.kernels.triangular").substitution_kernel()
        rows, pivots = imported("scipy.sparse").triu(self._upper, 1, "csr"), self._pivots
        rows.data /= np.repeat(pivots, np.diff(rows.indptr))
        arrays = (
            rows.indptr.astype(np.int32, copy=False),
            rows.indices.astype(np.int32, copy=False),
            rows.data,
        )

        def solve(b: Array) -> Array:
            substitute(*arrays, pivots, x := b.copy())
            return x

        return solve


def _upper_factor(matrix: Any, shift: float) -> Any:
    """Return D·Lᵀ, or None if a pivot is exactly 0."""
    shifted = (matrix - shift * imported("scipy.sparse").identity(matrix.shape[0])).tocsc()
    try:
        lu = imported("scipy.sparse.linalg").splu(shifted, "NATURAL", relax=1, **NO_PIVOTING)
    except RuntimeError:
        return None
    in_order = np.arange(matrix.shape[0])
    return lu.U if np.array_equal(lu.perm_r, in_order) and np.array_equal(lu.perm_c, in_order) else None


class ShiftedInverse:
    """(S − σ)⁻¹, for a σ below every eigenvalue that is still missing. It starts below them all."""

    def __init__(self, matrix: Any, shift: float) -> None:
        self._matrix, self._shift, self._refinements = matrix, shift, 0
        self._solve = Factorisation(matrix, shift).solver()

    def __call__(self, b: Array) -> Array:
        x = self._solve(b)
        for _ in range(self._refinements):
            x += self._solve(b - self._matrix @ x + self._shift * x)
        return x

    def approach(self, lanczos: Lanczos, values: Array, rows: Array, margin: float) -> float:
        """Move σ up to about `margin` below the lowest missing eigenvalue, and return how far that is."""
        distance = np.inf
        while (found := lanczos.largest(self, 1, 1e-3, rows)[0]).size and found[0] > 0:
            if (distance := float(1 / found[0])) <= 4 * margin:
                break
            left = max(margin, 4e-3 * distance)
            nearer = Factorisation(self._matrix, shift := self._shift + distance - left)
            if nearer.negative != np.searchsorted(values, shift) or nearer.error > left / 4:
                break
            # Within the spectrum, a factorisation without pivoting loses digits.
            self._solve, self._shift, self._refinements = nearer.solver(), shift, 3 * (nearer.negative > 0)
            del nearer
        return distance

    def missing_within(self, distance: float, values: Array) -> int:
        shift = self._shift + distance
        return Factorisation(self._matrix, shift).negative - int(np.searchsorted(values, shift))


def below_the_spectrum(matrix: Any) -> float:
    """Gershgorin's bound."""
    diagonal = matrix.diagonal()
    return float((diagonal + np.abs(diagonal) - abs(matrix).sum(axis=1)).min())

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


def shift_and_invert(matrix: Any, lanczos: Lanczos, floor: float | None, margin: float) -> Product:
    """Return (S − σ)⁻¹ for a σ about `margin` below the lowest eigenvalue, which may be known as `floor`."""
    if floor is not None:
        return Factorisation(matrix, floor - margin).solver()
    diagonal = matrix.diagonal()
    shift = float((diagonal + np.abs(diagonal) - abs(matrix).sum(axis=1)).min()) - margin  # Gershgorin's
    solve = Factorisation(matrix, shift).solver()
    while (found := lanczos.largest(solve, 1, 1e-3)[0]).size and 1 / found[0] > 4 * margin:
        shift += 1 / found[0] - max(margin, 4e-3 / found[0])
        nearer = Factorisation(matrix, shift)
        if nearer.negative or nearer.error == np.inf:
            break
        solve = nearer.solver()
        del nearer
    return solve

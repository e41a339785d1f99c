"""ARPACK's Lanczos iteration, on a function of the matrix, away from the eigenvectors already found."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._support import Array, imported

Product = Callable[[Array], Array]


def krylov_size(count: int) -> int:
    """SciPy's default of twice the count takes as many steps, and each is dearer."""
    return count + count // 3 + 24


def overlaps(rows: Array, x: Array) -> Array:
    """Return rows @ x on ARPACK's own BLAS. NumPy has another, and their idle threads fight for the cores."""
    return (
        np.asarray(imported("scipy.linalg.blas").dgemv(1, rows.T, x, trans=1)) if len(rows) else np.empty(0)
    )


def deflated(x: Array, known: Array) -> Array:
    """Return x without its parts along some orthonormal rows."""
    if not len(known):
        return x
    return np.asarray(imported("scipy.linalg.blas").dgemv(-1, known.T, overlaps(known, x), 1, x))


class Lanczos:
    """For vectors of length n. It reports each step to `tick`, and Python sees Ctrl-C there."""

    def __init__(self, n: int, tick: Callable[[], object]) -> None:
        self.n, self.tick, self._random = n, tick, np.random.default_rng(0)

    def largest(
        self,
        product: Product,
        count: int,
        tolerance: float,
        known: Array | None = None,
        effort: int = 1,
        restarts: int = 100,
    ) -> tuple[Array, Array]:
        """Return up to `count` eigenvalues and their rows, orthogonal to the rows `known`.

        Fewer come if it did not converge, and those need not be the largest.
        """
        start, size = self._random.standard_normal(self.n), krylov_size(count) + 24 * (effort - 1)
        return self._run(product, known, start, count, size, maxiter=restarts, tol=tolerance)

    def density(self, product: Product, known: Array) -> tuple[Array, Array]:
        """Return descending Ritz values, and about how many eigenvalues each stands for.

        This is Lanczos quadrature: a random start has the weight 1 on each eigenvector, on average.
        """
        start = self._random.standard_normal(self.n)
        values, rows = self._run(product, known, start, 20, krylov_size(20), tol=np.inf)
        order = np.argsort(-values)
        return values[order], overlaps(rows, start)[order] ** 2

    def _run(
        self, product: Product, known: Array | None, start: Array, count: int, size: int, **options: Any
    ) -> tuple[Array, Array]:
        linalg, locked = imported("scipy.sparse.linalg"), np.empty((0, self.n)) if known is None else known

        def step(x: Array) -> Array:
            self.tick()
            return deflated(product(x), locked)

        operator = linalg.LinearOperator((self.n, self.n), step, dtype=np.float64)
        options |= {"v0": deflated(start, locked), "ncv": min(self.n - len(locked), size)}
        try:
            values, vectors = linalg.eigsh(operator, count, which="LA", **options)
        except linalg.ArpackNoConvergence as partial:
            values, vectors = partial.eigenvalues, partial.eigenvectors.reshape(self.n, -1)
        except linalg.ArpackError:  # as when a repeated eigenvalue leaves it no room to restart
            values, vectors = np.empty(0), np.empty((self.n, 0))
        return values, np.ascontiguousarray(vectors.T)

    def end_of_spectrum(self, matrix: Any, sign: int) -> float:
        """Estimate the highest eigenvalue, or with a `sign` of −1 the lowest, to 1e-3 of the norm."""
        bound = float(abs(matrix).sum(axis=1).max())
        found = self.largest(lambda x: sign * (matrix @ x) + bound * x, 1, 3e-4)[0]
        return sign * (float(found[0]) - bound if found.size else bound)

"""The discrete Hermite–Gaussians of Candan, Kutay and Ozaktas (2000), which are eigenvectors of the DFT."""

import numpy as np

from .._support import Array, imported


def hermite_numbers(n: int) -> Array:
    """Return h for each row of `hermite_rows`: the even vectors, and then the odd ones."""
    return np.concatenate([2 * np.arange(n // 2 + 1), 2 * np.arange((n - 1) // 2) + 1])


def hermite_rows(n: int) -> Array:
    """Return the eigenvectors of S = shift + shiftᵀ + diag(2 cos(2πk/n)), by parity and then descending.

    S can repeat an eigenvalue, but not within one parity. There it is tridiagonal, on the pairs e[k] ± e[−k].
    """
    linalg = imported("scipy.linalg")
    k, rows, done = np.arange(n), np.zeros((n, n)), 0
    for parity, first in (1, k[: n // 2 + 1]), (-1, k[1 : (n + 1) // 2]):
        if len(first):
            norms = np.where(2 * first % n == 0, 1, np.sqrt(2))
            diagonal = 2 * np.cos(2 * np.pi * first / n) + parity * (2 * first + 1 == n)
            vectors = linalg.eigh_tridiagonal(diagonal, 2 / (norms[1:] * norms[:-1]))[1].T[::-1] / norms
            own, done = rows[done : done + len(first)], done + len(first)
            own[:, -first] = parity * vectors
            own[:, first[0] : first[-1] + 1] = vectors
    return rows

"""The discrete Hermite–Gaussians of Candan, Kutay and Ozaktas (2000), which are eigenvectors of the DFT."""

import numpy as np

from .._support import Array


def hermite_numbers(n: int) -> Array:
    """Return h for each row of `hermite_rows`: the even vectors, and then the odd ones."""
    return np.concatenate([2 * np.arange(n // 2 + 1), 2 * np.arange((n - 1) // 2) + 1])


def hermite_rows(n: int) -> Array:
    """Return the eigenvectors of S = shift + shiftᵀ + diag(2 cos(2πk/n)), by parity and then descending.

    S can repeat an eigenvalue, but not within one parity. So each is solved in a basis of its own.
    """
    k, rows = np.arange(n), []
    for parity, first in (1, k[: n // 2 + 1]), (-1, k[1 : (n + 1) // 2]):
        basis = np.zeros((len(first), n))
        basis[np.arange(len(first)), -first] = parity
        basis[np.arange(len(first)), first] = 1
        basis /= np.linalg.norm(basis, axis=1, keepdims=True)
        image = np.roll(basis, 1, axis=1) + np.roll(basis, -1, axis=1) + 2 * np.cos(2 * np.pi * k / n) * basis
        rows.append(np.linalg.eigh(image @ basis.T)[1].T[::-1] @ basis)
    return np.concatenate(rows)

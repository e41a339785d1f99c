"""Eigenvalue angles and eigenvectors of a unitary GFT matrix."""

from collections.abc import Callable, Iterator

import numpy as np

from .._support import Array, imported
from .pivot import ANGLE_GAP, canonical_rows, groups

#: A cosine fixes its angle to about ε / sin θ, so angles this near 0 or π are found from sines.
_NEAR_AXIS = (0.01, 0.03)
_SMALL = 200
#: Equal angles come out no further apart than this.
_ROUNDING = 1e-12
#: The least size of a block, and the largest unless that would cut in a gap narrower than the next.
_CLUSTER, _NARROWEST_CUT = (16, 64), 2e-4


def wrapped(angles: Array) -> Array:
    """Map angles in [−π, π] to (−π, π], taking those within 1e-9 of ±π as +π."""
    return np.where(np.pi - np.abs(angles) <= ANGLE_GAP, np.pi, angles)


def unitary_angles(matrix: Array) -> Array:
    """Return the ascending angles. A real matrix needs only a symmetric eigenproblem."""
    if np.iscomplexobj(matrix):
        return np.sort(wrapped(np.angle(np.linalg.eigvals(matrix))))
    n = len(matrix)
    cosines, eigenvectors = _symmetric_spectrum((matrix + matrix.T) / 2)
    rough = np.arccos(np.clip(cosines, -1, 1))
    near_pi, near_zero = _count_near_axis(np.pi - rough), _count_near_axis(rough)
    paired = rough[near_pi : n - near_zero].reshape(-1, 2).mean(axis=1)
    from_pi, from_zero = (
        _small_angles(matrix, eigenvectors(start, stop)) if stop > start else np.empty(0)
        for start, stop in ((0, near_pi), (n - near_zero, n))
    )
    return np.sort(
        wrapped(np.concatenate([paired, -paired, from_zero, np.copysign(np.pi, from_pi) - from_pi]))
    )


def _count_near_axis(distances: Array) -> int:
    """Cut in the widest gap, so that the eigenvectors on the near side span an invariant space."""
    low, high = _NEAR_AXIS
    fences = np.sort([low, high, *distances[(distances > low) & (distances < high)]])
    widest = np.argmax(np.diff(fences))
    return int((distances < fences[widest : widest + 2].mean()).sum())


def _small_angles(matrix: Array, space: Array) -> Array:
    block = space.T @ (matrix @ space)
    return np.asarray(np.arcsin(np.linalg.eigvalsh(0.5j * (block - block.T))))


def _symmetric_spectrum(matrix: Array) -> tuple[Array, Callable[[int, int], Array]]:
    """Return all eigenvalues and a way to get a few eigenvectors, from one tridiagonalisation."""
    n = len(matrix)
    if n <= _SMALL:
        values, vectors = np.linalg.eigh(matrix)
        return values, lambda start, stop: vectors[:, start:stop]
    linalg = imported("scipy.linalg")
    workspace = int(linalg.lapack.dsytrd_lwork(n, lower=1)[0])
    reflectors, diagonal, below, scales, _ = linalg.lapack.dsytrd(matrix.T, lower=1, lwork=workspace)

    def eigenvectors(start: int, stop: int) -> Array:
        if stop - start > n // 8:  # inverse iteration is slow on large clusters
            return np.asarray(np.linalg.eigh(matrix)[1][:, start:stop])
        few: Array = linalg.eigh_tridiagonal(diagonal, below, select="i", select_range=(start, stop - 1))[1]
        few[1:] = linalg.lapack.dormqr("L", "N", reflectors[1:, :-1], scales, few[1:], lwork=64 * (n + 65))[0]
        return few

    return linalg.eigvalsh_tridiagonal(diagonal, below, lapack_driver="sterf"), eigenvectors


def unitary_eigenvectors(matrix: Array) -> Array:
    """Return Qᴴ. Schur vectors are orthonormal even where angles repeat; those of `eig` are not."""
    if np.iscomplexobj(matrix) or len(matrix) <= _CLUSTER[1]:
        values, vectors = _schur(matrix)
    else:
        # The eigenvectors of (F + Fᵀ)/2 cut a real F into small blocks, in a fraction of Schur's time.
        cosines, basis = np.linalg.eigh((matrix + matrix.T) / 2)
        rows = np.ascontiguousarray(basis.T)
        del basis
        images = rows @ matrix.T
        values, vectors = np.empty(len(rows), complex), np.empty(rows.shape, complex, "F")
        for cluster in _clusters(cosines):
            values[cluster], mixing = _schur(rows[cluster] @ images[cluster].T)
            vectors.T[cluster].real = mixing.T.real @ rows[cluster]
            vectors.T[cluster].imag = mixing.T.imag @ rows[cluster]
        del rows, images, mixing  # before the peak of memory
    return _ordered_rows(values, vectors)


def schur_eigenvectors(matrix: Array) -> Array:
    """Return a real matrix's Qᴴ from one whole Schur form, with the rounding that files of 0.2.0 expect."""
    linalg = imported("scipy.linalg")
    triangle, vectors = linalg.rsf2csf(*linalg.schur(matrix))
    return _ordered_rows(np.diag(triangle), vectors)


def pair_up(angles: Array) -> bool:
    """Whether a real matrix's rows of Qᴴ come in conjugate pairs. A group of unequal angles mixes them."""
    gaps = np.diff(angles)
    return not ((gaps > _ROUNDING) & (gaps <= ANGLE_GAP)).any()


def _ordered_rows(values: Array, vectors: Array) -> Array:
    angles = wrapped(np.angle(values))
    order = np.argsort(angles, kind="stable")
    vectors[...] = vectors[:, order]  # in place, to spare a matrix
    rows = canonical_rows(vectors, groups(angles[order], ANGLE_GAP))
    return np.conjugate(rows, out=rows)


def _schur(matrix: Array) -> tuple[Array, Array]:
    """Return a unitary matrix's eigenvalues and vectors. A real one's come in exactly conjugate pairs.

    Its real powers use one of each pair. Near π, vectors found apart would differ by rounding over the gap.
    """
    linalg = imported("scipy.linalg")
    triangle, columns = linalg.schur(matrix)
    values, vectors = np.diag(triangle).astype(complex), columns.astype(complex)
    first = np.flatnonzero(np.diag(triangle, -1))  # of each 2×2 rotation
    values[first] += 0.5j * (triangle[first + 1, first] - triangle[first, first + 1])
    vectors[:, first] = (columns[:, first] - 1j * columns[:, first + 1]) * np.sqrt(0.5)
    values[first + 1], vectors[:, first + 1] = values[first].conj(), vectors[:, first].conj()
    return values, vectors


def _clusters(cosines: Array) -> Iterator[slice]:
    """Cut at the widest gaps, as the blocks are invariant only to rounding over the gap."""
    gaps, start = np.append(np.diff(cosines), np.inf), 0
    while start < len(cosines):
        first = min(start + _CLUSTER[0], len(cosines) - 1)
        last = max(start + _CLUSTER[1], first + int(np.argmax(gaps[first:] > _NARROWEST_CUT)))
        stop = first + int(np.argmax(gaps[first : last + 1])) + 1
        yield slice(start, start := stop)

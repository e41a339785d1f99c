"""Eigendecompositions of matrices that are not normal, as directed graphs give."""

import numpy as np

from .._support import Array, InfeasibleError, argument
from .angles import wrapped
from .pivot import ANGLE_GAP, EIGENVALUE_GAP, canonical_rows, groups
from .spectrum import Scale, warn_of_wide_groups
from .structure import Edges

#: Beyond this, rounding alone could change the tenth digit of a result.
WORST_CONDITION = 1e6
_RESIDUAL = 1e-9


def checked_inverse(matrix: Array, what: str) -> Array:
    condition = np.linalg.cond(matrix)
    if not condition <= WORST_CONDITION:
        raise _refusal(what, condition)
    return np.linalg.inv(matrix)


def shift_eigenbasis(edges: Edges, descending: bool) -> tuple[Array, Array, Array]:
    """Return a shift operator's λ, V and V⁻¹, ordered by real part and then by ascending imaginary part."""
    values, vectors = np.linalg.eig(shift := edges.dense())
    gap = EIGENVALUE_GAP * np.abs(values).max()
    order, spaces = _ordered(-values.real if descending else values.real, gap, values.imag, gap)
    values = values[order]
    vectors = _canonical(shift, values, vectors[:, order], spaces, "the graph's eigenbasis")
    warn_of_wide_groups(values, Scale.of(edges, values), spaces)
    if np.abs(values.imag).max() <= gap and np.abs(vectors.imag).max() <= _RESIDUAL:
        values, vectors = values.real.copy(), vectors.real.copy()
    return values, vectors, checked_inverse(vectors, "the graph's eigenbasis")


def gft_eigenbasis(matrix: Array) -> tuple[Array, Array, list[slice]]:
    """Return φ = −i·log μ, ordered by angle and then by modulus, with raw eigenvectors and groups."""
    values, vectors = np.linalg.eig(matrix)
    angles, growth = wrapped(np.angle(values)), np.log(np.abs(values))
    order, spaces = _ordered(angles, ANGLE_GAP, growth, ANGLE_GAP)
    return (angles - 1j * growth)[order], vectors[:, order], spaces


def gft_eigenvectors(matrix: Array) -> tuple[Array, Array]:
    """Return Q and Q⁻¹."""
    phases, vectors, spaces = gft_eigenbasis(matrix)
    what = "the eigenbasis of the GFT matrix"
    vectors = _canonical(matrix, np.exp(1j * phases), vectors, spaces, what)
    return vectors, checked_inverse(vectors, what)


def _ordered(major: Array, major_gap: float, minor: Array, minor_gap: float) -> tuple[Array, list[slice]]:
    """Sort by `major`, then by `minor` within its groups. Returns the order and the final groups."""
    order = np.argsort(major, kind="stable")
    spaces = []
    for tie in groups(major[order], major_gap):
        order[tie] = order[tie][np.argsort(minor[order[tie]], kind="stable")]
        spaces += [
            slice(tie.start + part.start, tie.start + part.stop)
            for part in groups(minor[order[tie]], minor_gap)
        ]
    return order, spaces


def _canonical(matrix: Array, values: Array, vectors: Array, spaces: list[slice], what: str) -> Array:
    """Make each repeated eigenvalue's vectors orthonormal, then apply the pivot rule."""
    result, tolerance = vectors.copy(), _RESIDUAL * np.abs(values).max()
    for space in spaces:
        count = space.stop - space.start
        if count > 1:
            shifted = matrix - values[space].mean() * np.eye(len(matrix))
            basis = np.linalg.qr(vectors[:, space])[0]
            if np.abs(shifted @ basis).max() > tolerance:  # LAPACK's vectors can be nearly parallel
                basis = np.linalg.svd(shifted)[2][-count:].conj().T
            if np.abs(shifted @ basis).max() > tolerance:
                raise _refusal(what, np.linalg.cond(vectors))
            result = result.astype(np.result_type(result, basis), copy=False)
            result[:, space] = basis
    return canonical_rows(result, spaces).T


def _refusal(what: str, condition: float) -> ValueError:
    return InfeasibleError(
        f"{what} is defective or ill-conditioned: its condition number is {condition:.1e}, "
        f"and the limit is {WORST_CONDITION:.0e}; for a directed graph, pass {argument('symmetrize', True)} "
        "to use (A + A.T) / 2"
    )

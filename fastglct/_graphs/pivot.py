"""The pivot rule, which picks the same eigenvectors whatever the eigensolver returned."""

import itertools
from collections.abc import Callable

import numpy as np

from .._support import Array

#: Squared, since we compare squared norms. Irrational, so that symmetric graphs cannot tie with it.
_THRESHOLD = np.exp(-0.2)
EIGENVALUE_GAP = 1e-10
ANGLE_GAP = 1e-9


def groups(values: Array, gap: float) -> list[slice]:
    """Split sorted values wherever neighbours differ by more than `gap`."""
    cuts = [0, *(np.flatnonzero(np.abs(np.diff(values)) > gap) + 1), len(values)]
    return [slice(start, stop) for start, stop in itertools.pairwise(cuts)]


def canonical_rows(vectors: Array, spaces: list[slice]) -> Array:
    """Apply the rule to each group of orthonormal columns. Returns the new vectors as rows."""
    rows = np.array(vectors.T, order="C")
    pivots = rows[np.arange(len(rows)), _first_near_largest(np.abs(rows) ** 2)]
    rows *= (pivots.conj() / np.abs(pivots))[:, None]
    for space in spaces:
        if space.stop - space.start > 1:
            rows[space] = _from_spanning_rows(rows[space])
    return rows


def _from_spanning_rows(rows: Array) -> Array:
    columns = np.ascontiguousarray(rows.T.conj())
    norms = (np.abs(rows) ** 2).sum(axis=0)
    return _deflate(norms, len(rows), columns.__getitem__, emit=lambda u: u @ rows, confine=lambda u: u)


def from_projector(diagonal: Array, project: Callable[[Array], Array]) -> Array:
    """Apply the rule to the range of a real orthogonal projector, with no eigensolver."""
    n = diagonal.size
    return _deflate(
        diagonal, round(diagonal.sum()), lambda j: project(np.eye(1, n, j)[0]), lambda u: u, project
    )


def _first_near_largest(norms: Array) -> Array:
    return np.asarray(np.argmax(norms >= _THRESHOLD * norms.max(axis=-1, keepdims=True), axis=-1))


def _deflate(
    norms: Array,
    count: int,
    column: Callable[[int], Array],
    emit: Callable[[Array], Array],
    confine: Callable[[Array], Array],
) -> Array:
    """Gram–Schmidt with pivoting. It updates only the squared column norms, never R itself."""
    first = column(0)
    chosen = np.empty((count, first.size), first.dtype)
    emitted = np.empty((count, norms.size), first.dtype)
    left = norms.copy()
    for done in range(count):
        j = int(_first_near_largest(left))
        u = confine(column(j) - emitted[:done, j].conj() @ chosen[:done])
        u = u - (chosen[:done] @ u.conj()).conj() @ chosen[:done]  # twice is enough
        chosen[done] = u / np.linalg.norm(u)
        emitted[done] = emit(chosen[done])
        left -= np.abs(emitted[done]) ** 2
    return emitted

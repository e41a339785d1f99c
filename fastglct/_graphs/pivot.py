"""The pivot rule, which picks the same eigenvectors whatever the eigensolver returned."""

import itertools
from collections.abc import Callable

import numpy as np

from .._support import Array

#: Squared, since we compare squared norms. Irrational, so that symmetric graphs cannot tie with it.
_THRESHOLD = np.exp(-0.2)
EIGENVALUE_GAP = 1e-10
ANGLE_GAP = 1e-9
_BLOCK = 96


def groups(values: Array, gap: float | Array) -> list[slice]:
    """Split sorted values wherever neighbours differ by more than `gap`: one for all, or one for each."""
    cuts = [0, *(np.flatnonzero(np.abs(np.diff(values)) > gap) + 1), len(values)]
    return [slice(start, stop) for start, stop in itertools.pairwise(cuts)]


def canonical_rows(vectors: Array, spaces: list[slice]) -> Array:
    """Apply the rule to each group of orthonormal columns. Returns the new vectors as rows."""
    rows = np.array(vectors.T, order="C")
    pivots = rows[np.arange(len(rows)), _first_near_largest(np.abs(rows) ** 2)]
    rows *= (pivots.conj() / np.abs(pivots))[:, None]
    for space in spaces:
        if space.stop - space.start > 1:
            rows[space] = spanning_rows(rows[space], space.stop - space.start)
    return rows


def spanning_rows(rows: Array, count: int) -> Array:
    """Return the first `count` vectors that the rule picks in the span of orthonormal rows.

    The rule is a pivoted Cholesky factorisation of the projector, which can run in blocks.
    The next pivots are nearly always among the first columns that are still large. Their columns of the
    projector are brought up to date together, in one product, and the block ends when a pivot is not
    among them. No pivot is far below the largest, so the rows stay orthonormal with no second pass.
    """
    columns = np.ascontiguousarray(rows.T.conj())
    left = np.einsum("jk,kj->j", columns, rows).real
    emitted, done = np.empty_like(rows[:count]), 0
    while done < count:
        likely = np.flatnonzero(left >= _THRESHOLD * left.max())[: min(_BLOCK, count - done)]
        block = columns[likely] @ rows - emitted[:done, likely].T.conj() @ emitted[:done]
        places, start = {int(j): place for place, j in enumerate(likely)}, done
        while done < count and (j := int(_first_near_largest(left))) in places:
            vector = block[places[j]] - emitted[start:done, j].conj() @ emitted[start:done]
            emitted[done] = vector / np.linalg.norm(vector)
            left -= np.abs(emitted[done]) ** 2
            done += 1
    return emitted


def from_projector(diagonal: Array, project: Callable[[Array], Array]) -> Array:
    """Apply the rule to the range of a real orthogonal projector, with no eigensolver."""
    n, left = diagonal.size, diagonal.copy()
    emitted = np.empty((round(diagonal.sum()), n))
    for done in range(len(emitted)):
        j, earlier = int(_first_near_largest(left)), emitted[:done]
        vector = project(project(np.eye(1, n, j)[0]) - earlier[:, j] @ earlier)
        vector -= earlier @ vector @ earlier  # twice is enough
        emitted[done] = vector / np.linalg.norm(vector)
        left -= emitted[done] ** 2
    return emitted


def _first_near_largest(norms: Array) -> Array:
    return np.asarray(np.argmax(norms >= _THRESHOLD * norms.max(axis=-1, keepdims=True), axis=-1))

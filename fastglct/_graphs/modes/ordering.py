"""An order of elimination, and how far a factorisation in that order will fill in, found before it does."""

from typing import Any, NamedTuple

import numpy as np

from ..._support import Array, imported

#: SuperLU then keeps to the diagonal, and its LU of a symmetric matrix is L·(D·Lᵀ).
NO_PIVOTING = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


class Ordering(NamedTuple):
    order: Array
    #: The entries of each column of L.
    counts: Array


def _hubs(matrix: Any) -> Array:
    """Minimum degree takes quadratic time on these, and would put them last anyway."""
    return np.asarray(np.diff(matrix.indptr) > 10 * matrix.shape[0] ** 0.5)


def _submatrix(matrix: Any, order: Array) -> Any:
    return matrix[order][:, order]


def has_small_separators(matrix: Any) -> bool:
    """Whether it has few cycles or a narrow band, as trees and meshes do and expanders do not."""
    n, rest = matrix.shape[0], _submatrix(matrix, np.flatnonzero(~_hubs(matrix)))
    if rest.nnz <= 3.1 * n:
        return True
    banded = _submatrix(rest, imported("scipy.sparse.csgraph").reverse_cuthill_mckee(rest, True)).tocoo()
    return bool(np.abs(banded.row - banded.col).mean() < n / 30)


def minimum_degree(matrix: Any) -> Ordering:
    sparse, is_hub = imported("scipy.sparse"), _hubs(matrix)
    others = np.flatnonzero(~is_hub)
    if others.size:
        pattern = _submatrix(matrix, others).tocsc()
        pattern.data[:] = 1
        pattern = (pattern + len(others) * sparse.identity(len(others))).tocsc()
        # SciPy gives SuperLU's ordering only with a factorisation. This one drops every entry.
        empty = imported("scipy.sparse.linalg").spilu(
            pattern, drop_tol=np.inf, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **NO_PIVOTING
        )
        others = others[np.argsort(empty.perm_c)]
    order = np.concatenate([others, np.flatnonzero(is_hub)])
    parents = _elimination_tree(sparse.tril(_submatrix(matrix, order), -1, "csr"))
    places, sizes, depths = _postorder(parents)
    moved = np.argsort(places)
    tree = np.append(places, len(places))[parents][moved], sizes[moved], depths[moved]
    lower = sparse.tril(_submatrix(matrix, order[moved]), -1, "csr")
    return Ordering(order[moved], _column_counts(lower, *tree))


def _elimination_tree(lower: Any) -> list[int]:
    """Return each column's parent, the row of its first entry below L's diagonal, or n. This is Liu's."""
    n, entries = lower.shape[0], lower.tocoo()
    parents, ancestors = [n] * n, [n] * n
    for row, column in zip(entries.row.tolist(), entries.col.tolist(), strict=True):
        while column < row:
            above, ancestors[column] = ancestors[column], row
            if above == n:
                parents[column] = row
            column = above
    return parents


def _postorder(parents: list[int]) -> tuple[Array, Array, Array]:
    """Return each node's place when every subtree is contiguous, the size of its own, and its depth."""
    n = len(parents)
    sizes, depths, places, free = [1] * (n + 1), [0] * (n + 1), [0] * n, [n] * (n + 1)
    for node, parent in enumerate(parents):
        sizes[parent] += sizes[node]
    for node in reversed(range(n)):
        parent = parents[node]
        places[node] = free[node] = free[parent] - 1
        free[parent] -= sizes[node]
        depths[node] = depths[parent] + 1
    return np.array(places), np.array(sizes[:n]), np.array(depths[:n])


def _column_counts(lower: Any, parents: Array, sizes: Array, depths: Array) -> Array:
    """Count as Gilbert, Ng and Peyton do, on a tree in postorder.

    Row i of L holds the paths from the entries of row i of the matrix up to node i. Mark each entry +1, and
    −1 both the common ancestor of each two neighbouring entries and the parent of i. The marks in a
    subtree then add up to 1 if its root is on those paths, and else to 0.
    """
    n = len(parents)
    rows = (lower.astype(bool) + imported("scipy.sparse").identity(n, bool, "csr")).tocsr()
    rows.sort_indices()
    # The common ancestor of a < b is the parent of the highest node from a to b − 1.
    highest = np.minimum.reduceat(depths.astype(np.int64) * (n + 1) + parents, rows.indices)
    highest[rows.indptr[1:] - 1] = parents
    marks = np.bincount(rows.indices, minlength=n + 1) - np.bincount(highest % (n + 1), minlength=n + 1)
    totals = np.concatenate([[0], np.cumsum(marks[:n])])
    return np.asarray(totals[1:] - totals[np.arange(1, n + 1) - sizes])

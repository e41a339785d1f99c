"""A graph's computed eigenvalues: which of them count as equal, and which are exactly 0."""

import numpy as np

from .._support import Array, argument, imported, warn
from .pivot import EIGENVALUE_GAP, groups
from .structure import Edges

#: "global" is the rule of releases up to 0.3.0, and of whatever was stored without naming one.
GROUPINGS = ("local", "global")
UNNAMED_GROUPING = "global"
#: Of the largest eigenvalue: what an eigensolver cannot tell apart, and what it has surely told from 0.
_ROUNDING, _SURELY_POSITIVE = 1e-13, 1e-9
_WIDEST_GROUP = 5e-10
#: A difference of eigenvalues that changes exp(−λ) in its sixth digit.
_FELT_BY_A_FILTER = 1e-6


def _typical_size(values: Array, shift: Edges) -> float:
    """Return the scale of the spectrum, leaving out the few heavy edges that may set its largest value."""
    sums = np.bincount(shift.rows, np.abs(shift.weights), minlength=shift.n)
    joined = sums[np.bincount(shift.rows, shift.rows != shift.columns, minlength=shift.n) > 0]
    return min(float(np.abs(values).max()), 100 * float(np.median(joined)) if joined.size else np.inf)


def eigenspaces(values: Array, shift: Edges, grouping: str) -> list[slice]:
    """Return the groups of sorted eigenvalues within which the pivot rule mixes the vectors."""
    sizes = np.abs(values)
    if grouping == "global":
        return groups(values, EIGENVALUE_GAP * sizes.max())
    scales = np.maximum(np.maximum(sizes[:-1], sizes[1:]), _typical_size(values, shift))
    return groups(values, np.maximum(EIGENVALUE_GAP * scales, _ROUNDING * sizes.max()))


def warn_of_wide_groups(values: Array, shift: Edges, spaces: list[slice]) -> None:
    typical = _typical_size(values, shift)
    for own in (values[space] for space in spaces if space.stop - space.start > 1):
        width = np.abs(own - own[0]).max()
        # Where most vertices have a heavy edge, the typical size is that of the heavy ones.
        least = min(_WIDEST_GROUP * typical, max(_ROUNDING * np.abs(values).max(), _FELT_BY_A_FILTER))
        if width > max(least, _WIDEST_GROUP * np.abs(own).max()):
            warn(
                f"the graph's weights span too wide a range: {own.size} eigenvalues that are up to "
                f"{width:.3g} apart count as one beside the largest, {np.abs(values).max():.3g}, so a filter "
                "cannot tell them apart. Cap the largest weights, merge the vertices that they join, or "
                f"pass {argument('gso', 'normalized')}"
            )
            return


def warn_of_lost_directions(values: Array, edges: Edges, shift: Edges) -> None:
    """Symmetry is judged against the largest weight, beside which a light edge's direction may vanish."""
    least = _WIDEST_GROUP * _typical_size(values, shift)
    if np.abs(edges.weights).max(initial=0) * 1e-12 > least:
        lost = np.abs(edges.plus_transpose(1, -1).weights).max(initial=0)
        if lost > least:
            warn(
                f"the graph's weights span too wide a range: it is taken as undirected, though A and its "
                f"transpose differ by {lost:.3g}. Cap the largest weights, or pass "
                f"{argument('symmetrize', True)}"
            )


def with_exact_zeros(values: Array, edges: Edges, gso: str) -> Array:
    """With no negative weight, a Laplacian has a 0 for each component, and nothing below."""
    if gso == "adjacency" or edges.weights.min(initial=0) < 0 or not edges.is_symmetric:
        return values
    values, components = np.maximum(values, 0.0), 1
    if (values[1:2] <= _SURELY_POSITIVE * values[-1]).any():  # most graphs are spared the import
        components = imported("scipy.sparse.csgraph").connected_components(edges.sparse(), False)[0]
    values[:components] = 0
    return values

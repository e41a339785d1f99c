"""A graph's computed eigenvalues: which of them count as equal, and which are exactly 0."""

from typing import NamedTuple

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


class Scale(NamedTuple):
    """A spectrum's largest magnitude, and its size without the few heavy edges that may set that."""

    largest: float
    typical: float

    @classmethod
    def of(cls, shift: Edges, values: Array | float) -> "Scale":
        sums = np.bincount(shift.rows, np.abs(shift.weights), minlength=shift.n)
        joined = sums[np.bincount(shift.rows, shift.rows != shift.columns, minlength=shift.n) > 0]
        largest = float(np.abs(values).max())
        return cls(largest, min(largest, 100 * float(np.median(joined)) if joined.size else np.inf))

    def gap(self, sizes: Array, grouping: str) -> Array | float:
        """Return how near to eigenvalues of these magnitudes another must lie to count as equal."""
        if grouping == "global":
            return EIGENVALUE_GAP * self.largest
        return np.maximum(EIGENVALUE_GAP * np.maximum(sizes, self.typical), _ROUNDING * self.largest)


def eigenspaces(values: Array, scale: Scale, grouping: str) -> list[slice]:
    """Return the groups of sorted eigenvalues within which the pivot rule mixes the vectors."""
    sizes = np.abs(values)
    return groups(values, scale.gap(np.maximum(sizes[:-1], sizes[1:]), grouping))


def warn_of_wide_groups(values: Array, scale: Scale, spaces: list[slice]) -> None:
    for own in (values[space] for space in spaces if space.stop - space.start > 1):
        width = np.abs(own - own[0]).max()
        # Where most vertices have a heavy edge, the typical size is that of the heavy ones.
        least = min(_WIDEST_GROUP * scale.typical, max(_ROUNDING * scale.largest, _FELT_BY_A_FILTER))
        if width > max(least, _WIDEST_GROUP * np.abs(own).max()):
            warn(
                f"the graph's weights span too wide a range: {own.size} eigenvalues that are up to "
                f"{width:.3g} apart count as one beside the largest, {scale.largest:.3g}, so a filter "
                "cannot tell them apart. Cap the largest weights, merge the vertices that they join, or "
                f"pass {argument('gso', 'normalized')}"
            )
            return


def warn_of_lost_directions(edges: Edges, scale: Scale) -> None:
    """Symmetry is judged against the largest weight, beside which a light edge's direction may vanish."""
    least = _WIDEST_GROUP * scale.typical
    if np.abs(edges.weights).max(initial=0) * 1e-12 > least:
        lost = np.abs(edges.plus_transpose(1, -1).weights).max(initial=0)
        if lost > least:
            warn(
                f"the graph's weights span too wide a range: it is taken as undirected, though A and its "
                f"transpose differ by {lost:.3g}. Cap the largest weights, or pass "
                f"{argument('symmetrize', True)}"
            )


def has_zero_floor(edges: Edges, gso: str) -> bool:
    """With no negative weight, an undirected Laplacian has a 0 for each component, and nothing below."""
    return gso != "adjacency" and bool(edges.weights.min(initial=0) >= 0)


def with_exact_zeros(values: Array, edges: Edges, gso: str) -> Array:
    if not has_zero_floor(edges, gso) or not edges.is_symmetric:
        return values
    values, components = np.maximum(values, 0.0), 1
    if (values[1:2] <= _SURELY_POSITIVE * values[-1]).any():  # most graphs are spared the import
        components = imported("scipy.sparse.csgraph").connected_components(edges.sparse(), False)[0]
    values[:components] = 0
    return values

"""The lowest eigenpairs of one connected component, and the proof that none is missed.

Lanczos sees one direction of each eigenspace, and further ones only through rounding. So a component
is asked again until it can vouch for all below the cut: by the inertia of a factorisation there, or
else by a solve that is deflated of all that was found, and finds nothing below.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._limits import has_room, make_room, require_peak
from ..._support import Array, InfeasibleError, argument, imported
from ..structure import Edges
from . import factorisation, ordering, polynomial
from .lanczos import Lanczos, Product, krylov_size

#: LAPACK is quicker on a component of so few vertices, or for more than this share of its modes.
_SMALL, _DENSE_SHARE = 400, 1 / 7
_DENSE_BYTES = 45
#: Beyond the modes that are asked for, so that a gap is seen in which to count.
_SPARE = 4
_TOLERANCE, _RESIDUAL = 1e-14, 2e-12
_MOST_EFFORT, _NEAREST_SHIFT = 4, 1e-13
#: Once a search finds so many copies, random probes estimate how many more lie so close to the cut.
_MANY, _PROBES, _CLOSE = 12, 24, 1e-8
#: Irrational, so that no pivot of a graph with whole weights vanishes.
_INTO_THE_GAP = (3 - math.sqrt(5)) / 2


def lanczos_bytes(n: int, count: int) -> int:
    """Two Krylov bases, as ARPACK forms its vectors beside its own, and then the rows and their copy."""
    return 8 * n * (2 * krylov_size(count + _SPARE) + 2 * count + 24)


class Count(NamedTuple):
    number: int
    is_exact: bool


class Component:
    """`values` ascend, `rows` are their vectors on `vertices`, and none is missing below `complete_below`.

    No entry of the matrix may be far above 1. Its lowest eigenvalue is `floor`, if that is known.
    """

    def __init__(
        self, entries: Edges, vertices: Array, floor: float | None, count: int, tick: Callable[[], object]
    ) -> None:
        self.n, self.vertices, self._entries, self._floor = entries.n, vertices, entries, floor
        self.values, self.rows, self.complete_below = np.empty(0), np.empty((0, self.n)), -np.inf
        self._inverse: factorisation.ShiftedInverse | None = None
        #: The last count by inertia: its shift, the eigenvalues below that, and its error.
        self._counted = -np.inf, 0, np.inf
        self._estimated, self._crowd = (-np.inf, 0), 0
        self._count, self._gained, self._effort, self._is_dense = count, 0, 1, False
        #: What its factorisations may take.
        self.held_bytes = 0.0
        if self._suits_lapack(count):
            self._solve_densely(count)
            return
        self._lanczos, self._matrix = Lanczos(self.n, tick), entries.sparse()
        lowest = self._lanczos.end_of_spectrum(self._matrix, -1) if floor is None else floor
        self._ends = lowest, self._lanczos.end_of_spectrum(self._matrix, +1)
        self.largest = max(map(abs, self._ends))
        self._search(count + _SPARE, self._choose_method(count + _SPARE))
        while len(self.values) < count:
            self._search(count + _SPARE - len(self.values))

    def _suits_lapack(self, count: int) -> bool:
        if self.n <= _SMALL or 2 * krylov_size(count + _SPARE) > self.n:
            return True
        return count > _DENSE_SHARE * self.n and has_room(_DENSE_BYTES * self.n**2)

    def _solve_densely(self, count: int, top: float = -np.inf) -> None:
        """Keep `count` modes, all up to `top`, and any that lie close beyond."""
        if self.n > _SMALL:
            require_peak(need := _DENSE_BYTES * self.n**2, f"{count:,} modes of {self.n:,} vertices")
            make_room(need)
        values, vectors = np.linalg.eigh(self._entries.dense())
        self.largest = max(-values[0], values[-1])
        kept = np.searchsorted(values, max(values[:count][-1], top) + _CLOSE * self.largest, "right")
        self.values, self.rows = values[:kept], vectors.T[:kept].copy()
        self.complete_below = values[kept] if kept < self.n else np.inf
        self._inverse, self._is_dense = None, True

    def _choose_method(self, count: int) -> polynomial.Polynomial | None:
        """Factorise, if that fits and is the quicker. Otherwise return the polynomial."""
        matrix, steps = self._matrix, 2.5 * count + 60
        each_degree = 3 * steps * matrix.nnz  # nanoseconds, roughly, as are the other prices

        def fit(enough: float) -> polynomial.Polynomial:
            return polynomial.fitted(matrix, self._lanczos, self._ends, count, self.rows, enough)

        if not ordering.has_small_separators(matrix):
            as_dear_as_ordering = 2.5 * self.n**2 / each_degree
            if (found := fit(as_dear_as_ordering)).degree < as_dear_as_ordering:
                return found
        chosen = ordering.minimum_degree(matrix)
        if not has_room(need := factorisation.factorisation_bytes(chosen) + lanczos_bytes(self.n, count)):
            return fit(np.inf)
        if (entries := float(chosen.counts.sum())) > 12 * matrix.nnz:
            as_dear = (np.square(chosen.counts, dtype=float).sum() + 4 * steps * entries) / each_degree
            if (found := fit(as_dear)).degree < as_dear:
                return found
        make_room(need)
        self._reorder(chosen.order)
        floor = factorisation.below_the_spectrum(self._matrix) if self._floor is None else self._floor
        self._inverse = factorisation.ShiftedInverse(self._matrix, floor - self._margin(count))
        if self._floor is None:
            self._inverse.approach(self._lanczos, self.values, self.rows, self._margin(count))
        self.held_bytes = factorisation.factorisation_bytes(chosen)
        return None

    def _margin(self, count: int) -> float:
        """Even on a path, the last mode lies about this far above the first. A nearer shift loses digits."""
        typical = float(np.median(abs(self._matrix).sum(axis=1)))
        return max(typical * (count / self.n) ** 2, _NEAREST_SHIFT * self.largest)

    def _reorder(self, order: Array) -> None:
        self._matrix, self.vertices = self._matrix[order][:, order], self.vertices[order]
        entries = self._matrix.tocoo()
        self._entries = Edges(self.n, entries.row, entries.col, entries.data)

    def _search(self, count: int, product: Product | None = None) -> None:
        """Find further pairs. If all converge, nothing is missing below the lowest of them."""
        matrix, known = self._matrix, self.rows
        count, self._crowd = max(count, self._crowd and self._crowd + _SPARE), 0
        product = (
            product or self._inverse or polynomial.fitted(matrix, self._lanczos, self._ends, count, known)
        )
        restarts = (20 if self._inverse else 100) * self._effort**2  # a shift is better moved than waited for
        rows = self._lanczos.largest(product, count, _TOLERANCE, known, self._effort, restarts)[1]
        values, is_exact = np.empty(len(rows)), np.empty(len(rows), bool)
        for at, row in enumerate(rows):
            values[at] = np.sum(row * (image := matrix @ row))
            is_exact[at] = np.sum((image - values[at] * row) ** 2) <= (_RESIDUAL * self.largest) ** 2
        if len(known) and len(rows):
            overlaps = imported("scipy.linalg.blas").dgemm(1, rows.T, known.T, trans_a=True)
            is_exact &= np.abs(overlaps).max(axis=1) <= _RESIDUAL
        merged = np.concatenate([self.values, values[is_exact]])
        order, listed = np.argsort(merged), [*known, *itertools.compress(rows, is_exact)]
        self.values, self.rows = merged[order], np.array([listed[at] for at in order]).reshape(-1, self.n)
        if len(rows) == count and is_exact[np.argmin(values)]:
            self.complete_below = max(self.complete_below, values.min())
        elif 2 * is_exact.sum() < count:
            self._recover(count, bool(is_exact.any()))

    def _recover(self, count: int, has_gained: bool) -> None:
        """Lanczos cannot tell apart eigenvalues that lie close together beside their distance from the shift.

        They may follow a few outliers, or crowd round 0 where weights are tiny. So move the shift up to them.
        A crowd that is still too close is one group, and the next search takes all of it.
        """
        self._effort += not has_gained
        margin, least = self._margin(count), _NEAREST_SHIFT * self.largest
        while self._inverse is not None and self._effort <= _MOST_EFFORT:
            distance = self._inverse.approach(self._lanczos, self.values, self.rows, margin)
            crowd = self._inverse.missing_within(2 * distance, self.values) if distance < np.inf else 0
            if 2 * crowd <= count or margin == least:
                self._crowd = crowd if has_room(lanczos_bytes(self.n, len(self.values) + crowd)) else 0
                break
            margin = max(margin / 250, least)
        if self._effort > _MOST_EFFORT or self._crowd > _DENSE_SHARE * self.n:
            if has_room(_DENSE_BYTES * self.n**2):
                return self._solve_densely(self._count)
            self._crowd = 0
        if self._effort > _MOST_EFFORT:
            raise InfeasibleError(
                f"the lowest modes of a graph of {self.n:,} vertices did not converge, as they lie too close "
                f"together beside its largest eigenvalue. Narrow the range of its weights, pass "
                f"{argument('gso', 'normalized')}, or admit a "
                f"{'dense solve' if self._inverse else 'factorisation'} with {argument('memory_limit')}"
            )
        return None

    def _found_up_to(self, top: float) -> int:
        return int(np.searchsorted(self.values, top, "right"))

    def count_up_to(self, top: float) -> Count:
        """Return how many eigenvalues there are up to `top`, or a little beyond."""
        found = self._found_up_to(top)
        if top < self.complete_below:
            return Count(found, True)
        if self._inverse is not None and (count := self._inertia(top, found)) is not None:
            return Count(count, True)
        if self._gained >= _MANY and abs(top - self._estimated[0]) > _CLOSE * self.largest:
            self._estimated = top, found + self._estimate_missing(top)
        is_estimated = abs(top - self._estimated[0]) <= _CLOSE * self.largest
        return Count(max(found, self._estimated[1] * is_estimated), False)

    def _inertia(self, top: float, found: int) -> int | None:
        """Count in the gap above `top`. None if rounding leaves the count in doubt."""
        beyond = self.values[found] if found < len(self.values) else top + 1e-5 * self.largest
        if not top < self._counted[0] < beyond:
            shift = top + _INTO_THE_GAP * (beyond - top)
            factors = factorisation.Factorisation(self._matrix, shift)
            self._counted = shift, factors.negative, factors.error
        shift, count, error = self._counted
        if not top < shift - error or count < found:
            return None
        if count == found:
            self.complete_below = shift - error
        return count

    def _estimate_missing(self, top: float) -> int:
        """This only foresees the memory, and proves nothing."""
        if self._inverse is not None:
            return 0
        product = polynomial.fitted(self._matrix, self._lanczos, self._ends, 1, self.rows)
        total = 0.0
        for _ in range(_PROBES):
            values, weights = self._lanczos.density(product, self.rows)
            for value, weight in zip(values, weights, strict=True):
                total += weight * (value > 1 and product.argument(value) <= top + _CLOSE * self.largest)
        return round(total / _PROBES)

    def bytes_for(self, count: int) -> int:
        """Return what LAPACK would take, if only it can find so many modes."""
        is_forced = self.n > _SMALL and len(self.values) < count and 2 * krylov_size(count + _SPARE) > self.n
        return _DENSE_BYTES * self.n**2 * is_forced

    def extend(self, top: float, most: int) -> None:
        """Take a step towards being complete up to `top`, with at most so many new pairs."""
        found, count = self._found_up_to(top), self.count_up_to(top)
        wanted = min(most, max(count.number - found, 0 if count.is_exact else 2 * self._gained))
        if self._is_dense or self._suits_lapack(max(found + wanted, count.number)):
            self._solve_densely(self._count, top)
            return
        kept = max(found, self._count) + 4 * _SPARE
        self.values, self.rows = self.values[:kept], self.rows[:kept]
        self._search(wanted + 1)
        self._gained = self._found_up_to(top) - found

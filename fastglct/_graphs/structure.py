"""The three kinds of adjacency matrix that we tell apart, and their shift operators."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._limits import require_memory, require_peak
from .._support import Array, imported

GSOS = ("laplacian", "adjacency", "normalized")
#: Weights that agree to this relative tolerance are equal: they differ by rounding alone.
_ROUNDING = 1e-12
#: From this share of all pairs on, a whole matrix takes less time and memory than sorting the entries.
_CROWDED = 0.125


@dataclass(frozen=True, eq=False)
class Edges:
    """Any graph: the non-zero entries of A, each once, sorted by row and then by column."""

    n: int
    rows: Array
    columns: Array
    weights: Array

    @classmethod
    def summed(cls, n: int, rows: Array, columns: Array, weights: Array) -> "Edges":
        """Sort entries, add up repeated ones and drop zeros."""
        if len(weights) > _CROWDED * n * n:
            keys = np.asarray(rows, np.int64) * n + columns
            return cls.of_matrix(np.bincount(keys, weights, minlength=n * n).reshape(n, n))
        require_peak(150 * len(weights), f"a graph of {len(weights)} edges")
        keys, slots = np.unique(np.asarray(rows, np.int64) * n + columns, return_inverse=True)
        totals = np.bincount(slots, weights, minlength=keys.size).astype(np.float64)
        live = totals != 0
        return cls(n, keys[live] // n, keys[live] % n, totals[live])

    @classmethod
    def of_matrix(cls, matrix: Array) -> "Edges":
        require_peak(90 * (count := int(np.count_nonzero(matrix))), f"a graph of {count} edges")
        rows, columns = np.nonzero(matrix)
        return cls(len(matrix), rows, columns, matrix[rows, columns])

    @classmethod
    def undirected(cls, n: int, ends: Array, other_ends: Array, weights: Array) -> "Edges":
        """Enter each edge in both directions, and each loop once."""
        back = ends != other_ends
        rows, columns = np.concatenate([ends, other_ends[back]]), np.concatenate([other_ends, ends[back]])
        return cls.summed(n, rows, columns, np.concatenate([weights, weights[back]]))

    def edges(self) -> "Edges":
        return self

    def plus_transpose(self, own: float, transposed: float) -> "Edges":
        if self.weights.size > _CROWDED * self.n**2:
            matrix = self.dense()
            return Edges.of_matrix(own * matrix + transposed * matrix.T)
        rows, columns = np.concatenate([self.rows, self.columns]), np.concatenate([self.columns, self.rows])
        return Edges.summed(
            self.n, rows, columns, np.concatenate([own * self.weights, transposed * self.weights])
        )

    @property
    def is_symmetric(self) -> bool:
        between = np.abs(self.weights[self.rows != self.columns])
        return bool(
            np.abs(self.plus_transpose(1, -1).weights).max(initial=0) <= _ROUNDING * between.max(initial=0)
        )

    def shift(self, gso: str) -> "Edges":
        """Return the entries of the shift operator Z. Degrees are out-degrees."""
        if gso == "adjacency":
            return self
        if gso == "laplacian":
            weights = -self.weights * (self.rows != self.columns)  # a loop cancels; let it do so exactly
            diagonal = -np.bincount(self.rows, weights, minlength=self.n)
        else:
            degrees = np.bincount(self.rows, self.weights, minlength=self.n)
            check_degrees(degrees)
            diagonal = (degrees > 0).astype(np.float64)
            scale = diagonal / np.sqrt(np.where(degrees > 0, degrees, 1))
            weights = -self.weights * scale[self.rows] * scale[self.columns]
        if not np.isfinite(diagonal).all():
            raise ValueError("graph has weights so large that a degree overflows; scale them down")
        vertices = np.arange(self.n)
        rows, columns = np.concatenate([self.rows, vertices]), np.concatenate([self.columns, vertices])
        return Edges.summed(self.n, rows, columns, np.concatenate([weights, diagonal]))

    def dense(self) -> Array:
        matrix = np.zeros((self.n, self.n))
        matrix[self.rows, self.columns] = self.weights
        return matrix

    def sparse(self) -> Any:
        entries = self.weights, (self.rows, self.columns)
        return imported("scipy.sparse").csr_array(entries, shape=(self.n, self.n))


@dataclass(frozen=True, eq=False)
class Circulant:
    """A[i, (i + offsets[k]) % n] = weights[k], with offsets ascending."""

    n: int
    offsets: Array
    weights: Array

    def edges(self) -> Edges:
        require_memory(80 * self.n * self.offsets.size, f"listing the edges of a graph of {self.n} vertices")
        rows = np.repeat(np.arange(self.n), self.offsets.size)
        return Edges.summed(
            self.n, rows, (rows + np.tile(self.offsets, self.n)) % self.n, np.tile(self.weights, self.n)
        )

    def eigenvalues(self, gso: str) -> Array:
        """Return the eigenvalues of Z in the DFT's order; real if the graph is undirected."""
        row = np.zeros(self.n)
        row[self.offsets] = self.weights
        symmetric = np.allclose(row[1:], row[:0:-1], rtol=_ROUNDING, atol=0)
        spectrum: Array = np.fft.ifft(row, norm="forward")
        spectrum = spectrum.real if symmetric else spectrum
        degree = spectrum[0].real
        if gso == "adjacency":
            return spectrum.copy()
        values = degree - spectrum
        if gso == "normalized":
            values = values / degree if degree > 0 else np.zeros(self.n)
        if symmetric and self.weights.min(initial=0) >= 0:
            values = np.maximum(values, 0.0)
            values[:: self.n // np.gcd.reduce(self.offsets, initial=self.n)] = 0  # one for each component
        return np.asarray(values)


@dataclass(frozen=True)
class PathGraph:
    """The path 0–1–…–(n−1), n ≥ 3, with one positive weight."""

    n: int
    weight: float

    def edges(self) -> Edges:
        ends = np.arange(self.n - 1)
        return Edges.undirected(self.n, ends, ends + 1, np.full(ends.size, self.weight))


Structure = Edges | Circulant | PathGraph


def check_degrees(degrees: Array) -> None:
    if (degrees < 0).any():
        vertex = int(np.argmin(degrees))
        raise ValueError(
            f"gso='normalized' needs degrees of 0 or more; vertex {vertex} has {degrees[vertex]:g}"
        )


def detect(edges: Edges) -> Structure:
    """Recognise a circulant matrix or a path, in the vertex order given."""
    n, weights = edges.n, edges.weights
    each, ragged = divmod(weights.size, n)
    if not ragged and np.array_equal(edges.rows, np.repeat(np.arange(n), each)):
        offsets = ((edges.columns - edges.rows) % n).reshape(n, each)
        order = np.argsort(offsets, axis=1)
        offsets, by_offset = (
            np.take_along_axis(table, order, 1) for table in (offsets, weights.reshape(n, each))
        )
        if (offsets == offsets[0]).all() and np.allclose(by_offset, by_offset[0], rtol=_ROUNDING, atol=0):
            return Circulant(n, offsets[0].copy(), by_offset[0].copy())
    is_chain = weights.size == 2 * (n - 1) and (abs(edges.rows - edges.columns) == 1).all()
    if is_chain and weights[0] > 0 and np.allclose(weights, weights[0], rtol=_ROUNDING, atol=0):
        return PathGraph(n, float(weights[0]))
    return edges

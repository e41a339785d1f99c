"""Large graphs: the lowest modes of a mesh, filters in them, saved factors and graph scaling."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.spatial import ConvexHull

import fastglct as fg

from .bench_fused import filters_by_hand
from .peers import installed
from .timing import check_agreement, once, ratio, settled
from .workloads import SMOKE


def sphere(n: int) -> Any:
    """Return the adjacency matrix of the convex hull of random directions."""
    directions = np.random.default_rng(n).standard_normal((n, 3))
    triangles = ConvexHull(directions / np.linalg.norm(directions, axis=1, keepdims=True)).simplices
    sides = np.concatenate([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])
    once_each = scipy.sparse.coo_array((np.ones(len(sides)), sides.T), (n, n))
    return scipy.sparse.csr_array(once_each + once_each.T > 0, dtype=float)


def _sizes(*sizes: str) -> tuple[list[str], list[list[str]]]:
    return ["size"], [["600:5:8"] if SMOKE else list(sizes)]


def _numbers(size: str) -> list[int]:
    return [int(part) for part in size.split(":")]


class LowestModes:
    """`eigsh` with a shift over `Factor`, its proof included, for vertices:modes."""

    timeout, unit = 600, "ratio"
    param_names, params = _sizes("16000:100", "32492:200", "100000:60")

    def track_speedup(self, size: str) -> float:
        n, modes, *_ = _numbers(size)
        laplacian = scipy.sparse.csgraph.laplacian(adjacency := sphere(n)).tocsc()

        def theirs() -> Any:
            return np.sort(scipy.sparse.linalg.eigsh(laplacian, modes, sigma=-1e-3)[0])

        def ours() -> Any:
            return fg.Factor(adjacency, modes=modes).eigenvalues

        check_agreement(theirs(), ours(), size)
        return ratio(theirs, ours, once, 3)


class LowPass:
    """BLAS and ducc over `filter`, on one real recording, for vertices:modes:times."""

    timeout, unit = 300, "ratio"
    param_names, params = _sizes("6000:40:500", "10242:100:300", "20000:200:200")

    def setup(self, size: str) -> None:
        installed("ducc0")  # asv skips only from here

    def track_speedup(self, size: str) -> float:
        n, modes, times = _numbers(size)
        F = fg.GFT([fg.ring(times), mesh := fg.Factor(sphere(n), modes=modes)])
        x, mask = np.random.default_rng(0).standard_normal((1, times, n)), np.exp(-F.eigenvalues)
        theirs, ours = filters_by_hand(x, mesh.gft_matrix(), mask), lambda: F.filter(x, mask, real=True)
        check_agreement(theirs(), ours(), size)
        return ratio(theirs, settled(ours))


class SavedFactor:
    """Solving over loading, for vertices:modes. With 0 modes, the whole basis and its angles."""

    timeout, unit = 300, "ratio"
    param_names, params = _sizes("3000:0", "32492:200")

    def track_speedup(self, size: str) -> float:
        n, modes, *_ = _numbers(size)
        adjacency, solved = sphere(n), []

        def solve() -> Any:
            solved[:] = [fg.Factor(adjacency, modes=modes or None)]
            return modes or solved[0].angles

        with tempfile.TemporaryDirectory() as folder:
            solve()
            solved[0].save(path := Path(folder, "mesh.npz"))
            return ratio(solve, lambda: fg.load_factor(path), once, 3)


class GraphScale:
    """`L @ x` with a ready CSR Laplacian over `graph_scale` on the adjacency matrix, for vertices:signals."""

    timeout, unit = 300, "ratio"
    param_names, params = _sizes("3000:1", "32492:1", "32492:100", "200000:1")

    def track_speedup(self, size: str) -> float:
        n, signals, *_ = _numbers(size)
        laplacian = scipy.sparse.csr_array(scipy.sparse.csgraph.laplacian(adjacency := sphere(n)))
        x = np.random.default_rng(0).standard_normal((n, signals)).squeeze()
        theirs, ours = lambda: laplacian @ x, lambda: fg.graph_scale(x, adjacency, 1, axes=0)
        check_agreement(theirs(), ours(), size)
        return ratio(theirs, ours)

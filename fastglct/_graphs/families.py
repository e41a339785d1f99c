"""Named graphs: those with an FFT route, and the others that the paper uses."""

import math
from typing import Any

import numpy as np

from .._limits import require_memory
from .._support import check_integer
from .factor import Factor, require_whole_basis
from .structure import Circulant, Edges, PathGraph

_BYTES_A_VERTEX = 200  # the chirps, twiddles and FFT buffers of one transform


def _size(n: int, dense: bool = False) -> int:
    n = check_integer("n", n, minimum=1)
    if dense:
        require_whole_basis(n)
    require_memory(_BYTES_A_VERTEX * n, f"a factor of {n} vertices")
    return n


def ring(n: int, **options: Any) -> Factor:
    r"""Return the cycle in which :math:`i` is joined to :math:`i \pm 1 \bmod n`. Its GFT is the DFT.

    Parameters
    ----------
    n : int
        Vertices. ``ring(1)`` is a lone vertex and ``ring(2)`` one edge.
    **options
        Such as `gso`, `chirp` and `centered`, as for `Factor`.

    Examples
    --------
    >>> fg.ring(4).eigenvalues
    array([0., 2., 4., 2.])
    """
    n = _size(n)
    offsets = np.array(sorted({1 % n, n - 1} - {0}), np.int64)
    return Factor(Circulant(n, offsets, np.ones(offsets.size)), **options)


def path(n: int, **options: Any) -> Factor:
    r"""Return the path in which :math:`i` is joined to :math:`i + 1`.

    Its GFT is the DCT-II, or the DST-I with ``gso="adjacency"``. With one or two vertices a path is
    also a ring, and takes the DFT.

    Parameters
    ----------
    n : int
        Vertices.
    **options
        Such as `gso`, `chirp` and `modes`, as for `Factor`.

    Examples
    --------
    >>> fg.path(3).eigenvalues.round(12)
    array([0., 1., 3.])
    """
    n = _size(n)
    return ring(n, **options) if n < 3 else Factor(PathGraph(n, 1.0), **options)


def complete(n: int, **options: Any) -> Factor:
    r"""Return the complete graph, :math:`A = \mathbf{1}\mathbf{1}^T - I`. Its GFT is the DFT.

    Parameters
    ----------
    n : int
        Vertices.
    **options
        Such as `gso`, `chirp` and `modes`, as for `Factor`.

    Examples
    --------
    >>> fg.complete(4).eigenvalues
    array([0., 4., 4., 4.])
    """
    n = _size(n)
    return Factor(Circulant(n, np.arange(1, n), np.ones(n - 1)), **options)


def comet(n: int, degree: int | None = None, **options: Any) -> Factor:
    r"""Return a star with a tail: 0 is joined to :math:`1, \dots, k`, and a path runs on from k.

    Parameters
    ----------
    n : int
        Vertices.
    degree : int, optional
        The degree k of vertex 0. By default ``n // 2``.
    **options
        Such as `gso`, `chirp` and `modes`, as for `Factor`.

    Examples
    --------
    >>> fg.comet(6, degree=3).eigenvalues.round(3)[1:]
    array([0.325, 1.   , 1.461, 3.   , 4.214])
    """
    n = _size(n, dense=options.get("modes") is None)
    degree = n // 2 if degree is None else check_integer("degree", degree, minimum=1)
    if degree >= n:
        raise ValueError(f"degree must be less than n = {n}; got {degree}")
    children = np.arange(1, n)
    return Factor(
        Edges.undirected(n, np.where(children <= degree, 0, children - 1), children, np.ones(n - 1)),
        **options,
    )


def low_stretch_tree(n: int, **options: Any) -> Factor:
    r"""Return a low-stretch spanning tree of the :math:`2^k \times 2^k` grid, numbered by rows.

    The tree of a square is the trees of its four quarters, joined by the upper, left and right
    edges of the cell at its centre.

    Parameters
    ----------
    n : int
        Vertices: a power of 4.
    **options
        Such as `gso`, `chirp` and `modes`, as for `Factor`.

    Examples
    --------
    >>> round(fg.low_stretch_tree(16).eigenvalues.sum() / 2)  # its edges
    15
    """
    n = _size(n, dense=options.get("modes") is None)
    side = math.isqrt(n)
    if side * side != n or side & (side - 1):
        raise ValueError(f"n must be a power of 4 for a low-stretch tree; got {n}")
    grid = np.arange(n).reshape(side, side)
    halves = [1 << level for level in range(side.bit_length() - 1)]
    corners = np.array(
        [v for half in halves for v in grid[half - 1 :: 2 * half, half - 1 :: 2 * half].flat], np.int64
    )
    ends = np.concatenate([corners, corners, corners + 1])
    other_ends = np.concatenate([corners + 1, corners + side, corners + side + 1])
    return Factor(Edges.undirected(n, ends, other_ends, np.ones(n - 1)), **options)


FAMILIES = {
    "ring": ring,
    "path": path,
    "complete": complete,
    "comet": comet,
    "low-stretch-tree": low_stretch_tree,
}

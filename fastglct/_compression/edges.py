"""An undirected graph's edges in few bytes: each once, by the gap from the last, with a short weight."""

import numpy as np

from .._graphs.structure import Edges
from .._support import Array
from . import entropy

_MOST_DECIMALS = 15


def pack_edges(edges: Edges) -> tuple[dict[str, int | None], Array] | None:
    """Return a description and the bytes; None if the matrix is not exactly symmetric."""
    if edges.plus_transpose(1, -1).weights.size:
        return None
    upper = edges.rows <= edges.columns
    rows, columns, weights = edges.rows[upper].astype(np.int64), edges.columns[upper], edges.weights[upper]
    gaps = np.diff(rows * edges.n + columns - rows * (rows + 1) // 2, prepend=-1)  # in the upper triangle
    decimals = next((digits for digits in range(_MOST_DECIMALS + 1) if _has_decimals(weights, digits)), None)
    numbers = weights.astype("<f8") if decimals is None else np.rint(weights * 10**decimals).astype("<i8")
    data = entropy.deflated(entropy.planes(gaps.astype("<i8")) + entropy.planes(numbers))
    return {"count": len(gaps), "decimals": decimals}, np.frombuffer(data, np.uint8)


def _has_decimals(weights: Array, digits: int) -> bool:
    """Whether the weights are exactly what text with this many decimals reads as."""
    return bool(
        np.abs(weights).max(initial=0) < 2**53 / 10**digits
        and np.array_equal(np.rint(weights * 10**digits) / 10**digits, weights)
    )


def unpack_edges(n: int, count: int, decimals: int | None, data: Array) -> Edges:
    plain = entropy.inflated(data.tobytes(), 16 * count)
    gaps, numbers = (
        entropy.from_planes(plain[: 8 * count], "<i8"),
        entropy.from_planes(plain[8 * count :], "<f8" if decimals is None else "<i8"),
    )
    places, vertices = np.cumsum(gaps) - 1, np.arange(n, dtype=np.int64)
    starts = vertices * n - vertices * (vertices - 1) // 2
    if (
        decimals not in (None, *range(_MOST_DECIMALS + 1))
        or not (np.isfinite(numbers) & (gaps > 0) & (places >= 0) & (places <= starts[-1])).all()
    ):
        raise ValueError("its graph is damaged")
    rows = np.searchsorted(starts, places, side="right") - 1
    return Edges.undirected(n, rows, places - starts[rows] + rows, numbers / 10 ** (decimals or 0))

"""Turns what users call a graph into a list of edges."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._support import Array, numeric_array
from .structure import Edges

Nodes = tuple[Hashable, ...]


def read_edges(
    graph: Any, nodelist: Iterable[Hashable] | None = None, weight: str | None = "weight"
) -> tuple[Edges, Nodes | None]:
    """Return the adjacency matrix in float64, and the vertex labels if the graph has any."""
    networkx = sys.modules.get("networkx")  # if it is not loaded, this is no NetworkX graph
    if networkx is not None and isinstance(graph, networkx.Graph):
        return _from_networkx(graph, nodelist, weight)
    if nodelist is not None:
        raise TypeError(
            f"nodelist orders the vertices of a NetworkX graph; got it with a {type(graph).__name__}"
        )
    if hasattr(graph, "compute_fourier_basis"):  # PyGSP
        graph = graph.W
    if hasattr(graph, "tocoo"):
        n, entries = _side(graph.shape), graph.tocoo()
        return Edges.summed(
            n, entries.row, entries.col, _weights(entries.data, entries.row, entries.col)
        ), None
    if not isinstance(graph, list | tuple) and not hasattr(graph, "__array__"):
        raise TypeError(
            "graph must be a Factor, a NetworkX or PyGSP graph, or a NumPy or SciPy adjacency matrix; "
            f"got {type(graph).__name__}"
        )
    matrix = numeric_array("graph", graph)
    n = _side(matrix.shape)
    rows, columns = np.nonzero(matrix)
    return Edges(n, rows, columns, _weights(matrix[rows, columns], rows, columns)), None


def _side(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"graph must be a square adjacency matrix; got shape {shape}")
    if shape[0] == 0:
        raise ValueError("graph is empty; expected at least one vertex")
    return int(shape[0])


def _weights(values: Any, sources: Any, targets: Any) -> Array:
    weights = numeric_array("graph's weights", values)
    if weights.dtype.kind == "c":
        raise TypeError(f"graph has complex weights ({weights.dtype}); expected real numbers")
    if weights.ndim != 1:
        raise TypeError(f"graph must have one number as each edge's weight; got shape {weights.shape[1:]}")
    weights = weights.astype(np.float64)
    finite = np.isfinite(weights)
    if not finite.all():
        bad = int(np.argmin(finite))
        raise ValueError(
            f"graph must have finite weights; edge ({sources[bad]}, {targets[bad]}) has {weights[bad]}"
        )
    return weights


def _from_networkx(
    graph: Any, nodelist: Iterable[Hashable] | None, weight: str | None
) -> tuple[Edges, Nodes]:
    nodes = tuple(graph if nodelist is None else nodelist)
    position = {node: place for place, node in enumerate(nodes)}
    if len(position) < len(nodes):
        raise ValueError(
            f"nodelist must name each vertex once; it repeats {Counter(nodes).most_common(1)[0][0]!r}"
        )
    if unknown := [node for node in nodes if node not in graph]:
        raise ValueError(f"nodelist names {unknown[0]!r}, which is not a vertex of the graph")
    n = _side((len(nodes), len(nodes)))
    listed = [
        edge for edge in graph.edges(data=weight, default=1) if edge[0] in position and edge[1] in position
    ]
    sources, targets, values = zip(*listed, strict=True) if listed else ((), (), ())
    rows, columns = (np.array([position[node] for node in ends], np.int64) for ends in (sources, targets))
    build = Edges.summed if graph.is_directed() else Edges.undirected
    return build(n, rows, columns, _weights(values, sources, targets)), nodes

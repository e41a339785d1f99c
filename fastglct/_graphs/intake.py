"""Turns what users call a graph into a list of edges."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._labels.arrays import unwrap
from .._labels.pairing import Names, Shuffled, are_names, pair, same_set, warn_if_shuffled
from .._labels.signal import Signal
from .._support import Array, argument, check_option, finite_reals, numeric_array, warn
from .structure import GSOS, Edges

Nodes = tuple[Hashable, ...]


class Default(str):
    """A default that can be told from the same word passed on purpose."""


DEFAULT_GSO: str = Default("laplacian")
DEFAULT_GROUPING: str = Default("local")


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
    if not isinstance(graph, list | tuple | Signal) and not hasattr(graph, "__array__"):
        raise TypeError(
            "graph must be a Factor, a NetworkX or PyGSP graph, or a NumPy or SciPy adjacency matrix; "
            f"got {type(graph).__name__}"
        )
    given = unwrap(graph)
    matrix = numeric_array("graph", given.data)
    n = _side(matrix.shape)
    down, across = given.labels_for(0), given.labels_for(1)
    matrix, nodes = (matrix, None) if down is None and across is None else by_labels(matrix, down, across)
    given_edges = Edges.of_matrix(matrix)
    rows, columns = given_edges.rows, given_edges.columns
    return Edges(n, rows, columns, _weights(given_edges.weights, rows, columns)), nodes


def by_labels(matrix: Array, down: Names | None, across: Names | None) -> tuple[Array, Nodes]:
    """Put the columns of an adjacency matrix in the order of its rows, and return the vertices too."""
    down, across = (range(len(matrix)) if labels is None else labels for labels in (down, across))
    for labels in down, across:
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"the matrix has the label {Counter(labels).most_common(1)[0][0]!r} more than once"
            )
    if same_set(across, down) is None and not (are_names(down) and are_names(across)):
        return matrix, tuple(down if are_names(down) else across)  # one side is only numbered
    order = pair(across, down, ("the matrix's header", "its row labels"))
    return matrix if order is None else matrix[:, order], tuple(down)


def names_among(nodes: Nodes | None) -> Nodes | None:
    """Return the vertices if they are names, and not mere positions."""
    return nodes if nodes is not None and are_names(nodes) else None


def read_gso(gso: str, graph: Any) -> str:
    """Check the shift operator's name, and point out a default that the graph itself contradicts."""
    if gso is DEFAULT_GSO and getattr(graph, "lap_type", None) == "normalized":
        warn(
            "this PyGSP graph has lap_type='normalized', but the plain Laplacian is used; build "
            "Factor(graph, gso='normalized') to match it, or pass gso='laplacian' to confirm"
        )
    return str(check_option("gso", gso, GSOS))


def read_mass(mass: Any, n: int, nodes: Nodes | None) -> Array | None:
    """Return the diagonal of M. One with labels is paired with the vertices by them."""
    if mass is None:
        return None
    given = unwrap(mass)
    if (shape := np.shape(given.data)) != (n,):
        raise ValueError(
            f"mass must hold one number for each of the {n} vertices; got shape {shape}"
            + ". For a diagonal matrix M, pass M.diagonal()" * (shape == (n, n))
        )
    values, names = finite_reals("mass", given.data), names_among(nodes)
    if values.min() <= 0:
        raise ValueError(f"mass must be positive; mass[{values.argmin()}] is {values.min():g}")
    labels = None if names is None else given.labels_for(0, names)
    if labels is None:
        warn_if_shuffled(names)
    order = None if names is None or labels is None else pair(labels, names, ("mass", "its graph"))
    return values.copy() if order is None else values[order]


def warn_if_laplacian(edges: Edges, gso: str) -> None:
    """With gso="adjacency", a Laplacian is its own shift operator, as its owner may intend."""
    if gso == "adjacency" or edges.weights.min(initial=0) >= 0:
        return
    is_loop = edges.rows == edges.columns
    if is_loop.any() and ((edges.weights > 0) == is_loop).all():
        warn(
            "the graph looks like a Laplacian, with a positive diagonal and negative entries off it, but is "
            "taken as an adjacency matrix. Pass the adjacency matrix, or "
            f"{argument('gso', 'adjacency')} to use this matrix as the shift operator"
        )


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
    counted = tuple(range(n) if 0 in position else range(1, n + 1))
    is_shuffled = nodelist is None and nodes != counted and position.keys() == set(counted)
    names = Shuffled(nodes) if is_shuffled else nodes
    return build(n, rows, columns, _weights(values, sources, targets)), names

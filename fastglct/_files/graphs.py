"""Reading graphs."""

import io
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._graphs.intake import read_edges
from .._limits import require_memory
from .._storage.atomic import PathLike
from .._storage.numpy_files import reading
from .._support import check_option
from . import layout
from .containers import ARRAY_SUFFIXES, read_container
from .dialect import TEXT_SUFFIXES, TableOptions, marked_text, read_rows
from .edge_lists import Edge, is_edge_list, parse_edges
from .tables import Table, parse_table
from .vertices import Vertices, arrange

_EDGE_SUFFIXES = (".edges", ".edgelist", ".el")
_SUFFIXES = (*TEXT_SUFFIXES, *_EDGE_SUFFIXES, ".mtx", ".graphml", *ARRAY_SUFFIXES)


@dataclass(frozen=True)
class _Listed:
    """A graph as its file gives it."""

    vertices: Sequence[str]
    edges: Sequence[Edge]
    directed: bool


def read_graph(
    path: PathLike,
    vertices: Sequence[str] | int | None = None,
    *,
    array: str | None = None,
    format: str | None = None,
    weight: str | None = None,
    directed: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
) -> Any:
    """Read an edge list, an adjacency table, Matrix Market, GraphML, `.npy`, `.npz` or `.mat`.

    Parameters
    ----------
    path : path-like
        Its ending gives the format.
    vertices : sequence of str, or int, optional
        The signal's labels on this graph's axis, whose order then wins; or the axis's length.
        Without labels, integer vertices go in numeric order and others as they first appear.
    array : str, optional
        Which array to take from a file with several.
    format : {"edges", "adjacency"}, optional
        What a text table is, where it does not show.
    weight : str, optional
        The column or GraphML attribute that holds the weights.
    directed : bool
        Whether each line of an edge list is one direction. Otherwise an edge that is listed in both
        directions counts once. Other formats say this themselves.
    encoding, delimiter, decimal, header, skip_rows
        As for `read_signal`.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        With its vertices in order, ready for `Factor`. They are strings where the file names them,
        and 0 to n − 1 for a bare matrix.

    Examples
    --------
    >>> _ = open("edges.csv", "w").write("from,to,weight\\nb,c,2\\na,b,1\\nb,a,1\\n")
    >>> graph = fg.read_graph("edges.csv", vertices=["a", "b", "c"])
    >>> list(graph.edges(data="weight"))
    [('a', 'b', 1.0), ('b', 'c', 2.0)]
    """
    file = Path(path)
    suffix = file.suffix.lower()
    if suffix not in _SUFFIXES:
        raise ValueError(f"{file} has no known ending for a graph; expected one of {', '.join(_SUFFIXES)}")
    if format is not None:
        check_option("format", format, ("edges", "adjacency"))
    wanted: Vertices = None
    if vertices is not None:
        wanted = int(vertices) if isinstance(vertices, numbers.Integral | int) else list(map(str, vertices))
    options = TableOptions(encoding, delimiter, decimal, header, None, skip_rows)
    source = read_container(file, array, f"--graph {file.name}:NAME")[0] if suffix in ARRAY_SUFFIXES else None
    with reading(file, "a graph"):
        if suffix == ".mtx":
            source = _read_matrix_market(file)
        elif suffix == ".graphml":
            source = _read_graphml(file, weight)
        elif source is None:
            kind = format or ("edges" if suffix in _EDGE_SUFFIXES else None)
            source = _read_text(file, options, kind, weight, directed, wanted)
        return _from_listed(source, wanted) if isinstance(source, _Listed) else _from_matrix(source)


def _read_matrix_market(path: Path) -> Any:
    from scipy.io import mminfo, mmread

    text = marked_text(path)

    def source() -> Path | io.BytesIO:
        return path if text is None else io.BytesIO(text.encode())

    rows, columns, entries, storage, field, symmetry = mminfo(source())
    require_memory(
        200 * (max(rows, columns) + entries), f"its {rows} x {columns} matrix of {entries} entries"
    )
    if storage == "array" and symmetry != "general":  # here SciPy would fill a short file with zeros
        lines = (text or path.read_text(encoding="latin-1")).splitlines()
        present = sum(len(line.split()) for line in lines if not line.startswith("%")) - 2
        needed = (
            rows
            * (rows + (-1 if symmetry == "skew-symmetric" else 1))
            // 2
            * (2 if field == "complex" else 1)
        )
        if present < needed:
            raise ValueError(f"it has {present} of its {needed} numbers; it is truncated")
    return mmread(source())


def _read_graphml(path: Path, weight: str | None) -> _Listed:
    import networkx as nx

    text = marked_text(path)
    graph = nx.read_graphml(path) if text is None else nx.parse_graphml(text)
    defaults = graph.graph.get("edge_default", {})
    names = {name for *_, data in graph.edges(data=True) for name in data} | set(defaults)
    key = next((name for name in sorted(names) if name.casefold() == (weight or "weight").casefold()), None)
    if weight is not None and key is None:
        raise ValueError(f"its edges have no attribute {weight!r}; they have {sorted(names)}")
    edges = [(u, v, float(data.get(key, defaults.get(key, 1)))) for u, v, data in graph.edges(data=True)]
    return _Listed(list(graph), edges, graph.is_directed())


def _read_text(
    path: Path, options: TableOptions, kind: str | None, weight: str | None, directed: bool, wanted: Vertices
) -> Any:
    rows, delimiter = read_rows(path, options)
    rows = layout.without_titles(rows)
    count = wanted if wanted is None or isinstance(wanted, int) else len(wanted)
    if kind == "edges" or (kind is None and is_edge_list(rows, count)):
        edges = parse_edges(rows, delimiter, options, weight, wanted)
        return _Listed(list(dict.fromkeys(end for edge in edges for end in edge[:2])), edges, directed)
    if options.header is None and len(rows) == len(rows[0].cells) + 1:
        options = replace(options, header=True, row_labels=False)
    size = count or min(len(rows), len(rows[0].cells))
    return _from_table(parse_table(rows, delimiter, options, size, size))


def _from_table(table: Table) -> Any:
    matrix = table.values
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"its numbers form a {matrix.shape[0]} x {matrix.shape[1]} table; "
            "expected a square adjacency matrix, "
            "or an edge list (pass --graph-format edges)"
        )
    if len(gaps := np.argwhere(np.isnan(matrix))):
        raise ValueError(f"the cell in {table.locate(*gaps[0])} is empty; write 0 where there is no edge")
    labels = table.column_labels or table.row_labels
    if labels is None:
        return matrix
    for names in filter(None, (table.column_labels, table.row_labels)):
        if len(set(names)) < len(names):
            raise ValueError(
                f"it has the label {next(name for name in names if names.count(name) > 1)!r} more than once"
            )
    if table.row_labels and table.row_labels != labels:
        folded = [label.casefold() for label in table.row_labels]
        if strays := [label for label in labels if folded.count(label.casefold()) != 1]:
            raise ValueError(f"its column {strays[0]!r} has no row of that name")
        matrix = matrix[[folded.index(label.casefold()) for label in labels]]
    entries = read_edges(matrix)[0]
    edges = [
        (labels[i], labels[j], float(w))
        for i, j, w in zip(entries.rows, entries.columns, entries.weights, strict=True)
    ]
    return _Listed(labels, edges, not np.array_equal(matrix, matrix.T))


def _from_matrix(matrix: Any) -> Any:
    import networkx as nx

    if not hasattr(matrix, "tocoo"):
        require_memory(40 * np.size(matrix), "its adjacency matrix")
    entries = read_edges(matrix)[0]
    graph = nx.empty_graph(entries.n, nx.DiGraph if entries.plus_transpose(1, -1).weights.size else nx.Graph)
    graph.add_weighted_edges_from(
        zip(entries.rows.tolist(), entries.columns.tolist(), entries.weights.tolist(), strict=True)
    )
    return graph


def _from_listed(listed: _Listed, wanted: Vertices) -> Any:
    import networkx as nx

    if not listed.vertices:
        raise ValueError("it has no vertices")
    labels, places = arrange(listed.vertices, wanted)
    graph = nx.empty_graph(labels, nx.DiGraph if listed.directed else nx.Graph)
    for source, target, value in listed.edges:
        if not math.isfinite(value):
            raise ValueError(f"the edge {source} - {target} has the weight {value}; expected a finite number")
        u, v = labels[places[source]], labels[places[target]]
        if graph.has_edge(u, v) and not math.isclose(earlier := graph[u][v]["weight"], value, rel_tol=1e-12):
            remedy = (
                "keep one" if listed.directed else "keep one, or pass --directed if they are two directions"
            )
            raise ValueError(
                f"the edge {source} - {target} is listed with the weights {earlier:g} and {value:g}; {remedy}"
            )
        graph.add_edge(u, v, weight=value)
    return graph

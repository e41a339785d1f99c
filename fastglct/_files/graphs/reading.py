"""Reading graphs."""

import functools
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._graphs.geography import latitude_and_longitude
from ..._graphs.intake import by_labels, read_edges
from ..._labels.pairing import are_names, as_text, pair
from ..._limits import require_memory
from ..._storage.atomic import PathLike
from ..._storage.numpy_files import reading
from ..advice import FaultError, Remedy, advised
from ..arrays.containers import ARRAY_SUFFIXES, read_container
from ..checks import check_table
from ..formats import EDGE_SUFFIXES, TABLE_SUFFIXES, format_of, sheet_opener
from ..tables.dialect import Expected, Options
from ..tables.layout import Table
from ..tables.margins import Frame
from ..tables.reading import parse_table
from ..tables.sheet import Sheet
from ..text import ending
from .checks import check_graph, check_plane
from .coordinates import as_coordinates, from_points, read_coordinates
from .edge_lists import is_edge_list, parse_edges, with_attributes_as_columns
from .exchange import read_graphml, read_matrix_market
from .vertices import Listed, Vertices, to_graph

_SUFFIXES = (*TABLE_SUFFIXES, *EDGE_SUFFIXES, ".mtx", ".graphml", *ARRAY_SUFFIXES)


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
    skip_rows: int | None = None,
    unweighted: bool = False,
    knn: int | None = None,
    distances: bool = False,
    skip_footer: int | None = None,
    comments: bool | None = None,
) -> Any:
    r"""Read an edge list, an adjacency matrix, GraphML, or coordinates.

    Parameters
    ----------
    path : path-like
        Its ending gives the format.
    vertices : sequence of str, or int, optional
        The signal's labels on this graph's axis, whose order then wins; or the axis's length.
        Without labels, integer vertices go in numeric order and others as they first appear.
    array : str, optional
        Which array or sheet to take from a file with several; ``"G.W"`` for a struct's field.
    format : str, optional
        What a table is, where it does not show: "edges" or "adjacency". Or an ending, such as "mtx",
        to use in place of the file's own.
    weight : str, optional
        The column or GraphML attribute that holds the weights.
    directed : bool
        Whether each line of an edge list is one direction. Otherwise an edge that is listed in both
        directions counts once. Other formats say this themselves.
    encoding, delimiter, decimal, header, skip_rows, skip_footer, comments
        As for `read_signal`.
    unweighted : bool
        Whether to give every edge the weight 1.
    knn : int, optional
        Read the file as coordinates, and join each point to this many others, as `knn` does. Columns
        named like latitude and longitude choose the great-circle distance.
    distances : bool
        Whether the file's numbers are distances d. The weights are then :math:`e^{-d^2/\sigma^2}`, where
        :math:`\sigma` is the mean of the distances listed. A zero in a matrix is still no edge.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        With its vertices in order, ready for `Factor`. They are strings where the file names them,
        and 0 to n − 1 for a bare matrix.

    Examples
    --------
    >>> _ = open("edges.csv", "w").write("from,to,weight\nb,c,2\na,b,1\nb,a,1\n")
    >>> graph = fg.read_graph("edges.csv", vertices=["a", "b", "c"])
    >>> list(graph.edges(data="weight"))
    [('a', 'b', 1.0), ('b', 'c', 2.0)]
    """
    file = GraphFile(Path(path), Options.among(locals(), is_signal=False))
    if isinstance(vertices, numbers.Integral | int):
        wanted: Vertices = int(vertices)
    else:
        wanted = None if vertices is None else list(map(as_text, vertices))
    return file.arranged(file.read(wanted), wanted)[0]


@dataclass
class GraphFile:
    """A graph's file, and how to read it."""

    path: Path
    options: Options
    #: Whether it holds coordinates, even if `knn` is left to its default.
    has_points: bool = False

    def __post_init__(self) -> None:
        self._open_sheet = sheet_opener(self.path)

    def read(self, wanted: Vertices) -> Listed:
        """List the vertices and edges. What is `wanted` only settles what the file leaves open."""
        read = functools.partial(self._checked, wanted)
        return advised(lambda: read(self.options), lambda keywords: read(self.options.trying(keywords)))

    def arranged(self, listed: Listed, wanted: Vertices) -> tuple[Any, str]:
        with reading(self.path, "a graph"):
            return to_graph(listed, wanted, self.options.unweighted)

    def _checked(self, wanted: Vertices, options: Options) -> Listed:
        kind = options.format if options.format in ("edges", "adjacency") else None
        known = (*_SUFFIXES, ".adjacency") if options.format else _SUFFIXES
        is_text = kind is not None and ending(self.path) not in _SUFFIXES and not self.path.is_dir()
        suffix = ".txt" if is_text else format_of(self.path, None if kind else options.format, known, "edges")
        has_points, matrix = self.has_points or options.knn is not None, None
        if suffix in ARRAY_SUFFIXES:
            matrix = read_container(self.path, suffix, options.array, not has_points)[0]
        with reading(self.path, "coordinates" if has_points else "a graph"):
            matrix = read_matrix_market(self.path) if suffix == ".mtx" else matrix
            if has_points:
                if matrix is None:
                    return read_coordinates(self._open_sheet(suffix, options))
                listed = from_points(matrix, options)
                check_plane(matrix, None)
                return listed
            if suffix == ".graphml":
                listed = read_graphml(self.path, options.weight, options.unweighted)
            elif matrix is not None:
                listed = _from_matrix(matrix)
            else:
                kind = kind or ("edges" if suffix in EDGE_SUFFIXES else None)
                listed = _from_sheet(self._open_sheet(suffix, options), kind, wanted)
            check_graph(listed, options)
            return listed.from_distances() if options.distances else listed


def _from_sheet(sheet: Sheet, kind: str | None, wanted: Vertices) -> Listed:
    options, is_weighted = sheet.options, not sheet.options.unweighted
    if any(re.search(r"\{('.*)?\}$", " ".join(row.cells).rstrip()) for row in sheet.rows[-3:]):
        sheet, kind = with_attributes_as_columns(sheet), "edges"
        is_weighted &= options.weight is not None or options.distances or "weight" in sheet.rows[0].cells
    count = len(wanted) if isinstance(wanted, Sequence) else wanted
    rows = (frame := Frame(sheet, Expected())).rows
    if kind == "edges" or (kind is None and is_edge_list(rows, count, options.header)):
        return parse_edges(Frame(sheet.whole(), Expected()), is_weighted, wanted)
    width, height = len(rows[0].cells), frame.height
    if kind is None and latitude_and_longitude(rows[0].cells):
        raise as_coordinates()
    if options.header is None and height == width + 1:
        options = replace(options, header=True, row_labels=False)
    expected = Expected(size := count or min(height, width), size)
    check_table(table := parse_table(sheet, options, expected), options, expected)
    return _from_table(table)


def _from_matrix(matrix: Any, **fields: Any) -> Listed:
    size = 200 * matrix.nnz if hasattr(matrix, "tocoo") else 40 * np.size(matrix)
    require_memory(size, "its adjacency matrix")
    return Listed.of_matrix(read_edges(matrix)[0], **fields)


def _from_table(table: Table) -> Listed:
    matrix, down, across = table.values, table.row_labels, table.column_labels
    if matrix.shape[0] != matrix.shape[1]:
        fault = "its numbers form a {} x {} table; expected a square adjacency matrix".format(*matrix.shape)
        edges, points = Remedy("for an edge list", format="edges"), Remedy("for coordinates", knn=5)
        raise FaultError(fault, edges, points)
    if len(gaps := np.argwhere(np.isnan(matrix))):
        raise ValueError(f"the cell in {table.locate(*gaps[0])} is empty; write 0 where there is no edge")
    if down and across and are_names(down) and are_names(across):
        pair(across, down, ("its header", "its row labels"), strict=True)
    names, facts = across or down, {key: table.facts[key] for key in table.facts.keys() - {"delimiter"}}
    if names:  # in the header's order, as stored spectra have it
        flipped, labels = by_labels(matrix.T, names, down or names)
        matrix, names = flipped.T, tuple(map(str, labels))
    if names and all(name in (f"V{at}", f"X{at}") for at, name in enumerate(names, 1)):  # R's stand-ins
        return _from_matrix(matrix, aliases=[names], facts=facts)
    return _from_matrix(matrix, labels=names, facts=facts)

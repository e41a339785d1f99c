"""Edge lists as text, and how they differ from adjacency tables."""

import ast
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._graphs.geography import columns_with
from ..._labels.pairing import are_names, to_integer
from ..._support import argument
from ..advice import DoubtError, FaultError, Remedy, either, remark
from ..tables.account import account_for_lines, marked_line
from ..tables.cells import NumberReader, is_number, is_numeric, is_text, unprotected
from ..tables.column_names import column_title, find_columns, is_unnamed
from ..tables.dialect import Options, Row
from ..tables.headers import are_integers, header_doubt, is_counting
from ..tables.margins import Frame
from ..tables.sheet import Sheet, lines_of
from .checks import DISTANCES, UNIT_OF_LENGTH, check_names
from .coordinates import as_coordinates
from .vertices import Edge, Listed, Vertices

_END = r"(?:node|vertex|station|id|name|label)"
_SOURCE = re.compile(rf"(?:source|src|from|start|origin|tail|row|u|i)(?:{_END}+)?|{_END}[1a]|endnodes1|v1")
_TARGET = re.compile(
    rf"(?:target|dst|dest|destination|to|end|head|col|column|v|j)(?:{_END}+)?|{_END}[2b]|endnodes2|v2"
)
_WEIGHT = re.compile(r"(?:edge)?weights?|w")


def _columns_named(pattern: re.Pattern[str], cells: Sequence[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if pattern.fullmatch(re.sub(r"[\s_.-]", "", cell.lower()))]


def _named_ends(cells: Sequence[str]) -> list[tuple[int, int]]:
    """Return each pair of columns that names the two ends, as one list may give both names and numbers."""
    sources, targets = _columns_named(_SOURCE, cells), _columns_named(_TARGET, cells)
    return list(zip(sources, targets, strict=True)) if len(sources) == len(targets) else []


def with_attributes_as_columns(sheet: Sheet) -> Sheet:
    """Rewrite NetworkX's lines, `a b {'weight': 4}`, as an ordinary table."""
    edges, marked, comments = [], [], sheet.options.comments
    for number, line in (pair for start, text in sheet.chunks() for pair in enumerate(lines_of(text), start)):
        edge, is_marked = _with_attributes(line.strip()), line.lstrip().startswith("#")
        is_edge = edge and (comments is False or (comments is None and "{" in line))
        if edge and (is_edge or not is_marked):
            edges.append(edge)
            marked += [number] * is_marked
        elif line.strip() and not is_marked:
            raise ValueError(f"line {number} is not two vertices and a dictionary of attributes")
    if marked and comments is None:
        doubt = marked_line(marked[0])
        remark(f"in {sheet.name}, {doubt}", *doubt.remedies)
    keys = sorted(dict.fromkeys(key for *_, data in edges for key in data), key=lambda key: key != "weight")
    rows = ([u, v, *(data.get(key, 1 if key == "weight" else "") for key in keys)] for u, v, data in edges)
    exact = replace(sheet.options, decimal=".", header=True, comments=False, skip_rows=0, skip_footer=0)
    return Sheet.of_cells([["source", "target", *keys], *rows], exact, sheet.name)


def _with_attributes(line: str) -> tuple[str, str, dict[Any, Any]] | None:
    ends, brace, rest = line.partition("{")
    mark, attributes = ends[-1:] if brace else " ", brace + rest or "{}"
    try:
        source, target = (end.strip() for end in ends.strip(mark).split(mark.strip(" ") or None))
        return source, target, dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", attributes)))
    except (ValueError, SyntaxError, TypeError):
        return None


def is_edge_list(rows: Sequence[Row], count: int | None, has_header: bool | None) -> bool:
    """Tell an edge list from an adjacency table. `count` is the expected number of vertices."""
    first, width = rows[0].cells, len(rows[0].cells)
    names = [cell.casefold() for cell in first[1:]]
    has_same_labels = width > 1 and sorted(names) == sorted(row.cells[0].casefold() for row in rows[1:])
    has_numeric_body = not any(is_text(cell) for row in rows[1:4] for cell in row.cells[1:])
    is_square = len(rows) == width and not first[0] and not are_names([row.cells[0] for row in rows[1:]])
    if is_square and all(re.fullmatch(r"[vx]\d+", name) for name in names):  # from R
        return width <= 4 and any(to_integer(row.cells[at]) != 0 for at, row in enumerate(rows) if at)
    if has_same_labels and (not first[0] or (width > 2 and has_numeric_body)):
        return False
    is_counted = first[1:] == ["0", "1", "2"] and len(rows) != 4
    has_index = width == 4 and not first[0] and (is_counted or not has_numeric_body)  # from pandas
    if has_index or _named_ends(first):
        return True
    body = [row.cells for row in rows[has_header or any(map(is_text, first)) :]]
    return width in (2, 3) and _are_edges(body, width, count)


def _are_edges(body: list[list[str]], width: int, count: int | None) -> bool:
    if len(body) != width or any(is_text(cell) for cells in body for cell in cells):
        return True
    if any(to_integer(cell) is None for cells in body for cell in cells[:2]):
        return False
    if count is not None and count != width:
        return True
    zero_diagonal = all(to_integer(cells[at]) == 0 for at, cells in enumerate(body))
    if zero_diagonal and [list(column) for column in zip(*body, strict=True)] == body:
        return False
    doubt = f"its {width} x {width} numbers could be an edge list or an adjacency matrix"
    raise DoubtError(doubt, *either("format", "edges", "adjacency"))


def parse_edges(frame: Frame, is_weighted: bool, vertices: Vertices) -> Listed:
    rows, options = frame.rows, frame.options
    if len(rows[0].cells) < 2:
        remedy = f"pass {argument('delimiter')} if they were not split"
        raise ValueError(f"an edge list needs two columns of vertices; {remedy}")
    heading = rows[0] if _has_header(rows, options, vertices) else None
    header, rows = (heading.cells, rows[1:]) if heading else ([], rows)
    if not rows:
        raise ValueError("it has a header but no edges, and so no vertices")
    index, pairs = int(len(header) > 2 and is_unnamed(header[0])), _named_ends(header)
    left, right = ([row.cells[at] for row in rows[:200]] for at in (index, index + 1))
    fractions = max(sum(is_number(end) and to_integer(end) is None for end in own) for own in (left, right))
    if not (pairs or {*left} & {*right}) and 2 * fractions >= len(left):  # vertices would recur
        raise as_coordinates()
    # Numbers give an order even to a signal that has no labels.
    pairs.sort(key=lambda ends: not are_integers([row.cells[ends[0]] for row in rows]))
    pairs = pairs or [(index, index + 1)]
    ends = {at for pair in pairs for at in pair}
    column = _weight_column(header, rows, ends, options) if is_weighted else None
    edges = _edges(frame, rows, pairs[0], column)
    names = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
    check_names(names)
    others = [at for at in range(frame.width) if at not in ends]
    if not options.directed and _says_directed(frame.above, rows, others):
        doubt = "the file says that its edges are directed, but they were read as undirected"
        remark(doubt, Remedy(directed=True))
    facts: dict[str, Any] = {"header_line": heading and heading.line}
    facts["skipped"] = account_for_lines(frame, heading, [row.line for row in rows])
    if unused := [at for at in others if at != column]:
        facts["unused_columns"] = [column_title(header, at) for at in unused]
    title = None if column is None else column_title(header, column)
    weight = title and f"column {repr(title) if header else title}"
    return Listed(names, edges, options.directed, weight, _aliases(rows, pairs), column=title, facts=facts)


def _edges(frame: Frame, rows: Sequence[Row], ends: tuple[int, int], column: int | None) -> list[Edge]:
    cells, edges = [["1" if column is None else row.cells[column]] for row in rows], []
    weights, _ = NumberReader(frame.options.decimal, frame.sheet.delimiter).read(cells)
    for row, (cell,), (weight,) in zip(rows, cells, weights.tolist(), strict=True):
        source, target = (unprotected(row.cells[end]) for end in ends)
        if not source or not target:
            raise ValueError(f"line {row.line} lacks a vertex")
        if math.isnan(weight):
            fault = f"the edge {source} - {target} on line {row.line} has {cell!r} for a weight"
            raise FaultError(f"{fault}; expected a real number", *frame.remedies(row))
        edges.append((source, target, weight))
    return edges


def _aliases(rows: Sequence[Row], pairs: Sequence[tuple[int, int]]) -> list[list[str]]:
    """Return the vertices as each further pair of columns names them, where that is one to one."""
    found = []
    for ends in pairs[1:]:
        columns = list(zip(pairs[0], ends, strict=True))
        links = dict.fromkeys((row.cells[a], row.cells[b]) for row in rows for a, b in columns)
        if len(dict(links.keys())) == len(links) == len({alias for _, alias in links}):
            found.append([unprotected(alias) for _, alias in links])
    return found


def _says_directed(comments: Sequence[Row], rows: Sequence[Row], others: list[int]) -> bool:
    remarks = " ".join(cell for row in comments for cell in row.cells).lower()
    if re.search(r"(?<!not )(?<!non-)\b(directed|asym|digraph)\b(?!\W+(no|false)\b)", remarks):
        return True
    return any(row.cell(at).lower() == "directed" for row in rows for at in others)


def _has_header(rows: Sequence[Row], options: Options, vertices: Vertices) -> bool:
    if options.header is not None:
        return options.header
    if not rows[0].cells[0] or _is_numbered_header(rows, vertices):
        return True
    first, others = rows[0].cells, {cell.casefold() for row in rows[1:] for cell in row.cells[:2]}
    if len(first) > 2 and all(map(is_number, first[2:])):
        return False
    if is_text(rows[0].cell(2)) and (_named_ends(first) or any(is_number(row.cell(2)) for row in rows[1:2])):
        return True
    if not all(map(is_text, first[:2])) or others & {cell.casefold() for cell in first[:2]}:
        return False
    if _named_ends(first) or (others and not any(map(is_text, others))):
        return True
    if isinstance(vertices, int) and vertices in (len(others), len(others) + 2):
        return vertices == len(others)
    if isinstance(vertices, Sequence):
        return not {cell.casefold() for cell in first[:2]} & {label.casefold() for label in vertices}
    raise header_doubt(rows[0], "an edge")


def _is_numbered_header(rows: Sequence[Row], vertices: Vertices) -> bool:
    """pandas heads unnamed columns 0,1,2, which is also an edge."""
    first, ends = rows[0].cells, {cell for row in rows[1:] for cell in row.cells[:2]}
    if first[0] != "0" or not is_counting(first) or len(rows) < 2:
        return False
    if all(map(is_text, ends)) or (isinstance(vertices, Sequence) and not {"0", "1"} & {*ends, *vertices}):
        return True
    weights = [row.cells[2] for row in rows[1:]] if len(first) > 2 else []
    is_unlike = len(weights) > 1 and (set(weights) == {"1"} or not any(are_integers([w]) for w in weights))
    if is_unlike or all((to_integer(end) or 0) > 2 * len(ends) for end in ends):
        raise header_doubt(rows[0], "an edge")
    return False


def _weight_column(header: list[str], rows: Sequence[Row], ends: set[int], options: Options) -> int | None:
    width = len(rows[0].cells)
    names = [cell.casefold() for cell in header] or ["?"] * width
    if options.weight is not None:
        return find_columns([str(options.weight)], header or None, width, "weight")[0]
    others = [at for at in range(width) if at not in ends and names[at] not in ("", "id", "index")]
    lengths = columns_with(DISTANCES, header) + _columns_named(UNIT_OF_LENGTH, header)
    lengths = [at for at in others if at in lengths]
    if named := lengths * (len(lengths) == 1) if options.distances else _columns_named(_WEIGHT, names):
        return named[0]
    numeric = [at for at in others if any(is_numeric(row.cells[at]) for row in rows)]
    if len(numeric) > 1:
        remedies = (Remedy(weight=column_title(header, at)) for at in numeric[:4])
        raise FaultError("it has several columns that could be weights", *remedies, Remedy(unweighted=True))
    return numeric[0] if numeric else None

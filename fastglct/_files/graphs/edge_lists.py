"""Edge lists as text, and how they differ from adjacency tables."""

import ast
import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from ..._graphs.geography import words
from ..._labels.pairing import are_names, to_integer
from ..._support import argument, warn
from ..tables.account import account_for_lines
from ..tables.cells import find_decimal, is_number, is_numeric, is_text, to_reals, unprotected
from ..tables.column_names import column_title, find_columns, is_unnamed
from ..tables.dialect import DoubtError, Row, TableOptions
from ..tables.headers import are_integers, is_counting
from ..tables.margins import Frame
from ..tables.sheet import Sheet, lines_of
from .coordinates import look_like_coordinates, refuse_coordinates
from .vertices import Listed, Vertices

_END = r"(?:node|vertex|station|id|name|label)"
_SOURCE = re.compile(rf"(?:source|src|from|start|origin|tail|row|u|i)(?:{_END}+)?|{_END}[1a]|endnodes1|v1")
_TARGET = re.compile(
    rf"(?:target|dst|dest|destination|to|end|head|col|column|v|j)(?:{_END}+)?|{_END}[2b]|endnodes2|v2"
)
_WEIGHT = re.compile(r"(?:edge)?weights?|w")
_DISTANCE = re.compile(r"dist(ances?)?|len(gth)?|costs?")
_UNIT_OF_LENGTH = re.compile(r"d|k?m|mi(les?)?|(kilo)?met(er|re)s")
_DURATION = re.compile(r"time(stamp)?|duration|minutes|delay|year")


def _columns_named(pattern: re.Pattern[str], cells: Sequence[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if pattern.fullmatch(re.sub(r"[\s_.-]", "", cell.lower()))]


def _named_ends(cells: Sequence[str]) -> list[tuple[int, int]]:
    """Return each pair of columns that names the two ends, as one list may give both names and numbers."""
    sources, targets = _columns_named(_SOURCE, cells), _columns_named(_TARGET, cells)
    return list(zip(sources, targets, strict=True)) if len(sources) == len(targets) else []


def with_attributes_as_columns(sheet: Sheet) -> str:
    """Rewrite NetworkX's lines, `a b {'weight': 4}`, as an ordinary table."""
    parsed = []
    for number, line in (pair for start, text in sheet.chunks() for pair in enumerate(lines_of(text), start)):
        ends, brace, rest = line.strip().partition("{")
        if not ends or ends[0] == "#":
            continue
        mark = ends[-1] if brace else " "
        try:
            data = dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", brace + rest) or "{}"))
            source, target = (end.strip() for end in ends.strip(mark).split(mark.strip(" ") or None))
        except (ValueError, SyntaxError, TypeError):
            raise ValueError(f"line {number} is not two vertices and a dictionary of attributes") from None
        parsed.append((source, target, {"weight": 1} | data, "weight" in data))
    keys = list(dict.fromkeys(key for _, _, data, _ in parsed for key in data))[
        not any(row[3] for row in parsed) :
    ]
    table = io.StringIO()
    rows = ([source, target, *(data.get(key, "") for key in keys)] for source, target, data, _ in parsed)
    csv.writer(table, lineterminator="\n").writerows([["source", "target", *keys], *rows])
    return table.getvalue()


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
    if _named_ends(first):
        return True
    is_counted = first[1:] == ["0", "1", "2"] and len(rows) != 4
    if width == 4 and not first[0] and (is_counted or not has_numeric_body):  # with pandas' index
        return True
    if width not in (2, 3):
        return False
    body = [row.cells for row in rows[has_header or any(map(is_text, first)) :]]
    if len(body) != width or any(is_text(cell) for cells in body for cell in cells):
        return True
    if any(to_integer(cell) is None for cells in body for cell in cells[:2]):
        return False
    if count is not None and count != width:
        return True
    zero_diagonal = all(to_integer(cells[at]) == 0 for at, cells in enumerate(body))
    if zero_diagonal and [list(column) for column in zip(*body, strict=True)] == body:
        return False
    raise DoubtError(
        f"its {width} x {width} numbers could be an edge list or an adjacency matrix; "
        f"pass {argument('format', 'edges')} or {argument('format', 'adjacency')}"
    )


def parse_edges(
    frame: Frame, weight: str | bool | None, directed: bool, distances: bool, vertices: Vertices
) -> Listed:
    """Read the edges. `weight` names a column, or is None to find one, or False for no weights."""
    rows, options = frame.rows, frame.options
    if len(rows[0].cells) < 2:
        raise ValueError(
            f"an edge list needs two columns of vertices; pass {argument('delimiter')} if they were not split"
        )
    header = rows[0].cells if _has_header(rows, options, vertices) else None
    rows, index = (
        rows[header is not None :],
        int(header is not None and len(header) > 2 and is_unnamed(header[0])),
    )
    pairs = _named_ends(header or ())
    if not pairs and rows and look_like_coordinates(rows, (index, index + 1)):
        refuse_coordinates()
    # Numbers give an order even to a signal that has no labels.
    pairs.sort(key=lambda ends: not are_integers([row.cells[ends[0]] for row in rows]))
    pairs = pairs or [(index, index + 1)]
    column = _weight_column(header, rows, pairs, weight, distances) if rows and weight is not False else None
    cells = ["1" if column is None else row.cells[column] for row in rows]
    decimal = options.decimal or find_decimal(cells, frame.sheet.delimiter) or "."
    values, edges = to_reals(cells, options.decimal, decimal).tolist(), []
    for row, cell, value in zip(rows, cells, values, strict=True):
        source, target = (unprotected(row.cells[end]) for end in pairs[0])
        if not source or not target:
            raise ValueError(f"line {row.line} lacks a vertex")
        if math.isnan(value):
            raise ValueError(
                f"the edge {source} - {target} on line {row.line} has {cell!r} for a weight; expected "
                f"a real number{frame.advice(row)}"
            )
        edges.append((source, target, value))
    names = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
    _warn_of_slips(names)
    if not directed and _says_directed(frame.above, rows, [at for ends in pairs for at in ends]):
        warn(
            "the file says that its edges are directed, but they were read as undirected; pass "
            f"{argument('directed', True)}"
        )
    called = None if column is None else f"column {header[column]!r}" if header else f"column {column + 1}"
    heading = frame.rows[0] if header else None
    facts: dict[str, Any] = {"header_line": heading and heading.line}
    facts["skipped"] = account_for_lines(frame, heading, [row.line for row in rows or frame.rows])
    if unused := sorted({*range(frame.width)} - {column, *(at for ends in pairs for at in ends)}):
        facts["unused_columns"] = [column_title(header, at) for at in unused]
    return Listed(names, edges, directed, called, _aliases(rows, pairs), facts=facts)


def _aliases(rows: Sequence[Row], pairs: Sequence[tuple[int, int]]) -> list[list[str]]:
    """Return the vertices as each further pair of columns names them, where that is one to one."""
    found = []
    for ends in pairs[1:]:
        links = dict.fromkeys(
            (row.cells[a], row.cells[b]) for row in rows for a, b in zip(pairs[0], ends, strict=True)
        )
        if len(dict(links.keys())) == len(links) == len({alias for _, alias in links}):
            found.append([unprotected(alias) for _, alias in links])
    return found


def _says_directed(comments: Sequence[Row], rows: Sequence[Row], ends: Sequence[int]) -> bool:
    remarks = " ".join(cell for row in comments for cell in row.cells).lower()
    if re.search(r"(?<!not )(?<!non-)\b(directed|asym|digraph)\b(?!\W+(no|false)\b)", remarks):
        return True
    return any(
        cell.lower() == "directed" for row in rows for at, cell in enumerate(row.cells) if at not in ends
    )


def _warn_of_slips(vertices: Sequence[str]) -> None:
    """A slip of the keyboard makes a new vertex, so point out the likely ones."""
    odd = [label for label in vertices if to_integer(label) is None]
    if 0 < 2 * len(odd) < len(vertices):
        warn(f"most vertices are integers but {odd[0]!r} is not, so all are taken as names")
    seen: dict[str, str] = {}
    for label in odd:
        twin = seen.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
        if twin != label:
            warn(f"{twin!r} and {label!r} are taken as two vertices")
            break


def _has_header(rows: Sequence[Row], options: TableOptions, vertices: Vertices) -> bool:
    if options.header is not None:
        return options.header
    if not rows[0].cells[0] or _is_numbered_header(rows, vertices):
        return True
    first, others = rows[0].cells, {cell.casefold() for row in rows[1:] for cell in row.cells[:2]}
    if len(first) > 2 and all(map(is_number, first[2:])):
        return False
    if (
        len(first) > 2
        and is_text(first[2])
        and (_named_ends(first) or any(is_number(row.cells[2]) for row in rows[1:2]))
    ):
        return True
    if not all(map(is_text, first[:2])) or others & {cell.casefold() for cell in first[:2]}:
        return False
    if _named_ends(first) or (others and not any(map(is_text, others))):
        return True
    if isinstance(vertices, int) and vertices in (len(others), len(others) + 2):
        return vertices == len(others)
    if vertices is not None and not isinstance(vertices, int):
        return not {cell.casefold() for cell in first[:2]} & {label.casefold() for label in vertices}
    raise _doubt(rows[0])


def _is_numbered_header(rows: Sequence[Row], vertices: Vertices) -> bool:
    """pandas heads unnamed columns 0,1,2, which is also an edge."""
    first, ends = rows[0].cells, {cell for row in rows[1:] for cell in row.cells[:2]}
    if first[0] != "0" or not is_counting(first) or len(rows) < 2:
        return False
    if all(map(is_text, ends)) or (
        isinstance(vertices, Sequence) and not {"0", "1"} & (ends | set(vertices))
    ):
        return True
    weights = [row.cells[2] for row in rows[1:]] if len(first) > 2 else []
    is_unlike = len(weights) > 1 and (
        not any(are_integers([cell]) for cell in weights) or set(weights) == {"1"}
    )
    if is_unlike or all((to_integer(end) or 0) > 2 * len(ends) for end in ends):
        raise _doubt(rows[0])
    return False


def _doubt(row: Row) -> ValueError:
    return DoubtError(
        f"line {row.line} could be a header or an edge; pass {argument('header', True)} or "
        f"{argument('header', False)}"
    )


def _weight_column(
    header: Sequence[str] | None,
    rows: Sequence[Row],
    pairs: Sequence[tuple[int, int]],
    weight: str | bool | None,
    distances: bool,
) -> int | None:
    width, names = len(rows[0].cells), [cell.casefold() for cell in header or ()]
    if weight is not None:
        return find_columns([str(weight)], header, width, "weight")[0]
    lengths = [
        at
        for at, name in enumerate(header or ())
        if all(at not in ends for ends in pairs)
        and (any(map(_DISTANCE.fullmatch, words(name))) or _UNIT_OF_LENGTH.fullmatch(name.lower()))
    ]
    if distances and len(lengths) == 1:
        return lengths[0]
    if not distances and (named := _columns_named(_WEIGHT, names)):
        return named[0]
    others = [
        at
        for at in range(width)
        if all(at not in ends for ends in pairs) and (not header or names[at] not in ("", "id", "index"))
    ]
    numeric = [at for at in others if any(is_numeric(row.cells[at]) for row in rows)]
    if len(numeric) > 1:
        raise ValueError(
            f"it has several columns that could be weights; pass {argument('weight')} with a "
            "column's name or "
            f"number, or {argument('unweighted', True)}"
        )
    name = header[numeric[0]] if header and numeric and not distances else ""
    if any(kind.fullmatch(word) for word in words(name) for kind in (_DISTANCE, _UNIT_OF_LENGTH, _DURATION)):
        warn(
            f"the column {name!r} was taken for the weights, so its largest values bind most. Pass "
            f"{argument('distances', True)} if it is a distance, {argument('unweighted', True)} to "
            f"ignore it, or {argument('weight', name)} to keep it"
        )
    return numeric[0] if numeric else None

"""Edge lists as text, and how they differ from adjacency tables."""

import re
import unicodedata
import warnings
from collections.abc import Sequence

from .cells import find_decimal, is_gap, is_number, is_text, to_integer, to_number, unprotected
from .dialect import Row, TableOptions

Edge = tuple[str, str, float]

_END = r"(?:node|vertex|station|id|name|label)"
_SOURCE = re.compile(rf"(?:source|src|from|start|origin|tail|row|u|i)(?:{_END}+)?|{_END}[1a]|endnodes1|v1")
_TARGET = re.compile(
    rf"(?:target|dst|dest|destination|to|end|head|col|column|v|j)(?:{_END}+)?|{_END}[2b]|endnodes2|v2"
)
_WEIGHT = re.compile(r"(?:edge)?weights?|w")


def _columns_named(pattern: re.Pattern[str], cells: Sequence[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if pattern.fullmatch(re.sub(r"[\s_.-]", "", cell.lower()))]


def _named_ends(cells: Sequence[str]) -> tuple[int, int] | None:
    sources, targets = _columns_named(_SOURCE, cells), _columns_named(_TARGET, cells)
    return (sources[0], targets[0]) if len(sources) == len(targets) == 1 else None


def is_edge_list(rows: Sequence[Row], count: int | None) -> bool:
    """Tell an edge list from an adjacency table. `count` is the expected number of vertices."""
    first, width = rows[0].cells, len(rows[0].cells)
    names = [cell.casefold() for cell in first[1:]]
    has_same_labels = width > 1 and sorted(names) == sorted(row.cells[0].casefold() for row in rows[1:])
    has_numeric_body = not any(is_text(cell) for row in rows[1:4] for cell in row.cells[1:])
    if has_same_labels and (not first[0] or (width > 2 and has_numeric_body)):
        return False
    if _named_ends(first):
        return True
    if width not in (2, 3):
        return False
    body = [row.cells for row in rows[any(map(is_text, first)) :]]
    if len(body) != width or any(is_text(cell) for cells in body for cell in cells):
        return True
    if any(to_integer(cell) is None for cells in body for cell in cells[:2]):
        return False
    if count is not None and count != width:
        return True
    zero_diagonal = all(to_integer(cells[at]) == 0 for at, cells in enumerate(body))
    if zero_diagonal and [list(column) for column in zip(*body, strict=True)] == body:
        return False
    raise ValueError(
        f"its {width} x {width} numbers could be an edge list or an adjacency matrix; "
        "pass --graph-format edges or --graph-format adjacency"
    )


def parse_edges(
    rows: Sequence[Row],
    delimiter: str,
    options: TableOptions,
    weight: str | None,
    vertices: Sequence[str] | int | None,
) -> list[Edge]:
    if len(rows[0].cells) < 2:
        raise ValueError(
            "an edge list needs two columns of vertices; pass --graph-delimiter if they were not split"
        )
    header = rows[0].cells if _has_header(rows, options, vertices) else None
    rows = rows[header is not None :]
    ends = (header and _named_ends(header)) or (0, 1)
    column = _weight_column(header, rows, ends, weight) if rows else None
    decimal = (
        "."
        if column is None
        else options.decimal or find_decimal((row.cells[column] for row in rows), delimiter)
    )
    edges = []
    for row in rows:
        source, target = (unprotected(row.cells[end]) for end in ends)
        if not source or not target:
            raise ValueError(f"line {row.line} lacks a vertex")
        cell = "1" if column is None else row.cells[column]
        value = None if is_gap(cell) else to_number(cell, decimal)
        if not isinstance(value, float):
            raise ValueError(
                f"the edge {source} - {target} on line {row.line} has {cell!r} for a weight; "
                "expected a real number"
            )
        edges.append((source, target, value))
    _warn_of_slips(list(dict.fromkeys(end for edge in edges for end in edge[:2])))
    return edges


def _warn_of_slips(vertices: Sequence[str]) -> None:
    """A slip of the keyboard makes a new vertex, so point out the likely ones."""
    odd = [label for label in vertices if to_integer(label) is None]
    if 0 < 2 * len(odd) < len(vertices):
        warnings.warn(
            f"most vertices are integers but {odd[0]!r} is not, so all are taken as names", stacklevel=2
        )
    seen: dict[str, str] = {}
    for label in odd:
        twin = seen.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
        if twin != label:
            warnings.warn(f"{twin!r} and {label!r} are taken as two vertices", stacklevel=2)
            break


def _has_header(rows: Sequence[Row], options: TableOptions, vertices: Sequence[str] | int | None) -> bool:
    if options.header is not None:
        return options.header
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
    raise ValueError(
        f"line {rows[0].line} could be a header or an edge; pass --graph-header or --no-graph-header"
    )


def _weight_column(
    header: Sequence[str] | None, rows: Sequence[Row], ends: tuple[int, int], weight: str | None
) -> int | None:
    names = [cell.casefold() for cell in header or ()]
    if weight is not None:
        if weight.casefold() not in names:
            raise ValueError(f"it has no column named {weight!r} to take weights from")
        return names.index(weight.casefold())
    if named := _columns_named(_WEIGHT, names):
        return named[0]
    others = [
        at
        for at in range(len(rows[0].cells))
        if at not in ends and (not header or names[at] not in ("", "id", "index"))
    ]
    numeric = [at for at in others if not header or any(is_number(row.cells[at]) for row in rows)]
    if len(numeric) > 1:
        raise ValueError(
            "it has several columns that could be weights; name one in a header, and pass --weight"
        )
    return numeric[0] if numeric else None

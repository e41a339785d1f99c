"""Decides whether a table's first row names its columns, and finds rows of units under it."""

import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._labels.pairing import are_names, positions, to_integer
from ..._labels.times import is_time
from ..advice import DoubtError, either
from .cells import is_gap, is_number, is_spoiled, is_text, to_real
from .column_names import is_label_name
from .dialect import Expected, Options, Row

Count = Callable[[], int]
#: A unit, or a format such as the 14n of RDB files.
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°º%/^²³µ].*|deg.*|units?|celsius|fahrenheit|kelvin|percent|count|mph|kts?|ppm|ppb|"
    r"avg|smp|volts?|amps?|amperes?|seconds?|value|[nu][sva]|"
    r":?-+:?|[kmhc]?(?:m|g|s|w|wh|v|a|pa|hz|bar|b)|[cfk]|in|ft|\d+[sdn]",
    re.IGNORECASE,
)


def has_header(rows: Sequence[Row], options: Options, expected: Expected, count: Count) -> bool:
    """Weigh the graph's names, words over numbers, the graph's size, and last the look of the row.

    `count` gives the rows of the whole table, of which `rows` are the first.
    """
    if options.header is not None:
        return options.header
    first, columns = rows[0].cells, list(zip(*(row.cells for row in rows[1:]), strict=True))
    if any(are_names(names) and positions(first, names) is not None for names in expected.names):
        return True
    if not columns:
        return all(map(is_text, first))
    corner, below = first[0], columns[0]
    if is_spoiled(corner):
        return False
    # If a number or a time stands above others, words beside it may be remarks.
    is_like = any(is_kind(corner) and is_kind(below[0]) for is_kind in (is_number, is_time))
    holds_data = (any(map(is_number, own)) or (all(map(is_gap, own)) and not is_like) for own in columns[1:])
    numeric = list(itertools.compress(itertools.count(1), holds_data))
    names = [first[at] for at in numeric]
    if not names:
        return is_text(corner) and not is_like
    texts, numbers = sum(map(is_text, names)), sum(map(is_number, names))
    if texts > numbers or (texts and is_text(corner) and not any(map(is_text, below))):
        return True
    if not texts and (numbers < len(names) or len(set(names)) < len(names)):
        return False
    if any(is_label_name(name) and _is_unlike(name, own) for name, own in zip(first, columns, strict=True)):
        return True
    if not texts and is_text(corner) and _is_unlike(corner, below):
        if all(is_text(cell) and re.search(r"\d\D+\d", cell) for cell in below):  # dates
            return True
        if not any(map(is_text, below)):  # a name above row numbers, or a slip in the first cell
            if is_increasing(below) or expected.height == count() - 1:
                return True
            raise header_doubt(rows[0])
    if not corner and all(below) and (all(map(is_text, below)) or is_counting(below)):
        return True
    if texts:
        raise header_doubt(rows[0])
    return _heads_by_numbers(rows, numeric, expected.height, count)


def _heads_by_numbers(rows: Sequence[Row], numeric: list[int], height: int | None, count: Count) -> bool:
    names, numeric = [rows[0].cells[at] for at in numeric], [0] * is_number(rows[0].cells[0]) + numeric
    cells, *body = ([row.cells[at] for at in numeric] for row in rows[:50])
    if are_integers(cells) and all(re.search("[ij]", cell) for row in body for cell in row):  # a spectrum
        return True
    rest = [cell for row in body for cell in row if is_number(cell)]
    stands_out = len(set(cells)) == len(cells) > 1 and bool(rest) and _stands_out(cells, body, rest)
    is_plausible = stands_out or is_increasing(names) or (are_integers(names) and not are_integers(rest))
    if is_plausible and height is not None and count() - height in (0, 1):
        return count() != height
    if stands_out:
        raise header_doubt(rows[0])
    return False


def _stands_out(cells: Sequence[str], body: Sequence[Sequence[str]], rest: Sequence[str]) -> bool:
    """Whether distinct numbers differ from the rows below in their form, their order or their size."""
    is_whole, ascends = are_integers(cells), is_increasing(cells)
    fractions = sum(not are_integers([cell]) for cell in rest) / len(rest)
    counts_from_0 = is_counting(cells) and int(cells[0]) == 0
    if is_whole and (
        (fractions and len(cells) > 2 and is_increasing(cells[1:]))
        or (fractions > 0.9 and (len(cells) > 3 or counts_from_0) and len(body) > 1)
        or (re.fullmatch(r"0\d+", cells[0]) and not any(re.match(r"0\d", cell) for cell in rest))
    ):
        return True
    shortest = 3 if to_integer(cells[0]) in (0, 1) else 4
    is_orderly = (is_counting(cells) and len(cells) >= shortest) or (ascends and len(cells) >= 8)
    if is_orderly and 2 * sum(map(is_increasing, body)) <= len(body):
        return True
    own, others = (np.array([v for v in map(to_real, part) if v is not None]) for part in (cells, rest))
    is_sorted = is_whole or (np.diff(own) > 0).all()
    if not (own.size and others.size and np.isfinite(others).all() and is_sorted):
        return False
    low, high = np.quantile(others, [0.02, 0.98])  # a sentinel must not hide the difference
    return bool((own > high + 3 * (high - low)).all() and own.min() >= (100 if len(body) > 1 else 1000))


def pick_header(rows: Sequence[Row], expected: Expected) -> tuple[Row, int]:
    """Of the rows of words that open a table, return the one that names the columns, and their number."""
    count = 1
    while count < min(4, len(rows) - 1) and _is_heading(rows[count], rows[count + 1 : count + 51]):
        count += 1
    block = rows[:count]

    def merit(row: Row) -> tuple[bool, ...]:
        names = [cell for cell in row.cells[1:] if cell]
        is_known = any(positions(row.cells, own) is not None for own in expected.names)
        return is_known, len(set(names)) == len(row.cells) - 1, not are_units(row.cells[1:])

    header = max(block, key=merit)
    others = [row for row in block if row is not header]
    corner = next((row.cells[0] for row in others if row.filled == 1 and row.cells[0]), header.cells[0])
    return Row(header.line, [corner, *header.cells[1:]]), count  # pandas names the index on a row of its own


def _is_heading(row: Row, below: Sequence[Row]) -> bool:
    cells, last = row.cells, below[-1].cells
    if len(cells) < 2 or any(map(is_spoiled, cells)) or is_number(cells[0]) or is_time(cells[0]):
        return False
    if row.filled == 1 and cells[0]:
        return is_label_name(cells[0])
    is_dated = any(map(is_time, last))
    is_named = cells[0] and is_text(last[0]) and not (are_units(cells[1:]) or is_label_name(cells[0]))
    if any(map(is_time, cells)) if is_dated else is_named:
        return False
    numeric = [cell for at, cell in enumerate(cells) if any(is_number(other.cells[at]) for other in below)]
    return sum(map(is_text, numeric)) > sum(map(is_number, numeric))


def are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_gap(cell)]
    units = [cell for cell in filled if _UNIT.fullmatch(cell) and cell not in ("M", "a", "b")]  # M: missing
    return 2 * len(units) > len(filled)


def header_doubt(row: Row, other: str = "data") -> DoubtError:
    return DoubtError(f"line {row.line} could be a header or {other}", *either("header"))


def _is_unlike(cell: str, column: Sequence[str]) -> bool:
    """Compare the patterns of labels, with their digits and letters masked."""
    masked = (re.sub(r"\d+", "0", own) for own in (cell, *column))
    first, *others = (re.sub(r"[^\W\d]+", "a", own) if "0" in own else own for own in masked)
    return first not in others


def are_integers(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[-+]?\d+", cell) for cell in cells)


def is_increasing(cells: Sequence[str]) -> bool:
    values = [value for cell in cells if (value := to_integer(cell)) is not None]
    return len(values) == len(cells) and all(a < b for a, b in itertools.pairwise(values))


def is_counting(cells: Sequence[str]) -> bool:
    return are_integers(cells) and all(int(a) + 1 == int(b) for a, b in itertools.pairwise(cells))

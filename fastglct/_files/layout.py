"""Finds the title, the header and the label column of a text table, or says why it cannot."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from .cells import is_gap, is_number, is_spoiled, is_text, to_integer
from .dialect import Row, TableOptions

_LABEL_NAMES = re.compile(
    r"(date|datetime|day|time|timestamp|year|month|week|hour|step|index|id|"
    r"row|label|name|node|vertex|station|unnamed: 0)s?"
)


def without_titles(rows: list[Row]) -> list[Row]:
    """Drop titles and comments, and check that the other rows are equally long."""
    first_data = next((at for at, row in enumerate(rows) if not _is_comment(row)), len(rows))
    comments, rows = rows[:first_data], [row for row in rows if not _is_comment(row)]
    if not rows:
        raise ValueError("it has only comments")
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    if comments and len(comments[-1].cells) == width > 2 and all(map(is_number, rows[0].cells)):
        header = comments[-1]  # numpy.savetxt writes its header as a comment
        rows.insert(0, Row(header.line, [header.cells[0].lstrip("#% "), *header.cells[1:]]))
    rows = rows[_count_titles(rows, width) :]
    if len(rows) > 1 and len(rows[0].cells) == width - 1 and any(map(is_text, rows[0].cells)):
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])  # R names no corner
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, and most lines have {width}; "
                "mend it, or pass --skip-rows, --delimiter or --decimal"
            )
    return rows


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    if is_gap(first) or is_spoiled(first):  # a spreadsheet's #N/A or #DIV/0!
        return False
    return first[:2] in ("# ", "% ", "##", "%%") or (first[:1] in ("#", "%") and row.filled == 1)


def _count_titles(rows: Sequence[Row], width: int) -> int:
    """A title begins with text and does not fill its row."""
    for count, (row, below) in enumerate(itertools.pairwise(rows)):
        opening = next(cell for cell in row.cells if cell)
        if not is_text(opening) or is_spoiled(opening):
            return count
        if width == 1:
            is_title = is_text(below.cells[0]) and not is_spoiled(below.cells[0])
        elif len(row.cells) != width:
            is_title = not (
                len(row.cells) == row.filled == width - 1 > 1
                and _is_data(below)
                and not is_gap(below.cells[0])
            )
        else:  # padded by a spreadsheet; but a label with only gaps after it, amid labelled data, is data
            is_short = bool(row.cells[0]) and row.filled < width and not any(map(is_number, row.cells))
            is_title = is_short and (not _is_data(below) or (row.filled == 1 and not is_text(below.cells[0])))
        if not is_title:
            return count
    return max(0, len(rows) - 1) if len(rows[0].cells) != width or len(rows) > 1 else 0


def _is_data(row: Row) -> bool:
    return any(map(is_number, row.cells[1:])) and not any(map(is_text, row.cells[1:]))


def has_header(rows: Sequence[Row], options: TableOptions, height: int | None) -> bool:
    """Decide whether the first row names the columns. `height` is the expected count of data rows."""
    if options.header is not None:
        return options.header
    first, below = rows[0].cells, [row.cells[0] for row in rows[1:]]
    corner, names = first[0], first[1:]
    if not below:
        return all(map(is_text, first))
    if is_spoiled(corner):
        return False
    if not names:
        return is_text(corner)
    texts, numbers = sum(map(is_text, names)), sum(map(is_number, names))
    if texts > numbers or (texts and is_text(corner) and not any(map(is_text, below))):
        return True
    if not texts and not _could_be_names(names):
        return False
    if not texts and is_text(corner) and _kind(corner) not in set(map(_kind, below)):
        if all(map(_is_date, below)) or _LABEL_NAMES.fullmatch(corner.lower()):
            return True
        if not any(map(is_text, below)):  # a name above row numbers, or a slip in the first cell
            if _is_increasing(below) or height == len(below):
                return True
            raise _doubtful_header(rows[0])
    if not corner and all(below) and (all(map(is_text, below)) or _is_counting(below)):
        return True
    if height in (len(rows), len(rows) - 1) and not texts:
        return height != len(rows) and (_is_increasing(names) or _stands_out(names, rows))
    if texts or (_stands_out(names, rows) and _is_increasing(names) and len(names) > 1):
        raise _doubtful_header(rows[0])
    return False


def _doubtful_header(row: Row) -> ValueError:
    return ValueError(f"line {row.line} could be a header or data; pass --header or --no-header")


def with_labels_first(rows: list[Row]) -> list[Row]:
    """Move to the front a label column that its header shows to be elsewhere."""
    header = rows[0].cells
    named = [at for at, name in enumerate(header) if _LABEL_NAMES.fullmatch(name.lower())]
    if not all(header):  # an unnamed column of text, as in a reordered adjacency table
        named += [
            at
            for at, name in enumerate(header)
            if not name and all(is_text(row.cells[at]) for row in rows[1:])
        ]
    if len(named) != 1 or len(rows) < 2 or not is_number(rows[1].cells[0]):
        return rows
    at = named[0]
    return [Row(row.line, [row.cells[at], *row.cells[:at], *row.cells[at + 1 :]]) for row in rows]


def has_row_labels(corner: str | None, rows: Sequence[Row], options: TableOptions, width: int | None) -> bool:
    """Decide whether the first column names the rows. `width` is the expected count of data columns."""
    if options.row_labels is not None:
        return options.row_labels
    column, columns = [row.cells[0] for row in rows], len(rows[0].cells)
    if columns == 1:
        return False
    texts, numbers = sum(map(is_text, column)), sum(map(is_number, column))
    is_named = corner is not None and (not corner or bool(_LABEL_NAMES.fullmatch(corner.lower())))
    if texts > numbers or is_named:
        return True
    if width in (columns, columns - 1) and not texts:
        return width != columns and _is_increasing(column) and len(column) > 2
    if texts and width == columns - 1:
        return True
    others = [cell for row in rows[:50] for cell in row.cells[1:] if is_number(cell)]
    if not texts and len(column) > 3 and _is_counting(column) and not _are_integers(others):
        raise ValueError(
            "its first column could be row numbers or data; pass --row-labels or --no-row-labels"
        )
    return False


def _kind(cell: str) -> str:
    """The pattern of a label: its digits and letters masked."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell)) if re.search(r"\d", cell) else cell


def _is_date(cell: str) -> bool:
    return is_text(cell) and len(re.findall(r"\d+", cell)) >= 2


def _are_integers(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[-+]?\d+", cell) for cell in cells)


def _could_be_names(cells: Sequence[str]) -> bool:
    return all(map(is_number, cells)) and len(set(cells)) == len(cells)


def _stands_out(names: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether these are integers above data that are not."""
    data = [cell for row in rows[1:50] for cell in row.cells[1:] if is_number(cell)]
    return _are_integers(names) and not _are_integers(data)


def _is_increasing(cells: Sequence[str]) -> bool:
    values = [to_integer(cell) for cell in cells]
    return (
        all(a is not None and b is not None and a < b for a, b in itertools.pairwise(values))
        and None not in values
    )


def _is_counting(cells: Sequence[str]) -> bool:
    values = [to_integer(cell) for cell in cells]
    return (
        _are_integers(cells)
        and values[0] is not None
        and values == list(range(values[0], values[0] + len(values)))
    )

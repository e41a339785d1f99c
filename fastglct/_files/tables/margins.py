"""What stands round a table: titles, comments and footers."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from ..._labels.pairing import positions
from ..._labels.times import is_time
from ..._support import argument
from .cells import is_gap, is_number, is_spoiled, is_text
from .column_names import is_label_name
from .dialect import Expected, Row, usual_width


@dataclass(frozen=True)
class Framed:
    """Rows of one width, and the rows that were set aside."""

    rows: list[Row]
    above: list[Row]
    below: list[Row]


def framed(rows: list[Row], expected: Expected, is_whole: bool = True) -> Framed:
    """Set titles, comments and any footer aside, and check that the other rows are equally long."""
    comments, rows = list(itertools.takewhile(is_comment, rows)), [row for row in rows if not is_comment(row)]
    if not rows:
        raise ValueError("it has only comments")
    footer: list[Row] = []
    if is_whole:
        numeric = [row for row in rows[:500] if any(map(is_number, row.cells))]
        pattern = [row for row in numeric or rows if is_time(row.cells[0]) or is_number(row.cells[0])]
        pattern = (pattern if 2 * len(pattern) > len(numeric or rows) else numeric or rows[:-1])[:200]
        while len(rows) > 1 and pattern and rows[-1].line > pattern[0].line and is_footer(rows[-1], pattern):
            footer.insert(0, rows.pop())
    width = usual_width(rows)
    if comments and (header := _commented_header(comments[-1], rows[0], width, expected)):
        rows, comments = [header, *rows], comments[:-1]
    if (
        len(rows) > 2
        and len(rows[0].cells) == width == len(rows[1].cells) + 1
        and _are_words(rows[0].cells + rows[1].cells)
    ):
        rows[1] = Row(rows[1].line, ["", *rows[1].cells])  # units, with none under the labels
    titles = _count_titles(rows, width)
    above, rows = comments + rows[:titles], rows[titles:]
    if len(rows) > 1 and len(rows[0].cells) == width - 1 and any(map(is_text, rows[0].cells)):
        rows[0] = Row(rows[0].line, ["", *rows[0].cells])  # R names no corner
    for row in rows:
        check_width(row, width)
    return Framed(rows, above, footer)


def check_width(row: Row, width: int) -> None:
    if len(row.cells) != width:
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells, and most lines have {width}; "
            f"mend it, or pass {argument('skip_rows')}, {argument('delimiter')} or {argument('decimal')}"
        )


def is_comment(row: Row) -> bool:
    first = row.cells[0] if row.cells else ""
    if first[:1] not in ("#", "%") or is_gap(first) or is_spoiled(first):  # a spreadsheet's #N/A or #DIV/0!
        return False
    return (len(first) == 1 and row.is_spaced) or first[:2] in ("# ", "% ", "##", "%%") or row.filled == 1


def is_footer(row: Row, data: Sequence[Row]) -> bool:
    """Whether a row at the end is a note: words where the data has none, and few numbers."""
    if not row.filled:
        return False
    opening, width = next(cell for cell in row.cells if cell), usual_width(data)
    if not is_text(opening) or is_spoiled(opening) or is_time(opening):
        return False
    fits = len(row.cells) == width
    if fits and 2 * sum(map(is_number, row.cells[1:])) > width - 1:
        return False
    length = len(" ".join(row.cells).split())
    is_prose = (
        ": " in opening + " " or length >= row.filled + 4 or (not fits and length > 2 and row.filled == 1)
    )
    is_full = fits and row.filled == width
    if any(is_text(other.cells[0]) and not is_time(other.cells[0]) for other in data):
        return is_prose and not is_full
    return is_prose or not (is_full or (any(map(str.isdigit, opening)) and length < 2))


def _commented_header(comment: Row, first: Row, width: int, expected: Expected) -> Row | None:
    """`numpy.savetxt` writes its header as a comment. Between spaces, any remark could pass for one."""
    opening = comment.cells[0].lstrip("#% ")
    cells = [opening] * bool(opening or not comment.is_spaced) + comment.cells[1:]
    if len(cells) != width or not all(map(is_number, first.cells)):
        return None
    is_known = is_label_name(cells[0]) or any(positions(cells, names) is not None for names in expected.names)
    return Row(comment.line, cells) if is_known or (width > 2 and not comment.is_spaced) else None


def _are_words(cells: Sequence[str]) -> bool:
    return all(map(is_text, cells))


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
            is_unlabelled = not is_text(below.cells[0]) or is_label_name(below.cells[0])
            has_labels = 2 * row.filled > width and any(map(is_number, below.cells))  # of several columns
            is_title = is_short and (
                not (_is_data(below) or has_labels) or (row.filled == 1 and is_unlabelled)
            )
        if not is_title:
            return count
    return max(0, len(rows) - 1) if len(rows[0].cells) != width or len(rows) > 1 else 0


def _is_data(row: Row) -> bool:
    return any(map(is_number, row.cells[1:])) and not any(map(is_text, row.cells[1:]))

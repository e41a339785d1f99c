"""Where a table begins, below any titles."""

from collections.abc import Sequence

from ..._labels.pairing import to_integer
from .cells import is_mark, is_number, is_text, is_value, to_real
from .column_names import is_label_name
from .dialect import Row
from .pattern import Pattern

Rows = Sequence[Row]
Heading = tuple[int, list[Row]]


def commented_header(comment: Row, first: Row, pattern: Pattern) -> Row | None:
    """`numpy.savetxt` writes its header as a comment. Between spaces, any remark could pass for one."""
    opening = comment.cells[0].lstrip("#% ")
    cells = [opening] * bool(opening or not comment.is_spaced) + comment.cells[1:]
    if len(cells) != pattern.width or not all(map(is_number, first.cells)):
        return None
    is_list = len(cells) > 2 and not comment.is_spaced and not any("." in c and is_number(c) for c in cells)
    return Row(comment.line, cells) if is_list or pattern.is_known_header(cells) else None


def count_titles(rows: Rows, pattern: Pattern, header: bool | None) -> Heading:
    """Count the titles. Return too the header of words below them, if there is one, set over its columns."""
    first = next((at for at, row in enumerate(rows) if pattern.is_plainly_a_row(row)), len(rows) - 1)
    lead, data, corner = rows[:first], rows[first:], rows[first].cells[0]
    usual = _usual_header(lead, pattern)
    if usual and not pattern.is_like_a_row(usual[1][0]):
        return usual
    if is_label_name(corner) or (not corner and pattern.has_names):  # a header of numbers
        return first, []
    if header is not False and (found := _uneven_header(lead, data, pattern, header)):
        return found
    if usual:
        return usual
    start = next((at for at, row in enumerate(lead) if row.filled > 1 and pattern.is_row(row)), first)
    while start and pattern.fits(above := rows[start - 1]) and pattern.is_row(above):  # rows of gaps
        if above.line + 1 < rows[start].line and not pattern.opens_like_data(above):
            break
        start -= 1
    return start, []


def _usual_header(lead: Rows, pattern: Pattern) -> Heading | None:
    """Take the first full line of words, of those that follow the last gap or line of another kind."""
    width = pattern.width
    are_fit = [len(row.cells) == width and not _is_sentence(row, pattern) for row in lead]
    places = [at for at, row in enumerate(lead) if are_fit[at] and _is_worded(row, width)]
    if width == 1:  # under a name, a line with no letters is a spoiled number
        places = [at for at in places if any(map(str.isalpha, lead[at].opening))] or places
    if not places:
        return None
    follow_a_gap = (at for at in places if lead[at].line > lead[at - 1].line + 1 and lead[at].filled == width)
    fresh = [at for at in follow_a_gap if is_label_name(lead[at].opening)]
    run = [at for at in places if all(are_fit[at : places[-1]]) and width > 1 and at >= max(fresh, default=0)]
    start = next((at for at in run if lead[at].filled == width or not lead[at].cells[0]), places[-1])
    units = [_cornered(row) for row in lead[start + 1 :] if _lacks_a_corner(row, pattern)]
    return start, [lead[start], *units * (start == len(lead) - 2)]


def _uneven_header(lead: Rows, data: Rows, pattern: Pattern, header: bool | None) -> Heading | None:
    """R writes no name over its row names. Other programs leave the last cells of a row off, if empty."""
    if lead and _lacks_a_corner(last := lead[-1], pattern):
        names = [row.cells[0] for row in data[:50] if len(row.cells) == pattern.width]
        numbers = [number for number in map(to_real, names) if number is not None]
        if pattern.needed < pattern.width and numbers != list(range(1, len(names) + 1)):
            if header or is_label_name(last.opening):  # it is the remarks that have no name
                return len(lead) - 1, [last]
        elif header or _are_row_names(names, numbers, data[0]):
            return len(lead) - 1, [_cornered(last)]
    lengths = {len(row.cells) for row in data if pattern.fits(row)}
    for at, row in enumerate(lead):
        is_named = (header or pattern.is_known_header(row.cells)) and not row.is_spaced
        is_longer = len(row.cells) > pattern.width <= row.filled and (is_named or len(row.cells) in lengths)
        if is_longer and _could_name_columns(row, pattern):
            units = [own for own in lead[at + 1 : at + 2] if len(own.cells) == len(row.cells)]
            return at, [row, *(own for own in units if _could_name_columns(own, pattern))]
    return None


def _are_row_names(names: Sequence[str], numbers: list[float], first: Row) -> bool:
    if not numbers:
        return not any(map(is_text, first.cells[1:]))  # or they are the sources of edges
    is_orderly = all(map(float.is_integer, numbers)) or numbers == sorted(numbers)
    return is_orderly and len(set(numbers)) == len(names)


def _could_name_columns(row: Row, pattern: Pattern) -> bool:
    is_data = (pattern.is_row(row) or any(map(is_value, row.cells))) and not is_label_name(row.opening)
    return not (is_data or _is_sentence(row, pattern))


def _is_worded(row: Row, width: int) -> bool:
    has_corner = bool(row.cells[0])
    has_fractions = has_corner and any(is_number(cell) and to_integer(cell) is None for cell in row.cells)
    is_filled = row.filled >= min(2, width - (not has_corner))
    return is_filled and not (has_fractions or any(map(is_value, row.cells[:2])))


def _is_sentence(row: Row, pattern: Pattern) -> bool:
    return row.is_spaced and (pattern.is_remark(row) or any(map(is_number, row.cells)))


def _lacks_a_corner(row: Row, pattern: Pattern) -> bool:
    is_full = len(row.cells) == row.filled == pattern.width - 1 > 1
    has_values = any(is_value(cell) or is_mark(cell) for cell in row.cells)
    return is_full and (not (has_values or _is_sentence(row, pattern)) or pattern.is_known_header(row.cells))


def _cornered(row: Row) -> Row:
    return Row(row.line, ["", *row.cells])

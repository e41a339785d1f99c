"""Turns lines into rows of cells, whatever their delimiter."""

import csv
import functools
from collections.abc import Iterator, Sequence

from .cells import hides_numbers, is_number, is_text, is_value
from .dialect import Row

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma may be a decimal mark, and a space padding
_SAMPLE = 200


def split_rows(lines: list[str], delimiter: str, first_line: int, split_quotes: set[int]) -> Iterator[Row]:
    """Yield each row with the number of its last line. A quote never swallows lines that could be rows."""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    read, at = functools.partial(csv.reader, delimiter=delimiter, skipinitialspace=True), 0
    while at < len(lines):
        line, taken = lines[at], 1
        is_plain = '"' not in line and delimiter != " "
        cells = line[:-1].split(delimiter) if is_plain else next(read([line]))
        if cells and cells[-1].endswith("\n"):
            reader = read((lines[later] for later in range(at, len(lines))), strict=True)
            try:
                record = next(reader)
            except csv.Error:  # the quote is never closed, or not at the end of a cell
                record = []
            if record and not _swallows_rows(record, delimiter):
                cells, taken = record, reader.line_num
            else:
                split_quotes.update([first_line + at] * bool(record))
                cells[-1:] = next(read([f'"{cells[-1]}'], quoting=csv.QUOTE_NONE))
        at += taken
        if len(cells) > 1 or line.strip():
            yield Row(first_line - 1 + at, [cell.strip() for cell in cells], delimiter == " ")


def _swallows_rows(record: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines has numbers where its row has them, or a row's worth of cells."""
    for at, cell in ((at, cell) for at, cell in enumerate(record) if "\n" in cell):
        lines = [[piece.strip() for piece in line.split(delimiter)] for line in cell.split("\n")]
        places = [place for place, own in enumerate(record[:at]) if is_number(own)]
        for line in (line for line in lines[1:] if places and len(line) > max(places[-1], 1)):
            found = [line[place] for place in places]
            if any(map(is_number, found)) and not any(map(is_text, found)):
                return True
        opens_with_value = any(map(is_value, (*record[:at], *lines[0])))
        has_values = opens_with_value and any(is_value(piece) for line in lines for piece in line)
        is_ditto = not lines[0][0] and not lines[-1][-1]
        if (has_values or is_ditto) and cell.count(delimiter) >= max(1, len(record) - 1):
            return True
    return False


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Take the first candidate that splits most rows, or else one that leaves a single column."""
    sample = [line for line in lines if line.strip() and line[0] not in "#%"][:_SAMPLE] or lines[:_SAMPLE]
    for delimiter in _DELIMITERS:
        rows = [row for row in split_rows(sample, delimiter, 1, set()) if row.filled]
        is_padding = delimiter == "\t" and all(row.filled == 1 for row in rows)
        is_decimal = delimiter == decimal and '"' not in "".join(sample)
        if rows and not (is_padding or is_decimal) and _splits_most(rows, delimiter):
            return delimiter
    return "\t"


def _splits_most(rows: Sequence[Row], delimiter: str) -> bool:
    """Only rows of numbers count, if there are any, so that titles and notes do not."""
    several = [row for row in rows if len(row.cells) > 1]
    split = [row for row in several if any(map(is_value, row.cells))]
    singles = (row for row in rows if len(row.cells) == 1)
    whole = [row for row in singles if is_value(row.opening) or hides_numbers(row.opening)]
    if len(split) < 2 and not whole:
        has_footer = len(several) > 2 and delimiter != " "
        return 2 * len(several) >= len(rows) and bool(split or len(rows[-1].cells) > 1 or has_footer)
    if split and whole and whole[-1].line > split[-1].line:
        has_decimal_commas = all(is_number(delimiter.join(row.cells)) for row in split)
        return len(split) > len(whole) and not has_decimal_commas
    return len(split) >= len(whole)

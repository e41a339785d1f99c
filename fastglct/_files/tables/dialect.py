"""Turns text into rows of cells, whatever its delimiter."""

import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._labels.pairing import Names
from ..._labels.times import is_time
from ..._limits import require_memory
from ..._support import Array, argument, check_integer, check_option
from ..text import BYTES_AS_CELLS, count_lines
from .cells import hides_numbers, is_gap, is_number, is_spoiled, is_value

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_DELIMITERS = ("\t", ";", "|", ",", " ")  # a comma may be a decimal mark, and a space padding
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE = 200
#: Of a table longer than one chunk, this much settles the layout.
_HEAD_CHARACTERS, _HEAD_LINES = 1 << 15, 10


class DoubtError(ValueError):
    """The file can be read in two ways, and knowing the other inputs might settle which."""


@dataclass(frozen=True)
class TableOptions:
    """How to read a text table. None means that the file must show it."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    row_labels: bool | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    columns: tuple[str, ...] | None = None
    long: tuple[str, ...] | None = None
    comments: bool | None = None
    #: Words that mark a gap, besides the usual ones.
    missing: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for name, count in ("skip_rows", self.skip_rows), ("skip_footer", self.skip_footer):
            if count is not None:
                check_integer(name, count, minimum=0)
        if self.decimal is not None:
            check_option("decimal", self.decimal, (".", ","))
        if self.delimiter is not None and len(_NAMED.get(self.delimiter, self.delimiter)) != 1:
            raise ValueError(
                f"{argument('delimiter')} must be one character, 'tab' or 'space'; got {self.delimiter!r}"
            )
        if (self.long is not None and len(set(self.long)) != 3) or len(self.long or ()) > 3:
            raise ValueError(
                f"{argument('long')} must name three columns: the time, the name and the value; "
                f"got {self.long}"
            )


@dataclass(frozen=True)
class Expected:
    """What the graphs say of a table: its data rows and columns, and the names of their vertices."""

    height: int | None = None
    width: int | None = None
    names: Sequence[Names] = ()


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    #: Whether it was split at spaces.
    is_spaced: bool = False

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def opening(self) -> str:
        return next(filter(None, self.cells), "")


class Sheet:
    """Text, with its delimiter found and its first rows split. `read` gives its chunks, afresh each time."""

    def __init__(self, read: Callable[[], Iterable[str]], options: TableOptions, name: str) -> None:
        self.options, self.name, self._read, self._skipped = options, name, read, options.skip_rows or 0
        #: Lines whose opening quote was taken as text, though a later line closes it.
        self.split_quotes: set[int] = set()
        self._last_chunk = 1, ""
        opening = list(itertools.islice(read(), 3))
        #: Whether `rows` holds the whole table.
        self.is_whole = len(opening) < 3 and sum(map(len, opening)) < 1 << 20
        if len(opening) < 3:
            self._read = lambda: opening
        delimiter = options.delimiter and _NAMED.get(options.delimiter, options.delimiter)
        if opening and (declared := re.match(r'"?sep=(.)"?\n', opening[0], re.IGNORECASE)):
            self._skipped, delimiter = max(1, self._skipped), delimiter or declared[1]  # Excel's hint
        lines = self._head()
        self.delimiter = delimiter or _find_delimiter(lines, options.decimal)
        rows = [
            row for row in _split(lines, self.delimiter, self._skipped + 1, self.split_quotes) if row.filled
        ]
        if not rows:
            raise ValueError("it has no rows")
        #: The columns left once the empty ones at either side are dropped, and the cells in a full line.
        self.span = slice(
            min(next(place for place, cell in enumerate(row.cells) if cell) for row in rows),
            max(
                len(row.cells) - next(p for p, cell in enumerate(reversed(row.cells)) if cell) for row in rows
            ),
        )
        self.line_width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
        self.rows = list(map(self._trimmed, rows))

    @classmethod
    def of_cells(cls, rows: Iterable[Iterable[object]], options: TableOptions, name: str) -> "Sheet":
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
        chunks = [text.getvalue()]
        return cls(lambda: chunks, replace(options, delimiter="\t"), name)

    def _head(self) -> list[str]:
        lines, size, count, quotes = [], 0, 0, 0
        for line in (line for _, text in self.chunks() for line in lines_of(text)):
            lines.append(line)
            quotes += line.count('"')
            if line.strip() and line[0] not in "#%":
                size, count = size + len(line), count + 1
            enough = _HEAD_CHARACTERS * (4 if quotes % 2 else 1)  # rather not end within a quoted cell
            if not self.is_whole and size >= enough and count >= _HEAD_LINES:
                break
        return lines

    def chunks(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Yield text from this line on, with the number of its first line. Skipped lines are left out."""
        line, first_line, held = 1, max(first_line, self._skipped + 1), ""
        last = self._last_chunk
        for chunk in self._read():
            text, held = held + chunk, ""
            if count := self.options.skip_footer:
                parts = text.rstrip("\n").rsplit("\n", count)
                end = len(parts[0]) + 1 if len(parts) > count else 0
                text, held = text[:end], text[end:]
            start, line = line, line + count_lines(text)
            if line > first_line and text:
                last = max(start, first_line), text.split("\n", max(0, first_line - start))[-1]
                yield last
        self._last_chunk = last

    def lines_from(self, first: int) -> int:
        """Count the lines from this one to the end of the file, as `skip_footer` does."""
        line, end = 0, 0
        for chunk in self._read():
            end = line + count_lines(filled) + 1 if (filled := chunk.rstrip("\n")) else end
            line += count_lines(chunk)
        return end + 1 - first

    def rows_besides(self, lines: Array) -> Iterator[Row]:
        """Yield every row but those on these lines. The text must have been read to its end before."""
        final, ending = last = self._last_chunk
        is_left = np.ones(final + count_lines(ending), bool)
        is_left[: self._skipped + 1] = is_left[lines] = False
        earlier = np.flatnonzero(is_left[:final]).max(initial=0)
        chunks = itertools.takewhile(lambda chunk: chunk[0] <= earlier, self.chunks() if earlier else ())
        for start, text in itertools.chain(chunks, [last]):
            # The last chunk may have been cut short at its beginning.
            places = np.flatnonzero(is_left[start : start + count_lines(text)]).tolist()
            texts = lines_of(text) if places else []
            places = [at for at in places if texts[at].strip() and (start == final or start + at < final)]
            if any('"' in texts[at] for at in places):  # a quoted cell may go on in other lines
                wanted = {start + at for at in places}
                yield from (row for row in self.split(text, start) if row.line in wanted)
            else:
                yield from (row for at in places for row in self.split(texts[at], start + at))

    def is_comment(self, row: Row) -> bool:
        first, stated = row.cells[0] if row.cells else "", self.options.comments
        if (
            first[:1] not in ("#", "%") or is_gap(first) or is_spoiled(first)
        ):  # a spreadsheet's #N/A or #DIV/0!
            return False
        if stated is not None:
            return stated
        is_spaced = (len(first) == 1 and row.is_spaced) or first[:2] in ("# ", "% ", "##", "%%")
        return is_spaced or row.filled == 1 or is_time(first[1:])

    def split(self, text: str, first_line: int) -> Iterator[Row]:
        """Yield the rows that are not blank. A row of bare delimiters is not."""
        return map(self._trimmed, _split(lines_of(text), self.delimiter, first_line, self.split_quotes))

    def _trimmed(self, row: Row) -> Row:
        strays = any(row.cells[: self.span.start]) or any(row.cells[self.span.stop :])
        return row if strays else Row(row.line, row.cells[self.span], row.is_spaced)

    def all_rows(self) -> list[Row]:
        if self.is_whole:
            return self.rows
        rows, size = [], 0
        for line, text in self.chunks():
            require_memory(BYTES_AS_CELLS * (size := size + len(text)), "a text file of this size")
            rows += [row for row in self.split(text, line) if row.filled]
        return rows


def lines_of(text: str) -> list[str]:
    return [line + "\n" for line in text.split("\n")[:-1]]


def _split(lines: Sequence[str], delimiter: str, first_line: int, split_quotes: set[int]) -> Iterator[Row]:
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
    """Whether a cell of several lines holds a row's worth of delimiters, and looks like cells itself."""
    for cell in (cell for cell in record if "\n" in cell):
        pieces = [piece.strip() for piece in cell.replace("\n", delimiter).split(delimiter)]
        has_values = any(map(is_value, pieces))
        is_ditto = cell[0] in (delimiter, "\n") and cell[-1] in (delimiter, "\n")
        if (has_values or is_ditto) and cell.count(delimiter) >= max(1, len(record) - 1):
            return True
    return False


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Take the first candidate that splits most rows of numbers, or else one that leaves a single column."""
    sample = [line for line in lines if line.strip() and line[0] not in "#%"][:_SAMPLE] or lines[:_SAMPLE]
    for delimiter in _DELIMITERS:
        rows = [row for row in _split(sample, delimiter, 1, set()) if row.filled]
        is_padding = delimiter == "\t" and all(row.filled == 1 for row in rows)
        if is_padding or (delimiter == decimal and '"' not in "".join(sample)):
            continue
        split = [row for row in rows if len(row.cells) > 1 and any(map(is_value, row.cells))]
        whole = [
            row
            for row in rows
            if len(row.cells) == 1 and (is_value(row.opening) or hides_numbers(row.opening))
        ]
        if (
            whole
            and split
            and whole[-1].line > split[-1].line
            and all(is_number(delimiter.join(row.cells)) for row in split)
        ):
            continue  # one column, with decimal commas
        if len(split) > 1 or whole:
            if len(split) > len(whole) or (len(split) == len(whole) and split[-1].line > whole[-1].line):
                return delimiter
        elif (
            rows
            and 2 * sum(len(row.cells) > 1 for row in rows) >= len(rows)
            and (split or len(rows[-1].cells) > 1)
        ):
            return delimiter
    return "\t"

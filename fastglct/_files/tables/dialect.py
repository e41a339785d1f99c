"""Turns text into rows of cells, whatever its delimiter."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..._labels.pairing import Names
from ..._limits import require_memory
from ..._support import argument, check_integer, check_option
from ..text import BYTES_AS_CELLS, count_lines
from .cells import is_number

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
    skip_rows: int = 0
    skip_footer: int = 0
    columns: tuple[str, ...] | None = None
    long: tuple[str, ...] | None = None
    #: Words that mark a gap, besides the usual ones.
    missing: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        check_integer("skip_rows", self.skip_rows, minimum=0)
        check_integer("skip_footer", self.skip_footer, minimum=0)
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


class Sheet:
    """Text, with its delimiter found and its first rows split. `read` gives its chunks, afresh each time."""

    def __init__(self, read: Callable[[], Iterable[str]], options: TableOptions) -> None:
        self.options, self._read, self._skipped = options, read, options.skip_rows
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
        rows = [row for row in _split(lines, self.delimiter, self._skipped + 1) if row.filled]
        if not rows:
            raise ValueError("it has no rows")
        #: The columns left once the empty ones at either side are dropped, and the cells in a full line.
        self.span = slice(
            min(next(place for place, cell in enumerate(row.cells) if cell) for row in rows),
            max(
                len(row.cells) - next(p for p, cell in enumerate(reversed(row.cells)) if cell) for row in rows
            ),
        )
        self.line_width = usual_width(rows)
        self.rows = list(map(self._trimmed, rows))

    def _head(self) -> list[str]:
        lines, size, count = [], 0, 0
        for line in (line for _, text in self.chunks() for line in lines_of(text)):
            lines.append(line)
            if line.strip() and line[0] not in "#%":
                size, count = size + len(line), count + 1
            if (
                not self.is_whole
                and size >= _HEAD_CHARACTERS
                and count >= _HEAD_LINES
                and not line.count('"') % 2
            ):
                break
        return lines

    def chunks(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Yield text from this line on, with the number of its first line. Skipped lines are left out."""
        line, first_line, held = 1, max(first_line, self._skipped + 1), ""
        for chunk in self._read():
            text, held = held + chunk, ""
            if count := self.options.skip_footer:
                parts = text.rstrip("\n").rsplit("\n", count)
                end = len(parts[0]) + 1 if len(parts) > count else 0
                text, held = text[:end], text[end:]
            start, line = line, line + count_lines(text)
            if line > first_line and text:
                yield max(start, first_line), text.split("\n", max(0, first_line - start))[-1]

    def split(self, text: str, first_line: int) -> Iterator[Row]:
        """Yield the rows that are not blank. A row of bare delimiters is not."""
        return map(self._trimmed, _split(lines_of(text), self.delimiter, first_line))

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


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _split(lines: Sequence[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if len(cells) > 1 or lines[reader.line_num - 1].strip():
            yield Row(first_line - 1 + reader.line_num, [cell.strip() for cell in cells], delimiter == " ")


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Take the first candidate that splits most rows, or else one that leaves a single column."""
    sample = [line for line in lines if line.strip() and line[0] not in "#%"][:_SAMPLE]
    for delimiter in _DELIMITERS:
        rows = [row for row in _split(sample, delimiter) if row.filled]
        last = max((at for at, row in enumerate(rows) if any(map(is_number, row.cells[1:]))), default=0)
        if last and not any(re.match(r"[-+.]?\d", row.cells[0]) for row in rows[last + 1 :]):
            rows = rows[: last + 1]  # without a footer
        splits = Counter(len(row.cells) > 1 for row in rows)
        is_padding = delimiter == "\t" and all(row.filled == 1 for row in rows)
        is_decimal = delimiter == decimal and '"' not in "".join(sample)
        if (
            rows
            and splits[True] >= splits[False]
            and len(rows[-1].cells) > 1
            and not (is_padding or is_decimal)
        ):
            return delimiter
    return "\t"

"""A table's text, read in chunks and split into rows."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..._labels.times import is_time
from ..._limits import require_memory
from ..._support import Array, lazy
from ..text import BYTES_AS_CELLS, count_lines
from .cells import is_gap, is_number, is_spoiled
from .dialect import NAMED_DELIMITERS, Options, Row
from .splitting import find_delimiter, split_rows

#: Of a table longer than one chunk, this much settles the layout.
_HEAD_CHARACTERS, _HEAD_LINES = 1 << 15, 10
_TRIAL_LINES = 300


class Sheet:
    """Text, with its delimiter found and its first rows split. `read` gives its chunks, afresh each time."""

    def __init__(self, read: Callable[[], Iterable[str]], options: Options, name: str) -> None:
        self.options, self.name, self._read, self._skipped = options, name, read, options.skip_rows or 0
        #: Lines whose opening quote was taken as text, though a later line closes it.
        self.split_quotes: set[int] = set()
        self._last_chunk = 1, ""
        #: Columns that hold an instrument's settings, and the last line on which they do.
        self._settings: tuple[Collection[int], int] = (), 0
        #: Whether a trial has left the later rows off.
        self.is_cut = False
        opening = self._first_rows() if options.is_trial else list(itertools.islice(read(), 3))
        #: Whether `rows` holds the whole table.
        self.is_whole = len(opening) < 3 and sum(map(len, opening)) < 1 << 20
        if len(opening) < 3:
            self._read = lambda: opening
        delimiter = options.delimiter and NAMED_DELIMITERS.get(options.delimiter, options.delimiter)
        if opening and (declared := re.match(r'"?sep=(.)"?\n', opening[0], re.IGNORECASE)):
            self._skipped, delimiter = max(1, self._skipped), delimiter or declared[1]  # Excel's hint
        lines = self._head()
        self.delimiter = delimiter or find_delimiter(lines, options.decimal)
        rows = list(split_rows(lines, self.delimiter, self._skipped + 1, self.split_quotes))
        if not (rows := [row for row in rows if row.filled]):
            raise ValueError("it has no rows")
        left = min(row.cells.index(row.opening) for row in rows)
        right = max(next(at for at in range(len(row.cells), 0, -1) if row.cells[at - 1]) for row in rows)
        #: The columns left once the empty ones at either side are dropped, and the cells in a full line.
        self.span = slice(left, right)
        self.line_width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
        self.rows = list(map(self._trimmed, rows))

    @classmethod
    def of_cells(cls, rows: Iterable[Iterable[object]], options: Options, name: str) -> "Sheet":
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
        return cls(lambda: [text.getvalue()], replace(options, delimiter="\t"), name)

    def _first_rows(self) -> list[str]:
        lines = (line for chunk in self._read() for line in lines_of(chunk))
        first = list(itertools.islice(lines, self._skipped + _TRIAL_LINES))
        if not self.options.is_signal:  # an adjacency table has as many lines as cells, and needs them all
            first += itertools.islice(lines, max(map(len, first), default=0))
        if next(lines, None):
            self.is_cut, self.options = True, replace(self.options, skip_footer=None)
        return ["".join(first)]

    def set_aside(self, columns: Collection[int], last_line: int) -> None:
        self._settings = columns, last_line
        self.rows = list(map(self._without_settings, self.rows))

    def _without_settings(self, row: Row) -> Row:
        columns, last_line = self._settings
        if row.line > last_line:
            return row
        cells = ["" if at in columns else cell for at, cell in enumerate(row.cells)]
        width = self.line_width - self.span.start
        return replace(row, cells=cells if any(cells[width:]) else cells[:width])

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
        return self._last_line + 1 - first

    @lazy
    def _last_line(self) -> int:
        line, end = 0, 0
        for chunk in self._read():
            end = line + count_lines(filled) + 1 if (filled := chunk.rstrip("\n")) else end
            line += count_lines(chunk)
        return end

    def rows_besides(self, lines: Array) -> Iterator[Row]:
        """Yield every row but those on these lines. The text must have been read to its end before."""
        final, ending = last = self._last_chunk
        is_left = np.ones(final + count_lines(ending), bool)
        is_left[: self._skipped + 1] = is_left[lines] = False
        earlier = np.flatnonzero(is_left[:final]).max(initial=0)
        chunks = itertools.takewhile(lambda chunk: chunk[0] <= earlier, self.chunks() if earlier else ())
        for start, text in itertools.chain(chunks, [last]):
            places = np.flatnonzero(is_left[start : start + count_lines(text)]).tolist()
            texts = lines_of(text) if places else []
            # The last chunk may begin within one that is read again.
            places = [at for at in places if texts[at].strip() and (start == final or start + at < final)]
            if any('"' in texts[at] for at in places):  # a quoted cell may go on in other lines
                wanted = {start + at for at in places}
                yield from (row for row in self.split(text, start) if row.line in wanted)
            else:
                yield from (row for at in places for row in self.split(texts[at], start + at))

    def is_comment(self, row: Row) -> bool:
        first, stated = row.cells[0] if row.cells else "", self.options.comments
        if first[:1] not in ("#", "%") or is_gap(first) or is_spoiled(first):  # as #N/A and #DIV/0! are
            return False
        if stated is not None:
            return stated
        is_amid_numbers = not row.is_spaced or is_number(row.cells[-1])
        if re.fullmatch("####+", first) and row.filled > 1 and is_amid_numbers:
            return False  # a spreadsheet's cell that was too narrow for its value
        is_spaced = (len(first) == 1 and row.is_spaced) or first[:2] in ("# ", "% ", "##", "%%")
        return is_spaced or row.filled == 1 or is_time(first[1:])

    def split(self, text: str, first_line: int) -> Iterator[Row]:
        """Yield the rows that are not blank. A row of bare delimiters is not."""
        return map(self._trimmed, split_rows(lines_of(text), self.delimiter, first_line, self.split_quotes))

    def _trimmed(self, row: Row) -> Row:
        strays = any(row.cells[: self.span.start]) or any(row.cells[self.span.stop :])
        return self._without_settings(row if strays else Row(row.line, row.cells[self.span], row.is_spaced))

    def whole(self) -> "Sheet":
        """Split all its rows, and not only the first."""
        rows, size = [], 0
        for line, text in () if self.is_whole else self.chunks():
            require_memory(BYTES_AS_CELLS * (size := size + len(text)), "a text file of this size")
            rows += [row for row in self.split(text, line) if row.filled]
        self.rows, self.is_whole = rows or self.rows, True
        return self


def lines_of(text: str) -> list[str]:
    return [line + "\n" for line in text.split("\n")[:-1]]

"""What the rows of a table have in common, and so whether a line could be one of them."""

import re
from collections import Counter
from collections.abc import Sequence

from ..._labels.pairing import positions
from ..._labels.times import is_time
from .cells import hides_numbers, is_gap, is_mark, is_number, is_numeric, is_spoiled, is_text, is_value
from .clocks import reals
from .column_names import is_label_name
from .dialect import Expected, Row

_SAMPLE, _COLUMNS = 200, 100
#: A key with its value, a footnote, a sentence, a ruled line, or a stamp.
_REMARK = re.compile(
    r".*:(\s.*)?|©.*|\*\S* .*|\(.*\) .*|(\S+ ){3,}.*\.|[-=_]{4,}|"
    r"end( of (file|data|table))?|eof|notes?|(copyright|\w+ed (on|by|at|from|with)) .*",
    re.IGNORECASE | re.DOTALL,
)
_YEAR = re.compile(r"(1[89]|20)\d\d")


def usual_width(rows: Sequence[Row]) -> int:
    """Count the cells of most rows. Numbers weigh more, so that notes cannot outvote a short table."""
    votes = Counter[int]()
    for row in reversed(rows[: 5 * _SAMPLE]):
        votes[len(row.cells)] += 1 + (row.filled > 1) + 2 * min(4, sum(map(is_value, row.cells[:12]))) ** 2
    return votes.most_common(1)[0][0]


class Pattern:
    """Learnt from the rows of the usual width."""

    def __init__(self, rows: Sequence[Row], expected: Expected, missing: frozenset[str]) -> None:
        self.width, self._missing, self._names = usual_width(rows), missing, expected.names
        self._vertices = {str(name) for names in expected.names for name in names}
        even = [row for row in rows if len(row.cells) == self.width][:_SAMPLE]
        usual = [row.cells for row in even if not (row.is_spaced and _REMARK.fullmatch(" ".join(row.cells)))]
        usual = usual or [row.cells for row in even]
        counts = [sum(map(is_value, cells[:12])) for cells in usual]
        half = max(counts) / 2  # notes that were padded to this width have few values
        valued = [cells for cells, count in zip(usual, counts, strict=True) if count > half] or usual
        columns = list(zip(*(cells[:_COLUMNS] for cells in valued), strict=True))
        self._numeric = [at for at, own in enumerate(columns) if self._is_mostly_numbers(own)]
        dated = (at for at, own in enumerate(columns) if 2 * sum(map(is_time, own)) >= len(own))
        #: The first column of times.
        self.clock = next(dated, None)
        with_values = (at for at in reversed(range(self.width)) if any(is_value(own[at]) for own in usual))
        #: The cells up to the last number. Only remarks come after them.
        self.needed = max(next(with_values, self.width - 1) + 1, min(2, self.width))
        # A column that has held no words may yet hold numbers.
        later = range(self.needed, self.width)
        worded = (at for at in later if any(self.is_word(own[at]) for own in valued))
        self._remarks_from = next(worded, self.width)
        openings = (next(filter(None, cells[: min(self._numeric, default=1) or 1]), "") for cells in valued)
        names = [cell for cell in openings if self.is_word(cell) and not is_time(cell)]
        #: Whether rows begin with a name.
        self.has_names = 2 * len(names) > len(valued) and self.width > 1
        if self.has_names and len(set(columns[0])) == len(valued) > 1:  # its times only describe the rows
            self.clock = None
        #: Whether only a name tells a row from the next, so that any words could begin one.
        self.is_named = self.has_names and self.clock is None
        self._has_years = any(_YEAR.fullmatch(cell) for at in self._numeric if at for cell in columns[at][1:])
        self._longest_name = max((len(name.split()) for name in names), default=0)
        self._has_wordy_names = 2 * sum(bool(_REMARK.fullmatch(name)) for name in names) > len(valued)

    def is_word(self, cell: str) -> bool:
        return is_text(cell) and not (is_spoiled(cell) or is_mark(cell) or cell in self._missing)

    def _is_mostly_numbers(self, column: Sequence[str]) -> bool:
        return sum(map(is_number, column[:20])) >= max(1, sum(map(self.is_word, column[:20])))

    def opens_like_data(self, row: Row) -> bool:
        """Whether it begins with a number, a time or a vertex, or has a time where the rows have theirs."""
        opening = row.opening.lstrip('"') or row.opening
        if self.clock is not None and is_time(row.cell(self.clock)):
            return True
        is_blank = self.clock is None and (is_gap(opening) or opening in self._missing)
        return is_value(opening) or is_blank or opening in self._vertices

    def is_timed(self, row: Row) -> bool:
        return self.opens_like_data(row) and (self.clock is None or any(map(is_time, row.cells)))

    def fits(self, row: Row) -> bool:
        """Whether it has the usual cells, or differs only in remarks after its last number."""
        if len(row.cells) == self.width:
            return True
        values, remarks = row.cells[: self.needed], row.cells[self._remarks_from :]
        are_remarks = all(not cell or (is_text(cell) and not is_value(cell)) for cell in remarks)
        is_opened = self.opens_like_data(row) or (self.is_named and not row.is_spaced)
        return len(values) == self.needed and are_remarks and is_opened and any(map(is_value, values))

    def is_remark(self, row: Row) -> bool:
        text = " ".join(row.cells) if row.is_spaced else row.opening
        return not self._has_wordy_names and bool(_REMARK.fullmatch(text))

    def _is_prose(self, row: Row) -> bool:
        return self.is_remark(row) or (len(row.opening.split()) > 4 and row.filled == 1)

    def holds_numbers(self, row: Row) -> bool:
        """Whether a cell is a number, other than a lone year in a heading or a number amid a sentence."""
        is_plain = not self.is_remark(row) or re.search(r"\d[.,]\d", row.opening)
        if is_plain and any(map(hides_numbers, row.cells)):
            return True
        found = [at for at, cell in enumerate(row.cells) if is_numeric(cell)]
        yearless = [at for at in found if not _YEAR.fullmatch(row.cells[at]) or at - 1 in found]
        if row.is_spaced:
            ends = *yearless, len(row.cells), *(at for at, cell in enumerate(row.cells) if cell[:1] == "#")
            return any(at + 1 in ends or "." in row.cells[at][:-1] for at in yearless)
        is_heading = len(found) == 1 and not self._has_years and (self.is_remark(row) or not self.fits(row))
        return bool(yearless if is_heading else found)

    def is_row(self, row: Row) -> bool:
        """Whether a line at the edge of the table is to be read, and refused if it cannot be."""
        if self.opens_like_data(row):
            return True
        if not self.fits(row):
            return False
        values = [row.cells[at] for at in self._numeric if at < len(row.cells)]
        has_words = any(map(self.is_word, values))
        if row.filled == len(row.cells) and not (has_words and (row.is_spaced or self._is_prose(row))):
            return True
        if self.is_remark(row) or (has_words and row.is_spaced):
            return False
        room = len(values) if self.clock is None else self.width - 1
        if 2 * sum(map(is_number, values)) > room and not has_words:
            return True
        return not self._is_prose(row) if self.is_named else not self.is_word(row.opening)

    def is_plainly_a_row(self, row: Row) -> bool:
        if self.width == 1:
            return len(row.cells) == 1 and (self.opens_like_data(row) or is_mark(row.opening))
        is_full = len(row.cells) == self.width and all(row.cells[min(self._numeric, default=0) : self.needed])
        is_strong = is_full or (self.opens_like_data(row) and row.filled > 1)
        return is_strong and self.fits(row) and self.is_row(row) and any(map(is_value, row.cells))

    def is_like_a_row(self, header: Row) -> bool:
        """Whether a header could be a row that lacks its label, or whose sensors gave words."""
        corner, names = header.cells[0], [header.cells[at] for at in self._numeric if at]
        words = [name for name in names if is_text(name) and not is_time(name)]
        numbers = [number for number in reals(names).tolist() if number == number]
        has_fractions = not all(map(float.is_integer, numbers))
        if is_label_name(corner) or not corner:
            is_ordered = sorted(numbers) in (numbers, numbers[::-1])
            return not corner and has_fractions and not (words or is_ordered)
        is_timed = self.clock is not None and is_time(header.cells[self.clock])
        are_marks = len(set(words)) == 1 < len(words) or not any(map(self.is_word, words))
        is_shown = is_timed or (has_fractions and self.clock is None) or is_number(corner)
        is_dead = are_marks and len(self._numeric) > 1 and not any(map(is_spoiled, words))
        return bool(words) and (is_shown or is_dead)

    def is_known_header(self, cells: Sequence[str]) -> bool:
        return is_label_name(cells[0]) or any(positions(cells, names) is not None for names in self._names)

    def could_be_data(self, row: Row, is_apart: bool) -> bool:
        """Whether leaving a line out might lose a row. A header or a gap sets it apart from the rows."""
        if self.holds_numbers(row) or (self.opens_like_data(row) and (row.filled > 1 or not is_apart)):
            return True
        if is_apart or self.clock is not None or self.is_remark(row):
            return False
        if self.fits(row) or (row.filled > 1 and not any(row.cells[1 : self.needed] or [True])):
            return self.is_named or not self._is_prose(row)
        if row.is_spaced:  # a name alone, or an edge between names with spaces in them
            return self.is_named and row.filled <= (2 if self._numeric else 2 * self.width)
        return self.is_named and len(row.opening.split()) <= max(2, self._longest_name)

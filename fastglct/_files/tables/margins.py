"""Finding a table between its titles and its footer. `account` then checks what this left out."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from ..._labels.times import is_time
from ..._support import argument
from .cells import is_gap, is_mark, is_number
from .column_names import is_label_name
from .dialect import Expected, Row
from .pattern import Pattern
from .sheet import Sheet
from .titles import commented_header, count_titles


class Frame:
    """The rows of a sheet, or of its head, made equally long."""

    def __init__(self, sheet: Sheet, expected: Expected, everything: bool = False) -> None:
        self.sheet, self.options = sheet, sheet.options
        found = sheet.all_rows() if everything else sheet.rows
        comments = list(itertools.takewhile(sheet.is_comment, found))
        rows = self._lines = [row for row in found if not sheet.is_comment(row)]
        if not rows:
            raise ValueError(f"it has only comments; pass {argument('comments', False)} if they are rows")
        #: Lines that begin with # and were read all the same, like a label such as #3.
        self.marked: set[int] = set()
        self.pattern = Pattern(rows, expected, self.options.missing)
        if comments and (header := commented_header(comments[-1], rows[0], self.pattern)):
            rows, comments = [header, *rows], comments[:-1]
        start, heading = count_titles(rows, self.pattern, self.options.stated_header)
        for at, row in enumerate(rows[:start]):
            if not self._may_leave_out(row, self.options.skip_rows, bool(heading)):
                start, heading = at, []
                break
        self.above, rows = comments + rows[:start], heading + rows[start + len(heading) :]
        footer = self.footer(rows[1:]) if everything or sheet.is_whole else []
        #: The line before which the table ends, if that is known.
        self.stop = footer[0].line if footer else None
        rows = [row for row in rows[: len(rows) - len(footer)] if not self.is_aside(row)] or rows[:1]
        lengths = [len(row.cells) for row in rows[len(heading) :] if self.pattern.fits(row)]
        self.width = max([self.pattern.width, *lengths, *(len(row.cells) for row in heading)])
        #: Columns from this one on are missing from some rows.
        self.shortest = min([self.pattern.width, *lengths])
        self.rows = [*map(self._padded, heading), *map(self.fitted, rows[len(heading) :])]

    def _may_leave_out(self, row: Row, stated: int | None, is_apart: bool) -> bool:
        """Once the user has counted a margin's lines, no other line that could be a row is part of it."""
        if stated is None:
            return True
        pattern = self.pattern
        if not pattern.fits(row):
            return stated > 0 or not pattern.holds_numbers(row) or is_apart
        return not (pattern.could_be_data(row, is_apart) or (pattern.is_named and not (stated or is_apart)))

    def footer(self, rows: Sequence[Row]) -> list[Row]:
        """Return the lines at the end that are no rows, and any sparse ones that follow a note."""
        pattern, start = self.pattern, len(rows)
        is_tight = len(rows) > 1 and rows[1].line == rows[0].line + 1
        for at in reversed(range(len(rows))):
            row = rows[at]
            if pattern.is_plainly_a_row(row) or not self._may_leave_out(row, self.options.skip_footer, False):
                break
            is_set_off = is_tight and row.filled == 1 and at and row.line > rows[at - 1].line + 1
            if pattern.is_row(row):
                is_note = pattern.is_named and is_set_off and not pattern.opens_like_data(row)
            else:
                is_note = start == at + 1 or pattern.is_remark(row)
            if is_note:
                start = at
            elif pattern.opens_like_data(row) or row.filled == len(row.cells):
                break
        return list(rows[start:])

    def is_aside(self, row: Row) -> bool:
        """Whether a line amid the rows is a comment, a ruled line, or a remark among times."""
        if self.sheet.is_comment(row):
            return True
        if row.filled != 1 or len(row.cells) == self.pattern.width or self.pattern.opens_like_data(row):
            return False
        return self.pattern.clock is not None or (len(row.opening) > 2 and not row.opening.strip("-=_"))

    def _padded(self, row: Row) -> Row:
        spare = self.width - len(row.cells)
        return replace(row, cells=row.cells + [""] * spare) if spare else row

    def fitted(self, row: Row, needed: int = 0) -> Row:
        """Return a row with a cell for each column, or refuse it."""
        if row.filled and row.cells[0].startswith("#") and not is_gap(row.cells[0]):
            self.marked.add(row.line)
        if row.filled and not (self.pattern.fits(row) and len(row.cells) >= needed):
            raise self._ragged(row)
        if len(row.cells) <= self.width:
            return self._padded(row)
        if row.filled and self.width == self.pattern.needed and any(row.cells[self.width :]):
            raise self._ragged(row)
        last = self.sheet.delimiter.join(filter(None, row.cells[self.width - 1 :]))  # a delimiter in a remark
        return replace(row, cells=[*row.cells[: self.width - 1], last])

    def _ragged(self, row: Row) -> ValueError:
        if not (advice := self.advice(row)):
            advice = "; mend it" + ", and quote any label with spaces in it" * row.is_spaced
            is_first = row.line == self._lines[0].line
            if is_first or self.sheet.lines_from(row.line) == 1:
                option = argument("skip_rows" if is_first else "skip_footer")
                advice += f". If it is no row, leave it out with {option}"
        return ValueError(
            f"line {row.line} has {len(row.cells)} cells, and most lines have {self.pattern.width}{advice}"
        )

    def advice(self, row: Row) -> str:
        """Name the option that gets past an unreadable line, if it seems to lie outside the table."""
        if row.opening[:1] in "#%" and is_number(row.opening[1:]) and self.options.comments is None:
            return f"; pass {argument('comments', True)} if it is commented out"
        pattern, lines = self.pattern, self._lines

        def is_timed(own: Row) -> bool:
            return pattern.opens_like_data(own) and (pattern.clock is None or any(map(is_time, own.cells)))

        above = list(itertools.takewhile(lambda own: not is_timed(own), lines[:200]))
        if (
            above[1:] and pattern.width > 1 and row.line <= above[-1].line
        ):  # keys and values were taken for rows
            full = [own for own in above[1:] if own.filled >= pattern.width and not is_mark(own.opening)]
            starts = [own for own in full if is_label_name(own.opening)][-1:]
            if not pattern.is_named and not is_mark(above[-1].opening):
                is_header = above[-1] in full and not any(map(is_number, above[-1].cells))
                starts += lines[len(above) - is_header :][:1]
            if starts and row.line <= (line := starts[0].line):
                return f"; pass {argument('skip_rows', line - 1)} if the table begins on line {line}"
        last = itertools.takewhile(lambda own: not pattern.opens_like_data(own), reversed(lines))
        below = list(
            itertools.takewhile(lambda own: not (pattern.is_named and pattern.holds_numbers(own)), last)
        )
        if row.line in (own.line for own in below) and not any(map(is_mark, row.cells)):
            count = self.sheet.lines_from(below[-1].line)
            return f"; pass {argument('skip_footer', count)} if a footer begins on line {below[-1].line}"
        return ""

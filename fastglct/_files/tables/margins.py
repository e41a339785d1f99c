"""Finding a table between its titles and its footer. `account` then checks what this left out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from ..._support import lazy
from ..advice import FaultError, Remedy
from .cells import is_gap, is_mark, is_number
from .column_names import is_label_name
from .dialect import Expected, Row
from .pattern import Pattern
from .settings import Block
from .sheet import Sheet
from .titles import commented_header, count_titles


class Frame:
    """The rows of a sheet, or of its head, made equally long."""

    def __init__(self, sheet: Sheet, expected: Expected, block: Block | None = None) -> None:
        self.sheet, self.options, self.block = sheet, sheet.options, block
        found = sheet.rows
        comments = list(takewhile(sheet.is_comment, found))
        rows = self._lines = [row for row in found if not sheet.is_comment(row)]
        if not rows:
            raise FaultError("it has only comments", Remedy("if they are rows", comments=False))
        #: Lines that begin with # and were read all the same, like a label such as #3.
        self.marked: set[int] = set()
        body = [row for row in rows if row.line >= block.first_line] if block else rows
        self.pattern = Pattern(body, expected, self.options.gap_words)
        if block:
            heading = [row for row in rows if block.header and row.line == block.header.line]
            self.above, rows = [row for row in found if row.line < block.first_line], heading + body
        else:
            self.above, heading, rows = self._below_titles(comments, rows)
        footer = self.footer(rows[1:]) if sheet.is_whole else []
        #: The line before which the table ends, if that is known.
        self.stop = footer[0].line if footer else None
        rows = [row for row in rows[: len(rows) - len(footer)] if not self.is_aside(row)] or rows[:1]
        lengths = [len(row.cells) for row in rows[len(heading) :] if self.pattern.fits(row)]
        self.width = max([self.pattern.width, *lengths, *(len(row.cells) for row in heading)])
        #: Columns from this one on are missing from some rows.
        self.shortest = min([self.pattern.width, *lengths])
        self.rows = [*map(self._resized, heading), *map(self.fitted, rows[len(heading) :])]

    @lazy
    def height(self) -> int:
        """The rows with their heading, or of a long table the lines that could be rows."""
        chunks = () if self.sheet.is_whole else self.sheet.chunks(self.rows[0].line)
        return sum(len(re.findall(r"(?m)^[ \t]*[^\s#%]", text)) for _, text in chunks) or len(self.rows)

    def _below_titles(self, comments: list[Row], rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
        """Return the lines above the table, its heading, and its rows with that heading."""
        if comments and (header := commented_header(comments[-1], rows[0], self.pattern)):
            rows, comments = [header, *rows], comments[:-1]
        start, heading = count_titles(rows, self.pattern, self.options.stated_header)
        for at, row in enumerate(rows[:start]):
            if not self._may_leave_out(row, self.options.skip_rows, bool(heading)):
                return comments + rows[:at], [], rows[at:]
        return comments + rows[:start], heading, heading + rows[start + len(heading) :]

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

    def _resized(self, row: Row) -> Row:
        """Pad a short row. A long one has a delimiter in its remark, which is joined again."""
        if len(row.cells) == self.width:
            return row
        last = self.sheet.delimiter.join(filter(None, row.cells[self.width - 1 :]))
        return replace(row, cells=[*map(row.cell, range(self.width - 1)), last])

    def fitted(self, row: Row, needed: int = 0) -> Row:
        """Return a row with a cell for each column, or refuse it."""
        if row.filled and row.cells[0].startswith("#") and not is_gap(row.cells[0]):
            self.marked.add(row.line)
        overflows = self.width == self.pattern.needed and any(row.cells[self.width :])
        if row.filled and (overflows or len(row.cells) < needed or not self.pattern.fits(row)):
            raise self._ragged(row)
        return self._resized(row)

    def _ragged(self, row: Row) -> FaultError:
        fault = f"line {row.line} has {len(row.cells)} cells, and most lines have {self.pattern.width}"
        if remedies := self.remedies(row):
            return FaultError(fault, *remedies)
        remedies = [Remedy("if it is no row", skip_rows=row.line)] * (row.line == self._lines[0].line)
        remedies += [Remedy("if it is no row", skip_footer=1)] * (self.sheet.lines_from(row.line) == 1)
        quoting = ", and quote any label with spaces in it" * row.is_spaced
        return FaultError(fault, *remedies, otherwise=f"mend it{quoting}")

    def remedies(self, row: Row) -> list[Remedy]:
        """Propose options that get past an unreadable line, if it seems to lie outside the table."""
        if row.opening[:1] in "#%" and is_number(row.opening[1:]) and self.options.comments is None:
            return [Remedy("if it is commented out", comments=True)]
        pattern, lines = self.pattern, self._lines
        above = list(takewhile(lambda own: not pattern.is_timed(own), lines[:200]))
        if above[1:] and pattern.width > 1 and row.line <= above[-1].line:  # keys were taken for rows
            full = [own for own in above[1:] if own.filled >= pattern.width and not is_mark(own.opening)]
            starts = [own.line for own in full if is_label_name(own.opening)][-1:]
            if not pattern.is_named and not is_mark(above[-1].opening):
                is_header = above[-1] in full and not any(map(is_number, above[-1].cells))
                starts += [own.line for own in lines[len(above) - is_header :][:1]]
            if starts and row.line <= starts[0]:
                return [Remedy(f"if the table begins on line {starts[0]}", skip_rows=starts[0] - 1)]
        last = takewhile(lambda own: not pattern.opens_like_data(own), reversed(lines))
        notes = takewhile(lambda own: not (pattern.is_named and pattern.holds_numbers(own)), last)
        if row.line not in (below := [own.line for own in notes]) or any(map(is_mark, row.cells)):
            return []
        count = self.sheet.lines_from(below[-1])
        return [Remedy(f"if a footer begins on line {below[-1]}", skip_footer=count)]

"""Tables of numbers with their labels: settling the layout on the first rows, and reading the rest."""

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._labels.pairing import are_names, same_set
from ..._labels.signal import Labels
from ..._labels.times import are_times
from ..._support import Array, argument, warn
from . import long_tables
from .account import SUMMARY, account_for_columns, account_for_lines, warn_of_summary
from .body import BodyReader, LateTextError
from .cells import is_text, unprotected
from .dialect import Expected, Row, TableOptions
from .headers import has_header, pick_header
from .label_columns import choose_labels, joined, sort_columns
from .layout import Body, Layout
from .margins import Frame
from .pattern import Pattern
from .sheet import Sheet

SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class Table:
    """Values, with NaN for each gap."""

    values: Array
    row_labels: Labels = None
    column_labels: Labels = None
    corner: str = ""
    lines: Array | None = None
    #: What was decided on the way, for the command's summary.
    facts: dict[str, Any] = field(default_factory=dict)

    def locate(self, row: int, column: int) -> str:
        across = repr(self.column_labels[column]) if self.column_labels else column + 1
        down = f"row {self.row_labels[row]!r}" if self.row_labels else f"row {row + 1}"
        return f"{down}, column {across}" + ("" if self.lines is None else f" (line {self.lines[row]})")


def parse_table(sheet: Sheet, options: TableOptions, expected: Expected) -> Table:
    """Read a sheet as numbers. What is `expected` settles what the file leaves open."""
    frame = Frame(sheet, expected)
    rows, header, heading = _with_gaps_marked(frame.rows, options.missing), None, 0

    @functools.cache
    def count() -> int:
        return len(rows) if sheet.is_whole else count_rows(sheet, rows[0].line)

    sample = rows[:SAMPLE_ROWS]
    if options.stated_header or has_header(sample, options, expected, count):
        header, heading = pick_header(sample, expected)
    if len(rows) == heading:
        hidden = any(sheet.is_comment(row) and row.line > rows[-1].line for row in sheet.rows)
        remedy = f"; pass {argument('comments', False)} if the comments are rows" * hidden
        raise ValueError(f"it has a header but no data{remedy}")
    names = None if header is None else list(map(unprotected, header.cells))
    layout = sort_columns(names, sample[heading:], options, expected, frame.shortest)
    start = max((row.line for row in (*frame.above, *rows[:heading])), default=options.skip_rows or 0) + 1
    body, layout = _read_body(frame, layout, start)
    body = _without_spacers(body, layout, frame.pattern, expected, header is not None)
    if not len(body.lines):
        raise ValueError("it has a header but no data")
    table = labelled(body, layout, options, expected)
    if not options.long:
        table = _without_summary(table, frame, expected)
    if frame.width == 1 and (np.diff(body.lines, prepend=start - 1 if header else body.lines[0]) > 1).any():
        warn("blank lines in a table of one column were skipped; write NaN for a missing value")
    skipped = account_for_lines(frame, header, body.lines if table.lines is None else table.lines)
    table.facts.update(delimiter=sheet.delimiter, header_line=header and header.line, skipped=skipped)
    return table


def _read_body(frame: Frame, layout: Layout, start: int) -> tuple[Body, Layout]:
    while True:
        try:
            return BodyReader(frame, layout, start).read(), layout
        except LateTextError as late:
            layout = layout.with_spare(late.args)


def labelled(body: Body, layout: Layout, options: TableOptions, expected: Expected) -> Table:
    """Give the values their labels, and account for every other column."""
    count, header = layout.label_count, layout.header
    titles = [header[at] if header else "" for at in layout.labels[:count]]
    facts: dict[str, Any] = {"label_columns": list(map(layout.called, layout.labels[:count]))}
    if unused := sorted({*range(len(layout.sample[0].cells))} - {*layout.labels[:count], *layout.data}):
        facts["unused_columns"] = list(map(layout.called, unused))
    if layout.spare:
        facts["text_columns"] = list(map(layout.called, layout.spare))
    if options.long:
        values, times, stations = long_tables.widened(body, options.columns)
        return Table(
            values, times, stations, " ".join(titles[:-1]), None, facts | {"long": list(options.long)}
        )
    if options.is_signal and options.row_labels is None and options.columns is None:
        long_tables.refuse_if_long(body, list(map(layout.called, (*layout.labels, *layout.data))))
    columns = [tuple(column.tolist()) for column in body.labels[:count]]
    chosen = choose_labels(titles, columns, expected)
    account_for_columns(layout, body.labels, [layout.labels[at] for at in chosen], options, expected)
    down = joined([columns[at] for at in chosen]) if chosen else None
    across = tuple(header[at] for at in layout.data) if header else None
    corner = " ".join(filter(None, (titles[at] for at in chosen)))
    return Table(body.values, down, across, corner, body.lines, facts)


def count_rows(sheet: Sheet, first_line: int) -> int:
    return sum(len(re.findall(r"(?m)^[ \t]*[^\s#%]", text)) for _, text in sheet.chunks(first_line))


def _with_gaps_marked(rows: list[Row], missing: frozenset[str]) -> list[Row]:
    if not missing:
        return rows
    start = int(all(map(is_text, rows[0].cells)))  # a first row of words may be the header
    return rows[:start] + [row.with_gaps(missing) for row in rows[start:]]


def _without_spacers(
    body: Body, layout: Layout, pattern: Pattern, expected: Expected, has_header: bool
) -> Body:
    """Drop rows that hold nothing, except those that stand for a row of gaps in a table with no labels."""
    drop, labels = body.is_empty.copy(), body.labels[: layout.label_count]
    samples = (
        [cell for cell in own[:50] if re.search(r"\d", cell)][:2]
        for own in labels[: 1 if pattern.is_named else None]
    )
    clocks = list(itertools.compress(labels, map(are_times, samples)))
    rows = np.flatnonzero(np.isnan(body.values[:, 0]) & bool(labels))
    for row in rows[np.isnan(body.values[rows]).all(axis=1)]:
        if clocks:  # a note amid dates is no day of gaps
            drop[row] |= not any(re.match(r'"?\d|####', own[row]) or are_times([own[row]]) for own in clocks)
        else:
            drop[row] |= all(own[row] in ("", "-") for own in labels)
    if not drop.any():
        return body
    filled = np.flatnonzero(~drop)
    if not labels and expected.height != len(filled):
        drop[0 if has_header else filled[0] : filled[-1]] = False
        if expected.height == len(drop):
            drop[:] = False
    kept = ~drop
    return Body(body.values[kept], [column[kept] for column in body.labels], body.lines[kept], drop[kept])


def _without_summary(table: Table, frame: Frame, expected: Expected) -> Table:
    """Drop last rows such as 'Total' if the graph has no room for them, and otherwise point them out."""
    labels, count = table.row_labels or (), 0
    is_dated = are_times(labels[:1]) or are_times(labels[:2])
    for label in reversed(labels[max(1, len(labels) - 5) :]):
        if not (
            SUMMARY.fullmatch(label) or (is_dated and not re.search(r"\d", label) and not are_times([label]))
        ):
            break
        count += 1
    if not count or table.lines is None or frame.options.skip_footer == 0:
        return table
    fits = any(are_names(names) and same_set(labels[:-count], names) is not None for names in expected.names)
    if fits or expected.height == len(labels) - count:
        kept = slice(-count)
        return replace(table, values=table.values[kept], row_labels=labels[kept], lines=table.lines[kept])
    warn_of_summary(frame, labels[-count:], int(table.lines[-count]))
    return table


def may_be_one_column(rows: Sequence[Row]) -> bool:
    """Whether rows that were split at commas could instead be single numbers with decimal commas."""
    data = [row for row in rows if not (len(row.cells) == 1 and is_text(row.cells[0]))]
    return any(len(row.cells) == 2 for row in data) and all(
        re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row.cells)) for row in data
    )

"""Tables of numbers with their labels: settling the layout on the first rows, and reading the rest."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._labels.pairing import are_names, same_set
from ..._labels.times import are_times
from ..advice import FaultError, Remedy, remark
from . import long_tables
from .account import SUMMARY, account_for_lines, warn_of_summary
from .body import BodyReader, LateTextError
from .cells import is_text, unprotected
from .dialect import Expected, Options, Row
from .headers import has_header, pick_header
from .label_columns import Sorter, choose_labels, joined
from .layout import Body, Layout, Table
from .margins import Frame
from .settings import find_block
from .sheet import Sheet

SAMPLE_ROWS = 200


def parse_table(sheet: Sheet, options: Options, expected: Expected) -> Table:
    """Read a sheet as numbers. What is `expected` settles what the file leaves open."""
    expected = replace(expected, height=None) if sheet.is_cut else expected
    block = find_block(sheet, expected) if options.is_signal else None
    frame = Frame(sheet, expected, block)
    rows = [row.with_gaps(options.gap_words) for row in frame.rows[:SAMPLE_ROWS]]
    rows[0] = frame.rows[0] if all(map(is_text, frame.rows[0].cells)) else rows[0]  # it may be the header
    header, heading = _header(frame, rows, options, expected)
    if len(rows) == heading:
        raise FaultError("it has a header but no data", Remedy("if the comments are rows", comments=False))
    names = None if header is None else list(map(unprotected, header.cells))
    index, settings = (block.clock, block.beside) if block else ((), ())
    sorter = Sorter(names, rows[heading:], options, expected, frame.shortest, index, settings)
    start = max((row.line for row in (*frame.above, *rows[:heading])), default=options.skip_rows or 0) + 1
    body, layout = _read_body(frame, sorter.layout(), start)
    body = _without_spacers(body, layout, frame, expected.height)
    if not len(body.lines):
        raise ValueError("it has a header but no data")
    table = _without_summary(labelled(body, layout, options, expected), frame, expected)
    if frame.width == 1 and (np.diff(body.lines, prepend=start - 1 if header else body.lines[0]) > 1).any():
        remark("blank lines in a table of one column were skipped; write NaN for a missing value")
    skipped = account_for_lines(frame, header, body.lines if table.lines is None else table.lines)
    table.facts.update(delimiter=sheet.delimiter, header_line=header and header.line, skipped=skipped)
    return table


def _header(frame: Frame, rows: list[Row], options: Options, expected: Expected) -> tuple[Row | None, int]:
    """Return the row of names, and how many of the rows are no data."""
    if frame.block and frame.block.header:
        return rows[0], 1
    is_headed = options.stated_header or has_header(rows, options, expected, lambda: frame.height)
    return pick_header(rows, expected) if is_headed else (None, 0)


def _read_body(frame: Frame, layout: Layout, start: int) -> tuple[Body, Layout]:
    while True:
        try:
            return BodyReader(frame, layout, start).read(), layout
        except LateTextError as late:
            layout = layout.with_spare(late.args)


def labelled(body: Body, layout: Layout, options: Options, expected: Expected) -> Table:
    """Give the values their labels, and account for every other column."""
    count, header = layout.label_count, layout.header
    titles = [header[at] if header else "" for at in layout.labels[:count]]
    facts: dict[str, Any] = {"label_columns": list(map(layout.called, layout.labels[:count]))}
    if unused := sorted({*range(len(layout.sample[0].cells))} - {*layout.labels[:count], *layout.data}):
        facts["unused_columns"] = list(map(layout.called, unused))
    if worded := [at for at in layout.spare if at not in layout.clock]:
        facts["text_columns"] = list(map(layout.called, worded))
    if options.long:
        values, times, stations = long_tables.widened(body, len(layout.clock), options.columns)
        corner = " ".join(titles[: len(layout.clock)])
        return Table(values, times, stations, corner, layout, facts | {"long": list(options.long)})
    columns = [tuple(column.tolist()) for column in body.labels[:count]]
    chosen = choose_labels(titles, columns, expected)
    down = joined([columns[at] for at in chosen]) if chosen else None
    across = tuple(header[at] for at in layout.data) if header else None
    corner = " ".join(filter(None, (titles[at] for at in chosen)))
    texts, chosen = dict(zip(layout.labels, body.labels, strict=True)), [layout.labels[at] for at in chosen]
    return Table(body.values, down, across, corner, layout, facts, body.lines, texts, chosen)


def _without_spacers(body: Body, layout: Layout, frame: Frame, height: int | None) -> Body:
    """Drop rows that hold nothing, except those that stand for a row of gaps in a table with no labels."""
    drop, labels = body.is_empty.copy(), body.labels[: layout.label_count]
    candidates = labels[:1] if frame.pattern.is_named else labels
    samples = ([cell for cell in own[:50] if re.search(r"\d", cell)][:2] for own in candidates)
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
    if not labels and height != len(filled):
        drop[0 if layout.header else filled[0] : filled[-1]] = False
        if height == len(drop):
            drop[:] = False
    kept = ~drop
    return Body(body.values[kept], [column[kept] for column in body.labels], body.lines[kept], drop[kept])


def _without_summary(table: Table, frame: Frame, expected: Expected) -> Table:
    """Drop last rows such as 'Total' if the graph has no room for them, and otherwise point them out."""
    labels, count = table.row_labels or (), 0
    is_dated = are_times(labels[:1]) or are_times(labels[:2])
    for label in reversed(labels[max(1, len(labels) - 5) :]):
        is_no_date = is_dated and not re.search(r"\d", label) and not are_times([label])
        if not (is_no_date or SUMMARY.fullmatch(label)):
            break
        count += 1
    if not count or table.lines is None or frame.options.skip_footer == 0:
        return table
    fits = any(are_names(names) and same_set(labels[:-count], names) is not None for names in expected.names)
    if fits or expected.height == len(labels) - count:
        texts, kept = {at: cells[:-count] for at, cells in table.texts.items()}, slice(-count)
        values, lines = table.values[kept], table.lines[kept]
        return replace(table, values=values, row_labels=labels[kept], lines=lines, texts=texts)
    warn_of_summary(frame, labels[-count:], int(table.lines[-count]))
    return table


def may_be_one_column(rows: Sequence[Row]) -> bool:
    """Whether rows that were split at commas could instead be single numbers with decimal commas."""
    data = [row for row in rows if not (len(row.cells) == 1 and is_text(row.cells[0]))]
    are_numbers = (re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row.cells)) for row in data)
    return any(len(row.cells) == 2 for row in data) and all(are_numbers)

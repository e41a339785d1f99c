"""Tables of numbers with their labels: settling the layout on the first rows, and reading the rest."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._labels.pairing import are_names, same_set
from ..._labels.signal import Labels
from ..._labels.times import are_times, is_time
from ..._support import Array, a_few, argument, counted, warn
from . import long_tables
from .body import BodyReader
from .cells import is_text, unprotected
from .column_names import find_columns
from .dialect import Expected, Row, Sheet, TableOptions
from .headers import has_header, pick_header
from .label_columns import find_label_columns, row_labels
from .layout import Body, Layout
from .margins import framed

_SAMPLE_ROWS = 200
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)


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


def parse_table(sheet: Sheet, options: TableOptions, expected: Expected, is_signal: bool = True) -> Table:
    """Read a sheet as numbers. What is `expected` settles what the file leaves open."""
    frame = framed(_with_gaps_marked(sheet.rows, options.missing), expected, sheet.is_whole)
    rows, header, units = frame.rows, None, list[Row]()

    @functools.cache
    def count() -> int:
        return len(rows) if sheet.is_whole else count_rows(sheet, rows[0].line)

    sample = rows[:_SAMPLE_ROWS]
    is_named = any(not re.fullmatch(r"[\d-]+", name) for name in options.long or options.columns or ())
    if (is_named and options.header is None) or has_header(sample, options, expected, count):
        header, units = pick_header(sample, expected)
    heading = len(units) + (header is not None)
    if len(rows) == heading:
        raise ValueError("it has a header but no data")
    names, sample = None if header is None else list(map(unprotected, header.cells)), sample[heading:]
    labels, data = _columns(names, sample, options, expected)
    start = (
        rows[heading - 1].line + 1
        if heading
        else max((row.line for row in frame.above), default=options.skip_rows) + 1
    )
    reader = BodyReader(
        sheet, Layout(names, labels, data, sample, start, frame.below[0].line if frame.below else None)
    )
    body, dropped = _without_spacers(reader.read(), expected, header is not None)
    skipped = {"titles": frame.above, "units": units, "footer": frame.below + reader.footer}
    facts: dict[str, Any] = {
        "delimiter": sheet.delimiter,
        "header_line": header and header.line,
        "label_columns": [_called(names, at) for at in labels],
        "skipped": {kind: [row.line for row in found] for kind, found in skipped.items() if found},
    }
    if dropped:
        facts["skipped"]["empty rows"] = dropped
    if unused := sorted(set(range(len(sample[0].cells))) - {*labels, *data}):
        facts["unused_columns"] = [_called(names, at) for at in unused]
    titles, across = [names[at] if names else "" for at in labels], names and tuple(names[at] for at in data)
    if options.long:
        values, times, stations = long_tables.widened(body, options.columns)
        return Table(values, times, stations, titles[0], None, facts | {"long": list(options.long)})
    if is_signal and options.row_labels is None and options.columns is None:
        long_tables.refuse_if_long(body, [_called(names, at) for at in (*labels, *data)])
    corner, down = (
        row_labels(titles, [tuple(column.tolist()) for column in body.labels], expected)
        if labels
        else ("", None)
    )
    table = Table(body.values, down, across or None, corner, body.lines, facts)
    if (
        len(data) == 1
        and not labels
        and (np.diff(body.lines, prepend=start - 1 if header else body.lines[0]) > 1).any()
    ):
        warn("blank lines in a table of one column were skipped; write NaN for a missing value")
    return _checked_for_a_summary(table, expected)


def count_rows(sheet: Sheet, first_line: int) -> int:
    return sum(len(re.findall(r"(?m)^[ \t]*[^\s#%]", text)) for _, text in sheet.chunks(first_line))


def _called(names: Sequence[str] | None, at: int) -> str:
    return (names[at] if names else "") or str(at + 1)


def _with_gaps_marked(rows: list[Row], missing: frozenset[str]) -> list[Row]:
    """Keep the words for a gap from counting as evidence of labels."""
    if not missing:
        return rows
    return rows[:1] * all(map(is_text, rows[0].cells)) + [
        replace(row, cells=["NA" if cell in missing else cell for cell in row.cells])
        for row in rows[all(map(is_text, rows[0].cells)) :]
    ]


def _columns(
    names: Sequence[str] | None, sample: Sequence[Row], options: TableOptions, expected: Expected
) -> tuple[list[int], list[int]]:
    """Return the columns of labels and those of data."""
    width = len(sample[0].cells)
    if options.long:
        *labels, value = find_columns(options.long, names, width, "long")
        return labels, [value]
    labels = find_label_columns(names, sample, options, expected)
    if options.columns is not None:
        data = find_columns(options.columns, names, width, "columns")
        return [at for at in labels if at not in data], data
    if len(labels) == width:
        raise ValueError(
            f"it has no column of numbers; pass {argument('columns')} or {argument('delimiter')}"
        )
    return labels, [at for at in range(width) if at not in labels]


def _without_spacers(body: Body, expected: Expected, has_header: bool) -> tuple[Body, list[int]]:
    """Drop rows that hold nothing, except those that stand for a row of gaps in a table with no labels."""
    drop = body.is_empty.copy()
    for column in (
        column
        for column in body.labels
        if are_times([label for label in column[:50] if re.search(r"\d", label)][:2])
    ):
        rows = np.flatnonzero(np.isnan(body.values[:, 0]))
        for row in rows[np.isnan(body.values[rows]).all(axis=1)]:  # a note amid dates is no day of gaps
            drop[row] |= not (are_times([column[row]]) or re.match(r"\d", column[row]))
    if not drop.any():
        return body, []
    filled = np.flatnonzero(~drop)
    if not body.labels and expected.height != len(filled):
        drop[0 if has_header else filled[0] : filled[-1]] = False
        if expected.height == len(drop):
            drop[:] = False
    kept = ~drop
    return Body(
        body.values[kept], [column[kept] for column in body.labels], body.lines[kept], drop[kept]
    ), body.lines[drop].tolist()


def _checked_for_a_summary(table: Table, expected: Expected) -> Table:
    """Drop last rows such as 'Total' if the graph has no room for them, and otherwise point them out."""
    labels, count = table.row_labels or (), 0
    is_dated = are_times(labels[:1]) or are_times(labels[:2])
    for label in reversed(labels[max(1, len(labels) - 5) :]):
        if not (
            _SUMMARY.fullmatch(label)
            or (is_dated and not is_time(label) and not re.search(r"\d", label) and not are_times([label]))
        ):
            break
        count += 1
    if not count or table.lines is None:
        return table
    fits = any(are_names(names) and same_set(labels[:-count], names) is not None for names in expected.names)
    if not fits and expected.height != len(labels) - count:
        warn(
            f"the last {counted(count, 'row')}, {a_few(labels[-count:])}, was read as data; pass "
            f"{argument('skip_footer', count)} if it is a summary"
        )
        return table
    table.facts["skipped"]["summary"] = table.lines[-count:].tolist()
    return replace(
        table, values=table.values[:-count], row_labels=labels[:-count], lines=table.lines[:-count]
    )


def may_be_one_column(rows: Sequence[Row]) -> bool:
    """Whether rows that were split at commas could instead be single numbers with decimal commas."""
    data = [row for row in rows if not (len(row.cells) == 1 and is_text(row.cells[0]))]
    return any(len(row.cells) == 2 for row in data) and all(
        re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row.cells)) for row in data
    )

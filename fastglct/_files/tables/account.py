"""The one rule: every line and column of a table is data, a label, or left out for a stated reason.

The readers decide what to keep. They do not report what they drop: this module goes back to the text for
whatever they did not keep, so no guess of theirs can lose a row unnoticed.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..._labels.times import are_times, is_time
from ..._support import Array, a_few, argument, counted, warn
from .cells import is_gap, is_number, is_text
from .column_names import describes_rows, is_label_name
from .dialect import Expected, Row, TableOptions
from .headers import are_units, is_counting
from .layout import Layout
from .margins import Frame

#: More lines than this that could be data are an error, and not a warning.
_A_FEW = 5
_AS = {"titles": "a title", "units": "a second header row", "footer": "a footer", "summary": "a summary"}
SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_QUANTITY = re.compile(r"[^\w\s,]{0,2} ?[-+]?\d[\d.,]*([dD][-+]?\d+)? ?[^\d,]{0,8}")
_MAY_BE_NUMBER = re.compile(r"(?m)^[-+.,(\d−].*")


def account_for_lines(frame: Frame, header: Row | None, kept: Array | Sequence[int]) -> dict[str, list[int]]:
    """Return the lines that were left out, by kind. Warn of those that could be data, or refuse the table."""
    sheet, first, last = frame.sheet, int(kept[0]), int(kept[-1])
    top, end = header.line if header else first, last
    skipped, doubtful = defaultdict[str, list[int]](list), defaultdict[str, list[Row]](list)
    for row in sheet.rows_besides(np.append(kept, top)):
        is_comment = sheet.is_comment(row)
        if not row.filled or (frame.pattern.has_names and all(map(is_gap, row.cells))):
            kind = "empty rows"
        elif row.line < min(top, frame.rows[0].line):
            kind = "titles"
        elif is_comment:
            kind = "comments"
        elif row.line > last:
            kind = "summary" if row.filled > 1 and frame.pattern.is_row(row) else "footer"
        else:
            kind = "units" if row.line < first and row.filled > 1 else "remarks"
        skipped[kind].append(row.line)
        is_apart = row.line > end + 1 if row.line > last else header is not None and row.line < first
        is_apart &= frame.options.is_signal or row.filled == 1 or row.line < top  # an edge needs no number
        is_apart &= row.line < last or not frame.pattern.is_row(row)
        if kind != "empty rows" and _is_doubtful(frame, row, kind, header, is_apart):
            doubtful["comments" if is_comment else kind].append(row)
            end = row.line if row.line == end + 1 else end
    messages = [
        _about(frame, kind, rows, skipped[kind], header is not None) for kind, rows in doubtful.items()
    ]
    if sum(map(len, doubtful.values())) > _A_FEW:
        raise ValueError(". Also, ".join(messages))
    for message in messages:
        warn(f"in {sheet.name}, {message}")
    if header and frame.options.header is None and frame.pattern.is_like_a_row(header):
        warn(
            f"in {sheet.name}, line {header.line} could be data, but was taken for the header; pass "
            f"{argument('header', True)} if that is right, or {argument('header', False)} to read it"
        )
    marked = [line for line in frame.marked if line >= first]
    if 0 < 2 * len(marked) <= len(kept) and frame.options.comments is None:
        warn(
            f"in {sheet.name}, line {min(marked)} begins with #, but was read as data; pass "
            f"{argument('comments', True)} if it is commented out, or else {argument('comments', False)}"
        )
    if sheet.split_quotes:
        warn(
            f"in {sheet.name}, the quotation mark on line {min(sheet.split_quotes)} would join several rows "
            "into one cell, so it was taken as text"
        )
    return {kind: lines for kind, lines in skipped.items() if lines}


def _is_doubtful(frame: Frame, row: Row, kind: str, header: Row | None, is_apart: bool) -> bool:
    pattern, options = frame.pattern, frame.options
    if frame.sheet.is_comment(row):  # its mark can only be part of the data if it begins a name
        if options.comments is not None or not pattern.has_names:
            return False
        if kind == "comments" and len(row.opening) > 1:
            return pattern.fits(row) or (
                row.filled > 1 and (pattern.holds_numbers(row) or is_gap(row.cells[-1]))
            )
        return len(row.cells) == pattern.width and pattern.holds_numbers(row) and pattern.is_row(row)
    if {"titles": options.skip_rows, "footer": options.skip_footer}.get(kind) == 0:
        return True
    if kind == "units" and any(map(is_text, row.cells)):
        is_named = pattern.is_named and row.cells[0] and not are_units(row.cells[:1])
        is_rival = header and is_label_name(row.cells[0]) and not is_label_name(header.cells[0])
        is_unknown = not options.header and bool(is_rival or not are_units(row.cells[1:]))
        return any(map(is_number, row.cells)) or bool(is_named) or is_unknown
    if kind == "titles":
        if _could_be_header(frame, row, header):
            return True
        is_heading = not (pattern.opens_like_data(row) or pattern.fits(row))
        needs_no_number = header is None if options.is_signal else row.filled > 1  # a bare name, or an edge
        if (
            is_heading
            and not (needs_no_number and pattern.is_named)
            and (pattern.clock is not None or not pattern.holds_numbers(row))
        ):
            return False
    return pattern.could_be_data(row, is_apart)


def _could_be_header(frame: Frame, row: Row, header: Row | None) -> bool:
    """Whether one of the last titles is a list of names, above a table that has none as good."""
    pattern = frame.pattern
    if header and any(map(is_text, header.cells[1:])) and not pattern.is_like_a_row(header):
        has_repeats = len({"", *header.cells}) <= header.filled
        is_better = (is_label_name(row.opening) or has_repeats) and not is_label_name(header.opening)
        return is_better and row.filled > pattern.width and not row.is_spaced
    if frame.options.header is False or pattern.is_remark(row):
        return False
    words = [cell for cell in row.cells if is_text(cell) and len(cell.split()) < 4 and ":" not in cell]
    is_list = not row.is_spaced or abs(row.filled - frame.width) < 2 or pattern.is_known_header(row.cells)
    is_near = row.line in (title.line for title in frame.above[-3:])
    return is_near and len(words) >= max(2, row.filled - 1) and is_list


def _about(frame: Frame, kind: str, rows: Sequence[Row], margin: Sequence[int], has_header: bool) -> str:
    """Say which lines could be data, and name the options that keep them or confirm that they are not."""
    first, sheet = rows[0], frame.sheet
    shown = a_few([sheet.delimiter.join(first.cells).replace("\t", " ")[:50]])
    which = f"line {first.line} ({shown})" + f" and {counted(len(rows) - 1, 'other')}" * (len(rows) > 1)
    confirm = keep = None
    if kind == "comments":
        confirm, keep = argument("comments", True), argument("comments", False)
    elif kind == "titles":
        confirm = argument("skip_rows", margin[-1])
        keep = (
            argument("skip_rows", first.line - 1)
            if frame.options.skip_rows is None and not has_header
            else None
        )
    elif kind in ("footer", "summary"):
        confirm = argument("skip_footer", sheet.lines_from(margin[0]))
        below = sheet.lines_from(rows[-1].line) - 1
        keep = (
            argument("skip_footer", below) if kind == "footer" and frame.options.skip_footer is None else None
        )
    elif kind == "units" and not frame.options.header:
        confirm = argument("header", True)
    remedy = f"; pass {confirm} if that is right" if confirm else "; mend or remove it"
    if keep and all(map(frame.pattern.fits, rows)):
        remedy += f", or {keep} to read {'them' if len(rows) > 1 else 'it'}"
    elif not frame.pattern.fits(first):
        remedy = (
            f", with {counted(len(first.cells), 'cell')} where most lines have {frame.pattern.width}{remedy}"
        )
    what = "could be data or a header" if kind == "titles" else "could be data"
    return f"{which} {what}, but would be left out as {_AS.get(kind, 'a ' + kind[:-1])}{remedy}"


def warn_of_summary(frame: Frame, labels: Sequence[str], line: int) -> None:
    warn(
        f"the last {counted(len(labels), 'row')}, {a_few(labels)}, was read as data; pass "
        f"{argument('skip_footer', frame.sheet.lines_from(line))} if it is a summary"
    )


def account_for_columns(
    layout: Layout, columns: Sequence[Array], used: Collection[int], options: TableOptions, expected: Expected
) -> None:
    """Warn of numbers in the columns that are not data, or refuse the table. `used` label the rows."""
    if options.columns is not None or options.long:
        return
    numeric = []
    for at, column in zip(layout.labels, columns, strict=True):
        sample, name = [row.cells[at] for row in layout.sample], layout.header[at] if layout.header else None
        words = [cell for cell in sample if is_text(cell)]
        is_key = at in used and len(set(words)) == len(words)
        if (
            is_key
            or are_times(words or sample)
            or (
                name is not None
                and at not in layout.spare
                and (describes_rows(name) or (not name and (at == 0 or is_counting(sample))))
            )
        ):
            continue
        if not words and at not in layout.spare:
            numeric.append(at)
            continue
        if at not in used and 2 * sum(bool(_QUANTITY.fullmatch(word)) for word in words) > len(words):
            warn(
                f"the column {layout.called(at)!r} was left out as text, but holds numbers such as "
                f"{words[0]!r}; write them plainly, or pass {layout.choosing(layout.data)} if that is right"
            )
        cells = set(column.tolist())
        found = {cell for cell in _MAY_BE_NUMBER.findall("\n".join(cells)) if is_number(cell)} & cells
        if found and (count := sum(cell in found for cell in column)):
            marks = sorted(
                cell
                for cell in cells - found
                if is_text(cell) and not is_time(cell) and cell not in options.missing
            )
            message = (
                f"the column {layout.called(at)!r} was taken for text, but holds {counted(count, 'number')}; "
                + layout.advice(at, marks, options)
            )
            if count > _A_FEW and len(marks) <= _A_FEW:
                raise ValueError(message)
            warn(message)
    if numeric and options.row_labels is None and expected.width != len(layout.data):
        warn(
            f"the numbers in {a_few(list(map(layout.called, numeric)))} were taken to describe the rows, and "
            f"left out; pass {layout.choosing(layout.data)} if that is right"
        )


def left_out(facts: dict[str, Any]) -> tuple[str, ...]:
    """Put into words what was left out."""
    parts = []
    texts = facts.get("text_columns", [])
    if unused := [name for name in facts.get("unused_columns", ()) if name not in texts]:
        parts.append(f"left out columns {a_few(unused)}")
    if texts:
        parts.append(f"left out columns {a_few(texts)}, which hold no numbers")
    for kind, lines in facts.get("skipped", {}).items():
        shown = ", ".join(map(str, lines[:4])) + ", ..." * (len(lines) > 4)
        parts.append(f"skipped {kind} on line{'s' * (len(lines) > 1)} {shown}")
    return tuple(parts)

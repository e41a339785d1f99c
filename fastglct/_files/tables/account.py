"""Every line of a table is data, a label, or left out for a stated reason.

The readers decide what to keep. They do not report what they drop: this module goes back to the text for
whatever they did not keep, so no guess of theirs can lose a row unnoticed.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._support import Array, a_few, counted
from ..advice import FaultError, Keywords, Remedy, remark
from .cells import is_gap, is_number, is_text
from .column_names import is_label_name
from .dialect import Row
from .headers import are_units
from .margins import Frame
from .pattern import Pattern

#: More lines than this that could be data are an error, and not a warning.
_A_FEW = 5
_AS = {"titles": "a title", "units": "a second header row", "footer": "a footer", "summary": "a summary"}
SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)


def account_for_lines(frame: Frame, header: Row | None, kept: Array | Sequence[int]) -> dict[str, list[int]]:
    """Return the lines that were left out, by kind. Remark on any that could be data, or refuse."""
    sheet, first, last = frame.sheet, int(kept[0]), int(kept[-1])
    top, end = header.line if header else first, last
    skipped, doubtful = defaultdict[str, list[int]](list), defaultdict[str, list[Row]](list)
    for row in sheet.rows_besides(np.append(kept, top)):
        skipped[kind := _kind(frame, row, top, first, last)].append(row.line)
        is_apart = row.line > end + 1 if row.line > last else header is not None and row.line < first
        is_apart &= frame.options.is_signal or row.filled == 1 or row.line < top  # an edge needs no number
        is_apart &= row.line < last or not frame.pattern.is_row(row)
        is_known = kind == "empty rows" or (frame.block and row.line < first)
        if not is_known and _is_doubtful(frame, row, kind, header, is_apart):
            doubtful["comments" if sheet.is_comment(row) else kind].append(row)
            end = row.line if row.line == end + 1 else end
    doubts = [_about(frame, kind, rows, skipped[kind], header) for kind, rows in doubtful.items()]
    if sum(map(len, doubtful.values())) > _A_FEW:
        remedies = (remedy for doubt in doubts for remedy in doubt.remedies)
        raise FaultError(". Also, ".join(map(str, doubts)), *remedies, otherwise=doubts[0].otherwise)
    for doubt in (*doubts, *_doubts_of_kept_lines(frame, header, first, len(kept))):
        remark(f"in {sheet.name}, {doubt}", *doubt.remedies, otherwise=doubt.otherwise)
    return {kind: lines for kind, lines in skipped.items() if lines}


def _kind(frame: Frame, row: Row, top: int, first: int, last: int) -> str:
    if frame.block and row.line < top:
        return "settings"
    if not row.filled or (frame.pattern.has_names and all(map(is_gap, row.cells))):
        return "empty rows"
    if row.line < min(top, frame.rows[0].line):
        return "titles"
    if frame.sheet.is_comment(row):
        return "comments"
    if row.line > last:
        return "summary" if row.filled > 1 and frame.pattern.is_row(row) else "footer"
    return "units" if row.line < first and row.filled > 1 else "remarks"


def _doubts_of_kept_lines(frame: Frame, header: Row | None, first: int, count: int) -> Iterator[FaultError]:
    if header and frame.options.header is None and not frame.block and frame.pattern.is_like_a_row(header):
        doubt = f"line {header.line} could be data, but was taken for the header"
        yield FaultError(doubt, Remedy("if that is right", header=True), Remedy("to read it", header=False))
    marked = [line for line in frame.marked if line >= first]
    if 0 < 2 * len(marked) <= count and frame.options.comments is None:
        yield marked_line(min(marked))
    if quotes := frame.sheet.split_quotes:
        doubt = f"the quotation mark on line {min(quotes)} would join several rows into one cell"
        yield FaultError(f"{doubt}, so it was taken as text")


def marked_line(line: int) -> FaultError:
    remedies = Remedy("if it is commented out", comments=True), Remedy("if it is not", comments=False)
    return FaultError(f"line {line} begins with #, but was read as data", *remedies)


def _is_doubtful(frame: Frame, row: Row, kind: str, header: Row | None, is_apart: bool) -> bool:
    pattern, options = frame.pattern, frame.options
    if frame.sheet.is_comment(row):  # its mark can only be part of the data if it begins a name
        return options.comments is None and pattern.has_names and _is_like_a_row(pattern, row, kind)
    if {"titles": options.skip_rows, "footer": options.skip_footer}.get(kind) == 0:
        return True
    if kind == "units" and any(map(is_text, row.cells)):
        is_named = pattern.is_named and row.cells[0] and not are_units(row.cells[:1])
        is_rival = header and is_label_name(row.cells[0]) and not is_label_name(header.cells[0])
        is_unknown = not options.header and bool(is_rival or not are_units(row.cells[1:]))
        return any(map(is_number, row.cells)) or bool(is_named) or is_unknown
    if kind == "titles" and _could_be_header(frame, row, header):
        return True
    return not (kind == "titles" and _is_heading(frame, row, header)) and pattern.could_be_data(row, is_apart)


def _is_like_a_row(pattern: Pattern, comment: Row, kind: str) -> bool:
    if kind == "comments" and len(comment.opening) > 1:
        has_values = pattern.holds_numbers(comment) or is_gap(comment.cells[-1])
        return pattern.fits(comment) or (comment.filled > 1 and has_values)
    return len(comment.cells) == pattern.width and pattern.holds_numbers(comment) and pattern.is_row(comment)


def _is_heading(frame: Frame, row: Row, header: Row | None) -> bool:
    pattern = frame.pattern
    needs_no_number = header is None if frame.options.is_signal else row.filled > 1  # a bare name, or an edge
    if pattern.opens_like_data(row) or pattern.fits(row) or (needs_no_number and pattern.is_named):
        return False
    return pattern.clock is not None or not pattern.holds_numbers(row)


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


def _about(frame: Frame, kind: str, rows: list[Row], margin: list[int], header: Row | None) -> FaultError:
    """Say which lines could be data, and propose options that keep them or confirm that they are not."""
    first, sheet, options = rows[0], frame.sheet, frame.options
    shown = a_few([sheet.delimiter.join(first.cells).replace("\t", " ")[:50]])
    which = f"line {first.line} ({shown})" + f" and {counted(len(rows) - 1, 'other')}" * (len(rows) > 1)
    confirm: Keywords = {"comments": {"comments": True}, "units": {"header": True}}.get(kind, {})
    keep: Keywords = {"comments": False} if kind == "comments" else {}
    if kind == "titles":
        confirm = {"skip_rows": margin[-1]}
        keep = {"skip_rows": first.line - 1} if options.skip_rows is None and not header else {}
    elif kind in ("footer", "summary"):
        confirm = {"skip_footer": sheet.lines_from(margin[0])}
        keep = {"skip_footer": sheet.lines_from(rows[-1].line) - 1} if kind == "footer" else {}
    doubt = f"{which} could be data{' or a header' * (kind == 'titles')}, but would be left out as "
    doubt += _AS.get(kind, "a " + kind[:-1])
    if not frame.pattern.fits(first):
        doubt += f", with {counted(len(first.cells), 'cell')} where most lines have {frame.pattern.width}"
    keep = keep if all(map(frame.pattern.fits, rows)) else {}
    ways = {"if that is right": confirm, f"to read {'them' if len(rows) > 1 else 'it'}": keep}
    remedies = (Remedy(condition, **keywords) for condition, keywords in ways.items() if keywords)
    return FaultError(doubt, *remedies, otherwise="mend or remove it" * (kind in ("remarks", "units")))


def warn_of_summary(frame: Frame, labels: Sequence[str], line: int) -> None:
    remedy = Remedy("if it is a summary", skip_footer=frame.sheet.lines_from(line))
    remark(f"the last {counted(len(labels), 'row')}, {a_few(labels)}, was read as data", remedy)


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

"""An instrument's export: a block of numbers, with settings above or beside it, and often a row of units.

    Model,X200                      Points,16,,-8e-6,0.00           X,CH1,Begin,Step
    Step,1e-6                       Unit,V,,-7e-6,0.33              Position,Volt,-8e-6,1e-6
    TIME,CH1                        ,,,-6e-6,0.62                   0,0.00
    -8e-6,0.00                      ,,,-5e-6,0.84                   1,0.33

A setting begins with a word, and no row of the block does. So the block is found from below.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ..._labels.times import is_time
from .cells import is_gap, is_mark, is_number, is_text, is_value
from .clocks import counts, reals
from .column_names import is_label_name
from .dialect import Expected, Row
from .headers import are_integers, are_units
from .sheet import Sheet

_MOST_LINES, _MOST_COLUMNS, _FEWEST_ROWS = 280, 64, 6


@dataclass(frozen=True)
class Block:
    first_line: int
    header: Row | None
    #: The time, if it labels the rows; and the columns that are no part of the block.
    clock: list[int]
    beside: set[int]


def find_block(sheet: Sheet, expected: Expected) -> Block | None:
    """Return the block if the sheet has this shape, and blank the settings beside it."""
    rows, options = [row for row in sheet.rows[:_MOST_LINES] if not sheet.is_comment(row)], sheet.options
    above, body, columns = _parted(rows)
    if len(body) < _FEWEST_ROWS or any(is_value(row.opening) for row in above):
        return None
    times = [row.cells[columns[0]] for row in body]
    is_timed = len(columns) > 1 and counts(reals(times), 4) and len(set(times)) == len(times)
    if above and _could_be_rows(above, body[0], columns, is_timed and not are_integers(times)):
        return None
    header, units = _heading(above, columns)
    beside = _settings_beside(body, header or Row(0, []), units or Row(0, []), columns)
    has_settings = beside or sum(any(map(is_number, row.cells)) for row in above) > 1 or (units and is_timed)
    is_denied = (header and options.header is False) or (options.skip_rows == 0 and len(above) > 2)
    if beside is None or is_denied or not has_settings:
        return None
    beside |= _unneeded(body, header or Row(0, []), columns, max([*columns, *beside]), is_timed)
    sheet.set_aside(beside, max((row.line for row in body if _outside(row, columns)), default=body[0].line))
    is_labelled = is_timed and options.row_labels is not False and expected.width != len({*columns} - beside)
    return Block(body[0].line, header, columns[:1] if is_labelled else [], beside)


def _settings_beside(body: list[Row], header: Row, units: Row, columns: list[int]) -> set[int] | None:
    """Return their columns, or None if the cells outside the block look like remarks or sparse data."""
    cells = {(at, row.cells[at]) for row in body for at in _outside(row, columns)}
    is_list = len({row.cell(at) for row in body[:3] for at in _outside(row, columns)[:1]}) > 2
    if not is_list and any(header.cell(at) and {at - 1, at + 1} & {*columns} for at, _ in cells):
        return None
    cells |= {(at, units.cells[at]) for at in _outside(units, columns) if at and is_number(units.cells[at])}
    return {at for at, _ in cells} if not cells or any(is_number(cell) for _, cell in cells) else None


def _unneeded(body: list[Row], header: Row, columns: list[int], last: int, is_timed: bool) -> set[int]:
    """Return the empty columns within the whole, and those that give the time again."""
    first = columns[0]
    again = (at for at in columns[1:] if is_timed and all(row.cells[at] == row.cells[first] for row in body))
    times = {at for at in again if header.cell(at) == header.cell(first) or is_label_name(header.cell(at))}
    return times | {at for at in range(last) if at not in columns and not header.cell(at)}


def _worded(rows: list[Row]) -> int:
    return sum(any(map(is_text, row.cells)) for row in rows)


def _outside(row: Row, columns: Sequence[int]) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if cell and at not in columns]


def _parted(rows: list[Row]) -> tuple[list[Row], list[Row], list[int]]:
    """Return the lines above the block, its rows and its columns."""
    last, width = rows[-5:], max((len(row.cells) for row in rows[-5:]), default=0)
    if width > _MOST_COLUMNS or _worded(rows[:50]) < 2 or _worded(last) > 2:
        return rows, [], []
    if not (columns := [at for at in range(width) if sum(is_number(row.cell(at)) for row in last) > 2]):
        return rows, [], []

    def has_numbers(row: Row) -> bool:
        is_full = len(row.cells) > columns[-1] and is_number(row.cells[columns[0]])
        return is_full and not any(is_text(row.cells[at]) for at in columns)

    rows = rows[: max((at + 1 for at, row in enumerate(rows) if has_numbers(row)), default=0)]
    run = list(takewhile(has_numbers, reversed(rows)))
    times = reals([row.cell(columns[0]) for row in run])
    if (count := len(list(takewhile(lambda row: not _outside(row, columns), run)))) < 3:
        return rows, [], []
    step = (times[0] - times[count - 1]) / (count - 1) if counts(times[:count][::-1], 2) else np.nan
    for row in run[count:]:  # settings are set off by an empty cell, or leave the clock running
        outside = _outside(row, columns)
        has_keys = not any(is_number(row.cells[at]) for at in outside if at - 1 not in outside)
        is_apart = not any(at - 1 in columns or at + 1 in columns for at in outside)
        if not (has_keys and (is_apart or abs(times[count - 1] - times[count] - step) < step / 2)):
            break
        count += 1
    return rows[: len(rows) - count], rows[len(rows) - count :], columns


def _could_be_rows(above: Sequence[Row], first: Row, columns: Sequence[int], is_timed: bool) -> bool:
    """Whether the last line above could be a row. Among times it must be more than a key and its value."""
    last = above[-1]
    cells = [cell for at in columns if not (is_gap(cell := last.cell(at)) or is_time(cell))]
    if len(last.cells) != len(first.cells) or last.line + 1 < first.line or are_units(cells):
        return False
    if is_timed:
        corners = (row.cells[0] for row in above if is_text(row.cell(columns[1])))
        is_headed = any(is_label_name(corner) or not corner for corner in corners)
        is_table = is_headed or len(columns) > 2 or all(is_number(row.cell(columns[1])) for row in above[1:])
        return is_table and all(is_number(last.cell(at)) for at in columns[1:])
    return any(is_number(cell) or is_mark(cell) for cell in cells) or len(set(cells)) < len(cells)


def _heading(above: Sequence[Row], columns: Sequence[int]) -> tuple[Row | None, Row | None]:
    """Return the row of names and the row of units. Over units, a number may be a name."""
    full = list(takewhile(lambda row: all(map(row.cell, columns[1:] or columns)), reversed(above[-2:])))
    last, names, *_ = *([row.cell(at) for at in columns] for row in full), [""], [""]
    if not full or any(map(is_value, last)):
        return None, None
    if not (are_units(last[1:] or last) or len(set(last)) < len(last)):
        return full[0], None
    has_names = len(full) > 1 and not any("." in name and is_number(name) for name in names)
    has_names = has_names and (len(set(names)) == len(columns) or is_label_name(names[0]))
    return (full[1], full[0]) if has_names else (full[0], None)

"""Tables of numbers as text, with their labels."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from .._support import Array
from . import layout
from .cells import find_decimal, is_gap, is_text, protected, to_number, unprotected
from .dialect import Row, TableOptions

Labels = tuple[str, ...] | None


@dataclass(frozen=True, eq=False)
class Table:
    """Values, with NaN for each gap."""

    values: Array
    row_labels: Labels = None
    column_labels: Labels = None
    corner: str = ""
    lines: Sequence[int] = ()

    def locate(self, row: int, column: int) -> str:
        across = repr(self.column_labels[column]) if self.column_labels else column + 1
        down = f"row {self.row_labels[row]!r}" if self.row_labels else f"row {row + 1}"
        return f"{down}, column {across} (line {self.lines[row]})"


def parse_table(
    rows: list[Row], delimiter: str, options: TableOptions, height: int | None, width: int | None
) -> Table:
    """Read rows as numbers. The expected `height` and `width` settle what the file leaves open."""
    rows = layout.without_titles(rows)
    if options.header is not False and options.row_labels is None:
        rows = layout.with_labels_first(rows)
    header = rows[0].cells if layout.has_header(rows, options, height) else None
    header_line, rows = rows[0].line, rows[header is not None :]
    if not rows:
        raise ValueError("it has a header but no data")
    skip = int(layout.has_row_labels(header[0] if header else None, rows, options, width))
    body = [row.cells[skip:] for row in rows]
    decimal = options.decimal or find_decimal((cell for cells in body for cell in cells), delimiter)
    numbers = [[np.nan if is_gap(cell) else to_number(cell, decimal) for cell in cells] for cells in body]
    table = Table(
        np.array([] if any(None in row for row in numbers) else numbers),
        tuple(unprotected(row.cells[0]) for row in rows) if skip else None,
        tuple(map(unprotected, header[skip:])) if header else None,
        unprotected(header[0]) if header and skip else "",
        [row.line for row in rows],
    )
    for down, row in enumerate(numbers):
        if None in row:
            across = row.index(None)
            cell = body[down][across]
            remedy = (
                "mend it, or pass --skip-rows if it is above the data"
                if is_text(cell)
                else "pass the right --decimal"
            )
            raise ValueError(
                f"{cell!r} in {table.locate(down, across)} is not a number with the decimal mark "
                f"{decimal!r}; {remedy}"
            )
    if table.row_labels and re.fullmatch(
        r"(grand )?totals?:?|sum|mean|average", table.row_labels[-1].lower()
    ):
        warnings.warn(
            f"the last row, {table.row_labels[-1]!r}, was read as data; delete it if it is a summary",
            stacklevel=2,
        )
    steps = np.diff([header_line, *table.lines] if header else table.lines)
    if table.values.shape[1] == 1 and not skip and (steps > 1).any():
        warnings.warn(
            "blank lines in a table of one column were skipped; write NaN for a missing value", stacklevel=2
        )
    return table


def may_be_one_column(rows: Sequence[Row]) -> bool:
    """Whether rows that were split at commas could instead be single numbers with decimal commas."""
    data = [row for row in rows if not (len(row.cells) == 1 and is_text(row.cells[0]))]
    return any(len(row.cells) == 2 for row in data) and all(
        re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row.cells)) for row in data
    )


def write_table(file: BinaryIO, table: Table, delimiter: str) -> None:
    """Write UTF-8, with as many digits as read back exactly."""
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if table.column_labels:
        writer.writerow(map(protected, (table.corner,) * bool(table.row_labels) + table.column_labels))
    spell = (lambda z: f"{z.real!r}{z.imag:+}j") if np.iscomplexobj(table.values) else repr
    for down, values in enumerate(table.values):
        label = [protected(table.row_labels[down])] if table.row_labels else []
        writer.writerow([*label, *map(spell, values.tolist())])
    text.detach()

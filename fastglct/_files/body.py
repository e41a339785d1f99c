"""Reads the body of a table, once its layout is settled, in bounded memory.

Arrow's compiled reader takes each chunk that it can. It accepts less than our rules for a cell do, so
a chunk that it refuses is read by those rules, which either understand it or name the bad cell.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._limits import require_memory
from .._support import Array, argument
from .cells import GAPS, find_decimal, is_gap, is_text, to_number, unprotected
from .dialect import Row, Sheet
from .margins import check_width, is_comment, is_footer

_CELLS_AT_A_TIME = 1 << 16
_CHARACTERS_A_COLUMN, _LARGEST_CHUNK = 4000, 1 << 24  # Arrow has a fixed cost for each column of a chunk
_NO_MARK = "\x01"  # until a cell shows the decimal mark, Arrow may read only integers


@dataclass(frozen=True)
class Layout:
    header: Sequence[str] | None
    labels: Sequence[int]
    data: Sequence[int]
    #: The first rows of data, and the lines on which the body begins and before which it ends.
    sample: Sequence[Row]
    start: int
    stop: int | None


@dataclass(frozen=True, eq=False)
class Body:
    """Values with NaN for each gap, each label column, and for each row its line and whether it is empty."""

    values: Array
    labels: list[Array]
    lines: Array
    is_empty: Array


class BodyReader:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.sheet, self.layout, self.decimal = sheet, layout, sheet.options.decimal
        self.width, self.missing = len(layout.sample[0].cells), sheet.options.missing
        self.footer: list[Row] = []

    def read(self) -> Body:
        self._settle_decimal(self.layout.sample)
        blocks, size = [], 0
        for line, text in self._chunks():
            compiled = None if self.sheet.is_whole else self._by_arrow(text, line)
            for block in [compiled] if compiled else self._by_rules(text, line):
                blocks.append(block)
                size += 3 * block.values.nbytes + len(block.lines) * (16 + 80 * len(block.labels))
                require_memory(size, "a table of this size (use .npy)")
        labels = [np.concatenate(parts) for parts in zip(*(block.labels for block in blocks), strict=True)]
        values, lines, is_empty = (
            np.concatenate([getattr(block, name) for block in blocks])
            for name in ("values", "lines", "is_empty")
        )
        return Body(values, labels, lines, is_empty)

    def _chunks(self) -> Iterator[tuple[int, str]]:
        """Join chunks to suit the width, and take any footer off the last."""
        wanted, start, held = min(_CHARACTERS_A_COLUMN * self.width, _LARGEST_CHUNK), 0, list[str]()
        for line, text in self.sheet.chunks(self.layout.start):
            if sum(map(len, held)) >= wanted and len(text) > 1 << 16:
                yield start, "".join(held)
                held = []
            start = start if held else line
            held.append(text)
        text = "".join(held)
        end, line = len(text), start + text.count("\n")
        while end and not self.sheet.is_whole:
            begin, line = text.rfind("\n", 0, end - 1) + 1, line - 1
            row = next(self.sheet.split(text[begin:end], line), None)
            if row is not None and row.filled and not is_comment(row):
                if not is_footer(row, self.layout.sample):
                    break
                self.footer.insert(0, row)
                text = text[:begin]
            end = begin
        yield start, text

    def _settle_decimal(self, rows: Sequence[Row]) -> None:
        cells = (row.cells[at] for row in rows for at in self.layout.data)
        self.decimal = self.decimal or find_decimal(
            (c for c in cells if c not in self.missing), self.sheet.delimiter
        )

    def _by_rules(self, text: str, line: int) -> Iterator[Body]:
        stop = self.layout.stop or np.inf
        pending = (row for row in self.sheet.split(text, line) if row.line < stop and not is_comment(row))
        while rows := list(
            itertools.islice(pending, None if self.sheet.is_whole else _CELLS_AT_A_TIME // self.width + 1)
        ):
            rows = [row if row.filled else Row(row.line, [""] * self.width) for row in rows]
            for row in rows:
                check_width(row, self.width)
            self._settle_decimal(rows)
            yield Body(
                np.array([self._numbers(row) for row in rows]),
                [np.array([unprotected(row.cells[at]) for row in rows], object) for at in self.layout.labels],
                np.array([row.line for row in rows]),
                np.array([not row.filled for row in rows]),
            )

    def _numbers(self, row: Row) -> list[float | complex | None]:
        cells, decimal = [row.cells[at] for at in self.layout.data], self.decimal or "."
        numbers = [
            np.nan if is_gap(cell) or cell in self.missing else to_number(cell, decimal) for cell in cells
        ]
        if None in numbers:
            layout, at = self.layout, numbers.index(None)
            down = repr(row.cells[layout.labels[0]]) if layout.labels else row.line - layout.start + 1
            across = repr(layout.header[layout.data[at]]) if layout.header else layout.data[at] + 1
            remedy = (
                f"mend it, or pass {argument('missing', cells[at])} if it marks a gap, "
                f"{argument('columns')} to "
                f"leave its column out, or {argument('skip_rows')} if it is above the data"
                if is_text(cells[at])
                else f"pass the right {argument('decimal')}"
            )
            raise ValueError(
                f"{cells[at]!r} in row {down}, column {across} (line {row.line}) is not a number with the "
                f"decimal mark {decimal!r}; {remedy}"
            )
        return numbers

    def _by_arrow(self, text: str, line: int) -> Body | None:
        import pyarrow
        from pyarrow import compute, csv

        sheet, layout, delimiter = self.sheet, self.layout, self.sheet.delimiter
        if not delimiter.isascii() or any(
            mark in text and (text[0] == mark or "\n" + mark in text) for mark in "#%"
        ):
            return None
        if delimiter == " " and (text[:1] == " " or any(gap in text for gap in ("  ", "\t", "\n ", " \n"))):
            text = "\n".join([" ".join(row.split()) for row in text.split("\n")])
        names = [str(at - sheet.span.start) for at in range(sheet.line_width)]
        kinds = {name: pyarrow.null() for name in names if not 0 <= int(name) < self.width}
        kinds |= {str(at): pyarrow.float64() for at in layout.data} | {
            str(at): pyarrow.string() for at in layout.labels
        }
        gaps = [pad + form for gap in GAPS for form in (gap, gap.upper(), gap.title()) for pad in ("", " ")]
        try:
            table = csv.read_csv(
                pyarrow.py_buffer(data := text.encode()),
                csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                csv.ParseOptions(delimiter=delimiter),
                csv.ConvertOptions(
                    column_types=kinds,
                    include_columns=list(kinds),
                    null_values=[*gaps, *self.missing],
                    decimal_point=self.decimal or _NO_MARK,
                    check_utf8=False,
                ),
            )
        except pyarrow.ArrowInvalid:
            return None
        lines, is_empty = np.arange(line, line + text.count("\n")), np.zeros(len(table), bool)
        values = np.empty((len(table), len(layout.data)))
        if len(table):
            values[...] = (
                table.select(list(map(str, layout.data)))
                .combine_chunks()
                .to_batches()[0]
                .to_tensor(null_to_nan=True, row_major=False)
            )
        if len(table) != len(lines) or (np.isnan(values[:, 0]).any() and np.isnan(values).all(axis=1).any()):
            rows = text.split("\n")[:-1]
            lines = lines[list(map(bool, rows))]
            is_empty = np.array([not row.strip(delimiter + ' "') for row in rows if row], bool)
            if len(table) != len(lines) or (self.width == 1 and is_empty.any()):
                return None
        labels = []
        for at in layout.labels:
            column = compute.utf8_trim_whitespace(table.column(str(at))).combine_chunks().dictionary_encode()
            if (
                '"' in text and compute.any(compute.starts_with(column.dictionary, '"')).as_py()
            ):  # after a space
                return None
            words = column.dictionary.to_pylist()  # one string for each distinct label, as a long table needs
            words = list(map(unprotected, words)) if "'" in text else words
            labels.append(np.array(words, object)[np.asarray(np.from_dlpack(column.indices), np.intp)])
        return Body(values, labels, lines, is_empty)

"""Reads a chunk of a table's body with Arrow's compiled reader, which releases the GIL."""

import contextlib
from typing import Any

import numpy as np
import pyarrow
from pyarrow import csv

from ..._support import Array
from ..text import count_lines
from .cells import GAPS, UNCALCULATED, unprotected
from .layout import Body, Layout
from .margins import Frame

_NO_MARK = "\x01"  # until a cell shows the decimal mark, Arrow may read only integers
_ATTEMPTS = 10


class CompiledReader:
    """It holds only settings, so threads may share it."""

    def __init__(self, frame: Frame, layout: Layout, decimal: str | None) -> None:
        sheet = frame.sheet
        self.delimiter, self.layout = sheet.delimiter, layout
        places = range(-sheet.span.start, max(frame.pattern.width, sheet.line_width - sheet.span.start))
        self.names, self.data = list(map(str, places)), list(map(str, layout.data))
        kinds = {str(at): pyarrow.null() for at in places if not 0 <= at < frame.pattern.width}
        kinds |= dict.fromkeys(self.data, pyarrow.float64())
        self.labels = [at for at in layout.labels if at < frame.pattern.width]  # most rows lack the others
        self.is_possible = max(layout.data) < frame.pattern.width
        for at in self.labels:  # labels that repeat, as in a long table, then share one string
            repeats = len({row.cells[at] for row in layout.sample}) < len(layout.sample) or sheet.options.long
            kinds[str(at)] = pyarrow.dictionary(pyarrow.int32(), "string") if repeats else pyarrow.string()
        gaps = [pad + form for gap in GAPS for form in (gap, gap.upper(), gap.title()) for pad in ("", " ")]
        self.conversion = csv.ConvertOptions(
            column_types=kinds,
            include_columns=list(kinds),
            null_values=[*gaps, *sheet.options.gap_words],
            decimal_point=decimal or _NO_MARK,
            check_utf8=False,
        )

    @staticmethod
    def release_memory() -> None:
        pyarrow.default_memory_pool().release_unused()

    def read(self, text: str, line: int) -> Body:
        """Return the chunk's rows. Raise ValueError, as Arrow does, if they need the slower rules."""
        if not self.is_possible or any(m in text and (text[0] == m or "\n" + m in text) for m in "#%"):
            raise ValueError("most rows lack a column of data, or a line may be a comment")
        if self.delimiter == " " and (text[:1] == " " or any(g in text for g in ("  ", "\t", "\n ", " \n"))):
            text = "\n".join([" ".join(row.split()) for row in text.split("\n")])
        data = text.encode()
        (batch,) = self._parsed(data, '"' in text).to_batches()
        values = np.asarray(batch.select(self.data).to_tensor(null_to_nan=True, row_major=False))
        lines, is_empty = np.arange(line, line + count_lines(data)), np.zeros(len(values), bool)
        if len(values) != len(lines) or np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).any():
            rows = text.split("\n")[:-1]
            lines = lines[list(map(bool, rows))]
            is_empty = np.array([not row.strip(self.delimiter + ' "') for row in rows if row], bool)
            if len(values) != len(lines) or (len(self.names) == 1 and is_empty.any()):
                raise ValueError("its rows cannot be matched with its lines")
        found = {at: _labels(batch.column(str(at))) for at in self.labels}
        labels = [found[at] if at in found else np.full(len(lines), "", object) for at in self.layout.labels]
        return Body(values, labels, lines, is_empty)

    def _parsed(self, data: bytes, has_quotes: bool) -> Any:
        for _ in range(_ATTEMPTS):
            # Arrow gives up at a signal, and hands it on. If the program's handler returns, we go on too.
            with contextlib.suppress(pyarrow.ArrowCancelled):
                return csv.read_csv(
                    pyarrow.py_buffer(data),
                    csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=self.names),
                    csv.ParseOptions(delimiter=self.delimiter, quote_char=has_quotes and '"'),
                    self.conversion,
                )
        raise ValueError("signals keep coming, so the slower rules must read this chunk")


def _labels(column: Any) -> Array:
    words = getattr(column, "dictionary", column).to_pylist()
    joined = "\0" + "\0".join(words) + "\0"
    if "\n" in joined:
        raise ValueError("a quote is left open in the last line")
    if not joined.isascii() or any(sign in joined for sign in ("\0 ", " \0", "\t", "'", '"', UNCALCULATED)):
        words = [unprotected(word.strip()) for word in words]
        if any(word.startswith('"') for word in words):
            raise ValueError("Arrow sees no quote that follows a space")
    labels = np.fromiter(words, object, len(words))
    return labels.take(np.from_dlpack(column.indices)) if hasattr(column, "indices") else labels  # type: ignore[arg-type]

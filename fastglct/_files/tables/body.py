"""Reads the body of a table, once its layout is settled, in bounded memory.

Arrow's compiled reader takes each chunk that it can. It accepts less than our rules for a cell do, so
a chunk that it refuses is read by those rules, which either understand it or name the bad cell.
"""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from ..._engine.running.cores import resolve_workers
from ..._engine.running.threads import share
from ..._limits import require_memory
from ..._support import argument
from ..text import count_lines
from .cells import find_decimal, is_gap, is_text, to_number, unprotected
from .dialect import Row, Sheet
from .layout import Body, Layout
from .margins import check_width, is_comment, is_footer

_CELLS_AT_A_TIME = 1 << 16
_CHARACTERS_A_COLUMN, _LARGEST_CHUNK = 16_000, 10 << 20  # Arrow has a fixed cost for each column of a chunk
_MOST_THREADS = 4  # more would wait for the file's text, and only take memory

#: Text, and the number of its first line.
Chunk = tuple[str, int]


class BodyReader:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.sheet, self.layout, self.decimal = sheet, layout, sheet.options.decimal
        self.width, self.missing = len(layout.sample[0].cells), sheet.options.missing
        self.footer: list[Row] = []
        self._bytes = 0

    def read(self) -> Body:
        self._settle_decimal(self.layout.sample)
        pending, blocks = self._chunks(), list[Body]()
        while chunks := list(pending) if self.sheet.is_whole else self._read_compiled(pending):
            for chunk in chunks:
                blocks += [chunk] if isinstance(chunk, Body) else map(self._counted, self._by_rules(*chunk))
        return _joined(blocks)

    def _counted(self, block: Body) -> Body:
        self._bytes += 2 * block.values.nbytes + len(block.lines) * (24 + 90 * len(block.labels))
        require_memory(self._bytes, "a table of this size (use .npy)")
        return block

    def _read_compiled(self, pending: Iterator[Chunk]) -> list[Body | Chunk]:
        """Read chunks on several threads, up to the first that is refused. Return those as they are.

        A chunk gets its slot as it is drawn, under the lock, so the order never depends on which thread
        is first to finish. Only the caller, afterwards, settles the decimal mark or names a bad cell.
        """
        from .compiled import CompiledReader

        reader, lock, stop = (
            CompiledReader(self.sheet, self.layout, self.decimal),
            threading.Lock(),
            threading.Event(),
        )
        slots: list[Body | Chunk] = []

        def work() -> None:
            try:
                while True:
                    with lock:
                        if stop.is_set() or (chunk := next(pending, None)) is None:
                            return
                        slot = len(slots)
                        slots.append(chunk)
                    if (block := reader.read(*chunk)) is None:
                        return
                    with lock:
                        slots[slot] = self._counted(block)
            finally:
                stop.set()

        share(work, _threads(), stop.set)
        reader.release_memory()
        return slots

    def _chunks(self) -> Iterator[Chunk]:
        """Join chunks to suit the width, and take any footer off the last."""
        wanted, start, held = min(_CHARACTERS_A_COLUMN * self.width, _LARGEST_CHUNK), 0, list[str]()
        for line, text in self.sheet.chunks(self.layout.start):
            if sum(map(len, held)) >= wanted and len(text) > 1 << 16:
                yield "".join(held), start
                held = []
            start = start if held else line
            held.append(text)
        text = "".join(held)
        end, line = len(text), start + count_lines(text)
        while end and not self.sheet.is_whole:
            begin, line = text.rfind("\n", 0, end - 1) + 1, line - 1
            row = next(self.sheet.split(text[begin:end], line), None)
            if row is not None and row.filled and not is_comment(row):
                if not is_footer(row, self.layout.sample):
                    break
                self.footer.insert(0, row)
                text = text[:begin]
            end = begin
        yield text, start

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


def _joined(blocks: list[Body]) -> Body:
    """Put blocks together, and free each once it is copied."""
    labels = [np.concatenate(parts) for parts in zip(*(block.labels for block in blocks), strict=True)]
    lines, is_empty = np.concatenate([b.lines for b in blocks]), np.concatenate([b.is_empty for b in blocks])
    ends = list(itertools.accumulate(len(block.lines) for block in blocks))
    parts = deque(zip((block.values for block in blocks), ends, strict=True))
    values = np.empty(
        (len(lines), blocks[0].values.shape[1]), np.result_type(*{b.values.dtype for b in blocks})
    )
    blocks.clear()

    def copy() -> None:
        with contextlib.suppress(IndexError):
            while True:
                part, end = parts.popleft()  # atomic, so each goes to one thread
                values[end - len(part) : end] = part

    share(copy, min(_threads(), len(parts)), parts.clear)
    return Body(values, labels, lines, is_empty)


def _threads() -> int:
    return min(resolve_workers(None), _MOST_THREADS)

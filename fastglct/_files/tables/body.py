"""Reads the body of a table, once its layout is settled, in bounded memory.

Arrow's compiled reader takes each chunk that it can. It accepts less than our rules for a cell do, so
a chunk that it refuses is read by those rules, which either understand it or name the bad cell.
"""

import itertools
import threading
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from ..._critical import critical_section
from ..._engine.running.cores import resolve_workers
from ..._engine.running.threads import share, share_out
from ..._limits import require_memory
from ..._support import Array, argument
from ..advice import FaultError
from ..text import count_lines
from .cells import NumberReader, is_text, unprotected
from .dialect import Row
from .layout import Body, Layout
from .margins import Frame
from .sheet import lines_of

_CELLS_AT_A_TIME = 1 << 16
_CHARACTERS_A_COLUMN, _LARGEST_CHUNK = 16_000, 10 << 20  # Arrow has a fixed cost for each column of a chunk
_TAIL_CHARACTERS = 1 << 16
_MOST_THREADS = 4  # more would wait for the file's text, and only take memory

#: Text, and the number of its first line.
Chunk = tuple[str, int]


class LateTextError(Exception):
    """The columns in its arguments began empty, and hold words further down."""


class BodyReader:
    """Reads from the line `start` on."""

    def __init__(self, frame: Frame, layout: Layout, start: int) -> None:
        self.frame, self.sheet, self.layout, self._start = frame, frame.sheet, layout, start
        self.width, self._bytes = frame.width, 0
        self.numbers = NumberReader(frame.options.decimal, frame.sheet.delimiter, frame.options.gap_words)
        self._needed = max((at + 1 for at in layout.data if at < frame.shortest), default=0)

    def read(self) -> Body:
        self.numbers.settle(self._data(self.layout.sample))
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
        with critical_section():
            from .compiled import CompiledReader

        reader = CompiledReader(self.frame, self.layout, self.numbers.decimal)
        lock, stop = threading.Lock(), threading.Event()
        slots: list[Body | Chunk] = []

        def work() -> None:
            try:
                while True:
                    with lock:
                        if stop.is_set() or (chunk := next(pending, None)) is None:
                            return
                        slot = len(slots)
                        slots.append(chunk)
                    try:
                        block = reader.read(*chunk)
                    except ValueError:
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
        for line, text in self.sheet.chunks(self._start):
            if sum(map(len, held)) >= wanted and len(text) > 1 << 16:
                yield "".join(held), start
                held = []
            start = start if held else line
            held.append(text)
        text = "".join(held)
        if not self.sheet.is_whole:
            cut = text.rfind("\n", 0, max(0, len(text) - _TAIL_CHARACTERS)) + 1
            line = start + count_lines(text[:cut])
            tail = [row for row in self.sheet.split(text[cut:], line) if row.filled]
            if footer := self.frame.footer([row for row in tail if not self.sheet.is_comment(row)]):
                last = max((row.line for row in tail if row.line < footer[0].line), default=line - 1)
                text = text[:cut] + "".join(lines_of(text[cut:])[: last + 1 - line])
        yield text, start

    def _data(self, rows: Sequence[Row]) -> list[list[str]]:
        return [[row.cells[at] for at in self.layout.data] for row in rows]

    def _by_rules(self, text: str, line: int) -> Iterator[Body]:
        frame, stop = self.frame, self.frame.stop or np.inf
        pending = (row for row in self.sheet.split(text, line) if row.line < stop and not frame.is_aside(row))
        count = None if self.sheet.is_whole else _CELLS_AT_A_TIME // self.width + 1
        while rows := [frame.fitted(row, self._needed) for row in itertools.islice(pending, count)]:
            values, word = self.numbers.read(self._data(rows), (float, complex))
            if word:
                raise self._refusal(rows[word[0]], self.layout.data[word[1]], rows)
            labels = [np.array([unprotected(r.cells[at]) for r in rows], object) for at in self.layout.labels]
            lines, is_empty = np.array([row.line for row in rows]), np.array([not row.filled for row in rows])
            yield Body(values, labels, lines, is_empty)

    def _refusal(self, row: Row, at: int, others: Sequence[Row]) -> Exception:
        layout, cell = self.layout, row.cells[at]
        cells = ((own, other.cells[own]) for own in layout.undecided for other in others)
        late = sorted({own for own, text in cells if self.frame.pattern.is_word(text)})
        if at in late and len(late) < len(layout.data):
            return LateTextError(*late)
        down = repr(row.cells[layout.labels[0]]) if layout.label_count else row.line - self._start + 1
        across = repr(layout.header[at]) if layout.header else at + 1
        fault = f"{cell!r} in row {down}, column {across} (line {row.line}) is not a number"
        if not is_text(cell):
            remedy = f"mend it, as one {argument('decimal')} holds for all cells"
            return ValueError(f"{fault} with the decimal mark {self.numbers.decimal!r}; {remedy}")
        if layout.header and row.cells == list(layout.header):
            return ValueError(f"line {row.line} repeats the header; remove it")
        remedies = layout.remedies(at, (other.cells[at] for other in (row, *others)), self.frame.options)
        return FaultError(fault, *self.frame.remedies(row), *remedies, otherwise="mend it")


def _joined(blocks: list[Body]) -> Body:
    """Put blocks together, and free each once it is copied."""
    labels = [np.concatenate(parts) for parts in zip(*(block.labels for block in blocks), strict=True)]
    lines, is_empty = np.concatenate([b.lines for b in blocks]), np.concatenate([b.is_empty for b in blocks])
    ends = list(itertools.accumulate(len(block.lines) for block in blocks))
    parts = deque(zip((block.values for block in blocks), ends, strict=True))
    dtype = np.result_type(*{block.values.dtype for block in blocks})
    values = np.empty((len(lines), blocks[0].values.shape[1]), dtype)
    blocks.clear()

    def copy(pending: Iterator[tuple[Array, int]]) -> None:
        for part, end in pending:
            values[end - len(part) : end] = part

    share_out(parts, copy, _threads())
    return Body(values, labels, lines, is_empty)


def _threads() -> int:
    return min(resolve_workers(None), _MOST_THREADS)

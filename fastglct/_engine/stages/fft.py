"""The FFT route: laying a program of line operations out for the kernel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._support import Array, DType, interned, round_up, weakly
from ..buffers import table
from ..kernels import host, spectral
from ..records import Field, Record, joined, record
from ..steps import negation
from . import line_ops
from .fftw import fftw_plan
from .line_ops import AddStash, Fft, LineOp, Mirror, Pick, Stash, Table
from .stage import Pass, Stage
from .tables import Tables
from .weights import Weights, live_length, new_rows, uniform

_GROUP_ELEMENTS = 512  # enough to hide the call into FFTW, and few enough for L1
_PANEL_BYTES = 1 << 18
_RUN_BYTES = 512  # read from each row of a strided axis at a time

_Buffer = tuple[int, int]  # its offset in scratch, and 1 if it has a slot for every line of the panel


class FftStage(Stage):
    """FFTs along an axis, with the mixes between them done in the cache.

    With a `target_inner` of its own it also transposes, and then cannot work in place.
    """

    def __init__(
        self, ops: Sequence[LineOp], n: int, inner: int, work: DType, target_inner: int | None = None
    ) -> None:
        super().__init__(work)
        self.n, self.inner, self.target_inner = n, inner, target_inner or inner
        self.in_place = self.target_inner == inner
        self.gather, self.middle, self.scatter = line_ops.ends(ops, n, inner, self.target_inner)
        self.cost = line_ops.cost(ops, n, max(inner, self.target_inner), work)
        self.multiplications = line_ops.multiplications([self.gather, *self.middle, self.scatter]) / n
        lengths = [op.length for op in ops if isinstance(op, Fft)]
        self.label = " + ".join(f"{lengths.count(size)} FFT of {size}" for size in dict.fromkeys(lengths))

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        layout = _shared_layout(weakly(self), measure)
        return replace(layout, kernel=spectral.spectral_kernel(source, target), origin=layout)


@interned
def _shared_layout(stage: FftStage, measure: bool) -> Pass:
    """Return a pass with no kernel. Real and complex signals differ in nothing else."""
    return _Layout(stage, measure).finish()


class _Layout:
    """The buffers, tables and instructions of one `FftStage`."""

    def __init__(self, stage: FftStage, measure: bool) -> None:
        self.stage, self.measure, self.work = stage, measure, stage.work
        self.calls_python = False
        size = self.work.itemsize
        self.width = host.VECTOR_BYTES // size
        longest = max(op.length for op in (stage.gather, *stage.middle))
        line = host.CACHE_LINE // size
        self.pitch = (-(-longest // line) | 1) * line  # an odd number of cache lines
        self.group = 1 << max(1, _GROUP_ELEMENTS // longest).bit_length() - 1
        lines = 1
        if (inner := max(stage.inner, stage.target_inner)) > 1:
            lines = min(_RUN_BYTES // size, max(line, _PANEL_BYTES // (self.pitch * size) // line * line))
            lines = min(lines, inner, max(1, 16 * _PANEL_BYTES // (self.pitch * size)))
        self.panel = round_up(lines, self.group)
        self.used = 0
        self.tables = Tables(self.work)
        self._by_line: dict[int, tuple[dict[str, Field], Array]] = {}

    def _buffer(self, moves: int) -> _Buffer:
        start = self.used
        self.used += (self.panel if moves else self.group) * self.pitch
        return start, moves

    def _table(self, weights: Weights, length: int | None = None) -> Field:
        """Store weights, in rows of this length that are padded to whole registers."""
        length = length or len(weights)
        return self.tables.add(weights, length, round_up(length, self.width))

    def _index(self, positions: Array, stride: int = 1) -> Array:
        length = round_up(max(1, len(positions)), self.width)
        return table(positions.astype(np.int64) * stride, length, np.dtype(np.int64))

    def _rows(self, op: Table) -> tuple[dict[str, Field], Array]:
        """Store a table once, however often it is used, and each run of equal rows as one row."""
        if id(op.rows) not in self._by_line:
            is_new, length = new_rows(op.rows, op.length), round_up(op.length, self.width)
            kept = op.rows if is_new.all() else op.rows[np.flatnonzero(np.repeat(is_new, op.length))]
            fields: dict[str, Field] = {
                "weight": self._table(kept, op.length),
                "weight_size": int(is_new.sum()) * length,
                "repeat": op.repeat,
            }
            self._by_line[id(op.rows)] = fields, (np.cumsum(is_new, dtype=np.int64) - 1) * length
        return self._by_line[id(op.rows)]

    def _instruction(self, op: LineOp, source: _Buffer, target: _Buffer) -> Record:
        length = round_up(op.length, self.width)
        fields: dict[str, Field] = {"length": length, "index_size": length, "weight_size": length}
        if isinstance(op, Fft):
            plan = fftw_plan(op.length, self.group, self.pitch, op.sign, self.work, self.measure)
            self.calls_python |= plan.calls_python
            fields.update(operation=spectral.FFT, weight=plan.execute, index=plan.handle)
        elif isinstance(op, Table):
            operation = spectral.SCALE_CONJUGATE if op.conjugate else spectral.SCALE
            own, offsets = self._rows(op)
            fields.update(own, operation=operation, index=self._index(offsets), index_size=len(offsets))
        elif isinstance(op, Mirror):
            fields.update(operation=spectral.MIRROR, weight=self._table(op.own), other=self._table(op.other))
            fields.update(index=self._index(negation(op.length)), count=op.length)
        elif isinstance(op, Pick) and op.index is not None:
            fields.update(operation=spectral.PICK, weight=self._table(op.weight), index=self._index(op.index))
        elif isinstance(op, Pick):
            fields.update(operation=spectral.SCALE, weight=self._table(op.weight))
        else:
            fields.update(operation=spectral.ADD)
        return record(
            spectral.INSTRUCTION,
            source=source[0],
            source_moves=source[1],
            target=target[0],
            target_moves=target[1],
            **fields,
        )

    def _program(self) -> tuple[Record, int]:
        """Pass each group back and forth between its panel slot and a spare buffer, to end in a panel."""
        ops = self.stage.middle
        moving = [
            op
            for op in ops
            if isinstance(op, Fft | Mirror) or (isinstance(op, Pick) and op.index is not None)
        ]
        current = panel = self._buffer(moves=1)
        spare = self._buffer(moves=0) if len(moving) > 1 else panel
        stash = self._buffer(moves=0) if any(isinstance(op, Stash) for op in ops) else panel
        instructions = []
        for op in ops:
            if isinstance(op, Stash):
                instructions.append(self._instruction(op.mix, current, stash))
            elif isinstance(op, AddStash):
                instructions.append(self._instruction(op, stash, current))
            else:
                target = current
                if moving and op is moving[0]:
                    moving.pop(0)
                    target = panel if current != panel else spare if moving else self._buffer(moves=1)
                instructions.append(self._instruction(op, current, target))
                current = target
        return joined(spectral.INSTRUCTION, instructions), current[0]

    def _end(self, op: Pick | Table, inner: int, start: int | None = None) -> Record:
        """Describe the gather, or the scatter from `start` in scratch."""
        positions = np.arange(op.length) if isinstance(op, Table) else op.positions
        if isinstance(op, Table):
            fields, offsets = self._rows(op)
            equal = np.searchsorted(offsets, offsets, side="right") - np.arange(len(offsets))
            rows = self._index(np.column_stack([offsets, equal]).ravel())
            fields = fields | {
                "weight_step": 1,
                "rows": rows,
                "row_count": len(offsets),
                "conjugate": op.conjugate,
            }
        else:
            if start is None:
                weights = op.weight[: live_length(op.weight)]
                positions = positions[: len(weights)]
            else:
                positions = np.argsort(positions, kind="stable")
                weights = op.weight if op.index is None else op.weight[positions]
            # Equal weights need one register and no table, unless zeros must follow them.
            is_uniform = (
                isinstance(weights, np.ndarray)
                and len(weights) == op.length
                and (weights == weights[0]).all()
            )
            weights = uniform(self.width, weights[0]) if is_uniform else weights
            fields = {
                "weight": self._table(weights),
                "weight_size": round_up(len(weights), self.width),
                "weight_step": not is_uniform,
            }
        in_order = np.array_equal(positions, np.arange(positions.size))
        index = 0 if in_order and inner == 1 else self._index(positions, inner)
        return record(
            spectral.END,
            inner=inner,
            count=len(positions),
            start=start or 0,
            index=index,
            in_order=in_order,
            **fields,
        )

    def finish(self) -> Pass:
        stage = self.stage
        program, finished = self._program()
        size = (
            max(self.used, finished + (self.panel + self.width) * self.pitch)
            if stage.target_inner > 1
            else self.used
        )
        arguments = record(
            spectral.ARGUMENTS,
            n=stage.n,
            panel=self.panel,
            group=self.group,
            pitch=self.pitch,
            scratch_size=size,
            program=program,
            instructions=len(program),
            gather_length=stage.gather.length,
            gather=self._end(stage.gather, stage.inner),
            scatter=self._end(stage.scatter, stage.target_inner, finished),
            fetches=self.measure,
        )
        scratch = size * self.work.itemsize
        return Pass(None, arguments, stage.n, self.panel, scratch, self.calls_python, self.tables)

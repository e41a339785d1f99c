"""The FFT route: laying a program of line operations out for the kernel."""

from collections.abc import Sequence

import numpy as np

from .._support import Array, DType, round_up
from . import costs, line_ops
from .buffers import address, record, table
from .fftw import FftwPlan, fftw_plan
from .kernels import host, spectral
from .line_ops import AddStash, Fft, LineOp, Mirror, Pick, Stash, Table
from .stage import Pass, Stage

_GROUP_ELEMENTS = 512  # enough to hide the call into FFTW, and few enough for L1
_PANEL_BYTES = 1 << 18
_RUN_BYTES = 512  # read from each row of a strided axis at a time

_Buffer = tuple[int, int]  # its offset in scratch, and 1 if it has a slot for every line of the panel


class FftStage(Stage):
    """FFTs along an axis, with the mixes between them done in the cache."""

    def __init__(self, ops: Sequence[LineOp], n: int, inner: int, work: DType) -> None:
        super().__init__(inner, work)
        self.n = n
        middle = list(ops)
        first, last, identity = middle[0], middle[-1], Pick(np.ones(n))
        self.gather = first if isinstance(first, Pick) else identity
        self.scatter = last if isinstance(last, Pick) and last.positions.max() < n else identity
        self.middle = middle[self.gather is first : len(middle) - (self.scatter is last)]
        whole = [self.gather, *self.middle, self.scatter]
        self.cost = line_ops.cost(whole, work) / n + costs.sweep(work) * (1 if inner == 1 else 2) + 15 / n
        self.multiplications = line_ops.multiplications(whole) / n
        lengths = [op.length for op in ops if isinstance(op, Fft)]
        self.label = " + ".join(f"{lengths.count(size)} FFT of {size}" for size in dict.fromkeys(lengths))

    def _bind(self, source: DType, target: DType, measure: bool) -> Pass:
        return _Layout(self, measure).finish(source, target)


class _Layout:
    """The buffers, tables and instructions of one `FftStage`."""

    def __init__(self, stage: FftStage, measure: bool) -> None:
        self.stage, self.measure, self.work = stage, measure, stage.work
        self.keep: list[object] = []
        size = self.work.itemsize
        self.width = host.VECTOR_BYTES // size
        longest = max(op.length for op in (stage.gather, *stage.middle))
        line = host.CACHE_LINE // size
        self.pitch = (-(-longest // line) | 1) * line  # an odd number of cache lines
        self.group = 1 << max(1, _GROUP_ELEMENTS // longest).bit_length() - 1
        lines = 1
        if stage.inner > 1:
            lines = min(_RUN_BYTES // size, max(line, _PANEL_BYTES // (self.pitch * size) // line * line))
            lines = min(lines, stage.inner, max(1, 16 * _PANEL_BYTES // (self.pitch * size)))
        self.panel = round_up(lines, self.group)
        self.used = 0
        self._tables: dict[int, dict[str, int]] = {}

    def _buffer(self, moves: int) -> _Buffer:
        start = self.used
        self.used += (self.panel if moves else self.group) * self.pitch
        return start, moves

    def _table(self, values: Array, dtype: DType | None = None) -> int:
        length = round_up(max(1, values.shape[-1]), self.width)
        self.keep.append(padded := table(values, length, self.work if dtype is None else dtype))
        return address(padded)

    def _index(self, positions: Array, stride: int = 1) -> int:
        return self._table(positions.astype(np.int64) * stride, np.dtype(np.int64))

    def _varying_weights(self, op: Table, length: int) -> dict[str, int]:
        """Store a table once, however often it is used, and each run of equal rows as one row."""
        if id(op.rows) not in self._tables:
            is_new = np.concatenate([[True], (op.rows[1:] != op.rows[:-1]).any(axis=1)])
            self._tables[id(op.rows)] = {
                "weight": self._table(op.rows[is_new]),
                "weight_size": int(is_new.sum()) * length,
                "index": self._index(np.cumsum(is_new) - 1, length),
                "index_size": len(op.rows),
            }
        return self._tables[id(op.rows)]

    def _instruction(self, op: LineOp, source: _Buffer, target: _Buffer) -> Array:
        length = round_up(op.length, self.width)
        fields = {"length": length, "index_size": length, "weight_size": length}
        if isinstance(op, Fft):
            plan = fftw_plan(op.length, self.group, self.pitch, op.sign, self.work, self.measure)
            self.keep.append(plan)
            fields.update(operation=spectral.FFT, weight=plan.execute, index=plan.handle)
        elif isinstance(op, Table):
            operation = spectral.SCALE_CONJUGATE if op.conjugate else spectral.SCALE
            fields.update(self._varying_weights(op, length), operation=operation, repeat=op.repeat)
        elif isinstance(op, Mirror):
            weight = self._table(np.stack([op.own, op.other]))
            index = self._index(line_ops.reversal(op.length))
            fields.update(operation=spectral.MIRROR, weight=weight, weight_size=2 * length, index=index)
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

    def _program(self) -> tuple[Array, int]:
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
        return np.concatenate(instructions, dtype=spectral.INSTRUCTION), current[0]

    def finish(self, source: DType, target: DType) -> Pass:
        stage, inner = self.stage, self.stage.inner
        program, finished = self._program()
        self.keep.append(program)
        count = stage.gather.length - int(np.argmax(stage.gather.weight[::-1] != 0))
        reads = stage.gather.positions[:count]
        writes = np.argsort(stage.scatter.positions, kind="stable")
        reads_in_order, writes_in_order = (
            np.array_equal(index, np.arange(index.size)) for index in (reads, writes)
        )
        size = max(self.used, finished + (self.panel + self.width) * self.pitch) if inner > 1 else self.used
        arguments = record(
            spectral.ARGUMENTS,
            n=stage.n,
            inner=inner,
            panel=self.panel,
            group=self.group,
            pitch=self.pitch,
            scratch_size=size,
            program=address(program),
            instructions=len(program),
            gather_count=count,
            gather_length=stage.gather.length,
            gather_index=0 if reads_in_order and inner == 1 else self._index(reads, inner),
            gather_weight=self._table(stage.gather.weight[:count]),
            gather_in_order=reads_in_order,
            scatter_from=finished,
            scatter_index=0 if writes_in_order and inner == 1 else self._index(writes, inner),
            scatter_weight=self._table(stage.scatter.weight[writes]),
            scatter_in_order=writes_in_order,
        )
        kernel = spectral.spectral_kernel(source, target)
        calls_python = any(isinstance(kept, FftwPlan) and not kept.handle for kept in self.keep)
        return Pass(
            kernel, arguments, self.keep, stage.n, self.panel, size * self.work.itemsize, calls_python
        )

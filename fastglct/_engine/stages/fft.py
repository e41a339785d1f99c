"""The FFT route: laying line operations out for the kernel."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support import Array, interned, round_up
from .. import costs
from ..buffers import Pointer, spread, table
from ..kernels import host, spectral
from ..records import Field, Record, joined, record
from ..steps import negation
from . import line_ops
from .fftw import fftw_plan
from .fftw_library import HAS_SIMD
from .line_ops import AddStash, Fft, Gather, LineOp, Mirror, Multiply, Recipe, Stash, Table
from .stage import Pass, Stage
from .tables import Tables
from .weights import Weights, live_length, uniform

_PANEL_BYTES = 1 << 18
_RUN_BYTES = 512  # read from each row of a strided axis at a time
#: FFTW, per complex128 element, for each prime factor of the length.
_VECTOR_RADIX = {2: 0.23, 3: 0.65, 5: 0.7, 7: 0.95, 11: 1.4, 13: 1.6}
_RADIX = _VECTOR_RADIX if HAS_SIMD else {2: 0.45, 3: 0.9, 5: 1.3, 7: 1.6, 11: 2.4, 13: 2.4}
_FFT_IN_CACHE = 4096

_Buffer = tuple[int, int]  # its offset in scratch, and 1 if it has a slot for every line of the panel


class FftwPrices(costs.FftPrices):
    def fft(self, length: int) -> float:
        factors = costs.prime_factors(length)
        cost = 0.1 + sum(_RADIX.get(p) or min(0.2 * p, 30 + 2 * math.log2(p)) for p in factors)
        crowding = math.pow(max(1, length / _FFT_IN_CACHE), 0.35 if HAS_SIMD else 0.15)
        return cost * crowding * (0.75 if self.work.itemsize == 8 and HAS_SIMD else 1)

    @property
    def mix(self) -> float:
        return 1.4 * costs.touch(self.work)


@dataclass(frozen=True, kw_only=True)
class LineStage(Stage):
    """A recipe on each line. With a `target_inner` of its own it also transposes."""

    recipe: Recipe
    target_inner: int = 0

    @property
    def prices(self) -> costs.FftPrices:
        return FftwPrices(self.work)

    @property
    def keeps_layout(self) -> bool:
        return self.target_inner in (0, self.inner)

    @property
    def in_place(self) -> bool:
        return self.keeps_layout and self.m == self.n

    @property
    def operands(self) -> int:
        return self.recipe.operands

    @property
    def block_size(self) -> int:
        return max(self.n * self.inner, self.recipe.n * self.recipe.stride)

    @property
    def set_up(self) -> float:
        return self.recipe.set_up

    @property
    def memory(self) -> costs.Memory:
        return self.recipe.memory(self.prices)

    @property
    def label(self) -> str:
        return line_ops.label(self.recipe.ops(self.prices))


class FftStage(LineStage):
    """FFTW along an axis, with the mixes between its calls done in the cache."""

    #: Enough to hide the call into FFTW, and few enough for L1.
    group_elements = 512

    def plan(self, op: Fft, lines: int, pitch: int, measure: bool) -> Any:
        return fftw_plan(op.length, lines, pitch, op.sign, self.work, measure)

    def ends_and_middle(self) -> tuple[Gather, list[LineOp], Gather]:
        """Split off the multiplications that ride on the gather and on the scatter."""
        ops = self.recipe.ops(self.prices)
        first, last = ops[0], ops[-1]
        gather = first if isinstance(first, Gather) else Gather(uniform(self.n))
        scatter = (
            last if isinstance(last, Gather) and len(ops) > 1 and last.permutes else Gather(uniform(self.m))
        )
        return gather, ops[gather is first : len(ops) - (scatter is last)], scatter

    @property
    def multiplications(self) -> float:
        gather, middle, scatter = self.ends_and_middle()
        return line_ops.multiplications([gather, *middle, scatter]) / self.n

    def cost(self, size: int) -> float:
        touches = 2.5 if max(self.inner, self.target_inner) == 1 else 3 + self.operands
        touches *= (self.n + self.m) / (2 * self.n)
        return self.recipe.cost(self.prices) + touches * costs.touch(self.work) + 8 / self.n

    def laid_out(self, is_large: bool) -> Pass:
        layout = _shared_layout(replace(self, source=self.work, target=self.work), is_large)
        return replace(layout, kernel=spectral.spectral_kernel(self.source, self.target), origin=layout)


@interned
def _shared_layout(stage: FftStage, measure: bool) -> Pass:
    """Return a pass with no kernel. Real and complex signals differ in nothing else."""
    return _Layout(stage, measure).finish()


class _Layout:
    """The buffers, tables and instructions of one `FftStage`."""

    def __init__(self, stage: FftStage, measure: bool) -> None:
        self.stage, self.measure, self.work = stage, measure, stage.work
        self.gather, self.middle, self.scatter = stage.ends_and_middle()
        self.target_inner = stage.target_inner or stage.inner
        self.calls_python, self.spare, self.operands = False, 0, 0
        size = self.work.itemsize
        self.width = host.VECTOR_BYTES // size
        longest = max(op.length for op in (self.gather, *self.middle))
        line = host.CACHE_LINE // size
        self.pitch = spread(longest, self.work)
        self.group = 1 << max(1, stage.group_elements // longest).bit_length() - 1
        lines = 1
        if (inner := max(stage.inner, self.target_inner)) > 1:
            lines = min(_RUN_BYTES // size, max(line, _PANEL_BYTES // (self.pitch * size) // line * line))
            lines = min(lines, inner, max(1, 16 * _PANEL_BYTES // (self.pitch * size)))
        self.panel = round_up(lines, self.group)
        self.used = 0
        self.tables = Tables(self.work)
        self._by_line: dict[int, Field] = {}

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

    def _instruction(self, op: LineOp, source: _Buffer, target: _Buffer) -> Record:
        fields: dict[str, Field] = {"length": round_up(op.length, self.width), "rows": 1}
        if isinstance(op, Fft):
            plan = self.stage.plan(op, self.group, self.pitch, self.measure)
            self.spare = max(self.spare, plan.scratch)
            self.calls_python |= plan.calls_python
            fields.update(operation=spectral.FFT, weight=plan.execute, index=plan.handle)
        elif isinstance(op, Table):
            operation = spectral.SCALE_CONJUGATE if op.conjugate else spectral.SCALE
            if id(op.rows) not in self._by_line:  # a table and its conjugate are stored once
                self._by_line[id(op.rows)] = self._table(op.rows, op.length)
            fields.update(operation=operation, weight=self._by_line[id(op.rows)])
            fields.update(rows=len(op.rows) // op.length, repeat=op.repeat)
        elif isinstance(op, Multiply):
            kernel = spectral.multiply_kernel(op.operand.dtype)
            stride = self.stage.inner if op.operand.varies_by_line else 1
            fields.update(operation=spectral.MULTIPLY, other=Pointer(kernel.address, kernel), count=op.length)
            fields.update(weight=self._table(op.weight), operand=self.operands, operand_size=op.operand.size)
            fields.update(stride=stride, index=self._index(np.arange(op.length), stride) if stride > 1 else 0)
            self.operands += 1
        elif isinstance(op, Mirror):
            fields.update(
                operation=spectral.MIRROR, weight=self._table(op.same), other=self._table(op.mirrored)
            )
            fields.update(index=self._index(negation(op.length)), count=op.length)
        elif isinstance(op, Gather) and op.index is not None:
            fields.update(
                operation=spectral.GATHER, weight=self._table(op.weight), index=self._index(op.index)
            )
        elif isinstance(op, Gather):
            fields.update(operation=spectral.SCALE, weight=self._table(op.weight))
        else:
            fields.update(operation=spectral.ADD)
        fields.update(source=source[0], source_moves=source[1], target=target[0], target_moves=target[1])
        return record(spectral.INSTRUCTION, **fields)

    def _instructions(self) -> tuple[Record, int]:
        """Pass each group back and forth between its panel slot and a spare buffer, to end in a panel."""
        ops = self.middle
        moving = [op for op in ops if isinstance(op, Fft | Mirror) or getattr(op, "index", None) is not None]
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

    def _end(self, op: Gather, inner: int, start: int | None = None) -> Record:
        """Describe the gather, or the scatter from `start` in scratch."""
        if start is None:
            weights = op.weight[: live_length(op.weight)]
            positions = op.positions[: len(weights)]
        else:
            positions = np.argsort(op.positions, kind="stable")
            weights = op.weight if op.index is None else op.weight[positions]
        # Equal weights need one register and no table, unless zeros must follow them.
        is_whole = isinstance(weights, np.ndarray) and len(weights) == op.length
        is_uniform = is_whole and (weights == weights[0]).all()
        weights = uniform(self.width, weights[0]) if is_uniform else weights
        in_order = np.array_equal(positions, np.arange(positions.size))
        return record(
            spectral.END,
            inner=inner,
            count=len(positions),
            start=start or 0,
            index=0 if in_order and inner == 1 else self._index(positions, inner),
            in_order=in_order,
            weight=self._table(weights),
            weight_size=round_up(len(weights), self.width),
            weight_step=not is_uniform,
        )

    def finish(self) -> Pass:
        stage, (instructions, finished) = self.stage, self._instructions()
        squares_end = finished + (self.panel + self.width) * self.pitch if self.target_inner > 1 else 0
        size = max(self.used, squares_end)
        arguments = record(
            spectral.ARGUMENTS,
            n=stage.n,
            m=stage.m,
            panel=self.panel,
            group=self.group,
            pitch=self.pitch,
            scratch_size=size,
            instructions=instructions,
            instruction_count=len(instructions),
            gather_length=self.gather.length,
            gather=self._end(self.gather, stage.inner),
            scatter=self._end(self.scatter, self.target_inner, finished),
            fetches=self.measure,
            takes_context=stage.takes_context,
        )
        scratch = size * self.work.itemsize + self.spare
        return Pass(None, arguments, stage.n, self.panel, scratch, self.calls_python, self.tables, self.panel)

"""The stages that run on the FFT across lines: many lines side by side, or one long line as a matrix."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...._support import DType, interned, round_up
from ... import costs
from ...buffers import Pointer
from ...kernels import host
from ...kernels.lanes import driver, ends
from ...records import Field, record
from ...steps import Fourier
from .. import four_step, line_ops
from ..fft import FftStage, LineStage
from ..stage import REAL, Pass, Stage
from ..weights import is_scale
from .layout import Layout, has_real_fft
from .prices import CLEAR_GAIN, LANES
from .radices import row_cost

_BUNDLE_BYTES = 1 << 18
_RUN_BYTES = 512  # read from each row of a strided axis at a time
_LARGEST_PANELS = 1 << 22
#: A pass on fewer would mostly wait for the one before, so short lines take theirs a few groups at a time.
_FEWEST_ROWS = 128
#: The hardware fetches one stream ahead in each page, and so fails on lines that share one.
_PAGE = 4096


def _lanes(dtype: DType) -> int:
    return host.VECTOR_BYTES // REAL[dtype].itemsize


def _crowding(rows: int) -> float:
    return costs.crowding(rows * 2 * host.VECTOR_BYTES)


class LanesPrices(costs.FftPrices):
    def fft(self, length: int) -> float:
        return row_cost(length, False) * _crowding(length) / _lanes(self.work)

    def first_fft(self, length: int) -> float:
        return row_cost(length, self.is_real) * _crowding(length) / _lanes(self.work)

    @property
    def mix(self) -> float:
        return LANES.mix / _lanes(self.work)


class _Side(NamedTuple):
    """The array that a stage gathers from, or scatters to."""

    dtype: DType
    #: The elements that a lane takes, and the lines among those.
    line: int
    depth: int
    transposes: bool

    @property
    def bytes(self) -> int:
        return self.line * self.dtype.itemsize

    @property
    def takes_a_pass(self) -> bool:
        """Whether its end can do an FFT's pass. In long whole lines, a butterfly's loads would alias."""
        is_near = self.dtype in ends.MOVED_SINGLY and self.bytes < _PAGE
        return self.dtype.kind == "c" and self.depth == 1 and (is_near or not self.transposes)


@dataclass(frozen=True, kw_only=True)
class LanesStage(LineStage):
    """A recipe on a register's worth of lines at a time.

    If it `transposes`, a lane takes a whole block of n × inner, and so needs no neighbours.
    """

    transposes: bool

    @property
    def prices(self) -> costs.FftPrices:
        return LanesPrices(self.work, self.recipe.takes_real_fft(self.source, self.target))

    @property
    def takes_real_ends(self) -> bool:
        return isinstance(self.recipe, line_ops.StepsRecipe) and self.recipe.unpacks(self.prices)

    @property
    def depth(self) -> int:
        return self.inner if self.transposes else 1

    @property
    def period(self) -> int:
        """The lines after which groups start afresh; 0 if they need not."""
        return self.inner if not self.transposes else self.recipe.n // self.n * self.recipe.varies_by_line

    @property
    def multiplications(self) -> float:
        ops = self.recipe.ops(self.prices)
        if has_real_fft(ops, self.source.kind == "f"):
            return line_ops.multiplications(ops) / self.n / 2
        return line_ops.multiplications(ops) / self.n

    @property
    def _operands(self) -> list[line_ops.Operand]:
        parts = self.recipe.parts if isinstance(self.recipe, line_ops.MultiplyingRecipe) else ()
        return [part for part in parts if isinstance(part, line_ops.Operand)]

    def cost(self, size: int) -> float:
        lanes, side_by_side = _lanes(self.work), self.period or size // (self.n * self.depth)
        parts = (self.source.itemsize + self.target.itemsize) / REAL[self.source].itemsize
        moves = (LANES.transposed if self.transposes else LANES.strided) * (parts + 1) / 5
        moves *= _crowding(self.n * self.depth) * (self.n + self.m) / (2 * self.n)
        if self.transposes:  # values that vary by line are transposed too
            moves += LANES.transposed / 2 * sum(part.varies_by_line for part in self._operands)
        else:
            ragged = LANES.ragged * parts / 4 if side_by_side % lanes else 0
            moves += (LANES.row + ragged) / math.ceil(side_by_side / lanes)
        moves -= LANES.joined * sum(side.takes_a_pass for side in self._sides)
        each = self.recipe.cost(self.prices) + (moves + LANES.start / self.n) / lanes
        return each * round_up(side_by_side, lanes) / side_by_side / CLEAR_GAIN

    def _fetching_values(self, instructions: int) -> dict[str, Field]:
        """Spread the reading of a group's values over the butterflies of the group before."""
        first = next(iter(self._operands), None)
        if first is None or not first.varies_by_line or self.inner > 1 or first.length != self.n:
            return {}
        each = -(-_lanes(self.work) * self.n // instructions)
        return {"fetched_values": each, "operand_size": first.size, "value_bytes": first.dtype.itemsize}

    def _groups(self, panel_bytes: int) -> int:
        """Return how many make a bundle."""
        lanes, rows = _lanes(self.work), self.n * self.depth
        if self.transposes and self.keeps_layout:
            return max(1, _FEWEST_ROWS // rows)
        run, size = _RUN_BYTES, self.block_size * self.target.itemsize
        if size > costs.L3_BYTES:
            run = 2 * _RUN_BYTES
        elif size > costs.L2_BYTES // 2:
            run = LANES.l3_run
        wanted = run // (lanes * min(self.source.itemsize, self.target.itemsize))
        fitting = _BUNDLE_BYTES // panel_bytes
        if self.spills:  # short runs from memory cost more than panels beyond L2
            fitting = max(fitting, min(wanted, 4 * _BUNDLE_BYTES // panel_bytes))
        return max(1, min(wanted, fitting, -(-self.period // lanes)))

    @property
    def _sides(self) -> tuple[_Side, _Side]:
        gather = _Side(self.source, self.n * self.depth, self.depth, self.transposes)
        return gather, _Side(
            self.target, self.m * self.depth, self.depth, self.transposes and self.keeps_layout
        )

    def _end(self, layout: Layout, scatters: bool, groups: int, is_large: bool) -> dict[str, Field]:
        name, end = ("scatter", layout.scatter) if scatters else ("gather", layout.gather)
        side = self._sides[scatters]
        real_rows = (ends.PLAIN if side.dtype.kind == "f" else ends.UNPACKS) * layout.starts_real
        variant = ends.TRANSPOSES * side.transposes | (ends.SCATTERS if scatters else real_rows)
        tables, weights = end.fields(self.depth, layout.size, 1 if side.transposes else self.period)
        kernel, entries = ends.end_kernel(side.dtype, variant, end.radix), len(weights)
        own = record(
            ends.END,
            line=entries,
            inner=side.line if side.transposes else self.period,
            group=layout.size * self.depth,
            plane=layout.plane,
            scratch_size=layout.size * self.depth * groups,
            weight=0 if variant & ends.PLAIN else layout.tables.add(weights, entries, entries),
            is_scale=is_scale(weights),
            fetches=side.bytes < _PAGE // (1 if is_large else 2) if side.transposes else self.spills,
            **tables,
        )
        return {name: Pointer(kernel.address, kernel), f"{name}_end": own}

    def laid_out(self, is_large: bool) -> Pass:
        gather, scatter = self._sides
        ops, take_passes = self.recipe.ops(self.prices), (gather.takes_a_pass, scatter.takes_a_pass)
        layout = Layout(ops, self.n, self.inner, self.work, self.source.kind == "f", take_passes)
        lanes, panel_bytes = layout.lanes, layout.size * layout.real.itemsize
        groups, instructions = self._groups(panel_bytes), layout.instructions()
        arguments = record(
            driver.ARGUMENTS,
            line=gather.line,
            result_line=scatter.line,
            depth=self.depth,
            period=self.period,
            lanes=lanes,
            bundle=groups * lanes,
            together=max(1, min(groups, _FEWEST_ROWS // gather.line)) * lanes,
            panel_bytes=panel_bytes,
            instructions=instructions,
            instruction_count=len(instructions),
            takes_context=self.takes_context,
            **self._fetching_values(len(instructions)),
            **self._end(layout, False, groups, is_large),
            **self._end(layout, True, groups, is_large),
        )
        kernel, scratch = driver.driver_kernel(), panel_bytes * self.depth * groups
        return Pass(kernel, arguments, gather.line, groups * lanes, scratch, tables=layout.tables, unit=lanes)


def lanes_stages(recipe: line_ops.Recipe, **fields: Any) -> Iterator[LanesStage]:
    """Yield the ways of filling the lanes that apply."""
    if fields["n"] == 1 or (recipe.varies_by_line and recipe.stride > 1):
        return
    for transposes in (False, True):
        stage = LanesStage(recipe=recipe, transposes=transposes, **fields)
        if transposes:
            has_squares = min(stage.n, stage.m) * stage.inner >= _lanes(stage.work)
            applies = has_squares and (
                stage.inner == 1 or (stage.inner < 4 * _lanes(stage.work) and not recipe.varies_by_line)
            )
        else:
            applies = stage.keeps_layout and (stage.inner > 1 or not recipe.varies_by_line)
        if isinstance(recipe, line_ops.MultiplyingRecipe):
            applies = applies and all(_can_read(stage, part) for part in recipe.parts)
        if applies and recipe.room(stage.prices) * stage.depth * 2 * host.VECTOR_BYTES <= _LARGEST_PANELS:
            yield stage


def _can_read(stage: LanesStage, part: line_ops.StepsRecipe | line_ops.Operand) -> bool:
    """Values that vary by line must lie side by side as the lanes do, or make whole squares."""
    if not isinstance(part, line_ops.Operand) or not part.varies_by_line:
        return True
    return not stage.transposes if stage.inner > 1 else stage.transposes and part.length >= _lanes(stage.work)


def _four_step_stages(length: int, sign: int, work: DType) -> list[Stage]:
    """Return the cheapest two stages of an unscaled DFT of one line; none if no matrix suits it."""
    steps, ways = (Fourier("dft", sign > 0, norm=0),), []
    for rows in four_step.heights(length):
        down, across = (four_step.FourStepPart(steps, length, rows, 1, part) for part in (0, 1))
        common: dict[str, Any] = {"source": work, "target": work}
        ways.append(
            [
                LanesStage(recipe=down, n=rows, inner=length // rows, transposes=False, **common),
                LanesStage(
                    recipe=across, n=length // rows, inner=1, target_inner=rows, transposes=True, **common
                ),
            ]
        )
    usable = (way for way in ways if way[1].n >= _lanes(work) and way[1].n <= 1 << 13)
    return min(usable, key=lambda way: sum(stage.cost(length) for stage in way), default=[])  # type: ignore[arg-type]


class FourStepPrices(costs.FftPrices):
    def fft(self, length: int) -> float:
        return _four_step_cost(length, self.work)


@functools.lru_cache(maxsize=1024)
def _four_step_cost(length: int, work: DType) -> float:
    cost = sum(stage.cost(length) for stage in _four_step_stages(length, -1, work)) or math.inf
    return cost * costs.crowding(2 * length * work.itemsize)


class FourStepPlan:
    """Stands in for an `FftwPlan` of one line."""

    calls_python = False

    def __init__(self, length: int, sign: int, work: DType) -> None:
        stages = _four_step_stages(length, sign, work)
        down, across = (stage.bind(False) for stage in stages)
        kernel, self.scratch = driver.four_step_kernel(), max(down.scratch, across.scratch)
        self.execute = Pointer(kernel.address, kernel)
        self.handle = record(
            driver.FOUR_STEP,
            length=length,
            down=Pointer(down.kernel.address, down),
            down_arguments=down.arguments,
            columns=stages[1].n,
            across=Pointer(across.kernel.address, across),
            across_arguments=across.arguments,
            rows=stages[0].n,
        )


@interned
def _four_step_plan(length: int, sign: int, work: DType) -> FourStepPlan:
    return FourStepPlan(length, sign, work)


class FourStepLanesStage(FftStage):
    """For lines too few or too long for the lanes: a four-step FFT of each fills them."""

    group_elements = 1

    @property
    def prices(self) -> costs.FftPrices:
        return FourStepPrices(self.work)

    def plan(self, op: line_ops.Fft, lines: int, pitch: int, measure: bool) -> Any:
        return _four_step_plan(op.length, op.sign, self.work)

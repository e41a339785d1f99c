"""Turns a list of stages into fused loops, whose passes know where to read and write.

`assignment` gives each stage its buffers, and `tiling` says which stages share a loop. A temporary that is
used only within a loop is private to a thread, and has a tile's size. One that passes a value from loop to
loop is shared, and has the array's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import costs
from ..kernels.loops import MASK, PRIVATE, SHARED
from ..stages.stage import Pass, Stage, copy_stage
from .assignment import Buffer, assign_buffers, end_to_end
from .tiling import fuse, items_in_a_task, useful_workers

_LARGEST_TOGETHER = 1 << 22  # bytes; beyond this, signals take turns in the shared buffers
_LARGE_JOB = 1 << 18  # elements
_ALL_LINES = 1 << 60


class Tasks(NamedTuple):
    """How a loop cuts the array. One without tiles takes it all as one block, in `ranges` of lines."""

    block_size: int
    blocks: int
    tile_blocks: int = 1
    ranges: int = 1
    range_lines: int = _ALL_LINES

    @property
    def total(self) -> int:
        return -(-self.blocks // self.tile_blocks) * self.ranges


class PlacedPass(NamedTuple):
    stage: Stage
    laid_out: Pass
    #: Those of `kernels.loops.PASS` that say where it reads and writes.
    fields: dict[str, int]


@dataclass(frozen=True)
class FusedLoop:
    """A parallel loop, each of whose tasks runs all the passes on its own part of the array."""

    passes: Sequence[PlacedPass]
    tasks: Tasks
    workers: int
    #: Nanoseconds on one thread.
    cost: float
    private_bytes: int


@dataclass(frozen=True)
class Schedule:
    """Loops that run one after another. They cover one of `repeats` equal parts of the array."""

    loops: Sequence[FusedLoop]
    shared_bytes: int
    repeats: int


def schedule(stages: Sequence[Stage], size: int, workers: int) -> Schedule:
    """Schedule stages on `size` elements. The input may be the output, if their types are equal."""
    workers = useful_workers(workers, sum(stage.time(size) for stage in stages))
    stages = [stage.for_team(size // stage.span, workers) for stage in stages]
    whole = _scheduled(stages, size, workers, 1)
    signals = size // max(stage.block_size * stage.span for stage in stages)
    if whole.shared_bytes > _LARGEST_TOGETHER and signals > 1:
        return _scheduled(stages, size // signals, workers, signals)
    return whole


def _scheduled(stages: list[Stage], size: int, workers: int, repeats: int) -> Schedule:
    if (buffers := assign_buffers(stages)) is None:
        copy = replace(copy_stage(stages[0].source, stages[0].source), span=stages[0].span)
        return _scheduled([copy, *stages], size, workers, repeats)
    passes = [stage.bind(size * repeats >= _LARGE_JOB) for stage in stages]
    fusions = fuse(stages, size, workers)
    between_loops = (buffers[fusion.numbers.start] for fusion in fusions)
    shared, shared_bytes = end_to_end((buffer for buffer in between_loops if buffer.is_temporary), size)
    loops = []
    for numbers, block in fusions:
        first, last = numbers.start, numbers.stop
        cost = sum(stage.time(size) for stage in stages[first:last])
        team = useful_workers(workers, cost, costs.LOOP_WORK)
        tasks = _tasks(stages[first:last], passes[first:last], block, size, team)
        within = (buffer for buffer in buffers[first:last] if buffer.is_temporary and buffer not in shared)
        private, private_bytes = end_to_end(within, tasks.tile_blocks * tasks.block_size)
        placed = [
            _placed(stages[at], passes[at], buffers[at : at + 2], tasks, private, shared) for at in numbers
        ]
        loops.append(FusedLoop(placed, tasks, min(team, tasks.total), cost, private_bytes))
    return Schedule(loops, shared_bytes, repeats)


def _tasks(stages: Sequence[Stage], passes: Sequence[Pass], block: int | None, size: int, team: int) -> Tasks:
    if block is not None:
        return Tasks(block, size // block, tile_blocks=items_in_a_task(stages, passes, block, size, team))
    (stage,), line = stages, passes[0].line * stages[0].span
    if stage.shares_lines:  # a task is a range of its n outputs
        lines, each = stage.n, -(-stage.n // team)
    else:
        lines, each = size // line, items_in_a_task(stages, passes, line, size, team)
    return Tasks(size, 1, ranges=-(-lines // each), range_lines=each)


def _placed(
    stage: Stage,
    laid_out: Pass,
    buffers: Sequence[Buffer],
    tasks: Tasks,
    private: Mapping[Buffer, int],
    shared: Mapping[Buffer, int],
) -> PlacedPass:
    """Point a pass at its two buffers, given the offsets of the private ones and of the shared."""
    line = tasks.block_size // stage.n if stage.shares_lines else laid_out.line
    fields = {"elements": tasks.block_size // stage.span, "line": line, "range_lines": tasks.range_lines}
    for side, buffer in zip(("source", "target"), buffers, strict=True):
        if buffer in private:  # every tile reuses it, so it does not advance from block to block
            fields |= {side: PRIVATE, f"{side}_offset": private[buffer]}
        else:
            fields |= {side: SHARED if buffer in shared else buffer.place}
            fields |= {
                f"{side}_offset": shared.get(buffer, 0),
                f"{side}_bytes": tasks.block_size * buffer.width,
            }
    return PlacedPass(stage, laid_out, fields | ({"tables": MASK} if stage.takes_mask else {}))

"""Turns a list of stages into fused loops, whose passes know where to read and write.

`assignment` gives each stage its buffers, and `tiling` says which stages share a loop. A temporary that is
used only within a loop is private to a thread, and has a tile's size. One that passes a value from loop to
loop is shared, and has the array's.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import costs
from ..kernels.loops import PRIVATE, SHARED
from ..stages.stage import Pass, Stage, copy_stage
from .assignment import Buffer, assign_buffers, end_to_end
from .tiling import Load, fuse, items_in_a_task, loads_of, useful_workers

_LARGEST_TOGETHER = 1 << 22  # bytes; beyond this, signals take turns in the shared buffers
_LARGE_JOB = 1 << 18  # elements
_ALL_LINES = 1 << 60


class Tasks(NamedTuple):
    """How a loop cuts the array. One without tiles takes it all as one block, in `ranges` of lines."""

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
    #: Those of `kernels.loops.PASS` that say what it reads and writes.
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
    """Schedule stages on `size` elements. The input may be the output, if equal in shape and type."""
    loads = loads_of(stages, size)
    workers = useful_workers(workers, sum(load.time for load in loads))
    stages = [load.stage.for_team(load.size // load.stage.span, workers) for load in loads]
    whole = _scheduled(stages, size, workers, 1)
    signals = math.gcd(*(load.blocks for load in loads))
    if whole.shared_bytes > _LARGEST_TOGETHER and signals > 1:
        return _scheduled(stages, size // signals, workers, signals)
    return whole


def _scheduled(stages: list[Stage], size: int, workers: int, repeats: int) -> Schedule:
    if (buffers := assign_buffers(stages, size)) is None:
        copy = replace(copy_stage(stages[0].source, stages[0].source), span=stages[0].span)
        return _scheduled([copy, *stages], size, workers, repeats)
    loads = loads_of(stages, size)
    is_large = max(load.largest for load in loads) * repeats >= _LARGE_JOB
    bound = {stage: stage.bind(is_large) for stage in dict.fromkeys(stages)}
    passes = [bound[stage] for stage in stages]
    first_operands = list(itertools.accumulate((stage.operands for stage in stages), initial=0))
    fusions = fuse(loads, workers)
    between_loops = (buffers[fusion.numbers.start] for fusion in fusions)
    shared, shared_bytes = end_to_end(buffer for buffer in between_loops if buffer.is_temporary)
    loops = []
    for numbers, blocks in fusions:
        first, last = numbers.start, numbers.stop
        cost = sum(load.time for load in loads[first:last])
        team = useful_workers(workers, cost, costs.LOOP_WORK)
        tasks = _tasks(loads[first:last], passes[first:last], blocks, team)
        within = (buffer for buffer in buffers[first:last] if buffer.is_temporary and buffer not in shared)
        private, private_bytes = end_to_end(within, tasks.tile_blocks, tasks.blocks)
        placed = []
        for at in numbers:
            fields = _counts(loads[at], passes[at], tasks) | {"first_operand": first_operands[at]}
            fields |= _places(buffers[at : at + 2], tasks, private, shared)
            placed.append(PlacedPass(stages[at], passes[at], fields))
        loops.append(FusedLoop(placed, tasks, min(team, tasks.total), cost, private_bytes))
    return Schedule(loops, shared_bytes, repeats)


def _lines(load: Load, laid_out: Pass) -> int:
    """If a stage shares its lines, tasks count its outputs in their place."""
    return load.stage.m if load.stage.shares_lines else load.size // load.stage.span // laid_out.line


def _tasks(loads: Sequence[Load], passes: Sequence[Pass], blocks: int | None, team: int) -> Tasks:
    if blocks is not None:
        return Tasks(blocks, tile_blocks=items_in_a_task(loads, passes, blocks, team))
    lines = _lines(loads[0], passes[0])
    each = -(-lines // team) if loads[0].stage.shares_lines else items_in_a_task(loads, passes, lines, team)
    return Tasks(1, ranges=-(-lines // each), range_lines=each)


def _counts(load: Load, laid_out: Pass, tasks: Tasks) -> dict[str, int]:
    return {
        "elements": load.size // load.stage.span // tasks.blocks,
        "lines": _lines(load, laid_out) // tasks.blocks,
        "range_lines": tasks.range_lines,
        "takes_context": load.stage.takes_context,
        "operands": load.stage.operands,
    }


def _places(
    buffers: Sequence[Buffer], tasks: Tasks, private: Mapping[Buffer, int], shared: Mapping[Buffer, int]
) -> dict[str, int]:
    """Point a pass at its two buffers, given the offsets of the private ones and of the shared."""
    fields: dict[str, int] = {}
    for side, buffer in zip(("source", "target"), buffers, strict=True):
        if buffer in private:  # every tile reuses it, so it does not advance from block to block
            fields |= {side: PRIVATE, f"{side}_offset": private[buffer]}
        else:
            fields |= {side: SHARED if buffer in shared else buffer.place}
            fields |= {f"{side}_offset": shared.get(buffer, 0), f"{side}_bytes": buffer.size // tasks.blocks}
    return fields

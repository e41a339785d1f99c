"""Gives each stage's result a home, and takes each tile through as many stages as the cache allows."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..._support import round_up
from .. import costs
from ..kernels import host
from ..kernels.laps import INPUT, MASK, OUTPUT, SHARED, TILE
from ..stages.stage import Pass, Stage, copy_stage

_TILE_BYTES = 1 << 18  # what a task aims for
_TASK_COST = 100e3  # nanoseconds; longer tasks leave a thread idle at the end
_LARGEST_TILE = 1 << 23  # beyond this, a block has left the cache before its next pass
_LARGEST_TOGETHER = 1 << 22  # beyond this, signals take turns in a buffer
_IMBALANCE = 1.15  # the busiest thread's blocks over the mean, up to which tiling pays
_LARGE_JOB = 1 << 18  # elements
#: Homes of results that have no place in the output.
_BUFFERS = -1, -2


@dataclass(frozen=True)
class Lap:
    """Passes that each task runs through: on a slab of the array's blocks, or on `part` lines of one."""

    #: Each with its stage, and the fields of `kernels.laps.PASS` that place it.
    passes: Sequence[tuple[Stage, Pass, dict[str, int]]]
    blocks: int
    slab: int
    cost: float
    parts: int
    team: int

    @property
    def tasks(self) -> int:
        return -(-self.blocks // self.slab) * self.parts

    @property
    def workers(self) -> int:
        return min(self.team, self.tasks)


@dataclass(frozen=True)
class Schedule:
    """Laps, and the bytes of the buffers that they use. They cover one of `repeats` equal parts."""

    laps: Sequence[Lap]
    tile: int
    shared: int
    repeats: int


def useful_workers(workers: int, cost: float, least: float = costs.THREAD_WORK) -> int:
    return max(1, min(workers, int(cost / least)))


def schedule(stages: Sequence[Stage], size: int, workers: int) -> Schedule:
    """Schedule stages on `size` elements. The input may be the output, if their types are equal."""
    workers = useful_workers(workers, sum(stage.time(size) for stage in stages))
    stages = [stage.for_team(size // stage.span, workers) for stage in stages]
    whole = _scheduled(stages, size, workers, 1)
    signals = size // max(stage.reach * stage.span for stage in stages)
    if whole.shared > _LARGEST_TOGETHER and signals > 1:
        return _scheduled(stages, size // signals, workers, signals)
    return whole


def _homes(stages: Sequence[Stage], widths: Sequence[int]) -> list[int] | None:
    """Return where each stage reads, and the last writes: the output wherever it can serve, or a buffer."""
    homes = [OUTPUT]
    for number in range(len(stages) - 1, 0, -1):
        if stages[number].in_place and widths[number] == widths[number + 1]:
            homes.append(homes[-1])
        elif homes[-1] != OUTPUT and widths[number] == widths[-1]:
            homes.append(OUTPUT)
        else:
            homes.append(_BUFFERS[homes[-1] == _BUFFERS[0]])
    homes.reverse()
    if homes[0] == OUTPUT and not stages[0].in_place and widths[0] == widths[-1]:  # which may be the input
        moved = next((number for number, home in enumerate(homes) if home != OUTPUT), None)
        if moved is None:
            return None
        homes[:moved] = [_BUFFERS[homes[moved] == _BUFFERS[0]]] * moved
    return [INPUT, *homes]


def _runs(stages: Sequence[Stage], size: int, workers: int) -> list[tuple[range, int]]:
    """Cut the stages into laps, each with the size of the blocks that it can be tiled in, or 0."""
    reaches = [stage.reach * stage.span for stage in stages]

    def can_tile(block: int) -> bool:
        within = (stage for stage, reach in zip(stages, reaches, strict=True) if reach <= block)
        team = useful_workers(workers, sum(stage.time(size) for stage in within), costs.LAP_WORK)
        is_even = round_up(size // block, team) <= _IMBALANCE * (size // block)
        return is_even and block * stages[0].work.itemsize <= _LARGEST_TILE

    largest = max(filter(can_tile, set(reaches)), default=0)
    runs: list[tuple[range, int]] = []
    is_tiled = [
        reach <= largest and not stage.shares_lines for stage, reach in zip(stages, reaches, strict=True)
    ]
    for tiles, group in itertools.groupby(range(len(stages)), is_tiled.__getitem__):
        own = list(group)
        if tiles:
            runs.append((range(own[0], own[-1] + 1), max(reaches[number] for number in own)))
        else:
            runs += [(range(number, number + 1), 0) for number in own]
    return runs


def _task_size(count: int, wanted: int, unit: int, workers: int) -> int:
    """Return at most about `wanted` of `count` items: such that the threads end together.

    Whole units are best, as a task that ends in part of one takes somewhat longer.
    """

    def span(size: int) -> tuple[int, int]:
        whole, rest = divmod(count, size)
        time = size + (unit / 4 if size % unit else 0)
        return int(max(-(-whole // workers) * time, whole // workers * time + rest) * 32 / count), -size

    tasks = round_up(-(-count // wanted), workers)
    sizes = [-(-count // own) for own in range(tasks, 4 * tasks + 1, tasks // 2 or 1)]
    return min((*(round_up(size, unit) for size in sizes), sizes[0]), key=span)


def _cut(stages: Sequence[Stage], passes: Sequence[Pass], item: int, size: int, workers: int) -> int:
    """Return the items, of so many elements each, that make a good task for these passes."""
    cost = sum(stage.time(size) for stage in stages)
    lines = [(bound, bound.line * stage.span) for stage, bound in zip(stages, passes, strict=True)]
    aim = min(_TILE_BYTES // stages[0].work.itemsize, int(size * _TASK_COST / cost) if workers > 1 else size)
    wanted = -(-max(aim, *(bound.grain * line for bound, line in lines)) // item)
    units = [
        bound.unit * line // math.gcd(bound.unit * line, item)
        for stage, (bound, line) in zip(stages, lines, strict=True)
        if not bound.line < stage.reach <= item // stage.span  # there, each block starts afresh
    ]
    unit = max(units, default=1)
    return min(size // item, _task_size(size // item, wanted, unit if unit <= wanted else 1, workers))


def _scheduled(stages: list[Stage], size: int, workers: int, repeats: int) -> Schedule:
    #: The bytes for each of the array's elements, before each stage and after the last.
    widths = [stage.source.itemsize // stage.span for stage in stages]
    widths.append(stages[-1].target.itemsize // stages[-1].span)
    if (homes := _homes(stages, widths)) is None:
        copy = replace(copy_stage(stages[0].source, stages[0].source), span=stages[0].span)
        return _scheduled([copy, *stages], size, workers, repeats)
    passes = [stage.bind(size * repeats >= _LARGE_JOB) for stage in stages]
    runs = _runs(stages, size, workers)
    # A buffer is a thread's own, unless what it holds must outlast a lap. Types never share one.
    buffers = list(zip(homes, widths, strict=True))
    shared = dict.fromkeys(buffers[run.start] for run, _ in runs if homes[run.start] in _BUFFERS)
    shared_at = dict(zip(shared, _offsets(size * width for _, width in shared), strict=False))
    result, tile = [], 0
    for run, block in runs:
        cost = sum(stages[number].time(size) for number in run)
        team, parts, part = useful_workers(workers, cost, costs.LAP_WORK), 1, 1 << 60
        stage, bound = stages[run.start], passes[run.start]
        if block:
            slab = _cut(stages[run.start : run.stop], passes[run.start : run.stop], block, size, team)
        else:
            block, slab, line = size, 1, bound.line * stage.span
            lines = stage.n if stage.shares_lines else size // line
            part = -(-lines // team) if stage.shares_lines else _cut([stage], [bound], line, size, team)
            parts = -(-lines // part)
        own = dict.fromkeys(
            key for key in buffers[run.start : run.stop] if key[0] in _BUFFERS and key not in shared
        )
        *starts, end = _offsets(slab * block * width for _, width in own)
        tile_at, tile, placed = dict(zip(own, starts, strict=True)), max(tile, end), []
        for number in run:
            stage, bound = stages[number], passes[number]
            line = size // stage.n if stage.shares_lines else bound.line
            fields = {"elements": block // stage.span, "line": line, "part": part}
            for name, key in ("source", buffers[number]), ("target", buffers[number + 1]):
                if key in tile_at:
                    fields |= {name: TILE, f"{name}_offset": tile_at[key]}
                else:
                    fields[name] = SHARED if key in shared else key[0]
                    fields |= {f"{name}_offset": shared_at.get(key, 0), f"{name}_bytes": block * key[1]}
            placed.append((stage, bound, fields | ({"tables": MASK} if stage.takes_mask else {})))
        result.append(Lap(placed, size // block, slab, cost, parts, team))
    return Schedule(result, tile, _offsets(size * width for _, width in shared)[-1], repeats)


def _offsets(sizes: Iterable[int]) -> list[int]:
    """Return where each of these buffers begins, and where the last ends."""
    return [0, *itertools.accumulate(round_up(size, host.CACHE_LINE) for size in sizes)]

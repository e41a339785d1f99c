"""Loop fusion and tiling: which stages run together, and on how much of the array at a time.

A stage on an (outer, n, inner) array treats each *block* of n × inner elements by itself. Blocks nest, as
those of a later axis lie within those of an earlier one. So neighbouring stages can be fused: a thread takes
a *tile*, a few of their largest blocks, through all of them while it is in the cache. Where a
stage changes a length, the tile changes its size and keeps its number of blocks.

    array   [ block | block | block | block | block | block ]
    tiles   [     task 0    |     task 1    |     task 2    ]

A stage whose blocks are too large for the cache, or too few for the threads, runs in a loop of its own. Its
tasks are ranges of lines, or of outputs if it `shares_lines`.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._support import round_up
from .. import costs
from ..stages.stage import Pass, Stage, with_sizes

_TILE_BYTES = 1 << 18  # what a task aims for
_TASK_COST = 100e3  # nanoseconds; longer tasks leave a thread idle at the end
_LONGEST_TASK = 50e6  # nanoseconds; Ctrl-C waits for a task to end
_IMBALANCE = 1.15  # the busiest thread's blocks over the mean, up to which tiling pays


class Load(NamedTuple):
    """A stage on an array."""

    stage: Stage
    #: The elements that it takes, and the larger of those and the ones that it gives.
    size: int
    largest: int
    blocks: int
    #: Nanoseconds on one thread.
    time: float


class Fusion(NamedTuple):
    """The numbers of stages that share a loop."""

    numbers: range
    #: Into how many blocks they can all cut their arrays, or None for a stage that is not tiled.
    blocks: int | None


def loads_of(stages: Sequence[Stage], size: int) -> list[Load]:
    """A long chain repeats a few stages, so each is priced once."""
    sized = list(with_sizes(stages, size))
    loads = {
        (stage, own): Load(
            stage,
            own,
            max(own, stage.size_after(own)),
            own // stage.span // stage.block_size,
            stage.time(own),
        )
        for stage, own in set(sized)
    }
    return [loads[pair] for pair in sized]


def useful_workers(workers: int, cost: float, least: float = costs.THREAD_WORK) -> int:
    """Return how many of the workers would each have at least `least` nanoseconds of work."""
    return max(1, min(workers, int(cost / least)))


def fuse(loads: Sequence[Load], workers: int) -> list[Fusion]:
    """Find the fewest blocks that make good tiles, and fuse each run of stages that can be cut so."""

    def makes_good_tiles(blocks: int) -> bool:
        within = [load for load in loads if load.blocks % blocks == 0]
        team = useful_workers(workers, sum(load.time for load in within), costs.LOOP_WORK)
        tile_bytes = max(load.largest for load in within) // blocks * loads[0].stage.work.itemsize
        return round_up(blocks, team) <= _IMBALANCE * blocks and tile_bytes <= costs.L3_BYTES

    fewest = next(filter(makes_good_tiles, sorted({load.blocks for load in loads})), None)
    fits = [bool(fewest and load.blocks % fewest == 0 and not load.stage.shares_lines) for load in loads]
    fusions: list[Fusion] = []
    for is_tiled, group in itertools.groupby(range(len(loads)), fits.__getitem__):
        numbers = list(group)
        if is_tiled:
            fusions += _brief_fusions(loads, range(numbers[0], numbers[-1] + 1))
        else:
            fusions += [Fusion(range(at, at + 1), None) for at in numbers]
    return fusions


def meetings(stages: Sequence[Stage], size: int) -> float:
    """Return what two threads lose between loops. A plan's arithmetic must not depend on the true number."""
    loads = loads_of(stages, size)
    starts = [loads[fusion.numbers.start] for fusion in fuse(loads, 2)[1:]]
    return sum(costs.exchange(load.size // load.stage.span * load.stage.source.itemsize) for load in starts)


def _brief_fusions(loads: Sequence[Load], numbers: range) -> Iterator[Fusion]:
    """Cut a run of stages wherever a tile would otherwise be too long on its way."""
    blocks, start, time = math.gcd(*(loads[at].blocks for at in numbers)), numbers.start, 0.0
    for at in numbers:
        load = loads[at]
        tiles = max(1, min(blocks, load.largest * load.stage.work.itemsize // _TILE_BYTES))
        if at > start and time + load.time / tiles > _LONGEST_TASK:
            yield Fusion(range(start, at), blocks)
            start, time = at, 0.0
        time += load.time / tiles
    yield Fusion(range(start, numbers.stop), blocks)


def items_in_a_task(loads: Sequence[Load], passes: Sequence[Pass], count: int, team: int) -> int:
    """Return how many of `count` blocks or lines make a good task for these passes.

    It aims at a tile that fits the cache and is soon done, but gives each pass at least its grain.
    """
    size = max(load.largest for load in loads)
    soon_done = int(size * _TASK_COST / sum(load.time for load in loads)) if team > 1 else size
    elements = min(_TILE_BYTES // loads[0].stage.work.itemsize, soon_done)
    wanted, unit = -(-elements // (size // count)), 1
    for load, laid_out in zip(loads, passes, strict=True):
        stage, item = load.stage, load.size // count
        line = laid_out.line * stage.span
        wanted = max(wanted, -(-laid_out.grain * line // item))
        # A pass down the columns groups its lines within each block, and so takes any number of blocks.
        groups_within_blocks = laid_out.line < stage.block_size <= item // stage.span
        if not groups_within_blocks:
            unit = max(unit, math.lcm(laid_out.unit * line, item) // item)  # from lines to items
    return min(count, _balanced(count, wanted, unit if unit <= wanted else 1, team))


def _balanced(count: int, wanted: int, unit: int, team: int) -> int:
    """Return a task of at most about `wanted` of `count` items, such that the threads end together.

    It tries from the fewest tasks up to four times as many. Whole units are best: a task that ends in part of
    one is charged a quarter of a unit more.
    """

    def rank(task: int) -> tuple[int, int]:
        """The busiest thread's time, coarsely, so that near ties go to the larger task."""
        whole, rest = divmod(count, task)
        time = task + (unit / 4 if task % unit else 0)
        busiest = max(-(-whole // team) * time, whole // team * time + rest)
        return int(busiest * 32 / count), -task

    fewest = round_up(-(-count // wanted), team)
    sizes = [-(-count // tasks) for tasks in range(fewest, 4 * fewest + 1, fewest // 2 or 1)]
    return min((*(round_up(size, unit) for size in sizes), sizes[0]), key=rank)

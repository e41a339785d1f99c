"""Loop fusion and tiling: which stages run together, and on how much of the array at a time.

A stage on an (outer, n, inner) array treats each *block* of n × inner elements by itself. Blocks nest, as
those of a later axis lie within those of an earlier one. So neighbouring stages can be fused: a thread takes
a *tile*, a few of their largest blocks, through all of them while it is in the cache.

    array   [ block | block | block | block | block | block ]
    tiles   [     task 0    |     task 1    |     task 2    ]

A stage whose blocks are too large for the cache, or too few for the threads, runs in a loop of its own. Its
tasks are ranges of lines, or of outputs if it `shares_lines`.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._support import round_up
from .. import costs
from ..stages.stage import Pass, Stage

_TILE_BYTES = 1 << 18  # what a task aims for
_TASK_COST = 100e3  # nanoseconds; longer tasks leave a thread idle at the end
_LARGEST_TILE = 1 << 23  # beyond this, a block has left the cache before its next pass
_IMBALANCE = 1.15  # the busiest thread's blocks over the mean, up to which tiling pays


class Fusion(NamedTuple):
    """The numbers of stages that share a loop."""

    numbers: range
    #: The elements in the largest of their blocks, or None for a stage that is not tiled.
    block: int | None


def useful_workers(workers: int, cost: float, least: float = costs.THREAD_WORK) -> int:
    """Return how many of the workers would each have at least `least` nanoseconds of work."""
    return max(1, min(workers, int(cost / least)))


def fuse(stages: Sequence[Stage], size: int, workers: int) -> list[Fusion]:
    """Find the largest block that makes good tiles, and fuse each run of stages that stay within it."""
    blocks = [stage.block_size * stage.span for stage in stages]

    def makes_good_tiles(candidate: int) -> bool:
        within = (stage for stage, block in zip(stages, blocks, strict=True) if block <= candidate)
        team = useful_workers(workers, sum(stage.time(size) for stage in within), costs.LOOP_WORK)
        is_even = round_up(size // candidate, team) <= _IMBALANCE * (size // candidate)
        return is_even and candidate * stages[0].work.itemsize <= _LARGEST_TILE

    largest = max(filter(makes_good_tiles, set(blocks)), default=0)
    fits = [block <= largest and not stage.shares_lines for stage, block in zip(stages, blocks, strict=True)]
    fusions: list[Fusion] = []
    for is_tiled, group in itertools.groupby(range(len(stages)), fits.__getitem__):
        numbers = list(group)
        if is_tiled:
            fusions.append(Fusion(range(numbers[0], numbers[-1] + 1), max(blocks[at] for at in numbers)))
        else:
            fusions += [Fusion(range(at, at + 1), None) for at in numbers]
    return fusions


def items_in_a_task(stages: Sequence[Stage], passes: Sequence[Pass], item: int, size: int, team: int) -> int:
    """Return how many blocks or lines, of `item` elements each, make a good task for these passes.

    It aims at a tile that fits the cache and is soon done, but gives each pass at least its grain.
    """
    soon_done = int(size * _TASK_COST / sum(stage.time(size) for stage in stages)) if team > 1 else size
    elements, unit = min(_TILE_BYTES // stages[0].work.itemsize, soon_done), 1
    for stage, laid_out in zip(stages, passes, strict=True):
        line = laid_out.line * stage.span
        elements = max(elements, laid_out.grain * line)
        # A pass down the columns groups its lines within each block, and so takes any number of blocks.
        groups_within_blocks = laid_out.line < stage.block_size <= item // stage.span
        if not groups_within_blocks:
            unit = max(unit, math.lcm(laid_out.unit * line, item) // item)  # from lines to items
    wanted, count = -(-elements // item), size // item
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

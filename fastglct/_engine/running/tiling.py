"""Cuts an array into tiles, and schedules each through as many passes as the cache allows."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._support import DType, round_up
from ..kernels import host
from ..kernels.sweep import INPUT, MASK, OUTPUT, SHARED, TILE
from ..stages.stage import DiagonalStage, Stage
from ..stages.weights import uniform
from .program import Placed, Schedule, Sweep, useful_workers

_TILE_BYTES = 1 << 18  # what a task aims for
_LARGEST_TILE = 1 << 23  # beyond this, a block has left the cache before its next pass
_MEASURE_FROM = 1 << 18  # elements in a job that repays FFTW's measured planning
_ALONE = -1  # in place of an axis: a pass that joins no tile


@dataclass(frozen=True)
class OnAxis:
    """A stage, the outermost axis that it reaches along, and where its rates begin."""

    stage: Stage
    axis: int
    slot: int = 0


@dataclass(frozen=True)
class Home:
    """Where a stage finds or leaves a signal: the input, the output, or a numbered buffer."""

    place: int
    dtype: DType
    buffer: int = 0


@dataclass(frozen=True)
class Link:
    """A stage between two homes, with the elements that it counts in a signal and the axis that it serves."""

    stage: Stage
    reads: Home
    writes: Home
    elements: int
    axis: int
    slot: int = 0


def copy_stage(work: DType) -> Stage:
    return DiagonalStage(uniform(1), 1, work)


def _placed(
    stage: Stage, slot: int, reads: DType, writes: DType, size: int, measure: bool, **fields: int
) -> Placed:
    fields |= {"tables": MASK} if stage.takes_mask else {}
    return Placed(stage.bind(reads, writes, measure), size * stage.cost, slot, fields)


def _in_parts(step: Placed, elements: int, units: int, workers: int, work: DType) -> Sweep:
    """Make a sweep of one pass, whose tasks are ranges of lines."""
    line, grain = step.bound.line, step.bound.grain
    lines = elements // line
    part = min(round_up(max(1, _TILE_BYTES // work.itemsize // line), grain), -(-lines // workers))
    return Sweep([step], units, units, -(-lines // part), part)


def _is_balanced(count: int, workers: int) -> bool:
    return count % workers == 0 or count >= 8 * workers


def in_the_result(
    stages: Sequence[OnAxis], shape: tuple[int, ...], source: DType, target: DType, workers: int
) -> Schedule:
    """Schedule stages that work in place: the first reads the input, and all write the result."""
    size, work = math.prod(shape), np.result_type(source, np.complex64)
    stages = stages or [OnAxis(copy_stage(work), len(shape) - 1)]
    workers = useful_workers(workers, size * sum(item.stage.cost for item in stages))

    def place(item: OnAxis, reads: Home, writes: Home) -> Placed:
        sizes = {"source_bytes": reads.dtype.itemsize, "target_bytes": writes.dtype.itemsize, "elements": 1}
        return _placed(
            item.stage,
            item.slot,
            reads.dtype,
            writes.dtype,
            size,
            size >= _MEASURE_FROM,
            source=reads.place,
            target=writes.place,
            **sizes,
        )

    passes, reads, result = [], Home(INPUT, source), Home(OUTPUT, target)
    for item in stages:
        if item.stage.shares_lines(size, workers):
            # No thread may overwrite a line that another still reads, so all read a copy.
            copy = Home(SHARED, reads.dtype)
            step = place(item, copy, result)
            arguments, n = step.bound.arguments.plus(by_outputs=1), step.bound.line
            passes.append((len(shape) - 1, place(OnAxis(copy_stage(work), 0), reads, copy)))
            passes.append(
                (
                    _ALONE,
                    replace(step, bound=replace(step.bound, arguments=arguments, line=size // n, grain=n)),
                )
            )
        else:
            passes.append((item.axis, place(item, reads, result)))
        reads = result

    def can_tile(axis: int) -> bool:
        block = math.prod(shape[axis:])
        team = useful_workers(workers, sum(step.cost for own, step in passes if own >= axis))
        return _is_balanced(size // block, team) and block * work.itemsize <= _LARGEST_TILE

    outermost = next(filter(can_tile, sorted({axis for axis, _ in passes} - {_ALONE})), len(shape))
    sweeps = []
    for is_tiled, group in itertools.groupby(passes, key=lambda pair: pair[0] >= outermost):
        axes, steps = zip(*group, strict=True)
        if is_tiled:
            block = math.prod(shape[min(axes) :])
            wanted = max(
                _TILE_BYTES // work.itemsize, *(step.bound.grain * step.bound.line for step in steps)
            )
            sweeps.append(
                Sweep(steps, size, block * max(1, min(-(-wanted // block), size // block // workers)))
            )
        else:
            sweeps += [_in_parts(step, size, size, workers, work) for step in steps]
    return Schedule(sweeps, shared=size * work.itemsize * any(axis == _ALONE for axis, _ in passes))


def through_buffers(
    links: Sequence[Link], count: int, signal: int, source: DType, target: DType, workers: int
) -> Schedule:
    """Schedule stages that pass `count` whole signals, of `signal` elements each, through buffers.

    Each thread takes small signals through buffers of its own. Large or few ones take turns.
    """
    work = np.result_type(source, np.complex64)
    cost = sum(link.elements * link.stage.cost for link in links)
    homes = [(home, link) for link in links for home in (link.reads, link.writes) if home.place == TILE]
    room = max((link.elements * home.dtype.itemsize for home, link in homes), default=0)
    buffers, team = len({home.buffer for home, _ in homes}), useful_workers(workers, count * cost)
    is_small = useful_workers(workers, cost / len(links) / 2) == 1
    is_tiled = (room <= _LARGEST_TILE and _is_balanced(count, team)) or is_small
    measure = count * signal >= _MEASURE_FROM
    # Held, so that `place` finds them and does not lay each out again.
    passes = [link.stage.bind(link.reads.dtype, link.writes.dtype, measure) for link in links]
    wanted = max(_TILE_BYTES // work.itemsize, *(bound.grain for bound in passes))
    slab = max(1, min(-(-wanted // signal), count // team)) if is_tiled else 1
    pitch = round_up(slab * room, host.CACHE_LINE)

    def place(link: Link) -> Placed:
        fields = {"elements": link.elements}
        for name, home in ("source", link.reads), ("target", link.writes):
            if home.place == TILE:
                fields |= {name: TILE if is_tiled else SHARED, f"{name}_offset": home.buffer * pitch}
            else:
                fields |= {
                    name: home.place,
                    f"{name}_bytes": signal * (source if home.place == INPUT else target).itemsize,
                }
        size = link.elements * (count if is_tiled else 1)
        return _placed(link.stage, link.slot, link.reads.dtype, link.writes.dtype, size, measure, **fields)

    if is_tiled:
        return Schedule([Sweep(list(map(place, links)), count, slab)], tile=buffers * pitch)
    sweeps = [_in_parts(place(link), link.elements, 1, workers, work) for link in links]
    return Schedule(sweeps, shared=buffers * pitch, repeats=count)

"""The executor: cuts an array into tiles, and takes each through as many passes as it can."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support import Array, DType, round_up
from . import costs
from .buffers import address, allocator, record, scratch
from .fftw import guarded_callbacks
from .kernels import host, sweep
from .stage import DiagonalStage, Pass, Stage
from .team import Guard, run_together

_TILE_BYTES = 1 << 17  # what a task aims for
_LARGEST_TILE = 1 << 23  # beyond this, a block has left the cache before its next pass
_MEASURE_FROM = 1 << 18  # elements in a job that repays FFTW's measured planning
_ALONE = -1  # in place of an axis: a pass that joins no tile
_QUANTUM = 100e6  # nanoseconds between checks for Ctrl-C


@dataclass(frozen=True)
class _Placed:
    """A pass, and where it reads and writes."""

    axis: int
    cost: float
    bound: Pass
    fields: dict[str, int]


@dataclass(frozen=True)
class _Sweep:
    address: int
    tasks: int
    each_round: int  # tasks between returns to Python
    workers: int  # 0 if it is brief enough to run in one uninterrupted call
    guard: Guard | None
    keep: object


class Program:
    """Stages bound to one shape and pair of types, on C-contiguous arrays. Threads may share it.

    Stages come with the outermost axis that they reach along. If `narrow`, the stages are complex
    and the target takes their real part; then every tile is a whole number of signals.
    """

    def __init__(
        self,
        stages: Sequence[tuple[int, Stage]],
        shape: tuple[int, ...],
        source: DType,
        target: DType,
        workers: int,
        narrow: bool = False,
    ) -> None:
        self.shape, self.target, self.size = shape, target, math.prod(shape)
        self._work = np.result_type(source, np.complex64)
        self._copy = DiagonalStage(np.ones(1), 1, self._work)
        if not stages or (narrow and not stages[-1][1].can_narrow):
            stages = [*stages, (len(shape) - 1, self._copy)]
        self.workers = _useful_workers(workers, self.size * sum(stage.cost for _, stage in stages))
        passes = self._place(stages, source, narrow)
        self._tile_at = round_up(max(1, *(step.bound.scratch for step in passes)), host.CACHE_LINE)
        self._scratch = self._tile_at
        self._shared = self.size * self._work.itemsize * any(step.axis == _ALONE for step in passes)
        outermost = min(step.axis for step in passes) if narrow else self._outermost_tiled_axis(passes)
        self._sweeps = []
        for tiled, group in itertools.groupby(passes, key=lambda step: step.axis >= outermost):
            if tiled:
                self._sweeps.append(self._tiled_sweep(list(group), narrow))
            else:
                self._sweeps += [self._lone_sweep(step) for step in group]
        self._allocate = allocator(self.size * target.itemsize)
        self._run = sweep.sweep_kernel()

    def _place(self, stages: Sequence[tuple[int, Stage]], source: DType, narrow: bool) -> list[_Placed]:
        between = (sweep.TILE, self._work) if narrow else (sweep.OUTPUT, self.target)
        homes = [(sweep.INPUT, source), *[between] * (len(stages) - 1), (sweep.OUTPUT, self.target)]
        placed = []
        for (axis, stage), (reads, writes) in zip(stages, itertools.pairwise(homes), strict=True):
            if narrow or not stage.shares_lines(self.size, self.workers):
                placed.append(self._placed(axis, stage, reads, writes))
                continue
            # No thread may overwrite a line that another still reads, so all read a copy.
            copy = (sweep.SHARED, reads[1])
            step = self._placed(_ALONE, stage, copy, writes)
            arguments = step.bound.arguments.copy()
            arguments["by_outputs"] = 1
            n = step.bound.line
            bound = replace(step.bound, arguments=arguments, line=self.size // n, grain=n)
            placed += [self._placed(len(self.shape) - 1, self._copy, reads, copy), replace(step, bound=bound)]
        return placed

    def _placed(
        self, axis: int, stage: Stage, reads: tuple[int, DType], writes: tuple[int, DType]
    ) -> _Placed:
        fields: dict[str, int] = {}
        for name, (home, dtype) in (("source", reads), ("target", writes)):
            fields |= {name: home, f"{name}_bytes": 0 if home == sweep.TILE else dtype.itemsize}
        return _Placed(axis, stage.cost, stage.bind(reads[1], writes[1], self.size >= _MEASURE_FROM), fields)

    def _outermost_tiled_axis(self, passes: Sequence[_Placed]) -> int:
        for axis in sorted({step.axis for step in passes} - {_ALONE}):
            block = math.prod(self.shape[axis:])
            count = self.size // block
            workers = _useful_workers(
                self.workers, self.size * sum(step.cost for step in passes if step.axis >= axis)
            )
            balanced = count % workers == 0 or count >= 8 * workers
            if balanced and block * self._work.itemsize <= _LARGEST_TILE:
                return axis
        return len(self.shape)

    def _tiled_sweep(self, passes: Sequence[_Placed], narrow: bool) -> _Sweep:
        block = math.prod(self.shape[min(step.axis for step in passes) :])
        wanted = max(
            _TILE_BYTES // self._work.itemsize, *(step.bound.grain * step.bound.line for step in passes)
        )
        slab = block * max(1, min(-(-wanted // block), self.size // block // self.workers))
        if narrow:
            self._scratch += round_up(slab * self._work.itemsize, host.CACHE_LINE)
        return self._sweep(passes, slab, parts=1, part=slab)

    def _lone_sweep(self, step: _Placed) -> _Sweep:
        line, grain = step.bound.line, step.bound.grain
        lines = self.size // line
        wanted = round_up(max(1, _TILE_BYTES // self._work.itemsize // line), grain)
        part = min(wanted, -(-lines // self.workers))
        return self._sweep([step], self.size, parts=-(-lines // part), part=part)

    def _sweep(self, passes: Sequence[_Placed], slab: int, parts: int, part: int) -> _Sweep:
        records = np.concatenate(
            [
                record(
                    sweep.PASS,
                    function=step.bound.kernel.address,
                    arguments=address(step.bound.arguments),
                    line=step.bound.line,
                    part=part,
                    **step.fields,
                )
                for step in passes
            ]
        )
        tasks = -(-self.size // slab) * parts
        cost = self.size * sum(step.cost for step in passes)
        workers = min(tasks, _useful_workers(self.workers, cost))
        header = record(
            sweep.SWEEP,
            passes=address(records),
            count=len(passes),
            size=self.size,
            slab=slab,
            parts=parts,
            tile=self._tile_at,
        )
        guard = guarded_callbacks if any(step.bound.calls_python for step in passes) else None
        each_round = workers * max(1, int(_QUANTUM * tasks / cost))
        is_brief = workers == 1 and cost < _QUANTUM and guard is None
        return _Sweep(
            address(header), tasks, each_round, 0 if is_brief else workers, guard, (header, records, passes)
        )

    def __call__(self, x: Array, y: Array | None = None) -> Array:
        """Read x and write y, by default a new array. They must be the same memory, or not overlap."""
        if y is None:
            y = self._allocate(self.shape, self.target)
        memory = scratch(self._scratch + self._shared)
        x_at, y_at, shared = address(x), address(y), memory[0] + self._scratch
        for job in self._sweeps:
            if job.workers:
                addresses = job.address, x_at, y_at, shared, memory[0]
                done = run_together(
                    addresses, job.tasks, job.each_round, job.workers, self._scratch, job.guard
                )
            else:
                done = self._run(job.address, x_at, y_at, shared, memory[0], job.tasks)
            if done != job.tasks:
                raise RuntimeError(
                    f"{done} of {job.tasks} tasks finished, so the result is incomplete; "
                    "this is a fault in fastglct"
                )
        return y


def _useful_workers(workers: int, cost: float) -> int:
    return max(1, min(workers, int(cost / costs.THREAD_WORK)))

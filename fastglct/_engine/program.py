"""The executor: cuts an array into tiles, and takes each through as many passes as it can."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support import Array, DType, round_up
from . import costs
from .buffers import address, record, scratch
from .kernels import host, sweep
from .stage import DiagonalStage, Pass, Stage
from .threads import share

_TILE_BYTES = 1 << 17  # what a task aims for
_LARGEST_TILE = 1 << 23  # beyond this, a block has left the cache before its next pass
_MEASURE_FROM = 1 << 18  # elements in a job that repays FFTW's measured planning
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
        if not stages or (narrow and not stages[-1][1].can_narrow):
            stages = [*stages, (len(shape) - 1, DiagonalStage(np.ones(1), 1, self._work))]
        cost = self.size * sum(stage.cost for _, stage in stages)
        self.workers = max(1, min(workers, int(cost / costs.THREAD_WORK)))
        self._is_brief = self.workers == 1 and cost < _QUANTUM
        passes = self._place(stages, source, narrow)
        self._tile_at = self._scratch = round_up(max(step.bound.scratch for step in passes), host.CACHE_LINE)
        outermost = min(step.axis for step in passes) if narrow else self._outermost_tiled_axis(passes)
        self._sweeps = []
        for tiled, group in itertools.groupby(passes, key=lambda step: step.axis >= outermost):
            if tiled:
                self._sweeps.append(self._tiled_sweep(list(group), narrow))
            else:
                self._sweeps += [self._lone_sweep(step) for step in group]
        self._run = sweep.sweep_kernel()

    def _place(self, stages: Sequence[tuple[int, Stage]], source: DType, narrow: bool) -> list[_Placed]:
        between = (sweep.TILE, self._work) if narrow else (sweep.OUTPUT, self.target)
        homes = [(sweep.INPUT, source), *[between] * (len(stages) - 1), (sweep.OUTPUT, self.target)]
        placed = []
        for (axis, stage), ends in zip(stages, itertools.pairwise(homes), strict=True):
            bound = stage.bind(ends[0][1], ends[1][1], self.size >= _MEASURE_FROM)
            fields = {
                "function": bound.kernel.address,
                "arguments": address(bound.arguments),
                "line": bound.line,
            }
            for name, (home, dtype) in zip(("source", "target"), ends, strict=True):
                fields |= {name: home, f"{name}_bytes": 0 if home == sweep.TILE else dtype.itemsize}
            placed.append(_Placed(axis, stage.cost, bound, fields))
        return placed

    def _outermost_tiled_axis(self, passes: Sequence[_Placed]) -> int:
        for axis in sorted({step.axis for step in passes}):
            block = math.prod(self.shape[axis:])
            count = self.size // block
            balanced = count % self.workers == 0 or count >= 8 * self.workers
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
            self._scratch += slab * self._work.itemsize
        return self._sweep(passes, slab, parts=1, part=slab)

    def _lone_sweep(self, step: _Placed) -> _Sweep:
        line, grain = step.bound.line, step.bound.grain
        lines = self.size // line
        wanted = round_up(max(1, _TILE_BYTES // self._work.itemsize // line), grain)
        part = min(wanted, -(-lines // self.workers))
        return self._sweep([step], self.size, parts=-(-lines // part), part=part)

    def _sweep(self, passes: Sequence[_Placed], slab: int, parts: int, part: int) -> _Sweep:
        records = np.concatenate([record(sweep.PASS, part=part, **step.fields) for step in passes])
        tasks = -(-self.size // slab) * parts
        task_cost = self.size / tasks * sum(step.cost for step in passes)
        header = record(
            sweep.SWEEP,
            passes=address(records),
            count=len(passes),
            size=self.size,
            slab=slab,
            parts=parts,
            tasks=tasks,
            quantum=max(1, int(_QUANTUM / task_cost)),
            tile=self._tile_at,
        )
        return _Sweep(address(header), tasks, (header, records, passes))

    def __call__(self, x: Array, y: Array) -> None:
        """Read x and write y. They must be the same memory, or not overlap."""
        if self._is_brief:
            memory = scratch(self._scratch)
            for job in self._sweeps:
                self._run(job.address, address(x), address(y), memory[0], 0, 0, 0)
        else:
            for job in self._sweeps:
                self._run_shared(job, x, y)

    def _run_shared(self, job: _Sweep, x: Array, y: Array) -> None:
        workers = min(self.workers, job.tasks)
        queues = np.zeros((workers, sweep.QUEUE_WORDS), np.int64)
        for worker in range(workers):
            queues[worker, :2] = job.tasks * worker // workers, job.tasks * (worker + 1) // workers

        def work(worker: int) -> None:
            memory = scratch(self._scratch)
            while self._run(job.address, address(x), address(y), memory[0], address(queues), workers, worker):
                pass

        share(work, workers, abandon=lambda: queues[:, 0].fill(job.tasks))

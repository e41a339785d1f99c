"""The executor: runs laps of passes over an array, with the tables that the call brings."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from ..._support import Array, DType, Footprint, footprint, lazy, round_up
from ..buffers import DATA_FIELD, Pointer, allocator, scratch
from ..kernels import handoff, host, laps
from ..records import Record, joined, record
from ..stages.fftw import guarded_callbacks
from ..stages.stage import COMPLEX, Stage
from ..stages.tables import shared_filler
from .schedule import Lap, schedule
from .team import YIELD_CORE, run_together

_QUANTUM = 100e6  # nanoseconds between checks for Ctrl-C


class Program:
    """Stages laid out for C-contiguous arrays of one shape. It holds no values, so anything may share it."""

    def __init__(
        self,
        stages: Sequence[Stage],
        shape: tuple[int, ...],
        target: DType,
        slots: int,
        workers: int,
        peak: float,
    ) -> None:
        size = math.prod(shape)
        self.schedule, self.shape, self.target = schedule(stages, size, workers), shape, target
        #: The bytes that the planner expects it to take on one thread, without the schedule's shared buffers.
        self.peak = peak
        own_laps, repeats = self.schedule.laps, self.schedule.repeats
        passes = [(stage, bound) for lap in own_laps for stage, bound, _ in lap.passes]
        varying = dict.fromkeys(
            (own.tables, stage.slot) for stage, own in passes if own.tables and own.tables.size
        )
        self.fill = shared_filler(tuple(varying), slots, COMPLEX[target])
        offsets = dict(zip(varying, self.fill.offsets, strict=True))
        tile_at = round_up(max(1, *(bound.scratch for _, bound in passes)), host.CACHE_LINE)
        self.scratch = tile_at + self.schedule.tile
        self._memory = self.scratch + self.schedule.shared
        self._header = record(
            laps.PROGRAM,
            laps=joined(laps.LAP, (_record(lap, offsets, tile_at) for lap in own_laps)),
            count=len(own_laps),
            tasks=(tasks := sum(lap.tasks for lap in own_laps)),
            shared=self.scratch,
            repeats=repeats,
            source_bytes=size // repeats * stages[0].source.itemsize // stages[0].span,
            target_bytes=size // repeats * target.itemsize,
            table_bytes=self.fill.size,
            data_field=DATA_FIELD,
            yield_core=YIELD_CORE,
        )
        self._tasks, self.workers = tasks * repeats, max(lap.workers for lap in own_laps)
        #: The nanoseconds that the model expects of one thread.
        self.cost = sum(lap.cost for lap in own_laps) * repeats
        self._guard = guarded_callbacks if any(bound.calls_python for _, bound in passes) else None
        self._is_brief = self.workers == 1 and self.cost < _QUANTUM and self._guard is None
        self._allocate, self._run = allocator(size * target.itemsize), handoff.program_kernel()

    @lazy
    def footprint(self) -> Footprint:
        return footprint(self)

    def _spells(self, sets: int) -> Iterable[int]:
        """Return the task at which each kernel call ends. No cut leaves a lap's threads without work."""
        if self.cost * sets <= _QUANTUM * self.workers:
            return (self._tasks * sets,)
        ends, start = [], 0
        for lap in list(self.schedule.laps) * self.schedule.repeats * sets:
            step = lap.workers * max(1, int(_QUANTUM * lap.tasks / lap.cost))
            ends += [*range(start + step, start + lap.tasks, step), start := start + lap.tasks]
        return ends

    def __call__(
        self, x: Array, y: Array | None, tables: Pointer, mask: Array | None = None, sets: int = 1
    ) -> Array:
        """Read x and write y, by default a new array. They must be the same memory, or not overlap.

        With several `sets` of tables, y takes one result after another. This frame holds the owner of
        every address that it hands on, and no kernel or helper is at work when it ends.
        """
        if y is None:
            y = self._allocate(self.shape, self.target)
        memory, mask_at = scratch(self._memory), 0 if mask is None else id(mask)
        tasks = self._tasks * sets
        if self._is_brief:
            done = self._run(self._header.at, id(x), id(y), memory.at, tables.at, mask_at, 0, tasks, 0)
        else:
            addresses = self._header.at, id(x), id(y), memory.at, tables.at, mask_at
            done = run_together(addresses, self._spells(sets), self.workers, self.scratch, self._guard)
        if done != tasks:
            raise RuntimeError(
                f"{done} of {tasks} tasks finished, so the result is incomplete; this is a fault in fastglct"
            )
        return y


def _record(lap: Lap, offsets: dict[tuple[Any, int], int], tile: int) -> Record:
    passes = (
        record(
            laps.PASS,
            function=Pointer(bound.kernel.address, bound.kernel),
            arguments=bound.arguments,
            **{"tables": offsets.get((bound.tables, stage.slot), 0)} | fields,
        )
        for stage, bound, fields in lap.passes
    )
    sizes = {name: getattr(lap, name) for name in ("blocks", "slab", "parts", "tasks", "workers")}
    return record(laps.LAP, passes=joined(laps.PASS, passes), count=len(lap.passes), tile=tile, **sizes)

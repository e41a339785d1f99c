"""The executor: runs fused loops over an array, with the tables that the call brings."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from ..._support import Array, DType, Footprint, footprint, lazy, round_up
from ..buffers import DATA_FIELD, ITEMS_FIELD, Pointer, allocator, scratch
from ..kernels import handoff, host, loops
from ..records import Record, joined, record
from ..stages.fftw import guarded_callbacks
from ..stages.stage import COMPLEX, Stage
from ..stages.tables import shared_filler
from .schedule import FusedLoop, schedule
from .team import YIELD_CORE, run_together

_QUANTUM = 100e6  # nanoseconds between checks for Ctrl-C


class Plan:
    """Stages laid out for C-contiguous arrays: `size` elements in, and a result of `shape`.

    It holds no values, so anything may share it.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        size: int,
        shape: tuple[int, ...],
        target: DType,
        slots: int,
        workers: int,
        peak: float,
    ) -> None:
        result_bytes = math.prod(shape) * target.itemsize
        self.schedule, self.shape, self.target = schedule(stages, size, workers), shape, target
        #: The bytes that the planner expects it to take on one thread, without the schedule's shared buffers.
        self.peak = peak
        fused, repeats = self.schedule.loops, self.schedule.repeats
        passes = [placed for loop in fused for placed in loop.passes]
        varying = dict.fromkeys(
            (tables, placed.stage.slot)
            for placed in passes
            if (tables := placed.laid_out.tables) and tables.size
        )
        self.fill = shared_filler(tuple(varying), slots, COMPLEX[target])
        offsets = dict(zip(varying, self.fill.offsets, strict=True))
        context_at = round_up(max(placed.laid_out.scratch for placed in passes), host.CACHE_LINE)
        private_at = context_at + round_up(8 * loops.CONTEXT_WORDS, host.CACHE_LINE)
        #: The bytes of each thread: a pass's scratch, its context, and then the private buffers.
        self.scratch = private_at + max(loop.private_bytes for loop in fused)
        self._memory = self.scratch + self.schedule.shared_bytes
        self._header = record(
            loops.PLAN,
            loops=joined(loops.LOOP, (_record(loop, offsets, context_at, private_at) for loop in fused)),
            count=len(fused),
            tasks=(tasks := sum(loop.tasks.total for loop in fused)),
            shared=self.scratch,
            repeats=repeats,
            source_bytes=size // repeats * stages[0].source.itemsize // stages[0].span,
            target_bytes=result_bytes // repeats,
            table_bytes=self.fill.size,
            data_field=DATA_FIELD,
            items_field=ITEMS_FIELD,
            yield_core=YIELD_CORE,
        )
        self._tasks, self.workers = tasks * repeats, max(loop.workers for loop in fused)
        #: The nanoseconds that the model expects of one thread.
        self.cost = sum(loop.cost for loop in fused) * repeats
        self._guard = guarded_callbacks if any(placed.laid_out.calls_python for placed in passes) else None
        self._is_brief = self.workers == 1 and self.cost < _QUANTUM and self._guard is None
        self._allocate, self._run = allocator(shape, target), handoff.plan_kernel()

    @lazy
    def footprint(self) -> Footprint:
        return footprint(self)

    def _call_ends(self, sets: int) -> Iterable[int]:
        """Return the task at which each kernel call ends. No cut leaves a loop's threads without work."""
        if self.cost * sets <= _QUANTUM * self.workers:
            return (self._tasks * sets,)
        ends, start = [], 0
        for loop in list(self.schedule.loops) * self.schedule.repeats * sets:
            step = loop.workers * max(1, int(_QUANTUM * loop.tasks.total / loop.cost))
            ends += [*range(start + step, start + loop.tasks.total, step), start := start + loop.tasks.total]
        return ends

    def __call__(
        self, x: Array, y: Array | None, tables: Pointer, operands: tuple[Array, ...] = (), sets: int = 1
    ) -> Array:
        """Read x and write y, by default a new array. They must be the same memory, or not overlap.

        The `operands` are the values of the pointwise steps, in running order. With several `sets` of tables,
        y takes one result after another. This frame holds the owner of every address that it hands on, and no
        kernel or helper is at work when it ends.
        """
        if y is None:
            y = self._allocate()
        memory, tasks = scratch(self._memory), self._tasks * sets
        if self._is_brief:
            done = self._run(self._header.at, id(x), id(y), memory.at, tables.at, id(operands), 0, tasks, 0)
        else:
            addresses = self._header.at, id(x), id(y), memory.at, tables.at, id(operands)
            done = run_together(addresses, self._call_ends(sets), self.workers, self.scratch, self._guard)
        if done != tasks:
            raise RuntimeError(
                f"{done} of {tasks} tasks finished, so the result is incomplete; this is a fault in fastglct"
            )
        return y


def _record(loop: FusedLoop, offsets: dict[tuple[Any, int], int], context_at: int, private_at: int) -> Record:
    passes = (
        record(
            loops.PASS,
            function=Pointer(laid_out.kernel.address, laid_out.kernel),
            arguments=laid_out.arguments,
            tables=offsets.get((laid_out.tables, stage.slot), 0),
            **fields,
        )
        for stage, laid_out, fields in loop.passes
    )
    return record(
        loops.LOOP,
        passes=joined(loops.PASS, passes),
        count=len(loop.passes),
        blocks=loop.tasks.blocks,
        tile_blocks=loop.tasks.tile_blocks,
        ranges=loop.tasks.ranges,
        tasks=loop.tasks.total,
        workers=loop.workers,
        context=context_at,
        private=private_at,
        data_field=DATA_FIELD,
    )

"""The executor: runs laps of passes over an array, with the tables that the call brings."""

import functools
import math
from collections.abc import Sequence
from typing import Any

from ..._support import Array, DType, Footprint, footprint, lazy, round_up
from ..buffers import Pointer, address, allocator, scratch
from ..kernels import host, laps
from ..records import Record, joined, record
from ..stages.fftw import guarded_callbacks
from ..stages.stage import COMPLEX, Stage
from ..stages.tables import shared_filler
from .schedule import Lap, schedule, useful_workers
from .team import run_together

_QUANTUM = 100e6  # nanoseconds between checks for Ctrl-C


class Program:
    """Stages laid out for C-contiguous arrays of one shape. It holds no values, so anything may share it."""

    def __init__(
        self, stages: Sequence[Stage], shape: tuple[int, ...], target: DType, slots: int, workers: int
    ) -> None:
        size = math.prod(shape)
        self.schedule, self.shape, self.target = schedule(stages, size, workers), shape, target
        own_laps, repeats = self.schedule.laps, self.schedule.repeats
        passes = [(stage, bound) for lap in own_laps for stage, bound, _ in lap.passes]
        varying = dict.fromkeys(
            (own.tables, stage.slot) for stage, own in passes if own.tables and own.tables.size
        )
        self.fill = shared_filler(tuple(varying), slots, COMPLEX[target])
        offsets = dict(zip(varying, self.fill.offsets, strict=True))
        tile_at = round_up(max(1, *(bound.scratch for _, bound in passes)), host.CACHE_LINE)
        self._scratch = tile_at + self.schedule.tile
        self._memory = self._scratch + self.schedule.shared
        rows = [_record(lap, offsets, tile_at) for lap in own_laps]
        header = functools.partial(
            record,
            laps.PROGRAM,
            shared=self._scratch,
            result_bytes=size * target.itemsize,
            table_bytes=self.fill.size,
        )
        self._header = header(laps=joined(laps.LAP, rows), count=len(rows))
        self._tasks = sum(lap.tasks for lap in own_laps) * repeats
        #: The nanoseconds that the model expects of one thread.
        self.cost = sum(lap.cost for lap in own_laps) * repeats
        self._guard = guarded_callbacks if any(bound.calls_python for _, bound in passes) else None
        self._strides = (
            size // repeats * stages[0].source.itemsize // stages[0].span,
            size // repeats * target.itemsize,
        )
        teams = [min(lap.tasks, useful_workers(workers, lap.cost)) for lap in own_laps]
        self._rounds = [
            (
                row,
                lap.tasks,
                team * max(1, int(_QUANTUM * lap.tasks / lap.cost)),
                team,
                # A short lap for one thread needs no team, and runs as a program of its own.
                header(laps=row, count=1) if team == 1 and lap.cost < _QUANTUM and not self._guard else None,
            )
            for row, lap, team in zip(rows, own_laps, teams, strict=True)
        ]
        self.is_brief = max(teams) == repeats == 1 and self.cost < _QUANTUM and self._guard is None
        self._allocate = allocator(size * target.itemsize)
        self._alone = laps.alone_kernel()

    @lazy
    def footprint(self) -> Footprint:
        return footprint(self)

    def __call__(
        self, x: Array, y: Array | None, tables: Pointer, mask: Array | None = None, sets: int = 1
    ) -> Array:
        """Read x and write y, by default a new array. They must be the same memory, or not overlap.

        With several `sets` of tables, y takes one result after another. This frame holds the owner of
        every address that it hands on, and no kernel or helper is at work when it ends.
        """
        if y is None:
            y = self._allocate(self.shape, self.target)
        memory, mask_at = scratch(self._memory), 0 if mask is None else address(mask)
        if self.is_brief:
            done = self._alone(self._header.at, address(x), address(y), memory.at, tables.at, mask_at, sets)
        else:
            done = self._in_rounds(address(x), address(y), memory.at, tables.at, mask_at, sets)
        if done != self._tasks * sets:
            raise RuntimeError(
                f"{done} of {self._tasks * sets} tasks finished, so the result is incomplete; this is a "
                "fault in fastglct"
            )
        return y

    def _in_rounds(self, x: int, y: int, memory: int, tables: int, mask: int, sets: int) -> int:
        done, (x_stride, y_stride), repeats, shared = (
            0,
            self._strides,
            self.schedule.repeats,
            memory + self._scratch,
        )
        for part in range(sets * repeats):
            arrays = (
                x + part % repeats * x_stride,
                y + part * y_stride,
                shared,
                tables + part // repeats * self.fill.size,
                mask,
                memory,
            )
            for row, tasks, each_round, team, alone in self._rounds:
                if alone is not None:
                    done += self._alone(alone.at, arrays[0], arrays[1], memory, arrays[3], mask, 1)
                else:
                    done += run_together(
                        (row.at, *arrays), tasks, each_round, team, self._scratch, self._guard
                    )
        return done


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
    sizes = {"size": lap.blocks, "slab": lap.slab, "parts": lap.parts, "tasks": lap.tasks}
    return record(laps.LAP, passes=joined(laps.PASS, passes), count=len(lap.passes), tile=tile, **sizes)

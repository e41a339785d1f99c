"""The executor: runs sweeps of passes over an array, with the tables that the call brings."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support import Array, DType, Footprint, footprint, lazy, round_up
from .. import costs
from ..buffers import Pointer, address, allocator, scratch
from ..kernels import host, sweep
from ..records import Record, joined, record
from ..stages.fftw import guarded_callbacks
from ..stages.stage import Pass
from ..stages.tables import shared_filler
from .team import run_together

_QUANTUM = 100e6  # nanoseconds between checks for Ctrl-C


@dataclass(frozen=True)
class Placed:
    """A pass, with its cost for the whole array and the fields of `kernels.sweep.PASS` that place it."""

    bound: Pass
    cost: float
    #: Where the rates of its axis begin.
    slot: int
    fields: dict[str, int]


@dataclass(frozen=True)
class Sweep:
    """Passes that each task runs through: on a slab of the array's units, or on `part` lines of one."""

    passes: Sequence[Placed]
    size: int
    slab: int
    parts: int = 1
    part: int = 1 << 60

    @property
    def tasks(self) -> int:
        return -(-self.size // self.slab) * self.parts

    @property
    def cost(self) -> float:
        return sum(step.cost for step in self.passes)


@dataclass(frozen=True)
class Schedule:
    """Sweeps, and the bytes of the buffers that they use. They cover one of `repeats` equal parts."""

    sweeps: Sequence[Sweep]
    tile: int = 0
    shared: int = 0
    repeats: int = 1


def useful_workers(workers: int, cost: float) -> int:
    return max(1, min(workers, int(cost / costs.THREAD_WORK)))


class Program:
    """A schedule for C-contiguous arrays of one shape. It holds no values, so anything may share it."""

    def __init__(
        self,
        schedule: Schedule,
        shape: tuple[int, ...],
        source: DType,
        target: DType,
        slots: int,
        workers: int,
    ) -> None:
        self.schedule, self.shape, self.target = schedule, shape, target
        size, sweeps = math.prod(shape), schedule.sweeps
        passes = [step for own in sweeps for step in own.passes]
        varying = {
            id(step): (tables, step.slot) for step in passes if (tables := step.bound.tables) and tables.size
        }
        self.fill = shared_filler(tuple(varying.values()), slots, np.result_type(source, np.complex64))
        tile_at = round_up(max(1, *(step.bound.scratch for step in passes)), host.CACHE_LINE)
        self._scratch = tile_at + round_up(schedule.tile, host.CACHE_LINE)
        self._memory = self._scratch + schedule.shared
        offsets = dict(zip(varying, self.fill.offsets, strict=True))
        rows = [
            record(
                sweep.SWEEP,
                passes=joined(
                    sweep.PASS, (_record(step, own.part, offsets.get(id(step), 0)) for step in own.passes)
                ),
                count=len(own.passes),
                size=own.size,
                slab=own.slab,
                parts=own.parts,
                tasks=own.tasks,
                tile=tile_at,
            )
            for own in sweeps
        ]
        header = functools.partial(
            record,
            sweep.PROGRAM,
            shared=self._scratch,
            result_bytes=size * target.itemsize,
            table_bytes=self.fill.size,
        )
        self._header = header(sweeps=joined(sweep.SWEEP, rows), count=len(sweeps))
        self._tasks = sum(own.tasks for own in sweeps) * schedule.repeats
        #: The nanoseconds that the model expects of one thread.
        self.cost = sum(own.cost for own in sweeps) * schedule.repeats
        self._guard = guarded_callbacks if any(step.bound.calls_python for step in passes) else None
        self._strides = [size // schedule.repeats * dtype.itemsize for dtype in (source, target)]
        teams = [min(own.tasks, useful_workers(workers, own.cost)) for own in sweeps]
        self._rounds = [
            (
                row,
                own.tasks,
                team * max(1, int(_QUANTUM * own.tasks / own.cost)),
                team,
                # A short sweep for one thread needs no team, and runs as a program of its own.
                header(sweeps=row, count=1)
                if team == 1 and own.cost < _QUANTUM and not self._guard
                else None,
            )
            for row, own, team in zip(rows, sweeps, teams, strict=True)
        ]
        self.is_brief = max(teams) == schedule.repeats == 1 and self.cost < _QUANTUM and self._guard is None
        self._allocate = allocator(size * target.itemsize)
        self._alone = sweep.alone_kernel()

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


def _record(step: Placed, part: int, tables: int) -> Record:
    fields = {"tables": tables, "line": step.bound.line, "part": part} | step.fields
    function = Pointer(step.bound.kernel.address, step.bound.kernel)
    return record(sweep.PASS, function=function, arguments=step.bound.arguments, **fields)

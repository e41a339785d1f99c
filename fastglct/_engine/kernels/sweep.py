"""The loop that takes tasks from shared queues and runs each through a list of passes."""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.core import types
from numba.extending import register_jitable

from .compiler import compile_entry
from .pointers import call, fetch_and_increment, pointer

#: Where a pass reads or writes. A TILE is one thread's own; SHARED is a full-size copy.
INPUT, OUTPUT, TILE, SHARED = range(4)

SWEEP = np.dtype(
    [
        (name, np.int64)
        for name in (
            "passes",  # address of the PASS records
            "count",
            "size",  # elements in the whole array
            "slab",  # elements in a slab; the passes see one slab as their array
            "parts",  # tasks that share a slab
            "tile",  # byte offset in scratch of a slab-sized intermediate
        )
    ]
)

PASS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "function",
            "arguments",
            "source",
            "target",
            "source_bytes",  # bytes an element; 0 for the tile, which every slab reuses
            "target_bytes",
            "line",  # elements in a line
            "part",  # lines in a task
        )
    ]
)

#: Each thread has a row of words, which begins with its queue of tasks.
ROW_WORDS = 16
NEXT, END = range(2)


@register_jitable
def _run_task(sweep_at: int, x: int, y: int, shared: int, scratch: int, task: int) -> int:
    """Return 1 if every pass of the task ran to its end, and otherwise 0."""
    job = carray(pointer(sweep_at), 1, SWEEP)[0]
    passes = carray(pointer(job.passes), job.count, PASS)
    arrays = (x, y, scratch + job.tile, shared)
    start = task // job.parts * job.slab
    size = min(job.slab, job.size - start)
    for number in range(job.count):
        step = passes[number]
        first = task % job.parts * step.part
        last = min(first + step.part, size // step.line)
        source = arrays[step.source] + start * step.source_bytes
        target = arrays[step.target] + start * step.target_bytes
        if not call(step.function, (step.arguments, source, target, scratch, size, first, last)):
            return 0
    return 1


@register_jitable
def run_tasks(
    sweep_at: int, x: int, y: int, shared: int, scratch: int, team: int, workers: int, worker: int
) -> int:
    """Draw tasks until every queue is empty, and return how many this thread finished."""
    rows = carray(pointer(team), workers * ROW_WORDS, np.int64)
    done = emptied = 0
    while emptied < workers:
        # Own queue first: threads then fault in and write different pages of the result.
        queue = (worker + emptied) % workers * ROW_WORDS
        task = fetch_and_increment(team + 8 * (queue + NEXT))
        if task < rows[queue + END]:
            done += _run_task(sweep_at, x, y, shared, scratch, task)
        else:
            emptied += 1
    return done


@functools.cache
def sweep_kernel() -> Any:
    """Compile `sweep`, which runs every task on the calling thread and returns how many finished."""

    def sweep(sweep_at: int, x: int, y: int, shared: int, scratch: int, tasks: int) -> int:
        done = 0
        for task in range(tasks):
            done += _run_task(sweep_at, x, y, shared, scratch, task)
        return done

    return compile_entry(sweep, types.int64(*[types.int64] * 6))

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
            "tasks",
            "quantum",  # tasks between returns to Python, which lets Ctrl-C through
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
def run_tasks(
    sweep_at: int, x: int, y: int, shared: int, scratch: int, team: int, workers: int, worker: int
) -> bool:
    """Run a quantum of tasks, and return whether more may remain. With no team, run them all."""
    job = carray(pointer(sweep_at), 1, SWEEP)[0]
    passes = carray(pointer(job.passes), job.count, PASS)
    rows = carray(pointer(team), workers * ROW_WORDS, np.int64)
    arrays = (x, y, scratch + job.tile, shared)
    done = emptied = 0
    while done < (job.quantum if team else job.tasks):
        task = done
        if team:
            # Own queue first: threads then fault in and write different pages of the result.
            queue = (worker + emptied) % workers * ROW_WORDS
            task = fetch_and_increment(team + 8 * (queue + NEXT))
            if task >= rows[queue + END]:
                emptied += 1
                if emptied == workers:
                    return False
                continue
        start = task // job.parts * job.slab
        size = min(job.slab, job.size - start)
        for number in range(job.count):
            step = passes[number]
            first = task % job.parts * step.part
            last = min(first + step.part, size // step.line)
            source = arrays[step.source] + start * step.source_bytes
            target = arrays[step.target] + start * step.target_bytes
            call(step.function, (step.arguments, source, target, scratch, size, first, last))
        done += 1
    return team != 0


@functools.cache
def sweep_kernel() -> Any:
    """Compile `run_tasks` for the calling thread."""

    def sweep(sweep_at: int, x: int, y: int, shared: int, scratch: int, team: int, workers: int) -> bool:
        return bool(run_tasks(sweep_at, x, y, shared, scratch, team, workers, 0))

    return compile_entry(sweep, types.boolean(*[types.int64] * 7))

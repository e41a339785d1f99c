"""The loop that takes tasks from shared queues and runs each through a list of passes."""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.core import types

from .compiler import compile_entry
from .pointers import call, fetch_and_increment, pointer

INPUT, OUTPUT, TILE = range(3)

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
            "source",  # INPUT, OUTPUT or TILE
            "target",
            "source_bytes",  # bytes an element; 0 for the tile, which every slab reuses
            "target_bytes",
            "line",  # elements in a line
            "part",  # lines in a task
        )
    ]
)

#: A queue is (next task, end), alone on its cache lines.
QUEUE_WORDS = 16


@functools.cache
def sweep_kernel() -> Any:
    """Compile `sweep`, which returns whether tasks may remain. With no queues it runs them all."""

    def sweep(sweep_at: int, x: int, y: int, scratch: int, queues_at: int, workers: int, worker: int) -> bool:
        job = carray(pointer(sweep_at), 1, SWEEP)[0]
        passes = carray(pointer(job.passes), job.count, PASS)
        queues = carray(pointer(queues_at), workers * QUEUE_WORDS, np.int64)
        arrays = (x, y, scratch + job.tile)
        done = emptied = 0
        while done < (job.quantum if workers else job.tasks):
            task = done
            if workers:
                # Own queue first: threads then fault in and write different pages of the result.
                queue = (worker + emptied) % workers * QUEUE_WORDS
                task = fetch_and_increment(queues_at + 8 * queue)
                if task >= queues[queue + 1]:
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
        return workers > 0

    return compile_entry(sweep, types.boolean(*[types.int64] * 7))

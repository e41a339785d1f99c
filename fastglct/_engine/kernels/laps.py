"""The loop that takes tasks from shared queues and runs each through a list of passes."""

import numpy as np
from numba import carray
from numba.extending import register_jitable

from .pointers import call, fetch_and_increment, pointer, words

#: Where a pass reads or writes. A TILE is one thread's own, and SHARED is the whole team's.
INPUT, OUTPUT, TILE, SHARED = range(4)
#: In place of the offset of a pass's tables: it takes the call's mask.
MASK = -1

PROGRAM = words(
    "laps",  # address of the LAP records
    "count",
    "tasks",  # in all the laps
    "shared",  # byte offset in the caller's scratch
    "repeats",  # equal parts of the arrays, which take the laps in turn
    "source_bytes",  # in each of those
    "target_bytes",
    "table_bytes",  # between two sets of tables
    "data_field",  # byte offset of the data's address in an array object
    "yield_core",  # address of the system's function
)

LAP = words(
    "passes",  # address of the PASS records
    "count",
    "blocks",  # in the whole array
    "slab",  # blocks in a slab; the passes see one slab as their array
    "parts",  # tasks that share a slab
    "tasks",
    "workers",
    "tile",  # byte offset in scratch
)

PASS = words(
    "function",
    "arguments",
    "tables",  # byte offset in the call's tables
    "source",
    "target",
    "source_offset",
    "target_offset",
    "source_bytes",  # bytes a block; 0 for a buffer that every slab reuses
    "target_bytes",
    "elements",  # in a block, as this pass counts them
    "line",  # elements in a line
    "part",  # lines in a task
)

#: Each thread has a row of words, which begins with its queue of tasks.
ROW_WORDS = 16
NEXT, END = range(2)

#: The addresses of the input, the output, the shared buffer, the tables and the mask.
Arrays = tuple[int, int, int, int, int]


@register_jitable
def run_task(lap_at: int, arrays: Arrays, scratch: int, task: int) -> int:
    """Return 1 if every pass of the task ran to its end, and otherwise 0."""
    job = carray(pointer(lap_at), 1, LAP)[0]
    passes = carray(pointer(job.passes), job.count, PASS)
    x, y, shared, tables, mask = arrays
    homes = (x, y, scratch + job.tile, shared)
    start = task // job.parts * job.slab
    for number in range(job.count):
        step = passes[number]
        size = min(job.slab, job.blocks - start) * step.elements
        first = task % job.parts * step.part
        last = min(first + step.part, size // step.line)
        source = homes[step.source] + step.source_offset + start * step.source_bytes
        target = homes[step.target] + step.target_offset + start * step.target_bytes
        own = mask if step.tables == MASK else tables + step.tables
        if not call(step.function, (step.arguments, source, target, scratch, own, size, first, last)):
            return 0
    return 1


@register_jitable
def run_tasks(lap_at: int, arrays: Arrays, scratch: int, team: int, workers: int, worker: int) -> int:
    """Draw tasks until every queue is empty, and return how many this thread finished."""
    rows = carray(pointer(team), workers * ROW_WORDS, np.int64)
    done = emptied = 0
    while emptied < workers:
        # Own queue first: threads then fault in and write different pages of the result.
        queue = (worker + emptied) % workers * ROW_WORDS
        task = fetch_and_increment(team + 8 * (queue + NEXT))
        if task < rows[queue + END]:
            done += run_task(lap_at, arrays, scratch, task)
        else:
            emptied += 1
    return done

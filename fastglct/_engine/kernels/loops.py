"""Runs a fused loop: threads take tasks from shared queues, and run each through a list of passes."""

import numpy as np
from numba import carray
from numba.extending import register_jitable

from .pointers import call, fetch_and_increment, pointer, words

#: Where a pass reads or writes. A PRIVATE buffer is one thread's own, and a SHARED one the whole team's.
INPUT, OUTPUT, PRIVATE, SHARED = range(4)
#: In place of the offset of a pass's tables: it takes the call's mask.
MASK = -1

PLAN = words(
    "loops",  # address of the LOOP records
    "count",
    "tasks",  # in all the loops
    "shared",  # byte offset in the caller's scratch
    "repeats",  # equal parts of the arrays, which take the loops in turn
    "source_bytes",  # in each of those
    "target_bytes",
    "table_bytes",  # between two sets of tables
    "data_field",  # byte offset of the data's address in an array object
    "yield_core",  # address of the system's function
)

LOOP = words(
    "passes",  # address of the PASS records
    "count",
    "blocks",  # in the whole array
    "tile_blocks",  # blocks in a tile; the passes see one tile as their array
    "ranges",  # of lines, in a loop without tiles; otherwise 1
    "tasks",
    "workers",
    "private",  # byte offset in scratch of the private buffers
)

PASS = words(
    "function",
    "arguments",
    "tables",  # byte offset in the call's tables
    "source",
    "target",
    "source_offset",
    "target_offset",
    "source_bytes",  # bytes a block; 0 for a buffer that every tile reuses
    "target_bytes",
    "elements",  # in a block, as this pass counts them
    "line",  # elements in a line
    "range_lines",  # the most in a task
)

#: Each thread has a row of words, which begins with its queue of tasks.
ROW_WORDS = 16
NEXT, END = range(2)

#: The addresses of the input, the output, the shared buffer, the tables and the mask.
Arrays = tuple[int, int, int, int, int]


@register_jitable
def run_task(loop_at: int, arrays: Arrays, scratch: int, task: int) -> int:
    """Return 1 if every pass of the task ran to its end, and otherwise 0."""
    job = carray(pointer(loop_at), 1, LOOP)[0]
    passes = carray(pointer(job.passes), job.count, PASS)
    x, y, shared, tables, mask = arrays
    buffers = (x, y, scratch + job.private, shared)
    start = task // job.ranges * job.tile_blocks
    for number in range(job.count):
        step = passes[number]
        size = min(job.tile_blocks, job.blocks - start) * step.elements
        first = task % job.ranges * step.range_lines
        last = min(first + step.range_lines, size // step.line)
        source = buffers[step.source] + step.source_offset + start * step.source_bytes
        target = buffers[step.target] + step.target_offset + start * step.target_bytes
        weights = mask if step.tables == MASK else tables + step.tables
        if not call(step.function, (step.arguments, source, target, scratch, weights, size, first, last)):
            return 0
    return 1


@register_jitable
def run_tasks(loop_at: int, arrays: Arrays, scratch: int, team: int, workers: int, worker: int) -> int:
    """Draw tasks until every queue is empty, and return how many this thread finished."""
    rows = carray(pointer(team), workers * ROW_WORDS, np.int64)
    done = emptied = 0
    while emptied < workers:
        # Own queue first: threads then fault in and write different pages of the result.
        queue = (worker + emptied) % workers * ROW_WORDS
        task = fetch_and_increment(team + 8 * (queue + NEXT))
        if task < rows[queue + END]:
            done += run_task(loop_at, arrays, scratch, task)
        else:
            emptied += 1
    return done

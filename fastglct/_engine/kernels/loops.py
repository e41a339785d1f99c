"""Runs a fused loop: threads take tasks from shared queues, and run each through a list of passes."""

import numpy as np
from numba.extending import register_jitable

from .pointers import array_at, call, fetch_and_increment, words

#: Where a pass reads or writes. A PRIVATE buffer is one thread's own, and a SHARED one the whole team's.
INPUT, OUTPUT, PRIVATE, SHARED = range(4)
#: The most arrays of values that one pass multiplies by.
MOST_OPERANDS = 8
#: The words of a CONTEXT, which some passes get in place of their tables: the address of those; the number,
#: in the whole array, of the tile's first element; and from OPERANDS on, the address of each array of values.
TABLES_AT, POSITION, OPERANDS = range(3)
CONTEXT_WORDS = OPERANDS + MOST_OPERANDS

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
    "items_field",  # and of the first item in a tuple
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
    "context",  # byte offsets in scratch of the CONTEXT, and of the private buffers
    "private",
    "data_field",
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
    "elements",  # in a block of the source, as this pass counts them
    "lines",  # in a block
    "range_lines",  # the most in a task
    "takes_context",
    "first_operand",  # among the call's
    "operands",
)

#: Each thread has a row of words, which begins with its queue of tasks.
ROW_WORDS = 16
NEXT, END = range(2)

#: The addresses of the input, the output, the shared buffer, the tables and the operands' objects; and which
#: of the plan's repeats this is.
Arrays = tuple[int, int, int, int, int, int]


@register_jitable
def word_at(address: int) -> int:
    word: int = array_at(address, 1, np.int64)[0]
    return word


@register_jitable
def run_task(loop_at: int, arrays: Arrays, scratch: int, task: int) -> int:
    """Return 1 if every pass of the task ran to its end, and otherwise 0."""
    job = array_at(loop_at, 1, LOOP)[0]
    passes = array_at(job.passes, job.count, PASS)
    x, y, shared, tables, operands, repeat = arrays
    buffers = (x, y, scratch + job.private, shared)
    start = task // job.ranges * job.tile_blocks
    blocks = min(job.tile_blocks, job.blocks - start)
    for number in range(job.count):
        step = passes[number]
        size = blocks * step.elements
        first = task % job.ranges * step.range_lines
        last = min(first + step.range_lines, blocks * step.lines)
        source = buffers[step.source] + step.source_offset + start * step.source_bytes
        target = buffers[step.target] + step.target_offset + start * step.target_bytes
        weights = tables + step.tables
        if step.takes_context:
            context = array_at(scratch + job.context, CONTEXT_WORDS, np.int64)
            context[TABLES_AT], context[POSITION] = weights, (repeat * job.blocks + start) * step.elements
            for operand in range(step.operands):
                array = word_at(operands + 8 * (step.first_operand + operand))
                context[OPERANDS + operand] = word_at(array + job.data_field)
            weights = scratch + job.context
        if not call(step.function, (step.arguments, source, target, scratch, weights, size, first, last)):
            return 0
    return 1


@register_jitable
def run_tasks(loop_at: int, arrays: Arrays, scratch: int, team: int, workers: int, worker: int) -> int:
    """Draw tasks until every queue is empty, and return how many this thread finished."""
    rows = array_at(team, workers * ROW_WORDS, np.int64)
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

"""Handing a round of tasks to helper threads through shared memory, without the GIL.

A team is an int64 array with one row, or seat, for each thread. Seat 0 is the caller's. A round is
one call of `lead`, which deals the tasks out, opens the seats, works, and closes the seats.

    CLOSED --caller--> OPEN --helper--> BUSY --helper--> CLOSED
                        '----caller, out of tasks------> CLOSED

===========================  ====================================================================
Word                         Written by
===========================  ====================================================================
the job, END, SCRATCH        the caller, while every seat is CLOSED
NEXT                         the caller likewise; then anyone at work, by atomic increments alone
DONE                         the caller likewise; then the helper that made the seat BUSY
STATE                        as drawn, always by compare-and-swap
AWAKE                        set by whoever wakes a helper, and cleared by a helper that leaves;
                             in seat 0, set by the caller while it runs a plan
===========================  ====================================================================

Why every task runs exactly once, and has run when `lead` returns:

1. A helper touches the job only while its seat is BUSY, and `lead` returns only once it has seen
   each seat CLOSED. Only `lead` reopens a seat. So the job and END stand still under every reader.
2. An increment of NEXT gives each number to one thread, which runs it if it is below END. Nothing
   withdraws a task, so none is run twice or dropped.
3. The caller goes on until it has drawn a number past END from every queue. By then each task has
   been drawn, by the caller or by a BUSY helper, which finishes it before it closes its seat.

A helper that starts late finds its seat CLOSED, or open for a later round, whose job it then reads
afresh. One that never starts leaves its seat OPEN: the caller empties that queue and closes it. Of
two helpers at one seat, one wins the swap. So AWAKE is only a hint, and a wrong one costs only time.

Ctrl-C is raised in Python, so only between rounds. There, by 1, no helper holds anything. Nothing needs
cleaning up, and the team may be reused, given new scratch or dropped.

Weak memory ordering: each swap of STATE both releases and acquires, and a failed one acquires. The
opening swap thus publishes the job to the helper whose swap takes the seat. The helper's closing
swap publishes its tiles and DONE to the caller, and puts its reads before the next round's writes.
No other word orders anything, so the increments may be relaxed. Nothing relies on x86's ordering.

`tests/engine/test_handoff_model.py` checks a model of this exhaustively. Change the two together.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from .compiler import compile_entry, kernel
from .loops import END, LOOP, NEXT, PLAN, ROW_WORDS, Arrays, run_task, run_tasks, word_at
from .pointers import array_at, call, compare_and_swap

#: The words of a seat after its queue. Those that an idle helper polls have their own cache line.
LOOP_AT, X, Y, SHARED, TABLES, OPERANDS, STATE, DONE, AWAKE, SCRATCH, WORKERS, REPEAT = range(2, 14)
CLOSED, OPEN, BUSY = range(3)
#: Times that an idle helper yields its core before it leaves: about half a millisecond. Waking a
#: thread takes about 100 µs, which is more than many rounds do.
_LINGER = 1500


@register_jitable
def lead(
    loop_at: int, arrays: Arrays, scratch: int, tasks: tuple[int, int], team: int, yield_core: int
) -> int:
    """Run one round, of this range of a loop's tasks, and return how many finished."""
    workers = array_at(loop_at, 1, LOOP)[0].workers
    seats, (first, last) = array_at(team, (workers, ROW_WORDS), np.int64), tasks
    for worker in range(workers):
        seat = seats[worker]
        seat[NEXT] = first + (last - first) * worker // workers
        seat[END] = first + (last - first) * (worker + 1) // workers
        seat[LOOP_AT], seat[WORKERS], seat[DONE] = loop_at, workers, 0
        seat[X], seat[Y], seat[SHARED], seat[TABLES], seat[OPERANDS], seat[REPEAT] = arrays
    for worker in range(1, workers):
        compare_and_swap(team + 8 * (worker * ROW_WORDS + STATE), CLOSED, OPEN)
    done: int = run_tasks(loop_at, arrays, scratch, team, workers, 0)
    for worker in range(1, workers):
        while compare_and_swap(team + 8 * (worker * ROW_WORDS + STATE), OPEN, CLOSED) == BUSY:
            call(yield_core, (0,))
        done += seats[worker, DONE]
    return done


@kernel()
def plan_kernel() -> Any:
    """Compile `run`, which runs a plan's tasks from `first` to `last`, and returns how many finished.

    Tasks are numbered through the loops, the repeats and the sets of tables. Only a loop for several workers
    looks at the team. x and y are the `id`s of arrays, and `operands` that of a tuple of arrays.
    """
    loop_bytes = LOOP.itemsize

    def run(
        at: int, x: int, y: int, scratch: int, tables: int, operands: int, first: int, last: int, team: int
    ) -> int:
        plan = array_at(at, 1, PLAN)[0]
        loops, part, done = array_at(plan.loops, plan.count, LOOP), first // plan.tasks, 0
        x, y = word_at(x + plan.data_field), word_at(y + plan.data_field)
        seats = array_at(team, ROW_WORDS if team else 0, np.int64)
        seats[AWAKE : AWAKE + 1] = 1
        while part * plan.tasks < last:
            start = part * plan.tasks
            arrays = (
                x + part % plan.repeats * plan.source_bytes,
                y + part * plan.target_bytes,
                scratch + plan.shared,
                tables + part // plan.repeats * plan.table_bytes,
                operands + plan.items_field,
                part % plan.repeats,
            )
            for number in range(plan.count):
                loop, loop_at = loops[number], plan.loops + number * loop_bytes
                low, high, start = max(0, first - start), min(loop.tasks, last - start), start + loop.tasks
                if loop.workers > 1 and low < high:
                    done += lead(loop_at, arrays, scratch, (low, high), team, plan.yield_core)
                else:
                    for task in range(low, high):
                        done += run_task(loop_at, arrays, scratch, task)
            part += 1
        seats[AWAKE : AWAKE + 1] = 0
        return done

    # The compiled function itself, as choosing among overloads takes longer than a small transform.
    return compile_entry(run, types.int64(*[types.int64] * 9)).get_overload((types.int64,) * 9)


@kernel()
def serve_kernel() -> Any:
    """Compile `serve`, in which a helper takes its seat in each round until none comes for a while."""

    def serve(team: int, worker: int, yield_core: int) -> None:
        seats = array_at(team, (worker + 1, ROW_WORDS), np.int64)
        seat = seats[worker]
        state = team + 8 * (worker * ROW_WORDS + STATE)
        waited = 0
        while waited < _LINGER:
            if compare_and_swap(state, OPEN, BUSY) == OPEN:
                arrays = seat[X], seat[Y], seat[SHARED], seat[TABLES], seat[OPERANDS], seat[REPEAT]
                seat[DONE] = run_tasks(seat[LOOP_AT], arrays, seat[SCRATCH], team, seat[WORKERS], worker)
                compare_and_swap(state, BUSY, CLOSED)
                waited = 0
            else:
                call(yield_core, (0,))
                waited += not seats[0, AWAKE]  # the caller cannot wake us between its loops
        seat[AWAKE] = 0

    return compile_entry(serve, types.void(*[types.int64] * 3))

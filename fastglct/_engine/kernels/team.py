"""Handing a sweep to helper threads through shared memory, without the GIL.

Waking a sleeping thread takes about 100 µs, so a helper lingers briefly for the next sweep. A team
is an int64 array with one row for each thread; row 0 belongs to the caller.
"""

import functools
from typing import Any

import numpy as np
from numba import carray
from numba.core import types

from .compiler import compile_entry
from .pointers import call, compare_and_swap, fetch_and_increment, pointer
from .sweep import END, NEXT, ROW_WORDS, SWEEP, run_tasks

#: The words of a row after its queue. STATE has a cache line of its own.
SCRATCH, SWEEP_AT, X, Y, SHARED, WORKERS, STATE = *range(2, 8), 8
#: A helper's thread is running, or about to, unless it is ABSENT.
ABSENT, IDLE, POSTED, BUSY = range(4)
_LINGER = 1500  # times that an idle helper yields its core before it leaves: about half a millisecond


@functools.cache
def post_kernel() -> Any:
    """Compile `post`, which deals out the tasks. It returns whether any helper is absent."""

    def post(team: int, workers: int, sweep_at: int, x: int, y: int, shared: int) -> bool:
        rows = carray(pointer(team), (workers, ROW_WORDS), np.int64)
        tasks = carray(pointer(sweep_at), 1, SWEEP)[0].tasks
        for worker in range(workers):
            row = rows[worker]
            row[NEXT], row[END] = tasks * worker // workers, tasks * (worker + 1) // workers
            row[SWEEP_AT], row[X], row[Y], row[SHARED], row[WORKERS] = sweep_at, x, y, shared, workers
        any_absent = False
        for worker in range(1, workers):
            any_absent |= compare_and_swap(team + 8 * (worker * ROW_WORDS + STATE), IDLE, POSTED) == ABSENT
        return any_absent

    return compile_entry(post, types.boolean(*[types.int64] * 6))


@functools.cache
def serve_kernel() -> Any:
    """Compile `serve`, the life of a helper."""

    def serve(team: int, worker: int, yield_core: int) -> None:
        row = carray(pointer(team), (worker + 1, ROW_WORDS), np.int64)[worker]
        state = team + 8 * (worker * ROW_WORDS + STATE)
        waited = 0
        while waited < _LINGER or compare_and_swap(state, IDLE, ABSENT) >= POSTED:
            if compare_and_swap(state, POSTED, BUSY) == POSTED:
                while run_tasks(
                    row[SWEEP_AT], row[X], row[Y], row[SHARED], row[SCRATCH], team, row[WORKERS], worker
                ):
                    pass
                compare_and_swap(state, BUSY, IDLE)
                waited = 0
            else:
                call(yield_core, (0,))
                waited += 1

    return compile_entry(serve, types.void(*[types.int64] * 3))


@functools.cache
def settle_kernel() -> Any:
    """Compile `settle`, which withdraws any tasks left and waits until no helper has one."""

    def settle(team: int, workers: int, yield_core: int) -> None:
        rows = carray(pointer(team), (workers, ROW_WORDS), np.int64)
        for worker in range(workers):
            # Withdraw by claiming. END must stand: a helper may be about to compare its claim with it.
            while fetch_and_increment(team + 8 * (worker * ROW_WORDS + NEXT)) < rows[worker, END]:
                pass
        for worker in range(1, workers):
            while compare_and_swap(team + 8 * (worker * ROW_WORDS + STATE), POSTED, IDLE) == BUSY:
                call(yield_core, (0,))

    return compile_entry(settle, types.void(*[types.int64] * 3))

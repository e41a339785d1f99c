"""Runs a plan on the calling thread and its helpers, in kernel calls that are short enough for Ctrl-C."""

import ctypes
import functools
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

import numpy as np

from ..._limits import RELEASES
from ..._support import Array
from ..buffers import address, aligned, new_scratch
from ..kernels import handoff, loops
from .cores import MOST_THREADS
from .threads import start

if sys.platform == "win32":
    _yield_core = ctypes.windll.kernel32.SwitchToThread
else:
    _yield_core = ctypes.CDLL(None).sched_yield
YIELD_CORE = ctypes.cast(_yield_core, ctypes.c_void_p).value or 0

#: For each helper, and twice this for a lone one. More would grow with both a line's length and the cores.
_KEPT_SCRATCH = 1 << 22
_NO_MEMORY: Array = np.empty((0, 0), np.uint8)

Guard = Callable[[], AbstractContextManager[object]]


class _Team:
    """Helpers' seats and scratch, used by one caller at a time. `kernels.handoff` has the protocol."""

    def __init__(self) -> None:
        self.seats = aligned((MOST_THREADS, loops.ROW_WORDS), np.dtype(np.int64))
        self.seats.fill(0)
        self.address, self.awake = address(self.seats), self.seats[:, handoff.AWAKE].data
        self.memory = _NO_MEMORY
        self.run = handoff.plan_kernel()

    def reserve(self, helpers: int, size: int) -> None:
        if helpers > len(self.memory) or (helpers and size > self.memory.shape[1]):
            self.memory = new_scratch((helpers, size))
            self.seats[1 : helpers + 1, handoff.SCRATCH] = [address(row) for row in self.memory]

    def wake_helpers(self, workers: int) -> None:
        for worker in range(1, workers):
            if not self.awake[worker]:
                serve = handoff.serve_kernel()
                self.awake[worker] = 1
                if not start(functools.partial(self._help, serve, worker)):
                    self.awake[worker] = 0

    def _help(self, serve: Callable[..., None], worker: int) -> None:
        serve(self.address, worker, YIELD_CORE)  # `self` keeps the seats alive meanwhile


_free: list[_Team] = []
RELEASES.append(_free.clear)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free.clear)


def run_together(
    addresses: tuple[int, ...], ends: Iterable[int], workers: int, scratch: int, guard: Guard | None
) -> int:
    """Run a plan, and return how many tasks finished. No helper is at work when it returns or raises."""
    try:
        team = _free.pop()
    except IndexError:
        team = _Team()
    team.reserve(workers - 1, scratch)
    done = first = 0
    for last in ends:
        team.wake_helpers(workers)
        if guard is None:
            done += team.run(*addresses, first, last, team.address)
        else:
            with guard():
                done += team.run(*addresses, first, last, team.address)
        first = last
    if scratch > _KEPT_SCRATCH and team.memory.size > 2 * _KEPT_SCRATCH:
        team.memory = _NO_MEMORY
    _free.append(team)  # an interrupted team is dropped: its hints may be wrong
    return done

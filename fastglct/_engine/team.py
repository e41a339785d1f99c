"""Runs a sweep on the calling thread and its helpers."""

import ctypes
import os
import sys

import numpy as np

from .buffers import KEPT_SCRATCH, address, new_scratch
from .kernels import sweep, team
from .threads import MOST_THREADS, start

if sys.platform == "win32":
    _yield_core = ctypes.windll.kernel32.SwitchToThread
else:
    _yield_core = ctypes.CDLL(None).sched_yield
_YIELD_CORE = ctypes.cast(_yield_core, ctypes.c_void_p).value


class _Team:
    """Helpers and their scratch, used by one caller at a time."""

    def __init__(self) -> None:
        self.rows = np.zeros((MOST_THREADS, sweep.ROW_WORDS), np.int64)
        self.address = address(self.rows)
        self.memory = np.empty((0, 0), np.uint8)
        self.post, self.serve, self.settle = team.post_kernel(), team.serve_kernel(), team.settle_kernel()

    def reserve(self, helpers: int, size: int) -> None:
        if helpers > len(self.memory) or size > self.memory.shape[1]:
            self.memory = new_scratch((helpers, size))
            self.rows[1 : helpers + 1, team.SCRATCH] = address(self.memory) + size * np.arange(helpers)

    def start_absent_helpers(self, workers: int) -> None:
        for worker in range(1, workers):
            if self.rows[worker, team.STATE] == team.ABSENT:
                self.rows[worker, team.STATE] = team.POSTED
                if start(self.help, worker) is None:
                    self.rows[worker, team.STATE] = team.ABSENT

    def help(self, worker: int) -> None:
        self.serve(self.address, worker, _YIELD_CORE)


_free: list[_Team] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free.clear)


def run_together(
    sweep_at: int, x: int, y: int, shared: int, scratch: int, scratch_size: int, workers: int
) -> None:
    """Run a sweep. Never returns, even on Ctrl-C, while a helper writes to the caller's memory."""
    try:
        crew = _free.pop()
    except IndexError:
        crew = _Team()
    crew.reserve(workers - 1, scratch_size)
    run = sweep.sweep_kernel()
    try:
        if crew.post(crew.address, workers, sweep_at, x, y, shared):
            crew.start_absent_helpers(workers)
        while run(sweep_at, x, y, shared, scratch, crew.address, workers):
            pass
    finally:
        crew.settle(crew.address, workers, _YIELD_CORE)
    if crew.memory.shape[1] <= KEPT_SCRATCH:
        _free.append(crew)

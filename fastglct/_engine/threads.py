"""The thread pool, which a forked child replaces, and the number of cores that we may use."""

import functools
import math
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

from .._support import check_integer

MOST_THREADS = 256


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS, thread_name_prefix="fastglct")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


@functools.cache
def _container_quota() -> float:
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return math.ceil(int(quota) / int(period))
    except (OSError, ValueError):  # no such file, or "max"
        return math.inf


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(cores, _container_quota()))


def resolve_workers(workers: int | None) -> int:
    """Read `workers` as `scipy.fft` does, except that None means all usable cores."""
    if workers is None:
        return usable_cores()
    count = check_integer("workers", workers)
    if count > 0:
        return min(count, MOST_THREADS)
    cores = usable_cores()
    if not -cores <= count < 0:
        raise ValueError(f"workers must be positive, or from -1 (all cores) to {-cores}; got {count}")
    return cores + 1 + count


def start(work: Callable[[int], object], worker: int) -> Future[object] | None:
    """Run work(worker) on the pool; None if the interpreter is exiting or has no threads left."""
    try:
        return _pool().submit(work, worker)
    except RuntimeError:
        return None


def share(work: Callable[[int], object], workers: int, abandon: Callable[[], object]) -> None:
    """Run work(0) here and work(1), … on the pool. Any one of them alone must finish the job.

    Never returns, even on Ctrl-C, while a helper still runs: it writes to the caller's memory.
    """
    helpers: list[Future[object]] = []
    try:
        for worker in range(1, workers):
            if helper := start(work, worker):
                helpers.append(helper)
        work(0)
    except BaseException:
        abandon()
        raise
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        try:
            for helper in started:
                helper.result()
        except BaseException:
            abandon()
            wait(started)
            raise

"""How many threads a call may use."""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ..._support import check_integer

MOST_THREADS = 256
_VARIABLES = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")


def resolve_workers(workers: int | None) -> int:
    """Read `workers` as `scipy.fft` does, except that None means all that the environment allows."""
    if workers is None:
        return min(usable_cores(), *map(_thread_limit, _VARIABLES))
    count = check_integer("workers", workers)
    if count <= 0:
        cores = usable_cores()
        if not -cores <= count < 0:
            raise ValueError(f"workers must be positive, or from -1 (all cores) to {-cores}; got {count}")
        count += cores + 1
    return min(count, MOST_THREADS)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(cores, container_quota()))


def _thread_limit(variable: str) -> int:
    """Read the first of OpenMP's list of counts. Anything but a positive number sets no limit."""
    text = os.environ.get(variable, "").partition(",")[0].strip()
    return min(int(text) or MOST_THREADS, MOST_THREADS) if text.isdecimal() else MOST_THREADS


@functools.cache
def container_quota(root: str = "/") -> float:
    """Return the tightest CPU quota, in whole cores, of this process's control groups and their parents."""
    quota = math.inf
    for folder in _control_groups(Path(root)):
        for names in ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"):  # versions 2 and 1
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                time, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if time > 0 and period > 0:
                    quota = min(quota, math.ceil(time / period))
    return quota


def _control_groups(root: Path) -> Iterator[Path]:
    mounts = {("/", "/sys/fs/cgroup"), ("/", "/sys/fs/cgroup/cpu")}
    mounts.update(
        re.findall(
            r"^(?:\S+ ){3}(\S+) (\S+) .* - (?:cgroup2 |cgroup .*[ ,]cpu(?:,|$))",
            _proc(root, "mountinfo"),
            re.M,
        )
    )
    groups = re.findall(r"^\d+:(?:|(?:.*,)?cpu(?:,.*?)?):(.*)$", _proc(root, "cgroup"), re.M)
    for top, mounted_at in mounts:
        folder = root / mounted_at.lstrip("/")
        yield folder
        for group in map(PurePosixPath, groups):
            if group.is_relative_to(top):
                below = group.relative_to(top)
                yield from (folder / level for level in (below, *below.parents))


def _proc(root: Path, name: str) -> str:
    try:
        return (root / "proc" / "self" / name).read_text(errors="replace")
    except OSError:
        return ""

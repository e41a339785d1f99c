"""Compiling kernels on demand, with a disk cache that is safe to reuse and safe to lack."""

import functools
import hashlib
import os
import threading
from collections.abc import Callable
from importlib import resources
from typing import Any

import numba
from numba.core import config, types

from . import host

#: Held while compiling or planning, so that a fork never copies either half done.
BUILD_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=BUILD_LOCK.acquire,
        after_in_parent=BUILD_LOCK.release,
        after_in_child=BUILD_LOCK._at_fork_reinit,  # type: ignore[attr-defined]  # noqa: SLF001
    )

#: Addresses of arguments, source, target, scratch and tables; the array's size; the range of lines.
#: A pass returns 1. Where it raises, Numba reports that on standard error and returns 0.
PASS_SIGNATURE = types.int64(*[types.int64] * 8)


@functools.cache
def _fingerprint() -> str:
    """Hash what Numba's cache overlooks: other files' code, and bounds checking.

    The CPU is in it too. Hosts that share a home folder could otherwise race to add to one index, and
    leave one CPU's entry pointing at another's code.
    """
    digest = hashlib.sha256(repr((host.IDENTITY, config.BOUNDSCHECK, config.OPT)).encode())
    pending = [resources.files(__package__)]
    for entry in pending:
        if entry.name.endswith(".py"):
            digest.update(entry.read_bytes())
        elif entry.is_dir() and entry.name != "__pycache__":
            pending += sorted(entry.iterdir(), key=lambda own: own.name)
    return digest.hexdigest()[:12]


def _compile(decorator: Callable[..., Any], function: Any, variant: tuple[object, ...]) -> Any:
    if config.DISABLE_JIT:
        raise RuntimeError("fastglct's kernels need Numba's compiler; unset NUMBA_DISABLE_JIT")
    # One cache file per variant: processes that compile different variants never share an index.
    function.__qualname__ = "_".join(map(str, (function.__name__, *variant, _fingerprint())))
    with BUILD_LOCK:
        try:
            return decorator(cache=True, error_model="numpy")(function)
        except Exception:  # a missing, full or damaged cache; a real fault is raised again below
            return decorator(cache=False, error_model="numpy")(function)


def compile_pass(function: Callable[..., int], *variant: object) -> Any:
    """Compile a pass to a C function. Its closure may hold only values that pickle stably."""
    return _compile(functools.partial(numba.cfunc, PASS_SIGNATURE), function, variant)


def compile_entry(function: Callable[..., Any], signature: Any, *variant: object) -> Any:
    """Compile a function that Python calls, and that releases the GIL."""
    return _compile(functools.partial(numba.njit, signature, nogil=True), function, variant)

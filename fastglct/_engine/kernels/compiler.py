"""Compiling kernels on demand, with a disk cache that is safe to reuse and safe to lack."""

import contextlib
import contextvars
import functools
import itertools
import os
import threading
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import config, types

from ..._progress import say_compiling
from .disk import Locator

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


REALS, COMPLEXES = (tuple(map(np.dtype, codes)) for codes in ("df", "DF"))
#: A pass's source and target have one precision.
TYPE_PAIRS = [pair for both in zip(REALS, COMPLEXES, strict=True) for pair in itertools.product(both, both)]

Variant = tuple[Any, ...]
Builder = Callable[..., Any]
Function = TypeVar("Function", bound=Builder)
#: Each function that compiles a kernel, with all the arguments that it may be given.
KERNELS: dict[Builder, list[Variant]] = {}
_building: contextvars.ContextVar[Locator] = contextvars.ContextVar("building")


def locator(build: Builder, variant: Variant) -> Locator:
    return Locator(build.__module__, build.__name__, *map(str, variant))


def kernel(variants: Iterable[Variant] = ((),)) -> Callable[[Function], Function]:
    """Mark a function that compiles a kernel, and list its arguments for `precompile`."""

    def decorate(function: Function) -> Function:
        @functools.cache
        @functools.wraps(function)
        def build(*variant: Any) -> Any:
            if variant not in KERNELS[build]:  # an error in the tests
                warnings.warn(f"precompile lacks {function.__name__}{variant}", RuntimeWarning, stacklevel=1)
            token = _building.set(locator(function, variant))
            try:
                return function(*variant)
            finally:
                _building.reset(token)

        KERNELS[build] = list(variants)
        return cast(Function, build)

    return decorate


def _compile(decorator: Callable[..., Any], function: Any) -> Any:
    if config.DISABLE_JIT:
        raise RuntimeError("fastglct's kernels need Numba's compiler; unset NUMBA_DISABLE_JIT")
    function.fastglct_locator = place = _building.get()
    function.__qualname__ = place.name
    # Trouble with the cache, such as a full disk, is passed over. A real fault is raised by the last line.
    with BUILD_LOCK:
        if place.was_kept:
            with contextlib.suppress(Exception):
                return decorator(cache=True, error_model="numpy")(function)
        say_compiling(place.folder is not None)
        if place.folder is not None:
            with contextlib.suppress(Exception):
                place.clear()
                compiled = decorator(cache=True, error_model="numpy")(function)
                place.seal()
                return compiled
        return decorator(cache=False, error_model="numpy")(function)


def compile_pass(function: Callable[..., int]) -> Any:
    """Compile a pass to a C function. Its closure may hold only values that pickle stably."""
    return _compile(functools.partial(numba.cfunc, PASS_SIGNATURE), function)


def compile_entry(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that Python calls, and that releases the GIL."""
    return _compile(functools.partial(numba.njit, signature, nogil=True), function)

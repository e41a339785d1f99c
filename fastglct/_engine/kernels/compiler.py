"""Compiling kernels on demand, with a disk cache that is safe to reuse and safe to lack."""

import contextlib
import contextvars
import functools
import itertools
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import ffi
from numba import config, types
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock

from ..._critical import HELD_AT_FORK, critical_section
from ..._progress import say_compiling
from .disk import KernelCache, Locator

HELD_AT_FORK += global_compiler_lock._lock, ffi.lib._lock._lock  # noqa: SLF001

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
#: Asked before each kernel that must be compiled afresh. It may raise, and the kernel is then left out.
before_compiling: contextvars.ContextVar[Callable[[], object]] = contextvars.ContextVar("before", default=int)
_building: contextvars.ContextVar[Locator] = contextvars.ContextVar("building")


def locator(build: Builder, variant: Variant) -> Locator:
    return Locator(build.__module__, build.__name__, *map(str, variant))


def kernel(variants: Iterable[Variant] = ((),)) -> Callable[[Function], Function]:
    """Mark a function that compiles a kernel, and list its arguments for `precompile`."""

    def decorate(function: Function) -> Function:
        built: dict[Variant, Any] = {}

        @functools.wraps(function)
        def build(*variant: Any) -> Any:
            if variant not in built:
                with critical_section():
                    if variant not in built:  # or a duplicate's finalisers would run LLVM at any time
                        built[variant] = compiled(variant)
            return built[variant]

        def compiled(variant: Variant) -> Any:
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


def can_compile() -> bool:
    return not config.DISABLE_JIT


def _compile(new: Callable[[], Any], finish: Callable[[Any], object], function: Any) -> Any:
    """Make one of Numba's objects for the function, and have it compile or load its code."""

    def finished(is_cached: bool) -> Any:
        compiled = new()
        if is_cached:
            compiled._cache = KernelCache(function)  # noqa: SLF001
        finish(compiled)
        return compiled

    if not can_compile():
        raise RuntimeError("fastglct's kernels need Numba's compiler; unset NUMBA_DISABLE_JIT")
    function.fastglct_locator = place = _building.get()
    function.__qualname__ = place.name
    # Trouble with the cache, such as a full disk, is passed over. A real fault is raised without the cache.
    if place.was_kept:
        with contextlib.suppress(Exception):
            return finished(True)
    before_compiling.get()()
    say_compiling(place.folder is not None)
    if place.folder is not None and not place.was_kept:
        with contextlib.suppress(Exception):
            place.clear()
            compiled = finished(True)
            place.seal()
            return compiled
    compiled = finished(False)
    if place.was_kept:  # only now is it known that the files were at fault, and not this process
        with contextlib.suppress(OSError):
            place.clear()
    return compiled


def compile_pass(function: Callable[..., int]) -> Any:
    """Compile a pass to a C function. Its closure may hold only values that pickle stably."""
    signature = PASS_SIGNATURE.args, PASS_SIGNATURE.return_type
    options = {"error_model": "numpy", "_nrt": False}
    return _compile(lambda: CFunc(function, signature, {}, dict(options)), CFunc.compile, function)


def compile_entry(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that Python calls, and that releases the GIL."""
    # Only arrays from Python need Numba's runtime, which counts their references.
    has_arrays = any(isinstance(own, types.Array) for own in getattr(signature, "args", signature))

    def finish(dispatcher: Any) -> None:
        dispatcher.compile(signature)
        dispatcher.disable_compile()

    return _compile(
        lambda: numba.njit(function, nogil=True, error_model="numpy", _nrt=has_arrays), finish, function
    )

"""Libraries that are optional or slow to import, and so load only when they are used."""

import functools
import importlib
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from .._critical import critical_section


@functools.cache
def imported(module: str) -> Any:
    """Import from within a function, where another thread may fork or the user press Ctrl-C."""
    with critical_section():
        return importlib.import_module(module)


def only_scipy() -> AbstractContextManager[object]:
    """Return a context in which `scipy.fft` asks no other backend, if it still has any."""
    fft = imported("scipy.fft")
    return fft.set_backend("scipy", only=True) if hasattr(fft, "set_backend") else nullcontext()


@functools.cache
def scipy_transform(name: str) -> Any:
    """Return a transform of `scipy.fft` that asks no backend, as we may be that backend.

    SciPy's plain functions are private. Where they have moved, the public ones are held to SciPy's own.
    """
    fft = imported("scipy.fft")
    for module in "_basic_backend", "_realtransforms_backend", "_fftlog_backend":
        if found := getattr(sys.modules.get(f"scipy.fft.{module}"), name, None):
            return found

    def held_to_scipy(*arguments: Any, **keywords: Any) -> Any:
        with only_scipy():
            return getattr(fft, name)(*arguments, **keywords)

    return held_to_scipy


def optional_import(module: str, extra: str, purpose: str) -> Any:
    try:
        with critical_section():
            return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}; install fastglct with its [{extra}] extra"
        ) from error


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of an optional library without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))

"""Libraries that are optional or slow to import, and so load only when they are used."""

import functools
import importlib
import sys
from typing import Any

from .._critical import critical_section


@functools.cache
def imported(module: str) -> Any:
    """Import from within a function, where another thread may fork or the user press Ctrl-C."""
    with critical_section():
        return importlib.import_module(module)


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

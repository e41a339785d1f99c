"""Optional libraries, which load only when they are used."""

import importlib
import sys
from typing import Any


def optional_import(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}; install fastglct with its [{extra}] extra"
        ) from error


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of an optional library without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))

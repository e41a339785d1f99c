"""Warnings, refusals, and the names of arguments as the front end in use spells them."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar

Spelling = Callable[[str, object], str]
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InfeasibleError(ValueError):
    """A well-formed request that memory or floating point cannot serve. A search may pass over it."""


def _as_keyword(name: str, value: object) -> str:
    if name == "memory_limit":
        return "fastglct.set_memory_limit"
    if name == "paths" and isinstance(value, tuple):
        return f"[{', '.join(f'fastglct.path({n})' for n in value)}]"
    return f"{name}=" if value is None else f"{name}={value!r}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=_as_keyword)


def argument(name: str, value: object = None) -> str:
    """Name an argument in a message: `fill='mean'` for Python, and `--fill mean` for the command."""
    return _spelling.get()(name, value)


@contextlib.contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package we are."""
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def a_few(items: Sequence[object], most: int = 4) -> str:
    shown = ", ".join(repr(str(item)) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"

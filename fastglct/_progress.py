"""Progress bars and notices for long work."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any

from ._support import imported


def progress_bar(total: int, description: str, unit: str, show: bool | None = None) -> Any:
    """Return a context whose `update` moves a bar on standard error; by default, only on a terminal."""
    if not (_on_a_terminal() if show is None else show):
        return contextlib.nullcontext(SimpleNamespace(update=lambda count=1: None))
    tqdm = imported("tqdm").tqdm
    return tqdm(total=total, desc=description, unit=unit, unit_scale=unit == "B", leave=False)


@contextlib.contextmanager
def step_counter(description: str) -> Iterator[Callable[[], object]]:
    """Yield a function that counts a step of work whose end is unknown. A terminal shows it if it lasts."""
    if not _on_a_terminal():
        yield lambda: None
        return
    with imported("tqdm").tqdm(desc=description, unit=" steps", leave=False, delay=_PATIENCE) as bar:
        yield bar.update


_PATIENCE = 1.0  # seconds
#: The command sets this. A library call does not announce its set-up.
announcing = ContextVar("announcing", default=False)
_SLOW_FROM = 1000  # vertices


@contextlib.contextmanager
def announced(work: str, n: int) -> Iterator[None]:
    """On a terminal, say what a long eigendecomposition is. LAPACK gives no progress to show."""
    is_shown = n >= _SLOW_FROM and announcing.get() and _on_a_terminal()
    line = f"{work} on {n:,} vertices ..."
    if is_shown:
        print(line, end="", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        if is_shown:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)


_is_shown = ContextVar("is_shown", default=False)
#: Popping is atomic, so one thread speaks.
_unsaid = [True]


def say_compiling(can_keep: bool) -> None:
    """On a terminal, explain the first wait for the compiler."""
    if _is_shown.get() or not _on_a_terminal():
        return
    try:
        _unsaid.pop()
    except IndexError:
        return
    once = "This happens once for each kernel; `fastglct precompile` builds them all."
    always = "No folder can keep them, so every process does this; set NUMBA_CACHE_DIR to one that can."
    tqdm = imported("tqdm").tqdm
    tqdm.write(f"fastglct: compiling kernels for this CPU. {once if can_keep else always}", sys.stderr)


@contextlib.contextmanager
def compiling_is_shown() -> Iterator[None]:
    """For a caller that was asked to compile, and so needs no notice of it."""
    token = _is_shown.set(True)
    try:
        yield
    finally:
        _is_shown.reset(token)


def _on_a_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # it may be None, closed, or a logger's stand-in
        return False

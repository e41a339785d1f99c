"""Critical sections: set-up that neither Ctrl-C nor a fork may cut in two.

Imports, Numba and FFTW's planner all change state that the whole process shares. An exception in the middle
leaves that half made for good, and one raised where C has called Python is lost. A fork copies it half made,
with its locks held by a thread that the child does not have.

Why a child finds no such state: all this work runs under `LOCK`, which a fork takes first. What remains are
finalisers and other packages, which use the locks in `HELD_AT_FORK`, so a fork takes those next.

Why that cannot deadlock: every thread takes these locks in that same order. A finaliser never waits for
`LOCK`, and no module takes it while it is being imported, so its holder can wait for any import.
The holder also needs the lock of `logging`, which a fork takes too. Python runs the hooks that were
registered last first, so `logging` is imported before we register ours.

This module is loaded with the package, before any thread can be inside a section, and so imports little.
"""

import contextlib
import ctypes
import functools
import importlib
import logging  # noqa: F401  # see above
import operator
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

with contextlib.suppress(RuntimeError):
    # SciPy imports this, which fails once the script has ended, and has a hook as `logging` has.
    import concurrent.futures.thread  # noqa: F401

LOCK = threading.RLock()
#: Reentrant locks, in the order in which their owners nest them.
HELD_AT_FORK: list[Any] = [LOCK]
_MOST_LOCKS = 3
#: How to undo what each thread took for its fork. The list above may grow meanwhile.
_forking = threading.local()
_UNDOING = {"after_in_parent": "release", "after_in_child": "_at_fork_reinit"}
_SIGNALS: list[int] = sorted(signal.valid_signals())
_sigaction = ctypes.CDLL(None).sigaction if os.name == "posix" else lambda *_: -1


def _before_fork() -> None:
    vars(_forking).update(
        {f"{undo}{place}": int for undo in _UNDOING.values() for place in range(_MOST_LOCKS)}
    )
    for place, lock in enumerate(HELD_AT_FORK):
        vars(_forking).update({f"{undo}{place}": getattr(lock, undo) for undo in _UNDOING.values()})
        if not lock.acquire(blocking=False):
            with signals_deferred():
                lock.acquire()
        if lock is LOCK:
            _await_imports()


def _await_imports() -> None:
    """An import statement, or a pickle, loads our modules outside any section."""
    for _ in range(3):  # a package is listed before the module that needs it
        ours = [own for name, own in sys.modules.copy().items() if name.startswith("fastglct.")]
        for module in ours:
            if getattr(getattr(module, "__spec__", None), "_initializing", False):
                with signals_deferred(), contextlib.suppress(Exception):
                    importlib.import_module(module.__name__)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork)
    # These hooks run no Python code, so a signal that came during the fork cannot keep a lock held.
    for _place in range(_MOST_LOCKS):
        os.register_at_fork(
            **{
                when: functools.partial(operator.methodcaller(f"{undo}{_place}"), _forking)
                for when, undo in _UNDOING.items()
            }
        )


def _set_handler(number: int, handler: Callable[..., object]) -> None:
    """Change Python's handler, and keep the system's, which may be that of `faulthandler` or a profiler."""
    action = ctypes.create_string_buffer(512)  # larger than any `struct sigaction`
    is_known = _sigaction(number, None, action) == 0
    signal.signal(number, handler)
    if is_known:
        _sigaction(number, action, None)


@contextlib.contextmanager
def critical_section() -> Iterator[None]:
    with signals_deferred(), LOCK:
        yield


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """Run the handlers of the signals that arrive in this block at its end, once each.

    A signal may strike while the handlers are put back, or another thread may fork, and leave a stand-in.
    That then acts as the original.
    """
    handlers: dict[int, Callable[..., object]] = {}
    arrived: dict[int, object] = {}
    is_deferring, process = True, os.getpid()

    def stand_in(number: int, frame: object) -> None:
        if is_deferring and os.getpid() == process:
            arrived[number] = frame
        else:
            handlers[number](number, frame)

    try:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    _set_handler(number, stand_in)
        yield
    finally:
        is_deferring = False
        with contextlib.ExitStack() as stack:  # each of these runs, whatever the others raise
            for number, frame in arrived.items():
                stack.callback(handlers[number], number, frame)
            for number, handler in handlers.items():
                if signal.getsignal(number) is stand_in:
                    _set_handler(number, handler)

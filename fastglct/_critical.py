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
import logging  # noqa: F401  # see above
import os
import signal
import threading
from collections.abc import Callable, Iterator

with contextlib.suppress(RuntimeError):
    # SciPy imports this, which fails once the script has ended, and has a hook as `logging` has.
    import concurrent.futures.thread  # noqa: F401

LOCK = threading.RLock()
#: Reentrant locks, in the order in which their owners nest them.
HELD_AT_FORK = [LOCK]
#: The locks that each thread took for its fork. The list above may grow meanwhile.
_forking = threading.local()
_SIGNALS: list[int] = sorted(signal.valid_signals())


def _before_fork() -> None:
    _forking.held = []
    with signals_deferred():
        for lock in HELD_AT_FORK:
            lock.acquire()
            _forking.held.append(lock)


def _after_fork(method: str) -> None:
    with signals_deferred():
        for lock in vars(_forking).pop("held", [])[::-1]:
            getattr(lock, method)()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=lambda: _after_fork("release"),
        after_in_child=lambda: _after_fork("_at_fork_reinit"),
    )


@contextlib.contextmanager
def critical_section() -> Iterator[None]:
    with signals_deferred(), LOCK:
        yield


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """Run the handlers of the signals that arrive in this block at its end, once each.

    A signal may strike while the handlers are put back, and leave a stand-in. That then acts as the original.
    """
    handlers: dict[int, Callable[..., object]] = {}
    arrived: dict[int, object] = {}
    is_deferring = True

    def stand_in(number: int, frame: object) -> None:
        if is_deferring:
            arrived[number] = frame
        else:
            handlers[number](number, frame)

    try:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, stand_in)
        yield
    finally:
        is_deferring = False
        with contextlib.ExitStack() as stack:  # each of these runs, whatever the others raise
            for number, frame in arrived.items():
                stack.callback(handlers[number], number, frame)
            for number, handler in handlers.items():
                if signal.getsignal(number) is stand_in:
                    signal.signal(number, handler)

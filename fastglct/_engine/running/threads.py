"""The one pool of threads, which a forked child replaces.

Its threads are daemons. `concurrent.futures` joins its own at exit, and would wait for ever on a
helper that another daemon keeps busy. No work is lost at exit, as every call outlasts its helpers' tasks.

The pool needs no lock. A thread is in `_idle` only while it has no work, `list.pop` gives it to one
caller, and that caller puts one job in its inbox. Ctrl-C in between leaves the thread asleep. A fork ends
the idle threads, and takes them in that same way.
"""

import contextvars
import functools
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import TypeVar

from .cores import MOST_THREADS

Item = TypeVar("Item")
#: Jobs, and None to end the thread.
Inbox = SimpleQueue[Callable[[], object] | None]
_idle: list[Inbox] = []
_started: dict[Inbox, threading.Thread] = {}
_FORK_WAIT_SECONDS = 0.2


def _end_idle_threads() -> None:
    """From 3.12 on, Python warns of a fork with threads. If the user has none, wait for lingering helpers."""
    deadline = time.monotonic() + _FORK_WAIT_SECONDS
    while _started and time.monotonic() < deadline:
        try:
            inbox = _idle.pop()
        except IndexError:
            if threading.active_count() > len(_started) + 1:
                return
            time.sleep(2e-4)
        else:
            inbox.put(None)
            _started.pop(inbox).join(_FORK_WAIT_SECONDS)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_end_idle_threads, after_in_child=_idle.clear)
    os.register_at_fork(after_in_child=_started.clear)


def _live(inbox: Inbox) -> None:
    while job := inbox.get():
        job()
        del job  # and what it holds
        _idle.append(inbox)


def start(work: Callable[[], object]) -> bool:
    """Run work on the pool, unless the interpreter is exiting or no thread is to be had."""
    try:
        inbox = _idle.pop()
    except IndexError:
        if len(_started) >= MOST_THREADS or sys.is_finalizing():
            return False
        inbox = SimpleQueue()
        thread = threading.Thread(target=_live, args=(inbox,), name="fastglct", daemon=True)
        try:
            thread.start()
        except RuntimeError:
            return False
        _started[inbox] = thread
    inbox.put(work)
    return True


def share(work: Callable[[], object], workers: int, abandon: Callable[[], object]) -> None:
    """Run work here and on `workers` − 1 helpers. Any one of them alone must finish the job.

    It waits for every helper that began, even on Ctrl-C: they write to the caller's memory. A helper
    begins only by moving its future from pending to running, and the caller cancels those still pending.
    """

    lent = [work]  # emptied at the end, so that a helper which lags keeps none of the caller's arrays alive

    def assist(helper: Future[object]) -> None:
        if helper.set_running_or_notify_cancel():
            try:
                helper.set_result(lent[0]())
            except BaseException as error:
                helper.set_exception(error)

    helpers: list[Future[object]] = [Future() for _ in range(1, workers)]
    try:
        for helper in helpers:
            start(functools.partial(contextvars.copy_context().run, assist, helper))
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    except BaseException:
        abandon()
        wait([helper for helper in helpers if not helper.cancel()])
        raise
    finally:
        lent.clear()


def share_out(pending: deque[Item], work: Callable[[Iterator[Item]], object], workers: int) -> None:
    """Run work on several threads, each with an iterator that takes items from `pending`."""

    def draw() -> Iterator[Item]:
        while True:
            try:
                item = pending.popleft()  # atomic, so each goes to one thread
            except IndexError:
                return
            yield item

    share(lambda: work(draw()), min(workers, len(pending)), pending.clear)

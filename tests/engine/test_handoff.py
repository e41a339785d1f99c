"""The real kernels and the pool, with their threads forced into the worst orders."""

import signal
import sys
import threading
import time

import numpy as np
import pytest

import fastglct as fg
from fastglct._engine.running import team, threads
from fastglct._engine.stages import fftw

from ..helpers import PARAMS, assert_close, noise, run_python

X = noise((64, 4096), "complex128")

PAUSE_AFTER_A_CLAIM = """
import ctypes, threading, time
import numpy as np
from numba.extending import register_jitable
from fastglct._engine.kernels import loops, pointers

claimed = threading.Event()

@ctypes.CFUNCTYPE(None, ctypes.c_int64)
def pause(_):
    if threading.current_thread() is threading.main_thread():
        claimed.wait(60)
    elif not claimed.is_set():
        claimed.set()
        time.sleep(0.5)  # the caller takes all other tasks, and starts to close the round

PAUSE = ctypes.cast(pause, ctypes.c_void_p).value

@register_jitable
def claim_and_pause(address):
    task = pointers.fetch_and_increment(address)
    pointers.call(PAUSE, (0,))
    return task

loops.fetch_and_increment = claim_and_pause
import fastglct as fg

x = np.ones((64, 4096), complex)
y = fg.chirp_multiply(x, fg.ring(4096), 0.3, out=np.full_like(x, np.nan), workers=2)
print(claimed.is_set(), np.isnan(y).sum())
"""


def test_a_helper_that_pauses_after_its_claim_still_runs_the_task(tmp_path):
    # Its own cache, so that the pause is compiled in here and nowhere else.
    assert run_python("-c", PAUSE_AFTER_A_CLAIM, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == [
        "True",
        "0",
    ]


@pytest.fixture
def held_helpers(monkeypatch):
    """Helpers that are promised, and start only when the test says."""
    held = []
    monkeypatch.setattr(team, "_free", [])
    monkeypatch.setattr(team, "start", lambda work: held.append(work) or True)
    return held


def test_helpers_that_start_never_late_or_twice(held_helpers):
    T, expected = fg.GFT(fg.ring(4096)), np.fft.fft(X, norm="ortho")
    y = T(X, workers=3)
    assert_close(y, expected)
    assert len(held_helpers) == 2
    y[:] = 0
    for late in held_helpers:
        late()
    assert not y.any()
    twins = [threading.Thread(target=work) for work in held_helpers * 2]
    for twin in twins:
        twin.start()
        assert_close(T(X, out=np.full_like(X, np.nan), workers=3), expected)
    for twin in twins:
        twin.join()


def test_a_missing_task_is_an_error(monkeypatch):
    crew = team._Team()
    run = crew.run
    crew.run = lambda *given: run(*given[:6], given[6] + 1, *given[7:])
    monkeypatch.setattr(team, "_free", [crew])
    with pytest.raises(RuntimeError, match=r"\d+ of \d+ tasks finished"):
        fg.gft(X, fg.ring(4096), workers=2)


def test_a_call_needs_no_new_thread(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(team, "_free", [])
    monkeypatch.setattr(threads, "_idle", [])
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_close(fg.gft(X, fg.ring(4096), workers=4), np.fft.fft(X, norm="ortho"))
    assert_close(
        fg.graph_scale(X, fg.ring(4096, gso="adjacency"), 1, workers=4), np.roll(X, 1, 1) + np.roll(X, -1, 1)
    )


def test_shared_work_outlasts_its_helpers_and_bars_late_ones(monkeypatch):
    begun, abandoned, log = threading.Event(), threading.Event(), []
    caller = threading.current_thread()

    def work():
        if threading.current_thread() is caller:
            begun.wait(60)
            raise KeyboardInterrupt
        begun.set()
        abandoned.wait(60)
        time.sleep(0.05)
        log.append("helper finished")

    with pytest.raises(KeyboardInterrupt):
        threads.share(work, 2, abandoned.set)
    assert log == ["helper finished"]
    held = []
    monkeypatch.setattr(threads, "start", held.append)
    threads.share(lambda: log.append("ran"), 2, abandoned.set)
    held[0]()
    assert log == ["helper finished", "ran"]


def test_exit_does_not_wait_for_a_daemon_that_keeps_calling():
    script = """
import threading, numpy as np, fastglct as fg
from fastglct._engine.running import team
team.handoff.serve_kernel = lambda: lambda *_: threading.Event().wait()  # a helper that is never idle
T, x, running = fg.GFT(fg.ring(4096)), np.ones((64, 4096)), threading.Event()
def loop():
    while True:
        T(x, workers=2)
        running.set()
threading.Thread(target=loop, daemon=True).start()
print(running.wait(100))
"""
    done = run_python("-c", script)
    assert (done.stdout.strip(), done.stderr) == ("True", "")


@pytest.fixture
def on_the_fallback(monkeypatch):
    monkeypatch.setattr(fftw, "handles_of", lambda _: None)
    monkeypatch.setattr(fftw, "_shared_plan", fftw.FftwPlan)
    return fg.GLCT(fg.ring(4096), PARAMS).with_route("fft")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_inside_the_fftw_callback_is_raised(on_the_fallback, monkeypatch, workers):
    execute, pending = fftw.FftwPlan._execute_in_python, [signal.SIGINT]

    def interrupted_on_entry(*arguments):
        if threading.current_thread() is threading.main_thread() and pending:
            signal.raise_signal(pending.pop())
        execute(*arguments)

    monkeypatch.setattr(fftw.FftwPlan, "_execute_in_python", interrupted_on_entry)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            on_the_fallback(X, workers=workers)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert_close(on_the_fallback.inverse(on_the_fallback(X, workers=workers)), X)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failure_inside_the_fftw_callback_is_raised(on_the_fallback, monkeypatch, workers):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(fftw.FftwPlan, "_rows_at", fail)
    with pytest.raises(MemoryError):
        on_the_fallback(X, workers=workers)

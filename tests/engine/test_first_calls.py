"""Signals, forks and other users of FFTW, each forced into the middle of a process's first calls."""

import os
import signal
import sys

import pytest

from fastglct._critical import signals_deferred

from ..helpers import run_python

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX")

PRELUDE = """
import os, signal, sys, threading, time, warnings, numpy as np, fastglct as fg
x = np.arange(96.0)
signal.alarm(200)

def check():
    assert np.allclose(fg.GFT(fg.ring(96)).with_route("fft")(x), np.fft.fft(x, norm="ortho"))

def in_a_child(function):
    if not (child := os.fork()):
        signal.alarm(100)
        function()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
"""


def run(script, **environment):
    done = run_python("-c", PRELUDE + script + "\nprint('done')", **environment)
    assert done.stdout.split()[-1:] == ["done"], done.stdout + done.stderr
    return done


def test_signals_wait_for_the_end_of_the_block():
    events = []
    previous = signal.signal(signal.SIGUSR1, handler := lambda *_: events.append("handled"))
    try:
        with signals_deferred():
            with signals_deferred():
                signal.raise_signal(signal.SIGUSR1)
                signal.raise_signal(signal.SIGUSR1)
            events.append("finished")
        assert (events, signal.getsignal(signal.SIGUSR1)) == (["finished", "handled"], handler)
    finally:
        signal.signal(signal.SIGUSR1, previous)


def test_ctrl_c_inside_each_kernels_load():
    run("""
from llvmlite.binding import ExecutionEngine
signal.signal(signal.SIGINT, signal.default_int_handler)
finalize, entered, finished, interrupts = ExecutionEngine.finalize_object, [], [], 0

def interrupted(self):
    entered.append(signal.raise_signal(signal.SIGINT))
    finished.append(finalize(self))

ExecutionEngine.finalize_object = interrupted
while True:
    try:
        check()
        break
    except KeyboardInterrupt:
        interrupts += 1
        assert interrupts < 20
assert interrupts >= 2 and len(entered) == len(finished)
""")


@pytest.mark.parametrize("lock", ["ffi.lib._lock", "global_compiler_lock"])
def test_a_fork_while_another_thread_holds_a_compilers_lock(lock):
    run(f"""
from llvmlite.binding import ffi
from numba.core.compiler_lock import global_compiler_lock
fg.GFT
held = threading.Event()

def hold():
    with {lock}:
        held.set()
        time.sleep(0.3)

threading.Thread(target=hold).start()
held.wait()
in_a_child(check)
""")


@pytest.mark.parametrize("inside", ["an import", "a kernel"])
def test_a_fork_in_the_middle_of_two_threads_first_calls(inside):
    run(f"""
began, builds = threading.Event(), []

def pause(what):
    builds.append(what)
    if not began.is_set():
        began.set()
        time.sleep(0.3)
        __import__("logging").getLogger("as libraries do when they load")

if {inside == "a kernel"}:
    fg.GFT
    from fastglct._engine.kernels import compiler
    compile_ = compiler._compile
    compiler._compile = lambda *given: pause(compiler._building.get().name) or compile_(*given)
else:
    sys.addaudithook(lambda event, given: event == "import" and given[0] == "numba.core" and pause(0))
threads = [threading.Thread(target=check) for _ in range(2)]
[thread.start() for thread in threads]
assert began.wait(100)
in_a_child(check)
[thread.join() for thread in threads]
assert len(builds) == len(set(builds))
""")


def test_every_late_import_is_in_a_critical_section():
    run("""
from fastglct._critical import LOCK
late = []
sys.addaudithook(lambda event, given: event == "import" and not LOCK._is_owned() and late.append(given[0]))
graphs, signals = [fg.ring(96), fg.comet(40)], np.ones((96, 40))
for method in "cmcccm", "cddhfs":
    T = fg.GLCT(graphs, (1, 2, 3), method)
    T.filter(signals, 0.5), T.aslinearoperator(), fg.compress(signals, T).reconstruct()
fg.LCT(96, (1, 1, 0, 1)).sampling_error(x), fg.estimate_chirp(x)
fg.knn(x**2, 2), fg.graph_scale(x, graphs[0], 1)
assert not late, late
""")


def test_a_plan_that_took_a_users_threads_is_made_again():
    run("""
import pyfftw
from fastglct._engine.stages import fftw, fftw_library
make, given = pyfftw.FFTW, [4]
assert fftw_library.is_threaded(make(*np.empty((2, 16, 4096), complex), flags=["FFTW_ESTIMATE"], threads=4))

def planning(*arrays, **options):  # as if another thread had set FFTW's count just now
    return make(*arrays, **options | {"threads": given.pop() if given else options["threads"]})

fftw.pyfftw.FFTW = planning
plan = fftw.FftwPlan(4096, 16, 4096, -1, np.dtype(complex), False)
assert not given and not fftw_library.is_threaded(plan._plans[0])
""")


@pytest.mark.skipif(sys.platform != "linux", reason="needs sched_getaffinity")
def test_loading_fftw_pins_nothing_and_leaves_pyfftw_to_the_user():
    script = """
cores = os.sched_getaffinity(0)
check()
assert os.sched_getaffinity(0) == cores and "dask" not in sys.modules
import pyfftw.interfaces.numpy_fft as theirs, pyfftw.pyfftw
assert np.allclose(theirs.fft(x), np.fft.fft(x)) and pyfftw.pyfftw.FFTW is pyfftw.FFTW
check()
"""
    run(script, OMP_PROC_BIND="true")


def test_a_first_call_in_a_thread_that_outlives_the_script():
    script = """
def late():
    threading.main_thread().join()
    check()
    fg.glct(np.ones((64, 96, 40)), [fg.ring(96), fg.comet(40)], (1, 2, 3), "cddhfs", workers=2)
    print("done")

threading.Thread(target=late).start()
"""
    done = run_python("-c", PRELUDE + script)
    assert done.stdout.strip() == "done", done.stderr


def test_no_thread_of_ours_is_alive_at_a_fork():
    run("""
warnings.simplefilter("error", DeprecationWarning)
T, signals, counts = fg.GFT(fg.ring(96)), np.ones((9000, 96)), []
os.register_at_fork(after_in_parent=lambda: counts.append(threading.active_count()))
for _ in range(3):
    y = T(signals, workers=2)
    assert threading.active_count() > 1
    in_a_child(lambda: T(signals, workers=2))
assert counts == [1, 1, 1]
""")


def test_a_signal_during_a_fork_leaves_no_lock_held():
    script = """
import _thread, os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
import logging, concurrent.futures.thread, random
os.register_at_fork(after_in_parent=_thread.interrupt_main)  # which runs just before ours
from fastglct._critical import LOCK
try:
    os.fork() or os._exit(0)
except KeyboardInterrupt:
    pass
assert not LOCK._is_owned()
"""
    run_python("-c", script)


def test_a_child_of_another_thread_takes_its_signals():
    run("""
from fastglct._critical import signals_deferred
signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
ended = []
def fork():
    ended.append(in_a_child(lambda: (signal.raise_signal(signal.SIGTERM), os._exit(1))))
with signals_deferred():
    (thread := threading.Thread(target=fork)).start()
    thread.join()
assert ended
""")


def test_a_handler_in_c_stays():
    done = run("""
import faulthandler
signal.signal(signal.SIGUSR1, lambda *_: None)
faulthandler.register(signal.SIGUSR1, chain=True)
fg.get_memory_limit()
signal.raise_signal(signal.SIGUSR1)
""")
    assert "most recent call first" in done.stderr


def test_a_fork_while_another_thread_unpickles_the_first_transform():
    run("""
import pickle
began = threading.Event()
def pause(event, given):
    if event == "import" and given[0] == "numba.core":
        began.set(), time.sleep(0.3)
sys.addaudithook(pause)
threading.Thread(target=pickle.loads, args=[open("tests/data/transform-0.2.0.pickle", "rb").read()]).start()
assert began.wait(100)
in_a_child(check)
""")

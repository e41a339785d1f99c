"""Threads, pickles, child processes and other hosts."""

import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastglct as fg

from .helpers import PARAMS, assert_close, noise, run_python

X = noise((40, 128, 21))


def transform():
    return fg.GLCT([fg.ring(128), fg.comet(21)], PARAMS)


def test_many_threads_share_one_transform_from_its_first_call():
    T, expected = transform(), transform()(X, workers=1)
    with ThreadPoolExecutor(8) as pool:
        for count, y in enumerate(pool.map(lambda count: T(X[: count + 1]), range(40))):
            assert_close(y, expected[: count + 1])


def test_results_do_not_depend_on_the_number_of_threads():
    T = transform()
    assert np.array_equal(T(X, workers=1), T(X, workers=5))


def test_a_used_transform_pickles():
    T = transform()
    y = T(X)
    copy = pickle.loads(pickle.dumps(T))
    assert (type(copy), copy.params) == (fg.GLCT, T.params)
    assert_close(copy(X), y)
    assert_close(copy.inverse(y), X)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_a_child_process_can_use_threads(method):
    T = transform()
    y = T(X, workers=2)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert_close(pool.apply_async(T, (X,), {"workers": 2}).get(timeout=200), y)


def test_a_transform_imports_no_optional_library():
    script = """
import sys
before = set(sys.modules)
import fastglct as fg
fg.gft([1.0, 2, 3], fg.ring(3))
print(*set(sys.modules) - before)
"""
    loaded = set(run_python("-c", script).stdout.split())
    assert not loaded & {"networkx", "matplotlib", "dask", "xarray", "click", "scipy.optimize"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs setitimer")
def test_an_interrupt_stops_all_threads():
    script = """
import signal, time, numpy as np, fastglct as fg
T = fg.GFT(fg.Factor.from_basis(np.eye(2000)))
x, out = np.ones((20000, 2000)), np.zeros((20000, 2000))
T(x[:100])
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.05)
try:
    T(x, out=out, workers=2)
except KeyboardInterrupt:
    written = out.sum()
    time.sleep(0.3)
    print(written == out.sum() < x.size)
"""
    assert run_python("-c", script).stdout.strip() == "True"


QUICK = {"NUMBA_OPT": "1"}  # compiling takes most of the time
CHECKED = {"NUMBA_OPT": "0", "NUMBA_BOUNDSCHECK": "1"}  # and the checks make far more code to optimise
#: By the bytes of a vector. The widest are this host's own, or else LLVM splits them to suit it.
HOSTS = {
    16: CHECKED | {"NUMBA_CPU_NAME": "generic"},
    32: QUICK | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"},
    64: CHECKED,
}


@pytest.mark.parametrize("width", HOSTS)
@pytest.mark.slow
def test_the_kernels_and_the_planner_at_each_vector_width(width, pytestconfig):
    from numba.core.codegen import get_host_cpu_features

    from fastglct._engine.kernels import host

    selection = ["no_line_spoils and 60 and complex64", "reflections and 3 and float64"]
    if width != host.VECTOR_BYTES:  # the rest of the suite runs at this host's own
        selection += ["plans"]
    if pytestconfig.getoption("--exhaustive"):
        selection += [
            "test_routes and routes_agree and (ring or random) and float64",
            "(test_routes or test_real or test_lanes) and (split or tiles or outputs or regrouped) "
            "and complex64",
            "real_routes and halved and float64",
            "test_plain_fft and (halved or lanes or pairs)",
            "real_filter_in_every_order",
            "beyond_the_caches",
        ]
    environment = QUICK if width == 32 and "+avx2" not in get_host_cpu_features() else HOSTS[width]
    options = "-q", "-p", "no:cacheprovider", "--vector-bytes", width, "-k", " or ".join(selection)
    run_python("-m", "pytest", "--ignore-glob=*torch*", *options, **environment)


def test_bounds_checking_reaches_the_vector_instructions():
    script = """
import numpy as np
from fastglct._engine.stages.stage import copy_stage
z = np.ones(64, complex)
bound = copy_stage(z.dtype, z.dtype).bind(False)
bound.kernel.ctypes(bound.arguments.at, z.ctypes.data, z.ctypes.data, 0, 0, 10, 0, 11)
"""
    assert "IndexError" in run_python("-c", script, NUMBA_BOUNDSCHECK="1").stderr

"""The memory limit: the peaks of jobs, and what stays between calls."""

import gc
import json
import sys
import threading
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastglct as fg
from fastglct._engine.running.plan import Plan
from fastglct._graphs import bases

from ..helpers import PARAMS, adjacency, assert_close, noise, run_python

MIB = 2**20


@pytest.fixture
def calls(monkeypatch):
    """How often a graph was solved, and a plan built."""
    counts = {"solve": 0, "__init__": 0}

    def count(owner, name):
        original = getattr(owner, name)

        def counted(*given):
            counts[name] += 1
            return original(*given)

        monkeypatch.setattr(owner, name, counted)

    count(bases, "solve")
    count(Plan, "__init__")
    return counts


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("first", [0, pytest.param(6, marks=pytest.mark.exhaustive)])
def test_an_admitted_job_stays_within_the_limit_and_a_half(first):
    output = run_python("-m", "tests.peaks", first, first + 6, OPENBLAS_NUM_THREADS="1").stdout
    jobs = [json.loads(line) for line in output.splitlines()]
    assert len(jobs) >= 5
    assert [job for job in jobs if job[0] > 1.5] == []
    assert max(jobs)[0] > 0.8  # or the estimates refuse too much


@pytest.mark.parametrize(
    "job",
    [
        lambda x: fg.frft(x, 0.4),
        lambda x: fg.glct(x, fg.path(x.size, gso="adjacency"), PARAMS),
        lambda x: fg.LCT(x.size, (1, 0.5, 0, 1)).sampling_error(x),
    ],
)
def test_a_long_line_is_refused_and_not_overrun(limit, job):
    limit(400)
    with pytest.raises(ValueError, match=r"would need .* more than the limit of 400"):
        job(np.zeros(2_000_003))


def test_a_plan_that_is_too_large_gives_way_to_a_smaller(limit):
    T, x = fg.GLCT(fg.comet(900), (0.5, 0, 0.7, 2)), noise((2000, 900), "complex128")
    assert " dense " in T.explain(2000, complex)
    expected = T(x)[:9]
    limit(48)
    assert " staged " in T.explain(2000, complex)
    assert_close(T(x)[:9], expected)


def test_the_limit_bounds_what_the_one_shots_keep(limit):
    x, A = noise((1 << 17,), "complex128"), adjacency("random", 400)
    fg.frft(x, 0.3), fg.gft(x[:400], A)  # loads the kernels
    limit(48)
    tracemalloc.start()
    try:
        for step in range(1, 9):
            fg.frft(x[: -1024 * step], 0.3), fg.gft(x[:400], A * (1 + step))
        kept = tracemalloc.get_traced_memory()[0]
        fg.clear_caches()
        assert tracemalloc.get_traced_memory()[0] < 2 * MIB
    finally:
        tracemalloc.stop()
    assert 10 * MIB < kept < 48 * MIB


def test_clearing_frees_a_basis_at_once_and_spoils_nothing():
    A, x = adjacency("random", 37), noise((37,))
    gc.disable()
    try:
        T = fg.GLCT(A, PARAMS, "cddhfs")
        y, matrix = T(x), weakref.ref(T.factors[0]._record.basis.analysis.matrix)
        fg.clear_caches()
        assert_close(T.inverse(y), x)
        del T
        fg.clear_caches()
        assert matrix() is None
    finally:
        gc.enable()


def test_clearing_in_the_middle_of_another_threads_call(monkeypatch):
    T, x = fg.GLCT([fg.ring(256), fg.comet(9)], PARAMS), noise((64, 256, 9))
    expected, call, caller = T(x), Plan._call_ends, threading.current_thread()

    def call_ends(self, sets):  # the call has its scratch and tables, and has not run yet
        assert threading.current_thread() is caller
        pool.submit(lambda: (fg.clear_caches(), [np.full(1 << size, np.nan) for size in range(20)])).result(
            60
        )
        reached.append(sets)
        return call(self, sets)

    monkeypatch.setattr(Plan, "_call_ends", call_ends)
    reached = []
    with ThreadPoolExecutor(1) as pool:
        assert_close(T(x, workers=2), expected)
    assert reached


def test_rings_are_not_charged_for_matrices(calls):
    A = adjacency("random", 6) * 1.2345
    for turn in range(3):
        before = dict(calls)
        for n in 8192, 8000:
            fg.frft(np.ones(n), 0.4)
        fg.gft(np.ones((10300, 6)), [fg.ring(10300), A])
        assert (calls == before) == (turn > 0)


def test_a_job_near_the_limit_keeps_its_plan(limit, calls):
    limit(48)
    x = noise((80_021,))
    for order in 0.3, 0.31, 0.32, 0.33:
        fg.frft(x, order)
    assert calls["__init__"] == 1


def test_a_round_trip_that_fits_keeps_both_plans(limit, calls):
    limit(256)
    x, ring = noise((1 << 20,)), fg.ring(1 << 20)
    for turn in range(9):
        before = calls["__init__"]
        fg.iglct(fg.glct(x, ring, PARAMS), ring, PARAMS)
        assert turn < 6 or calls["__init__"] == before


@pytest.mark.parametrize("axes", [None, (1, 2), (0,), (0, 2)])
def test_metrics_in_blocks(axes):
    x = 5 + noise((3, 300, 500), "complex128")
    y = x + noise(x.shape, seed=1)
    u, v = (own - own.mean(axes, keepdims=True) for own in (x, y))
    energy = [(abs(own) ** 2).sum(axes) for own in (u, v, x - y)]
    assert_close(fg.nrms(x, y, axes), np.sqrt(energy[2] / energy[0]))
    assert_close(fg.correlation(x, y, axes), (u.conj() * v).real.sum(axes) / np.sqrt(energy[0] * energy[1]))
    assert_close(fg.relative_error(x, y, axes), abs(x - y).sum(axes) / abs(x).sum(axes))

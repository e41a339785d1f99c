"""Who runs a call: SciPy until a plan has been paid for, and the engine from then on."""

import gc
import multiprocessing
import threading

import numpy as np
import pytest
import scipy.fft

import fastglct as fg
from fastglct import fft
from fastglct._engine import plain_fft
from fastglct._engine.kernels import compiler
from fastglct.fft import _accounts, _estimates

from ..helpers import assert_close, noise

X = noise((128, 256), "D")
EXPECTED = scipy.fft.fft2(X)


@pytest.fixture(autouse=True)
def _compiled(engine):
    """Compile what X needs beforehand, so that the count of calls does not depend on the disk."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FASTGLCT_FFT", "engine")
        fft.fft2(X), fft.fft2(X, workers=2)
    _accounts.account_of.cache_clear()
    engine.plans = engine.runs = 0


def calls_until_the_engine_runs(engine):
    before = engine.runs
    for count in range(1, 20_000):
        y = fft.fft2(X)
        if engine.runs > before:
            assert_close(y, EXPECTED)
            return count
    raise AssertionError("the engine never took over")


def test_the_engine_takes_over_at_the_same_call_each_time_and_plans_once(engine):
    count = calls_until_the_engine_runs(engine)
    assert 20 < count < 100
    first = fft.fft2(X)
    assert all(np.array_equal(fft.fft2(X), first) for _ in range(200))
    assert (engine.plans, engine.runs) == (1, 202)
    fg.clear_caches()
    assert calls_until_the_engine_runs(engine) == count


def test_only_what_is_yet_to_load_must_be_paid_for(engine, monkeypatch):
    alone = calls_until_the_engine_runs(engine)
    fg.clear_caches()
    monkeypatch.setitem(_estimates._IMPORTS, "a module that no one has loaded", 3 * _estimates._PLAN)
    assert 3.5 * alone < calls_until_the_engine_runs(engine) < 4.5 * alone


def test_lengths_seen_once_make_no_plan_and_keep_little(engine):
    for n in range(1, _accounts._MOST_ACCOUNTS + 100):
        fft.fft(X[0, :4], n % 50 + 1, workers=n)
    for n in range(20_000, 20_020):
        fft.rfft(np.ones(n))
    assert (engine.plans, _accounts._fund.balance) == (0, 0)
    assert _accounts.account_of.cache_info().currsize == _accounts._MOST_ACCOUNTS


def test_plans_keep_bounded_memory(forced, monkeypatch):
    monkeypatch.setattr(_accounts, "_ROOM", 1 << 19)
    monkeypatch.setattr(_accounts, "_plans", _accounts.Budget())
    for n in range(300, 340):
        fft.fft(np.ones((8, n)))
    gc.collect()
    kept = {}
    for own in gc.get_objects():
        if type(own) is plain_fft.PlainFft:
            kept |= own.footprint()
    assert forced.plans == 40
    assert 1 << 17 < sum(kept.values()) <= 1 << 19


def test_a_dropped_plan_costs_twice_as_much_the_next_time(engine):
    first = calls_until_the_engine_runs(engine)
    _accounts._plans.clear()
    assert calls_until_the_engine_runs(engine) in (2 * first - 1, 2 * first)


def test_each_kernel_to_compile_must_be_paid_for(engine, monkeypatch):
    alone, missing, tries = calls_until_the_engine_runs(engine), [2], []
    make = plain_fft.Pipeline.plan

    def compiling(*arguments):
        tries.append(missing[0])
        while missing[0]:
            compiler.before_compiling.get()()
            missing[0] -= 1
        return make(*arguments)

    fg.clear_caches()
    monkeypatch.setattr(plain_fft.Pipeline, "plan", compiling)
    monkeypatch.setattr(_accounts, "COMPILING", 2 * _estimates._PLAN)
    assert 6.5 * alone < calls_until_the_engine_runs(engine) < 7.5 * alone  # three tries and two kernels
    assert tries == [2, 2, 1]


def test_the_compiler_asks_before_it_compiles_and_can_be_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiler, "KERNELS", {})
    build = compiler.kernel()(lambda: compiler.compile_pass(lambda a, b, c, d, e, f, g, h: 7))
    token = compiler.before_compiling.set(_accounts._fund.pay_for_compiling)
    try:
        with pytest.raises(_accounts._UnpaidError):
            build()
        _accounts._fund.balance = _estimates.COMPILING
        assert (build().ctypes(*range(8)), _accounts._fund.balance) == (7, 0)
    finally:
        compiler.before_compiling.reset(token)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fft.fft2(X.T),
        lambda: fft.rfft(np.ones((20_000, 2)), axis=0),
        lambda: fft.irfft(X.reshape(-1, 2)),
        lambda: fft.dst(X),
        lambda: fft.dct(X, type=4),
    ],
)
def test_scipy_keeps_what_the_engine_lacks_or_is_slower_at(call, engine, monkeypatch):
    monkeypatch.setattr(_accounts, "price_and_saving", lambda _: (0, 100))
    call()
    assert engine.runs == 0
    fft.fft2(X)
    assert engine.runs == 1


def test_a_plan_beyond_the_memory_limit_is_left_to_scipy(forced, limit):
    limit(1)
    x = noise((400_009,), "D")
    assert np.array_equal(fft.fft(x), scipy.fft.fft(x))
    assert forced.plans == 0
    limit(1000)
    assert_close(fft.fft(x), scipy.fft.fft(x))
    assert forced.plans == 1


def test_workers_follow_set_workers_or_else_the_environment(forced, monkeypatch):
    asked, make = [], plain_fft.Pipeline.plan
    monkeypatch.setattr(plain_fft.Pipeline, "plan", lambda *given: asked.append(given[-1]) or make(*given))
    monkeypatch.setattr(plain_fft, "usable_cores", lambda: 5)
    monkeypatch.setattr("fastglct._engine.running.cores.usable_cores", lambda: 5)
    monkeypatch.setattr("fastglct.fft._requests._CPUS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    fft.fft2(X)
    with fft.set_workers(3):
        fft.fft2(X), fft.fft2(X, workers=2)
    fft.fft2(X, workers=-1), fft.fft2(X, workers=-9)
    assert asked == [4, 3, 2, 5, 1]


def test_a_misspelt_setting_is_refused(monkeypatch):
    monkeypatch.setenv("FASTGLCT_FFT", "Engine")
    with pytest.raises(ValueError, match=r"FASTGLCT_FFT must be 'engine'.*'Engine'"):
        fft.fft2(X)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_others_go_on_while_one_thread_plans(engine, monkeypatch):
    """The planner is held until another thread, and a child that was forked meanwhile, have their results."""
    is_planning, may_go_on, make = threading.Event(), threading.Event(), plain_fft.Pipeline.plan

    def held(*arguments):
        if threading.current_thread() is planner:
            is_planning.set()
            assert may_go_on.wait(100)
        return make(*arguments)

    monkeypatch.setattr(plain_fft.Pipeline, "plan", held)
    results = []
    planner = threading.Thread(target=lambda: results.extend(fft.fft2(X) for _ in range(100)))
    planner.start()
    try:
        assert is_planning.wait(100)
        assert np.array_equal(fft.fft2(X), EXPECTED)
        assert engine.plans == 0
        if "fork" in multiprocessing.get_all_start_methods():
            child = multiprocessing.get_context("fork").Process(
                target=calls_until_the_engine_runs, args=[engine]
            )
            child.start(), child.join(100)
            assert child.exitcode == 0
        calls_until_the_engine_runs(engine)  # a second plan for the same request
        fg.clear_caches()
    finally:
        may_go_on.set()
        planner.join()
    assert len(results) == 100
    for y in results:
        assert_close(y, EXPECTED)


def test_an_interrupted_plan_loses_nothing(engine, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    x = X.copy()
    with monkeypatch.context() as patch:
        patch.setattr(plain_fft.Pipeline, "plan", interrupted)
        patch.setattr(_accounts, "price_and_saving", lambda _: (1, 1))
        with pytest.raises(KeyboardInterrupt):
            fft.fft2(x, overwrite_x=True)
    assert compiler.before_compiling.get() is int
    assert np.array_equal(x, X)
    assert calls_until_the_engine_runs(engine) == 1

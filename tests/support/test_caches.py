"""The ways to remember a value, and to hand an address to a kernel."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fastglct._engine.buffers import pointer
from fastglct._engine.kernels.pointers import words
from fastglct._engine.records import joined, record
from fastglct._engine.stages import fftw
from fastglct._support import Budget, Cache, interned, remembered, weakly

MIB = 2**20


class Owner:
    def __init__(self, room=10 * MIB, budget=None):
        self.kept = Cache(room, budget)

    @remembered()
    def block(self, *_):
        return np.empty(MIB, np.uint8)

    @remembered()
    def result_of(self, function):
        return function()


@interned
def shared_result_of(function):
    return function()


def alive(references):
    return [number for number, reference in enumerate(references) if reference() is not None]


@pytest.mark.parametrize("remember", [remembered(), interned])
def test_a_function_that_sees_more_than_its_arguments_is_refused(remember):
    n = 16
    with pytest.raises(TypeError, match="closes over variables"):
        remember(lambda owner: np.eye(n))


def test_a_budget_is_shared_and_keeps_what_was_used_last():
    budget, blocks = Budget(), []
    owners = Owner(budget=budget), Owner(budget=budget)
    for number in range(40):
        blocks.append(weakref.ref(owners[number % 2].block(number)))
        owners[0].block(0)
        assert len(alive(blocks)) <= 10
    assert {0, 35, 36, 37, 38, 39} <= set(alive(blocks))


def test_shared_memory_counts_once_and_the_newest_entry_stays():
    owner, large = Owner(), np.empty(8 * MIB, np.uint8)
    views = [weakref.ref(owner.result_of(lambda: large[:5])) for _ in range(20)]
    assert len(alive(views)) == 20
    tiny = Owner(room=1)
    assert tiny.block() is tiny.block()


def test_an_entry_ends_with_a_weak_argument_or_with_its_owner():
    budget = Budget()
    owner, partner = Owner(budget=budget), Owner()
    blocks = [weakref.ref(owner.block(weakly(partner))), weakref.ref(owner.block())]
    del partner
    assert alive(blocks) == [1]
    del owner
    assert alive(blocks) == []


@pytest.mark.parametrize("recall", [Owner().result_of, shared_result_of])
def test_racing_builders_end_with_one_value(recall):
    both_missed = threading.Barrier(2)

    def build():
        both_missed.wait(60)
        return np.empty(3)

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(recall, [build, build])
    assert first is second


def test_a_cache_may_be_emptied_whenever_a_key_is_hashed():
    owner, caller, blocks = Owner(), threading.current_thread(), []

    class Interrupted:
        def __hash__(self):
            for _ in range(12 if threading.current_thread() is caller else 0):
                blocks.append(weakref.ref(pool.submit(owner.block, len(blocks)).result(60)))
            return 1

    with ThreadPoolExecutor(1) as pool:
        for _ in range(5):
            assert owner.block(Interrupted()).size == MIB
    assert len(blocks) >= 60  # from Python 3.14 on, a tuple is hashed once
    assert len(alive(blocks)) <= 10


def test_a_record_holds_all_that_it_points_to():
    layout, table = words("count", "table"), np.arange(5.0)
    watched, at = [weakref.ref(table)], pointer(table).at
    inner = joined(layout, [record(layout, table=table).plus(count=2)])
    outer = record(layout, table=inner)
    assert inner.owner.tolist() == [(2, at)]
    del table, inner
    gc.collect()
    assert alive(watched)
    del outer
    assert not alive(watched)


@pytest.mark.parametrize("on_another_thread", [False, True])
def test_no_fftw_plan_is_destroyed_while_another_is_made(on_another_thread, monkeypatch):
    events, arguments = [], (48, 2, 56, -1, np.dtype("complex128"), False)

    class Watched(fftw.pyfftw.FFTW):
        def __del__(self):
            events.append("destroyed")

    def planning(*given, original=fftw.pyfftw.FFTW, **options):
        if on_another_thread:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(held.clear).result(60)
        held.clear()
        events.append("made")
        return original(*given, **options)

    monkeypatch.setattr(fftw.pyfftw, "FFTW", Watched)
    held = [fftw.FftwPlan(*arguments)]
    monkeypatch.setattr(fftw.pyfftw, "FFTW", planning)
    fftw.FftwPlan(*arguments)
    assert events == ["made", "destroyed"]

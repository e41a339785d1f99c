"""A call depends neither on earlier calls nor on other threads, and what it leaves behind is bounded."""

import gc
import itertools
import threading
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import fastglct as fg
from fastglct._engine import buffers, steps
from fastglct._engine.planning import chain
from fastglct._engine.running import plan
from fastglct._engine.stages import dense, tables
from fastglct._graphs import record
from fastglct._transforms import oneshots

from .. import reference
from ..helpers import PARAMS, adjacency, assert_close, noise
from ..session import Session

LASTING = fg.GLCT([fg.ring(12), fg.path(9)], PARAMS)


@pytest.mark.parametrize("batch", [1, 3000])
@pytest.mark.parametrize(
    ("kind", "gso", "sizes"),
    [("ring", "laplacian", (16, 24)), ("ring", "laplacian", (12, 1)), ("path", "adjacency", (7, 10))],
)
def test_axes_of_one_kind_and_different_sizes_keep_their_own_matrices(kind, gso, sizes, batch):
    graphs = [adjacency(kind, n) for n in sizes]
    factors, x = [fg.Factor(A, gso) for A in graphs], noise((batch, *sizes))
    expected = reference.apply([reference.Graph(A, gso).gfrft(0.5) for A in graphs], x)
    for _ in range(50 if batch == 1 else 5):
        assert_close(fg.gfrft(x, factors, 0.5), expected)


def test_threads_that_pack_one_matrix_each_keep_what_they_point_to(monkeypatch):
    """Both find it unpacked. The second stores its copy just as the first has taken an address."""
    factor, x = fg.Factor(adjacency("random", 23)), noise((23,))
    fg.GFT(fg.Factor(adjacency("random", 23)))(x)  # compiles
    both_missed, has_address, second_is_done = threading.Barrier(2), threading.Event(), threading.Event()
    first, packed_by_first, aligned, word_at = threading.current_thread(), [], dense.aligned, buffers._word_at

    def spoiled_when_freed(shape, dtype):
        memory = aligned(shape, dtype)
        packed = memory[:]
        weakref.finalize(packed, memory.fill, np.nan)
        both_missed.wait(60)
        if threading.current_thread() is first:
            packed_by_first.append(id(packed) + buffers.DATA_FIELD)
        else:
            assert has_address.wait(60)
        return packed

    def stalling(where):
        word = type("Word", (), {"value": word_at(where).value})
        if where in packed_by_first and not has_address.is_set():
            has_address.set()
            assert second_is_done.wait(60)
        return word

    monkeypatch.setattr(dense, "aligned", spoiled_when_freed)
    monkeypatch.setattr(buffers, "_word_at", stalling)
    T = fg.GFT(factor)
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(T, x[None])
        second.add_done_callback(lambda _: second_is_done.set())
        results = [T(x), second.result()[0], T(x), T(x[None])[0]]
    assert has_address.is_set()
    for y in results:
        assert_close(y, factor.gft_matrix() @ x)


def test_another_thread_may_compose_whenever_a_key_is_hashed(monkeypatch):
    ring, x, caller = fg.ring(6), noise((6,)), threading.current_thread()
    first, original = fg.GLCT(ring, PARAMS), steps.Chirp.__hash__
    others = (fg.ChirpMultiply(fg.ring(6, chirp=noise((6,), seed=seed)), 1) for seed in itertools.count())
    held = [next(others) @ first for _ in range(3)]

    def interrupted(step):
        if threading.current_thread() is caller and len(held) < 200:
            held.append(pool.submit(lambda: next(others) @ first).result(60))
        return original(step)

    with ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:
        patch.setattr(steps.Chirp, "__hash__", interrupted)
        both = fg.GFT(ring) @ first
    assert len(held) > 3
    assert_close(both(x), np.fft.fft(first(x), norm="ortho"))


@pytest.mark.parametrize(("n", "route"), [(2**17, None), (2**16 + 1, None), (2**16, "dense")])
def test_a_long_ring_keeps_under_1000_bytes_a_vertex(n, route):
    fg.glct(noise((n - 2**15, 2)), fg.ring(n - 2**15), PARAMS, axes=0)  # compiles
    tracemalloc.start()
    ring = fg.ring(n, chirp="quadratic")
    for columns, a in itertools.product(range(1, 17), (0.5, 0.6, 0.7, 0.8)):
        x, params = np.ones((n, columns)), (a, 0.6, -0.3)
        if route:
            fg.GLCT(ring, params).with_route(route)(x, axes=0, workers=2)
        else:
            fg.glct(x, ring, params, axes=0, workers=6)
    del x
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 1000 * n


def test_a_graph_does_not_keep_its_deleted_partners_alive():
    days, matrices = fg.ring(12), []
    for n in range(5, 35):
        factor = fg.Factor(adjacency("random", n))
        fg.GFT([days, factor])(noise((12, n)))
        matrices.append(weakref.ref(factor._record.basis.step.matrix))
    del factor
    gc.collect()
    assert not any(matrix() is not None for matrix in matrices)


@pytest.mark.parametrize(
    "use",
    [
        lambda days, factor, x: [fg.glct(x, [days, factor], PARAMS) for _ in range(5)],
        lambda days, factor, x: fg.glct(x.T, [factor, days], PARAMS),
        lambda days, factor, x: fg.gfrft_sweep(x, [days, factor], [0.3, 1]),
        lambda days, factor, x: fg.GLCT([days, factor], PARAMS).filter(x, x),
        lambda days, factor, x: (fg.GFT([days, factor]) @ LASTING)(x),
        lambda days, factor, x: (LASTING @ fg.GFT([days, factor])).inverse(x),
        lambda days, factor, x: fg.tune(x, [days, factor], budget=20),
    ],
)
def test_nothing_keeps_a_deleted_graph_alive(use):
    factor = fg.Factor(adjacency("random", 9))
    matrix = weakref.ref(factor._record.basis.step.matrix)
    use(LASTING.factors[0], factor, noise((12, 9)))
    del factor
    gc.collect()
    assert matrix() is None


@pytest.mark.parametrize(
    "make",
    [
        lambda: fg.GLCT(fg.ring(2**16, chirp="quadratic"), PARAMS),
        lambda: fg.GLCT(fg.path(2**16, chirp=noise((2**16,))), PARAMS),
        lambda: fg.GLCT(fg.ring(86_402), (0.5, 0, 0.7)),
        lambda: fg.GLCT(fg.ring(100_003), (0.5, 0, 0.7)),
        lambda: fg.GFRFT(fg.ring(100_003), 0.5),
    ],
)
def test_the_budget_has_room_for_a_round_trip(make, monkeypatch):
    x = noise((T := make()).shape)
    for _ in range(5):
        T.inverse(T(x))
    monkeypatch.delattr(plan.Plan, "__init__")
    monkeypatch.delattr(tables.Filler, "__call__")
    assert_close(T.inverse(T(x)), x)


def test_results_outlast_the_loss_of_every_plan(monkeypatch):
    for module in chain, record:
        monkeypatch.setattr(module, "room_for", lambda *_: chain.Room(1, 1))
    session, rng = Session(), np.random.default_rng(0)
    for _ in range(200):
        session.step(rng)


@pytest.mark.parametrize("make", [nx.cycle_graph, nx.star_graph])
def test_names_that_are_equal_keep_their_own_type(make):
    for kind in float, int:
        graph = make([kind(name) for name in (10, 30, 20, 40)])
        for given in graph, fg.Factor(graph):
            assert {type(name) for name in oneshots._cached(fg.GFT, given).factors[0].nodes} == {kind}


@pytest.mark.parametrize("options", [{"axes": (True,)}, {"axes": (1.0,)}, {"axes": 1.0}, {"workers": True}])
def test_an_earlier_call_does_not_excuse_an_equal_argument_of_the_wrong_type(options):
    T, x = fg.GFT(fg.ring(6)), noise((6, 6))
    for _ in range(20):
        T(x, axes=(1,)), T(x, axes=1), T(x, workers=1)
    with pytest.raises(TypeError, match=next(iter(options))):
        T(x, **options)

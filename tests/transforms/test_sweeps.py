"""New parameters: sweeps, and the plans that transforms share."""

import threading

import numpy as np
import pytest

import fastglct as fg
from fastglct._engine import many
from fastglct._engine.planning import blueprint
from fastglct._engine.running import threads
from fastglct._engine.stages.tables import Filler
from fastglct._transforms import sweeps

from ..helpers import DTYPES, FIRST_FORM, PARAMS, SECOND_FORM, adjacency, assert_close, noise, with_peak

GRAPHS = [fg.ring(37), fg.path(6)]
ROWS = [
    PARAMS,
    FIRST_FORM,
    (1, 0, 0, 1),
    (0, 1, -1, 0),
    SECOND_FORM,
    (1, 1e-13, 0.5, 1),
    (-1, 0, 0, -1),
    (1, 2, 0, 1),
]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", ["cmcccm", "cddhfs"])
@pytest.mark.parametrize("graphs", [GRAPHS, [fg.comet(9), fg.ring(32, chirp="quadratic")]])
def test_each_row_is_the_one_shot(graphs, method, dtype):
    x = noise((graphs[0].n, 3, graphs[1].n), dtype)
    for rows in ROWS, list(zip(ROWS, ROWS[::-1], strict=True)), [(0.8, 0.6, -0.3), PARAMS]:
        y = fg.glct_sweep(x, graphs, rows, method, axes=(0, 2))
        assert y.dtype == np.result_type(x, np.complex64)
        assert_close(y, np.array([fg.glct(x, graphs, row, method, axes=(0, 2)) for row in rows]))


@pytest.mark.parametrize("graphs", [GRAPHS, [fg.path(5, gso="adjacency"), adjacency("directed", 4)]])
def test_orders(graphs):
    x = noise(fg.GFT(graphs).shape)
    for orders in [0.3, 0, 1, -1, 2, -1.5], [(0.3, 1), (0, 0.5), (2.5, -1)]:
        assert_close(
            fg.gfrft_sweep(x, graphs, orders), np.array([fg.gfrft(x, graphs, order) for order in orders])
        )
    assert fg.gfrft_sweep(x, graphs, []).shape == (0, *x.shape)
    assert_close(
        fg.gfrft_sweep(x[0, :4].ravel(), fg.ring(4), [4e15 + 1.5])[0], fg.gfrft(x[0, :4], fg.ring(4), 1.5)
    )


@pytest.mark.parametrize(("shape", "count"), [((37, 6), 20_000), ((2000, 37, 6), 3)])
def test_threads_blocks_and_reduce(shape, count):
    x, rows = noise(shape), np.random.default_rng(0).uniform(0.3, 1.5, (count, 3))
    rows[::7, 1] = 0
    y = fg.glct_sweep(x, GRAPHS, rows, workers=3)
    for row in (0, 1, count // 2, count - 1):
        assert_close(y[row], fg.glct(x, GRAPHS, rows[row]))
    assert_close(fg.glct_sweep(x, GRAPHS, rows, reduce=lambda block: block[:, 1], workers=2), y[:, 1])


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_leading_steps_that_no_row_changes_run_once(dtype, monkeypatch):
    graphs, x = [fg.ring(96, chirp="quadratic"), fg.comet(9)], noise((3, 96, 9), dtype)
    given, seen, apply_many = x.copy(), [], sweeps.apply_many

    def noting(blueprint, *rest):
        seen.append([len(chain.steps) for chain in blueprint.chains])
        apply_many(blueprint, *rest)

    monkeypatch.setattr(sweeps, "apply_many", noting)
    for rows, steps_left in (
        ([((1, b, 0, 1), PARAMS) for b in np.linspace(0.1, 2, 40)], [2, 0]),  # a focus stack
        ([(PARAMS, (1 + b, b, 1, 1)) for b in 2.0 ** np.arange(-20, 3)], [0, 2]),  # d = 1: no last chirp
        ([PARAMS] * 9, [0, 0]),
    ):
        seen.clear()
        assert_close(fg.glct_sweep(x, graphs, rows), np.array([fg.glct(x, graphs, row) for row in rows]))
        assert seen == [steps_left]
    assert np.array_equal(x, given)


def test_a_thread_that_stalls_keeps_its_rows(monkeypatch):
    caller, stalled, fill = threading.current_thread(), threading.Event(), Filler.__call__

    def stalling(self, rates):
        tables = fill(self, rates)
        if threading.current_thread() is caller:
            assert stalled.wait(60)
        elif not stalled.is_set():
            stalled.set()
            threading.Event().wait(0.2)  # the caller does all other rows meanwhile
        return tables

    x, rows = noise((37, 6)), np.random.default_rng(0).uniform(0.3, 1.5, (2000, 3))
    expected = fg.glct_sweep(x, GRAPHS, rows, workers=1)
    monkeypatch.setattr(Filler, "__call__", stalling)
    assert np.array_equal(fg.glct_sweep(x, GRAPHS, rows, workers=2), expected)


@pytest.mark.parametrize("helpers_lag", [False, True])
def test_memory_does_not_grow_with_the_rows(helpers_lag, monkeypatch):
    """A helper that is yet to get a core must not hold the block that it was asked to help with."""
    if helpers_lag:
        monkeypatch.setattr(threads, "start", [].append)

    def peak(count):
        x, rows = noise((37, 6)), np.full((count, 3), 0.7)
        return with_peak(
            lambda: fg.glct_sweep(x, GRAPHS, rows, reduce=lambda y: y[:, 0, 0].real > 0, workers=2)
        )[1]

    assert peak(40_000) + 2**21 > peak(200_000)


@pytest.mark.parametrize(
    ("graphs", "row", "message"),
    [
        (GRAPHS, (1, 2, 3, 4), r"params\[17000\] must have determinant"),
        (GRAPHS, (np.nan, 0, 0, 1), r"params\[17000\] must be finite"),
        (GRAPHS, (1e300, 1e-11, -1e11, 0), r"params\[17000\]: .* overflows"),
    ],
)
def test_a_bad_row_is_refused_before_any_work(graphs, row, message, monkeypatch):
    monkeypatch.setattr(many.Blueprint, "plan", None)
    with pytest.raises(ValueError, match=message):
        fg.glct_sweep(noise((37, 6)), graphs, [PARAMS] * 17_000 + [row, row])


def test_other_refusals(capsys):
    x = noise((37, 6))
    with pytest.raises(ValueError, match=r"orders\[1\]: .* not unitary"):
        fg.gfrft_sweep(np.ones(5), adjacency("directed", 5), [0.5, 500])
    with pytest.raises(ValueError, match=r"would need .*set_memory_limit"):
        fg.glct_sweep(np.broadcast_to(x, (10**5, 37, 6)), GRAPHS, [PARAMS] * 1000)
    with pytest.raises(ValueError, match="one row"):
        fg.glct_sweep(x, GRAPHS, ROWS, reduce=np.sum)
    with pytest.raises(ValueError, match="shape"):
        fg.glct_sweep(x, GRAPHS, PARAMS)
    fg.glct_sweep(x, GRAPHS, ROWS, progress=True)
    assert "sweeping" in capsys.readouterr().err


@pytest.mark.parametrize("batch", [1, 300])
def test_new_parameters_price_no_route_and_lay_out_no_plan(batch, monkeypatch):
    graphs, x = [fg.ring(37), fg.comet(20)], noise((batch, 37, 20))
    makers = [
        lambda v: fg.GLCT(graphs, (v, 0.6, -0.3)),
        lambda v: fg.GLCT(graphs, (v, 0, 0.3), "cddhfs").inverse,
        lambda v: fg.GFRFT(graphs, v) @ fg.GLCT(graphs, (v, 0, 0.3)),
    ]
    for make in makers:
        make(0.5).filter(make(0.5)(x), 2)
    monkeypatch.delattr(blueprint, "choose_routes")
    monkeypatch.delattr(blueprint, "Plan")
    for make in makers:
        T = make(0.7)
        assert_close(y := T(x), (x.reshape(batch, -1) @ T.matrix().T).reshape(x.shape))
        assert_close(T.filter(y, 2), 2 * y)


def test_transforms_that_share_a_plan_keep_their_own_values(monkeypatch):
    x, (first, second) = noise((37, 6)), (fg.GLCT(GRAPHS, (a, 0.6, -0.3)) for a in (0.51, 0.93))
    fill, pending = Filler.__call__, [second]

    def overtaken(self, *given):  # as if another thread ran between this filling and its use
        tables = fill(self, *given)
        if pending:
            pending.pop()(x)
        return tables

    monkeypatch.setattr(Filler, "__call__", overtaken)
    for T in [first, second] * 6:  # also past the change from the first plan to the lasting one
        assert_close(T(x).ravel(), T.matrix() @ x.ravel())


@pytest.mark.parametrize("rate", [1e-9, 0.3, -7.0, 123.456, 3e3, 1e7])
def test_the_kernels_exponential_is_as_exact_as_numpys(rate):
    phases = np.random.default_rng(0).uniform(-300, 300, 5000)
    y = fg.chirp_multiply(np.ones(5000), fg.ring(5000, chirp=phases), rate)
    assert np.abs(y - np.exp(1j * (rate * phases))).max() < 4e-16


def test_with_route():
    T, x = fg.GLCT([fg.ring(8), fg.path(300), fg.comet(5)], PARAMS), noise((8, 300, 5))
    for route in "fft", "lanes", "dense":
        held, expected = T.with_route(route), [route, route, "dense"]
        for own in held, held.inverse:
            assert [line.split()[2] for line in sorted(own.explain(100).splitlines()[2:5])] == expected
        assert (held.params, held.with_route("auto").explain()) == (T.params, T.explain())
        assert_close(held(x), T(x))
    with pytest.raises(ValueError, match="route must be one of"):
        T.with_route("fast")


def test_shared_steps_keep_no_copy_of_a_large_signal_for_each_form():
    graphs, x = [fg.ring(512)] * 2, noise((2, 512, 512), complex)
    forms = (0.8, 0.6), (0.5, 0), (2, 0)
    rows = [[(*u, c), (*v, c)] for u in forms for v in forms for c in (0.1, 0.2, 0.3, 0.4)]

    def corners():
        return fg.glct_sweep(x, graphs, rows, reduce=lambda y: y[:, 1, 2, 3].copy())

    assert_close(corners()[::5], np.array([fg.glct(x, graphs, row)[1, 2, 3] for row in rows[::5]]))
    assert with_peak(corners)[1] < 5 * x.nbytes


@pytest.mark.parametrize(("sweep", "rows"), [(fg.glct_sweep, [(1, 1, 1, 1)]), (fg.gfrft_sweep, [np.nan])])
def test_a_bad_row_is_refused_before_any_graph_is_diagonalised(sweep, rows, monkeypatch):
    monkeypatch.delattr("fastglct._graphs.bases.solve")
    with pytest.raises(ValueError, match=r"\[0\]"):
        sweep(np.ones(5), 0.123 * adjacency("random", 5), rows)

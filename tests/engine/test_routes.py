"""Every route and kernel variant, forced, on sizes that leave ragged edges."""

import functools

import numba
import numpy as np
import pytest
import scipy.fft

import fastglct as fg
from fastglct._engine.kernels import products
from fastglct._engine.planning.planner import choose_routes
from fastglct._engine.planning.problem import Problem
from fastglct._engine.stages import fftw
from fastglct._engine.steps import Fourier, FractionalFourier

from .. import reference
from ..helpers import (
    DTYPES,
    FIRST_FORM,
    PARAMS,
    SECOND_FORM,
    adjacency,
    assert_close,
    forced,
    noise,
    with_peak,
)

SIZES = [1, 2, 3, 5, 8, 13, 16, 27, 37, 53, 100]
FAST_GRAPHS = [("ring", "laplacian"), ("path", "laplacian"), ("path", "adjacency")]
LAYOUTS = [(1, 1), (19, 1), (3, 2), (2, 7), (1, 51)]  # (outer, inner)


@functools.cache
def cases(kind, gso, n):
    factor, graph = fg.Factor(adjacency(kind, n), gso), reference.Graph(adjacency(kind, n), gso)
    other = fg.Factor(adjacency("star", n))
    return [
        (fg.GFT(factor), graph.F),
        (fg.GFT(factor).inverse, graph.Finv),
        (fg.GFRFT(factor, 0.4), graph.gfrft(0.4)),
        (fg.GLCT(factor, PARAMS), graph.glct(PARAMS, 1)),
        (fg.GLCT(factor, PARAMS, "cddhfs"), graph.glct(PARAMS, 1, "cddhfs")),
        (fg.GLCT(factor, FIRST_FORM), graph.glct(FIRST_FORM, 1)),
        (fg.GLCT(factor, SECOND_FORM), graph.glct(SECOND_FORM, 1)),
        (fg.GFRFT(factor, 0.4) @ fg.GLCT(factor, PARAMS), graph.gfrft(0.4) @ graph.glct(PARAMS, 1)),
        (fg.ChirpMultiply(factor, 0.7), graph.chirp(0.7)),
        (fg.GFT(factor) @ fg.GFT(factor), graph.F @ graph.F),
        (fg.GFT(other) @ fg.GFT(factor), reference.Graph(adjacency("star", n)).F @ graph.F),
    ]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("kind", "gso", "route"),
    [
        *((*graph, route) for graph in FAST_GRAPHS for route in ("dense", "fft", "lanes")),
        *(("random", "laplacian", route) for route in ("dense", "staged")),
    ],
)
def test_routes_agree_with_the_reference(kind, gso, route, dtype):
    for n in SIZES:
        for transform, matrix in cases(kind, gso, n):
            T = forced(transform, route)
            (chosen,), steps = T._record.plan(1, dtype), T._operator.blueprint.chains[0].steps
            has_fft = any(isinstance(step, Fourier | FractionalFourier) for step in steps)
            applies = {"dense": True, "fft": has_fft, "lanes": has_fft and n > 1}
            if applies.get(route, len(steps) > 1 and n > 3):
                assert chosen.route in (route, "identity", "staged" if route != "dense" else route)
            for outer, inner in LAYOUTS:
                x = noise((outer, n, inner), dtype)
                y, expected, tolerance = T(x, axes=1), matrix @ x, 3e-6 if dtype in DTYPES[2:] else 1e-11
                assert_close(y, expected, tolerance)
                if y.dtype == x.dtype:
                    in_place = x.copy()
                    assert_close(T(in_place, axes=1, out=in_place), expected, tolerance)
                    # The plan may change at a call, but never at two in a row.
                    assert np.array_equal(in_place, y) or np.array_equal(in_place, T(x, axes=1))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [4, 6, 35, 100])
def test_the_split_fft(n, dtype):
    graph, ring = reference.Graph(adjacency("ring", n)), fg.ring(n)
    backwards = fg.GFT(ring) @ fg.ChirpMultiply(ring, 0.3) @ fg.GFT(ring).inverse
    for transform, matrix in (
        (fg.GLCT(ring, PARAMS), graph.glct(PARAMS, 1)),
        (backwards, graph.F @ graph.chirp(0.3) @ graph.Finv),
    ):
        T = forced(transform, "split fft")
        assert len(T._record.plan(1, dtype)[0].labels) == 3
        for outer, inner in LAYOUTS:
            x = noise((outer, n, inner), dtype)
            assert_close(T(x, axes=1), matrix @ x)


@pytest.mark.parametrize("dtype", DTYPES)
def test_regrouped_blocks(dtype):
    for transform, matrix in cases("random", "laplacian", 27)[:4]:
        T = forced(transform, "regrouped")
        for outer, inner in (1, 2), (41, 3), (23, 9), (7, 33):
            x = noise((outer, 27, inner), dtype)
            assert_close(y := T(x, axes=1, workers=3), matrix @ x)
            x[-1, 3, 0] = y[-1, :, 0] = np.nan
            spoiled = T(x, axes=1, out=x if x.dtype == y.dtype else None, workers=1)
            assert np.array_equal(spoiled, y, equal_nan=True)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_matrix_or_a_block_beyond_the_caches(dtype):
    for n, inner in (1100, 211), (40, 4099):
        factor = fg.Factor.from_basis(np.linalg.qr(noise((n, n)))[0])
        x = noise((2, n, inner), dtype)
        for T in fg.GFT(factor), fg.ChirpMultiply(fg.ring(n), 0.3) @ fg.GFT(factor):
            T, expected = T.with_route("dense"), T.matrix() @ x
            assert_close(T(x, axes=1), expected)
            assert_close(T(x.transpose(0, 2, 1).copy()), expected.transpose(0, 2, 1))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((301, 37, 29), (1, 2)),
        ((293, 301), (0, 1)),
        ((29, 131, 37), (2, 0)),
        ((3, 61, 5, 37, 3), (1, 3)),
        ((7, 9, 11, 13, 15), (1, 2, 3, 4)),
    ],
)
def test_tiles_cover_the_array(shape, axes, dtype, workers):
    matrices = [adjacency(("random", "ring", "path")[i % 3], shape[axis]) for i, axis in enumerate(axes)]
    T, x = fg.GLCT(matrices, PARAMS), noise(shape, dtype)
    expected = reference.apply([fg.GLCT(A, PARAMS).matrix() for A in matrices], x, axes)
    for route in (None, "dense", "fft", "lanes", "staged"):
        assert_close(forced(T, route)(x, axes, workers=workers), expected)


@pytest.mark.parametrize("n", [2**20, 3 * 7 * 11 * 1000, 65537])
def test_a_long_ring_needs_no_matrix_and_no_eigensolver(n, monkeypatch):
    for solver in ("eig", "eigh", "eigvals", "eigvalsh"):
        monkeypatch.delattr(np.linalg, solver)
    ring, x, (a, b, _, d) = fg.ring(n), noise((n,)), PARAMS
    first, middle, last = (np.exp(1j * rate * ring.angles) for rate in ((a - 1) / b, -b, (d - 1) / b))
    assert_close(fg.GLCT(ring, PARAMS)(x), last * np.fft.ifft(middle * np.fft.fft(first * x)))
    spectrum, half = np.fft.fft(x, norm="ortho"), fg.GFRFT(ring, 0.5)
    assert_close(fg.GFT(ring)(x), spectrum)
    assert_close(half(half(x)), spectrum)
    assert_close(fg.GFT(fg.path(n))(x), scipy.fft.dct(x, norm="ortho"))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("route", ["dense", "staged"])
def test_threads_share_the_outputs_of_a_few_long_lines(route, dtype):
    factor = fg.Factor(adjacency("random", 501))
    for T in forced(fg.GLCT(factor, PARAMS), route), fg.GFT(factor):
        for shape in (9, 501, 1), (2, 501, 5):
            x = noise(shape, dtype)
            y = T(x, axes=1, workers=3)
            problem = Problem(shape, (1,), x.dtype, y.dtype, None, 32, fg.get_memory_limit())
            loops = T._operator.blueprint.plan(problem, 3).schedule.loops
            assert any(stage.shares_lines for loop in loops for stage, _, _ in loop.passes)
            assert_close(y, T.matrix() @ x)
            assert np.array_equal(y, T(x, axes=1, workers=1))
            assert_close(T.inverse(y, axes=1, out=y, workers=3), x)


@pytest.mark.parametrize("batch", [1, 40, 20_000])
def test_no_pause_for_ctrl_c_leaves_a_thread_idle(batch):
    T = fg.GFT([adjacency("random", 300), adjacency("random", 301)])
    problem = Problem((300, 301, batch), (0, 1), *map(np.dtype, "dd"), None, 32, fg.get_memory_limit())
    plan = T._operator.blueprint.plan(problem, 2)
    ends, borders = (
        list(plan._call_ends(1)),
        np.cumsum([0] + [loop.tasks.total for loop in plan.schedule.loops]),
    )
    assert (ends[-1], len(ends) > 2) == (borders[-1], batch > 1000)
    assert all(end in borders or (end - borders[borders < end].max()) % 2 == 0 for end in ends)


def test_the_planner_follows_cost():
    def route(factor, batch, calls):
        problem = Problem((batch, factor.n), (1,), *map(np.dtype, "dD"), None, calls, fg.get_memory_limit())
        return choose_routes(problem, fg.GLCT(factor, PARAMS)._operator.blueprint.segments)[0][1].name

    large = fg.Factor(adjacency("random", 700))
    assert [route(large, *use) for use in ((20, 1), (20, 2048), (10_000, 1))] == ["staged", "dense", "dense"]
    assert [route(fg.ring(n), 1000, 32) == "dense" for n in (5, 512, 2**18)] == [True, False, False]


def test_new_parameters_repeat_no_fftw_planning(monkeypatch):
    factors, x = [fg.ring(96), fg.path(128)], noise((96, 128))
    fg.GLCT(factors, PARAMS).with_route("fft")(x)
    monkeypatch.delattr(fftw.pyfftw, "FFTW")
    T = fg.GLCT(factors, (1.5, -0.4, 0.2)).with_route("fft")
    assert_close(T.inverse(T(x)), x)


def test_fftw_runs_without_the_gil_and_has_a_fallback(monkeypatch):
    assert not fftw.fftw_plan(64, 8, 68, -1, np.dtype("complex128"), False).calls_python
    monkeypatch.setattr(fftw, "handles_of", lambda _: None)
    monkeypatch.setattr(fftw, "_shared_plan", fftw.FftwPlan)
    x = noise((300, 512), "complex128")
    assert_close(fg.GFT(fg.ring(512)).with_route("fft")(x, workers=2), np.fft.fft(x, norm="ortho"))


@pytest.mark.parametrize("convert", [np.asarray, np.asfortranarray, lambda x: x.astype(np.int16)])
def test_extra_memory_is_bounded(convert):
    T, x = fg.GLCT([fg.ring(100), fg.path(15)], PARAMS), convert(np.ones((4096, 100, 15)))
    T(x)
    y, peak = with_peak(lambda: T(x))
    assert peak - y.nbytes < 16 * 2**20


def test_a_kernel_variant_does_not_depend_on_what_was_compiled_before():
    def packed(mode):
        @numba.njit
        def pack(x, result):
            products.pack_vector(x, 0, 2, result, 0, 16, mode)

        result = np.zeros(48)
        pack(np.array([1.0, 2, 3, 4]), result)
        return result[:2].tolist()

    modes = [products.THREE_PRODUCTS, products.PLAIN] * 2
    assert [packed(mode) for mode in modes] == [[3, 7], [1, 2]] * 2

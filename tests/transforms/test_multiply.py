"""The pointwise product, by itself and in compositions."""

import functools
import pickle
import sys
import warnings

import networkx as nx
import numpy as np
import pytest

import fastglct as fg
from fastglct._engine.running.plan import Plan

from .. import chains, reference
from ..helpers import DTYPES, PARAMS, adjacency, assert_close, forced, noise


def phases(shape, seed):
    return np.exp(1j * noise(shape, seed=seed))


def slab(kernel, screen):
    F = fg.GFT([fg.ring(n) for n in kernel.shape])
    return F.inverse @ fg.Multiply(kernel) @ F @ fg.Multiply(screen)


@pytest.mark.parametrize("values_type", [*DTYPES, "int8", "bool"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_signal_decides_the_precision_and_real_stays_real(dtype, values_type):
    x, values = noise((3, 5, 7), dtype), (3 * noise((5, 7), "complex128", 1))
    values = (values if values_type.startswith("complex") else values.real).astype(values_type)
    y = fg.Multiply(values)(x)
    assert y.dtype == (np.result_type(dtype, np.complex64) if np.iscomplexobj(values) else dtype)
    assert_close(y, values * x.astype(complex))


def test_it_is_a_diagonal_matrix():
    values = noise((3, 4), "complex128")
    M, matrix = fg.Multiply(values), np.diag(values.ravel())
    assert (M.shape, M.output_shape, M.factors, repr(M)) == ((3, 4), (3, 4), (), "Multiply(3 x 4)")
    assert_close(M.matrix(), matrix)
    assert_close(M.inverse.matrix(), np.linalg.inv(matrix))
    assert_close(M.adjoint.matrix(), matrix.conj())
    x = noise((4, 2, 3))
    assert_close(M(x, axes=(2, 0)), x * values.T[:, None])
    assert_close(M.filter(x, values, axes=(2, 0)), x * values.T[:, None])


def test_a_zero_leaves_the_adjoint_but_no_inverse():
    F = fg.GFT(fg.path(3))
    T = F @ fg.Multiply([1, 0, 2j])
    for undo in lambda: T.inverse, lambda: T.filter(np.ones(3), 1.0):
        with pytest.raises(ValueError, match=r"no inverse .* 0j at position \(1,\); its adjoint"):
            undo()
    assert_close(T.adjoint.matrix(), np.diag([1, 0, -2j]) @ F.matrix().T)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[1, 2], [3, np.nan]], r"values.*\(1, 1\)"),
        ([1, complex(0, np.inf)], r"values.*\(1,\)"),
        (2.0, r"shape \(\)"),
        (np.ones((3, 0)), r"shape \(3, 0\)"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        fg.Multiply(values)


def test_values_beyond_the_signals_range_are_refused():
    M = fg.Multiply([1, 1e60])
    with pytest.raises(ValueError, match=r"Multiply.*float32"):
        M(np.ones(2, np.float32))
    assert M(np.ones(2)).tolist() == [1, 1e60]


def test_shapes_must_meet():
    with pytest.raises(ValueError, match=r"\(4, 3\) and \(3, 4\)"):
        fg.GFT([fg.ring(4), fg.ring(3)]) @ fg.Multiply(np.ones((3, 4)))


def test_it_copies_unless_told_not_to():
    values = np.ones(4)
    copied, kept = fg.Multiply(values), fg.Multiply(values, copy=False)
    assert np.shares_memory(kept._operator.parts[0].array, values)
    values[:] = 2  # which also shows that the caller's array stays writable
    assert copied(np.ones(4)).tolist() == [1] * 4


@pytest.mark.parametrize("route", ["auto", "fft", "lanes", "dense"])
@pytest.mark.parametrize("dtype", DTYPES[1:3])
def test_a_slab_is_a_convolution_after_a_screen_on_every_call(route, dtype):
    kernel, screen, x = phases((48, 35), 1), phases((48, 35), 2), noise((3, 48, 35), dtype)
    T, expected = slab(kernel, screen).with_route(route), np.fft.ifft2(kernel * np.fft.fft2(screen * x))
    slab(screen, kernel).with_route(route)(x)  # it shares T's plans
    for _ in range(50):
        assert_close(y := T(x), expected)
    assert_close(T.inverse(y), x)
    assert_close(pickle.loads(pickle.dumps(T))(x.T, axes=(1, 0)), expected.T)
    assert_close(T(y, out=y), np.fft.ifft2(kernel * np.fft.fft2(screen * expected)))


@pytest.mark.parametrize("route", ["fft", "lanes"])
def test_the_product_shares_a_pass_with_the_ffts_on_both_sides(route):
    T = slab(phases((64, 48), 1), phases((64, 48), 2)).with_route(route)
    rows = [row.split() for row in T.explain(8, complex).splitlines()[2:-1]]
    assert [(row[0], row[2], row.count("multiply")) for row in rows] == [
        ("1", route, 1),
        ("0", route, 1),
        ("1", route, 0),
    ]


def test_a_composition_on_any_graphs_is_the_product_of_its_matrices():
    graphs, values = [adjacency("random", 5), adjacency("ring", 4)], noise((5, 4), "complex128")
    T = fg.GFRFT(graphs, 0.3).adjoint @ fg.Multiply(values) @ fg.GLCT(graphs, PARAMS)
    first = reference.kron([reference.Graph(graph).glct(PARAMS, 2) for graph in graphs])
    last = reference.kron([reference.Graph(graph).gfrft(-0.3) for graph in graphs])
    matrix, columns = last @ np.diag(values.ravel()) @ first, noise((20, 3))
    assert_close(T.matrix(), matrix)
    assert_close(T.inverse.matrix(), np.linalg.inv(matrix))
    assert_close(T.aslinearoperator() @ columns, matrix @ columns)
    assert_close(T.aslinearoperator().H @ columns, matrix.conj().T @ columns)


def test_a_nan_stays_in_its_signal():
    T, x = forced(slab(phases((16, 20), 1), phases((16, 20), 2)), "lanes"), noise((5, 16, 20))
    expected = T(x)
    x[2, 3, 4] = np.nan
    assert_close(np.delete(T(x), 2, 0), np.delete(expected, 2, 0))


def calls_made(job):
    """Count the calls of Python and C functions, which unlike a time does not vary."""
    count = 0

    def profile(*_):
        nonlocal count
        count += 1

    sys.setprofile(profile)
    try:
        job()
    finally:
        sys.setprofile(None)
    return count


def test_a_chain_of_thousands_of_steps_takes_work_in_proportion():
    F, kernel, x = fg.GFT([fg.ring(8), fg.ring(6)]), phases((8, 6), 1), noise((8, 6), "complex128")
    step, screens = F.inverse @ fg.Multiply(kernel) @ F, phases((750, 8, 6), 2)

    def through(count):
        chain = functools.reduce(lambda so_far, own: step @ fg.Multiply(own) @ so_far, screens[:count], step)
        return chain, chain(x)

    chain, y = through(750)
    expected = x
    for screen in 1, *screens:
        expected = np.fft.ifft2(kernel * np.fft.fft2(screen * expected))
    assert_close(y, expected, 1e-11)
    assert_close(pickle.loads(pickle.dumps(chain)).inverse(y), x, 1e-11)
    assert len(repr(chain)) < 300
    assert calls_made(lambda: through(600)) < 3.1 * calls_made(lambda: through(200))


def test_no_task_of_a_long_chain_keeps_ctrl_c_waiting(monkeypatch):
    plans, step = [], slab(phases((256, 256), 1), phases((256, 256), 2))
    monkeypatch.setattr(Plan, "__call__", lambda plan, *_: plans.append(plan))
    functools.reduce(lambda so_far, _: step @ so_far, range(2000), step)(np.ones((2, 256, 256), complex))
    (plan,) = plans
    assert plan.cost > 400e6
    assert max(loop.cost / loop.tasks.total for loop in plan.schedule.loops) < 100e6


def test_it_passes_its_neighbours_names_and_grids_through():
    xr = pytest.importorskip("xarray")
    F, values = fg.GFT(nx.path_graph("abc")), np.array([1.0, 10, 100])
    x = xr.DataArray([3.0, 1, 2], {"site": list("cab")})
    assert_close((F @ fg.Multiply(values))(x).values, F(values * [1, 2, 3]))
    back = (fg.Multiply(values) @ F.inverse @ F)(x)
    assert_close(back.sel(site=list("abc")).values, values * [1, 2, 3])
    xr.testing.assert_identical(fg.Multiply(values)(x), x * values)
    lens, aperture = fg.LCT(8, (1, 0.5, 0, 1), 0.25, 0.5), fg.Multiply(np.ones(8))
    T = aperture @ lens @ aperture
    assert (T.spacing, T.output_spacing, T.inverse.spacing) == ((0.25,), (0.5,), (0.5,))
    assert not hasattr(aperture, "spacing")
    with pytest.warns(UserWarning, match="spacing"):
        lens @ T


def test_labelled_values_get_a_warning():
    pd = pytest.importorskip("pandas")
    with pytest.warns(UserWarning, match="goes by position"):
        fg.Multiply(pd.Series([1.0, 2.0], ["b", "a"]))


def test_compress_refuses_it_by_name():
    with pytest.raises((TypeError, ValueError), match="Multiply"):
        fg.compress(np.arange(4.0), fg.GFT(fg.ring(4)) @ fg.Multiply(np.ones(4)), 0.5)


def test_operators_between_products_still_cancel():
    F, values = fg.GFT(fg.comet(9)), noise((9,))
    T = fg.Multiply(values) @ F.inverse @ F @ fg.Multiply(values)
    assert "matrix" not in T.explain()
    assert_close(T(np.ones(9)), chains.run([values, values], np.ones(9)))


def interleaved(steps, values):
    return functools.reduce(lambda so_far, step: step @ fg.Multiply(values) @ so_far, steps)


def test_a_chain_is_as_good_as_its_calls_in_turn():
    F, signs = fg.GFT(adjacency("directed", 16)), np.sign(noise((16,)))
    shift = F.inverse @ fg.Multiply(F.eigenvalues / abs(F.eigenvalues).max()) @ F
    expected = shift(x := noise((16,), seed=1))
    for _ in range(59):
        expected = shift(signs * expected)
    assert_close(interleaved([shift] * 60, signs)(x), expected, 1e-10)
    step = fg.Multiply(np.full(64, 1e-5)) @ fg.LCT(64, (1e-10, 0, 0, 1e10), 1.0)
    x = noise((64,), "float32")
    with warnings.catch_warnings(action="ignore"):  # the spacings do not meet
        assert_close(interleaved([step] * 6, np.ones(64))(x), step(step(step(step(step(step(x)))))), 1e-5)


def test_a_long_chain_prints_though_it_is_refused():
    S = fg.GFRFT(adjacency("directed", 6), 0.9)
    T = functools.reduce(lambda so_far, _: S @ so_far, range(200), S)
    assert repr(T).count("GFRFT") == 8
    with pytest.raises(ValueError, match="its condition number is"):
        T(np.ones(6))


def test_a_round_trip_that_loses_its_digits_gets_a_warning():
    F, S, x = fg.GFT(fg.ring(64)), fg.GFRFT(adjacency("directed", 64), 0.9), noise((64,))
    blur = F.inverse @ fg.Multiply(np.exp(-2 * F.eigenvalues.real)) @ F
    aperture = fg.Multiply(np.exp(-(np.linspace(-7, 7, 64) ** 2)))
    for T in F @ aperture, blur @ blur @ blur @ blur, interleaved([S] * 200, np.ones(64)):
        for use in lambda T: T.inverse, lambda T: T.filter(x, 1.0):
            with pytest.warns(UserWarning, match="a round trip through its inverse is off by"):
                use(T)
    with pytest.warns(UserWarning, match="round trip"):
        _ = (aperture @ F).inverse  # T(T.inverse(y)) is lost, but not a filter
    with warnings.catch_warnings(action="error"):
        assert_close((aperture @ F).filter(x, 1.0, real=True), x)
        for T in (
            blur,
            fg.ChirpMultiply(fg.ring(64), 0.3) @ aperture,
            interleaved([S, S.inverse] * 9, np.ones(64)),
        ):
            assert_close(T.inverse(T(x)), x + 0j, 1e-10)
    with pytest.raises(ValueError, match="no inverse"):
        _ = fg.Multiply([1e308 + 1e308j]).inverse


def test_out_may_not_overwrite_borrowed_values():
    memory = np.array([[2.0, 0], [3, 0]])
    M = fg.Multiply(memory[:, 0], copy=False)
    for call in (M @ M), lambda x, out: M.filter(x, [[1.0, 1.0]], out=out[None]):
        with pytest.raises(ValueError, match="out shares memory with the values"):
            call(np.ones(2), out=memory[:, 0])
    assert (M @ M)(np.ones(2), out=memory[:, 1]).tolist() == [4, 9]


def test_it_is_no_mask():
    with pytest.raises(TypeError, match=r"mask is the transform Multiply\(4\)"):
        fg.GFT(fg.ring(4)).filter(np.ones(4), fg.Multiply(np.ones(4)))


def test_dimensions_in_another_order_get_a_warning():
    xr = pytest.importorskip("xarray")
    screen = xr.DataArray(noise((3, 3)), dims=("x", "y"))
    T = fg.GFT([fg.ring(3)] * 2) @ fg.Multiply(screen)
    with pytest.warns(UserWarning, match=r"\('x', 'y'\).*\('y', 'x'\)"):
        T(screen.T)
    with warnings.catch_warnings(action="error"):
        assert_close(T(screen.T, axes=("x", "y")).values.T, T(screen).values)

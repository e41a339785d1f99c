"""Units, vertex orders, ranges and containers that could be taken for something else."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import fastglct as fg

from ..helpers import PARAMS, adjacency, assert_close, noise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FREE_SPACE = 1, 50, 0, 1


@pytest.fixture(scope="module")
def units():
    return pytest.importorskip("pint").UnitRegistry()


def test_quantities_in_one_unit_keep_their_result(units):
    T, x = fg.LCT(64, FREE_SPACE, 0.02 * units.mm, wavelength=532e-6 * units.mm), noise((64,))
    assert np.array_equal(T(x), fg.LCT(64, FREE_SPACE, 0.02, wavelength=532e-6)(x))
    mm, lens = type(units)().mm, (1, 0, -0.01, 1)
    for given, plain in ((1, 50 * mm, 0, 1), FREE_SPACE), ((1, 0, -0.01 / mm, 1), lens):
        T = fg.LCT(64, given, 0.02 * units.mm, wavelength=532e-6 * mm)
        assert np.array_equal(T(x), fg.LCT(64, plain, 0.02, wavelength=532e-6)(x))


def test_mixed_units_are_refused(units):
    mm, nm = units.mm, units.nm
    for lengths in (
        {"spacing": 0.02 * mm, "wavelength": 532 * nm},
        {"spacing": [0.02 * mm, 2e4 * nm]},
        {"spacing": 0.02 * mm, "output_spacing": 2e4 * nm},
    ):
        with pytest.raises(ValueError, match=r"millimeter and .* nanometer"):
            fg.LCT((8, 8), FREE_SPACE, **lengths)
    with pytest.raises(ValueError, match="abcd is in the unit meter"):
        fg.LCT(8, (1, 0.05 * units.m, 0, 1), 0.02 * mm)
    with pytest.raises(ValueError, match="convert that to"):
        fg.estimate_chirp(noise((64,)), spacing=1 * units.ms, max_rate=5 / units.s**2)


def test_doubtful_lengths_get_a_warning(units):
    with pytest.warns(UserWarning, match="wavelength has no unit"):
        fg.LCT(8, FREE_SPACE, 0.02 * units.mm, wavelength=532e-6)
    with pytest.warns(UserWarning, match="unit") as caught:  # Pint warns too
        fg.FRFT(8, np.array([45.0]) * units.degree)
    assert "unit degree is dropped" in str(caught[0].message)
    with pytest.warns(UserWarning, match="True"):
        fg.LCT(8, FREE_SPACE, spacing=True)
    with pytest.warns(UserWarning, match="pass it as wavelength="):
        fg.LCT(512, (1, 0.1, 0, 1), 8e-6, 532e-9)
    fg.LCT(512, (1, 0.1, 0, 1), 8e-6, 532e-9, wavelength=1)


def test_a_composition_across_two_orders_of_the_same_names():
    graph = nx.relabel_nodes(nx.lollipop_graph(3, 2), dict(enumerate("abcde")))
    first, shuffled = fg.Factor(graph), fg.Factor(graph, nodelist="edcab")
    with pytest.warns(UserWarning, match="different orders.*nodelist="):
        fg.GFT(shuffled) @ fg.GFT(first).inverse
    fg.GFT(fg.Factor(graph, nodelist=first.nodes)) @ fg.GFT(first).inverse


@pytest.mark.parametrize("shape", [(32, 8), (4, 32, 8), (32, 32, 32), (2, 1, 32, 3)])
def test_a_linear_operator_takes_stacks_of_columns(shape):
    T, X = fg.GLCT([fg.ring(8), fg.path(4)], PARAMS), noise(shape)
    A = T.aslinearoperator()
    is_stacked = hasattr(A, "_xp")  # SciPy's own methods take stacks from 1.18 on
    assert_close(A @ X if is_stacked or X.ndim == 2 else A._matmat(X), T.matrix() @ X)
    if is_stacked:
        assert_close(A.H @ X, T.matrix().conj().T @ X)
        assert_close(A.matvec(X.swapaxes(-1, -2)), (T.matrix() @ X).swapaxes(-1, -2))


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("unit", [1, 1j])
def test_a_mask_beyond_the_signals_range(is_lazy, unit):
    T, x = fg.GFT(fg.ring(8)), noise((8,), "float32")
    given = pytest.importorskip("dask.array").from_array(x) if is_lazy else x
    with pytest.raises(ValueError, match=r"mask reaches 1e\+39.*float32"):
        T.filter(given, 1e39 * unit)
    with pytest.warns(UserWarning, match="lost below"):
        T.filter(given, 1e-50 * unit)
    assert_close(np.asarray(T.filter(given, np.exp(-200.0 * np.arange(8)))), np.full(8, x.mean()))
    assert_close(T.filter(x.astype(float), 1e39 * unit), 1e39 * unit * x.astype(float))


@pytest.mark.parametrize("dtype", ["Float64", "Int32", "float64[pyarrow]", "int64[pyarrow]", "boolean"])
def test_frames_of_nullable_types(dtype):
    pandas, x = pytest.importorskip("pandas"), (noise((3, 5)) > 0).astype(int)
    assert_close(fg.gft(pandas.DataFrame(x).astype(dtype), fg.ring(5)), np.fft.fft(x, norm="ortho"))
    A, columns = fg.GFT(fg.ring(3)).aslinearoperator(), pandas.DataFrame(x).astype(dtype)
    assert_close(A @ columns, np.fft.fft(x, axis=0, norm="ortho"))
    frame = pandas.DataFrame(x).astype(dtype)
    frame.iloc[1, 2] = pandas.NA
    assert np.isnan(fg.gft(frame, fg.ring(5))).any(axis=1).tolist() == [False, True, False]


def test_frft_with_no_axes_takes_the_last():
    x = noise((3, 8, 6))
    assert np.array_equal(fg.frft(x, 0.3, None), fg.frft(x, 0.3, -1))
    assert np.array_equal(fg.frft(x, (0.3, 0.5), None), fg.frft(x, (0.3, 0.5), (1, 2)))


@pytest.mark.parametrize(
    "call",
    [
        lambda x, huge: fg.frft(x, huge),
        lambda x, huge: fg.frft(x, [huge]),
        lambda x, huge: fg.gfrft(x, fg.ring(4), -huge),
        lambda x, huge: fg.glct(x, fg.ring(4), (1, huge, 0, 1)),
        lambda x, huge: fg.glct_sweep(x, fg.ring(4), [(1, huge, 0, 1)]),
        lambda x, huge: fg.chirp_multiply(x, fg.ring(4), huge),
        lambda x, huge: fg.graph_scale(x, fg.ring(4), huge),
        lambda x, huge: fg.LCT(4, FREE_SPACE, huge),
        lambda x, huge: fg.LCT(4, FREE_SPACE, wavelength=huge),
        lambda x, huge: fg.compress(x, fg.GFT(fg.ring(4)), huge),
        lambda x, huge: fg.compress(x, fg.GFT(fg.ring(4)), max_error=huge),
        lambda x, huge: fg.estimate_chirp(x, max_rate=huge),
    ],
)
def test_an_integer_beyond_any_float(call):
    with pytest.raises(ValueError, match="must be"):
        call(np.arange(4.0), 10**400)


def test_lapacks_own_vectors_count_as_orthogonal():
    A = adjacency("random", 300)
    F = scipy.linalg.eigh(np.diag(A.sum(1)) - A)[1].T
    F[0] += 4e-13 * F[1]
    T, x = fg.GFT(fg.Factor.from_basis(F)), noise((300,))
    assert T.adjoint._operator.blueprint is T.inverse._operator.blueprint
    assert_close(T.inverse(T(x)), x)
    F[0] += 1e-9 * F[1]
    T = fg.GFT(fg.Factor.from_basis(F))
    assert_close(T.inverse(T(x)), x)

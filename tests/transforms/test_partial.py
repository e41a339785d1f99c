"""The GFT on partial bases, and what refuses them."""

import pickle

import networkx as nx
import numpy as np
import pytest

import fastglct as fg

from .. import reference
from ..helpers import DTYPES, PARAMS, adjacency, assert_close, noise, with_peak

MASS = np.linspace(1, 3, 20)
PLAIN, HEAVY = (fg.Factor(adjacency("random", 20), modes=7, mass=mass) for mass in (None, MASS))
GIVEN = fg.Factor.from_basis(np.linalg.qr(noise((20, 7), "complex128"))[0].T, eigenvalues=np.arange(7))
each_kind = pytest.mark.parametrize("factor", [PLAIN, HEAVY, GIVEN], ids=["plain", "mass", "given"])


def matrices(factor):
    """The analysis and the synthesis on ring 6 × the factor."""
    dft, rows = np.fft.fft(np.eye(6), norm="ortho"), factor.gft_matrix()
    return [dft, rows], [dft.conj(), (rows.conj() / (MASS if factor is HEAVY else 1)).T]


@each_kind
@pytest.mark.parametrize("dtype", DTYPES)
def test_analysis_synthesis_and_adjoints(factor, dtype):
    T, (there, back) = fg.GFT([fg.ring(6), factor]), matrices(factor)
    x, c = noise((3, 6, 20), dtype), noise((3, 6, 7), dtype)
    assert (T.shape, T.output_shape, T.eigenvalues.shape) == ((6, 20), (6, 7), (6, 7))
    for _ in range(50):
        assert_close(T(x), reference.apply(there, x))
        assert_close(T.inverse(c), reference.apply(back, c))
    assert_close(T(T.inverse(c)), c)
    assert_close(T.adjoint(c), reference.apply([own.conj().T for own in there], c))
    assert_close(T.inverse.adjoint(x), reference.apply([own.conj().T for own in back], x))
    assert_close(T.adjoint.inverse(x), T.inverse.adjoint(x))
    assert_close(pickle.loads(pickle.dumps(T.inverse)).inverse(x), T(x))
    assert_close(fg.igft(fg.gft(x.T, T.factors, axes=(1, 0)), T.factors, axes=(1, 0)).T, T.inverse(T(x)))


@each_kind
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("masks", [(), (3,), (4, 1), (2, 3)])
def test_filters_and_banks(factor, real, masks):
    T, (there, back) = fg.GFT([fg.ring(6), factor]), matrices(factor)
    for own, first, second in (T, there, back), (T.inverse, back, there):
        x, mask = noise((3, *own.shape)), noise((*masks, *own.output_shape), seed=1)
        expected = reference.apply(second, mask * reference.apply(first, x))
        expected = expected.real if real else expected
        assert_close(own.filter(x, mask, real=real), expected)
        moved = np.moveaxis(x, 0, -1)
        assert_close(np.moveaxis(own.filter(moved, mask, real=real, axes=(0, 1)), -1, -3), expected)


def test_a_filter_in_place_by_a_function():
    T, x = fg.GFT([fg.path(6), HEAVY]), noise((3, 6, 20))
    expected = T.inverse(np.exp(-T.eigenvalues) * T(x))
    assert T.filter(x, lambda time, space: np.exp(-time - space), out=x) is x
    assert_close(x, expected)


@pytest.mark.parametrize("factor", [PLAIN, HEAVY, fg.path(20, modes=20)])
def test_a_composition_never_cancels_and_has_no_inverse(factor):
    T, x = fg.GFT(factor), noise((20,))
    assert_close((T.inverse @ T)(x), T.inverse(T(x)))
    for both in T.inverse @ T, T @ T.inverse, T @ fg.Multiply(MASS), T @ fg.GFT(fg.ring(20)):
        assert_close(both.adjoint.matrix(), both.matrix().conj().T)
        with pytest.raises(ValueError, match=r"no inverse.*modes=.*adjoint"):
            both.inverse  # noqa: B018
        with pytest.raises(ValueError, match="no filter"):
            both.filter(np.ones(both.shape), 1)


def test_a_projection_on_a_large_graph_is_never_multiplied_out():
    rows = np.linalg.qr(noise((30000, 5)))[0].T
    T, x = fg.GFT(fg.Factor.from_basis(rows)), noise((30000,))
    projection = T.inverse @ T
    results, peak = with_peak(lambda: [projection(x) for _ in range(1030)][-1])
    assert_close(results, rows @ x @ rows)
    assert peak < 1 << 29


def test_labels_and_dask():
    xr, da = pytest.importorskip("xarray"), pytest.importorskip("dask.array")
    T, x = fg.GFT(fg.Factor(nx.path_graph("abcde"), modes=2)), noise((4, 5))
    labelled = xr.DataArray(x[:, ::-1], {"site": list("edcba")}, ("day", "site"))
    back = T.inverse(T(labelled))
    assert list(back.site) == list("abcde")
    assert_close(back.values, T.inverse(T(x)))
    assert_close(T.filter(labelled, 1).values, back.values[:, ::-1])
    bank = noise((3, 1, 2))
    assert_close(T.filter(da.from_array(x, (2, 3)), bank).compute(), T.filter(x, bank))


@pytest.mark.parametrize(
    "call",
    [
        lambda: fg.GLCT([fg.ring(3), PLAIN], (1, 0, 0, 1)),
        lambda: fg.GFRFT(GIVEN, 1),
        lambda: fg.ChirpMultiply(HEAVY, 0.5),
        lambda: PLAIN.angles,
        lambda: fg.iglct(MASS, PLAIN, PARAMS),
        lambda: fg.glct_sweep(MASS, PLAIN, [PARAMS]),
        lambda: fg.gfrft_sweep(MASS, PLAIN, [1]),
        lambda: fg.compress(MASS, fg.GFT(PLAIN)),
        lambda: fg.tune(MASS, PLAIN),
        lambda: fg.reversibility_nmse(MASS, PLAIN, PARAMS),
        lambda: PLAIN.save("never.npz", "gfrft"),
    ],
)
def test_what_needs_the_whole_basis_names_modes(call):
    with pytest.raises(ValueError, match=r"needs a whole basis.*modes=7"):
        call()


def test_a_chirp_of_given_phases_needs_no_basis():
    factor = fg.path(20, chirp=MASS, modes=3)
    assert_close(fg.chirp_multiply(np.ones(20), factor, 0.5), np.exp(0.5j * MASS))


def test_given_rows():
    rows = PLAIN.gft_matrix().astype(np.float32)
    T, c = fg.GFT(fg.Factor.from_basis(rows)), noise((7,))
    assert_close(T(T.inverse(c)), c)
    for arguments, message in [
        ({"F": 2 * rows}, "must be orthonormal"),
        ({"F": rows.T}, "pass its conjugate transpose"),
        ({"F": rows, "eigenvalues": MASS}, r"shape \(7,\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            fg.Factor.from_basis(**arguments)

"""Powers of a real GFT as real matrices, and the eigenvectors that fractional transforms start from."""

import numpy as np
import pytest
import scipy.linalg

import fastglct as fg

from .. import reference
from ..helpers import DTYPES, PARAMS, adjacency, assert_close, forced, noise

LAYOUTS = [(1, 1), (19, 1), (3, 2), (2, 71)]


def orthogonal(angles, reflections):
    """Return a real orthogonal matrix with these pairs of angles, and so many eigenvalues −1."""
    turns = ([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]] for angle in angles)
    blocks = scipy.linalg.block_diag(*turns, -np.eye(reflections), 1)
    basis = np.linalg.qr(noise(blocks.shape))[0]
    return basis @ blocks @ basis.T, basis


def power(angles, reflections, order):
    basis = orthogonal(angles, reflections)[1]
    turned = basis[:, 2 * len(angles) : -1]
    matrix = orthogonal(np.multiply(angles, order), reflections)[0]
    return matrix + (np.exp(1j * np.pi * order) + 1) * turned @ turned.T


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("reflections", [0, 1, 3, 6])
def test_a_power_with_any_number_of_reflections(reflections, dtype):
    angles = np.linspace(0.1, 3, 9)
    factor = fg.Factor.from_basis(orthogonal(angles, reflections)[0])
    for order in 0.37, -1.6, 3.5:
        T, matrix = forced(fg.GFRFT(factor, order), "real dense"), power(angles, reflections, order)
        assert ("real dense" in T.explain(19, dtype)) == (reflections <= 4)
        for outer, inner in LAYOUTS:
            x = noise((outer, factor.n, inner), dtype)
            y = T(x, axes=1)
            assert y.dtype.kind == "c"
            assert_close(y, matrix @ x)
            assert_close(T.inverse(y, axes=1, out=y), x)


@pytest.mark.parametrize("route", ["real dense", None])
def test_a_real_signal_stays_real_through_every_rotation(route):
    graphs = [adjacency("random", 23), adjacency("path", 30), adjacency("star", 9), adjacency("ring", 4)]
    T, x, orders = fg.GFRFT(graphs, (0.3, -0.7, 1.2, 0.5)), noise((3, 23, 30, 9, 4)), (0.3, -0.7, 1.2, 0.5)
    expected = reference.apply(
        [reference.Graph(A).gfrft(own) for A, own in zip(graphs, orders, strict=True)], x
    )
    T = forced(T, route)
    for _ in range(50):
        assert_close(T(x), expected, 1e-11)


@pytest.mark.parametrize("distance", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("pairs", [5, 60])
def test_the_forms_agree_to_rounding_beside_the_branch_cut(pairs, distance):
    """The power itself is sensitive there, but no route may have a version of its own."""
    angles = np.linspace(0.1, np.pi - distance, pairs)
    T = fg.GFRFT(fg.Factor.from_basis(orthogonal(angles, 1)[0]), 0.37)
    assert_close(forced(T, "real dense")(np.eye(T.shape[0]), axes=0), T.matrix(), 2e-14)


def test_the_real_form_halves_the_multiplications():
    T = fg.GFRFT([adjacency("random", 150), adjacency("random", 151)], 0.4)
    assert fg.planned_multiplications(T, 64) < 0.5 * fg.planned_multiplications(T.with_route("dense"), 64)


@pytest.mark.parametrize("gap", [0, 1e-8, 3e-6, 1e-5, 1e-4])
def test_close_angles_keep_their_own_eigenvectors(gap):
    angles = [1e-3, 2e-3, 1, 1 + gap, 1 + 2 * gap, 2, np.pi - 1e-3, np.pi - 1e-6]
    T = fg.GFRFT(fg.Factor.from_basis(orthogonal(angles, 1)[0]), 0.37)
    assert_close(T.matrix(), power(angles, 1, 0.37), 1e-9)
    assert_close(T.matrix() @ T.matrix().conj().T, np.eye(T.shape[0]))


@pytest.mark.parametrize("n", [3, 4, 5, 6, 7, 8, 63, 64])
def test_hermite_powers_diagonalise_their_defining_matrix(n):
    S = adjacency("ring", n) + np.diag(2 * np.cos(2 * np.pi * np.arange(n) / n))
    third = fg.GFRFT(fg.ring(n), 1 / 3, branch="hermite").matrix()
    assert_close(third @ S, S @ third)
    assert_close(third @ third @ third, scipy.linalg.dft(n, "sqrtn"))


@pytest.mark.parametrize("first", [0, 1])
def test_the_forms_agree_where_unequal_angles_count_as_one(first):
    angles = [*(first + 9e-10 * np.arange(1, 4)), *np.linspace(1.1, 3, 50)]
    T = fg.GFRFT(fg.Factor.from_basis(orthogonal(angles, 1)[0]), 0.37)
    assert_close(forced(T, "real dense")(np.eye(T.shape[0]), axes=0), T.matrix(), 2e-14)


def cddhfs(graphs, gsos):
    factors = [fg.Factor(A, gso=gso) for A, gso in zip(graphs, gsos, strict=True)]
    matrices = [
        reference.Graph(A, gso).glct(PARAMS, len(graphs), "cddhfs")
        for A, gso in zip(graphs, gsos, strict=True)
    ]
    return fg.GLCT(factors, PARAMS, method="cddhfs"), matrices


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize("n", [120, 125, 126, 135])  # with and without the eigenvalues 1 and −1
def test_cddhfs_on_a_path_takes_a_real_matrix_and_an_fft(n, dtype):
    T, (matrix,) = cddhfs([adjacency("path", n)], ["laplacian"])
    T = forced(T, "real dense")
    assert f"{n}x{n} real matrix, 1 FFT" in T.explain(19, dtype)
    for outer, inner in LAYOUTS:
        x = noise((outer, n, inner), dtype)
        assert_close(T(x, axes=1), matrix @ x, 1e-5 if dtype == "float32" else 1e-10)


@pytest.mark.parametrize("route", ["real dense", None])
def test_cddhfs_in_real_form_between_real_and_complex_signals(route):
    """Towards a real result the planner runs its choices backwards, but these parts do not commute."""
    graphs = [adjacency("path", 150), adjacency("ring", 24), adjacency("path", 5)]
    T, matrices = cddhfs(graphs, ["laplacian", "laplacian", "adjacency"])
    T, x, mask = forced(T, route), noise((4, 150, 24, 5)), noise((150, 24, 5), seed=1)
    expected = reference.apply(matrices, x)
    filtered = reference.apply(matrices, mask * reference.apply([own.conj().T for own in matrices], x)).real
    for _ in range(50):
        assert_close(T(x), expected, 1e-10)
        assert_close(T.inverse.filter(x, mask, real=True), filtered, 1e-10)


def test_cddhfs_on_long_paths_saves_over_half_the_multiplications():
    T = fg.GLCT([fg.path(300), fg.path(301)], PARAMS, method="cddhfs")
    assert fg.planned_multiplications(T, 8) < 0.5 * fg.planned_multiplications(T.with_route("dense"), 8)

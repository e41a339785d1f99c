"""Directed graphs and other bases that are not unitary."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import fastglct as fg

from .. import reference
from ..helpers import FIRST_FORM, PARAMS, adjacency, assert_close, forced, noise

A = adjacency("directed", 7)


@pytest.mark.parametrize("gso", ["laplacian", "adjacency", "normalized"])
def test_order_and_phase_of_the_basis(gso):
    factor = fg.Factor(A, gso)
    V, values = np.linalg.inv(factor.gft_matrix()), factor.eigenvalues
    assert_close(reference.shift(A, gso) @ V, V * values)
    assert_close(np.linalg.norm(V, axis=0), np.ones(7))
    keys = [(round(-v.real if gso == "adjacency" else v.real, 9), v.imag) for v in values]
    assert keys == sorted(keys)
    assert_close(V, np.hstack([reference.pivot_rule(V[:, [k]]) for k in range(7)]))


def test_the_transforms_use_the_logarithms_of_the_eigenvalues():
    factor, (a, b, _, d) = fg.Factor(A), PARAMS
    F = factor.gft_matrix()
    logs = np.array(sorted(np.log(np.linalg.eigvals(F)), key=np.imag))
    first, middle, last = (np.diag(np.exp(rate * logs)) for rate in ((a - 1) / b, -b, (d - 1) / b))
    assert_close(fg.GLCT(factor, PARAMS).matrix(), last @ np.linalg.inv(F) @ middle @ F @ first)
    assert_close(fg.GFRFT(factor, 0.3).matrix(), scipy.linalg.fractional_matrix_power(F, 0.3))


@pytest.mark.parametrize("route", ["dense", "staged"])
@pytest.mark.parametrize(
    ("params", "method"), [(PARAMS, "cmcccm"), (FIRST_FORM, "cmcccm"), (PARAMS, "cddhfs")]
)
def test_inverse_and_adjoint_differ(params, method, route):
    T, x = forced(fg.GLCT([A, fg.ring(4)], params, method), route), noise((7, 4))
    assert_close(T.inverse(T(x)), x)
    assert_close(T.adjoint(x).ravel(), T.matrix().conj().T @ x.ravel())
    assert_close(T.adjoint.inverse(T.adjoint(x)), x)
    assert not np.allclose(T.adjoint(x), T.inverse(x))


def test_the_basis_ignores_the_eigensolvers_choices(monkeypatch):
    twins = scipy.linalg.block_diag(A, A)  # every eigenvalue is repeated
    expected, eig = fg.GLCT(fg.Factor(twins), PARAMS, "cddhfs").matrix(), np.linalg.eig

    def scrambled(matrix):
        values, vectors = eig(matrix)
        mixed = vectors @ (noise(matrix.shape, "complex128") * (abs(values - values[:, None]) < 1e-11))
        return values[::-1], (mixed / np.linalg.norm(mixed, axis=0))[:, ::-1]

    monkeypatch.setattr(np.linalg, "eig", scrambled)
    assert_close(fg.GLCT(fg.Factor(twins), PARAMS, "cddhfs").matrix(), expected, 1e-10)


@pytest.mark.parametrize("gso", ["laplacian", "adjacency"])
def test_a_defective_graph_is_refused_with_the_remedy(gso):
    graph = nx.path_graph(6, nx.DiGraph)
    with pytest.raises(ValueError, match=r"condition number is .*symmetrize=True"):
        fg.Factor(graph, gso)
    assert_close(fg.Factor(graph, gso, symmetrize=True).eigenvalues, fg.path(6, gso=gso).eigenvalues / 2)


@pytest.mark.parametrize(
    "build",
    [lambda: fg.GLCT(A, (2, 1e-6, 0)), lambda: fg.GFRFT(A, 500), lambda: fg.ChirpMultiply([A] * 30, 5)],
)
def test_a_rate_that_would_lose_the_signal_is_refused(build):
    with pytest.raises(ValueError, match=r"condition number .*symmetrize=True"):
        build()


def test_single_precision_needs_a_better_condition():
    T, x = fg.GFT(fg.Factor.from_basis(np.diag([1, 1e-5]))), noise((2,))
    assert_close(T.inverse(T(x)), x)
    with pytest.raises(ValueError, match="double precision"):
        T(x.astype(np.float32))
    with pytest.raises(ValueError, match="condition number"):
        T @ T


def test_any_well_conditioned_matrix_is_a_basis():
    F, x = noise((5, 5)) + 3 * np.eye(5), noise((5,))
    T = fg.GFT(fg.Factor.from_basis(F))
    assert T(x).dtype == np.float64
    assert_close(T.inverse(x), np.linalg.solve(F, x))
    with pytest.raises(ValueError, match="condition number"):
        fg.Factor.from_basis(np.ones((3, 3)))

"""Intake, structure detection and the bases."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.stats import ortho_group, unitary_group

import fastglct as fg

from .. import reference
from ..helpers import PARAMS, adjacency, assert_close

SYMMETRIC = [
    nx.star_graph(6),
    nx.petersen_graph(),
    nx.grid_2d_graph(4, 4),
    nx.disjoint_union(nx.path_graph(3), nx.empty_graph(2)),
]


@pytest.mark.parametrize("gso", ["laplacian", "adjacency", "normalized"])
@pytest.mark.parametrize(
    "graph",
    [
        *SYMMETRIC,
        nx.path_graph(7),
        nx.path_graph(2),
        nx.empty_graph(3),
        nx.cycle_graph(6, nx.DiGraph),
        nx.circulant_graph(9, [1, 3]),
        nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 2)]),
    ],
)
def test_the_basis_diagonalises_the_shift(graph, gso):
    factor, expected = fg.Factor(graph, gso), reference.Graph(nx.to_numpy_array(graph), gso)
    F = factor.gft_matrix()
    assert_close(F, expected.F)
    np.testing.assert_allclose(F @ expected.Z @ F.conj().T, np.diag(factor.eigenvalues), atol=1e-13)
    np.testing.assert_allclose(factor.angles, expected.angles, atol=1e-12)


@pytest.mark.parametrize("graph", SYMMETRIC)
def test_the_basis_ignores_the_eigensolvers_choices(graph, monkeypatch):
    expected = fg.GLCT(fg.Factor(graph), PARAMS, "cddhfs").matrix()
    eigh, calls = np.linalg.eigh, []

    def scrambled(matrix):
        values, vectors = eigh(matrix)
        blocks = np.split(vectors, np.flatnonzero(np.diff(values) > 1e-12) + 1, axis=1)
        calls.append(1)
        return values, np.hstack(
            [-b @ ortho_group.rvs(b.shape[1], random_state=1) if b.shape[1] > 1 else -b for b in blocks]
        )

    monkeypatch.setattr(np.linalg, "eigh", scrambled)
    assert_close(fg.GLCT(fg.Factor(graph), PARAMS, "cddhfs").matrix(), expected)
    assert calls


@pytest.mark.parametrize(("kind", "gso"), [("ring", "laplacian"), ("path", "adjacency")])
def test_closed_form_eigenvectors_follow_the_pivot_rule(kind, gso):
    A = adjacency(kind, 365)
    assert_close(
        fg.GLCT(fg.Factor(A, gso), PARAMS, "cddhfs").matrix(),
        reference.Graph(A, gso).glct(PARAMS, 1, "cddhfs"),
        1e-9,
    )


@pytest.mark.parametrize("padding", [0, 120])
@pytest.mark.parametrize("repeats", [1, 30])
def test_angles_are_accurate_near_zero_and_pi(padding, repeats):
    small = np.array([1e-12, 3e-9, 1e-7, 1e-5, 0.01, 0.02, *[0.005] * repeats])
    turns = np.concatenate([small, np.pi - small[1:], np.linspace(0.5, 2.5, padding)])
    blocks = [[[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]] for t in turns]
    rotation = ortho_group.rvs(2 * len(turns) + 3, random_state=0)
    F = rotation @ scipy.linalg.block_diag(*blocks, 1, -1, -1) @ rotation.T
    np.testing.assert_allclose(
        fg.Factor.from_basis(F).angles, np.sort([*turns, *-turns, 0, np.pi, np.pi]), atol=1e-12, rtol=0
    )


@pytest.mark.parametrize("scale", [1e-14, 1e12])
@pytest.mark.parametrize("kind", ["ring", "path", "star", "random", "directed"])
def test_the_scale_of_the_weights_does_not_matter(kind, scale):
    A = adjacency(kind, 7)
    assert_close(fg.GLCT(A * scale, PARAMS).matrix(), fg.GLCT(A, PARAMS).matrix())


def test_every_form_of_a_graph_gives_the_same_basis():
    A = 100 * adjacency("star", 5)
    doubled = scipy.sparse.coo_array((np.full(16, 100, np.int8), np.tile(A.nonzero(), 2)))
    forms = [
        A.astype(np.int8),
        A > 0,
        A.tolist(),
        A.astype(">f4"),
        scipy.sparse.csc_matrix(A),
        doubled,
        nx.DiGraph(A),
    ]
    for form in forms:
        assert_close(fg.GFT(form).matrix(), reference.Graph(A).F)
    assert fg.Factor(doubled).eigenvalues[-1] == pytest.approx(1000)


def test_structure_is_found_in_the_order_given():
    graph = nx.Graph([("b", "c", {"km": 2}), ("a", "b", {"km": 3})])
    assert fg.Factor(graph).nodes == ("b", "c", "a")
    assert "general" in repr(fg.Factor(graph))
    assert "path" in repr(fg.Factor(graph, nodelist="abc"))
    assert "general" in repr(fg.Factor(graph, nodelist="abc", weight="km"))
    assert "circulant" in repr(fg.Factor(nx.cycle_graph(50_000)))
    A = adjacency("ring", 6)
    A[0, 1] = A[1, 0] = 1 + 1e-9
    assert "general" in repr(fg.Factor(A))


def test_named_families():
    def edges(factor):
        graph = nx.from_numpy_array(-np.triu(fg.graph_scale(np.eye(factor.n), factor, 1), 1))
        return sorted(graph.edges)

    assert edges(fg.ring(1)) == []
    assert edges(fg.ring(2)) == edges(fg.path(2)) == [(0, 1)]
    assert edges(fg.complete(3)) == [(0, 1), (0, 2), (1, 2)]
    assert edges(fg.comet(6)) == [(0, 1), (0, 2), (0, 3), (3, 4), (4, 5)]
    tree = nx.Graph(edges(fg.low_stretch_tree(64)))
    assert nx.is_tree(tree)
    assert len(tree) == 64
    assert all(abs(u // 8 - v // 8) + abs(u % 8 - v % 8) == 1 for u, v in tree.edges)


def test_a_given_basis_is_used_as_it_is_and_cannot_change():
    F = unitary_group.rvs(6, random_state=0)
    factor, kept = fg.Factor.from_basis(F), F.copy()
    F[:] = 0
    factor.gft_matrix()[:] = 0
    fg.GFT(factor).matrix()[:] = 0
    assert np.array_equal(factor.gft_matrix(), kept)
    assert_close(fg.GFRFT(factor, 0.3).matrix(), scipy.linalg.fractional_matrix_power(kept, 0.3))
    with pytest.raises(ValueError, match="read-only"):
        factor.angles[0] = 0

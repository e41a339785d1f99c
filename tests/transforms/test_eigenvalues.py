"""A GFT's eigenvalues, and functions of them as masks."""

import functools
import pickle

import numpy as np
import pytest
import scipy.linalg

import fastglct as fg

from ..helpers import PARAMS, adjacency, assert_close, noise

GRAPHS = {
    "ring and random": [adjacency("ring", 6), adjacency("random", 5)],
    "three axes": [adjacency("path", 4), adjacency("star", 3), adjacency("ring", 5)],
    "one axis": [adjacency("random", 7)],
    "directed": [adjacency("directed", 5), adjacency("ring", 4)],
}


def laplacian(weights):
    return np.diag(weights.sum(axis=1)) - weights


def kronecker_sum(a, b):
    return np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b)


@pytest.mark.parametrize("graphs", GRAPHS.values(), ids=GRAPHS)
def test_they_diagonalise_the_product_graph(graphs):
    F, x = fg.GFT(graphs), noise([len(graph) for graph in graphs])
    shifted = functools.reduce(kronecker_sum, map(laplacian, graphs)) @ x.ravel()
    assert F.eigenvalues.shape == F.output_shape == F.shape
    assert np.iscomplexobj(F.eigenvalues) == any((graph != graph.T).any() for graph in graphs)
    assert_close(F.eigenvalues * F(x), F(shifted.reshape(F.shape)))


@pytest.mark.parametrize("graphs", GRAPHS.values(), ids=GRAPHS)
def test_a_function_gives_the_heat_kernel(graphs):
    F, times = fg.GFT(graphs), np.arange(1, len(graphs) + 1) / 4
    kernels = (scipy.linalg.expm(-t * laplacian(graph)) for t, graph in zip(times, graphs, strict=True))
    x = noise((3, *F.shape))
    expected = (x.reshape(3, -1) @ functools.reduce(np.kron, kernels).T).reshape(x.shape)

    def heat(*eigenvalues):
        return np.exp(-sum(t * values for t, values in zip(times, eigenvalues, strict=True)))

    for _ in range(50):
        assert_close(F.filter(x, heat), expected)
    assert_close(F.filter(x.T, heat, axes=range(len(graphs))[::-1], real=True), expected.T)


def test_a_centred_ring_has_them_in_its_own_order():
    x, F = noise((8,)), fg.GFT(fg.ring(8, centered=True))
    assert_close(F.filter(x, lambda values: values), laplacian(adjacency("ring", 8)) @ x)


@pytest.mark.parametrize("graph", [fg.ring(6), fg.comet(6)], ids=repr)
def test_no_caller_can_spoil_them(graph):
    F = fg.GFT(graph)
    before = F.eigenvalues.copy()
    F.eigenvalues[:] = 7
    with pytest.raises(ValueError, match="read-only"):
        F.filter(np.ones(6), lambda values: np.negative(values, out=values))
    assert np.array_equal(F.eigenvalues, before)


def test_a_given_basis_takes_them_and_keeps_them(tmp_path):
    shift, x = laplacian(adjacency("random", 6)), noise((6,))
    values, vectors = np.linalg.eigh(shift)
    bare = fg.GFT([fg.ring(3), fg.Factor.from_basis(vectors.T)])
    for use in lambda: bare.eigenvalues, lambda: bare.filter(np.ones((3, 6)), np.add):
        with pytest.raises(ValueError, match=r"axis 1 .* eigenvalues="):
            use()
    F = fg.GFT(fg.Factor.from_basis(vectors.T, eigenvalues=values))
    values[:] = 0  # the factor has a copy
    fg.compress(x, F, 1.0).save(tmp_path / "x.npz")
    for T in F, pickle.loads(pickle.dumps(F)), fg.load_compressed(tmp_path / "x.npz").transform:
        assert_close(T.filter(x, lambda values: values), shift @ x)


def test_refusals():
    graphs, x = [fg.ring(4), fg.path(3)], np.ones((4, 3))
    for T in fg.GLCT(graphs, PARAMS), fg.GFT(graphs).inverse:
        with pytest.raises(TypeError, match="only on a GFT"):
            T.filter(x, np.add)
    with pytest.raises(ValueError, match=r"finite; got inf at position \(0, 0\)"), np.errstate(all="ignore"):
        fg.GFT(graphs).filter(x, lambda time, space: 1 / (time + space))
    for eigenvalues, fault in ([1, 2, 3], r"shape \(2,\)"), ([1, np.nan], "finite"):
        with pytest.raises(ValueError, match=fault):
            fg.Factor.from_basis(np.eye(2), eigenvalues=eigenvalues)


def test_a_subclass_may_keep_its_own_attributes_of_the_newer_names():
    class Own(fg.GFT):
        def __init__(self):
            super().__init__(fg.path(3))
            self.eigenvalues, self.spacing, self.output_spacing, self.output_shape = "abcd"

    F = Own()
    assert (F.eigenvalues, F.spacing, F.output_spacing, F.output_shape) == tuple("abcd")
    assert_close((F.inverse @ F)(np.arange(3.0)), np.arange(3.0))
    assert F.matrix().shape == (3, 3)
    with pytest.raises(AttributeError):
        fg.LCT(8, (1, 1, 0, 1)).spacing = (9.0,)

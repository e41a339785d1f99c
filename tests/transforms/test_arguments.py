"""Unusual input works; bad input is refused with its cause."""

import networkx as nx
import numpy as np
import pytest

import fastglct as fg

from ..helpers import PARAMS, adjacency, assert_close, noise

GRAPHS = [fg.ring(6), fg.path(4)]
T = fg.GLCT(GRAPHS, PARAMS)
X = np.arange(72.0).reshape(3, 6, 4) % 7
EXPECTED = (X.reshape(3, -1) @ T.matrix().T).reshape(X.shape)


def read_only(x):
    return np.frombuffer(x.tobytes(), x.dtype).reshape(x.shape)


@pytest.mark.parametrize(
    "x",
    [
        read_only(X),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=2)[..., ::2],
        X[::-1].copy()[::-1],
        np.frombuffer(b"." + X.tobytes(), offset=1).reshape(X.shape),
        X.tolist(),
        *(X.astype(dtype) for dtype in (">f8", ">c16", ">f4", "int8", "uint64", "float16", "complex64")),
    ],
)
def test_any_layout_and_type(x):
    before = np.array(x)
    for _ in range(2):  # the second call takes the shortcut
        y = T(x)
        assert y.dtype == ("complex64" if before.dtype.char in "efF" else "complex128")
        assert_close(y, EXPECTED)
    assert np.array_equal(x, before)


def test_booleans_and_empty_batches():
    assert_close(T(X > 3), T((X > 3) * 1.0))
    assert T(np.empty((2, 0, 6, 4), "float32")).shape == (2, 0, 6, 4)
    assert T.filter(np.empty((0, 6, 4)), 1).shape == fg.graph_scale(np.empty((0, 6, 4)), GRAPHS, 1).shape


def test_only_a_real_operator_keeps_a_signal_real():
    assert fg.gft(X, fg.path(4)).dtype == fg.igft(X, [fg.comet(6), fg.path(4)]).dtype == np.float64
    assert fg.gft(X, GRAPHS).dtype == fg.gfrft(X, fg.path(4), 1).dtype == np.complex128
    z = X + 0j
    same = fg.glct(z, GRAPHS, (1, 0, 0, 1))
    assert np.array_equal(same, z)
    assert not np.shares_memory(same, z)


@pytest.mark.parametrize(
    "out",
    [np.empty(X.shape, complex), np.empty(X.shape, complex, "F"), np.empty((3, 6, 8), complex)[..., ::2]],
)
def test_out_of_any_layout(out):
    assert T(X, out=out) is out
    assert_close(out, EXPECTED)
    out[...] = X
    assert_close(T(out, out=out), EXPECTED)
    out[...] = X
    assert_close(T(out.real, out=out), EXPECTED)


def test_out_may_overlap_the_input():
    memory = noise((3001, 6, 4), "complex128")
    expected = T(memory[:-1])
    assert_close(T(memory[:-1], out=memory[1:]), expected)


def test_axes_in_any_order():
    assert_close(T(X.transpose(2, 0, 1), axes=(-1, 0)), EXPECTED.transpose(2, 0, 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: T(np.ones((4, 6))), r"x has shape \(4, 6\).*expected \(6, 4\).*transposed.*axes=\(1, 0\)"),
        (lambda: T(np.ones((5, 4))), r"expected \(6, 4\)$"),
        (lambda: T(np.ones(24)), "flattened"),
        (lambda: T(X, axes=(1, -2)), "axes .* repeats"),
        (lambda: T(X, axes=(1, 3)), "axes .* out of range"),
        (lambda: T(X, axes=1), "axes must name one axis for each of the 2"),
        (lambda: T(X, axes=(1.0, 2)), "axes must be an integer"),
        (lambda: T(X, out=np.empty((6, 4), complex)), r"out has shape \(6, 4\); expected \(3, 6, 4\)"),
        (lambda: T(X, out=X), "out has dtype float64; expected complex128"),
        (lambda: T(X, out=read_only(EXPECTED)), "out is read-only"),
        (lambda: T(X, out=[]), "out must be a plain NumPy array; got list"),
        (lambda: T(X, workers=0), "workers must be positive"),
        (lambda: (T(X, workers=1), T(X, workers=1.0)), "workers must be an integer"),
        (lambda: T(np.ma.masked_less(X, 1)), "x is a masked array"),
        (lambda: T(list(np.ma.masked_less(X, 1))), "x is a masked array"),
        (lambda: T(X.astype(str)), "x must hold numbers"),
        (lambda: T([[1, 2], [3]]), "x must be a regular array"),
        (lambda: T @ X, "call T"),
        (lambda: T @ fg.GFT(fg.ring(3)), r"same shape; got \(6, 4\) and \(3,\)"),
        (lambda: T.filter(X, np.ones((4, 6))), r"mask has shape \(4, 6\)"),
        (lambda: T.filter(X, np.nan), "mask must be finite"),
        (lambda: fg.GLCT(GRAPHS, (1, 2, 3, 4)), r"determinant .* got -2\. Pass three numbers"),
        (lambda: fg.GLCT(GRAPHS, (0, 1, -1)), "pass all four"),
        (lambda: fg.GLCT(GRAPHS, (1, np.nan, 0)), "params must be finite"),
        (lambda: fg.GLCT(GRAPHS, (1, 1j, 0)), "params must be real"),
        (lambda: fg.GLCT(GRAPHS, [PARAMS] * 3), "params has 3 rows"),
        (lambda: fg.GLCT(GRAPHS, 1), r"params must be \(a, b, c, d\)"),
        (lambda: fg.GLCT(GRAPHS, (1e300, 1e-11, 0)), "overflows"),
        (
            lambda: fg.glct(X, GRAPHS, PARAMS, method="fast"),
            "method must be one of 'cmcccm', 'cddhfs'; got 'fast'",
        ),
        (lambda: fg.GLCT(GRAPHS, PARAMS, zero_b_form=1), "zero_b_form must be one of"),
        (lambda: fg.GFRFT(GRAPHS, [1, 2, 3]), "order must be one number"),
        (lambda: fg.ChirpMultiply(GRAPHS, np.inf), "rate must be finite"),
        (lambda: fg.graph_scale(X, GRAPHS, 0), "sigma must be one number other than 0"),
        (lambda: fg.graph_scale(X, fg.Factor.from_basis(np.eye(4)), 1), "no shift operator"),
        (lambda: fg.GFT([]), "graphs is empty"),
        (lambda: fg.GFT("ring"), "graph must be a Factor.*got str"),
        (lambda: fg.Factor(np.ones((2, 3))), r"square .* \(2, 3\)"),
        (lambda: fg.Factor(np.ones((0, 0))), "graph is empty"),
        (lambda: fg.Factor(nx.Graph()), "graph is empty"),
        (lambda: fg.Factor(np.eye(2) * 1j), "complex weights"),
        (lambda: fg.Factor(nx.Graph([("a", "b", {"weight": np.inf})])), r"edge \(a, b\) has inf"),
        (lambda: fg.Factor(nx.Graph([(0, 1, {"weight": "2"})])), "weights must hold numbers"),
        (lambda: fg.Factor(np.ma.masked_equal(np.eye(2), 0)), "graph is a masked array"),
        (lambda: fg.Factor(nx.path_graph(3), nodelist=[0, 1, 1]), "repeats 1"),
        (lambda: fg.Factor(nx.path_graph(3), nodelist=[0, 1, 7]), "names 7"),
        (lambda: fg.Factor(-adjacency("star", 4), "normalized"), "vertex 0 has -3"),
        (lambda: fg.ring(5, gso="Laplace"), "gso must be one of"),
        (lambda: fg.ring(5, chrip="quadratic"), "chrip"),
        (lambda: fg.path(5, chirp="quadratic"), "needs a circulant"),
        (lambda: fg.path(5, chirp=[1, 2]), "one phase for each of the 5"),
        (lambda: fg.ring(0), "n must be at least 1"),
        (lambda: fg.ring(2.5), "n must be an integer"),
        (lambda: fg.low_stretch_tree(9), "power of 4"),
        (lambda: fg.Factor(nx.star_graph(19_999)), r"20000 vertices would need 29\.8 GiB .* 8\.0 GiB"),
        (lambda: fg.GLCT(fg.path(10**6), PARAMS), "would need 72.8 TiB"),
        (lambda: fg.GLCT(fg.ring(10**6), PARAMS, "cddhfs"), "would need"),
        (lambda: fg.GFT([fg.ring(1000)] * 2).matrix(), "would need"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.skipif(np.finfo(np.longdouble).bits == 64, reason="long double is double here")
def test_long_double_is_refused():
    with pytest.raises(TypeError, match="long double"):
        T(X.astype(np.longdouble))


def test_the_memory_limit_can_be_changed():
    previous = fg.set_memory_limit(1000)
    try:
        with pytest.raises(ValueError, match="limit of 1000 B"):
            fg.Factor(nx.star_graph(9))
    finally:
        fg.set_memory_limit(previous)
    assert fg.Factor(nx.star_graph(9)).n == 10

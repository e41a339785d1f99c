"""The plots, and the paper's experiments."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import fastglct as fg
from fastglct import plotting

from ..helpers import PARAMS, assert_close, noise, run_python

GRAPHS = [fg.ring(6), fg.comet(5)]
X = noise((6, 5))


def test_a_signal_is_drawn_on_the_products_edges():
    ax, grid = Figure().subplots(), np.stack(np.indices((6, 5)), axis=-1)
    assert plotting.plot_signal(X, [nx.cycle_graph(6), nx.path_graph(5)], positions=grid, ax=ax) is ax
    edges, dots = ax.collections
    expected = nx.cartesian_product(nx.cycle_graph(6), nx.path_graph(5)).edges
    assert {frozenset(map(tuple, ends)) for ends in edges.get_segments()} == set(map(frozenset, expected))
    assert np.array_equal(dots.get_array(), X.ravel())


def test_a_large_product_is_a_heat_map():
    x = noise((30, 20), "complex128")
    ax = plotting.plot_signal(x, [fg.ring(30), fg.path(20)], ax=Figure().subplots())
    assert np.array_equal(ax.images[0].get_array(), abs(x))
    with pytest.raises(ValueError, match="transposed"):
        plotting.plot_signal(x.T, [fg.ring(30), fg.path(20)])


def test_error_curves():
    T = fg.GLCT(GRAPHS, PARAMS)
    ax = plotting.plot_error_curves(
        X, {"a": fg.GFT(GRAPHS), "b": T}, [0.2, 0.5], "cc", by_bytes=True, ax=Figure().subplots()
    )
    c = fg.compress(X, T, 0.5)
    assert ax.lines[1].get_xydata()[1] == pytest.approx([c.byte_ratio, fg.correlation(X, c.reconstruct())])
    assert (ax.get_ylabel(), ax.lines[1].get_label()) == ("CC", "b")


@pytest.mark.parametrize("method", ["cmcccm", "cddhfs"])
def test_the_laws_follow_their_formulas(method):
    m1, m2, x = np.reshape(PARAMS, (2, 2)), np.array([[2, 1], [3, 2]]), X.ravel()
    first, second, both, back = (
        fg.GLCT(GRAPHS, m, method).matrix() for m in (m1, m2, m1 @ m2, np.linalg.inv(m1))
    )
    assert_close(
        fg.additivity_nmse(X, GRAPHS, m1, m2, method), np.sum(abs((both - first @ second) @ x) ** 2) / (x @ x)
    )
    assert fg.reversibility_nmse(X, GRAPHS, m1, method) == pytest.approx(
        np.sum(abs(x - back @ first @ x) ** 2) / (x @ x)
    )
    assert fg.reversibility_nmse(X, GRAPHS, m1, method, exact=True) < 1e-27


@pytest.mark.slow
def test_the_reproduction(tmp_path):
    run_python("-m", "fastglct._paper", "--runs", 5, "--out", tmp_path)
    text = (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert all(f"Table {number}." in text for number in range(1, 8))
    assert sorted(path.name for path in tmp_path.glob("*.png")) == [f"figure{n}.png" for n in range(1, 6)]
    assert "| GFRFT (α = 1), ours | 82.45 |" in text
    assert "| GFT, ring × stations | 0.1297 |" in text

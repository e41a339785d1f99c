"""Labelled data is paired with the vertices by label, wherever a signal is taken."""

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pygsp
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import fastglct as fg
from fastglct.plotting import plot_error_curves, plot_signal

from ..helpers import DATA, PARAMS, adjacency, assert_close, noise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES, ORDER = ["oak", "ash", "yew", "elm", "fir"], [3, 0, 4, 2, 1]
A, X = adjacency("random", 5), noise((5, 5))
GRAPH = nx.relabel_nodes(nx.Graph(A), dict(enumerate(NAMES)))
GRAPHS = [fg.ring(5), GRAPH]
T = fg.GLCT(GRAPHS, PARAMS)
FRAME = pd.DataFrame(X, pd.date_range("2025-01-01", periods=5), NAMES).iloc[:, ORDER]
ARRAY = xr.DataArray(FRAME, dims=("day", "site"))
KINDS = {"pandas": FRAME, "xarray": ARRAY, "Signal": fg.Signal(X[:, ORDER], (None, tuple(FRAME.columns)))}
each_kind = pytest.mark.parametrize("x", KINDS.values(), ids=KINDS)


@pytest.mark.parametrize("x", [FRAME, KINDS["Signal"]], ids=["pandas", "Signal"])
@pytest.mark.parametrize(
    "call",
    [
        T,
        lambda x: fg.gfrft(x, GRAPHS, 0.3),
        lambda x: fg.chirp_multiply(x, GRAPHS, 2),
        lambda x: fg.graph_scale(x, GRAPHS, 2),
    ],
)
def test_a_result_without_labels_says_its_order(call, x):
    with pytest.warns(UserWarning, match="order of factor.nodes") as caught:
        y = call(x)
    assert (type(y), caught[0].filename) == (np.ndarray, __file__)
    assert_close(y, call(X))
    assert_close(call(FRAME[NAMES]), call(X))


@pytest.mark.parametrize(
    "x", [ARRAY, ARRAY.chunk(site=2), ARRAY.drop_vars("site").assign_coords(name=("site", FRAME.columns))]
)
def test_a_data_array_comes_back_under_the_right_labels(x):
    y = T(x.T, axes=("day", "site"))
    assert_close(y.values.T, T(X))
    back = T.inverse(y.T)
    assert (list(back.site.values), "day" in back.coords) == (NAMES, False)
    assert_close(back.values, X)
    assert list(fg.chirp_multiply(x, GRAPHS, 2).site.values) == NAMES


@each_kind
def test_filter_and_reconstruct_answer_in_the_callers_order(x, tmp_path):
    mask, out = noise((5, 5), seed=1), np.empty((5, 5))
    T.filter(x, mask, real=True, out=out)
    for result in out, T.filter(x, mask, real=True):
        assert_close(np.asarray(result), T.filter(X, mask, real=True)[:, ORDER])
    c = fg.compress(x, T, 0.4)
    c.save(tmp_path / "c.npz")
    for result in c, fg.load_compressed(tmp_path / "c.npz"):
        assert_close(result.reconstruct(), fg.compress(X, T, 0.4).reconstruct()[:, ORDER])


def test_a_stored_order_still_opens():
    assert_close(fg.load_compressed(DATA / "version2-order.npz").reconstruct(), X[:, ORDER])


@each_kind
def test_tuning_metrics_laws_and_plots(x):
    matplotlib.use("agg")
    assert fg.tune(x, GRAPHS, 0.4, budget=12).score == pytest.approx(fg.tune(X, GRAPHS, 0.4, budget=12).score)
    other = ARRAY.sel(site=NAMES)
    assert (fg.nrms(x, other), fg.relative_error(other.T if x is ARRAY else other, x)) == (0, 0)
    assert fg.reversibility_nmse(x, GRAPHS, PARAMS) < 1e-25
    assert np.array_equal(plot_signal(x, GRAPHS).collections[1].get_array(), X.ravel())
    curves = [plot_error_curves(signal, {"T": T}, [0.4]).lines[0].get_ydata() for signal in (x, X)]
    assert_close(*curves)
    matplotlib.pyplot.close("all")


def test_sets_that_differ():
    with pytest.raises(ValueError, match=r"'box' is in axis 1 of x but not in its graph; the label 'elm'"):
        T(FRAME.rename(columns={"elm": "box"}))
    with pytest.raises(ValueError, match="'ash' more than once"):
        T(FRAME.rename(columns={"elm": "ash"}))
    with pytest.raises(ValueError, match="'elm' is in its graph"):
        T(FRAME.drop(columns="elm"))
    for columns in list("vwxyz"), ["box", *NAMES[1:]]:
        with pytest.warns(UserWarning, match="by position.*'oak'"):
            assert_close(T(pd.DataFrame(X, columns=columns)), T(X))
    with pytest.warns(UserWarning, match="names are on axis 0"):
        T(FRAME.T)


def test_what_counts_as_names():
    numbered = pd.DataFrame(X, columns=ORDER)
    for graph in A, nx.Graph(A), nx.relabel_nodes(nx.Graph(A), lambda v: str(v + 1)):
        assert_close(fg.gft(numbered, graph), fg.gft(X, A))
    stations = nx.relabel_nodes(nx.Graph(A), lambda v: 500 + v)
    assert_close(fg.gft(pd.DataFrame(X), stations), fg.gft(X, A))
    as_text = xr.DataArray(X[:, ORDER], {"site": [str(500 + v) for v in ORDER]}, ("day", "site"))
    assert_close(fg.gft(as_text, stations).values, fg.gft(X, A))


def test_one_shots_tell_equal_graphs_with_other_names_apart():
    for names in NAMES, NAMES[::-1]:
        factor = fg.Factor(pd.DataFrame(A, names, names))
        assert_close(fg.gft(ARRAY, factor).values, fg.gft(FRAME[names].to_numpy(), A))


def test_a_mask_broadcasts_by_name():
    mask = xr.DataArray(noise((5, 5), seed=1), dims=("day", "site"))
    assert_close(T.filter(ARRAY, mask.T).values, T.filter(ARRAY, mask.values).values)
    assert_close(T.filter(ARRAY, mask[:, 0]).values, T.filter(ARRAY, mask.values[:, :1]).values)
    with pytest.raises(ValueError, match="dimensions"):
        T.filter(ARRAY, mask.rename(day="run"))


def test_an_adjacency_frame_is_read_by_its_labels():
    for frame in pd.DataFrame(A, NAMES, NAMES), pd.DataFrame(A):
        factor = fg.Factor(frame.iloc[:, ORDER])
        assert factor.nodes == tuple(frame.index)
        assert_close(factor.gft_matrix(), fg.Factor(A).gft_matrix())
    with pytest.raises(ValueError, match="'box'"):
        fg.Factor(pd.DataFrame(A, NAMES, [*NAMES[1:], "box"]))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_normalized_pygsp_graph_gets_a_warning():
    graph = pygsp.graphs.Graph(A, lap_type="normalized")
    for call in fg.Factor, fg.GFT, lambda graph: fg.graph_scale(X, graph, 1):
        with pytest.warns(UserWarning, match="gso="):
            call(graph)
    assert_close(fg.Factor(graph, "laplacian").eigenvalues, fg.Factor(A).eigenvalues)


def by_brute_force(distances, k):
    ranked = np.argsort(
        distances.round(11) + np.diag(np.full(len(distances), np.inf)), axis=1, kind="stable"
    )[:, :k]
    chosen = np.take_along_axis(distances, ranked, axis=1)
    weights = np.zeros(distances.shape)
    np.put_along_axis(weights, ranked, np.exp(-((chosen / (chosen.mean() or 1)) ** 2)), axis=1)
    return np.maximum(weights, weights.T)


GRID = np.argwhere(np.ones((5, 6))) * 0.1


@pytest.mark.parametrize("k", [1, 3, 5])
@pytest.mark.parametrize(
    "points",
    [noise((30, 3)), GRID, GRID[::3].repeat(4, axis=0), np.ones((7, 2))],
    ids=["random", "ties", "twins", "one place"],
)
def test_knn(points, k):
    factor = fg.knn(points, k, gso="adjacency")
    assert_close(fg.graph_scale(np.eye(len(points)), factor, 1), by_brute_force(cdist(points, points), k))


def test_knn_on_the_sphere():
    frame = pd.DataFrame(
        GRID[:, ::-1] * [700, 400] - [175, 80], [f"s{at}" for at in range(30)], ["lon", "lat"]
    )
    lon, lat = np.radians(frame.to_numpy().T[:, None])
    arcs = 2 * np.arcsin(
        np.sqrt(np.sin((lat - lat.T) / 2) ** 2 + np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2)
    )
    factor = fg.knn(frame, 3, "haversine", gso="adjacency")
    assert factor.nodes == tuple(frame.index)
    assert_close(fg.graph_scale(np.eye(30), factor, 1), by_brute_force(arcs, 3))
    for options, message in (
        ({"metric": "haversine"}, "latitude -175"),
        ({"k": 30}, "at most 29"),
        ({"names": "ab"}, "one name for each"),
    ):
        with pytest.raises(ValueError, match=message):
            fg.knn(frame.to_numpy(), **options)

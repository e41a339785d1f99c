"""Weights of wide range, a Laplacian's zeros, and what earlier releases stored on such graphs."""

import pickle
import shutil
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import fastglct as fg

from .. import reference
from ..helpers import DATA, PARAMS, adjacency, assert_close, noise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STORED = dict(np.load(DATA / "stiff-0.3.0-expected.npz"))
STIFF, SIGNAL = STORED["adjacency"], STORED["signal"]


def path_with_a_heavy_edge(n, weight):
    weights = np.ones(n - 1)
    weights[n // 3] = weight
    return np.diag(weights, 1) + np.diag(weights, -1)


def close_stations():
    points = np.random.default_rng(0).random((60, 2))
    points[1] = points[0] + 6e-7
    return 1 / (((points[:, None] - points) ** 2).sum(-1) + np.diag(np.full(60, np.inf))) / 300


@pytest.mark.parametrize("A", [path_with_a_heavy_edge(200, 1e8), close_stations()], ids=["path", "stations"])
def test_a_heat_filter(A):
    factor, x = fg.Factor(A), noise((len(A),))
    values, vectors = scipy.linalg.eigh(reference.shift(A, "laplacian"))
    expected = vectors @ (np.exp(-3 * values) * (vectors.T @ x))
    assert_close(fg.GFT(factor).filter(x, np.exp(-3 * factor.eigenvalues)), expected, 1e-4)
    earlier = fg.Factor(A, grouping="global")
    assert np.linalg.norm(fg.GFT(earlier).filter(x, np.exp(-3 * earlier.eigenvalues)) - expected) > 0.01


@pytest.mark.parametrize("gso", ["laplacian", "adjacency", "normalized"])
def test_the_basis_follows_the_definition(gso):
    A = scipy.linalg.block_diag(path_with_a_heavy_edge(30, 1e9), adjacency("star", 6), np.zeros((40, 40)))
    assert_close(fg.Factor(A, gso).gft_matrix(), reference.Graph(A, gso).F, 1e-4)


def cycle_with_a_heavy_edge(weight):
    A = np.roll(np.eye(30), 1, 1)
    A[3, 4] = A[4, 3] = weight
    return A


@pytest.mark.parametrize(
    "A",
    [
        path_with_a_heavy_edge(200, 1e12),
        *map(cycle_with_a_heavy_edge, (1e9, 1e10, 1e13)),
        np.diag(weights := np.resize([1e10, 1], 199), 1) + np.diag(weights, -1),
    ],
)
def test_eigenvalues_that_cannot_be_told_apart_get_a_warning(A):
    with pytest.warns(UserWarning, match="too wide a range"):
        fg.Factor(A)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_a_uniform_scale_changes_nothing(scale):
    A = nx.to_numpy_array(nx.grid_2d_graph(9, 9))
    assert_close(fg.Factor(scale * A).gft_matrix(), fg.Factor(A).gft_matrix(), 1e-10)


@pytest.mark.parametrize("gso", ["laplacian", "normalized"])
@pytest.mark.parametrize("seed", range(8))
def test_a_laplacian_has_an_exact_zero_for_each_component(gso, seed):
    graph = nx.gnp_random_graph(40, 0.03 + 0.02 * seed, seed)
    values = fg.Factor(graph, gso).eigenvalues
    assert values.min() == 0
    assert np.count_nonzero(values == 0) == nx.number_connected_components(graph)


@pytest.mark.parametrize("gso", ["laplacian", "normalized"])
@pytest.mark.parametrize("offsets", [[1], [3], [6, 9], [7, 14]])
def test_so_has_a_circulant_graph(gso, offsets):
    graph = nx.circulant_graph(105, offsets)
    values = fg.Factor(0.1 * nx.to_numpy_array(graph), gso).eigenvalues
    assert (values.min(), np.count_nonzero(values == 0)) == (0, nx.number_connected_components(graph))


def test_negative_weights_keep_their_negative_eigenvalues():
    A = adjacency("random", 9) - 0.7 * (1 - np.eye(9))
    assert_close(fg.Factor(A).eigenvalues, np.linalg.eigvalsh(reference.shift(A, "laplacian")))


@pytest.mark.parametrize(
    ("name", "graphs"), [("rebuilt", None), ("embedded", None), ("external", STIFF), ("external", "factor")]
)
def test_released_files_open_and_can_be_saved_again(name, graphs, tmp_path):
    graphs = fg.Factor(STIFF) if isinstance(graphs, str) else graphs
    loaded = fg.load_compressed(DATA / f"stiff-0.3.0-{name}.npz", graphs=graphs)
    loaded.save(tmp_path / "again.npz")
    for own in loaded, fg.load_compressed(tmp_path / "again.npz"):
        assert_close(own.reconstruct(), STORED["reconstruction"], 1e-6)


@pytest.mark.parametrize("grouping", ["local", "global"])
def test_new_files_name_their_rule(grouping, tmp_path):
    warnings.filterwarnings("ignore", "the file needs a basis")
    fg.compress(SIGNAL, fg.GLCT(fg.Factor(STIFF, grouping=grouping), PARAMS), 1).save(tmp_path / "c.npz")
    assert_close(fg.load_compressed(tmp_path / "c.npz").reconstruct(), SIGNAL, 1e-6)


@pytest.fixture
def transform(command):
    np.save("A.npy", STIFF)
    np.save("x.npy", SIGNAL)
    shutil.copy(DATA / "stiff-0.3.0-spectrum.npy", "released.npy")
    return lambda arguments: command(f"transform {arguments} --graph A.npy --method gft").err


@pytest.mark.filterwarnings("default::UserWarning")
def test_the_command_inverts_spectra_of_either_rule(transform):
    transform("x.npy new.npy")
    for name in "released", "new":
        assert "warning" not in transform(f"{name}.npy back.npy --inverse")
        assert_close(np.load("back.npy"), SIGNAL, 1e-6)
    assert "--grouping global" in transform("released.npy back.npy --inverse --grouping local")


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_spectrum_with_no_record_gets_a_warning(transform):
    np.save("bare.npy", np.load("released.npy"))
    assert "--grouping global" in transform("bare.npy back.npy --inverse")
    assert "warning" not in transform("bare.npy back.npy --inverse --grouping global")
    assert_close(np.load("back.npy"), SIGNAL, 1e-6)


def test_a_released_spectrum_in_python():
    spectrum = fg.read_signal(DATA / "stiff-0.3.0-spectrum.npy")
    with pytest.warns(UserWarning, match="grouping='global'"):
        fg.igft(spectrum, STIFF)
    assert_close(fg.igft(spectrum, fg.Factor(STIFF, grouping="global")), SIGNAL, 1e-6)


def test_a_pickle_keeps_its_rule():
    copy = pickle.loads(pickle.dumps(fg.Factor(STIFF, grouping="global")))
    assert "grouping='global'" in repr(copy)


def test_a_layers_state():
    torch, ft = pytest.importorskip("torch"), pytest.importorskip("fastglct.torch")
    released = torch.load(DATA / "stiff-0.3.0-layer.pt")
    ours, earlier = (
        ft.GLCTLayer([fg.ring(1), own], (2, 1, 1)) for own in (STIFF, fg.Factor(STIFF, grouping="global"))
    )
    earlier.load_state_dict(released["state"])
    assert_close(
        earlier(torch.from_numpy(SIGNAL)[None])[0].detach().numpy(), released["result"].numpy(), 1e-5
    )
    ours.load_state_dict(ours.state_dict())
    for state in released["state"], earlier.state_dict():
        with pytest.warns(UserWarning, match="grouping='global'"):
            ours.load_state_dict(state)
    with pytest.warns(UserWarning, match="grouping='local'"):
        earlier.load_state_dict(ours.state_dict())

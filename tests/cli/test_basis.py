"""`fastglct basis`, saved factors in --graph, and --modes."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import fastglct as fg

from ..helpers import assert_close, noise

GRAPH = nx.relabel_nodes(nx.lollipop_graph(4, 3), dict(enumerate("abcdefg")))
X, SHUFFLE = noise((6, 7)), [3, 0, 6, 1, 5, 2, 4]


@pytest.fixture(autouse=True)
def _files(inputs):
    inputs("g.csv", "from,to\n" + "".join(f"{u},{v}\n" for u, v in GRAPH.edges))
    for suffix in "csv", "npy":
        fg.write_signal(f"x.{suffix}", fg.Signal(X, (None, tuple("abcdefg"))))
        fg.write_signal(f"other.{suffix}", fg.Signal(X[:, SHUFFLE], (None, tuple("dagbfce"))))


@pytest.mark.parametrize("suffix", ["csv", "npy"])
def test_a_saved_factor_gives_one_basis_whatever_the_columns(command, suffix, monkeypatch):
    done = command("basis g.csv g.npz --method cmcccm gfrft --json")
    assert (done.json["methods"], done.json["modes"]) == (["cmcccm", "gfrft"], 7)
    assert_close(np.load("g.npz")["eigenvalues"], nx.laplacian_spectrum(GRAPH))
    expected = fg.gfrft(X, [fg.ring(6), GRAPH], 0.4)
    monkeypatch.setattr(np.linalg, "eigh", None)
    for name in "x", "other":
        options = "--graph ring:6 --graph g.npz --order 0.4"
        done = command(f"transform {name}.{suffix} y.{suffix} {options}")
        assert ("a saved factor; paired with axis 1 by label" in done.out, done.err) == (True, "")
        assert_close(fg.read_signal(f"y.{suffix}").values, expected)
        assert command(f"transform y.{suffix} back.npz {options} --inverse").err == ""
        assert fg.read_signal("back.npz").labels[1] == tuple("abcdefg")
        assert_close(fg.read_signal("back.npz").values, X)


@pytest.mark.parametrize("suffix", ["csv", "npy", "npz"])
@pytest.mark.parametrize("graph", ["g.npz", "g.csv --modes 3", "g.csv --modes all --modes 3"])
def test_modes_there_and_back(command, suffix, graph):
    command("basis g.csv g.npz --modes 3")
    T, options = (
        fg.GFT([fg.path(6), fg.Factor(GRAPH, modes=3)]),
        f"--graph path:6 --graph {graph} --method gft",
    )
    done = command(f"transform other.csv y.{suffix} {options} --json")
    assert (done.json["shape"], done.json["graphs"][1]["modes"], done.err) == ([6, 3], 3, "")
    assert_close(fg.read_signal(f"y.{suffix}").values, T(X))
    assert command(f"transform y.{suffix} back.{suffix} {options} --inverse").err == ""
    back = fg.read_signal(f"back.{suffix}")
    assert back.labels[1] == tuple("abcdefg")
    assert_close(back.values, T.inverse(T(X)))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_stream_of_blocks_changes_its_length(command, order, axis, monkeypatch):
    monkeypatch.setattr("fastglct._files.streaming._BLOCK_BYTES", 400)
    x, T = np.moveaxis(noise((9, 5, 11)), 0, axis), fg.GFT(fg.path(9, modes=4))
    np.save("big.npy", np.array(x, order=order))
    options = f"--graph path:9 --modes 4 --method gft --axes {axis}"
    command(f"transform big.npy y.npy {options}")
    command(f"transform y.npy back.npy {options} --inverse")
    assert_close(np.load("y.npy"), T(x, axis))
    assert_close(np.load("back.npy"), T.filter(x, 1, axes=axis))


@pytest.mark.parametrize("bound", ["--ratio 1 --method gft", "--max-error 1e-7 --budget 3"])
def test_compression_answers_in_the_signals_order(command, bound):
    command("basis g.csv g.npz")
    command(f"compress other.csv small.npz --graph path:6 --graph g.npz {bound}")
    command("decompress small.npz back.csv")
    assert fg.read_signal("back.csv").labels[1] == tuple("dagbfce")
    assert_close(fg.read_signal("back.csv").values, X[:, SHUFFLE], 1e-6)


def test_numbered_vertices_still_pair_by_label(command, inputs):
    inputs("n.csv", "from,to\n1,2\n2,3\n2,4\n3,4\n")
    inputs("s.csv", "day,3,1,4,2\nmon,3.5,1.5,4.5,2.5\ntue,7.5,5.5,8.5,6.5\n")
    command("basis n.csv n.npz")
    command("transform s.csv y.npy --graph n.npz --method gft")
    assert_close(np.load("y.npy"), fg.gft(np.arange(1.5, 9).reshape(2, 4), fg.load_factor("n.npz")))


def test_any_other_archive_is_an_adjacency_matrix_and_any_factor_serves(command):
    A = nx.to_scipy_sparse_array(GRAPH)
    scipy.sparse.save_npz("sparse.npz", A)
    np.savez("dense.npz", header=A.toarray())
    fg.Factor.from_basis(fg.Factor(A).gft_matrix(), chirp=fg.Factor(A).angles).save("given.basis")
    np.save("bare.npy", X)
    for name in "sparse.npz", "dense.npz", "given.basis":
        command(f"transform bare.npy y.npy --graph {name} --params 0.8,0.6,-0.3")
        assert_close(np.load("y.npy"), fg.glct(X, A, (0.8, 0.6, -0.3)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("basis g.csv out.npz --modes 8", "--modes 8 must be from 1 to the graph's 7"),
        ("basis g.csv out.npz --modes 2 --method gfrft", "excludes --modes"),
        ("basis g.csv out.npz --modes 2 --directed", "--modes needs an undirected graph"),
        ("basis g.csv out.csv", "must end in .npz"),
        ("basis few.npz few.npz", "same file"),
        ("basis comet:20000 out.npz", "--modes 200"),
        ("transform x.csv out.csv --graph g.csv --modes 2 --order 0.5", "--modes needs --method gft"),
        ("transform x.csv out.csv --graph few.npz --order 0.5", "needs a whole basis"),
        (
            "transform x.csv out.csv --graph few.npz --method gft --gso adjacency",
            "--gso adjacency cannot apply",
        ),
        ("transform x.csv out.csv --graph few.npz --method gft --modes 3", "--modes 3 cannot apply"),
        ("transform x.npy out.csv --graph few.npz --method gft --inverse", "has 2 modes"),
        ("transform stranger.csv out.csv --graph few.npz --method gft", "cannot be paired"),
        ("transform stranger.csv out.csv --graph g.csv --modes 2 --method gft", "cannot be paired"),
        ("transform short.csv out.csv --graph g.csv --modes 2 --method gft", "'g' is in the graph"),
        ("transform x.csv out.csv --graph few.npz --method gft --modes all", "--modes all cannot apply"),
        ("compress x.csv out.npz --graph few.npz", "compression needs a whole basis"),
        ("explain --graph cut.npz --method gft", "damaged"),
    ],
)
def test_refusals(command, line, message):
    command("basis g.csv few.npz --modes 2")
    Path("cut.npz").write_bytes(Path("few.npz").read_bytes()[:-40])
    fg.write_signal("stranger.csv", fg.Signal(X, (None, tuple("bacdefz"))))
    fg.write_signal("short.csv", fg.Signal(X[:5, :6], (None, tuple("abcdef"))))
    assert message in command(line, 1).err
    assert not list(Path().glob("out.[cn]*"))


@pytest.mark.parametrize("modes", [1, 3])
def test_a_table_of_modes_keeps_its_times(command, modes):
    times = tuple(str(0.5 + 0.75 * step) for step in range(6))
    fg.write_signal("t.csv", fg.Signal(X, (times, tuple("abcdefg")), "time"))
    options = f"--graph g.csv --modes {modes} --method gft"
    command(f"transform t.csv y.csv {options}")
    command(f"transform y.csv back.csv {options} --inverse")
    back = fg.read_signal("back.csv")
    assert (back.labels[0], back.corner) == (times, "time")
    assert_close(back.values, fg.GFT(fg.Factor(GRAPH, modes=modes)).filter(X, 1))

"""`Factor.save` and `load_factor`."""

import datetime
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

import fastglct as fg
from fastglct._graphs import saving

from .. import reference
from ..helpers import DATA, PARAMS, adjacency, assert_close, noise

METHODS = ("gft", "cmcccm", "gfrft", "cddhfs")
FACTORS = {
    "graph": lambda: fg.Factor(adjacency("random", 70), "normalized", grouping="global"),
    "directed": lambda: fg.Factor(adjacency("directed", 5), "adjacency"),
    "ring": lambda: fg.ring(9, chirp="quadratic", centered=True),
    "path": lambda: fg.path(8),
    "sine": lambda: fg.path(8, gso="adjacency", chirp=np.arange(8.0)),
    "given": lambda: fg.Factor.from_basis(np.linalg.qr(noise((6, 6), "complex128"))[0]),
    "lone": lambda: fg.Factor(np.zeros((1, 1))),
    "partial": lambda: fg.Factor(nx.wheel_graph("abcdefg"), modes=3, mass=np.arange(1, 8)),
    "partial ring": lambda: fg.ring(9, modes=4),
    "given rows": lambda: fg.Factor.from_basis(np.eye(2, 5), eigenvalues=[1, 2j]),
}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def transforms(factor):
    if "modes=" in repr(factor):
        return [fg.GFT(factor), fg.GFT(factor).inverse]
    return [
        fg.GFT(factor),
        fg.GFRFT(factor, 0.3),
        *(fg.GLCT(factor, PARAMS, own) for own in ("cmcccm", "cddhfs")),
    ]


def forbid_solving(monkeypatch):
    for name in "eig", "eigh", "eigvals", "eigvalsh", "inv":
        monkeypatch.setattr(np.linalg, name, None)
    monkeypatch.setattr(scipy.linalg, "schur", None)
    monkeypatch.setattr(scipy.sparse.linalg, "eigsh", None)
    monkeypatch.setattr("fastglct._graphs.bases.from_projector", None)


@pytest.mark.parametrize("name", FACTORS)
def test_a_loaded_factor_is_the_same_and_solves_nothing(name, monkeypatch):
    factor = FACTORS[name]()
    size = factor.save("factor", None if "modes=" in repr(factor) else METHODS)
    assert size == Path("factor").stat().st_size
    expected = transforms(factor)
    forbid_solving(monkeypatch)
    fg.load_factor("factor").save("again.npz", "gft")  # which loses none of the set-up
    loaded = fg.load_factor("again.npz")
    assert (repr(loaded), loaded.nodes, loaded.modes) == (repr(factor), factor.nodes, factor.modes)
    for own in loaded.eigenvalues, np.load("factor").get("eigenvalues"):
        assert np.array_equal(own, factor.eigenvalues)
    for ours, theirs in zip(transforms(loaded), expected, strict=True):
        assert np.array_equal(ours.matrix(), theirs.matrix())
        assert ours.explain(1000) == theirs.explain(1000)


def test_only_the_methods_named_are_set_up():
    for methods, solved in (["gft"], set()), (None, {"phases"}), ("gfrft", {"phases", "analysis"}):
        fg.comet(7).save("f.npz", methods)
        assert set(np.load("f.npz")) & {"phases", "analysis"} == solved
        assert_close(fg.GFRFT(fg.load_factor("f.npz"), 0.3).matrix(), fg.GFRFT(fg.comet(7), 0.3).matrix())
    with pytest.raises(ValueError, match="each of methods must be one of"):
        fg.comet(7).save("f.npz", ["glct"])
    with pytest.raises(ValueError, match=r"methods=\('gft',\)"):
        fg.path(50000).save("f.npz")


def rewritten(header=(), **arrays):
    stored = dict(np.load("f.npz"))
    text = json.dumps(json.loads(stored["header"].tobytes()) | dict(header))
    stored |= {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    np.savez("other.npz", **{name: own for name, own in stored.items() if own is not None})
    return "other.npz"


def test_the_stored_basis_is_used_as_it_is():
    (factor := fg.comet(7)).save("f.npz", "gft")
    flipped = fg.load_factor(rewritten(gft=-factor.gft_matrix()))
    assert_close(fg.gft(np.arange(7), flipped), -fg.gft(np.arange(7), factor))


def test_names_keep_their_types():
    day = datetime.date(2020, 1, 2)
    names = ["7", 7, 2.5, (1, ("a", 2)), day, datetime.datetime(2020, 1, 2, 3), b"x", frozenset([1]), "語"]
    fg.Factor(nx.path_graph([*names, np.int64(9), np.datetime64("2021-03")])).save("f.npz")
    loaded = fg.load_factor("f.npz").nodes
    assert loaded == (*names, 9, np.datetime64("2021-03"))
    assert list(map(type, loaded[: len(names)])) == list(map(type, names))
    fg.Factor(nx.path_graph([2, 0, 1])).save("f.npz")
    with pytest.warns(UserWarning, match="vertices come in the order"):
        fg.gft(np.ones(3), fg.load_factor("f.npz"))


def test_a_failure_leaves_the_old_file(monkeypatch):
    fg.comet(7).save("f.npz")
    before = Path("f.npz").read_bytes()
    with pytest.raises(ValueError, match="cannot be saved without pickle"):
        fg.Factor(nx.path_graph([object(), 1])).save("f.npz")

    def interrupted(file, *_, **__):
        file.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(saving, "write_archive", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fg.comet(8).save("f.npz")
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_other_files_are_refused_by_their_cause():
    FACTORS["partial"]().save("f.npz")
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.identity(3, format="csr"))
    np.savez("pickled.npz", header=np.array([{}]))
    np.save("plain.npy", np.eye(3))
    for path, message in [
        (lambda: "sparse.npz", "not written by Factor.save.*read_graph"),
        (lambda: "pickled.npz", "not written by Factor.save"),
        (lambda: "plain.npy", "of another format"),
        (lambda: DATA / "version2-nrms.npz", "load_compressed"),
        (lambda: rewritten({"version": 2}), "version 2.*newer fastglct"),
        (lambda: rewritten(gft_inverse=None), "lacks its array 'gft_inverse'"),
        (lambda: rewritten(gft=np.eye(3)), "gft has the wrong type or shape"),
        (lambda: rewritten(eigenvalues=np.full(3, np.nan)), "eigenvalues must be finite"),
        (lambda: rewritten({"nodes": ["a"] * 7}), "1 different names for 7"),
    ]:
        with pytest.raises(ValueError, match=f"cannot read .* as a saved factor: .*{message}"):
            fg.load_factor(path())
    for read in fg.read_graph, fg.read_signal:
        with pytest.raises(ValueError, match="it is a saved factor"):
            read("f.npz")


def test_damage_is_refused_or_harmless():
    (factor := FACTORS["partial"]()).save("f.npz")
    whole, refused = Path("f.npz").read_bytes(), 0
    for at in range(0, len(whole), 11):
        for data in whole[:at], whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]:
            Path("bad.npz").write_bytes(data)
            try:
                loaded = fg.load_factor("bad.npz")
            except ValueError:
                refused += 1
            else:
                assert repr(loaded) == repr(factor)
                assert np.array_equal(fg.GFT(loaded).inverse.matrix(), fg.GFT(factor).inverse.matrix())
    assert refused > 1.5 * len(whole) / 11


def test_the_files_of_version_1(monkeypatch):
    karate, mass = nx.to_numpy_array(nx.karate_club_graph(), weight=None), np.arange(1.0, 13)
    expected = reference.Graph(karate)
    values, U = np.linalg.eigh(
        reference.shift(adjacency("path", 12), "laplacian") / np.outer(mass, mass) ** 0.5
    )
    U = reference.by_groups(values[:4], U[:, :4], 1e-10)
    forbid_solving(monkeypatch)
    whole, partial, ring = (
        fg.load_factor(DATA / f"factor1-{own}.npz") for own in ("whole", "partial", "ring")
    )
    assert whole.nodes == tuple(f"v{at}" for at in range(34))
    assert_close(fg.GLCT(whole, PARAMS, "cddhfs").matrix(), expected.glct(PARAMS, 1, "cddhfs"), 1e-9)
    assert_close(fg.graph_scale(np.eye(34), whole, 1), expected.Z)
    assert partial.nodes == tuple((at, "x") for at in range(12))
    assert_close(partial.eigenvalues, values[:4])
    assert_close(fg.GFT(partial).inverse.matrix(), U / mass[:, None] ** 0.5)
    assert repr(ring) == repr(fg.ring(6, chirp="quadratic", centered=True))

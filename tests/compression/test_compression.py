"""Compression, its metrics, its file format and tuning."""

import json
import os

import numpy as np
import pytest
from scipy.stats import unitary_group

import fastglct as fg
from fastglct._graphs import bases

from ..helpers import DATA, PARAMS, adjacency, assert_close, noise

GRAPHS = [fg.ring(12), fg.comet(7)]
X = noise((3, 12, 7))
TRANSFORMS = [
    fg.GFT(GRAPHS),
    fg.GFT([fg.path(12), GRAPHS[1]]),
    fg.GFT([fg.ring(12), fg.complete(7)]).inverse,
    fg.GLCT(GRAPHS, PARAMS),
    fg.GLCT([fg.ring(12, chirp="quadratic"), fg.path(7, chirp=np.arange(7))], PARAMS, "cddhfs"),
    fg.GFRFT([fg.path(12, gso="adjacency"), adjacency("directed", 7)], 0.3).adjoint
    @ fg.ChirpMultiply(GRAPHS, (1, 2)),
    fg.GLCT(
        [fg.Factor.from_basis(unitary_group.rvs(12, random_state=0)), GRAPHS[1]],
        (2, 0, 1),
        zero_b_form="first",
    ),
]


@pytest.mark.parametrize("dtype", ["float64", "complex128", "float32"])
@pytest.mark.parametrize("T", TRANSFORMS, ids=repr)
def test_the_largest_are_kept_and_survive_a_file(T, dtype, tmp_path):
    x = noise(X.shape, dtype)
    c, y = fg.compress(x, T, 0.25), T(x).reshape(3, -1)
    assert_close(np.sort(np.abs(c.values)), np.sort(np.abs(y))[:, -21:])
    spectrum = np.zeros_like(y)
    np.put_along_axis(spectrum, c.indices, np.take_along_axis(y, c.indices, 1), 1)
    expected = T.inverse(spectrum.reshape(x.shape))
    assert c.reconstruct().dtype == dtype
    assert_close(c.reconstruct(), expected if np.iscomplexobj(x) else expected.real)
    c.metadata["unit"] = "°C"
    for embed in (False, True):
        assert c.save(tmp_path / "x", embed_basis=embed) == (tmp_path / "x").stat().st_size
        loaded = fg.load_compressed(tmp_path / "x")
        assert np.array_equal(loaded.values, c.values)
        assert (loaded.metadata, repr(loaded.transform)) == (c.metadata, repr(T))
        assert_close(loaded.reconstruct(), c.reconstruct())


def test_ties_go_to_the_lower_index():
    identity = fg.GLCT(fg.ring(6), (1, 0, 0, 1))
    c = fg.compress([[1, -2, 1, 2, -1, 1], [0, 0, 0, 0, 0, 0]], identity, 0.5)
    assert c.indices.tolist() == [[0, 1, 3], [0, 1, 2]]
    assert fg.compress(
        np.cos(2 * np.pi * np.arange(9) / 9 + 1), fg.GFT(fg.ring(9)), 1e-9
    ).indices.tolist() == [1]


@pytest.mark.parametrize("shape", [(0, 12, 7), (2, 9000, 12, 7)])
def test_batches_of_any_size_on_any_axes(shape, tmp_path):
    x = np.moveaxis(noise(shape), (-2, -1), (-1, 0))
    fg.compress(x, TRANSFORMS[0], 1, axes=(-1, 0)).save(tmp_path / "x.npz")
    assert_close(fg.load_compressed(tmp_path / "x.npz").reconstruct(), x)


def test_bytes_count_complex_values_twice_and_conjugate_pairs_once():
    x, graphs = noise((200, 50)), [fg.ring(200), fg.path(50)]
    sizes = [
        fg.compress(x, T, 0.2).nbytes
        for T in (fg.GFT([fg.path(200), graphs[1]]), fg.GFT(graphs), fg.GLCT(graphs, PARAMS))
    ]
    assert [size // 4000 for size in sizes] == [4, 4, 8]  # 2,000 values, and about 1,000 bytes of positions


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.compress(X, TRANSFORMS[0], 0), r"ratio must be in \(0, 1\]; got 0"),
        (lambda: fg.compress(X, TRANSFORMS[0], np.nan), "ratio must be in"),
        (lambda: fg.compress(X, TRANSFORMS[0], "10%"), "ratio must be a number"),
        (
            lambda: fg.compress(np.where(X[1, 2, 3] == X, np.nan, X), TRANSFORMS[0]),
            r"nan at position \(1, 2, 3\)",
        ),
        (lambda: fg.compress(np.full(4, 1.7e308), fg.GFT(fg.path(4))), "overflow"),
        (lambda: fg.compress(X, GRAPHS), "transform must be a Transform"),
        (lambda: fg.nrms(X, X[0]), "same non-empty shape"),
        (lambda: fg.nrms([1, 2], [1, np.inf]), r"x_hat must be finite; got inf at position \(1,\)"),
        (lambda: fg.tune(X, GRAPHS, metric="mse"), "metric must be one of"),
        (lambda: fg.tune(X, GRAPHS, ratio=2), "ratio must be in"),
        (lambda: fg.tune(X, GRAPHS, budget=0), "budget must be at least 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_metrics(scale):
    x, x_hat = X[0], X[0] + 0.3 * X[1]
    assert fg.relative_error(scale * x, scale * x_hat) == pytest.approx(abs(x - x_hat).sum() / abs(x).sum())
    assert fg.nrms(scale * x, scale * x_hat) == pytest.approx(np.sqrt(np.mean((x - x_hat) ** 2)) / x.std())
    assert fg.correlation(scale * x, scale * x_hat) == pytest.approx(
        np.corrcoef(x.ravel(), x_hat.ravel())[0, 1]
    )
    assert fg.nrms(X, X[::-1], axes=(1, 2)) == pytest.approx(
        [fg.nrms(a, b) for a, b in zip(X, X[::-1], strict=True)]
    )
    assert fg.relative_error(np.uint8([1]), np.uint8([2])) == 1


def test_metrics_of_constant_and_zero_signals():
    def scores(x, x_hat):
        return fg.relative_error(x, x_hat), fg.nrms(x, x_hat), fg.correlation(x, x_hat)

    tenth, zero = np.full(7, 0.1), np.zeros(7)
    assert scores(zero, zero) == (0, 0, 1)
    assert scores(zero, tenth) == (np.inf, np.inf, 0)
    assert scores(tenth, tenth + 2e-17 * np.arange(7)) == pytest.approx((0, 0, 1))
    assert scores(tenth, zero) == (1, np.inf, 0)


@pytest.mark.parametrize("name", ["paired", "composed", "embedded"])
def test_version_1_files_open(name):
    c = fg.load_compressed(DATA / f"version1-{name}.npz")
    assert_close(c.reconstruct(), np.load(DATA / "version1-expected.npz")[name])
    assert c.metadata == {"unit": "°C"}


def test_a_different_basis_is_refused_unless_it_is_embedded(tmp_path, monkeypatch):
    c = fg.compress(X, fg.GLCT(GRAPHS, PARAMS, "cddhfs"))
    c.save(tmp_path / "plain.npz")
    c.save(tmp_path / "archive.npz", embed_basis=True)
    original = bases.canonical_rows
    monkeypatch.setattr(
        bases, "canonical_rows", lambda *given: original(*given) * np.array([[1] * 6 + [-1]]).T
    )
    with pytest.raises(ValueError, match=r"axis 1 differs.*embed_basis=True"):
        fg.load_compressed(tmp_path / "plain.npz")
    for solver in ("eig", "eigh", "eigvals", "eigvalsh"):
        monkeypatch.delattr(np.linalg, solver)
    assert_close(fg.load_compressed(tmp_path / "archive.npz").reconstruct(), c.reconstruct())


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"version": 2}, {}, "version 2.*newer"),
        ({"format": "other"}, {}, "not written by fastglct"),
        ({"shape": [10**9, 12, 7]}, {}, "would need"),
        ({"shape": [3, 7, 12]}, {}, "sizes"),
        ({"kept": 9}, {}, "do not mark 9"),
        ({"terms": []}, {}, "damaged"),
        ({}, {"values": np.ones(3)}, "3 values"),
        ({}, {"values": np.array([{}])}, "pickled"),
        ({}, {"factor1_rows": np.full(12, 99)}, "vertex outside"),
        ({}, {"factor1_gft": np.eye(3)}, "wrong type or shape"),
    ],
)
def test_altered_files_are_refused(tmp_path, header, arrays, message):
    path = tmp_path / "x.npz"
    fg.compress(X, TRANSFORMS[3]).save(path)
    stored = dict(np.load(path))
    stored["header"] = np.frombuffer(
        json.dumps(json.loads(stored["header"].tobytes()) | header).encode(), "u1"
    )
    np.savez(path, **stored | arrays)
    with pytest.raises(ValueError, match=message):
        fg.load_compressed(path)


def test_damage_never_gives_wrong_data(tmp_path):
    path, c = tmp_path / "x.npz", fg.compress(X, TRANSFORMS[3])
    c.save(path)
    whole = path.read_bytes()
    for at in range(0, len(whole), 17):
        path.write_bytes(whole[:at])
        with pytest.raises(ValueError, match="cannot read"):
            fg.load_compressed(path)
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            loaded = fg.load_compressed(path)
        except ValueError:
            continue
        assert_close(loaded.reconstruct(), c.reconstruct())


def test_a_failed_save_harms_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.npz").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*x\.npz"):
        fg.compress(X, TRANSFORMS[0]).save(tmp_path / "x.npz")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.npz", "old")]


def test_tuning_beats_the_gft_on_the_weather():
    weather = fg.load_weather()
    x, graphs = weather.temperature, [fg.ring(365), weather.adjacency]
    best = fg.tune(x, graphs)
    assert best.gft_score == pytest.approx(0.1297, abs=5e-5)
    assert best.score <= 0.96 * best.gft_score
    assert fg.nrms(x, fg.compress(x, fg.GLCT(graphs, best.params)).reconstruct()) == pytest.approx(best.score)


@pytest.mark.parametrize("graphs", [GRAPHS, [GRAPHS[0], adjacency("directed", 7)]])
@pytest.mark.parametrize(
    ("metric", "measure", "sign"),
    [("nrms", fg.nrms, 1), ("re", fg.relative_error, 1), ("cc", fg.correlation, -1)],
)
def test_tuning_is_seeded_bounded_and_never_worse(graphs, metric, measure, sign):
    best, again = (fg.tune(X, graphs, 0.2, metric, 3, budget=30, per_axis=False) for _ in range(2))
    assert (best.score, best.evaluations) == (again.score, 30)
    assert sign * best.score <= sign * best.gfrft_score <= sign * best.gft_score
    assert best.params is None or best.params[0] == best.params[1]
    assert measure(X, fg.compress(X, best.transform, 0.2).reconstruct(), (1, 2)).mean() == pytest.approx(
        best.score
    )


def test_tuning_finds_a_chirped_signal_and_shows_progress(capsys):
    ring, spike = fg.ring(32, chirp="quadratic"), np.eye(32)[5]
    best = fg.tune(fg.iglct(spike, ring, PARAMS), ring, 1 / 32, budget=400, progress=True)
    assert best.score < 0.05 < 0.5 < best.gfrft_score
    assert "tuning" in capsys.readouterr().err

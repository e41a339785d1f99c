"""A bound on the error holds for what the user gets back, wherever it is decoded, or it is refused."""

import contextlib
import functools
import json

import numpy as np
import pytest
import scipy.linalg
from PIL import Image

import fastglct as fg
from fastglct._compression import portability
from fastglct._graphs import angles, bases

from ..helpers import PARAMS, adjacency, assert_close, noise

STATIONS = adjacency("random", 40)


def error(x, x_hat, name):
    return fg.nrms(x, x_hat) if name == "target_nrms" else np.abs(x - x_hat).max()


def turn_two_eigenvectors(monkeypatch, angle):
    """As another eigensolver does, where two eigenvalues are close."""
    original, turn = bases.canonical_rows, np.eye(40)
    turn[5, 6], turn[6, 5] = angle, -angle
    monkeypatch.setattr(bases, "canonical_rows", lambda *given: turn @ original(*given))


def names_in(path):
    with np.load(path) as file:
        return {name.partition("_")[2] for name in file}


@pytest.mark.filterwarnings("ignore:the file needs a basis")
@pytest.mark.parametrize(("embed_graphs", "pass_graphs"), [(True, False), (True, True), (False, True)])
@pytest.mark.parametrize("name", ["target_nrms", "max_error"])
@pytest.mark.parametrize("value", [1e-3, 1e-6, 1e-8, 1e-10])
def test_a_slightly_different_basis_keeps_the_bound_or_is_refused(
    name, value, embed_graphs, pass_graphs, tmp_path
):
    T = fg.GFT([fg.ring(6), fg.Factor(STATIONS)])
    x = noise((6, 40)) + 20 * T.factors[1].gft_matrix()[5]  # most of it on a vector that moves
    c, path, errors = fg.compress(x, T, **{name: value}), tmp_path / "c.npz", []
    c.save(path, embed_graphs=embed_graphs)
    for angle in 0, *np.logspace(-14, -4, 31):
        with pytest.MonkeyPatch.context() as patch, contextlib.suppress(ValueError):
            turn_two_eigenvectors(patch, angle)
            graphs = [fg.ring(6), fg.Factor(STATIONS)] if pass_graphs else None
            errors.append(error(x, fg.load_compressed(path, graphs).reconstruct(), name))
    assert errors
    assert max(errors) <= value


def test_a_tight_bound_brings_its_basis_and_says_so(tmp_path, monkeypatch):
    x = noise((40,))
    c = fg.compress(x, fg.GFT(fg.Factor(STATIONS)), max_error=1e-10)
    for path in tmp_path / "first.npz", tmp_path / "again.npz":
        with pytest.warns(UserWarning, match="it stores that too"):
            c.save(path)
        turn_two_eigenvectors(monkeypatch, 1e-3)
        c = fg.load_compressed(path)
        assert error(x, c.reconstruct(), "max_error") <= 1e-10


@pytest.mark.filterwarnings("error")
def test_ordinary_bounds_and_exact_bases_need_no_more_bytes(tmp_path):
    for graph, bound in (STATIONS, 1e-5), (fg.ring(40), 1e-11), (fg.path(40), 1e-11):
        fg.compress(noise((40,)), fg.GFT(graph), max_error=bound).save(tmp_path / "c.npz")
        assert "gft" not in names_in(tmp_path / "c.npz")


def on_a_star():
    """Its GFT has angles 1e-5 apart, whose eigenvectors differ by 1e-10 between solvers."""
    star, x = fg.Factor(adjacency("star", 501)), noise((501,))
    return x, fg.compress(x, fg.GLCT(star, PARAMS, "cddhfs"), max_error=1e-6)


def test_close_angles_bring_their_eigenvectors(tmp_path):
    with pytest.warns(UserWarning, match="it stores that too"):
        on_a_star()[1].save(tmp_path / "c.npz")
    assert "analysis" in names_in(tmp_path / "c.npz")


@pytest.mark.parametrize("embed_graphs", [True, False])
def test_a_tight_file_that_was_written_with_a_whole_schur_form_opens(embed_graphs, tmp_path):
    def as_released(matrix):
        triangle, vectors = scipy.linalg.rsf2csf(*scipy.linalg.schur(matrix))
        return angles._ordered_rows(np.diag(triangle), vectors)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bases, "unitary_eigenvectors", as_released)
        patch.setattr(portability, "must_embed", lambda *_: False)
        x, c = on_a_star()
        c.save(tmp_path / "c.npz", embed_graphs=embed_graphs)
    star = fg.Factor(adjacency("star", 501))
    before = fg.GLCT(star, PARAMS, "cddhfs").matrix()
    loaded = fg.load_compressed(tmp_path / "c.npz", None if embed_graphs else [star])
    assert error(x, loaded.reconstruct(), "max_error") <= 1e-6
    assert np.array_equal(fg.GLCT(star, PARAMS, "cddhfs").matrix(), before)


def test_a_large_rate_brings_its_angles(tmp_path, monkeypatch):
    x = noise((40,))
    fg.compress(x, fg.GLCT(fg.path(40), (1e-6, 0, -1, 1e6)), max_error=1e-4).save(tmp_path / "c.npz")
    original = bases.unitary_angles
    monkeypatch.setattr(bases, "unitary_angles", lambda matrix: original(matrix) + 1e-14 * noise((40,)))
    assert error(x, fg.load_compressed(tmp_path / "c.npz").reconstruct(), "max_error") <= 1e-4


@pytest.mark.parametrize("centered", [False, True])
def test_an_archive_holds_the_hermite_vectors(centered, tmp_path, monkeypatch):
    c = fg.compress(noise((15,)), fg.GFRFT(fg.ring(15, centered=centered), 0.4, "hermite"), max_error=1e-3)
    c.save(tmp_path / "c.npz", embed_basis=True)
    monkeypatch.delattr(bases, "hermite_rows")
    assert_close(fg.load_compressed(tmp_path / "c.npz").reconstruct(), c.reconstruct())


def test_an_archive_does_not_depend_on_what_its_factor_was_used_for(tmp_path):
    factors, x = [fg.ring(6), fg.Factor(STATIONS)], noise((6, 40))
    for T in fg.GFT(factors), fg.GFRFT(factors, 0.3):
        fg.compress(x, T).save(tmp_path / "before.npz", embed_basis=True)
        fg.glct(x, factors, PARAMS, "cddhfs")
        fg.compress(x, T).save(tmp_path / "after.npz", embed_basis=True)
        assert names_in(tmp_path / "before.npz") == names_in(tmp_path / "after.npz")


@pytest.mark.parametrize(("base", "dtype"), [(17 * 10**17, "i8"), (-(2**63), "i8"), (2**64 - 2**42, "u8")])
@pytest.mark.parametrize("width", [64, 10**4, 10**12])
def test_integers_that_float64_rounds_keep_the_bound_or_are_refused(base, dtype, width):
    exact = [base + int(step) for step in np.random.default_rng(0).integers(0, width, 16)]
    spread, kept = np.std([value - base for value in exact]) * 4, 0
    for name, size in ("max_error", 1), ("target_nrms", spread):
        for bound in 0.5, 100, 300, 3000, 1e5, 1e7:
            try:
                c = fg.compress(np.array(exact, dtype), fg.GFT(fg.path(16)), **{name: bound / size})
            except ValueError as refusal:
                assert "float64" in str(refusal)  # noqa: PT017
                continue
            errors = [float(int(value) - own) for value, own in zip(c.reconstruct(), exact, strict=True)]
            assert np.linalg.norm(errors, np.inf if name == "max_error" else 2) <= bound
            kept += 1
    assert kept >= 2


@pytest.mark.parametrize("target", [0.002, 0.005, 0.008, 0.02])
def test_an_image_keeps_its_nrms_as_pixels_and_as_numbers(command, target):
    pixels = np.clip(128 + 4 * noise((48, 64)).cumsum(0).cumsum(1) / 3, 0, 255).astype("u1")
    Image.fromarray(pixels).save("x.png")
    line = f"compress x.png c.npz --graph path:48 --graph path:64 --method gft --target-nrms {target}"
    summary = json.loads(command(f"{line} --json").out)
    assert not command("decompress c.npz back.png").err
    command("decompress c.npz back.npy")
    as_pixels, as_numbers = (
        fg.nrms(pixels, back) for back in (np.array(Image.open("back.png")), np.load("back.npy"))
    )
    assert 0.9 * target < max(as_pixels, as_numbers) <= target
    assert summary["nrms"] == pytest.approx(as_pixels)


def test_rounding_that_no_bound_allowed_for_is_pointed_out(command):
    np.save("x.npy", np.random.default_rng(0).integers(0, 256, (12, 7), "u1"))
    for bound, is_safe in ("--target-nrms 0.005", False), ("--max-error 0.7", False), ("--max-error 2", True):
        command(f"compress x.npy c.npz --graph path:12 --graph path:7 --method gft {bound}")
        assert ("before they are rounded" in command("decompress c.npz back.png").err) != is_safe


def test_integers_that_a_table_rounded_are_refused(command, inputs):
    inputs("big.csv", "".join(f"{17 * 10**17 + step}\n" for step in range(0, 64, 4)))
    line = "compress big.csv c.npz --graph path:16 --method gft --max-error"
    assert "rounds this table's numbers by up to 128" in command(f"{line} 0.5", 1).err
    command(f"{line} 200")


@pytest.mark.filterwarnings("ignore:the file needs a basis")
@pytest.mark.parametrize("bound", [{"max_error": 0.01}, {"target_nrms": 0.001}, {"max_error": 1e-5}])
def test_a_file_on_close_eigenvalues_opens_under_another_eigensolver(bound, tmp_path, monkeypatch):
    """Some of these graphs' eigenvalues differ by 1e-8, and their vectors by as much between solvers."""
    for seed in range(4):
        graph, x = fg.knn(noise((300, 2), seed=seed), 5), noise((300,))
        fg.compress(x, fg.GFT(graph), **bound).save(tmp_path / "c.npz")
        with monkeypatch.context() as patch:
            patch.setattr(np.linalg, "eigh", functools.partial(scipy.linalg.eigh, driver="ev", lower=False))
            ((name, value),) = bound.items()
            assert error(x, fg.load_compressed(tmp_path / "c.npz").reconstruct(), name) <= value

"""The classical conventions on a ring, and finding chirps."""

import json
import pickle

import matplotlib
import numpy as np
import pytest

import fastglct as fg
from fastglct.plotting import plot_concentration, plot_signal, plot_spectrum

from ..helpers import DATA, FIRST_FORM, PARAMS, SECOND_FORM, assert_close, forced, noise

MAKERS = [
    fg.GFT,
    lambda ring: fg.GFRFT(ring, 0.4),
    lambda ring: fg.GFRFT(ring, 0.4, "hermite"),
    lambda ring: fg.ChirpMultiply(ring, 0.4),
    lambda ring: fg.GLCT(ring, PARAMS),
    lambda ring: fg.GLCT(ring, FIRST_FORM),
    lambda ring: fg.GLCT(ring, SECOND_FORM) @ fg.GFRFT(ring, 0.3),
    lambda ring: fg.GLCT(ring, PARAMS, "cddhfs"),
]


@pytest.mark.parametrize("route", ["dense", "fft", "split fft"])
@pytest.mark.parametrize("n", [1, 2, 15, 18, 37])
def test_centered_is_the_shifted_transform(n, route):
    x = noise((2, n, 3))
    for chirp in "spectral", "quadratic", noise((n,)):
        plain, centered = fg.ring(n, chirp=chirp), fg.ring(n, chirp=chirp, centered=True)
        assert np.array_equal(centered.eigenvalues, np.fft.fftshift(plain.eigenvalues))
        for make in MAKERS:
            T, matrix = forced(make(centered), route), np.fft.fftshift(make(plain).matrix())
            assert_close(T(x, axes=1), matrix @ x)
            assert_close(T.inverse(x[..., 0]), x[..., 0] @ matrix.conj())
            assert_close(T.matrix(), matrix)


@pytest.mark.parametrize("n", [255, 256, 2**16])
def test_a_centered_gaussian_in_closed_form_with_no_extra_pass(n):
    (a, b, c, d), q, t = PARAMS, 0.3 + 1j, (np.arange(n) - n // 2) / np.sqrt(n)
    T, plain = (fg.GLCT(fg.ring(n, chirp="quadratic", centered=flag), PARAMS) for flag in (True, False))
    assert_close(
        T(np.exp(1j * np.pi * q * t**2)),
        (a + b * q) ** -0.5 * np.exp(1j * np.pi * t**2 * (c + d * q) / (a + b * q)),
    )
    assert T.explain() == plain.explain()


def test_centered_needs_a_ring_and_has_its_own_one_shots():
    with pytest.raises(ValueError, match="centered=True needs a circulant"):
        fg.path(5, centered=True)
    x = noise((5,))
    assert_close(
        fg.gft(x, fg.ring(5, centered=True)), np.fft.fftshift(fg.gft(np.fft.ifftshift(x), fg.ring(5)))
    )


@pytest.mark.parametrize("n", [1, 2, 3, 4, 8, 31, 64, 250])
def test_the_hermite_branch_is_additive_and_reaches_the_dft(n):
    def power(order):
        return fg.GFRFT(fg.ring(n), order, "hermite").matrix()

    assert_close(power(0.3) @ power(0.45), power(0.75), 2e-13)
    assert_close(power(0.5) @ power(0.5), np.fft.fft(np.eye(n), norm="ortho"), 2e-13)
    assert_close(power(4e9 + 0.25), power(0.25))


def test_the_hermite_branch_turns_the_time_frequency_plane():
    t, ring = (np.arange(256) - 128) / 16, fg.ring(256, centered=True)
    y = fg.gfrft(np.exp(-np.pi * (t - 1.5) ** 2), ring, 2 / 3, "hermite")
    assert np.average(t, weights=abs(y) ** 2) == pytest.approx(1.5 * np.cos(np.pi / 3), abs=0.02)
    graphs, x = [ring, fg.path(4, gso="adjacency")], noise((256, 4))
    assert_close(fg.gfrft(x, graphs, (0, 0.3), "hermite"), fg.gfrft(x, graphs, (0, 0.3)))
    assert_close(
        fg.gfrft_sweep(x, graphs, [0.2, 7.5], branch="hermite")[1], fg.gfrft(x, graphs, 7.5, "hermite")
    )


def conventions():
    ring = fg.ring(15, chirp="quadratic", centered=True)
    return {
        "centered": fg.GFT([ring, fg.path(4)]),
        "hermite": fg.GFRFT([fg.ring(15), fg.path(4)], 0.4, "hermite"),
    }


@pytest.mark.parametrize("feature", ["centered", "hermite"])
def test_the_conventions_survive_storage(feature, tmp_path):
    T, x = conventions()[feature], noise((15, 4))
    c = fg.compress(x, T, 0.5)
    c.save(tmp_path / "c.npz", embed_basis=True)
    header = json.loads(np.load(tmp_path / "c.npz")["header"].tobytes())
    assert (header["version"], header["needs"]) == (2, [feature])  # which 0.1.0 refuses
    for path in tmp_path / "c.npz", DATA / f"version2-{feature}.npz":
        assert_close(fg.load_compressed(path).reconstruct(), c.reconstruct())
    assert_close(pickle.loads(pickle.dumps(T))(x), T(x))
    assert_close(fg.compress(x, T, 1).reconstruct(), x)


def test_the_conventions_on_the_command_line(command):
    np.save("x.npy", x := noise((15, 4)))
    graphs = "--graph ring:15 --graph path:4"
    command(f"transform x.npy y.npy {graphs} --centered --order 0.4 --branch hermite")
    assert_close(np.load("y.npy"), fg.gfrft(x, [fg.ring(15, centered=True), fg.path(4)], 0.4, "hermite"))
    assert (
        "--centered True"
        in command(f"transform y.npy z.npy {graphs} --order 0.4 --branch hermite --inverse").err
    )
    assert "needs a ring" in command("explain --graph path:4 --method gft --centered", 1).err
    assert "does not apply" in command("explain --graph ring:4 --method gft --branch hermite", 1).err


@pytest.mark.parametrize(
    ("n", "rate", "centered"),
    [(600, 0.7313, True), (1031, -1.9871, False), (4096, 0.0123, True), (20_000, 1.3579, True)],
)
def test_tune_finds_a_chirp(n, rate, centered):
    graphs = [fg.ring(n, chirp="quadratic", centered=centered), fg.comet(4)]
    t = np.arange(n)[:, None] - n // 2 - np.arange(4)
    x = np.exp(1j * np.pi * rate * t**2 / n) + 0.07 * noise((n, 4), "complex128")
    reachable = fg.nrms(
        x, fg.compress(x, fg.GFT(graphs) @ fg.ChirpMultiply(graphs, (-rate, 0)), 0.01).reconstruct()
    )
    best = fg.tune(x, graphs, 0.01, budget=60)
    assert best.score < min(1.1 * reachable, best.gft_score)


def test_plots_of_chirps():
    matplotlib.use("agg")
    ring, t = fg.ring(200, chirp="quadratic", centered=True), np.arange(-100, 100)
    x = np.exp(0.75j * np.pi * t**2 / 200)
    rates, scores = plot_concentration(np.outer(x, [1, 1, 1]), [ring, fg.path(3)]).lines[0].get_data()
    assert (rates[scores.argmax()], scores.max()) == pytest.approx((-0.75, 1))
    assert plot_concentration(np.ones(200), ring, orders=[0, 1]).lines[0].get_ydata() == pytest.approx(
        [1 / 200, 1]
    )
    assert np.array_equal(plot_signal(x.real, ring).lines[0].get_ydata(), x.real)
    assert plot_spectrum([10, 1, 0]).lines[0].get_ydata().tolist() == [0, -20, -80]
    matplotlib.pyplot.close("all")

"""What `tune` passes over, and what it puts on axes with a chirp and without."""

import numpy as np
import pytest

import fastglct as fg
from fastglct._compression import candidates, tuning

from ..helpers import adjacency, assert_close, noise


def ring(n):
    return fg.ring(n, chirp="quadratic", centered=True)


def chirp(n, rate, taper=1):
    t = np.arange(n) - n // 2
    return np.exp(1j * np.pi * rate * t**2 / n - taper * (4 * t / n) ** 2)


def with_known_rates(x, graphs, rates, ratio):
    T = fg.GFT(graphs) @ fg.ChirpMultiply(graphs, -np.array(rates))
    return fg.nrms(x, fg.compress(x, T, ratio).reconstruct())


def test_a_fault_in_a_candidate_is_not_passed_over(monkeypatch):
    def broken(*_):
        raise ValueError("a fault")

    monkeypatch.setattr(tuning, "GFRFT", broken)
    with pytest.raises(ValueError, match="a fault"):
        fg.tune(noise((16,)), fg.ring(16))


def test_it_finds_an_order_on_rings_of_two_sizes():
    graphs = [fg.ring(16), fg.ring(24)]
    assert fg.tune(fg.igfrft(np.eye(1, 384, 77).reshape(16, 24), graphs, 0.5), graphs, 0.01).score < 1e-13


def test_it_passes_over_what_the_memory_limit_refuses():
    x, graphs = np.outer(chirp(32, 0.4), np.ones(600)), [ring(32), fg.path(600)]
    previous = fg.set_memory_limit(2**23)
    try:
        assert fg.tune(x, graphs, 0.001, budget=60).score < 1.1 * with_known_rates(x, graphs, (0.4, 0), 0.001)
    finally:
        fg.set_memory_limit(previous)


@pytest.mark.parametrize("factor", [ring(16), ring(15), fg.ring(9), fg.path(8, gso="adjacency"), fg.comet(9)])
@pytest.mark.parametrize("rate", [0, 0.37])
def test_the_limit_of_the_first_form_has_the_magnitudes_of_the_gft(factor, rate):
    T, x = fg.GLCT(factor, candidates.first_form([factor], 0, rate)), noise((factor.n,), "complex128")
    expected = fg.gft(fg.chirp_multiply(x, factor, rate), factor)
    assert_close(
        np.abs(T(x)), np.abs(expected), 3e-3 if factor.n == 9 and factor.gft_matrix().dtype == float else 1e-5
    )


@pytest.mark.parametrize("n", [256, 255])
@pytest.mark.parametrize(
    "idle", [fg.comet(24), fg.ring(12), fg.path(16), fg.Factor(adjacency("directed", 8))]
)
def test_an_idle_axis_is_well_conditioned(n, idle):
    graphs, x = [ring(n), idle], np.outer(chirp(n, 0.37), 1 + 0.3 * np.cos(6 * np.arange(idle.n) / idle.n))
    best = fg.tune(x, graphs, 0.03, budget=80)
    assert best.score < 1.1 * with_known_rates(x, graphs, (0.37, 0), 0.03)
    assert max(map(abs, best.transform._operator.rates)) < 1001


def test_the_limit_allows_for_a_steep_chirp_of_the_users_own():
    factor, x = fg.ring(64, chirp=np.arange(64) ** 2 / 20), noise((64,), "complex128")
    assert_close(
        np.abs(fg.glct(x, factor, candidates.first_form([factor], 0, 0))), np.abs(fg.gft(x, factor)), 3e-3
    )


@pytest.mark.parametrize("n", [256, 255])
def test_a_tuned_layer_survives_single_precision(n):
    torch, ft = pytest.importorskip("torch"), pytest.importorskip("fastglct.torch")
    graphs, x = [ring(n), fg.comet(6)], np.outer(chirp(n, 0.37), np.ones(6))
    best = fg.tune(x, graphs, 0.03, budget=60)
    layer = ft.GLCTLayer(graphs, best.params).float()
    assert_close(layer(torch.tensor(x)).detach().numpy(), best.transform(x), 1e-5)


@pytest.mark.parametrize(
    ("sizes", "taper", "level"), [((101, 75), 1, 0), ((64, 96), 2, 0), ((64, 48), 0, 1e-6)]
)
def test_two_different_rates(sizes, taper, level):
    graphs, rates = list(map(ring, sizes)), (0.83, -0.412)
    x = np.outer(*map(chirp, sizes, rates, [taper] * 2)) + level * noise(sizes, "complex128")
    assert fg.tune(x, graphs, 0.01).score < 1.5 * with_known_rates(x, graphs, rates, 0.01)

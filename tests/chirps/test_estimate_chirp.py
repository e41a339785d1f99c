"""The least-squares chirp."""

import dataclasses
import threading

import numpy as np
import pytest

import fastglct as fg
from fastglct._chirps import climbing, estimate

from ..helpers import assert_close, noise, with_peak


def chirp(n, rate, frequency, spacing=1.0):
    t = (np.arange(n) - n // 2) * spacing
    return np.exp(2j * np.pi * (np.multiply.outer(frequency, t) + np.multiply.outer(rate, t**2) / 2))


def drawn(count, n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(-1, 1, count) / n, rng.uniform(-0.5, 0.5, count)


def fields(found):
    return np.array(dataclasses.astuple(found))


def best_share_on_a_grid(x, largest):
    n = x.shape[-1]
    rates = np.linspace(-largest, largest, 10 * n + 1)
    peaks = np.max([np.abs(np.fft.fft(x * chirp(n, -rate, 0), 12 * n)).max(axis=-1) for rate in rates], 0)
    return peaks**2 / n / np.linalg.norm(x, axis=-1) ** 2


@pytest.mark.parametrize("n", [5, 16, 101, 256])
@pytest.mark.parametrize(("spacing", "amplitude"), [(1, 1), (1 / 44100, 3e-200j), (1e3, 1e200 - 2e200j)])
def test_a_clean_chirp_is_found_to_rounding(n, spacing, amplitude):
    rate, frequency = drawn(40, n)
    rate[:3] = 0, 1 / n, -1 / n
    found = fg.estimate_chirp(amplitude * chirp(n, rate / spacing**2, frequency / spacing, spacing), spacing)
    expected = [rate * n**2, frequency * n, np.ones(40), np.ones(40)]
    scaled = fields(found) * np.array([(n * spacing) ** 2, n * spacing, 1 / amplitude, 1])[:, None]
    np.testing.assert_allclose(scaled, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("n", [200, 257])
def test_the_rate_meets_the_cramer_rao_bound_at_minus_three_decibels(n):
    (rate, frequency), variance = drawn(600, n), 10**0.3
    x = chirp(n, rate, frequency) + (variance / 2) ** 0.5 * noise((600, n), "complex128", seed=1)
    error = np.sqrt(np.mean((fg.estimate_chirp(x).rate - rate) ** 2))
    assert 0.9 < error / np.sqrt(90 * variance / (np.pi**2 * n**5)) < 1.1


@pytest.mark.parametrize("same_rate", [False, True])
def test_the_stronger_of_two_close_rivals_wins(same_rate):
    (rate, frequency), others = drawn(60, 96), drawn(60, 96, seed=1)[0]
    x = chirp(96, rate, frequency) + 0.97 * chirp(96, rate if same_rate else others, frequency + 0.37)
    found = fg.estimate_chirp(x)
    assert (found.share >= best_share_on_a_grid(x, 1 / 96) - 1e-12).all()
    residual = x - found.amplitude[:, None] * chirp(96, found.rate, found.frequency)
    assert_close(1 - found.share, (np.linalg.norm(residual, axis=1) / np.linalg.norm(x, axis=1)) ** 2)


def test_a_short_pulse_off_the_centre():
    x = chirp(300, 1e-3, 0.1) * np.exp(-(((np.arange(300) - 240) / 9) ** 2))
    found = fg.estimate_chirp(x)
    assert (found.rate, found.frequency) == pytest.approx((1e-3, 0.1), rel=1e-6)


def test_max_rate_bounds_the_search_and_widens_it():
    fast, slow = chirp(64, 3.3 / 64, 0.2), chirp(64, 0.1 / 64, -0.1)
    assert fg.estimate_chirp(fast, max_rate=4 / 64).rate == pytest.approx(3.3 / 64)
    assert fg.estimate_chirp(fast, max_rate=1e300).rate == pytest.approx(3.3 / 64)
    for x, largest in (slow, 0.09 / 64), (slow, 1e-9), (3 * fast + slow, 1 / 64):
        found = fg.estimate_chirp(x, 0.5, max_rate=4 * largest)
        assert abs(found.rate) <= 4 * largest * (1 + 1e-15)
        assert found.share >= best_share_on_a_grid(x, largest) - 1e-12


@pytest.mark.parametrize("dtype", ["float64", "float32", "int16"])
def test_a_real_line_is_made_analytic(dtype):
    found = fg.estimate_chirp((9000j * chirp(800, 8000.0, 1500.0, 1 / 8000)).real.astype(dtype), 1 / 8000)
    assert fields(found) == pytest.approx([8000, 1500, 9000j, 1], rel=5e-3)


def test_a_real_chirp_in_mid_band_meets_its_own_bound():
    (rate, frequency), variance = drawn(600, 256), 10**0.3 / 2
    x = chirp(256, rate / 5, 0.25 + frequency / 10).real + variance**0.5 * noise((600, 256), seed=1)
    error = np.sqrt(np.mean((fg.estimate_chirp(x).rate - rate / 5) ** 2))
    assert 0.9 < error / np.sqrt(360 * variance / (np.pi**2 * 256**5)) < 1.15


@pytest.mark.parametrize("n", [33, 64])
def test_it_seldom_misses_the_highest_of_many_like_peaks(n):
    x = noise((400, n), "complex128")
    assert (fg.estimate_chirp(x).share < best_share_on_a_grid(x, 1 / n) - 1e-12).sum() <= 4


def test_three_tones_that_the_sweep_ranks_wrongly():
    x = chirp(256, np.zeros(3), np.array([100, 201, 350.5]) / 512).T @ [0.95, 0.96, 1]
    assert fg.estimate_chirp(x).frequency == pytest.approx(350.5 / 512 - 1, abs=1e-4)


def test_the_climb_never_descends_and_ends_on_a_summit():
    lines, u = noise((300, 40), "complex128"), np.arange(-20, 20) / 20
    start = np.random.default_rng(1).uniform(-30, 30, (300, 2))

    def height(points):
        return np.abs((lines * np.exp(-1j * (points[:, :1] * u + points[:, 1:] * u**2))).sum(axis=1))

    points, sums = climbing.climb(lines, start, u, 1e3)
    assert_close(np.abs(sums), height(points))
    assert (height(points) >= height(start)).all()
    for nudge in (1e-4, 0), (-1e-4, 0), (0, 1e-4), (0, -1e-4):
        assert (height(points + nudge) < height(points)).all()


@pytest.mark.parametrize("n", [1500, 2001])
def test_a_long_line_starts_on_a_window(n, monkeypatch):
    monkeypatch.setattr(estimate, "COARSE_ELEMENTS", 100**2)
    rate, frequency = drawn(8, n)
    found = fg.estimate_chirp(chirp(n, rate, frequency) + 2 * noise((8, n), "complex128"))
    assert np.abs(found.rate - rate).max() < 4 * np.sqrt(720 / (np.pi**2 * n**5))


def test_the_window_goes_to_the_chirp_and_not_to_a_click(monkeypatch):
    monkeypatch.setattr(estimate, "COARSE_ELEMENTS", 100**2)
    x = chirp(2000, 3e-4, 0.1) * (np.arange(2000) > 1400)
    x[200] = 40
    assert fg.estimate_chirp(x).rate == pytest.approx(3e-4, rel=0.01)


def test_a_wider_search_keeps_its_window_or_warns(monkeypatch):
    monkeypatch.setattr(estimate, "COARSE_ELEMENTS", 100**2)
    assert estimate._search(2000, 20).window == estimate._search(2000, 1).window
    with pytest.warns(UserWarning, match=r"starts on only \d+ of its 400 samples"):
        assert fg.estimate_chirp(chirp(400, 0.3, 0.1), max_rate=0.4).rate == pytest.approx(0.3)


def test_a_long_line_keeps_to_the_memory_that_it_declares(monkeypatch):
    monkeypatch.setattr(estimate, "COARSE_ELEMENTS", 300**2)
    x = noise((1 << 16,), "complex128")
    fg.estimate_chirp(x)
    assert with_peak(lambda: fg.estimate_chirp(x))[1] < estimate._BYTES_A_SAMPLE * x.size


@pytest.mark.parametrize("chunks", [(2, -1, 3), (2, 20, 3)])
def test_a_dask_array_is_read_by_chunks(chunks):
    da, x = pytest.importorskip("dask.array"), chirp(50, *drawn(12, 50)).reshape(3, 4, 50).transpose(0, 2, 1)
    found = fg.estimate_chirp(da.from_array(x, chunks), axis=1)
    np.testing.assert_allclose(fields(found), fields(fg.estimate_chirp(x, axis=1)), atol=1e-9)


def test_each_line_stands_alone_in_any_layout():
    x = chirp(50, *drawn(12, 50)) + 0.3 * noise((12, 50), "complex128")
    x[1], x[2, 7], x[3, 0] = 0, np.nan, np.inf
    alone = np.array([fields(fg.estimate_chirp(line)) for line in x]).T
    assert not alone[:, 1].any()
    assert np.isnan(alone[:, 2:4]).all()
    cube = x.reshape(3, 4, 50).transpose(0, 2, 1)
    np.testing.assert_allclose(fields(fg.estimate_chirp(cube, axis=1)), alone.reshape(4, 3, 4), atol=1e-9)
    assert fields(fg.estimate_chirp(np.ones((0, 2, 9)))).shape == (4, 0, 2)
    named = pytest.importorskip("xarray").DataArray(cube, dims=("a", "time", "b"))
    np.testing.assert_allclose(fg.estimate_chirp(named, axis="time").rate.ravel(), alone[0], atol=1e-9)


def test_blocks_may_end_in_any_order(monkeypatch):
    monkeypatch.setattr(estimate, "_BLOCK_ELEMENTS", 3 * 40)
    x, fit, last_is_done = chirp(40, *drawn(9, 40)), estimate._fit, threading.Event()
    expected = fields(fg.estimate_chirp(x, workers=1))

    def first_ends_last(lines, *rest):
        assert not np.shares_memory(lines, x[0]) or last_is_done.wait(60)
        found = fit(lines, *rest)
        if np.shares_memory(lines, x[-1]):
            last_is_done.set()
        return found

    monkeypatch.setattr(estimate, "_fit", first_ends_last)
    assert np.array_equal(fields(fg.estimate_chirp(x, workers=2)), expected)


def test_overlapping_frames_are_never_copied_whole():
    frames = np.lib.stride_tricks.sliding_window_view(chirp(30_000, 0.0, 0.1), 128)
    fg.estimate_chirp(frames[:300], max_rate=1e-4)
    found, peak = with_peak(lambda: fg.estimate_chirp(frames, max_rate=1e-4, workers=1))
    assert peak < frames.nbytes / 4
    assert_close(found.frequency, np.full(len(frames), 0.1), 1e-9)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(2), {}, "at least 3"),
        (1.0, {}, "at least one axis"),
        (["a"] * 8, {}, "x must hold numbers"),
        (np.ones(8), {"axis": 1}, "out of range"),
        (np.ones((8, 8)), {"axis": (0, 1)}, "axis must be an integer"),
        (np.ones(8), {"spacing": 0}, "spacing must be positive"),
        (np.ones(8), {"spacing": np.inf}, "spacing must be positive"),
        (np.ones(8), {"max_rate": -1}, "max_rate must be positive"),
        (np.ones(8), {"max_rate": np.nan}, "max_rate must be positive"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fg.estimate_chirp(x, **options)

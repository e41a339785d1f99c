"""The FFT across lines: each radix and layout, its accuracy beside FFTW's, and its lanes' independence."""

import numpy as np
import pytest
import scipy.fft

import fastglct as fg

from ..helpers import DTYPES, PARAMS, assert_close, forced, noise

#: Each radix alone and after another, primes that share a loop, one that is padded, and more than L1 holds.
LENGTHS = [*range(2, 14), 16, 17, 23, 30, 49, 60, 64, 81, 100, 121, 148, 207, 251, 257, 365, 640, 1001, 2048]
LENGTHS += [450, 720]  # passes with twiddles and without them, in turn
LENGTHS += [14, 20, 22, 32, 36, 50, 56]  # each radix in a gather, a scatter and a convolution's middle
#: Whole and ragged groups of lanes, side by side and each in one piece, at every vector width.
LAYOUTS = [(1, 1), (35, 1), (17, 3), (2, 16), (1, 75)]
WIDER = {"f": np.longdouble, "c": np.clongdouble}


def definitions(n):
    """Yield transforms with their definitions, which keep a long double's precision."""
    options = {"axis": 1, "norm": "ortho"}
    for factor, there, back in (
        (fg.ring(n, chirp="quadratic"), scipy.fft.fft, scipy.fft.ifft),
        (fg.path(n, chirp=noise((n,))), scipy.fft.dct, scipy.fft.idct),
    ):
        if n == 2 and there is scipy.fft.dct:  # that path is a ring
            continue
        yield fg.GFT(factor), lambda x, there=there: there(x, **options)
        yield fg.GFT(factor).inverse, lambda x, back=back: back(x, **options)
    phases = noise((n,))
    first, middle, last = (np.exp(1j * rate * phases.astype(np.longdouble))[:, None] for rate in (1, -1, 2))
    yield (
        fg.GLCT(fg.ring(n, chirp=phases), (2, 1, 5, 3)),
        lambda x: last * scipy.fft.ifft(middle * scipy.fft.fft(first * x, axis=1), axis=1),
    )


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_radix_in_every_layout(dtype):
    for number, n in enumerate(LENGTHS):
        for turn, (transform, definition) in enumerate(definitions(n)):
            T = transform.with_route("lanes")
            assert " lanes " in T.explain(35, dtype)
            for outer, inner in LAYOUTS[(number + turn) % 2 :: 2]:
                x = noise((outer, n, inner), dtype)
                assert_close(T(x, axes=1), definition(x))


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="a long double is no wider here")
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [16, 100, 207, 360, 625, 251, 365, 1024, 2 * 199, 3**7, 10_000])
def test_the_error_is_within_three_times_fftws(n, dtype):
    x = noise((2, n, max(2, 4000 // n)), dtype)
    for transform, definition in definitions(n):
        exact = definition(x.astype(WIDER[x.dtype.kind]))
        ours, fftws = (
            np.sqrt((abs(transform.with_route(route)(x, axes=1) - exact) ** 2).sum())
            for route in ("lanes", "fft")
        )
        assert ours < 3 * fftws < 30 * np.finfo(dtype).eps * np.linalg.norm(x)


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize("route", ["lanes", "four-step lanes"])
@pytest.mark.parametrize("n", [60, 207, 257])
def test_no_line_spoils_another(n, route, dtype):
    for T in fg.GFT(fg.ring(n)), fg.GFT(fg.path(n)).inverse, fg.GLCT(fg.ring(n), PARAMS):
        T = forced(T, route)
        for outer, inner in LAYOUTS[1:]:
            x = noise((outer, n, inner), dtype)
            clean, is_spoiled = T(x, axes=1), np.random.default_rng(n).random((outer, inner)) < 0.3
            is_spoiled[-1, -1] = True  # spare lanes repeat this line
            x[:, n // 2][is_spoiled] = np.resize([np.nan, np.inf], is_spoiled.sum())
            y, clean = np.moveaxis(T(x, axes=1), 1, 2), np.moveaxis(clean, 1, 2)
            assert np.array_equal(y[~is_spoiled], clean[~is_spoiled])
            assert not np.isfinite(y[is_spoiled]).all(axis=1).any()


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize("n", [4096, 3 * 5 * 7 * 11 * 13, 4099, 2**17])
@pytest.mark.parametrize("route", ["lanes", "four-step lanes"])
def test_a_few_long_lines(route, n, dtype):
    for transform, definition in definitions(n):
        T = forced(transform, route)
        assert " lanes " in T.explain(1, dtype)
        for shape in (1, n, 1), (1, n, 3):
            x = noise(shape, dtype)
            y = T(x, axes=1, workers=3)
            assert_close(y, definition(x))
            assert np.array_equal(y, T(x, axes=1, workers=1))


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize("route", ["split fft", "four-step lanes"])
@pytest.mark.parametrize("n", [8 * 307, 15 * 337])
def test_a_long_line_pads_only_its_large_prime(n, route, dtype):
    T, x = forced(fg.GFT(fg.ring(n)), route), noise((3, n), dtype)
    x[1, 5] = np.nan
    for transform, definition in (T, scipy.fft.fft), (T.inverse, scipy.fft.ifft):
        y = transform(x)
        assert_close(y[::2], definition(x[::2], norm="ortho"))
        assert np.isnan(y[1]).all()
    if route == "split fft":
        assert f"FFT of {n}" not in T.explain(3, dtype)
        assert ", 2 FFT of " in T.explain(3, dtype)


def test_each_name_keeps_its_meaning(monkeypatch):
    T, x = fg.GLCT([fg.ring(360), fg.path(96)], PARAMS), noise((20, 360, 96))
    for route in "fft", "lanes":
        assert [line.split()[2] for line in T.with_route(route).explain(20).splitlines()[2:4]] == [route] * 2
    expected = T.with_route("fft")(x)
    monkeypatch.delattr("fastglct._engine.stages.fft.fftw_plan")
    assert_close(fg.GLCT([fg.ring(360), fg.path(96)], PARAMS).with_route("lanes")(x), expected)


def test_its_multiplications_are_counted():
    T = fg.GLCT(fg.ring(512), PARAMS).with_route("lanes")
    assert fg.planned_multiplications(T, 64, complex) == fg.paper_multiplications([512])
    real, full = (
        fg.planned_multiplications(fg.GFT(fg.ring(365)).with_route("lanes"), 64, own) for own in "dD"
    )
    assert real == pytest.approx(full / 2)

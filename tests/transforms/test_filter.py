"""Transform, mask and transform back, as one call."""

import numpy as np
import pytest

import fastglct as fg

from ..helpers import DTYPES, PARAMS, adjacency, assert_close, noise, with_peak

TRANSFORMS = [
    fg.GLCT([fg.ring(64), fg.comet(9)], PARAMS),
    fg.GLCT([adjacency("directed", 5), fg.ring(64)], PARAMS),
    fg.GFT([fg.path(64), fg.comet(9)]),
    fg.GLCT(fg.ring(5), (1, 0, 0, 1)),
]


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("mask_type", ["float64", "complex128"])
@pytest.mark.parametrize("dtype", DTYPES[:3])
@pytest.mark.parametrize("T", TRANSFORMS, ids=repr)
def test_filter_equals_the_three_calls(T, dtype, mask_type, real):
    x, mask = noise((77, *T.shape), dtype), noise(T.shape, mask_type, seed=1)
    expected = T.inverse(T(x) * mask)
    expected = expected.real if real else expected
    y = T.filter(x, mask, real=real, workers=3)
    assert (y.dtype.kind, np.finfo(y.dtype).bits) == (expected.dtype.kind, np.finfo(dtype).bits)
    assert_close(y, expected)
    backwards = tuple(range(len(T.shape)))[::-1]
    assert_close(T.filter(x.T.copy(), mask, real=real, axes=backwards), expected.T)
    if y.dtype == x.dtype:
        assert T.filter(x, mask, real=real, out=x) is x
        assert_close(x, expected)


def test_a_signal_too_large_for_a_tile():
    T, x = fg.GFT([fg.ring(1024), fg.ring(600)]), noise((2, 1024, 600))
    mask = np.arange(600) < 100
    assert_close(T.filter(x, mask, real=True), np.fft.ifft2(np.fft.fft2(x) * mask).real)


def test_no_full_spectrum_is_stored():
    T, x = TRANSFORMS[0], np.ones((4000, 64, 9))
    T.filter(x[:2], 0.5, real=True)
    y, peak = with_peak(lambda: T.filter(x, 0.5, real=True))
    assert peak < 1.2 * y.nbytes
    assert_close(y, x / 2)

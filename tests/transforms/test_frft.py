"""The fractional Fourier integral."""

import numpy as np
import pytest
import scipy.special

import fastglct as fg

from .. import reference
from ..helpers import DTYPES, FORCED, assert_close, forced, noise

ORDERS = [0, 1e-9, 0.3, 0.5, 0.51, 1, 1.2, 1.5, 1.7, 2, 2.5, 3, 3.5, 4, 1001.25]
ORDERS += [-order for order in ORDERS[1:]]


def hermite_gaussian(n, degree):
    t = (np.arange(n) - n // 2) / n**0.5
    return scipy.special.eval_hermite(degree, (2 * np.pi) ** 0.5 * t) * np.exp(-np.pi * t**2)


@pytest.mark.parametrize("n", [1, 2, 16, 17])
def test_any_signal_takes_the_stated_steps_and_is_undone(n):
    for order in ORDERS:
        matrix = fg.frft(np.eye(n), order, axes=0)
        assert_close(matrix, reference.frft(n, order))
        assert_close(fg.frft(matrix, -order, axes=0), np.eye(n))


@pytest.mark.parametrize("n", [128, 129, 127])
@pytest.mark.parametrize("degree", [0, 1, 6, 11])
def test_the_hermite_gaussians_are_its_eigenfunctions(n, degree):
    x = hermite_gaussian(n, degree)
    for order in ORDERS:
        assert_close(fg.frft(x, order), np.exp(-0.5j * np.pi * degree * (order % 4)) * x)


@pytest.mark.parametrize("route", FORCED)
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_route_on_the_first_call_and_the_fiftieth(route, dtype):
    x = noise((3, 24, 35), dtype)
    for orders in (0.3, 0.8), (-1.2, 1.9), (1, 2):
        T = forced(fg.FRFT((24, 35), orders), route)
        expected = reference.apply(list(map(reference.frft, T.shape, T.order)), x)
        assert_close(T(x), expected)
        assert_close([T(x) for _ in range(49)][-1], expected)


@pytest.mark.parametrize("order", [0.4, 0.8, -1.3, 1.8])
def test_a_long_line_needs_no_matrix(order):
    x = hermite_gaussian(1 << 18, 3)
    assert_close(fg.frft(x, order), np.exp(-1.5j * np.pi * order) * x)


def test_the_hermite_branch_is_another_transform():
    t, ring = np.arange(-128, 128) / 16, fg.ring(256, centered=True)
    pulses = np.exp(-np.pi * (t - np.array([[0], [3], [4]])) ** 2)
    gaps = np.linalg.norm(fg.gfrft(pulses, ring, 0.5, "hermite") - fg.frft(pulses, 0.5), axis=1)
    assert (gaps / np.linalg.norm(pulses[0])).round(2).tolist() == [0, 0.19, 0.47]  # as the docs say


def test_axes_out_and_other_arrays():
    x = noise((6, 5, 8), "complex128")
    expected = reference.apply([reference.frft(8, 0.3), reference.frft(6, 1.4)], x, (2, 0))
    assert_close(fg.frft(x.tolist(), (0.3, 1.4), (-1, 0)), expected)
    da, xr = pytest.importorskip("dask.array"), pytest.importorskip("xarray")
    assert_close(fg.frft(da.from_array(x, 3), (0.3, 1.4), (2, 0)).compute(), expected)
    assert_close(fg.frft(xr.DataArray(x, dims=list("abc")), (0.3, 1.4), ("c", "a")).values, expected)
    assert fg.frft(x, (0.3, 1.4), (2, 0), out=x) is x
    assert_close(x, expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1.0, 0.5), "at least one axis"),
        ((np.ones(4), 0.5, ()), "at least one axis"),
        ((np.ones((2, 0)), 0.5), "at least one sample"),
        ((np.ones(4), 0.5, 1), "out of range"),
        ((np.ones((4, 4)), 0.5, (0, 0)), "repeats"),
        ((np.ones((4, 4)), (0.5, 1)), "each of the 1 axes"),
        ((np.ones(4), np.nan), "order must be finite"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        fg.frft(*arguments)

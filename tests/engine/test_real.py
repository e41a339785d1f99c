"""The routes that real signals take, forced, against the complex ones' definitions."""

import numpy as np
import pytest
import scipy.fft

import fastglct as fg

from .. import reference
from ..helpers import adjacency, assert_close, forced, noise

SHAPES = [
    "ring:2", "ring:6", "ring:64", "ring:74", "ring:9", "path:4", "path:70", "path:9", "sine:8",
    "ring:12 ring:22", "ring:9 ring:10", "ring:10 ring:21", "ring:5 ring:7", "ring:1 ring:4",
    "ring:9 random:7", "ring:37 path:22", "random:7 ring:9", "path:5 ring:34", "ring:8 random:35",
    "path:6 path:10", "path:7 path:9", "path:37 sine:6", "random:5 path:11",
    "ring:4 path:3 ring:5", "ring:3 ring:6 random:3", "path:3 ring:5 ring:3",
]  # fmt: skip


def factors_of(shape):
    kinds = [(word.partition(":")[0], int(word.partition(":")[2])) for word in shape.split()]
    return [
        fg.path(n, gso="adjacency") if kind == "sine" else fg.Factor(adjacency(kind, n)) for kind, n in kinds
    ]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("route", ["halved", "split fft", None])
@pytest.mark.parametrize("shape", SHAPES)
def test_real_routes(shape, route, dtype):
    factors = factors_of(shape)
    for backward in (False, True):
        T = forced(fg.GFT(factors).inverse if backward else fg.GFT(factors), route)
        matrices = [f.gft_matrix().conj().T if backward else f.gft_matrix() for f in factors]
        x, axes = noise((3, *T.shape), dtype), range(1, 1 + len(factors))
        y, expected = T(x), reference.apply(matrices, x, axes)
        assert_close(y, expected)
        if y.dtype == x.dtype:
            assert np.array_equal(T(same := x.copy(), out=same), y)
        for mask in noise(T.shape, seed=1), noise(T.shape, "complex128", seed=2):
            filtered = reference.apply([matrix.conj().T for matrix in matrices], expected * mask, axes)
            assert_close(T.filter(x, mask, real=True), filtered.real)
            assert_close(T.filter(same := x.copy(), mask, real=True, out=same), filtered.real)
            assert_close(T.filter(x, mask), filtered)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("batch", [1, 3, 4])
@pytest.mark.parametrize(
    "shape", ["ring:262144", "path:300000", "ring:301 ring:400", "ring:400 path:301", "path:301 path:399"]
)
def test_large_real_signals_on_threads(shape, batch, workers):
    kinds, sizes = zip(*(word.split(":") for word in shape.split()), strict=True)
    T = forced(fg.GFT([getattr(fg, kind)(int(n)) for kind, n in zip(kinds, sizes, strict=True)]), "halved")
    expected = x = noise((batch, *T.shape))
    for axis, kind in enumerate(kinds, 1):
        expected = (scipy.fft.fft if kind == "ring" else scipy.fft.dct)(expected, axis=axis, norm="ortho")
    assert_close(T(x, workers=workers), expected)
    mask = noise(T.shape, seed=1)
    assert_close(T.filter(x, mask, real=True, workers=workers), T.inverse(expected * mask).real)


@pytest.mark.parametrize("shape", ["ring:512", "path:511", "ring:33 path:31", "path:33 path:64"])
@pytest.mark.parametrize("spoiler", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("batch_last", [False, True])
def test_no_signal_spoils_its_neighbour(shape, spoiler, batch_last):
    T = forced(fg.GFT(factors_of(shape)), "halved")
    x = noise((5, *T.shape))
    clean = T(x), T.filter(x, 0.5, real=True)
    x[1].flat[3] = x[2].flat[-1] = spoiler
    options = {"axes": range(len(T.shape))} if batch_last else {}
    given = np.moveaxis(x, 0, -1).copy() if batch_last else x
    for result, expected in zip(
        (T(given, **options), T.filter(given, 0.5, real=True, **options)), clean, strict=True
    ):
        assert_close((np.moveaxis(result, -1, 0) if batch_last else result)[[0, 3, 4]], expected[[0, 3, 4]])


@pytest.mark.parametrize("shape", ["ring:4096", "path:4096", "ring:365 path:255"])
def test_real_signals_take_fewer_multiplications(shape):
    T = fg.GFT(factors_of(shape))
    real, full = (fg.planned_multiplications(T, 64, dtype) for dtype in (float, complex))
    assert real < 0.7 * full


@pytest.mark.parametrize(
    "shape", ["ring:12 ring:7", "ring:6 path:5 ring:9", "ring:3 ring:4 ring:2 ring:5 ring:3"]
)
def test_a_real_filter_in_every_order_of_axes(shape):
    """A mask need not be symmetric, and batch axes may lie before, between and after the rings."""
    factors, rng = factors_of(shape), np.random.default_rng(0)
    T, matrices = fg.GFT(factors), [factor.gft_matrix() for factor in factors]
    x, mask = noise((2, 19, *T.shape)), noise(T.shape, "complex128")
    spectrum = mask * reference.apply(matrices, x)
    expected = reference.apply([matrix.conj().T for matrix in matrices], spectrum).real
    for order in (rng.permutation(x.ndim) for _ in range(8)):
        y = T.filter(x.transpose(order).copy(), mask, axes=np.argsort(order)[2:].tolist(), real=True)
        assert_close(y, expected.transpose(order))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("n", [3**9, 3 * 7 * 19 * 67, 11 * 9091])
def test_a_real_filter_splits_one_long_line_of_odd_length(n, dtype, plans):
    x, mask = noise((n,), dtype), noise((n,), "complex128", seed=1)
    y = forced(fg.GFT(fg.ring(n)), "split fft").filter(x, mask, real=True, workers=2)
    assert_close(y, scipy.fft.ifft(mask * scipy.fft.fft(x.astype(float))).real)
    stages = [placed.stage for loop in plans[-1][0].schedule.loops for placed in loop.passes]
    assert len([stage for stage in stages if stage.n < n]) == 4
    assert stages[2].source == dtype


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("shape", ["random:150 ring:256", "ring:256 random:150"])
def test_a_filter_ends_on_the_axis_that_suits_its_product(shape, real, plans):
    factors = factors_of(shape)
    T, matrices = fg.GFT(factors), [factor.gft_matrix() for factor in factors]
    x, mask = noise(T.shape, "float64" if real else "complex128"), noise(T.shape, seed=1)
    y, loops = T.filter(x, mask, real=real, workers=2), plans[-1][0].schedule.loops
    expected = reference.apply([matrix.conj().T for matrix in matrices], mask * reference.apply(matrices, x))
    assert_close(y, expected.real if real else expected)
    if not real or shape.startswith("random"):
        assert len(loops) == 3
        assert loops[0].passes[0].stage.n == 150

"""Scaled Fourier steps and one-sided spectra, on every route."""

import functools

import numpy as np
import pytest
import scipy.fft

from fastglct._engine import plain_fft
from fastglct._engine.operator import Operator
from fastglct._engine.planning import routes
from fastglct._engine.planning.blueprint import Blueprint
from fastglct._engine.planning.chain import Chain
from fastglct._engine.steps import to_matrix

from ..helpers import assert_close, noise

ROUTES = ["dense", "fft", "lanes", "four-step lanes", "split fft", "halved", "staged"]
#: The steps, and SciPy's forward and backward functions.
CORES = {
    "c2c": (plain_fft.complex_to_complex, scipy.fft.fft, scipy.fft.ifft),
    "r2c": (plain_fft.real_to_complex, scipy.fft.rfft, scipy.fft.ihfft),
    "c2r": (plain_fft.complex_to_real, scipy.fft.hfft, scipy.fft.irfft),
    "dct": (functools.partial(plain_fft.cosine, is_orthogonal=False), scipy.fft.dct, scipy.fft.idct),
}


def run(core, route, x, n, backward, norm, workers=1):
    """Return our result along axis 1, and SciPy's."""
    make_steps, *functions = CORES[core]
    chain = Chain(make_steps(x.shape[1], n, backward, norm), x.shape[1], route)
    ours = Operator(Blueprint([chain], core == "dct"), ()).apply(x, 1, workers=workers, real=core == "c2r")
    name = {0: "backward", 0.5: "ortho", 1: "forward"}[1 - norm if backward else norm]
    keywords = {"orthogonalize": False} if core == "dct" else {}
    return ours, functions[backward](x, n=n, axis=1, norm=name, **keywords)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("core", CORES)
def test_each_route_agrees_with_scipy(core, route):
    rng = np.random.default_rng([list(CORES).index(core), ROUTES.index(route)])
    for n in 1, 2, 3, 4, 6, 30, 45, 64, 94, 257, 300:
        whole = n // 2 + 1 if core == "c2r" else n
        for given, inner in (whole, 1), (whole, rng.choice([3, 19])), (rng.integers(1, whole + 1), 1):
            dtype = rng.choice(list({"c2c": "fdFD", "c2r": "FD"}.get(core, "fd")))
            x = noise((11, int(given), int(inner)), dtype)
            ours, theirs = run(core, route, x, n, bool(rng.integers(2)), float(rng.choice([0, 0.5, 1])))
            assert ours.dtype == theirs.dtype
            assert_close(ours, theirs)


@pytest.mark.parametrize(
    ("core", "given", "route", "labels"),
    [
        ("r2c", 64, "halved", ["1 FFT of 32", "twiddle"]),
        ("c2r", 33, "halved", ["twiddle", "1 FFT of 32"]),
        ("c2r", 33, "lanes", ["1 FFT of 64"]),
        ("c2c", 20, "staged", ["resize", "1 FFT of 64"]),
    ],
)
def test_forcing_reaches_the_routes_that_only_these_steps_take(core, given, route, labels):
    inner, source = 16 if route == "lanes" else 1, np.dtype("d" if core == "r2c" else "D")
    lines = routes.Lines(
        given, inner, 1600 * given, source, np.dtype("d" if core == "c2r" else "D"), 1, 1 << 30, route
    )
    offer = routes.best(tuple(CORES[core][0](given, 64, False, 0)), lines)
    assert [stage.label for stage in offer.stages] == labels


@pytest.mark.parametrize("shape", [(1, 150_000), (1, 131_074), (3, 40_002), (2501, 36)])
@pytest.mark.parametrize("backward", [False, True])
def test_threads_share_the_pairs_of_a_one_sided_spectrum(shape, backward):
    lines, n = shape
    assert_close(*run("r2c", "halved", noise(shape), n, backward, 0, workers=3))
    assert_close(*run("c2r", "halved", noise((lines, n // 2 + 1), "D"), n, backward, 1, workers=3))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("n", [60, 45])
def test_a_nan_stays_in_its_line(route, n):
    for core, x in ("r2c", noise((19, n))), ("c2r", noise((19, n // 2 + 1), "D")):
        x[5, 3] = np.nan
        ours, theirs = run(core, route, x, n, False, 0)
        assert np.isnan(ours[5]).all()
        assert_close(np.delete(ours, 5, 0), np.delete(theirs, 5, 0))


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_reads_the_imaginary_parts_that_a_real_line_lacks(route):
    for n, given, inner in (2, 2, 5), (60, 31, 1), (60, 31, 5), (60, 30, 1), (45, 23, 1), (526, 264, 1):
        for dtype in "FD":
            x = noise((9, given, inner), dtype)
            x.imag[:, [0, -1] if 2 * given - 2 == n else [0]] = np.nan
            assert_close(*run("c2r", route, x, n, True, 1))
            assert np.isnan(x[:, 0]).all()


@pytest.mark.parametrize("core", CORES)
def test_scaled_steps_have_their_adjoints_and_inverses(core):
    steps = CORES[core][0](4 if core == "c2r" else 6, 6, False, 0.0)
    T = Operator(Blueprint([Chain(steps, 4 if core == "c2r" else 6)], False), ())
    assert_close(T.adjoint().matrix(), T.matrix().conj().T)
    if len(steps) == 1:
        assert_close(to_matrix([steps[0], steps[0].inverse()], (), 6), np.eye(6))

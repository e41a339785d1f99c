"""The LCT in physical units: the Gaussian law, the steps, and all that a transform can do."""

import json
import math
import pickle

import numpy as np
import pytest
import scipy.special

import fastglct as fg

from .. import reference
from ..helpers import DTYPES, FORCED, assert_close, forced, noise

#: On unit grids: each number of leading Fourier steps, with a first chirp and without.
MATRICES = [
    (1, 0.4, 0.2, 1.08), (0.3, 1, -0.7, 1), (-1, 0.4, 0.2, -1.08), (0.3, -1, 0.7, 1),
    (1.1, 0.4, 0.25, 1), (0.4, 1.1, -0.5, 1.125), (-1.1, 0.4, 0.25, -1), (0.4, -1.1, 0.5, 1.125),
    (2, 0.01, 0, 0.5), (2, 0, 0.3, 0.5), (-2, 0, 0.3, -0.5), (-1, 0, 0, -1), (-1, -0.0, 0.2, -1),
    (-0.8, 1e-14, 0, -1.25), (-0.8, -1e-14, 0, -1.25), (0, 1, -1, 0), (0, -1, 1, 0), (1, 0, 0, 1),
]  # fmt: skip


def samples(n, spacing):
    return (np.arange(n) - n // 2) * spacing


def gaussian(t, q, t0, f0):
    return np.exp(1j * np.pi * q * (t - t0) ** 2 + 2j * np.pi * f0 * (t - t0 / 2))


def by_the_law(u, matrix, q, t0, f0):
    a, b, c, d = matrix
    root = np.sqrt(complex(a + b * q.real, b * q.imag + 0.0))
    return gaussian(u, (c + d * q) / (a + b * q), a * t0 + b * f0, c * t0 + d * f0) / root


def unit_lct(n, matrix):
    return fg.LCT(n, matrix, output_spacing=n**-0.5)


def assert_lawful(T, beam):
    (n,), ((A, B, C, D),) = T.shape, T.abcd
    matrix = A, B * T.wavelength, C / T.wavelength, D
    y = T(gaussian(samples(n, T.spacing[0]), *beam))
    assert_close(y, by_the_law(samples(n, T.output_spacing[0]), matrix, *beam), 1e-10)


@pytest.mark.parametrize("n", [512, 511])
@pytest.mark.parametrize("matrix", MATRICES)
def test_the_law_on_both_kinds_of_grid(n, matrix):
    for T in unit_lct(n, matrix), fg.LCT(n, matrix):
        assert_lawful(T, (0.3 + 1.2j, 0.7, -0.4))


@pytest.mark.parametrize("n", [400, 405, 401])
def test_the_law_on_random_systems_in_any_units(n):
    rng = np.random.default_rng(n)
    for _ in range(150):
        angle, scale, shear = rng.uniform(-np.pi, np.pi), 10 ** rng.uniform(-3, 3), rng.normal()
        cosine, sine = np.cos(angle), np.sin(angle) * 10.0 ** rng.choice([0, 0, -3, -9, -15, 4])
        a, b = scale * cosine, scale * sine
        c, d = np.array([shear * a - b, shear * b + a]) / (a * a + b * b)
        spacing, wavelength = 10 ** rng.uniform(-15, 1), 10 ** rng.uniform(-10, 0)
        s = spacing * n**0.5
        T = fg.LCT(n, (a, b * s**2 / wavelength, c * wavelength / s**2, d), spacing, wavelength=wavelength)
        beam = complex(rng.uniform(-0.5, 0.5), rng.uniform(0.8, 1.5)) / s**2, rng.normal() * s / 2, 0.6 / s
        assert_lawful(T, beam)


def test_a_tiny_b_in_seconds_squared_is_not_dropped():
    T = fg.LCT(1024, (1, 1e-27, 0, 1), spacing=1e-15)
    assert T.abcd == ((1, 1e-27, 0, 1),)
    assert_lawful(T, (1e27j, 0, 0))


@pytest.mark.parametrize("n", [1, 2, 12, 13])
@pytest.mark.parametrize("matrix", MATRICES)
def test_any_signal_takes_the_stated_steps(n, matrix):
    for spacing, output in (0.3, 0.3), (0.2, 0.5), (n**-0.5, n**-0.5):
        T = fg.LCT(n, matrix, spacing, output)
        assert_close(T(np.eye(n)).T, reference.lct(n, matrix, spacing, output))


@pytest.mark.parametrize(
    ("matrix", "spacing", "count"),
    [((1, 0.5, 0, 1), 1, 2), ((-3, 0.5, 0, -1 / 3), 3, 2), ((1, 7, 0, 1), 7, 1), ((0.5, -7, 0, 2), 7, 1)],
)
def test_the_default_grid_takes_two_ffts_near_and_one_far(matrix, spacing, count):
    T = fg.LCT(256, matrix)
    assert T.output_spacing == pytest.approx((spacing / 16,))
    assert f" {count} FFT of 256\n" in T.with_route("fft").explain()


@pytest.mark.parametrize("route", FORCED)
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_route_on_the_first_call_and_the_fiftieth(route, dtype):
    x = noise((3, 24, 35), dtype)
    for rows in zip(MATRICES[:4], MATRICES[4:8], strict=True):
        T = forced(fg.LCT((24, 35), rows, (0.2, 0.1), (0.2 if route else 0.5, 0.3)), route)
        grids = zip(T.shape, rows, T.spacing, T.output_spacing, strict=True)
        expected = reference.apply([reference.lct(*grid) for grid in grids], x)
        assert_close(T(x), expected)
        assert_close([T(x) for _ in range(49)][-1], expected)


@pytest.fixture(name="T")
def astigmatic_system():
    return fg.LCT((12, 9), [(1, 4e3, 0, 1), (-2, 0.01, 3, -0.515)], (1e-4, 2e-4), wavelength=5e-7)


def test_it_keeps_the_power_and_is_undone(T):
    x = noise((12, 9), "complex128")
    assert np.linalg.norm(T(x)) ** 2 * math.prod(T.output_spacing) == pytest.approx(
        np.linalg.norm(x) ** 2 * math.prod(T.spacing), rel=1e-13
    )
    assert_close(T.inverse(T(x)), x)
    assert_close(T.adjoint(x).ravel(), T.matrix().conj().T @ x.ravel())
    assert_close(T.adjoint.inverse(T.adjoint(x)), x)
    assert_close((T.adjoint @ T)(x), T.adjoint(T(x)))
    assert_close(T.aslinearoperator().rmatvec(x.ravel()), T.adjoint(x).ravel())


def test_it_filters_composes_and_pickles(T):
    x, mask, other = noise((4, 12, 9)), noise((12, 9), seed=1), fg.GFT([fg.path(12), fg.comet(9)])
    assert_close(T.filter(x, mask), T.inverse(mask * T(x)))
    assert_close(T.filter(x, mask, real=True), T.inverse(mask * T(x)).real)
    assert_close((other @ T)(x), other(T(x)))
    assert "identity" in (T.inverse @ T).explain()
    copy = pickle.loads(pickle.dumps(T))
    assert (copy.output_spacing, repr(copy)) == (T.output_spacing, repr(T))
    assert_close(copy(x), T(x))


def test_dask_and_xarray(T):
    da, xr, x = pytest.importorskip("dask.array"), pytest.importorskip("xarray"), noise((4, 12, 9))
    assert_close(T(da.from_array(x, (2, 5, 4))).compute(), T(x))
    named = xr.DataArray(x, dims=("frame", "y", "x")).transpose()
    assert_close(T(named, axes=("y", "x")).values.T, T(x))
    assert_close(T.sampling_error(named, axes=("y", "x")), T.sampling_error(x))


def test_inverses_and_compositions_keep_their_grids():
    first = fg.LCT((32, 20), (1, 0.5, 0, 1), (0.1, 0.2), (0.3, 0.4))
    second = fg.LCT((32, 20), (1, 0, -0.2, 1), first.output_spacing, (0.5, 0.6))
    both, grids = second @ first, (first.spacing, second.output_spacing)
    for T in both, both.inverse.adjoint, both.with_route("fft"), pickle.loads(pickle.dumps(both)):
        assert (T.spacing, T.output_spacing) == grids == ((0.1, 0.2), (0.5, 0.6))
    for T in both.inverse, both.adjoint:
        assert (T.output_spacing, T.spacing) == grids
    open_ended = fg.FRFT((32, 20), 0.3) @ first
    assert open_ended.spacing == first.spacing
    with pytest.raises(AttributeError, match=r"FRFT.* has no output_spacing"):
        _ = open_ended.output_spacing


def test_composing_on_different_grids_warns():
    far = fg.LCT(64, (1, 5, 0, 1))
    with pytest.warns(UserWarning, match="spacing=first.output_spacing"):
        fg.LCT(64, (1, 0, -1, 1)) @ far
    with pytest.warns(UserWarning, match="spacing"):
        far.inverse @ far.inverse


@pytest.mark.filterwarnings("error")
def test_composing_on_one_grid_follows_the_product_of_the_matrices():
    far, beam = fg.LCT(512, (1, 2, 0, 1)), (1j, 0.3, 0.2)
    lens = fg.LCT(512, (1, 0, -0.3, 1), far.output_spacing)
    y = (lens @ far)(gaussian(samples(512, far.spacing[0]), *beam))
    assert_close(y, by_the_law(samples(512, lens.output_spacing[0]), (1, 2, -0.3, 0.4), *beam))
    assert (far.adjoint @ far @ far.inverse @ far).shape == (512,)


@pytest.mark.parametrize("options", [{"ratio": 0.5}, {"target_nrms": 0.05}, {"max_error": 0.1}])
@pytest.mark.parametrize("embed_graphs", [True, False])
def test_saved_files_open_by_themselves_and_are_marked(T, options, embed_graphs, tmp_path):
    x, path = noise((3, 12, 9), "complex128"), tmp_path / "field.npz"
    for transform in T, T.inverse, fg.FRFT(T.shape, (0.3, -1.2)), fg.GFT([fg.path(12), fg.comet(9)]) @ T:
        compressed = fg.compress(x, transform, **options)
        compressed.save(path, embed_graphs=embed_graphs)
        loaded = fg.load_compressed(path)
        assert (type(loaded.transform), repr(loaded.transform)) == (type(transform), repr(transform))
        assert_close(loaded.reconstruct(), compressed.reconstruct())
        with np.load(path) as archive:  # what makes a release without these transforms refuse it
            header = json.loads(archive["header"].tobytes())
        assert header["version"] == 2
        assert "classical" in header["needs"]


@pytest.mark.parametrize("options", [{"target_nrms": 0.01}, {"max_error": 0.01}])
@pytest.mark.parametrize("magnification", [1e-12, 1e12])
def test_a_gain_costs_no_bytes(options, magnification):
    x = gaussian(samples(1024, 1 / 32), 0.01j, 0, 0) + 0.01 * noise((1024,))
    plain, scaled = (
        fg.compress(x, fg.LCT(1024, (0, b, -1 / b, 0)), **options).nbytes for b in (1, magnification)
    )
    assert scaled == pytest.approx(plain, rel=0.05)


def test_a_gain_beyond_the_range_of_a_type_is_refused():
    T, x = fg.LCT((8, 8), (0, 1e30, -1e-30, 0)), noise((8, 8))
    assert_close(T.filter(x, 1), x)
    for call in (
        lambda: T.filter(x.astype("f4"), 1),
        lambda: fg.compress(x, T, target_nrms=0.1),
        lambda: fg.LCT((8, 8, 8), (0, 1e150, -1e-150, 0)),
    ):
        with pytest.raises(ValueError, match="powers of ten"):
            call()


@pytest.mark.parametrize("name", ["spacing", "output_spacing", "wavelength"])
@pytest.mark.parametrize("value", [0, -1e-6, np.nan, np.inf, 1j, "1", (1, 2, 3), (1, 0)])
def test_a_bad_length_is_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name} must"):
        fg.LCT((8, 8), (1, 1, 0, 1), **{name: value})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, (1, 1, 0, 1)), "shape must be at least 1"),
        (((), (1, 1, 0, 1)), "shape is empty"),
        ((8.0, (1, 1, 0, 1)), "shape must be an integer"),
        ((fg.ring(8), (1, 1, 0, 1)), "runs on a plain grid"),
        ((8, (1, 1, 1, 1)), "abcd must have determinant"),
        (((8, 8), [(1, 1, 0, 1)] * 3), "abcd has 3 rows.*2 axes"),
        ((8, (1, 1, 0, 1), 1e-200), "range of floating point"),
        ((8, (1, 1, 0, 1), 1e200), "range of floating point"),
    ],
)
def test_other_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fg.LCT(*arguments)


def integral_of_the_interpolant(x, matrix, u):
    """By Gauss–Legendre over the band, on unit grids. Up to a phase, as it starts from the spectrum."""
    (a, b, c, _), n = matrix, len(x)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    f = ((np.arange(100)[:, None] + (nodes + 1) / 2).ravel() / 100 - 0.5) * n**0.5
    spectrum = np.exp(-2j * np.pi * np.outer(f, samples(n, n**-0.5))) @ x * np.tile(weights, 100) / 200
    kernel = np.exp(1j * np.pi * (-b * f**2 + 2 * np.outer(u, f) + c * u[:, None] ** 2) / a)
    return kernel @ spectrum / np.sqrt(complex(a, 1e-300 * b))


@pytest.mark.parametrize("n", [64, 63])
def test_the_sampling_error_is_near_the_truth(n):
    rng, t, ratios = np.random.default_rng(n), samples(n, n**-0.5), []
    for trial in range(60):
        a, b, c = rng.choice([-1, 1]) * rng.uniform(0.4, 2), rng.normal(), rng.normal()
        x = gaussian(t, complex(rng.normal() / 2, rng.uniform(0.2, 3)), *rng.normal(size=2))
        x = x * (np.abs(t) < 1.5) if trial % 3 == 0 else x
        T = fg.LCT(n, (a, b, c), output_spacing=n**-0.5 if trial % 2 else None)
        truth = integral_of_the_interpolant(x, T.abcd[0], samples(n, T.output_spacing[0]))
        if 1e-6 < (error := np.linalg.norm(T(x) - truth) / np.linalg.norm(truth)) < 0.3:
            ratios.append(T.sampling_error(x) / error)
    assert len(ratios) > 30
    assert 0.5 < min(ratios) <= max(ratios) < 2


@pytest.mark.parametrize("n", [63, 64])
@pytest.mark.parametrize("b", [20, -70, 1e3, -1e5])
@pytest.mark.parametrize("zoom", [1, 0.9999, 1.3])
def test_the_sampling_error_of_a_slit_in_the_far_field(n, b, zoom):
    t, spacing = samples(n, n**-0.5), zoom * abs(b) / n**0.5
    v, T = samples(n, spacing)[:, None] - t, fg.LCT(n, (1, b, 0, 1), output_spacing=spacing)
    edges = sum(scipy.special.erf(np.sqrt(1j * np.pi * b) * (n**0.5 / 2 + s * v / b)) for s in (1, -1)) / 2
    sincs = edges * np.exp(1j * np.pi * v**2 / b) / np.sqrt(1j * b * n)
    for width in 11, 12:
        x = 1.0 * (abs(np.arange(n) - 25 - width / 2 + 0.1) < width / 2)
        truth = np.linalg.norm(T(x) - sincs @ x) / np.linalg.norm(T(x))
        assert T.sampling_error(x) == pytest.approx(truth, rel=0.5 if abs(b) < n else 0.02)


@pytest.mark.parametrize("matrix", MATRICES)
def test_a_grid_that_suffices_has_no_sampling_error(matrix):
    x = np.outer(*(gaussian(samples(n, n**-0.5), 1j, 0.3, 0.2) for n in (256, 243)))
    assert fg.LCT(x.shape, matrix).sampling_error(x) < 1e-11


@pytest.mark.parametrize("windows", [1, 2, 4])
def test_a_beam_that_wraps_by_whole_windows_is_noticed(windows):
    x = gaussian(samples(1024, 1 / 32), 0.1j, 0, 12)
    assert unit_lct(1024, (1, windows * 32 / 12, 0, 1)).sampling_error(x) > 0.9


def test_a_beam_that_aliases_by_whole_bands_is_noticed():
    x = gaussian(samples(1024, 1 / 32), 4j, 64 / 7, 0)
    assert unit_lct(1024, (1 / 8, 1 / 8, -4, 4)).sampling_error(x) > 0.9


def test_each_signal_has_its_own_sampling_error():
    T, x = fg.LCT(40, (1, 0.7, 0, 1)), noise((40, 2, 3), "complex128")
    alone = T.sampling_error(x[:, 0, 0])
    x[:, 0, 1], x[3, 0, 2], x[3, 1, 0], x[:, 1, 1] = 0, np.nan, np.inf, 1e-310 * x[:, 0, 0]
    errors = T.sampling_error(x, axes=0)
    assert isinstance(alone, float)
    np.testing.assert_allclose(errors.ravel()[:5], [alone, 0, np.nan, np.nan, alone])
    assert T.sampling_error(np.zeros((0, 40))).shape == (0,)


def test_where_the_glct_obeys_the_law():
    t, ring = samples(512, 512**-0.5), fg.ring(512, chirp="quadratic", centered=True)
    beam = 0.3 + 1.2j, 0.7, -0.4

    def overlap(matrix):
        y, expected = fg.glct(gaussian(t, *beam), ring, matrix), by_the_law(t, matrix, *beam)
        return abs(np.vdot(expected, y)) / np.vdot(y, y).real

    for matrix in (2, 0, 0.3, 0.5), (0.5, 0, -0.3, 2), (-2, 0, 0.3, -0.5), (1.1, 0.4, 0.25, 1):
        assert overlap(matrix) == pytest.approx(1, abs=1e-12)
    assert overlap((2, 0.01, 0, 0.5)) < 0.5

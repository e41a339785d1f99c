"""`ZoomLCT` against its formula, the law of Gaussians, quadrature and closed forms."""

import itertools
import pickle
import re
import warnings

import numpy as np
import pytest
import scipy.special

import fastglct as fg

from .. import reference
from ..helpers import DTYPES, assert_close, forced, noise

#: Each form of matrix, near and far: abcd, and the output's spacing. The input's is 0.2.
SYSTEMS = {
    "focus": ((0, 2.0, -0.5, 0.3), 0.13),
    "focus, past the band": ((0, -0.5, 2.0, 0), 0.125),
    "free space": ((1, 0.3, 0, 1), 0.2),
    "far free space": ((0.5, -4.0, 0.1, 1.2), 0.1),
    "inverted": ((-2, 0.05, 1, -0.525), 0.4),
    "far and inverted": ((-0.25, 3.0, -0.5, 2), 0.05),
    "image": ((-1.5, 0, 0.7, -1 / 1.5), 0.17),
    "any": ((0.8, 0.6, -0.3, 1.025), 0.11),
    "any, far": ((0.1, 5.0, -0.19, 0.5), 0.9),
}
FOCUS = 0, 1, -1, 0


def zoom(name, shape, output_shape):
    abcd, output = SYSTEMS[name]
    return fg.ZoomLCT(shape, abcd, 0.2, output_shape, output, center=0.3, output_center=-0.25)


def built(name, shape, output_shape):
    T, (abcd, output) = zoom(name, shape, output_shape), SYSTEMS[name]
    pairs = zip(shape, output_shape, strict=True)
    return T, [reference.zoom(n, abcd, 0.2, m, output, 0.3, -0.25) for n, m in pairs]


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("route", ["dense", "fft", "lanes", "four-step lanes"])
def test_every_route_gives_the_formula(name, route):
    for shapes, dtype in zip(
        [((37, 20), (16, 53)), ((20, 64), (20, 64)), ((1, 51), (7, 2)), ((2, 9), (30, 1))],
        DTYPES[::-1],
        strict=True,
    ):
        T, matrices = built(name, *shapes)
        T, x, y = forced(T, route), noise((3, *T.shape), dtype), noise((3, *T.output_shape), dtype)
        tolerance = 5e-6 if dtype in ("float32", "complex64") else 1e-11
        assert_close(T(x), reference.apply(matrices, x), tolerance)
        assert_close(T.adjoint(y), reference.apply([own.conj().T for own in matrices], y), tolerance)


def test_the_planner_takes_each_route():
    def plan(name, n, m):
        return zoom(name, (n, n), (m, m)).explain(dtype=complex)

    assert "2x400 complex matrix" in plan("focus", 400, 2)
    assert "2 FFT" in plan("focus", 8000, 8000)
    assert "2 FFT" in plan("free space", 1000, 1000)
    assert "3x1000 complex matrix" in plan("free space", 1000, 3)


def gaussian(t, q, t0, f0):
    return np.exp(1j * np.pi * q * (t - t0) ** 2 + 2j * np.pi * f0 * (t - t0 / 2))


def check_the_law(matrix, rng, n=150, m=40, is_toeplitz=False, center=0.0, width=1.0):
    """The window follows the beam, off its middle."""
    (a, b, c, d), spacing = matrix, width * 12 / n
    q = complex(rng.uniform(-0.3, 0.3), rng.uniform(0.8, 1.2)) / width**2
    t0, f0 = center + rng.uniform(-1, 1) * width, rng.uniform(-1, 1) / width
    size = width * abs(a + b * q)
    output, middle = abs(a) * spacing if is_toeplitz else size * 5 / m, a * t0 + b * f0 + 0.3 * size
    t, u = center + (np.arange(n) - n // 2) * spacing, middle + (np.arange(m) - m // 2) * output
    T = fg.ZoomLCT(n, matrix, spacing, m, output, center=center, output_center=middle)
    root = complex(a + b * q.real, b * q.imag + 0.0) ** -0.5
    expected = root * gaussian(u, (c + d * q) / (a + b * q), a * t0 + b * f0, c * t0 + d * f0)
    for own in (T, forced(T, "fft")) if is_toeplitz or a == 0 else (T,):
        assert_close(own(gaussian(t, q, t0, f0)), expected, 1e-9)


SIZES = [0, 1e-300, *10.0 ** np.arange(-14, 15, 2), 1e-3, 0.1, 10]


@pytest.mark.parametrize("size", SIZES)
def test_the_law_as_a_or_b_goes_to_its_limits(size):
    rng = np.random.default_rng(0)
    for one, other, is_toeplitz in itertools.product((1, -1), (0.7, -1.3), (False, True)):
        own, scale = one * size, max(1, size)
        free = rng.uniform(-1, 1) / scale
        for a, b in (own, other), (other, own):
            matrix = (a, b, free, (1 + b * free) / a) if abs(a) > abs(b) else (a, b, (a * free - 1) / b, free)
            check_the_law(matrix, rng, is_toeplitz=is_toeplitz and abs(a) > 1e-200, center=rng.uniform(-3, 3))


def test_the_law_on_random_systems_in_any_unit():
    rng = np.random.default_rng(1)
    for _ in range(300):
        (scale, width), angle = 10 ** rng.uniform(-7, 7, 2), rng.uniform(-np.pi, np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        matrix = (
            np.diag([scale, 1 / scale]) @ [[1, 0], [rng.normal(), 1]] @ turn @ np.diag([1 / width, width])
        )
        check_the_law(tuple(matrix.ravel()), rng, width=width, center=100 * width * rng.normal())


@pytest.mark.parametrize("matrix", [(1, 1e-3, 0, 1), (-2, 0.3, 0.5, -0.575), FOCUS])
def test_a_line_of_400_000_samples(matrix):
    check_the_law(matrix, np.random.default_rng(2), 400_000, 400_000, is_toeplitz=matrix != FOCUS)


def test_a_coarse_chirp_z_transform_keeps_its_digits():
    x, T = noise((400_000,), "complex128"), fg.ZoomLCT(400_000, FOCUS, 1.0, 9, 0.1)
    tenths = np.outer(np.arange(-4, 5), np.arange(-200_000, 200_000)) % 10
    assert_close(forced(T, "fft")(x), np.exp(-0.2j * np.pi * tenths - 0.25j * np.pi) @ x, 1e-10)


@pytest.mark.parametrize("b", [1e-14, -1e-9, 1e-5, 0.03, -0.05, 1, 40])
def test_noise_against_quadrature_over_the_band(b):
    """Noise fills the band, so this sees the waves from its edges, which the law cannot."""
    x, (nodes, weights) = noise((12,), "complex128"), scipy.special.roots_legendre(1500)
    f, t, u = nodes / 0.4, 0.2 * np.arange(-6, 6), 0.1 * np.arange(-30, 30)
    spectrum = np.exp(-2j * np.pi * np.outer(f, t)) @ x * np.exp(-1j * np.pi * b * f**2)
    assert_close(
        fg.ZoomLCT(12, (1, b, 0, 1), 0.2, 60, 0.1)(x),
        np.exp(2j * np.pi * np.outer(u, f)) @ (weights / 2 * spectrum),
        1e-10,
    )


def test_a_tiny_a_meets_the_fourier_transform():
    x = noise((50,), "complex128")
    tiny, none = (fg.ZoomLCT(50, (a, 1, -1, 0), 0.1, 41, 0.33)(x) for a in (1e-15, 0))
    assert_close(tiny, none, 1e-6)
    assert np.flatnonzero(none).tolist() == list(range(5, 36))


def test_an_airy_pattern_and_a_slit_that_does_not_wrap_round():
    t, u = np.arange(-256, 256) / 500, np.arange(-32, 32) / 8
    pupil = np.clip(0.5 + 500 * (0.5 - np.hypot(t[:, None], t)), 0, 1)
    r = np.pi * np.hypot(u[:, None], u) + 1e-30
    assert_close(
        fg.ZoomLCT((512, 512), FOCUS, 1 / 500, 64, 1 / 8)(pupil),
        -0.5j * np.pi * scipy.special.j1(r) / r,
        1e-3,
    )

    slit, b = abs(np.arange(-512, 512)) <= 200, 1e5
    (s0, c0), (s1, c1) = (
        scipy.special.fresnel((edge - np.arange(-512, 512)) * (2 / b) ** 0.5) for edge in (-200.5, 200.5)
    )
    expected = (c1 - c0 + 1j * (s1 - s0)) / (2j) ** 0.5
    assert_close(fg.ZoomLCT(1024, (1, b, 0, 1), 1, 1024, 1)(slit), expected, 1e-4)


@pytest.mark.parametrize("name", ["focus", "inverted", "any"])
def test_it_is_a_whole_transform(name):
    (T, matrices), x = built(name, (12, 9), (7, 14)), noise((4, 12, 9), "complex128")
    expected = reference.apply(matrices, x)
    assert (T.shape, T.output_shape, T.adjoint.spacing) == ((12, 9), (7, 14), T.output_spacing)
    for _ in range(50):
        assert_close(T(x), expected, 1e-11)
    assert_close(T.matrix(), reference.kron(matrices), 1e-11)
    assert_close(T(x.T, (1, 0), np.empty((14, 7, 4), complex)).T, expected, 1e-11)
    assert_close(pickle.loads(pickle.dumps(T.adjoint)).adjoint(x), expected, 1e-11)
    assert_close(T.aslinearoperator().H @ expected[0].ravel(), T.adjoint(expected[0]).ravel())
    first, stop = fg.FRFT((12, 9), 0.3), fg.Multiply(noise((7, 14)))
    for route in "auto", "dense", "fft":
        assert_close((T.adjoint @ stop @ T @ first).with_route(route)(x), T.adjoint(stop(T(first(x)))), 1e-11)
        assert_close((T.adjoint @ T).with_route(route)(x), T.adjoint(expected), 1e-11)
    x[1, 3, 3] = np.nan
    assert np.isnan(T(x)).any(axis=(1, 2)).tolist() == [False, True, False, False]
    array = pytest.importorskip("dask.array").from_array(x[2:], (1, 5, 4))
    assert_close(T(array).compute(), expected[2:], 1e-11)


@pytest.mark.parametrize("route", ["lanes", "fft", "dense"])
def test_colours_share_a_plan_and_no_values(route):
    x = noise((40, 40), "complex128")
    systems = {own: fg.ZoomLCT((40, 40), FOCUS, 0.02, 40, 0.5, wavelength=own) for own in (0.8, 1.0, 1.3)}
    assert len({T._operator.blueprint for T in systems.values()}) == 1
    for own, T in 2 * list(systems.items()):
        y = x.copy()
        expected = reference.apply([reference.zoom(40, (0, own, -1 / own, 0), 0.02, 40, 0.5)] * 2, x)
        assert_close(forced(T, route)(y, out=y), expected)


def test_each_axis_has_its_own_arguments():
    rows, x = [FOCUS, (1, 0.5, 0, 1)], noise((6, 7))
    T = fg.ZoomLCT(
        [6, 7],
        rows,
        (0.1, 0.2),
        np.array([4, 5]),
        (0.3, 0.4),
        wavelength=2,
        center=(1, 0),
        output_center=(0, 2),
    )
    matrices = (
        reference.zoom(6, (0, 2, -0.5, 0), 0.1, 4, 0.3, 1, 0),
        reference.zoom(7, (1, 1, 0, 1), 0.2, 5, 0.4, 0, 2),
    )
    assert_close(T(x), reference.apply(matrices, x), 1e-11)
    assert (T.abcd, T.wavelength, T.center, T.output_center) == (tuple(rows), 2, (1, 0), (0, 2))


def test_a_composition_warns_where_grids_do_not_meet():
    first = fg.ZoomLCT(8, FOCUS, 0.1, 8, 0.2, output_center=1)
    with warnings.catch_warnings(action="error"):
        both = fg.ZoomLCT(8, FOCUS, 0.2, 5, 0.3, center=1) @ first
        assert (both.spacing, both.output_spacing, (first.adjoint @ first).output_spacing) == (
            (0.1,),
            (0.3,),
            (0.1,),
        )
    with pytest.warns(UserWarning, match="rescales"):
        fg.ZoomLCT(8, FOCUS, 0.1, 5, 0.3, center=1) @ first
    with pytest.warns(UserWarning, match=r"centre \(1.0,\).*\(0.0,\)"):
        fg.LCT(8, FOCUS, 0.2) @ fg.Multiply(np.ones(8)) @ first


def test_quantities_must_share_a_unit():
    mm = (units := pytest.importorskip("pint").UnitRegistry()).mm
    T = fg.ZoomLCT(8, FOCUS, 0.1 * mm, 8, 0.2 * mm, center=1 * mm)
    assert_close(T.matrix(), fg.ZoomLCT(8, FOCUS, 0.1, 8, 0.2, center=1).matrix())
    with pytest.raises(ValueError, match="wavelength in nanometer"):
        fg.ZoomLCT(8, FOCUS, 0.1 * mm, 8, 0.2 * mm, wavelength=500 * units.nm)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"shape": (4, 0)}, "each length in shape must be at least 1"),
        ({"shape": ()}, "shape is empty"),
        ({"output_shape": 2.5}, "each length in output_shape must be an integer"),
        ({"output_shape": (3, 3, 3)}, "output_shape must have one length"),
        ({"spacing": 0}, "spacing must be positive"),
        ({"spacing": None}, "spacing must hold numbers"),
        ({"spacing": np.True_}, "spacing must be a length"),
        ({"output_spacing": (1, -1)}, "output_spacing must be positive"),
        ({"output_spacing": (1, 1, 1)}, "output_spacing must be one number"),
        ({"wavelength": -1.0}, "wavelength must be positive"),
        ({"center": np.nan}, "center must be finite"),
        ({"output_center": 1j}, "output_center must be real"),
        ({"output_center": 1e300}, "output_center=1e.300 take this abcd beyond"),
        ({"abcd": (1, 0, -0.01, 1 / 1.5)}, "0.666666667.*refractive indices.*reduced angles"),
    ],
)
def test_refusals(changed, message):
    arguments = {"shape": (4, 4), "abcd": FOCUS, "spacing": 1, "output_shape": 3, "output_spacing": 1}
    with pytest.raises((TypeError, ValueError), match=message):
        fg.ZoomLCT(**arguments | changed)


def test_what_needs_an_inverse_is_refused():
    T, x = fg.ZoomLCT(4, FOCUS, 0.5, 4, 0.5), np.ones(4)
    for call in lambda: T.inverse, lambda: T.filter(x, 1), lambda: (fg.FRFT(4, 1) @ T.adjoint).inverse:
        with pytest.raises(ValueError, match=r"ZoomLCT has no inverse.*adjoint"):
            call()
    with pytest.raises(ValueError, match="ZoomLCT"):
        fg.compress(x, T)
    with pytest.raises(ValueError, match="double precision"):
        fg.ZoomLCT((4, 4), (1e-30, 0, 0, 1e30), 1, 4, 1e-30)(np.ones((4, 4), np.float32))


def test_a_matrix_that_is_too_large_names_the_spacing_that_works():
    with pytest.raises(ValueError, match="400000 x 400000 matrix") as refusal:
        fg.ZoomLCT(400_000, (-0.7, 1, 0), 1e-5 / 3, 400_000, 1e-5)
    spacing = float(re.search(r"output_spacing=(\S+),", str(refusal.value))[1])
    assert (
        "FFT" in fg.ZoomLCT(400_000, (-0.7, 1, 0), 1e-5 / 3, 400_000, spacing).with_route("dense").explain()
    )


def test_other_advice_on_memory(limit):
    with pytest.raises(ValueError, match=r"output_spacing=\(1.0, 2.0\)"):
        fg.ZoomLCT((20000, 20000), [(1, 1, 0, 1), (2, 1, 0, 0.5)], 1, 20000, 0.3)
    with pytest.raises(ValueError, match="A = 0 exactly"):
        fg.ZoomLCT(400_000, (1e-14, 1, -1, 0), 1, 400_000, 1e-6)
    limit(64)
    with pytest.raises(ValueError, match="fewer samples"):
        fg.ZoomLCT(300_000, (0.8, 0.6, -0.3), 0.2, 5, 0.1)


def test_a_focus_from_a_product_of_matrices_needs_no_matrix():
    abcd = np.array([[1, 0.2], [0, 1]]) @ [[1, 0], [-1 / 0.2, 1]] - [[5e-17, 0], [0, 0]]
    assert "FFT" in fg.ZoomLCT(400_000, abcd, 1e-6, 400_000, 1e-7, wavelength=5e-7).explain()


@pytest.mark.parametrize("size", [1e-25, 1e20])
def test_an_image_keeps_the_range_of_single_precision(size):
    T, x = forced(fg.ZoomLCT(64, (1, 0, 0, 1), 1, 64, 1), "fft"), noise((64,), "float32")
    for own in T, T.adjoint:
        assert_close(own(x * np.float32(size)) / np.float32(size), x)

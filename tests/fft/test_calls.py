"""Each function is SciPy's: its results, types, errors and name."""

import inspect
import pickle

import numpy as np
import pytest
import scipy.fft

import fastglct as fg
from fastglct import fft

from ..helpers import assert_close, noise, run_python

FOURIER = [
    f"{stem}{ending}"
    for stem in ("fft", "ifft", "rfft", "irfft", "hfft", "ihfft")
    for ending in ("", "2", "n")
]
COSINE = ["dct", "idct", "dctn", "idctn"]
TRANSFORMS = [*FOURIER, *COSINE, "dst", "idst", "dstn", "idstn", "fht", "ifht"]
LAYOUTS = [
    lambda x: x,
    lambda x: x,
    np.asfortranarray,
    lambda x: np.repeat(x, 2, -1)[..., ::2],
    lambda x: x[::-1],
    lambda x: x if x.dtype == "e" else x.astype(x.dtype.newbyteorder()),
    lambda x: np.frombuffer(bytearray(b"\0" + x.tobytes()), x.dtype, offset=1).reshape(x.shape),
]


def random_call(rng):
    """Return a name, a function that makes the array afresh, and keywords. The engine can take them all."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    name = pick(*FOURIER, *COSINE, *COSINE)
    shape = tuple(pick(2, 3, 4, 7, 8, 12, 30, 37) for _ in range(rng.integers(2, 5)))[
        : 2 if name[-1] == "2" else 3
    ]
    shape = (*shape[:-1], pick(shape[-1], shape[-1], 96, 263, 1000))
    axes = rng.permutation(len(shape))[: {"2": 2, "n": rng.integers(1, 4)}.get(name[-1], 1)]
    s = [
        pick(shape[axis], -1 if name[-1] in "2n" else 1, int(rng.integers(1, 2 * shape[axis])))
        for axis in axes
    ]
    axes = [pick(int(axis), axis - len(shape)) for axis in axes]
    keywords = (
        {"s": pick(s, np.array(s)), "axes": tuple(axes)} if name[-1] in "2n" else {"n": s[0], "axis": axes[0]}
    )
    keywords = {key: value for key, value in keywords.items() if rng.random() < 0.6}
    keywords |= {"norm": pick(None, "backward", "ortho", "forward"), "workers": pick(None, 1, 3, -1)}
    keywords["overwrite_x"] = pick(False, False, True)
    dtype = pick(*"dfdfe?hl", *"" if name.startswith(("rfft", "ihfft")) else "DFDFDF")
    if name in COSINE:
        keywords |= {"type": pick(2, 3), "orthogonalize": None if dtype in "DF" else pick(None, False, True)}
    layout = pick(*LAYOUTS)
    return name, lambda: layout((9 * noise(shape, "D" if dtype in "DF" else "d")).astype(dtype)), keywords


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(own, marks=pytest.mark.exhaustive) for own in range(2, 20))]
)
def test_random_calls_agree_with_scipy(seed, forced):
    rng = np.random.default_rng(seed)
    for count in range(1, 151):
        name, make, keywords = random_call(rng)
        x, expected = make(), getattr(scipy.fft, name)(make(), **keywords)
        y = getattr(fft, name)(x, **keywords)
        assert (type(y), y.dtype, forced.runs) == (np.ndarray, expected.dtype, count), (
            name,
            x.shape,
            keywords,
        )
        assert_close(y, expected)
        if not keywords["overwrite_x"]:
            assert np.array_equal(x, make())
            assert y.flags.c_contiguous
            assert not np.shares_memory(x, y)


def outcome(function, x, keywords):
    try:
        y = function(x.copy() if getattr(x, "size", 0) and x.flags.writeable else x, **keywords)
        return type(y), y.dtype, y.shape, str(y.astype(complex).round(5) + 0)
    except Exception as error:
        return type(error), str(error)


ODD_ARRAYS = [
    *(np.ones(shape) for shape in [(), (0,), (0, 4), (4, 0), (1, 1)]),
    *(np.ones((2, 4), dtype) for dtype in [">e", "g", "G", "O", "U1", "m8[s]", "D"]),
    *(None, "text", 3.0, [], [[1, 2], [3]], [[1, 2], [3, 4]]),
    np.ma.masked_equal(np.eye(2), 0),
    np.broadcast_to(1j, (2, 4)),
]
ODD_ARGUMENTS = {
    "n": [0, -1, 4.0, (4,), "4", True, np.int8(4), np.array(4)],
    "axis": [2, -3, 1.0, None, (1,), np.int64(0)],
    "s": [(), 4, (0, 4), (-2, 4), (2, 4.0), (2, 2, 2), (None, 4), range(3, 5), np.array(4), np.eye(2), "ab"],
    "axes": [(), 1, (0, 0), (1, -1), (0, 2), (-3,), (0, 1.0), None, {0}, [[0]]],
    "norm": ["", "Ortho", 0, [], b"ortho"],
    "workers": [0, 1.0, -(10**6), "2", (1,), True, np.int64(2)],
    "plan": [0, []],
    "type": [0, 1, 4, 5, 2.0, "2", None, (2,)],
    "orthogonalize": [0, 1, True, False, "no", []],
    "overwrite_x": [1, None, "yes"],
}


@pytest.mark.parametrize("name", ["fft", "ifftn", "rfft", "ihfft2", "irfft", "hfftn", "dct", "idctn", "dst"])
def test_unusual_calls_end_as_they_do_in_scipy(name, forced):
    ours, theirs, x = getattr(fft, name), getattr(scipy.fft, name), np.arange(8.0).reshape(2, 4)
    known = inspect.signature(theirs).parameters
    for usual in {}, {"n": 4}, {"axis": 1}, {"s": (2, 4)}, {"axes": (0, 1)}, {"workers": 1}:
        if set(usual) <= set(known):  # so that an equal value of another type finds a plan
            ours(x, **usual)
    calls = [(array, {"overwrite_x": overwrite}) for array in ODD_ARRAYS for overwrite in (False, True)]
    calls += [(x, {key: value}) for key in known for value in ODD_ARGUMENTS.get(key, ())]
    calls += [(x + 1j, {"orthogonalize": True})] * ("orthogonalize" in known)
    for array, keywords in calls:
        mine, expected = outcome(ours, array, keywords), outcome(theirs, array, keywords)
        if expected[0] is AttributeError:  # older releases trip over what is no array, and we do not
            continue
        # Some messages print the address of an array, or all of it.
        assert mine == expected or mine[0] is expected[0] is TypeError, (array, keywords)


@pytest.mark.parametrize("name", ["fft", "rfft", "irfft", "dct"])
@pytest.mark.parametrize("length", [4, 64, 2000])
def test_what_is_cropped_away_is_never_read(name, length, forced):
    x = noise((9, length + 3), "D" if name == "irfft" else "d")
    x[:, length:] = np.nan
    for own in x, np.asfortranarray(x):
        assert_close(getattr(fft, name)(own, n=length), getattr(scipy.fft, name)(own, n=length))


@pytest.mark.parametrize("shape", [(6,), (50, 64), (50, 45), (40_000,), (3, 526)])
def test_a_real_result_ignores_the_imaginary_part_at_both_ends(shape, forced):
    x = scipy.fft.rfft(noise(shape))
    x.imag[..., [0] if shape[-1] % 2 else [0, -1]] = np.nan
    assert_close(fft.irfft(x, shape[-1]), noise(shape))


def test_a_long_inverse_is_scaled_last_and_so_keeps_tiny_values(forced):
    x = noise((32769,), "F") * np.float32(1e-35)
    assert_close(fft.irfft(x) * np.float32(1e35), scipy.fft.irfft(x.astype(complex)) * 1e35, 1e-6)


@pytest.mark.parametrize("setting", ["", "engine"])
@pytest.mark.parametrize("name", ["fft", "rfft2", "irfftn", "dct", "dst"])
def test_out_takes_the_result(name, setting, monkeypatch):
    monkeypatch.setenv("FASTGLCT_FFT", setting)
    x, function = noise((20, 30), "D" if name in ("fft", "irfftn") else "d"), getattr(fft, name)
    expected = getattr(scipy.fft, name)(x)
    wide = np.empty((20, 2 * expected.shape[1]), expected.dtype)
    for out in np.empty_like(expected), wide[:, ::2], np.empty(expected.shape, "F"):
        assert function(x, out=out) is out
        assert_close(out, expected)
    for shift in 0, 16:
        memory = np.zeros(x.nbytes + expected.nbytes, np.uint8)
        own, out = (
            np.ndarray(x.shape, x.dtype, memory),
            np.ndarray(expected.shape, expected.dtype, memory, shift),
        )
        own[...] = x
        assert_close(function(own, out=out), expected)
    frozen, kept = np.broadcast_to(expected, expected.shape), x.copy()
    refusals = [(ValueError, "shape", expected[1:]), (ValueError, "writeable", frozen)]
    for error, cause, out in [
        *refusals,
        (TypeError, "type", wide[:, ::2].real.astype(int)),
        (TypeError, "array", []),
    ]:
        with pytest.raises(error, match=f"out must .*{cause}"):
            function(x, overwrite_x=True, out=out)
    assert np.array_equal(x, kept)


@pytest.mark.parametrize("name", ["fft2", "dct"])
def test_overwrite_x_leaves_the_result_where_scipy_does(name, forced):
    for layout in LAYOUTS[1:5]:
        ours, theirs = (layout(noise((20, 30), "D")) for _ in range(2))
        assert np.shares_memory(getattr(fft, name)(ours, overwrite_x=True), ours)
        getattr(scipy.fft, name)(theirs, overwrite_x=True)
        assert_close(ours, theirs)


def test_every_name_is_there_with_scipys_arguments():
    assert set(scipy.fft.__all__) == set(fft.__all__) <= set(dir(fft))
    assert "fft" not in fg.__all__
    for name in TRANSFORMS:
        ours, theirs = getattr(fft, name), getattr(scipy.fft, name)
        assert ours.__name__ == name
        assert pickle.loads(pickle.dumps(ours)) is ours
        mine, expected = (
            [(own.name, own.default, own.kind) for own in inspect.signature(side).parameters.values()]
            for side in (ours, theirs)
        )
        assert mine == [*expected, ("out", None, inspect.Parameter.KEYWORD_ONLY)]


def test_dask_wraps_the_functions(forced):
    da, x = pytest.importorskip("dask.array"), noise((12, 30))
    for name in "rfft", "ifft", "irfft":
        y = da.fft.fft_wrap(getattr(fft, name))(da.from_array(x, chunks=(4, -1)))
        assert_close(y.compute(), getattr(scipy.fft, name)(x))
    assert forced.runs >= 9


@pytest.mark.skipif(not hasattr(scipy.fft, "set_backend"), reason="this SciPy has no backends")
def test_as_a_backend_it_serves_scipys_other_packages(forced):
    import scipy.signal

    x, kernel = noise((40, 50)), noise((5, 7))
    hankel = scipy.fft.fht(x, 0.1, 0)
    with scipy.fft.set_backend(fft, only=True):
        assert_close(scipy.signal.fftconvolve(x, kernel), scipy.signal.convolve2d(x, kernel))
        assert forced.runs == 3
        assert_close(scipy.fft.fht(x, 0.1, 0), hankel)
        runs = forced.runs
        fg.LCT((40, 50), (1, 0.5, 0, 1)).sampling_error(x, workers=1)  # which holds SciPy to one thread
        fg.estimate_chirp(np.cos(0.002 * np.arange(256) ** 2), workers=1)
        assert forced.runs == runs


@pytest.mark.parametrize("name", ["fftn", "ifftn", "rfftn", "irfftn", "hfftn", "ihfftn", "dctn"])
def test_axes_of_length_one(forced, name):
    cases = [((1, 6), None), ((6, 1), (6, 1)), ((1, 1), (1, 1)), ((1, 6), (3, 6)), ((3, 1, 6), (1, 1, 6))]
    for shape, s in cases:
        x = noise(shape, "d" if name in ("rfftn", "ihfftn") else "D")
        assert_close(getattr(fft, name)(x, s=s), getattr(scipy.fft, name)(x, s=s))
    assert forced.runs == len(cases)


def test_an_axis_of_length_one_leaves_unread_what_a_real_line_lacks(forced):
    x = noise((1, 16), "D")
    x.imag[0, [0, -1]] = np.nan
    assert_close(fft.irfft2(x), scipy.fft.irfft(x))
    assert forced.runs == 1


def test_it_needs_neither_backends_nor_scipys_private_modules_nor_a_compiler():
    script = """
import os, sys, numpy as np, scipy.fft
for name in [name for name in sys.modules if name.startswith("scipy.fft._") and name.endswith("_backend")]:
    del sys.modules[name]
before = scipy.fft.fft
import fastglct.fft as fft
assert scipy.fft.fft is before
with scipy.fft.set_backend(fft, only=True):
    assert scipy.fft.fft([1, 1]).tolist() == [2, 0]
for name in [name for name in scipy.fft.__all__ if name.endswith("_backend")]:
    scipy.fft.__all__.remove(name), delattr(scipy.fft, name)
for name in [name for name in sys.modules if name.startswith("fastglct")]:
    del sys.modules[name]
import fastglct.fft as fft
for n in range(2, 500):
    assert fft.rfft(np.ones(n))[0].round() == n
assert "numba" not in sys.modules and not hasattr(fft, "set_backend")
os.environ.update(FASTGLCT_FFT="engine", NUMBA_DISABLE_JIT="1")
assert fft.fft([1, 1, 1, 1]).tolist() == [4, 0, 0, 0] and "numba" in sys.modules
"""
    run_python("-c", script, FASTGLCT_FFT="")

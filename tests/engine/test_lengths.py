"""Steps that change an axis's length: a rectangular matrix, padding and cropping."""

import pickle

import numpy as np
import pytest

import fastglct as fg

from .. import chains, reference
from ..helpers import DTYPES, assert_close, forced, noise, with_peak


def dft(*shape):
    return fg.GFT([fg.ring(n) for n in shape]), [np.fft.fft(np.eye(n), norm="ortho") for n in shape]


def projection():
    matrices = [noise((3, 6)), noise((9, 5), seed=1)]
    return chains.rectangular(matrices), [matrices]


def convolution():
    (pad, padding), (F, spectral) = chains.resized((6, 5), (12, 10), (0, -2)), dft(12, 10)
    (crop, cropping), kernel = chains.centred((12, 10), (4, 7)), noise((12, 10), "complex128")
    parts = [padding, spectral, kernel, *chains.adjoint([spectral]), cropping]
    return crop @ F.inverse @ fg.Multiply(kernel) @ F @ pad, parts


@pytest.fixture(params=[projection, convolution])
def case(request):
    return request.param()


@pytest.mark.parametrize("dtype", DTYPES)
def test_calls_take_one_shape_and_give_the_other(case, dtype):
    (T, parts), x = case, noise((4, 6, 5), dtype)
    expected = chains.run(parts, x)
    assert (T.shape, T.output_shape) == ((6, 5), expected.shape[1:])
    for _ in range(50):
        assert_close(y := T(x), expected)
    assert_close(T.adjoint(y), chains.run(chains.adjoint(parts), expected))
    assert_close(pickle.loads(pickle.dumps(T))(x.T, axes=(1, 0)), expected.T)
    assert T(x[:0]).shape == (0, *T.output_shape)
    for out in np.empty_like(y), np.empty_like(y, order="F"), np.empty_like(np.repeat(y, 2, 2))[..., ::2]:
        assert T(x, out=out) is out
        assert_close(out, expected)


def test_out_may_overlap_the_signal(case):
    (T, parts), memory = case, noise((4000 * 30,), "complex128")
    x, out = memory.reshape(-1, 6, 5), memory[: 4000 * np.prod(T.output_shape)].reshape(-1, *T.output_shape)
    expected = chains.run(parts, x)
    assert_close(T(x, out=out), expected)


def test_what_needs_an_inverse_or_another_shape_is_refused(case):
    T, x = case[0], np.ones((6, 5), complex)
    for undo in lambda: T.inverse, lambda: T.filter(x, 1.0):
        with pytest.raises(ValueError, match=r"no inverse.*adjoint"):
            undo()
    with pytest.raises(ValueError, match=rf"out.*{T.output_shape}"):
        T(x, out=x)
    with pytest.raises(ValueError, match="meet in the same shape"):
        T @ T


def test_matrix_and_linear_operator(case):
    T, parts = case
    matrix, A = chains.run(parts, np.eye(30).reshape(30, 6, 5)).reshape(30, -1).T, T.aslinearoperator()
    assert_close(T.matrix(), matrix)
    assert_close(T.adjoint.matrix(), matrix.conj().T)
    for ours, theirs in (A, matrix), (A.H, matrix.conj().T):
        columns = noise((theirs.shape[1], 3))
        assert_close(ours @ columns, theirs @ columns)
        assert_close(ours @ columns[:, 0], theirs @ columns[:, 0])


@pytest.mark.parametrize("chunks", [(2, 6, 5), (4, 3, 5), (1, 2, 2)])
def test_dask_and_xarray(case, chunks):
    da = pytest.importorskip("dask.array")
    xr = pytest.importorskip("xarray")
    (T, parts), values = case, noise((4, 6, 5))
    coords = {"run": list("abcd"), "row": np.arange(6) / 2}
    y = T(xr.DataArray(da.from_array(values, chunks), coords, ("run", "row", "column")))
    assert (y.shape, list(y.coords), type(y.data)) == ((4, *T.output_shape), ["run"], da.Array)
    assert_close(y.values, chains.run(parts, values))


def test_gradients(case):
    torch, ft = pytest.importorskip("torch"), pytest.importorskip("fastglct.torch")
    T, parts = case
    x = torch.tensor(noise((5, 2, 6)), requires_grad=True)
    assert_close(ft.apply(T, x, (2, 0)).detach().numpy(), chains.run(parts, x.detach().numpy(), (2, 0)))
    assert torch.autograd.gradcheck(lambda x: ft.apply(T, x, (2, 0)), x, fast_mode=True)
    assert torch.autograd.gradgradcheck(lambda x: ft.apply(T, x, (2, 0)), x, fast_mode=True)


@pytest.mark.parametrize("route", ["fft", "lanes"])
def test_lines_of_zeros_and_lines_never_read_are_not_transformed(route):
    (pad, _), (F, _) = chains.centred((64, 64), (256, 256)), dft(256, 256)
    for T, ratio in (F @ pad, 4), (pad.adjoint @ F, 1 / 4):  # 64 lines on one axis, and 256 on the other
        rows = forced(T, route).explain(1, complex).replace(",", "").splitlines()[2:-1]
        first, second = (int(row.split()[3]) for row in rows)
        assert second / first == ratio


def test_padding_makes_no_copy():
    (pad, _), F = chains.resized((512,), (4096,), (0,)), fg.GFT(fg.ring(4096))
    kernel, x = noise((4096,), "complex128"), noise((400, 512), "complex128")
    T = pad.adjoint @ F.inverse @ fg.Multiply(kernel) @ F @ pad
    T(x)
    y, peak = with_peak(lambda: T(x))
    assert peak < 2 * y.nbytes
    assert len(T.explain(400, complex).splitlines()) == 4  # one pass
    assert_close(y, np.fft.ifft(kernel * np.fft.fft(x, 4096))[:, :512])


@pytest.mark.parametrize("route", ["fft", "lanes", "dense", None])
@pytest.mark.parametrize(("n", "m", "shift"), [(9, 1, 4), (1, 8, -3), (8, 8, 3), (5, 16, -11), (16, 5, 14)])
def test_a_real_line_resized_beside_an_fft(route, n, m, shift):
    (resize, matrices), x = chains.resized((n,), (m,), (shift,)), noise((20, n))
    for T, parts in (
        (dft(m)[0] @ resize, [matrices, dft(m)[1]]),
        (resize @ dft(n)[0], [dft(n)[1], matrices]),
    ):
        assert_close(forced(T, route)(x), reference.apply(parts[1], reference.apply(parts[0], x)))


#: Each form of the product takes a kernel of its own.
FAR_PRODUCTS = [
    pytest.param(kind, dtype, marks=() if kind == dtype else (pytest.mark.slow, pytest.mark.exhaustive))
    for kind in ("float64", "complex128")
    for dtype in DTYPES
]


@pytest.mark.parametrize(("kind", "dtype"), FAR_PRODUCTS)
@pytest.mark.parametrize("shape", [(259, 4101), (4101, 259), (2050, 2050)])
def test_a_matrix_beyond_the_caches_is_summed_in_parts(shape, kind, dtype):
    matrix, x = noise(shape, kind), noise((71, shape[1]), dtype, seed=1)
    T, expected = chains.rectangular([matrix]), x @ matrix.T
    for lines in 1, 7, 71:
        y = T(x[:lines], out=np.full((lines, shape[0]), np.nan, T(x[0]).dtype))
        assert_close(y, expected[:lines])
        assert np.array_equal(*(T(x[:lines], workers=workers) for workers in (1, 3)))
    assert_close(T(x.T.copy(), axes=0), expected.T)
    if x.shape == y.shape and x.dtype == y.dtype:
        assert_close(T(x, out=x), expected)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_long_sum_keeps_its_accuracy_in_single_precision(axis):
    matrix, x = noise((3, 70_000)), noise((50, 70_000), "float32", seed=1)
    y = chains.rectangular([matrix])(np.moveaxis(x, 1, axis).copy(), axes=axis)
    assert np.linalg.norm(np.moveaxis(y, axis, 1) - x @ matrix.T) < 1.5e-6 * np.linalg.norm(y)

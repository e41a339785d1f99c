"""The transforms, with SciPy's signatures and NumPy's `out`. All of them hand their arguments to `run`."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._support import Array, scipy_transform
from ._dispatch import delivered, run
from ._docstrings import docstring
from ._requests import Core, Form

__all__ = [  # noqa: RUF022
    "fft", "ifft", "fft2", "ifft2", "fftn", "ifftn",
    "rfft", "irfft", "rfft2", "irfft2", "rfftn", "irfftn",
    "hfft", "ihfft", "hfft2", "ihfft2", "hfftn", "ihfftn",
    "dct", "idct", "dctn", "idctn", "dst", "idst", "dstn", "idstn",
    "fht", "ifht",
]  # fmt: skip

Function = TypeVar("Function", bound=Callable[..., Array])
Transform = Callable[..., Array]


def _named(function: Function, name: str) -> Function:
    """Dask, pickle and SciPy's backend protocol all go by the name."""
    function.__name__ = function.__qualname__ = name
    function.__module__, function.__doc__ = __package__, docstring(name)
    return function


def _fourier(name: str, core: Core, backward: bool) -> tuple[Transform, Transform, Transform]:
    """Return the transform on one axis, on two, and on any."""
    one, many = Form(name, core, backward, True), Form(f"{name}n", core, backward, False)

    def on_one(
        x: Any, n: Any = None, axis: Any = -1, norm: Any = None, overwrite_x: Any = False,
        workers: Any = None, *, plan: Any = None, out: Any = None,
    ) -> Array:  # fmt: skip
        return run(one, x, n, axis, norm, overwrite_x, workers, out, plan)

    def on_two(
        x: Any, s: Any = None, axes: Any = (-2, -1), norm: Any = None, overwrite_x: Any = False,
        workers: Any = None, *, plan: Any = None, out: Any = None,
    ) -> Array:  # fmt: skip
        return run(many, x, s, axes, norm, overwrite_x, workers, out, plan)

    def on_any(
        x: Any, s: Any = None, axes: Any = None, norm: Any = None, overwrite_x: Any = False,
        workers: Any = None, *, plan: Any = None, out: Any = None,
    ) -> Array:  # fmt: skip
        return run(many, x, s, axes, norm, overwrite_x, workers, out, plan)

    return _named(on_one, name), _named(on_two, f"{name}2"), _named(on_any, f"{name}n")


def _trigonometric(name: str, core: Core, backward: bool) -> tuple[Transform, Transform]:
    """Return the transform on one axis, and on any. Only `dctn` takes `orthogonalize` by keyword alone."""
    one, many = Form(name, core, backward, True), Form(f"{name}n", core, backward, False)

    def on_one(
        x: Any, type: Any = 2, n: Any = None, axis: Any = -1, norm: Any = None, overwrite_x: Any = False,
        workers: Any = None, orthogonalize: Any = None, *, out: Any = None,
    ) -> Array:  # fmt: skip
        return run(one, x, n, axis, norm, overwrite_x, workers, out, None, type, orthogonalize)

    def on_any(
        x: Any, type: Any = 2, s: Any = None, axes: Any = None, norm: Any = None, overwrite_x: Any = False,
        workers: Any = None, *, orthogonalize: Any = None, out: Any = None,
    ) -> Array:  # fmt: skip
        return run(many, x, s, axes, norm, overwrite_x, workers, out, None, type, orthogonalize)

    def by_position(
        x: Any, type: Any = 2, s: Any = None, axes: Any = None, norm: Any = None, overwrite_x: Any = False,
        workers: Any = None, orthogonalize: Any = None, *, out: Any = None,
    ) -> Array:  # fmt: skip
        return run(many, x, s, axes, norm, overwrite_x, workers, out, None, type, orthogonalize)

    return _named(on_one, name), _named(on_any if name == "dct" else by_position, f"{name}n")


fft, fft2, fftn = _fourier("fft", "c2c", backward=False)
ifft, ifft2, ifftn = _fourier("ifft", "c2c", backward=True)
rfft, rfft2, rfftn = _fourier("rfft", "r2c", backward=False)
ihfft, ihfft2, ihfftn = _fourier("ihfft", "r2c", backward=True)
hfft, hfft2, hfftn = _fourier("hfft", "c2r", backward=False)
irfft, irfft2, irfftn = _fourier("irfft", "c2r", backward=True)
dct, dctn = _trigonometric("dct", "dct", backward=False)
idct, idctn = _trigonometric("idct", "dct", backward=True)
dst, dstn = _trigonometric("dst", "dst", backward=False)
idst, idstn = _trigonometric("idst", "dst", backward=True)


def fht(a: Any, dln: float, mu: float, offset: float = 0.0, bias: float = 0.0, *, out: Any = None) -> Array:
    return delivered(scipy_transform("fht")(a, dln, mu, offset, bias), out)


def ifht(A: Any, dln: float, mu: float, offset: float = 0.0, bias: float = 0.0, *, out: Any = None) -> Array:
    return delivered(scipy_transform("ifht")(A, dln, mu, offset, bias), out)


_named(fht, "fht")
_named(ifht, "ifht")

"""ducc's transforms of one axis, called as `scipy.fft`'s are. They are unitary, whatever `norm` says."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

IS_INSTALLED = importlib.util.find_spec("ducc0") is not None
if IS_INSTALLED:
    import ducc0


def _shared(axis: int, workers: int) -> dict[str, Any]:
    return {"axes": (axis,), "inorm": 1, "nthreads": max(0, workers)}  # to ducc, 0 is all cores


def _fourier(is_forward: bool) -> Callable[..., Any]:
    def transform(y: Any, axis: int, norm: str, workers: int, overwrite_x: bool = False) -> Any:
        out = y if overwrite_x and np.iscomplexobj(y) else None
        return ducc0.fft.c2c(y, forward=is_forward, out=out, **_shared(axis, workers))

    return transform


def _cosine(kind: int) -> Callable[..., Any]:
    def transform(y: Any, axis: int, norm: str, workers: int, overwrite_x: bool = False) -> Any:
        parts = np.ascontiguousarray(y).view(y.real.dtype)  # the axis is never the last
        result = ducc0.fft.dct(parts, type=kind, out=parts if overwrite_x else None, **_shared(axis, workers))
        return result.view(y.dtype)

    return transform


fft, ifft, dct, idct = _fourier(True), _fourier(False), _cosine(2), _cosine(3)


def rfft(y: Any, n: int, axis: int, norm: str, workers: int) -> Any:
    return ducc0.fft.r2c(y, **_shared(axis, workers))


def irfft(y: Any, n: int, axis: int, norm: str, workers: int) -> Any:
    return ducc0.fft.c2r(y, lastsize=n, forward=False, **_shared(axis, workers))

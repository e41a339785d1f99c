"""The paper's three measures of a reconstruction, as fractions."""

from typing import Any

import numpy as np

from .._labels.arrays import Labelled, reordered, unwrap
from .._labels.pairing import pair
from .._support import Array, check_finite, check_option, lazy, numeric_array
from .._support.signals import resolve_axes, working_type

_ROUNDING = 256  # in units of the machine epsilon


class _Pair:
    """A signal and its reconstruction in double precision, scaled so that squares cannot overflow."""

    def __init__(self, x: Any, x_hat: Any, axes: Any) -> None:
        first = unwrap(x)
        axes = first.positions_of(axes)
        arrays = {"x": numeric_array("x", first.data), "x_hat": _in_the_order_of(first, unwrap(x_hat))}
        x, x_hat = arrays.values()
        if x.shape != x_hat.shape or x.size == 0:
            raise ValueError(
                f"x and x_hat must have the same non-empty shape; got {x.shape} and {x_hat.shape}"
            )
        for name, array in arrays.items():
            check_finite(name, array)
        self.axes = None if axes is None else resolve_axes(axes, x.ndim, np.size(axes))
        self.epsilon = max(np.finfo(working_type(array.dtype, name)).eps for name, array in arrays.items())
        x, x_hat = (array.astype(np.result_type(array, np.float64), copy=False) for array in (x, x_hat))
        scale = np.abs(x).max(self.axes, keepdims=True)
        self.scale = scale = np.where(scale > 0, scale, 1)
        self.x, self.x_hat = x / scale, x_hat / scale

    def norm(self, values: Array) -> Any:
        return np.sqrt((values * values.conj()).real.sum(self.axes))

    def centred(self, values: Array) -> Array:
        # Subtracting one element first makes a constant exactly zero, whatever the mean rounds to.
        first = tuple(
            slice(1 if self.axes is None or axis in self.axes else None) for axis in range(values.ndim)
        )
        shifted = values - values[first]
        return np.asarray(shifted - shifted.mean(self.axes, keepdims=True))

    @lazy
    def error(self) -> Array:
        return np.asarray(np.abs(self.x - self.x_hat))

    @lazy
    def varying(self) -> Array:
        return self.centred(self.x)

    def relative_error(self) -> Any:
        return self.ratio(self.error.sum(self.axes), np.abs(self.x).sum(self.axes), 0, np.inf)

    def nrms(self) -> Any:
        return self.ratio(self.norm(self.x - self.x_hat), self.norm(self.varying), 0, np.inf)

    def correlation(self) -> Any:
        u, v = self.varying, self.centred(self.x_hat)
        lengths = self.norm(u) * self.norm(v)
        return self.ratio(np.clip((u.conj() * v).real.sum(self.axes), -lengths, lengths), lengths, 1, 0)

    def ratio(self, top: Any, bottom: Any, if_equal: float, if_different: float) -> Any:
        result = top / np.where(bottom > 0, bottom, 1)
        if not np.all(bottom > 0):
            equal = self.norm(self.x - self.x_hat) <= _ROUNDING * self.epsilon * self.norm(self.x)
            result = np.where(bottom > 0, result, np.where(equal, if_equal, if_different))
        return result if np.ndim(result) else float(result)


def _in_the_order_of(first: Labelled, second: Labelled) -> Array:
    """Pair a reconstruction with its signal by dimension name and by label, where both have them."""
    if first.dims != second.dims and set(first.dims) == set(second.dims):
        second = unwrap(second.source.transpose(*first.dims))
    values = numeric_array("x_hat", second.data)
    for axis in range(len(first.labels) if len(first.labels) == len(second.labels) else 0):
        names = first.labels_for(axis)
        if names is not None and (labels := second.labels_for(axis, names)) is not None:
            values = reordered(values, [axis], [pair(labels, names, (f"axis {axis} of x_hat", "that of x"))])
    return values


def relative_error(x: Any, x_hat: Any, axes: Any = None) -> Any:
    r"""Return the relative error, :math:`\mathrm{RE} = \sum |x - \hat x| / \sum |x|`.

    For a zero signal it is 0 if `x_hat` is zero too, and otherwise infinite.

    Parameters
    ----------
    x, x_hat : array_like
        The signal and its reconstruction: finite, and of one shape. Where both have labels, they
        are paired by them.
    axes : int or sequence of int, optional
        The axes of one signal, to get an array with a score for each. By default, one number.

    Examples
    --------
    >>> fg.relative_error([2, -2], [2, -1])
    0.25
    """
    return _Pair(x, x_hat, axes).relative_error()


def nrms(x: Any, x_hat: Any, axes: Any = None) -> Any:
    r"""Return the normalised root mean square error, :math:`\|x - \hat x\| / \|x - \bar x\|`.

    For a constant signal it is 0 if `x_hat` equals it to rounding, and otherwise infinite.

    Parameters
    ----------
    x, x_hat, axes
        As for `relative_error`.

    Examples
    --------
    >>> fg.nrms([1, 1, -1, -1], [1, 1, -1, 0])
    0.5
    """
    return _Pair(x, x_hat, axes).nrms()


def correlation(x: Any, x_hat: Any, axes: Any = None) -> Any:
    r"""Return the correlation coefficient, :math:`\mathrm{Re}\langle u, v\rangle / \|u\|\|v\|`.

    Here u and v are `x` and `x_hat` less their means. If either is constant, it is 1 if the two are
    equal to rounding, and otherwise 0.

    Parameters
    ----------
    x, x_hat, axes
        As for `relative_error`.

    Examples
    --------
    >>> round(fg.correlation([1, 2, 3], [30, 20, 10]), 12)
    -1.0
    """
    return _Pair(x, x_hat, axes).correlation()


def all_scores(x: Array, x_hat: Array, axes: tuple[int, ...]) -> dict[str, Array]:
    """Return each signal's three metrics and its largest error, for the work of little more than one."""
    pair = _Pair(x, x_hat, axes)
    largest = pair.error.max(axes) * pair.scale.squeeze(axes)
    return {"re": pair.relative_error(), "nrms": pair.nrms(), "cc": pair.correlation(), "max_error": largest}


METRICS = {
    "nrms": nrms,
    "re": relative_error,
    "relative_error": relative_error,
    "cc": correlation,
    "correlation": correlation,
}


def metric_named(name: str) -> Any:
    return METRICS[check_option("metric", name, METRICS)]

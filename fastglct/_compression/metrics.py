"""The paper's three measures of a reconstruction, as fractions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._engine.blocks import batch_blocks
from .._labels.arrays import Labelled, reordered, unwrap
from .._labels.pairing import pair
from .._support import Array, check_finite, check_option, lazy, numeric_array
from .._support.signals import resolve_axes, working_type

Term = Callable[[Array, Array], Array]
_ROUNDING = 256  # in units of the machine epsilon
_BLOCK_ELEMENTS = 1 << 17


class _Pair:
    """A signal and its reconstruction, read a block at a time, and scaled so that squares cannot overflow."""

    def __init__(self, x: Any, x_hat: Any, axes: Any) -> None:
        first = unwrap(x)
        axes = first.positions_of(axes)
        arrays = {"x": numeric_array("x", first.data), "x_hat": _in_the_order_of(first, unwrap(x_hat))}
        x, x_hat = arrays.values()
        if x.shape != x_hat.shape or x.size == 0:
            raise ValueError(
                f"x and x_hat must have the same non-empty shape; got {x.shape} and {x_hat.shape}"
            )
        self.arrays, way = arrays, -1 if x.flags.fnc else 1  # in the order of memory
        self.blocks = [block[::way] for block in batch_blocks(x.shape[::way], (), _BLOCK_ELEMENTS)]
        for name, array in arrays.items():
            if not all(np.isfinite(array[block]).all() for block in self.blocks):
                check_finite(name, array)
        self.axes = tuple(range(x.ndim)) if axes is None else resolve_axes(axes, x.ndim, np.size(axes))
        self.epsilon = max(np.finfo(working_type(array.dtype, name)).eps for name, array in arrays.items())
        #: That of a number for each signal.
        self.shape = tuple(1 if axis in self.axes else length for axis, length in enumerate(x.shape))
        self.scale = np.ones(self.shape)
        largest = self.reduced(lambda x, _: np.abs(x), np.maximum)
        self.scale = np.where(largest > 0, largest, 1)

    def reduced(
        self, term: Term, join: np.ufunc = np.add, less: Sequence[Sequence[Array]] = ((), ())
    ) -> Array:
        """Reduce term(x, x_hat) over each signal, in double precision. Each array first loses its `less`."""
        total: Array = np.zeros(self.shape)
        for block in self.blocks:
            home: Any = (*(slice(None) if axis in self.axes else cut for axis, cut in enumerate(block)), ...)
            parts = []
            for array, offsets in zip(self.arrays.values(), less, strict=True):
                parts.append(_in_double(array[block]) / self.scale[home])
                for offset in offsets:
                    parts[-1] -= offset[home]
            own = join.reduce(term(*parts), self.axes, keepdims=True)
            total = total.astype(np.result_type(total, own), copy=False)
            total[home] = join(total[home], own)
        return total

    def norm(self, term: Term, less: Sequence[Sequence[Array]] = ((), ())) -> Array:
        return np.sqrt(self.reduced(lambda *both: _inner(*[term(*both)] * 2), less=less))

    @lazy
    def centres(self) -> list[list[Array]]:
        """Subtracting one element first makes a constant exactly zero, whatever the mean rounds to."""
        corner, count = tuple(map(slice, self.shape)), self.arrays["x"].size // math.prod(self.shape)
        firsts = [[np.asarray(_in_double(array[corner]) / self.scale)] for array in self.arrays.values()]
        means = (self.reduced(term, less=firsts) / count for term in (_signal, _reconstruction))
        return [[*first, np.asarray(mean)] for first, mean in zip(firsts, means, strict=True)]

    def largest_error(self) -> Array:
        return np.squeeze(self.reduced(_error, np.maximum) * self.scale, self.axes)[()]

    def relative_error(self) -> Any:
        return self.ratio(self.reduced(_error), self.reduced(lambda x, _: np.abs(x)), 0, np.inf)

    def nrms(self) -> Any:
        return self.ratio(self.norm(np.subtract), self.norm(_signal, self.centres), 0, np.inf)

    def correlation(self) -> Any:
        lengths = self.norm(_signal, self.centres) * self.norm(_reconstruction, self.centres)
        return self.ratio(np.clip(self.reduced(_inner, less=self.centres), -lengths, lengths), lengths, 1, 0)

    def ratio(self, top: Any, bottom: Any, if_equal: float, if_different: float) -> Any:
        result = top / np.where(bottom > 0, bottom, 1)
        if not np.all(bottom > 0):
            equal = self.norm(np.subtract) <= _ROUNDING * self.epsilon * self.norm(_signal)
            result = np.where(bottom > 0, result, np.where(equal, if_equal, if_different))
        result = np.squeeze(result, self.axes)
        return result if np.ndim(result) else float(result)


def _in_double(values: Array) -> Array:
    return values.astype(np.result_type(values, np.float64), copy=False)


def _signal(x: Array, _: Array) -> Array:
    return x


def _reconstruction(_: Array, x_hat: Array) -> Array:
    return x_hat


def _error(x: Array, x_hat: Array) -> Array:
    return np.asarray(np.abs(x - x_hat))


def _inner(u: Array, v: Array) -> Array:
    return np.asarray((u.conj() * v).real)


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
    largest = pair.largest_error()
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

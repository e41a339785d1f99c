"""Compressing a signal."""

import math
import numbers
from typing import Any

import numpy as np

from .._graphs.factor import check_whole
from .._limits import reserving
from .._progress import progress_bar
from .._support import InfeasibleError, check_finite
from .._support.checks import as_float
from .._transforms.input_adapter import Entry, enters_once
from .._transforms.record import MULTIPLY, ZOOM
from .._transforms.transform import Transform, transform_record
from . import selection
from .compressed import Compressed, in_blocks, partners_for
from .quantised import quantise, read_bound

DEFAULT_RATIO = 0.1


def kept_count(ratio: Any, size: int) -> int:
    ratio = DEFAULT_RATIO if ratio is None else ratio
    if isinstance(ratio, bool) or not isinstance(ratio, numbers.Real):
        raise TypeError(f"ratio must be a number in (0, 1]; got {ratio!r}")
    if not 0 < as_float(ratio) <= 1:
        raise ValueError(f"ratio must be in (0, 1]; got {ratio}")
    return max(1, round(float(ratio) * size))


@enters_once
def compress(
    x: Any,
    transform: Transform,
    ratio: float | None = None,
    *,
    target_nrms: float | None = None,
    max_error: float | None = None,
    axes: Any = None,
    workers: int | None = None,
    progress: bool | None = False,
) -> Compressed:
    r"""Compress each signal to a stated error, or to a share of its coefficients.

    For an error, all coefficients are quantised and entropy coded, which takes far fewer bytes. A ratio is
    the paper's method: it keeps the :math:`\max(1, \mathrm{round}(\gamma N))` largest coefficients as they
    are, and of equal ones the earliest.

    Parameters
    ----------
    x : array_like
        A finite signal or batch.
    transform : Transform
        Any transform, or a composition.
    ratio : float, optional
        :math:`\gamma`, in (0, 1]. It is 0.1 if no error is stated.
    target_nrms : float, optional
        Every signal's `nrms` is at most this, and as a rule within a few per cent of it.
    max_error : float, optional
        No value is off by more than this.
    axes, workers
        As for calling the transform.
    progress : bool or None
        Whether to show a progress bar; None shows it on a terminal.

    Returns
    -------
    Compressed

    Raises
    ------
    ValueError
        If more than one of the three is given, or if the result's precision cannot hold the error.

    Examples
    --------
    >>> weather = fg.load_weather()
    >>> c = fg.compress(weather.temperature, fg.GFT([fg.ring(365), weather.adjacency]), 0.1)
    >>> round(fg.nrms(weather.temperature, c.reconstruct()), 4)
    0.1297
    >>> c = fg.compress(weather.temperature, fg.GFT([fg.path(365), weather.adjacency]), max_error=0.5)
    >>> bool(abs(c.reconstruct() - weather.temperature).max() <= 0.5), c.byte_ratio < 0.06
    (True, True)
    """
    if not isinstance(transform, Transform):
        raise TypeError(f"transform must be a Transform, such as GFT(graphs); got {type(transform).__name__}")
    if any(term.name == MULTIPLY for term in transform_record(transform).terms):
        raise ValueError(
            "transform holds a Multiply, whose values a compressed file has no place for; multiply the "
            "signal yourself, and compress it with the rest of the transform"
        )
    for term in transform_record(transform).terms:
        check_whole(term.factors, "compression")
        if term.name == ZOOM:
            raise ValueError("transform holds a ZoomLCT, which has no inverse to reconstruct by; use an LCT")
    bound, kept = read_bound(ratio, target_nrms, max_error), kept_count(ratio, math.prod(transform.shape))
    entry = transform_record(transform).enter(x, axes)
    if bound is not None:
        return quantise(entry, transform, bound, workers, progress)
    return keep_largest(entry, transform, kept, workers, progress)


def keep_largest(
    entry: Entry, transform: Transform, kept: int, workers: int | None, progress: bool | None
) -> Compressed:
    size = math.prod(transform.shape)
    array, source, resolved = entry.data, entry.source, entry.axes
    signals, blocks = in_blocks(array, resolved)
    batch, partners = signals.shape[: -len(resolved)], partners_for(transform, source)
    indices = np.empty((*batch, kept), np.int64)
    values = np.empty(indices.shape, transform_record(transform).operator.result_type(source))
    held = size * (
        values.itemsize + 3 * values.real.itemsize + (partners is not None) * (values.itemsize + 8)
    )
    with (
        reserving(held, f"compressing a signal of {size} values"),
        progress_bar(math.prod(batch), "compressing", "signal", progress) as bar,
    ):
        for block in blocks:
            spectrum = transform(signals[block], workers=workers).reshape(-1, size)
            if partners is not None:  # make the pairs exact, so that one of each is enough
                mirrored = spectrum.take(partners, axis=1)
                spectrum += np.conjugate(mirrored, out=mirrored)
                spectrum *= 0.5
            magnitudes = np.abs(spectrum)
            if not np.isfinite(magnitudes.max()):
                check_finite("x", array)
                raise InfeasibleError(f"x is so large that its coefficients overflow {source}; scale it down")
            positions, home = selection.largest(magnitudes, kept), block[: len(batch)]
            indices[home] = positions.reshape(indices[home].shape)
            values[home] = np.take_along_axis(spectrum, positions, axis=1).reshape(indices[home].shape)
            bar.update(len(spectrum))
    return Compressed(transform, array.shape, resolved, array.dtype, indices, values, entry.orders)

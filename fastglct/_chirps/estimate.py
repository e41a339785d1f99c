"""The least-squares chirp of each line, in physical units."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.blocks import batch_blocks
from .._engine.kernels.peaks import peaks_kernel
from .._engine.running.cores import resolve_workers
from .._engine.running.threads import share_out
from .._labels.arrays import unwrap
from .._support import Array, check_integer, numeric_array, positive_real
from .._support.signals import lengths_along, working_type
from .climbing import climb
from .search import RateSearch, strongest_peaks

_BLOCK_ELEMENTS = 1 << 15
_MOST_THREADS = 8  # each holds a block of spectra
_RATES, _FREQUENCIES = 6, 3
#: The sweep samples a peak at about this part of its height at worst, so lower ones cannot win.
_RIVAL = 0.7


@dataclass(frozen=True)
class ChirpEstimate:
    """What `estimate_chirp` found. Each field has the shape of the batch.

    Attributes
    ----------
    rate : numpy.ndarray
        How fast the frequency rises: Hz/s, if the spacing is in seconds.
    frequency : numpy.ndarray
        The frequency at sample ``n // 2``, within half the sampling rate of 0.
    amplitude : numpy.ndarray
        The complex value of the fit at that sample.
    share : numpy.ndarray
        The part of the line's energy that the fit explains, from 0 to 1.

    Examples
    --------
    >>> fg.estimate_chirp(np.full((2, 16), 3j)).amplitude.round(9) + 0
    array([0.+3.j, 0.+3.j])
    """

    rate: Array
    frequency: Array
    amplitude: Array
    share: Array


def estimate_chirp(
    x: Any, spacing: float = 1.0, axis: Any = -1, max_rate: float | None = None, *, workers: int | None = None
) -> ChirpEstimate:
    r"""Fit :math:`A \exp(2\pi i (f t + r t^2 / 2))` to each line, by least squares.

    Sample k is at the time ``(k - n // 2) * spacing``. It sweeps the rates, as `tune` does, and climbs the
    highest peaks by Newton's method. A batch goes a block at a time, so it may be a view of overlapping
    frames, or a mapped file.

    Parameters
    ----------
    x : array_like or xarray.DataArray
        Lines of at least 3 samples. A real line is made analytic first, and a cosine keeps its amplitude.
    spacing : float
        The time between samples.
    axis : int or dimension name
        The axis of time. All others are batch axes.
    max_rate : float, optional
        The largest :math:`|r|`. By default ``1 / (n * spacing**2)``, which sweeps the whole band once.
    workers : int, optional
        As for calling a transform.

    Returns
    -------
    ChirpEstimate
        In double precision. A line of zeros gives zeros, and one with a NaN or an infinity gives NaN.

    Examples
    --------
    >>> t = np.arange(-200, 200) / 8000
    >>> found = fg.estimate_chirp(np.exp(2j * np.pi * (440 * t + 9000 * t**2 / 2)), spacing=1 / 8000)
    >>> print(f"{found.frequency:.3f} Hz, {found.rate:.3f} Hz/s, share {found.share:.3f}")
    440.000 Hz, 9000.000 Hz/s, share 1.000
    """
    given, spacing = unwrap(x), positive_real("spacing", spacing)
    data = numeric_array("x", given.data)
    working_type(data.dtype)
    axis = check_integer("axis", *given.positions_of([axis]))
    (n,) = lengths_along(data.shape, axis)
    if n < 3:
        raise ValueError(f"x has {n} samples along axis {axis}; expected at least 3 to determine a rate")
    largest = 1.0
    if max_rate is not None:  # on samples, a sweep of n bands is the same as none
        largest = min(positive_real("max_rate", max_rate) * spacing * spacing * n, n / 2)
    lines, threads = np.moveaxis(data, axis, -1), resolve_workers(workers)
    fields = [np.empty(lines.shape[:-1], kind) for kind in (float, float, complex, float)]
    blocks = deque(batch_blocks(lines.shape, (lines.ndim - 1,), _BLOCK_ELEMENTS) if lines.size else ())
    team = max(1, min(threads, len(blocks), _MOST_THREADS))

    # Each block is drawn once, and writes only its own entries. None is read until all threads have left.
    def work(pending: Iterator[tuple[slice, ...]]) -> None:
        for block in pending:
            found = _fit(lines[block].reshape(-1, n), largest, threads // team)
            for field, values in zip(fields, found, strict=True):
                field[block[:-1]] = values.reshape(lines[block].shape[:-1])

    share_out(blocks, work, team)
    rate, frequency, amplitude, share = fields
    return ChirpEstimate(rate / spacing / spacing, frequency / spacing, amplitude[()], share[()])


def _fit(given: Array, largest: float, workers: int) -> tuple[Array, ...]:
    """Return the four fields at a spacing of 1, where a rate of `largest` sweeps that many bands."""
    lines = given.astype(np.complex128 if given.dtype.kind == "c" else np.float64, order="C")
    scales = np.abs(lines.view(np.float64)).max(axis=1)
    fields = tuple(np.where(np.isfinite(scales), 0, np.nan).astype(kind) for kind in "ddDd")
    (live,) = np.nonzero((scales > 0) & (scales < np.inf))
    if live.size:
        lines = (lines[live].view(np.float64) / scales[live, None]).view(lines.dtype)
        lines, n = lines if lines.dtype.kind == "c" else _analytic(lines), lines.shape[1]
        rate, frequency, total = _best_chirps(lines, largest, workers)
        share = np.abs(total) ** 2 / n / (np.abs(lines) ** 2).sum(axis=1)
        found = rate, (frequency + 0.5) % 1 - 0.5, total / n * scales[live], np.minimum(share, 1)
        for field, values in zip(fields, found, strict=True):
            field[live] = values
    return fields


def _analytic(lines: Array) -> Array:
    from scipy.signal import hilbert

    return np.asarray(hilbert(lines))


def _padded(length: int) -> int:
    from scipy.fft import next_fast_len

    return int(next_fast_len(2 * length, real=True))


def _height(spectra: Array) -> Array:
    heights = np.empty(spectra.shape[:2], np.float32)
    peaks_kernel()(spectra.reshape(heights.size, -1).view(np.float32), heights.ravel())
    return heights


def _rivals(heights: Array, best: Array, places: Array) -> tuple[Array, ...]:
    """Return where the peaks are that could still win, but for the repeats that fill their rows."""
    is_new = (places != places[:, :1]) | (np.arange(places.shape[1]) == 0)
    return np.nonzero(is_new & (heights >= _RIVAL * best[:, None]))


def _best_chirps(lines: Array, largest: float, workers: int) -> tuple[Array, Array, Array]:
    """Return each line's rate and frequency, and its sum against that chirp."""
    from scipy.fft import fft

    n = lines.shape[1]
    k, half, length = np.arange(n) - n // 2, n // 2, _padded(n)
    search = RateSearch(-np.pi * k**2 / n, largest, _height, _RATES, _padded)
    rates, heights = search.run(lines[:, None].astype(np.complex64), workers)
    owners, places = _rivals(heights, heights[:, 0], rates)
    rates = rates[owners, places]

    # A rate may focus the line at several frequencies.
    spectra = np.abs(fft(lines[owners] * np.exp(1j * rates[:, None] * search.phases), length))
    bins = strongest_peaks(spectra, _FREQUENCIES, "wrap")
    tops = np.take_along_axis(spectra, bins, axis=1)
    rows, places = _rivals(tops, tops[np.searchsorted(owners, owners), 0], bins)
    owners, frequencies = owners[rows], bins[rows, places] / length

    bend = math.pi * half**2 / n  # the phase at the ends, for a sweep of one band
    start = np.stack([2 * math.pi * half * frequencies, bend * rates[rows]], axis=1)
    points, totals = climb(lines[owners], k / half, start, bend * largest)
    order = np.lexsort((-np.abs(totals), owners))
    best = order[np.searchsorted(owners, np.arange(len(lines)))]
    return points[best, 1] / bend / n, points[best, 0] / (2 * math.pi * half), totals[best]

"""The least-squares chirp of each line, in physical units."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.blocks import batch_blocks
from .._engine.kernels.peaks import peaks_kernel
from .._engine.running.cores import resolve_workers
from .._engine.running.threads import share_out
from .._labels.arrays import unwrap
from .._limits import affordable_threads, require_memory
from .._support import (
    Array,
    check_integer,
    imported,
    numeric_array,
    only_scipy,
    positive_real,
    scipy_transform,
    warn,
)
from .._support.signals import lengths_along, working_type
from .._support.units import are_equal, magnitudes, units_in
from .climbing import climb
from .search import COARSE_ELEMENTS, RateSearch, first_window, strongest_peaks

_BLOCK_ELEMENTS = 1 << 15
_MOST_THREADS = 8  # each holds a block of spectra
_ALL_THREADS_ELEMENTS = 1 << 19
_BYTES_A_SAMPLE = 800
#: Up to a sweep of so many bands, a wider search takes longer. Beyond, it starts on a shorter window.
_WIDEST = 32
_RATES, _FREQUENCIES = 6, 3
#: The sweep samples a peak at about this part of its height at worst, so lower ones cannot win.
_RIVAL = 0.7


@dataclass(frozen=True, eq=False)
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
    frames, a mapped file or a Dask array. A line of more than about 6,000 samples is searched from its
    strongest window, so the chirp must stand out there.

    Parameters
    ----------
    x : array_like, xarray.DataArray or dask.array.Array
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
        NumPy arrays in double precision. A line of zeros gives zeros, and one that is not finite gives NaN.

    Examples
    --------
    >>> t = np.arange(-200, 200) / 8000
    >>> found = fg.estimate_chirp(np.exp(2j * np.pi * (440 * t + 9000 * t**2 / 2)), spacing=1 / 8000)
    >>> print(f"{found.frequency:.3f} Hz, {found.rate:.3f} Hz/s, share {found.share:.3f}")
    440.000 Hz, 9000.000 Hz/s, share 1.000
    """
    _check_units(spacing, max_rate)
    given, spacing = unwrap(x), positive_real("spacing", magnitudes(spacing))
    max_rate = magnitudes(max_rate)
    data = given.numbers(allow_lazy=True)
    working_type(data.dtype)
    axis = check_integer("axis", *given.positions_of([axis]))
    (n,) = lengths_along(data.shape, axis)
    if n < 3:
        raise ValueError(f"x has {n} samples along axis {axis}; expected at least 3 to determine a rate")
    require_memory(_BYTES_A_SAMPLE * n, f"the search of a line of {n} samples")
    search = _search(
        n, 1.0 if max_rate is None else positive_real("max_rate", max_rate) * spacing * spacing * n
    )
    lines, threads = np.moveaxis(data, axis, -1), resolve_workers(workers)
    fields = [np.empty(lines.shape[:-1], kind) for kind in (float, float, complex, float)]
    for index, piece in [(..., lines)] if isinstance(lines, np.ndarray) else _chunks(lines):
        _fit_all(piece, search, [field[index] for field in fields], threads)
    rate, frequency, amplitude, share = fields
    return ChirpEstimate(rate / spacing / spacing, frequency / spacing, amplitude[()], share[()])


def _check_units(spacing: Any, max_rate: Any) -> None:
    """The results are plain numbers, in the spacing's unit."""
    time, rate = (next(iter(units_in(own)), None) for own in (spacing, max_rate))
    if time is not None and rate is not None and not are_equal(rate, time**-2):
        raise ValueError(f"spacing is in the unit {time} and max_rate in {rate}; convert that to {time**-2}")
    if max_rate is not None and (time is None) != (rate is None):
        warn("only one of spacing and max_rate has a unit; max_rate is taken to be in that of 1 / spacing**2")


def _search(n: int, bands: float) -> RateSearch:
    """Return the search up to the rate that sweeps so many bands in one line."""
    largest = min(bands, n / 2)  # on samples, a sweep of n bands is the same as none
    window = first_window(n, largest, COARSE_ELEMENTS * min(max(largest, 1), _WIDEST))
    if largest > _WIDEST and window < n:
        warn(
            f"max_rate sweeps the band {largest:.0f} times in one line, so the search starts on only "
            f"{window} of its {n} samples, and may miss a weak chirp; lower it if you can"
        )
    # No chirp can match a window by more than the sum of its magnitudes, so a click does not attract it.
    phases = -np.pi * (np.arange(n) - n // 2) ** 2.0 / n
    return RateSearch(phases, largest, window, power=1, score=_height, count=_RATES, padded=_padded)


def _chunks(lines: Any) -> Iterator[tuple[Any, Array]]:
    """Compute a Dask array's whole lines, a chunk at a time."""
    from dask.array.core import slices_from_chunks

    if lines.numblocks[-1] > 1:
        lines = lines.rechunk((*["auto"] * (lines.ndim - 1), -1))
    for index in slices_from_chunks(lines.chunks):
        yield (*index[:-1], ...), numeric_array("x", lines[index].compute())


def _fit_all(lines: Array, search: RateSearch, fields: list[Array], threads: int) -> None:
    """Each block is drawn once, and writes only its own entries. None is read until all threads have left."""
    n = lines.shape[-1]
    blocks = deque(batch_blocks(lines.shape, (lines.ndim - 1,), _BLOCK_ELEMENTS) if lines.size else ())
    team = max(1, min(threads, len(blocks), _MOST_THREADS, _ALL_THREADS_ELEMENTS // n))
    team = affordable_threads(team, _BYTES_A_SAMPLE * max(n, _BLOCK_ELEMENTS))

    def work(pending: Iterator[tuple[slice, ...]]) -> None:
        for block in pending:
            with np.errstate(under="ignore"):
                found = _fit(lines[block].reshape(-1, n), search, threads // team)
            for field, values in zip(fields, found, strict=True):
                field[block[:-1]] = values.reshape(lines[block].shape[:-1])

    share_out(blocks, work, team)


def _fit(given: Array, search: RateSearch, workers: int) -> tuple[Array, ...]:
    """Return the four fields at a spacing of 1."""
    lines = given.astype(np.complex128 if given.dtype.kind == "c" else np.float64, order="C")
    scales = np.abs(lines.view(np.float64)).max(axis=1)
    fields = tuple(np.where(np.isfinite(scales), 0, np.nan).astype(kind) for kind in "ddDd")
    (live,) = np.nonzero((scales > 0) & (scales < np.inf))
    if live.size:
        lines = (lines[live].view(np.float64) / scales[live, None]).view(lines.dtype)
        lines, n = lines if lines.dtype.kind == "c" else _analytic(lines), lines.shape[1]
        rate, frequency, total = _best_chirps(lines, search, workers)
        share = np.abs(total) ** 2 / n / (np.abs(lines) ** 2).sum(axis=1)
        found = rate, (frequency + 0.5) % 1 - 0.5, total / n * scales[live], np.minimum(share, 1)
        for field, values in zip(fields, found, strict=True):
            field[live] = values
    return fields


def _analytic(lines: Array) -> Array:
    with only_scipy():  # our own backend would take all cores
        return np.asarray(imported("scipy.signal").hilbert(lines))


def _padded(length: int) -> int:
    return int(imported("scipy.fft").next_fast_len(2 * length, real=True))


def _height(spectra: Array) -> Array:
    heights = np.empty(spectra.shape[:2], np.float32)
    peaks_kernel()(spectra.reshape(heights.size, -1).view(np.float32), heights.ravel())
    return heights


def _rivals(heights: Array, best: Array, places: Array) -> tuple[Array, ...]:
    """Return where the peaks are that could still win, but for the repeats that fill their rows."""
    is_new = (places != places[:, :1]) | (np.arange(places.shape[1]) == 0)
    return np.nonzero(is_new & (heights >= _RIVAL * best[:, None]))


def _best_chirps(lines: Array, search: RateSearch, workers: int) -> tuple[Array, Array, Array]:
    """Return each line's rate and frequency, and its sum against that chirp."""
    n, half = lines.shape[1], lines.shape[1] // 2
    rates, heights = search.run(lines[:, None].astype(np.complex64), workers)
    owners, places = _rivals(heights, heights[:, 0], rates)
    rates = rates[owners, places]

    # A rate may focus the line at several frequencies.
    bins, tops = _in_groups(functools.partial(_frequencies, search.phases), lines, owners, rates)
    rows, places = _rivals(tops, tops[np.searchsorted(owners, owners), 0], bins)
    owners, frequencies = owners[rows], bins[rows, places] / _padded(n)

    bend = math.pi * half**2 / n  # the phase at the ends, for a sweep of one band
    start = np.stack([2 * math.pi * half * frequencies, bend * rates[rows]], axis=1)
    climbing = functools.partial(climb, u=(np.arange(n) - half) / half, largest=bend * search.largest)
    points, totals = _in_groups(climbing, lines, owners, start)
    order = np.lexsort((-np.abs(totals), owners))
    best = order[np.searchsorted(owners, np.arange(len(lines)))]
    return points[best, 1] / bend / n, points[best, 0] / (2 * math.pi * half), totals[best]


def _frequencies(phases: Array, lines: Array, rates: Array) -> tuple[Array, Array]:
    fft = scipy_transform("fft")
    spectra = np.abs(fft(lines * np.exp(1j * rates[:, None] * phases), _padded(len(phases))))
    bins = strongest_peaks(spectra, _FREQUENCIES, "wrap")
    return bins, np.take_along_axis(spectra, bins, axis=1)


def _in_groups(
    job: Callable[[Array, Array], tuple[Array, Array]], lines: Array, owners: Array, starts: Array
) -> Iterator[Array]:
    """Each candidate takes a copy of its line, so only a block of them goes at a time."""
    size = max(1, 2 * _BLOCK_ELEMENTS // lines.shape[1])
    groups = (slice(first, first + size) for first in range(0, len(owners), size))
    return map(np.concatenate, zip(*(job(lines[owners[own]], starts[own]) for own in groups), strict=True))

"""Finding the rate of a chirp on a ring. Its peak is a needle about 1/n wide, so the search is a sweep."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._graphs.families import ring
from .._graphs.product import shared
from .._support import Array
from .._transforms.sweeps import dechirp_sweep

LARGEST_RATE = 2.0
_LINES = 4
#: The first window is as long as this many elements allow, over all its rates: 4,096, up to `LARGEST_RATE`.
COARSE_ELEMENTS = 2 * 4096**2
_PEAKS = 3


def concentration(spectra: Array) -> Array:
    """Return Σ|y|⁴ / (Σ|y|²)² for each row: 1 for a single coefficient, and 1/N for N equal ones."""
    rows = spectra.reshape(len(spectra), -1)
    power = np.square(rows.real) + np.square(rows.imag)
    total = power.sum(axis=1)
    return np.asarray(np.einsum("ij,ij->i", power, power) / np.where(total > 0, total, 1) ** 2)


def main_lines(x: Array, axis: int) -> Array:
    """Return a few mixtures of the lines along an axis that hold most of their energy, at unit scale."""
    lines = np.moveaxis(x, axis, -1).reshape(-1, x.shape[axis])
    lines = lines[:: -(-len(lines) // 512)].astype(np.complex128)
    lines /= np.abs(lines).max() or 1
    energies, mixtures = np.linalg.eigh(lines @ lines.conj().T)
    strongest = mixtures[:, energies >= 0.02 * energies[-1]][:, -_LINES:]
    return np.asarray(strongest.conj().T @ lines / np.sqrt(energies[-1] or 1), np.complex64)


def strongest_peaks(scores: Array, count: int, ends: str = "constant") -> Array:
    """Return the positions of each row's highest local maxima, best first. A row with fewer repeats one."""
    padded = np.pad(scores, ((0, 0), (1, 1)), ends)  # type: ignore[call-overload]
    heights = np.where((scores >= padded[:, :-2]) & (scores >= padded[:, 2:]), scores, -1)
    found, rows = np.empty((len(scores), count), np.int64), np.arange(len(scores))
    for place in range(count):
        best = heights.argmax(axis=1)
        found[:, place] = np.where(heights[rows, best] < 0, found[:, 0], best)
        heights[rows, best] = -1
    return found


def first_window(n: int, largest: float, elements: float) -> int:
    """Return the longest window that so many elements can sweep, up to the rate `largest`."""
    return int(min(n, (elements * n / max(largest, 1 / n)) ** (1 / 3) + 1e-6))


@dataclass(frozen=True)
class RateSearch:
    """Finds the rates ξ at which exp(iξ·phases) best focuses a spectrum, for n quadratic `phases`.

    Coarse to fine: a short window has a wide peak, so few rates cover the range. Each doubling of the
    window then halves the peak twice, and needs only the rates near the best so far.
    """

    phases: Array
    largest: float
    #: The length of the first window, which lies where the magnitudes to this power have the largest sum.
    window: int
    power: int
    #: Takes spectra of the shape (rates, signals, lines, frequencies), and scores each rate on each signal.
    score: Callable[[Array], Array]
    #: The rates to return for each signal.
    count: int
    #: From a window's length, the length of its spectrum.
    padded: Callable[[int], int] = int
    #: Further rounds on whole lines, each four times as fine.
    refinements: int = 0

    def run(self, signals: Array, workers: int | None) -> tuple[Array, Array]:
        """Return the best rates and their scores, best first, for signals of the shape (count, lines, n)."""
        n, length = len(self.phases), self.window
        step = 2 * n / length**2  # half a step bends the phase by π/4 at the window's ends
        reach = math.ceil(self.largest / step - 1e-9)
        rates = self._in_range(np.arange(-reach, reach + 1) * step)
        if length == n and not self.refinements:
            scores = self._scores(signals, slice(None), rates, workers)
            peaks = strongest_peaks(scores, self.count)
            return rates[peaks], np.take_along_axis(scores, peaks, axis=1)
        found = [self._narrow_down(signal, rates, step, workers) for signal in signals]
        return np.array([rates for rates, _ in found]), np.array([scores for _, scores in found])

    def _in_range(self, rates: Array) -> Array:
        return np.clip(rates, -self.largest, self.largest)

    def _scores(self, signals: Array, window: slice, rates: Array, workers: int | None) -> Array:
        """Return a row of scores for each signal."""
        phases, lines = self.phases[window], signals[..., window]
        zeros = 0, self.padded(len(phases)) - len(phases)
        factor = ring(len(phases) + zeros[1], chirp=np.pad(phases, zeros))
        if self.window == len(self.phases):  # windows are used once, and would crowd out the user's graphs
            factor = shared(factor)
        return dechirp_sweep(np.pad(lines, ((0, 0), (0, 0), zeros)), [factor], rates, self.score, workers).T

    def _narrow_down(
        self, lines: Array, rates: Array, step: float, workers: int | None
    ) -> tuple[Array, Array]:
        n, length = len(self.phases), self.window
        totals = np.cumsum(np.append(0, (np.abs(lines) ** self.power).sum(axis=0, dtype=np.float64)))
        middle = int(np.argmax(totals[length:] - totals[:-length])) + length // 2

        def scores(rates: Array) -> Array:
            start = min(max(0, middle - length // 2), n - length)
            found = self._scores(lines[None], slice(start, start + length), rates.ravel(), workers)
            return found.reshape(rates.shape)

        best = rates[strongest_peaks(scores(rates[None]), self.count)[0]]
        for _ in range(math.ceil(math.log2(n / length)) + self.refinements):
            length, step = min(n, 2 * length), step / 4
            rates = self._in_range(best[:, None] + step * np.arange(-6, 7))
            found = scores(rates)
            best = rates[np.arange(len(best)), found.argmax(axis=1)]
        order = np.argsort(-found.max(axis=1), kind="stable")
        return best[order], found.max(axis=1)[order]


def focusing_rates(lines: Array, phases: Array, workers: int | None) -> list[float]:
    """Return the few rates that best concentrate the spectra of all these lines."""
    search = RateSearch(
        phases,
        LARGEST_RATE,
        window=first_window(len(phases), LARGEST_RATE, COARSE_ELEMENTS),
        power=2,
        score=lambda spectra: concentration(spectra)[:, None],
        count=_PEAKS,
        refinements=2,
    )
    return list(dict.fromkeys(search.run(lines[None], workers)[0][0].tolist()))

"""Finding the rate of a chirp on a ring. Its peak is a needle about 1/n wide, so the search is a sweep."""

from collections.abc import Sequence

import numpy as np

from .._graphs.families import ring
from .._support import Array
from .._transforms.sweeps import dechirp_sweep

LARGEST_RATE = 2.0
_LINES = 4
#: The first window is as long as this many elements allow, over all its rates: all of a ring of 4,096.
_COARSE_ELEMENTS = 2 * 4096**2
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


def find_rates(lines: Array, phases: Array, workers: int | None) -> list[float]:
    """Return the rates at which a chirp with these quadratic phases best focuses the lines' spectra.

    Coarse to fine: a short window has a wide peak, so few rates cover the range. Each doubling of the
    window then halves the peak twice, and needs only the rates near the best so far.
    """
    n = len(phases)
    length = min(n, int((_COARSE_ELEMENTS * n / 2) ** (1 / 3) + 1e-6))
    energy = np.cumsum(np.concatenate([[0], (np.abs(lines) ** 2).sum(axis=0, dtype=np.float64)]))
    middle = int(np.argmax(energy[length:] - energy[:-length])) + length // 2

    def scores(rates: Array) -> Array:
        start = min(max(0, middle - length // 2), n - length)
        window = slice(start, start + length)
        return dechirp_sweep(
            lines[:, window], ring(length, chirp=phases[window]), rates.ravel(), concentration, workers
        ).reshape(rates.shape)

    step = 2 * n / length**2  # half a step bends the phase by π/4 at the window's ends
    rates = np.arange(-np.ceil(LARGEST_RATE / step) - 1, np.ceil(LARGEST_RATE / step) + 2) * step
    best = rates[_peaks(scores(rates))]
    for _ in range(int(np.ceil(np.log2(n / length))) + 2):
        length, step = min(n, 2 * length), step / 4
        rates = best[:, None] + step * np.arange(-6, 7)
        found = scores(rates)
        best = rates[np.arange(len(best)), found.argmax(axis=1)]
    return list(best[np.argsort(-found.max(axis=1), kind="stable")].tolist())


def _peaks(scores: Array) -> Sequence[int]:
    padded = np.pad(scores, 1)
    tops = np.flatnonzero((scores >= padded[:-2]) & (scores >= padded[2:]))
    return list(tops[np.argsort(-scores[tops], kind="stable")[:_PEAKS]])

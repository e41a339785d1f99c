"""The LCT's integral by quadrature. It is far slower than the steps, but never wraps round the window."""

import math

import numpy as np

from .._engine.blocks import batch_blocks
from .._support import Array
from .classical_forms import Grid, after_fourier, on_unit_grids

_BLOCK_ELEMENTS = 1 << 16


class Quadrature:
    """The integral of a line's band-limited interpolant, at the output's samples.

    If |b| ≥ |a| it sums over the interpolant, and otherwise over its spectrum, which exchanges the two. So
    the kernel turns no faster than the signal, and samples twice as fine suffice. The sum then repeats
    every 4|b| half-windows, while the light stays within |a| + |b| of the centre: one period is all of it.
    """

    def __init__(self, grid: Grid) -> None:
        from scipy.signal import ZoomFFT

        n, matrix = grid.n, on_unit_grids(grid)
        self._n, self._is_spectral = n, abs(matrix.a) > abs(matrix.b)
        (a, b, _, d), phase = after_fourier(matrix, int(self._is_spectral))
        reach, step = n if self._is_spectral else 2 * n, 0.5 / math.sqrt(n)
        t, u = step * np.arange(-reach, reach + 1), (np.arange(n) - n // 2) / math.sqrt(n)
        cycles = u * step / b
        self._zoom = ZoomFFT(len(t), [cycles[0], cycles[0] + 0.5 / b], n, fs=1)
        self._before = np.exp(1j * np.pi * a / b * t**2)
        self._before[[0, -1]] /= 2
        scale = step * math.sqrt(grid.spacing / grid.output_spacing) * np.exp(1j * phase) / np.sqrt(1j * b)
        self._after = scale * np.exp(1j * np.pi * (d * u - 2 * t[0]) * u / b) * (np.abs(cycles) < 0.5)

    def _integrand(self, lines: Array) -> Array:
        """Return the interpolant over twice the window, or its spectrum over the band, with both ends."""
        from scipy import fft, signal

        n = self._n
        padded = np.zeros((*lines.shape[:-1], 2 * n), np.complex128)
        padded[..., n - n // 2 : 2 * n - n // 2] = lines
        if self._is_spectral:
            values = fft.fftshift(fft.fft(fft.ifftshift(padded, -1)), -1) / math.sqrt(n)
        else:
            values = signal.resample(padded, 4 * n, axis=-1)
        return np.concatenate([values, values[..., :1]], axis=-1)

    def apply_in_place(self, x: Array, axis: int) -> None:
        lines = np.moveaxis(x, axis, -1)
        for block in batch_blocks(lines.shape, (x.ndim - 1,), _BLOCK_ELEMENTS):
            lines[block] = self._after * self._zoom(self._before * self._integrand(lines[block]))

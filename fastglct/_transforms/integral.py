"""The LCT's integral of a line's band-limited interpolant. It is slow, but never wraps round the window."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .._engine.blocks import signal_blocks
from .._support import Array, imported
from .classical_forms import Grid, after_fourier, on_unit_grids
from .parameters import Params

#: The peak for each sample of a line: chirp-z transforms of five times its length, with their plans.
BYTES_A_SAMPLE = 750
_BLOCK_ELEMENTS = 1 << 16
_NODES = 8
OnLines = Callable[[Array], Array]


def integral_of(grid: Grid) -> Callable[[Array, int], None]:
    """Return a function that integrates along an axis of a complex array, in place and with no gain."""
    matrix, n = on_unit_grids(grid), grid.n
    on_lines = (_far_field if abs(matrix.b) >= n * abs(matrix.a) else _quadrature)(matrix, n)

    def integrate(x: Array, axis: int) -> None:
        lines, blocks = signal_blocks(x, (axis,), _BLOCK_ELEMENTS)
        for block in blocks:
            lines[block] = on_lines(lines[block])

    return integrate


def _samples(n: int) -> Array:
    return (np.arange(n) - n // 2) / math.sqrt(n)


def _kernel_sum(matrix: Params, t: Array, step: float, n: int, weights: Array) -> OnLines:
    """Return the kernel's sum over the points t, which lie `step` apart, times a weight for each output."""
    (a, b, _, d), u = matrix, _samples(n)
    band = [u[0] * step / b, (u[0] + math.sqrt(n)) * step / b]
    zoom = imported("scipy.signal").ZoomFFT(len(t), band, n, fs=1)
    before = np.exp(1j * np.pi * a / b * t**2)
    after = weights * step / np.sqrt(1j * b) * np.exp(1j * np.pi * (d * u - 2 * t[0]) * u / b)
    return lambda lines: np.asarray(after * zoom(before * lines))


def _quadrature(given: Params, n: int) -> OnLines:
    """The trapezoidal rule: over the interpolant if |b| ≥ |a|, or else over its spectrum, which swaps them.

    So the kernel turns no faster than the signal, and samples twice as fine suffice. The sum then repeats
    every 4|b| half-windows, while the light stays within |a| + |b| of the centre: one period is all of it.
    """
    fft, signal = imported("scipy.fft"), imported("scipy.signal")
    is_spectral = abs(given.a) > abs(given.b)
    matrix, phase = after_fourier(given, int(is_spectral))
    reach, step = n if is_spectral else 2 * n, 0.5 / math.sqrt(n)
    weights = np.exp(1j * phase) * (np.abs(_samples(n) * step / matrix.b) < 0.5)
    total = _kernel_sum(matrix, step * np.arange(-reach, reach + 1), step, n, weights)

    def integrate(lines: Array) -> Array:
        padded = np.zeros((*lines.shape[:-1], 2 * n), np.complex128)
        padded[..., n - n // 2 : 2 * n - n // 2] = lines
        if is_spectral:
            values = fft.fftshift(fft.fft(fft.ifftshift(padded, -1)), -1) / math.sqrt(n)
        else:
            values = signal.resample(padded, 4 * n, axis=-1)
        values[..., 0] /= 2
        return total(np.concatenate([values, values[..., :1]], axis=-1))

    return integrate


def _far_field(matrix: Params, n: int) -> OnLines:
    """Far away, the interpolant's tails matter from well outside any window, so take the closed form.

    A sample's sinc gives the kernel itself inside the band, less a wave from each of the band's edges. Those
    are Faddeeva functions, which here vary so slowly with the sample that a few nodes interpolate them.
    """
    wofz = imported("scipy.special").wofz
    (a, b, _, d), t, half = matrix, _samples(n), math.sqrt(n) / 2
    slope, nodes = math.copysign(max(abs(a / b), 1e-60), a / b), chebpts1(_NODES)
    inside, waves = np.zeros(n), np.zeros((_NODES, n), np.complex128)
    for side in (1, -1):
        gap = half - side * t / b
        gap[np.abs(gap) < 1e-14 * half] = 0  # an even length has a sample on the edge
        sign = np.where(gap < 0, -1, 1)
        z = sign * np.sqrt(1j * np.pi / slope) * (gap + side * slope * half * nodes[:, None])
        inside += sign / 2
        waves -= sign / 2 * np.exp(-1j * np.pi / slope * gap**2) * wofz(1j * z)
    waves *= np.exp(1j * np.pi * d / b * t**2) / np.sqrt(1j * b * n)
    by_degree = np.linalg.solve(chebvander(nodes, _NODES - 1), waves)
    alternating = chebvander(t / half, _NODES - 1) * (-1.0) ** (np.arange(n) - n // 2)[:, None]
    total = _kernel_sum(matrix, t, 1 / math.sqrt(n), n, inside)
    return lambda lines: total(lines) + lines @ alternating @ by_degree

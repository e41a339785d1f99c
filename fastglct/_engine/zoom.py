"""The LCT of a band-limited signal on any window, as a step. Each column is the transform of one sinc.

Count the input in samples k from its centre, of spacing Δ, and the output v from that centre's image. With
β = b/(aΔ²), σ = v/(aΔ) and s = σ − k, an entry is the integral over the band

    K = a^(−1/2)·exp(iπcv²/a) · ∫ exp(−iπβν² + 2πiνs) dν,  from ν = −½ to ½.

That is three waves: one from the stationary frequency s/β, if it is inside the band, and one from each edge.

    K = Δ(ib)^(−1/2) · [inside·exp(iπθ) − ½·(−1)ᵏ·exp(∓iπ/4)·(exp(iπθ₊)·E(x₊) + exp(iπθ₋)·E(x₋))]

Here x± = √|β|·(½ ∓ s/β), E(x) = sign(x)·exp(iπ/4)·w(exp(3iπ/4)·√π·|x|), and w is the Faddeeva function.
For β < 0, E is conjugated and π/4 changes sign. The phases have two equal forms. Each stays small where the
other's terms would cancel, with α = 1/β and g = vΔ/b:

    ======================  =====================  ==========================
    Field                   θ                      θ±
    ======================  =====================  ==========================
    near, down to b = 0     cv²/a + s²/β           cv²/a − β/4 ± σ
    far, down to a = 0      dv²/b + αk² − 2gk      dv²/b − (½ ∓ g)²/α
    ======================  =====================  ==========================
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from .._support import Array, imported
from .kernels import zoom as kernels
from .steps import ComputedMatrix, Rates, undone

#: With a = 0; with σ rising or falling by 1 from row to row; and any other.
Form = Literal["fourier", "toeplitz", "hankel", "general"]
_ON_THE_EDGE = 0.5e-12
#: For each entry, a packed matrix and the planes on the way to that; and for each sample, a convolution.
MATRIX_BYTES, PACKING_BYTES, CONVOLUTION_BYTES = 40, 24, 320


class ZoomRates(NamedTuple):
    """Row j, counted from the centre, is at `start` + `step`·j, and has a gain and a phase of its own."""

    #: β if it `is_near`, and then a row's place is its σ. Otherwise α, and the place is g.
    curvature: float
    is_near: float
    start: float
    step: float
    gain: float
    #: In half turns: `constant` + `linear`·j + `square`·j².
    constant: float
    linear: float
    square: float


@functools.cache
def _taylor() -> Array:
    """Return the series of E at each node, from E′ = 2πi·x·E − 2i."""
    x = np.arange(int(kernels.LAST_NODE * kernels.NODES_A_UNIT) + 1) / kernels.NODES_A_UNIT
    value = np.exp(0.25j * np.pi) * imported("scipy.special").wofz(np.exp(0.75j * np.pi) * np.pi**0.5 * x)
    terms = [value, 2j * np.pi * x * value - 2j]
    for k in range(2, kernels.TAYLOR_TERMS):
        terms.append(2j * np.pi * (x * terms[-1] + terms[-2]) / k)
    return np.column_stack(terms)


def _entries(rows: range, columns: range, rates: ZoomRates) -> Array:
    matrix = np.empty((len(rows), len(columns)), np.complex128)
    taylor = _taylor() if rates.curvature else matrix
    kernels.matrix_kernel()(matrix, taylor, rows.start, columns.start, tuple(rates))
    return matrix


def _chirp(places: range, gain: float, constant: float, linear: float, square: float) -> Array:
    values = np.empty(len(places), np.complex128)
    kernels.chirp_kernel()(values, places.start, gain, constant, linear, square)
    return values


def _centred(n: int) -> range:
    return range(-(n // 2), n - n // 2)


def _within_the_band(values: Array, rates: ZoomRates) -> Array:
    """At a = 0 a row has one frequency, and sees none of the signal beyond the band."""
    rows = _centred(len(values))
    if max(abs(rates.start + rates.step * j) for j in (rows[0], rows[-1])) >= 0.5 - 2 * _ON_THE_EDGE:
        beyond = np.abs(rates.start + rates.step * np.arange(rows.start, rows.stop)) - 0.5
        values.T[...] *= np.where(np.abs(beyond) <= _ON_THE_EDGE, 0.5, beyond < 0)
    return values


@dataclass(frozen=True)
class Zoom(ComputedMatrix):
    """It takes `ZoomRates`. Unless its form is general, it is also a convolution,

        y[p] = after[p]·Σ taps[p − q + n − 1]·z[q],  where z is before·x, reversed for a Hankel matrix.

    That holds at a = 0 because −2jk = (j − k)² − j² − k².
    """

    n: int
    m: int
    form: Form
    is_adjoint: bool = False
    slots = len(ZoomRates._fields)

    def adjoint(self) -> "Zoom":
        return replace(self, n=self.m, m=self.n, is_adjoint=not self.is_adjoint)

    def _forward(self, rates: Rates) -> tuple[range, range, ZoomRates]:
        """Return the rows, the columns and the rates of the transform itself."""
        if self.is_adjoint:
            return _centred(self.n), _centred(self.m), ZoomRates(*undone(rates))
        return _centred(self.m), _centred(self.n), ZoomRates(*rates)

    def log_gain(self, rates: Rates) -> float:
        own = self._forward(rates)[2]
        return math.log(own.gain) + (math.log(min(1, abs(own.curvature))) / 2 if own.is_near else 0)

    def entries(self, rates: Rates) -> Array:
        rows, columns, own = self._forward(rates)
        matrix = _entries(rows, columns, own)
        matrix = _within_the_band(matrix, own) if self.form == "fourier" else matrix
        return np.conjugate(matrix, out=matrix).T if self.is_adjoint else matrix

    def before(self, rates: Rates) -> Array:
        return self._of_rows(rates).conj() if self.is_adjoint else self._of_columns(rates)

    def after(self, rates: Rates) -> Array:
        return self._of_columns(rates).conj() if self.is_adjoint else self._of_rows(rates)

    def _of_columns(self, rates: Rates) -> Array:
        _, columns, own = self._forward(rates)
        return (
            _chirp(columns, 1, 0, -2 * own.start, -own.step)
            if self.form == "fourier"
            else np.ones(len(columns))
        )

    def _of_rows(self, rates: Rates) -> Array:
        rows, _, own = self._forward(rates)
        values = _chirp(rows, 1, own.constant, own.linear, own.square)
        if self.form == "fourier":
            return _within_the_band(values * _chirp(rows, 1, 0, 0, -own.step), own)
        if not own.is_near:  # the taps are the middle row, and moving that along gives it a phase
            linear = -2 * own.start * (1 if self.form == "toeplitz" else -1)
            values *= _chirp(rows, 1, 0, linear, -own.curvature)
        return values

    def _taps(self, rates: Rates) -> Array:
        """They take the gain, which near b = 0 is too huge by itself for single precision."""
        rows, columns, own = self._forward(rates)
        if self.form == "hankel":
            lags = range(columns[0] + rows[0], columns[-1] + rows[-1] + 1)
        else:
            lags = range(columns[0] - rows[-1], columns[-1] - rows[0] + 1)
        if self.form == "fourier":
            taps = _chirp(lags, own.gain, 0, 0, own.step)
        else:
            taps = _entries(range(1), lags, own._replace(constant=0.0))[0]
        taps = taps.conj() if self.is_adjoint else taps
        return taps if self.is_adjoint or self.form == "hankel" else taps[::-1]

    def spectrum(self, rates: Rates, length: int) -> Array:
        """Embed the taps in a cycle, and return its DFT over `length`."""
        cycle, taps, behind = np.zeros(length, np.complex128), self._taps(rates), self.n - 1
        cycle[: self.m], cycle[length - behind :] = taps[behind:], taps[:behind]
        return np.fft.fft(cycle, norm="forward")

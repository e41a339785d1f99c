"""The four-step FFT: a line of n = R·C elements is a matrix of R rows, and takes short FFTs along both sides.

With x[r, c] = x[r·C + c] and ωₙ = exp(∓2πi/n):

    X[p + R·q] = Σ_c ω_C^(cq) · ωₙ^(cp) · Σ_r ω_R^(rp) · x[r, c]
                 across rows    twiddle   down columns

The fourth step transposes the result into order. Short FFTs stay in the cache, plan quickly, and let threads
share even a single line. A circular convolution keeps its spectrum in transposed order, and skips that step.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support import Array, DType, interned
from ..costs import FftPrices, Memory, convolution, prime_factors
from ..steps import Chirp, Fourier, Step, roots_of_unity, with_rates
from .line_ops import Fft, Gather, LineOp, Recipe, Table, with_fast_lengths
from .weights import Weights, chirp_bytes, of_chirp, uniform

#: No smaller prime is slower than a convolution.
_LARGE_PRIME = 32


@functools.lru_cache(maxsize=256)
def heights(n: int) -> list[int]:
    """Return the few numbers of rows that are worth pricing: near 64, and near the square root."""
    divisors = [rows for rows in range(2, math.isqrt(n) + 1) if n % rows == 0]
    return sorted({*[rows for rows in divisors if rows <= 64][-2:], *divisors[-2:]})


def parts_of(steps: Sequence[Step]) -> int:
    """Return 2 for a plain DFT or Hartley transform, 3 for a DFT and its inverse among chirps, or else 0."""
    if tuple(steps) == (Fourier("dht"),):
        return 2
    fourier = [step for step in steps if not isinstance(step, Chirp)]
    if not fourier or not isinstance(first := fourier[0], Fourier) or first.kind != "dft":
        return 0
    return 3 if fourier[1:] == [first.inverse()] else 2 if len(steps) == 1 and not first.centred else 0


@interned
def _twiddles(n: int, rows: int, sign: int) -> Array:
    return roots_of_unity(sign * np.outer(np.arange(rows), np.arange(n // rows)).ravel(), n)


@dataclass(frozen=True)
class FourStepPart(Recipe):
    """One stage of these steps on a line of n, as `rows` rows: 0 and 2 go down the columns, and 1 across.

    The second and last stage of a plain DFT transposes.
    """

    steps: tuple[Step, ...]
    n: int
    rows: int
    stride: int
    part: int

    @property
    def length(self) -> int:
        return self.n // self.rows if self.part == 1 else self.rows

    @property
    def varies_by_line(self) -> bool:
        return self.part == 1 or len(self.steps) > 1

    def takes_real_fft(self, source: DType, target: DType) -> bool:
        return source.kind == "f" and not self.varies_by_line

    def _bluestein(self, prices: FftPrices) -> tuple[float, int] | None:
        """Return the cost and the length of a row's convolution, if a large prime calls for one."""
        if len(self.steps) > 1 or self.part != 1 or prime_factors(self.length)[-1] < _LARGE_PRIME:
            return None
        cost, padded = convolution(prices, self.length)
        return (cost, padded) if self.length * prices.fft(self.length) > cost else None

    def room(self, prices: FftPrices) -> int:
        return 2 * padding[1] if (padding := self._bluestein(prices)) else self.length

    def cost(self, prices: FftPrices) -> float:
        if padding := self._bluestein(prices):
            return padding[0] / self.length + 4 * prices.mix
        if len(self.steps) == 1:
            return prices.fft(self.length) + 2 * prices.mix if self.part else prices.first_fft(self.length)
        return (1 + (self.part == 1)) * prices.fft(self.length) + (6 if self.part == 1 else 1) * prices.mix

    def memory(self, prices: FftPrices) -> Memory:
        kept = 32 * self.n + chirp_bytes(self.steps, self.n) if self.part == 1 else 0
        padded = padding[1] if (padding := self._bluestein(prices)) else 0
        return Memory(kept + 88 * padded, 55 * self.n + 75 * padded)

    def ops(self, prices: FftPrices) -> list[LineOp]:
        n, rows, columns = self.n, self.rows, self.n // self.rows
        opening = next(step for step in self.steps if isinstance(step, Fourier))
        sign = +1 if opening.backward else -1
        if self.part != 1:
            if len(self.steps) == 1:
                return [Fft(rows, sign)]
            chirp = self._by_line(self._chirp(self.part), rows)
            return [Fft(rows, -sign), chirp] if self.part else [chirp, Fft(rows, sign)]
        twiddles = _twiddles(n, rows, sign)
        opening_ops: list[LineOp] = [Table(twiddles, columns, self.stride), Fft(columns, sign)]
        if len(self.steps) == 1:
            turn = 1 + 1j if opening.kind == "dht" else 1  # the target then takes the real part
            ops = [*opening_ops, Gather(uniform(columns, turn * n**-opening.norm))]
            return with_fast_lengths(ops, prices) if self._bluestein(prices) else ops
        middle = self._chirp(1)
        if opening.centred:  # a convolution does not mind where the signal's origin is
            middle = middle[np.fft.ifftshift(np.arange(n))]
        chirp = self._by_line(middle * uniform(n, 1 / n), columns)
        return [
            *opening_ops,
            chirp,
            Fft(columns, -sign),
            Table(twiddles, columns, self.stride, conjugate=True),
        ]

    def _chirp(self, place: int) -> Weights:
        """Return the chirp that follows so many Fourier steps."""
        for step, slots in with_rates(self.steps, range(sum(step.slots for step in self.steps))):
            if isinstance(step, Chirp) and place == 0:
                return of_chirp(step, slots)
            place -= isinstance(step, Fourier)
        return uniform(self.n)

    def _by_line(self, chirp: Weights, height: int) -> Table:
        return Table(chirp[np.arange(self.n).reshape(height, -1).T.ravel()], height, self.stride)

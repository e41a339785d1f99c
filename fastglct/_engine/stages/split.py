"""Long FFTs as passes of short ones, over the line folded into a matrix.

Short FFTs stay in the cache, plan quickly, and let threads share even a single line. A circular
convolution keeps its spectrum in transposed order, and so needs no transposition.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support import Array, DType
from .. import costs
from ..steps import Chirp, Fourier, Step, with_rates
from .fft import FftStage
from .line_ops import Fft, LineOp, Pick, Table
from .stage import Stage
from .weights import Weights, of_chirp, uniform

#: The longest lines with which a strided panel, and a contiguous line, stay in L1.
_ROWS_IN_L1, _COLUMNS_IN_L1 = 64, 2048


def best_split(n: int, work: DType) -> tuple[float, int] | None:
    """Return the cost per element of the short FFTs that make up one long one, and the number of rows."""

    def price(rows: int) -> float:
        spills = (rows > _ROWS_IN_L1) + 2 * (n // rows > _COLUMNS_IN_L1)
        return round(costs.fft(rows, work) + costs.fft(n // rows, work) + spills * costs.sweep(work) / 2, 6)

    options = [(price(rows), rows) for rows in range(2, math.isqrt(n) + 1) if n % rows == 0]
    return min(options, key=lambda option: (option[0], -option[1]), default=None)  # ties: squarest


def is_convolution(steps: Sequence[Step]) -> bool:
    """Whether the steps are a DFT and its inverse, with any chirps round them."""
    fourier = [step for step in steps if not isinstance(step, Chirp)]
    return (
        len(fourier) == 2
        and isinstance(first := fourier[0], Fourier)
        and first.kind == "dft"
        and fourier[1] == first.inverse()
    )


def _twiddles(n: int, rows: int, sign: int) -> Array:
    return np.ravel(np.exp(sign * 2j * np.pi / n * np.outer(np.arange(rows), np.arange(n // rows))))


def convolution_stages(steps: Sequence[Step], n: int, rows: int, inner: int, work: DType) -> list[Stage]:
    columns = n // rows
    chirps: list[Weights] = [uniform(n)]
    for step, slots in with_rates(steps, range(sum(step.slots for step in steps))):
        if isinstance(step, Chirp):
            chirps[-1] = of_chirp(step, slots)
        else:
            chirps.append(uniform(n))
    first, middle, last = chirps
    opening = next(step for step in steps if isinstance(step, Fourier))
    sign = +1 if opening.backward else -1
    if opening.centred:  # a convolution does not mind where the signal's origin is
        middle = middle[np.fft.ifftshift(np.arange(n))]
    twiddles = _twiddles(n, rows, sign)

    def transposed(chirp: Weights, height: int) -> Table:
        return Table(chirp[np.arange(n).reshape(height, -1).T.ravel()], height, inner)

    across: list[LineOp] = [
        Table(twiddles, columns, inner),
        Fft(columns, sign),
        transposed(middle * uniform(n, 1 / n), columns),
        Fft(columns, -sign),
        Table(twiddles, columns, inner, conjugate=True),
    ]
    return [
        FftStage([transposed(first, rows), Fft(rows, sign)], rows, columns * inner, work),
        FftStage(across, columns, inner, work),
        FftStage([Fft(rows, -sign), transposed(last, rows)], rows, columns * inner, work),
    ]


def transform_stages(step: Fourier, n: int, rows: int, work: DType) -> list[Stage]:
    """Return a unitary DFT of the last axis. The second pass transposes, so it needs a target of its own."""
    columns, sign = n // rows, +1 if step.backward else -1
    across: list[LineOp] = [
        Table(_twiddles(n, rows, sign), columns, 1),
        Fft(columns, sign),
        Pick(uniform(columns, n**-0.5)),
    ]
    return [
        FftStage([Fft(rows, sign)], rows, columns, work),
        FftStage(across, columns, 1, work, target_inner=rows),
    ]

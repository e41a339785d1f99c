"""A long circular convolution as three passes of short FFTs, over the line folded into a matrix.

Short FFTs stay in the cache, plan quickly, and let threads share even a single line. The spectrum
stays in transposed order between the two transforms, so no transposition is needed.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._support import Array, DType
from . import costs
from .fft_stage import FftStage
from .line_ops import Fft, LineOp, Pick, Table
from .stage import Stage
from .steps import Diagonal, Fourier, Step

_TABLE_SWEEPS = 18  # three passes, and tables that come from beyond L2


def best_split(steps: Sequence[Step], n: int, work: DType) -> tuple[float, int] | None:
    """Return the cost per element and the number of rows, if the steps are D F⁻¹ D F D."""
    fourier = [step for step in steps if not isinstance(step, Diagonal)]
    if len(fourier) != 2 or set(fourier) != {Fourier("dft"), Fourier("dft", backward=True)}:
        return None
    options = [
        (2 * (costs.fft(rows, work) + costs.fft(n // rows, work)) + _TABLE_SWEEPS * costs.sweep(work), rows)
        for rows in range(2, math.isqrt(n) + 1)
        if n % rows == 0
    ]
    return min(options, key=lambda option: (round(option[0], 6), -option[1]), default=None)  # ties: squarest


def split_stages(steps: Sequence[Step], n: int, rows: int, inner: int, work: DType) -> list[Stage]:
    columns = n // rows
    chirps: list[Array] = [np.ones(n)]
    for step in steps:
        if isinstance(step, Diagonal):
            chirps[-1] = step.values
        else:
            chirps.append(np.ones(n))
    first, middle, last = chirps
    sign = +1 if next(step for step in steps if isinstance(step, Fourier)).backward else -1
    twiddle = np.exp(sign * 2j * np.pi / n * np.outer(np.arange(rows), np.arange(columns)))

    def by_column(chirp: Array) -> Table:
        return Table(chirp.reshape(rows, columns).T, inner)

    across: list[LineOp] = [
        Table(twiddle, inner),
        Fft(columns, sign),
        Table(middle.reshape(columns, rows).T, inner),
        Fft(columns, -sign),
        Table(twiddle, inner, conjugate=True),
        Pick(np.full(columns, 1 / n)),
    ]
    return [
        FftStage([by_column(first), Fft(rows, sign)], rows, columns * inner, work),
        FftStage(across, columns, inner, work),
        FftStage([Fft(rows, -sign), by_column(last)], rows, columns * inner, work),
    ]

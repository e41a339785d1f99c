"""The classical transforms on one axis, as words and rates on a centred ring with the quadratic chirp.

F² reverses the axis, and so commutes with every chirp. That lets an F beside it take its place.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._support import InfeasibleError
from .forms import Axis
from .parameters import ZERO, Params

#: Fᵏ and then C F C F⁻¹ C, for k = 0 to 3; and the same without the first chirp.
_SHEARS = ("CFCIC", "FCFCIC", "CFCFC", "ICFCIC")
_SHORT_SHEARS = ("FCIC", "CFC", "ICIC", "CIC")
_FRFT_WORDS = {0: "CFCICP", 1: "FCFCICP", 2: "CFCFCP", -1: "CFCICPI", -2: "CFCFCP"}


class Grid(NamedTuple):
    """An LCT's arguments on one axis."""

    abcd: Sequence[float]
    n: int
    spacing: float
    output_spacing: float
    wavelength: float


def default_output_spacing(abcd: Params, n: int, spacing: float, wavelength: float) -> float:
    return max(abs(abcd.a) * spacing, abs(wavelength * abcd.b) / (n * spacing))


def on_unit_grids(grid: Grid) -> Params:
    """Return the matrix between grids of the spacing 1/√n, on which the DFT is the Fourier integral."""
    (A, B, C, D), n, spacing, output, wavelength = grid
    s, r = spacing * math.sqrt(n), output * math.sqrt(n)
    if 0 < s * r < math.inf and 0 < s / r < math.inf:
        # Adding 0 turns a B of −0 into +0.
        scaled = Params(A * s / r, wavelength * (B + 0.0) / (s * r), C / wavelength * s * r, D * r / s)
        if all(math.isfinite(n * entry) for entry in scaled) and (scaled.a or scaled.b):
            return scaled
    raise InfeasibleError(
        f"spacing={spacing:g}, output_spacing={output:g} and wavelength={wavelength:g} take this abcd beyond "
        "the range of floating point; check that they share its unit of length"
    )


def after_fourier(matrix: Params, count: int) -> tuple[Params, float]:
    """Return what is left of a matrix after so many F, and the phase that the two then lack.

    F leaves the Gaussian exp(−πt²) as it is, and a matrix scales it by (a + ib)^(−1/2).
    """
    a, b, c, d = matrix
    for _ in range(count):
        a, b, c, d = b, -a, d, -c
    quarters = round((math.atan2(b, a) - math.atan2(matrix.b, matrix.a)) / (math.pi / 2))
    return Params(a, b, c, d), quarters * math.pi / 4


def _first_rate(matrix: Params) -> float:
    return 0.0 if abs(matrix.a - 1) < ZERO else (matrix.a - 1) / matrix.b if matrix.b else math.inf


def lct_axis(grid: Grid) -> Axis:
    """Take the mildest first chirp, which is the one that can push a signal out of the band."""
    scaled = on_unit_grids(grid)
    choices = [after_fourier(scaled, count) for count in range(4)]
    count = min(range(4), key=lambda own: abs(_first_rate(choices[own][0])))
    matrix, phase = choices[count]
    q = _first_rate(matrix)
    rates = -matrix.b, matrix.c - matrix.d * q, phase, math.log(grid.spacing / grid.output_spacing) / 2
    return (_SHEARS[count] + "PG", (q, *rates)) if q else (_SHORT_SHEARS[count] + "PG", rates)


def frft_form(order: float) -> tuple[str, float]:
    """Return the word, and the whole order that the shears start from."""
    reduced = math.remainder(order, 4)
    count = int(math.copysign(math.ceil(abs(reduced) - 0.5), reduced))
    return _FRFT_WORDS[count], order - reduced + count


def frft_rates(fraction: Any, xp: Any = math) -> Sequence[Any]:
    """Return the shears that turn the plane by this part of a right angle, from a number or a tensor."""
    half = fraction * (math.pi / 4)
    outer = -xp.tan(half)
    return outer, -xp.sin(2 * half), outer, half


def frft_axis(order: float) -> Axis:
    word, whole = frft_form(order)
    return word, frft_rates(order - whole)

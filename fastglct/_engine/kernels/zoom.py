"""Filling in the LCT of a sinc, and the chirps that it is made of. `_engine/zoom.py` derives the formulas.

Phases are in half turns, so that whole turns come off exactly.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from .compiler import compile_entry, kernel
from .fill import cosine_and_sine

#: The edge's wave has a Taylor series at every eighth up to here, and beyond that an asymptotic one.
LAST_NODE, NODES_A_UNIT, TAYLOR_TERMS = 4.5, 8, 14
_EVEN, _ODD = (
    tuple(float((-1) ** k * math.prod(range(1, 4 * k + 2 * odd, 2))) for k in range(7, -1, -1))
    for odd in (0, 1)
)
_POINTS, _WEIGHTS = (tuple((own / 2).tolist()) for own in np.polynomial.legendre.leggauss(16))
_VECTOR = types.complex128[::1]


@register_jitable(forceinline=True)
def reduced(half_turns: float) -> float:
    return float(half_turns - 2 * np.rint(half_turns / 2))


@register_jitable(forceinline=True)
def _phasor(half_turns: float) -> complex:
    cosine, sine = cosine_and_sine(math.pi * reduced(half_turns))
    return complex(cosine, sine)


@register_jitable(forceinline=True)
def _halves(value: float) -> tuple[float, float]:
    """Veltkamp's split into two numbers of 26 bits, whose products are exact."""
    scaled = 134217729.0 * value
    high = scaled - (scaled - value)
    return high, value - high


@register_jitable(forceinline=True)
def reduced_product(left: float, right: float) -> float:
    """Return left·right less whole turns. Dekker's product keeps what rounding would lose of a large one."""
    (a, b), (c, d), product = _halves(left), _halves(right), left * right
    return float(reduced(product) + (((a * c - product) + a * d + b * c) + b * d))


@register_jitable(forceinline=True)
def _quadratic(j: float, constant: float, linear: float, square: float) -> float:
    return float(constant + reduced_product(linear, j) + reduced_product(square, j * j))


@kernel()
def chirp_kernel() -> Any:
    """Compile `chirp`, which sets y to gain·exp(iπ(constant + linear·j + square·j²)), from j = `first` on."""

    def chirp(y: Any, first: int, gain: float, constant: float, linear: float, square: float) -> None:
        parts = y.view(np.float64)
        for k in range(len(y)):
            value = _phasor(_quadratic(float(first + k), constant, linear, square))
            parts[2 * k], parts[2 * k + 1] = gain * value.real, gain * value.imag

    return compile_entry(chirp, types.void(_VECTOR, types.int64, *[types.float64] * 4))


@register_jitable(forceinline=True)
def _distant_edge(x: float) -> complex:
    """E(x) ≈ Σₖ (2k − 1)!!·(i/2πx²)ᵏ / πx; and 0 where that does not serve."""
    inverse = 1 / (math.pi * x) if abs(x) >= LAST_NODE else 0.0
    t, even, odd = math.pi / 2 * inverse * inverse, 0.0, 0.0
    for k in range(8):
        even, odd = even * (t * t) + _EVEN[k], odd * (t * t) + _ODD[k]
    return complex(inverse * even, inverse * t * odd)


@register_jitable
def _near_edge(x: float, taylor: Any) -> complex:
    node, total = int(abs(x) * NODES_A_UNIT + 0.5), 0j
    for k in range(TAYLOR_TERMS - 1, -1, -1):
        total = total * (abs(x) - node / NODES_A_UNIT) + taylor[node, k]
    return total if x >= 0 else -total


@register_jitable(forceinline=True)
def _times(weight: complex, wave: complex, sign: float) -> complex:
    """A negative curvature conjugates the wave."""
    return weight * complex(wave.real, sign * wave.imag)


@kernel()
def matrix_kernel() -> Any:
    """Compile `fill`. Its rows begin at j = `first_row`, and its columns at k = `first_column`."""

    def fill(matrix: Any, taylor: Any, first_row: int, first_column: int, rates: Any) -> None:
        curvature, is_near, start, step, gain, constant, linear, square = rates
        sign, n = math.copysign(1.0, curvature), matrix.shape[1]
        alpha, lean = (1 / curvature, 1.0) if is_near else (curvature, curvature)
        slope = (sign if is_near else 1.0) / math.sqrt(abs(curvature))
        for number in range(len(matrix)):
            row, j = matrix[number], float(first_row + number)
            place, parts = start + step * j, row.view(np.float64)
            common = gain * _phasor(_quadratic(j, constant, linear, square))
            origin, frequency = (place, 0.0) if is_near else (0.0, place)
            if curvature == 0:
                for k in range(n):
                    value = common * _phasor(-2 * frequency * (first_column + k))
                    parts[2 * k], parts[2 * k + 1] = value.real, value.imag
                continue
            if is_near:
                upper = lower = curvature / 2
                phases = reduced(place) - reduced(curvature / 4), -reduced(place) - reduced(curvature / 4)
            else:
                upper, lower = 0.5 - frequency, 0.5 + frequency
                phases = -reduced(upper * upper / alpha), -reduced(lower * lower / alpha)
            top, bottom = (
                -0.5 * common * _phasor(phases[0] - sign / 4),
                -0.5 * common * _phasor(phases[1] - sign / 4),
            )
            for k in range(n):
                q = (first_column + k) - origin
                x, z = (upper + lean * q) * slope, (lower - lean * q) * slope
                edges = _times(top, _distant_edge(x), sign) + _times(bottom, _distant_edge(z), sign)
                is_inside, parity = (x >= 0) & (z >= 0), 1.0 - 2 * ((first_column + k) & 1)
                wave = common * _phasor(q * (alpha * q - 2 * frequency) if is_inside else 0.0)
                parts[2 * k] = (wave.real if is_inside else 0.0) + parity * edges.real
                parts[2 * k + 1] = (wave.imag if is_inside else 0.0) + parity * edges.imag
            for k in range(n):
                q, parity = (first_column + k) - origin, 1.0 - 2 * ((first_column + k) & 1)
                x, z = (upper + lean * q) * slope, (lower - lean * q) * slope
                if abs(x) < LAST_NODE:
                    row[k] += parity * _times(top, _near_edge(x, taylor), sign)
                if abs(z) < LAST_NODE:
                    row[k] += parity * _times(bottom, _near_edge(z, taylor), sign)
                if is_near and abs(curvature) <= 1 and abs(q) <= 1:  # the three waves nearly cancel
                    total = 0j
                    for at in range(len(_POINTS)):
                        total += _WEIGHTS[at] * _phasor(-_POINTS[at] * (curvature * _POINTS[at] + 2 * q))
                    row[k] = common * _phasor(sign / 4) * math.sqrt(abs(curvature)) * total

    arrays = types.complex128[:, ::1], types.complex128[:, ::1]
    return compile_entry(
        fill, types.void(*arrays, types.int64, types.int64, types.UniTuple(types.float64, 8))
    )

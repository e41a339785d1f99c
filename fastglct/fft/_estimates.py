"""What the engine costs and saves beside SciPy, in seconds, before it is loaded.

The figures are medians of random calls with AVX2, against SciPy 1.17 and 1.18. Only their ratios matter.
"""

import math
import os
import sys

from scipy.fft import next_fast_len

from ._requests import Request

ENGINE = "fastglct._engine.plain_fft"
#: Loading the engine, in parts that the program may already have: Numba, the planner, and the first kernels.
_IMPORTS = {"numba": 0.15, "fastglct._engine.planning.blueprint": 0.06, ENGINE: 0.025}
#: Compiling one kernel.
COMPILING = 0.45
#: A plan, and its tables for each element of a length.
_PLAN, _TABLES = 6e-3, 90e-9
#: Saved on each call, and for each element and each halving of the transform's size.
_CALL, _BUTTERFLY = 4e-6, 0.25e-9
#: The share of that on real numbers in single precision.
_REAL_SINGLE = 0.6
#: Its powers are divisible by each length whose prime factors are below 100.
_SMALL_PRIMES = math.factorial(100)
#: The fewest elements for which SciPy starts a further thread.
_SHARE = 1 << 15
#: A real line of up to this many is always quick, and one beyond that many no longer fits the lanes.
_SHORT, _LONG = 1000, 1 << 15
#: The spectrum of a shorter real line is copied entry by entry.
_TINY = 8


def loading() -> float:
    """Return what it still costs to load the engine."""
    return sum(cost for module, cost in _IMPORTS.items() if module not in sys.modules)


def price_and_saving(request: Request) -> tuple[float, float]:
    """Return what a plan costs, and what it saves on each call."""
    price, points, halvings, batch = _PLAN, 1, 0.0, math.prod(request.shape)
    for axis, n in zip(request.axes, request.lengths, strict=True):
        tables, butterflies = _weights(n, request)
        price, halvings = price + tables * _TABLES * n, halvings + butterflies * math.log2(n)
        points, batch = points * n, batch // request.shape[axis]
    elements, threads = points * batch, request.workers or 1
    if threads != 1:
        lines = elements // max(request.lengths)
        threads = max(1, min(threads if threads > 0 else os.cpu_count() or 1, lines, elements // _SHARE))
    share = _REAL_SINGLE if "f" in request.source.char + request.target.char else 1
    return price, _CALL + share * _BUTTERFLY * elements * halvings / threads


def _weights(n: int, request: Request) -> tuple[int, int]:
    """Return the factors on the tables and on the saving. A large prime makes a convolution of the FFT."""
    if next_fast_len(n) == n:
        return 1, 1
    if pow(_SMALL_PRIMES, n.bit_length(), n) == 0:
        return 1, 2
    return 4, 6 if request.source.kind == request.target.kind == "c" else 3


def is_slower(request: Request) -> bool:
    """Whether the engine would lose, or at best draw."""
    if request.strides and _is_transposed(request.shape, request.strides):
        return True  # its copy of the array takes longer than SciPy's whole transform
    if max(request.lengths) == 1:
        return True
    axis, n = request.axes[-1], request.lengths[-1]
    if request.core == "c2c" or n < _SHORT:
        return request.core == "c2r" and n < _TINY
    # A real line takes a whole complex FFT, unless it can be halved, or shares the lanes with others.
    if math.prod(request.shape[axis + 1 :]) == 1 and (n % 2 == 0 or request.core == "dct"):
        return False
    lines = math.prod(request.shape) // request.shape[axis]
    is_single = request.source.char in "fF"
    if lines < 4 and (is_single or next_fast_len(n) != n):
        return False  # SciPy then has no vectors to fill, or takes a complex FFT too
    return lines <= (4 if is_single else 2) or n > _LONG


def _is_transposed(shape: tuple[int, ...], strides: tuple[int, ...]) -> bool:
    """Whether some axis runs through memory in shorter steps than the last does."""
    steps = [abs(stride) for n, stride in zip(shape, strides, strict=True) if n > 1 and stride]
    return bool(steps) and min(steps) < steps[-1]

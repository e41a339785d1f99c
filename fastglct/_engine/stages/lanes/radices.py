"""The passes of an FFT across lines: their radices, their cost, and where they leave each frequency."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._support import Array
from ... import costs
from ...kernels import host
from ...kernels.lanes.butterflies import IN_FREQUENCY, OF_REALS
from .prices import LANES

#: Beyond this, a prime's sums are slower than a padded convolution, and lose accuracy.
_LARGEST_PRIME = 256
_L1_ROWS = (1 << 14) // (2 * host.VECTOR_BYTES)
_ALIASING_BYTES = 1024  # rows that lie a multiple of this apart compete for a few of the cache's sets
#: Odd radices go first, and then large ones, which wastes least on a real line.
_PREFERRED = sorted(LANES.radices, key=lambda radix: (radix % 2 == 0, -radix))


def has_twiddles(radices: tuple[int, ...]) -> bool:
    """Whether the first of these passes does. Good's algorithm needs none between coprime factors."""
    return math.gcd(radices[0], math.prod(radices[1:])) > 1


def _pass_cost(radices: tuple[int, ...]) -> float:
    """Return the cost of the first of these passes."""
    if radices[0] not in LANES.radices:
        return LANES.prime[0] + LANES.prime[1] * radices[0]
    return LANES.radices[radices[0]] * (1 if has_twiddles(radices) else LANES.untwiddled)


@functools.lru_cache(maxsize=4096)
def _cheapest(length: int, first: int) -> tuple[float, tuple[int, ...]]:
    """Return the cost and the radices of the best passes that keep to `_PREFERRED[first:]`, in its order."""
    best: tuple[float, tuple[int, ...]] = (math.inf if length > 1 else 0), ()
    for at, radix in enumerate(_PREFERRED[first:], first):
        if length % radix == 0:
            cost, rest = _cheapest(length // radix, at)
            best = min(best, (cost + _pass_cost((radix, *rest)), (radix, *rest)))
    return best


@functools.lru_cache(maxsize=1024)
def radices_of(length: int) -> tuple[int, ...]:
    """Return the cheapest, after any primes that are too large to unroll."""
    large = tuple(prime for prime in reversed(costs.prime_factors(length)) if prime not in LANES.radices)
    return large + _cheapest(length // math.prod(large), 0)[1]


def row_cost(length: int, is_real: bool) -> float:
    """Return the cost of an FFT for each row of the panel."""
    total, real_share, complex_share = 0.0, float(is_real), float(not is_real)
    for at, radix in enumerate(radices := radices_of(length)):
        if radix > _LARGEST_PRIME:
            return math.inf
        total += (complex_share + 0.6 * real_share) * _pass_cost(radices[at:])
        real_share, complex_share = real_share / radix, complex_share + real_share * (radix // 2) / radix
    return total


def _first_radix(length: int) -> int:
    return (*radices_of(length), 1)[0]


def _gap(length: int) -> int:
    """Return the spare rows after each of the first pass's blocks."""
    block_bytes = length // _first_radix(length) * host.VECTOR_BYTES
    return host.CACHE_LINE // host.VECTOR_BYTES if block_bytes % _ALIASING_BYTES == 0 else 0


def _with_gaps(rows: Array, length: int) -> Array:
    return np.asarray(rows + rows // (length // _first_radix(length)) * _gap(length))


def row_count(length: int) -> int:
    return length + (_first_radix(length) - 1) * _gap(length)


def elements(radices: tuple[int, ...]) -> Array:
    """Return the element of a line that each row must hold before these passes.

    With the first radix r, and e(j) the order that the other passes want of their m rows, row t·m + j holds
    element t·m + e(j). Without twiddles it holds t·m + r·e(j), modulo r·m, which is Good's order.
    """
    if not radices:
        return np.zeros(1, np.int64)
    radix, rest = radices[0], elements(radices[1:])
    starts = np.arange(radix, dtype=np.int64)[:, None] * len(rest)
    return np.ravel((starts + rest * (1 if has_twiddles(radices) else radix)) % (radix * len(rest)))


def natural_rows(length: int) -> Array:
    """Return the row of each element of a line before decimation in frequency, or after that in time.

    The layout calls such a line "in order", although between coprime radices that order is Good's.
    """
    rows = np.empty(length, np.int64)
    rows[elements(radices_of(length))] = np.arange(length)
    return _with_gaps(rows, length)


def reversed_rows(length: int) -> tuple[Array, Array]:
    """Return the row of each frequency after decimation in frequency, and whether a real FFT computes it.

    A pass of radix r leaves frequency k in block k mod r, of m rows. There it is frequency k // r, or
    without twiddles k mod m.
    """
    k, size = np.arange(length, dtype=np.int64), length
    places, is_kept, is_real = np.zeros_like(k), np.ones(length, bool), np.ones(length, bool)
    for at, radix in enumerate(radices := radices_of(length)):
        digit, size = k % radix, size // radix
        k = k // radix if has_twiddles(radices[at:]) else k % size
        places += digit * size
        is_kept &= ~is_real | (digit <= radix // 2)
        is_real &= digit == 0
    return _with_gaps(places, length), is_kept


class Butterflies(NamedTuple):
    """One instruction, in rows."""

    kind: int
    #: Its own radix, and those that are left for each of its blocks.
    radices: tuple[int, ...]
    start: int
    blocks: int
    stride: int


def passes(length: int, is_real: bool) -> Iterator[Butterflies]:
    """List the passes of decimation in frequency. A block that fits L1 is finished before the next begins."""

    def descend(
        radices: tuple[int, ...], start: int, blocks: int, is_real: bool, gap: int
    ) -> Iterator[Butterflies]:
        if not radices:
            return
        radix, size = radices[0], math.prod(radices)
        together, stride = max(1, _L1_ROWS // size), size // radix + gap
        for first in range(0, blocks, together):
            top, count = start + first * size, min(together, blocks - first)
            yield Butterflies(OF_REALS if is_real else IN_FREQUENCY, radices, top, count, stride)
            children = range(1, radix // 2 + 1) if is_real else range(count * radix)
            if is_real:
                yield from descend(radices[1:], top, 1, True, 0)
            for run in [range(child, child + 1) for child in children] if gap else [children]:
                yield from descend(radices[1:], top + run.start * stride, len(run), False, 0)

    return descend(radices_of(length), 0, 1, is_real, _gap(length))

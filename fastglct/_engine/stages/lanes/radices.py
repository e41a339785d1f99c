"""The passes of an FFT across lines: their radices, their cost, and where they leave each frequency."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._support import Array, DType, interned
from ... import costs
from ...kernels import host
from ...kernels.lanes.butterflies import IN_FREQUENCY, IN_TIME, OF_REALS, UNROLLED
from ...steps import roots_of_unity
from .prices import LANES

#: Beyond this, a prime's sums are slower than a padded convolution, and lose accuracy.
_LARGEST_PRIME = 256
_L1_ROWS = (1 << 14) // (2 * host.VECTOR_BYTES)
_ALIASING_BYTES = 1024  # rows that lie a multiple of this apart compete for a few of the cache's sets
#: Those of an FFT's passes, in the order of decimation in frequency.
Radices = tuple[int, ...]


def has_twiddles(radices: Radices) -> bool:
    """Whether the first of these passes does. Good's algorithm needs none between coprime factors."""
    return math.gcd(radices[0], math.prod(radices[1:])) > 1


def _pass_cost(radices: Radices, is_real: bool) -> float:
    """Return the cost of the first of these passes."""
    if radices[0] not in UNROLLED:
        return (LANES.prime[0] + LANES.prime[1] * radices[0]) * (0.6 if is_real else 1)
    return LANES.radices[radices[0]][2 * is_real + has_twiddles(radices)]


@functools.lru_cache(maxsize=1 << 14)
def _cost(radices: Radices, is_real: bool) -> float:
    """Return the cost for each row. A pass on real rows leaves a real block, and radix // 2 complex ones."""
    if not radices:
        return 0
    radix, rest = radices[0], radices[1:]
    later = (_cost(rest, True) + radix // 2 * _cost(rest, False)) / radix if is_real else _cost(rest, False)
    return _pass_cost(radices, is_real) + later


@functools.lru_cache(maxsize=1 << 13)
def _cheapest(length: int, is_real: bool) -> Radices:
    """Return unrolled radices for a length that has no other factor."""
    orders = (
        (radix, *_cheapest(length // radix, then_real))
        for radix in UNROLLED
        if length % radix == 0
        for then_real in {False, is_real}
    )
    return min(orders, key=lambda radices: round(_cost(radices, is_real), 9), default=())


@functools.lru_cache(maxsize=1024)
def radices_of(length: int, is_real: bool) -> Radices:
    """Return the cheapest, after any primes that are too large to unroll."""
    large = tuple(prime for prime in reversed(costs.prime_factors(length)) if prime not in UNROLLED)
    return large + _cheapest(length // math.prod(large), is_real and not large)


def row_cost(length: int, is_real: bool) -> float:
    """Return the cost of an FFT for each row of the panel."""
    radices = radices_of(length, is_real)
    return math.inf if radices and radices[0] > _LARGEST_PRIME else _cost(radices, is_real)


def _gap(radices: Radices) -> int:
    """Return the spare rows after each of the first pass's blocks."""
    block_bytes = math.prod(radices[1:]) * host.VECTOR_BYTES
    return host.CACHE_LINE // host.VECTOR_BYTES if block_bytes % _ALIASING_BYTES == 0 else 0


def _with_gaps(rows: Array, radices: Radices) -> Array:
    return np.asarray(rows + rows // math.prod(radices[1:]) * _gap(radices))


def row_count(radices: Radices) -> int:
    return math.prod(radices) + (math.prod(radices[:1]) - 1) * _gap(radices)


def elements(radices: Radices) -> Array:
    """Return the element of a line that each row must hold before these passes.

    With the first radix r, and e(j) the order that the other passes want of their m rows, row t·m + j holds
    element t·m + e(j). Without twiddles it holds t·m + r·e(j), modulo r·m, which is Good's order.
    """
    if not radices:
        return np.zeros(1, np.int64)
    radix, rest = radices[0], elements(radices[1:])
    starts = np.arange(radix, dtype=np.int64)[:, None] * len(rest)
    return np.ravel((starts + rest * (1 if has_twiddles(radices) else radix)) % (radix * len(rest)))


@interned
def twiddles_of(radices: Radices, work: DType) -> Array:
    """Return exp(−2πi·jk/length) at [butterfly, k], where j is the butterfly's first element; or ones."""
    j = elements(radices[1:]) * has_twiddles(radices)
    return roots_of_unity(-np.outer(j, np.arange(radices[0])), math.prod(radices)).astype(work)


def natural_rows(radices: Radices) -> Array:
    """Return the row of each element of a line before decimation in frequency, or after that in time.

    The layout calls such a line "in order", although between coprime radices that order is Good's.
    """
    rows = np.empty(math.prod(radices), np.int64)
    rows[elements(radices)] = np.arange(len(rows))
    return _with_gaps(rows, radices)


def reversed_rows(radices: Radices) -> tuple[Array, Array]:
    """Return the row of each frequency after decimation in frequency, and whether a real FFT computes it.

    A pass of radix r leaves frequency k in block k mod r, of m rows. There it is frequency k // r, or
    without twiddles k mod m.
    """
    size = length = math.prod(radices)
    k = np.arange(length, dtype=np.int64)
    places, is_kept, is_real = np.zeros_like(k), np.ones(length, bool), np.ones(length, bool)
    for at, radix in enumerate(radices):
        digit, size = k % radix, size // radix
        k = k // radix if has_twiddles(radices[at:]) else k % size
        places += digit * size
        is_kept &= ~is_real | (digit <= radix // 2)
        is_real &= digit == 0
    return _with_gaps(places, radices), is_kept


class Butterflies(NamedTuple):
    """One instruction, in rows."""

    kind: int
    #: Its own radix, and those that are left for each of its blocks.
    radices: Radices
    start: int
    blocks: int
    stride: int


def passes(radices: Radices, is_real: bool, and_back: bool = False) -> Iterator[Butterflies]:
    """List the passes of decimation in frequency. A block that fits L1 is finished before the next begins.

    With `and_back`, that includes the passes of decimation in time which undo them.
    """

    def descend(radices: Radices, start: int, blocks: int, is_real: bool, gap: int) -> Iterator[Butterflies]:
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
            if and_back:
                yield Butterflies(IN_TIME, radices, top, count, stride)

    return descend(radices, 0, 1, is_real, _gap(radices))

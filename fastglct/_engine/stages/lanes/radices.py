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


def _pass_cost(radix: int) -> float:
    return LANES.radices.get(radix) or LANES.prime[0] + LANES.prime[1] * radix


@functools.lru_cache(maxsize=1024)
def radices_of(length: int) -> tuple[int, ...]:
    """Return the cheapest. Odd ones go first, and then large ones, which wastes least on a real line."""
    if length == 1:
        return ()
    largest = costs.prime_factors(length)[-1]
    choices = [radix for radix in LANES.radices if length % radix == radix % largest == 0] or [largest]
    found = min(
        ((radix, *radices_of(length // radix)) for radix in choices),
        key=lambda own: sum(map(_pass_cost, own)),
    )
    return tuple(sorted(found, key=lambda radix: (radix % 2 == 0, -radix)))


def row_cost(length: int, is_real: bool) -> float:
    """Return the cost of an FFT for each row of the panel."""
    total, real_share, complex_share = 0.0, float(is_real), float(not is_real)
    for radix in radices_of(length):
        if radix > _LARGEST_PRIME:
            return math.inf
        total += (complex_share + 0.6 * real_share) * _pass_cost(radix)
        real_share, complex_share = real_share / radix, complex_share + real_share * (radix // 2) / radix
    return total


def _gap(length: int) -> int:
    """Return the spare rows after each of the first pass's blocks."""
    block_bytes = length // (*radices_of(length), 1)[0] * host.VECTOR_BYTES
    return host.CACHE_LINE // host.VECTOR_BYTES if block_bytes % _ALIASING_BYTES == 0 else 0


def natural_rows(length: int) -> Array:
    """Return the row of each element of a line in order."""
    k = np.arange(length, dtype=np.int64)
    return k + k // (length // (*radices_of(length), 1)[0]) * _gap(length)


def reversed_rows(length: int) -> tuple[Array, Array]:
    """Return the row of each frequency after decimation in frequency, and whether a real FFT computes it.

    With the radices r₀, r₁, …, frequency d₀ + r₀·d₁ + … lies in row d₀·length/r₀ + d₁·length/(r₀·r₁) + …,
    not counting the rows of `_gap`.
    """
    k, size = np.arange(length, dtype=np.int64), length
    places, is_kept, is_real = np.zeros_like(k), np.ones(length, bool), np.ones(length, bool)
    for radix in radices_of(length):
        (k, digit), size = np.divmod(k, radix), size // radix
        places += digit * size
        is_kept &= ~is_real | (digit <= radix // 2)
        is_real &= digit == 0
    return natural_rows(length)[places], is_kept


class Butterflies(NamedTuple):
    """One instruction, in rows."""

    kind: int
    radix: int
    start: int
    blocks: int
    #: The length of each block's own FFT.
    length: int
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
            yield Butterflies(OF_REALS if is_real else IN_FREQUENCY, radix, top, count, size, stride)
            children = range(1, radix // 2 + 1) if is_real else range(count * radix)
            if is_real:
                yield from descend(radices[1:], top, 1, True, 0)
            for run in [range(child, child + 1) for child in children] if gap else [children]:
                yield from descend(radices[1:], top + run.start * stride, len(run), False, 0)

    return descend(radices_of(length), 0, 1, is_real, _gap(length))

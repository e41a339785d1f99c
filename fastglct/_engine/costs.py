"""The cost model: nanoseconds on one core.

Only ratios matter. The model is a pure function of sizes, types and the host's instruction set, so a call
takes the same route every time. `scripts/bench -b Routes` shows how well it chooses.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from .._support import DType
from .kernels import host

#: What a core keeps near at hand; the least among today's CPUs.
L2_BYTES = 1 << 19
#: What a core can count on in the shared cache. A larger block comes from memory in each pass.
L3_BYTES = 1 << 23
#: Starting a pass.
PASS_START = 200.0
#: Work that repays waking another thread, and work that repays handing it a loop once it is awake.
THREAD_WORK, LOOP_WORK = 12_000.0, 4_000.0
#: Loading and storing the part of a register that ends a row.
RAGGED = 0.5 if host.VECTOR_BYTES == 64 else 2.0
#: Filling one entry of a table from the rates.
FILL = 4.0
#: Computing one entry of a matrix from its formula, and packing it.
COMPUTED_ENTRY = 10.0


_PADDED_ODD_PARTS = 1, 3, 5, 7, 9, 15, 25, 27, 35, 45, 75


class Memory(NamedTuple):
    """The bytes that a stage keeps, and the most that it takes besides, while it is set up or runs.

    They are fitted to measured peaks in double precision, which `tests/engine/test_memory.py` checks.
    """

    kept: float = 0
    temporary: float = 0


def touch(work: DType) -> float:
    """Return the cost of one pass of a kernel over a complex element that is in the cache."""
    return 0.3 * work.itemsize / 16 * max(1, 32 / host.VECTOR_BYTES)


def crowding(size: int) -> float:
    """Return how much slower a pass is on this many bytes than in L2."""
    return math.pow(max(1, size / L2_BYTES), 0.12)


def stream(size: int) -> float:
    """Return the cost of reading this many bytes of a matrix."""
    return size / 50


def exchange(size: int) -> float:
    """Return the cost of threads meeting, and then sharing out this many bytes afresh."""
    return 1000 + stream(size)


def multiply_add(work: DType) -> float:
    """Return the cost of one real multiply-add in the dense kernel."""
    if host.VECTOR_BYTES < 32:
        return 0.092 if work.itemsize == 16 else 0.058
    return 0.039 * work.itemsize / 16


def fusion(n: int, real_products: int) -> float:
    """Return the cost of multiplying an axis's steps out into one matrix, with NumPy."""
    return 60e3 + n * n * (30 + 0.03 * n * real_products)


@dataclass(frozen=True)
class FftPrices(ABC):
    """What one implementation of the FFT asks, for each element. A line that `is_real` may cost less."""

    work: DType
    is_real: bool = False

    @abstractmethod
    def fft(self, length: int) -> float:
        """Return the cost of an FFT of a complex line."""

    def first_fft(self, length: int) -> float:
        """Return the cost of an FFT of the line as it came."""
        return self.fft(length)

    @property
    def mix(self) -> float:
        """The cost of one multiplication by weights."""
        return touch(self.work)


@functools.lru_cache(maxsize=256)
def convolution(prices: FftPrices, n: int) -> tuple[float, int]:
    """Return the cost of a line of n through the cheapest zero-padded convolution, and its length."""
    lengths = (odd << (-(-(2 * n - 1) // odd) - 1).bit_length() for odd in _PADDED_ODD_PARTS)
    return min((2 * length * (prices.fft(length) + prices.mix), length) for length in lengths)


@functools.lru_cache(maxsize=1024)
def prime_factors(n: int) -> tuple[int, ...]:
    """Return them in ascending order, with repeats."""
    found, trial = [], 2
    while trial * trial <= n:
        if n % trial:
            trial += 1
        else:
            found.append(trial)
            n //= trial
    return (*found, n) if n > 1 else tuple(found)

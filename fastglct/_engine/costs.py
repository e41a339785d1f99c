"""The cost model: nanoseconds on one core.

Only ratios matter. They were fitted on an AVX-512 core, and scale with the host's vector width.
The model is a pure function of sizes and types, so a call takes the same route every time.
"""

import functools
import math

from .._support import DType
from .kernels import host

#: One pass of a kernel over a complex128 element that is in the cache.
_SWEEP = 0.3
#: FFTW, per complex128 element, for each prime factor of the length.
_RADIX = {2: 0.2, 3: 0.65, 5: 0.7, 7: 0.95, 11: 1.4, 13: 1.6}
_LARGE_PRIME = 30.0
_FFT_IN_CACHE = 4096

#: Starting a pass that shares no tile with others, as on a few long lines.
PASS_START = 3000.0
#: Starting a pass, and filling its tables, in a call whose values serve no other.
CALL_START = 300.0
#: A route with more passes must be priced below this share of the plain one, as the model is rough.
CLEAR_GAIN = 0.92
#: Work that repays waking another thread.
THREAD_WORK = 20_000.0


def sweep(work: DType) -> float:
    return _SWEEP * work.itemsize / 16 * max(1, 32 / host.VECTOR_BYTES)


def stream(size: int) -> float:
    """Return the cost of reading this many bytes of a matrix."""
    return size / 50


def multiply_add(work: DType) -> float:
    """Return the cost of one real multiply-add in the dense kernel."""
    return 0.038 * work.itemsize / 16 * (2.5 if host.VECTOR_BYTES < 32 else 1)


def fft(length: int, work: DType) -> float:
    """Return the cost of one FFT, per element."""
    cost, rest = 0.1, length
    for radix, price in _RADIX.items():
        while rest % radix == 0:
            cost, rest = cost + price, rest // radix
    if rest > 1:
        cost += min(0.2 * rest, _LARGE_PRIME + 2 * math.log2(rest))
    if length > _FFT_IN_CACHE:
        cost *= (length / _FFT_IN_CACHE) ** 0.35
    return cost * (0.75 if work.itemsize == 8 else 1)


@functools.lru_cache(maxsize=256)
def padded_length(minimum: int, work: DType) -> int:
    """Return the length of at least `minimum` with the cheapest FFT."""
    lengths = (odd << max(0, (-(-minimum // odd) - 1).bit_length()) for odd in (1, 3, 5, 7, 9, 15, 25))
    return min(lengths, key=lambda length: length * (fft(length, work) + sweep(work)))


def any_fft(length: int, work: DType) -> float:
    """Return the cost per element of an FFT, or of the padded one that would replace it."""
    padded = padded_length(2 * length - 1, work)
    return min(fft(length, work), fft(padded, work) * padded / length)


def fusion_now(n: int, real_products: int) -> float:
    """Return the cost of fusing an axis into one matrix, with NumPy."""
    return 60e3 + n * n * (30 + 0.03 * n * real_products)


def fusion(n: int, real_products: int, one_signal: bool) -> float:
    """Return the share of fusing an axis into one matrix that a call must earn back.

    A short set-up may repay itself over many calls, and one for batches over several. A long one
    for a single signal must do so at once.
    """
    setup = n * n * (30 + 0.03 * n * real_products)
    return setup / (2000 if setup < 10e6 else 1 if one_signal else 16)

"""The limit on memory: for set-up, for a job's own arrays, and for all that stays between calls."""

import contextlib
import ctypes
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from ._support import EVERYTHING, GRAPHS, InfeasibleError, argument, check_integer, format_bytes

#: A job stays within 1.5 times the limit: so much for its estimated peak, and for its further threads.
_PEAK, _HELPERS = 1.3, 0.15
#: Buffers and plans of a fixed size take this much, so a lower limit counts as this for a job.
_LEAST = 48 << 20
#: What no estimate sees: the buffers of BLAS, and gaps in the heap.
_OVERHEAD = 12 << 20

_limit = 8 * 2**30
_reserved: ContextVar[float] = ContextVar("reserved", default=0)
#: What frees the memory that no budget counts.
RELEASES: list[Callable[[], object]] = []


def get_memory_limit() -> int:
    """Return the memory limit in bytes.

    See Also
    --------
    set_memory_limit : What the limit covers.

    Examples
    --------
    >>> fg.get_memory_limit() / 2**30
    8.0
    """
    return _limit


def set_memory_limit(limit: int) -> int:
    """Set the memory that a job may need, and that may stay in caches between calls.

    A job is refused before it allocates, unless it can stay within 1.5 times the limit. Signals that
    you pass in, and their results, do not count. A factor with no FFT route needs about 80·n² bytes,
    so the default of 8 GiB admits about 10,000 vertices. A lower limit trims the caches at once.

    Parameters
    ----------
    limit : int
        Bytes. The limit holds for the whole process.

    Returns
    -------
    int
        The previous limit.

    Examples
    --------
    >>> previous = fg.set_memory_limit(32 * 2**30)
    >>> fg.set_memory_limit(previous) // 2**30
    32
    """
    global _limit
    previous, _limit = _limit, check_integer("limit", limit, minimum=1)
    GRAPHS.resize(working_memory() // 2)
    EVERYTHING.resize(working_memory())
    return previous


def clear_caches() -> None:
    """Free all that stays between calls: recent graphs, plans, tables and scratch.

    Factors and transforms that you hold stay valid, and keep their bases. Their next call plans again.
    Other threads may be at work meanwhile.

    Examples
    --------
    >>> y = fg.frft(np.ones(1000), 0.5)
    >>> fg.clear_caches()
    >>> np.allclose(fg.frft(np.ones(1000), 0.5), y)
    True
    """
    EVERYTHING.clear()
    for release in RELEASES:
        release()
    _return_free_pages()


def _return_free_pages() -> None:
    """The GNU C library keeps freed arrays of up to 32 MiB, which then serve no larger one."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def working_memory() -> int:
    return max(_limit, _LEAST)


def allowed_peak(limit: int) -> float:
    return _PEAK * max(limit, _LEAST) - _OVERHEAD


def affordable_threads(wanted: int, each: float, limit: int | None = None) -> int:
    """Return how many threads may run, if each takes so many bytes."""
    return min(wanted, 1 + int(_HELPERS * max(limit or _limit, _LEAST) / max(1, each)))


def refusal(size: float, purpose: str, remedy: str = "") -> InfeasibleError:
    return InfeasibleError(
        f"{purpose} would need {format_bytes(size)} of memory, more than the limit of "
        f"{format_bytes(_limit)}; {remedy and f'{remedy}, or '}raise it with {argument('memory_limit')}"
    )


def require_memory(size: float, purpose: str) -> None:
    if size > _limit:
        raise refusal(size, purpose)


def has_room(size: float) -> bool:
    """Whether a step of a job fits, together with what the job has reserved."""
    return size + _reserved.get() <= allowed_peak(_limit)


def require_peak(size: float, purpose: str, remedy: str = "") -> None:
    if not has_room(size):
        raise refusal(size + _reserved.get(), purpose, remedy)


def make_room(size: float) -> None:
    """Drop old plans before a large allocation, since a budget would drop them only after it."""
    if (total := size + _reserved.get()) > working_memory() / 256:
        GRAPHS.trim()
        EVERYTHING.trim(allowed_peak(_limit) - total)
        if size > working_memory() / 4:
            _return_free_pages()


@contextlib.contextmanager
def reserving(size: float, purpose: str) -> Iterator[None]:
    """Count a job's own arrays against the transforms that it calls, on this thread and its helpers."""
    require_peak(size, purpose)
    token = _reserved.set(_reserved.get() + size)
    try:
        make_room(0)
        yield
    finally:
        _reserved.reset(token)


def dense_setup_bytes(n: int) -> int:
    """Estimate the peak of a basis, the eigensolver's workspace, a fused matrix and its packing."""
    return 80 * n * n


set_memory_limit(_limit)

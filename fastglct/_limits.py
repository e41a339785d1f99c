"""The limit on memory that set-up and file readers may ask for."""

from ._support import InfeasibleError, argument, check_integer, format_bytes

_limit = 8 * 2**30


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
    """Set the most memory that one set-up step, or one array read from a file, may need.

    A factor with no FFT route needs about 80·n² bytes, so the default of 8 GiB admits about
    10,000 vertices. Anything larger is refused before it allocates. Signals that you pass in,
    and their results, do not count.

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
    return previous


def require_memory(size: float, purpose: str) -> None:
    if size > _limit:
        raise InfeasibleError(
            f"{purpose} would need {format_bytes(size)} of memory, more than the limit of "
            f"{format_bytes(_limit)}; raise it with {argument('memory_limit')}"
        )


def dense_setup_bytes(n: int) -> int:
    """Estimate the peak of a basis, the eigensolver's workspace, a fused matrix and its packing."""
    return 80 * n * n

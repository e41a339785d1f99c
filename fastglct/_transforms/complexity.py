"""Counts of real multiplications: the paper's Table 1, and those of the plan that runs."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._support import check_integer, check_option
from .forms import METHODS
from .transform import Transform, transform_record


def paper_multiplications(
    shape: Iterable[int], method: str = "cmcccm", *, zero_b: bool = False, whole_signal: bool = False
) -> float:
    r"""Return the real multiplications that the paper's Table 1 gives.

    An axis of n vertices costs :math:`4n^2 + 8n` for CDDHFs, and for CM-CC-CM
    :math:`12n + 4n\log_2 n`, or :math:`12n + 6n\log_2 n` when b = 0.

    Parameters
    ----------
    shape : iterable of int
        The size of each factor.
    method : {"cmcccm", "cddhfs"}
        The decomposition.
    zero_b : bool
        Whether b = 0.
    whole_signal : bool
        The table counts one vector on each axis. If true, count all N/n vectors of a signal.

    Examples
    --------
    >>> fg.paper_multiplications((64, 64)), fg.paper_multiplications((64, 64), whole_signal=True)
    (4608.0, 294912.0)
    """
    check_option("method", method, METHODS)
    if not np.iterable(shape):
        raise TypeError(f"shape must be a sequence of sizes; got {shape!r}")
    sizes = [check_integer("each size in shape", n, minimum=1) for n in shape]

    def per_vertex(n: int) -> float:
        return 4 * n + 8 if method == "cddhfs" else 12 + (6 if zero_b else 4) * math.log2(n)

    return float(sum(per_vertex(n) * (math.prod(sizes) if whole_signal else n) for n in sizes))


def planned_multiplications(transform: Transform, batch: int = 1, dtype: Any = np.float64) -> float:
    r"""Return the real multiplications that the engine's plan spends on one signal.

    An element costs n, 2n, 3n or 4n in a dense product, by its form, and 4 in a diagonal. An FFT
    of length L counts as :math:`2L\log_2 L`, as in the paper; FFTW's own count is somewhat lower.

    Parameters
    ----------
    transform : Transform
        The transform to plan.
    batch, dtype
        As for `Transform.explain`.

    Examples
    --------
    >>> T = fg.GLCT([fg.ring(1024), fg.ring(1024)], (0.8, 0.6, -0.3)).with_route("fft")
    >>> fg.planned_multiplications(T) == fg.paper_multiplications(T.shape, whole_signal=True)
    True
    """
    if not isinstance(transform, Transform):
        raise TypeError(f"transform must be a Transform; got {type(transform).__name__}")
    plans = transform_record(transform).plan(batch, dtype)
    return float(math.prod(transform.shape) * sum(plan.multiplications for plan in plans))

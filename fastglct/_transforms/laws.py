"""How nearly a GLCT obeys the group laws of its parameter matrices."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.blocks import signal_blocks
from .._graphs.product import as_factors
from .._limits import reserving
from .._support import Array
from .definitions import GLCT
from .input_adapter import Entry, enters_once
from .parameters import read_params
from .transform import transform_record

_BLOCK_ELEMENTS, _BYTES_A_VALUE = 1 << 17, 64


@enters_once
def additivity_nmse(
    x: Any, graphs: Any, m1: Any, m2: Any, method: str = "cmcccm", *, axes: Any = None
) -> float:
    r"""Return :math:`\|T_{M_1 M_2} x - T_{M_1} T_{M_2} x\|^2 / \|T_{M_1 M_2} x\|^2`.

    Parameters
    ----------
    x : array_like
        A signal, or a batch to score as a whole.
    graphs, method
        As for `GLCT`.
    m1, m2 : array_like
        Parameters, as for `GLCT`. `m2` acts first.
    axes
        As for calling a transform.

    Examples
    --------
    >>> t = np.fft.fftfreq(256) * 16
    >>> ring = fg.ring(256, chirp="quadratic")
    >>> fg.additivity_nmse(np.exp(-np.pi * t**2), ring, (0.8, 0.6, -0.3), (1, 0.5, 0)) < 1e-25
    True
    """
    factors = as_factors(graphs)
    second, first = (np.reshape(read_params(params, len(factors)), (-1, 2, 2)) for params in (m1, m2))
    product = second @ first
    determinant = product[:, 0, 0] * product[:, 1, 1] - product[:, 0, 1] * product[:, 1, 0]
    # Two matrices within tolerance can multiply to one outside it.
    product /= np.sqrt(determinant)[:, None, None]
    at_once = GLCT(factors, product, method)
    entry = transform_record(at_once).enter(x, axes)
    early, late = GLCT(factors, first, method), GLCT(factors, second, method)
    return _nmse(entry, at_once, lambda block: late(early(block)))


@enters_once
def reversibility_nmse(
    x: Any, graphs: Any, params: Any, method: str = "cmcccm", *, exact: bool = False, axes: Any = None
) -> float:
    r"""Return :math:`\|x - T_{M^{-1}} T_M x\|^2 / \|x\|^2`.

    Parameters
    ----------
    x, axes
        As for `additivity_nmse`.
    graphs, params, method
        As for `GLCT`.
    exact : bool
        Whether to go back by ``T.inverse``, and not by the inverse parameter matrix.

    Examples
    --------
    >>> x, graph = np.arange(8.0), fg.path(8)
    >>> [fg.reversibility_nmse(x, graph, (0.8, 0.6, -0.3), m) < 1e-25 for m in ("cmcccm", "cddhfs")]
    [True, False]
    """
    factors = as_factors(graphs)
    there = GLCT(factors, params, method)
    back = there.inverse if exact else GLCT(factors, [(d, -b, -c, a) for a, b, c, d in there.params], method)
    entry = transform_record(there).enter(x, axes)
    return _nmse(entry, np.asarray, lambda block: back(there(block)))


def _nmse(entry: Entry, expected: Callable[[Array], Array], actual: Callable[[Array], Array]) -> float:
    signals, blocks = signal_blocks(entry.data, entry.axes, _BLOCK_ELEMENTS)
    size, error, energy = math.prod(signals.shape[-len(entry.axes) :]), 0.0, 0.0
    with reserving(_BYTES_A_VALUE * size, f"comparing two transforms of a signal of {size} values"):
        for block in blocks:
            wanted, found = expected(signals[block]), actual(signals[block])
            if (scale := np.abs(wanted.astype(np.complex128)).max()) != 0:  # else both sides are zero
                error = math.hypot(error, scale * float(np.linalg.norm((found - wanted) / scale)))
                energy = math.hypot(energy, scale * float(np.linalg.norm(wanted / scale)))
    return (error / energy) ** 2 if energy else 0.0

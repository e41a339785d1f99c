"""How nearly a GLCT obeys the group laws of its parameter matrices."""

from typing import Any

import numpy as np

from .._graphs.product import as_factors
from .._support import Array
from .definitions import GLCT
from .door import enters_once
from .parameters import read_params
from .transform import transform_record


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
    x, axes = entry.data, entry.axes
    return _nmse(at_once(x, axes), GLCT(factors, second, method)(GLCT(factors, first, method)(x, axes), axes))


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
    return _nmse(entry.data, back(there(entry.data, entry.axes), entry.axes))


def _nmse(expected: Array, actual: Array) -> float:
    scale = np.abs(expected.astype(np.complex128)).max(initial=0)
    if scale == 0:  # both sides are linear in x, so both are zero
        return 0.0
    return float(np.linalg.norm((actual - expected) / scale) / np.linalg.norm(expected / scale)) ** 2

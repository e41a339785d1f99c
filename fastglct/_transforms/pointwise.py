"""The pointwise product, as a transform."""

from typing import Any

import numpy as np

from .._engine.composition import Composition
from .._engine.values import Values
from .._labels.arrays import unwrap
from .._support import a_few, check_finite, frozen, numeric_array, warn
from .._support.signals import working_type
from .record import MULTIPLY, Term
from .transform import Transform


class Multiply(Transform):
    r"""The pointwise product with a fixed array, :math:`y = v \odot x`: a screen, an aperture or a kernel.

    In a composition it is a step of the plan, and runs in the cache with the passes beside it. Real values
    keep a real signal real, and the signal decides the precision. It has an inverse if no value is 0.

    It names no vertices and has no grid, but passes on those of its neighbours. So in a composition its
    values follow `Factor.nodes`.

    Parameters
    ----------
    values : array_like
        :math:`v`: finite numbers, real or complex, with one axis for each graph axis.
    copy : bool
        If false, it may keep the array that you pass, which must then stay as it is.

    Examples
    --------
    A circular convolution:

    >>> F = fg.GFT(fg.ring(4))
    >>> blur = F.inverse @ fg.Multiply(np.fft.fft([0.5, 0.25, 0, 0.25])) @ F
    >>> blur([4, 0, 0, 0]).real.round(12) + 0
    array([2., 1., 0., 1.])
    """

    def __init__(self, values: Any, copy: bool = True) -> None:
        given = unwrap(values)
        array = numeric_array("values", given.data)
        if not array.ndim or not array.size:
            raise ValueError(f"values has shape {array.shape}; expected the shape of one signal")
        dtype = working_type(array.dtype, "values")
        array = np.array(array, dtype, order="C") if copy else np.asarray(array, dtype)
        check_finite("values", array)
        for axis in range(len(given.labels)):
            if (labels := given.labels_for(axis)) and isinstance(labels[0], str):
                warn(
                    f"Multiply goes by position, and ignores the labels on axis {axis} of values "
                    f"({a_few(labels)}). Pass a plain array, in the order of factor.nodes"
                )
        kept = Values(frozen(array.view()))
        arguments = {"shape": array.shape, **({"dims": given.dims} if given.dims else {})}
        super().__init__(Composition([kept]), (Term(MULTIPLY, (), arguments),))

"""Reads the arguments of a call as SciPy does.

Nothing here raises. What the engine lacks, and whatever is wrong or unusual, gives None and goes to SciPy.
So each error is SciPy's own.
"""

import os
from typing import Any, Literal, NamedTuple

import numpy as np

from .._support import DType, scipy_transform

Shape = tuple[int, ...]
#: Complex to complex, real to complex, complex to real, and the cosine and sine transforms.
Core = Literal["c2c", "r2c", "c2r", "dct", "dst"]

#: The power of the length that divides a forward transform.
_NORMS = {None: 0.0, "backward": 0.0, "ortho": 0.5, "forward": 1.0}
_PRECISIONS = dict.fromkeys("efF", "f") | dict.fromkeys("dD?" + np.typecodes["AllInteger"], "d")
_LONGEST = 1 << 30
_CPUS = os.cpu_count() or 1


class Form:
    """A function of `scipy.fft`, as one of the cores. `backward` says that it is an inverse."""

    def __init__(self, name: str, core: Core, backward: bool, is_one_axis: bool) -> None:
        self.scipy, self.core, self.backward, self.is_one_axis = (
            scipy_transform(name),
            core,
            backward,
            is_one_axis,
        )
        self.has_type = core in ("dct", "dst")


class Request(NamedTuple):
    """A valid call without its values. The last axis takes the core, and the others of a real FFT "c2c"."""

    core: Core
    shape: Shape
    #: None if the array is C-contiguous.
    strides: Shape | None
    dtype: DType
    axes: Shape
    #: Of each axis's transform, and of the part of the input that it reads.
    lengths: Shape
    kept: Shape
    #: Whether the exponent is positive, or the DCT is of type 3.
    backward: bool
    norm: float
    is_orthogonal: bool
    #: The types that the engine takes and gives.
    source: DType
    target: DType
    workers: int | None


def read_request(
    form: Form,
    shape: Shape,
    strides: Shape | None,
    dtype: DType,
    s: Shape | int | None,
    axes: Shape | int | None,
    norm: Any,
    workers: Shape | int | None,
    dct_type: Shape | int | None,
    orthogonalize: Any,
) -> Request | None:
    core, precision, is_complex = form.core, _PRECISIONS.get(dtype.char), dtype.kind == "c"
    if precision is None or 0 in shape or core == "dst" or (core == "r2c" and is_complex):
        return None
    if dtype.char == "e" and not dtype.isnative:  # which SciPy refuses
        return None
    if norm not in _NORMS or isinstance(workers, tuple) or workers == 0 or (workers or 0) < -_CPUS:
        return None
    if form.is_one_axis and (type(axes) is not int or type(s) is tuple or s == -1):
        return None
    if (sizes := _lengths_and_axes(shape, _as_tuple(s), _as_tuple(axes))) is None:
        return None
    lengths, axes = sizes
    if core == "c2r" and s is None:
        lengths = (*lengths[:-1], 2 * lengths[-1] - 2)
    if min(lengths) < 1 or max(lengths) > _LONGEST:
        return None
    read = (*lengths[:-1], lengths[-1] // 2 + 1) if core == "c2r" else lengths
    kept = tuple([min(n, shape[axis]) for n, axis in zip(read, axes, strict=True)])
    backward, power = form.backward, 1 - _NORMS[norm] if form.backward else _NORMS[norm]
    is_orthogonal = norm == "ortho"
    if core == "dct":
        # SciPy ignores `orthogonalize` on a complex array, which a later release may mend.
        choices = (None, is_orthogonal) if is_complex else (None, False, True)
        if dct_type not in (2, 3) or orthogonalize not in choices:
            return None
        backward = backward != (dct_type == 3)
        is_orthogonal = is_orthogonal if orthogonalize is None else bool(orthogonalize)
    source = np.dtype(precision.upper() if is_complex or core == "c2r" else precision)
    target = source if core == "dct" else np.dtype(precision if core == "c2r" else precision.upper())
    array = shape, strides, dtype
    return Request(core, *array, axes, lengths, kept, backward, power, is_orthogonal, source, target, workers)


def _as_tuple(value: Shape | int | None) -> Shape | None:
    return (value,) if isinstance(value, int) else value


def _lengths_and_axes(shape: Shape, s: Shape | None, axes: Shape | None) -> tuple[Shape, Shape] | None:
    count = len(shape)
    if axes is None:
        axes = tuple(range(-len(shape if s is None else s), 0))
    if not axes or min(axes) < -count or max(axes) >= count or (s is not None and len(s) != len(axes)):
        return None
    axes = tuple([axis % count for axis in axes])
    if len(set(axes)) < len(axes):
        return None
    if s is None:
        return tuple([shape[axis] for axis in axes]), axes
    return tuple([shape[axis] if n == -1 else n for n, axis in zip(s, axes, strict=True)]), axes

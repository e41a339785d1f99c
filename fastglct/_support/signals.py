"""Settles a signal's precision, axes and destination, once, before any kernel runs."""

import math
import numbers
from typing import Any

import numpy as np

from .arrays import Array, DType
from .checks import check_integer, is_masked
from .messages import argument, warn


def working_type(dtype: DType, name: str = "x") -> DType:
    """Return the native float32, float64, complex64 or complex128 in which to read such numbers."""
    if dtype.kind in "biu":
        return np.dtype(np.float64)
    if dtype.kind not in "fc":
        raise TypeError(f"{name} must hold numbers; got dtype {dtype}")
    if dtype.itemsize > (8 if dtype.kind == "f" else 16):
        raise TypeError(
            f"{name} is in long double ({dtype}); expected at most double precision, so convert it first"
        )
    return np.dtype(f"{dtype.kind}{max(4, dtype.itemsize)}")


def cast_values(name: str, values: Array, dtype: DType) -> Array:
    """Return a C-contiguous copy in the signal's precision, which must be able to hold it."""
    if values.dtype.kind not in "fc" or values.real.itemsize <= np.finfo(dtype).bits // 8:
        return np.array(values, dtype, order="C")
    faults = []
    with np.errstate(over="call", under="call", call=lambda fault, _: faults.append(fault)):
        cast = np.array(values, dtype, order="C")
    if faults:
        largest, limits = np.abs(values).max(), np.finfo(dtype)
        advice = f"the range of the signal's {limits.dtype}; scale it, or give a wider signal"
        if "overflow" in faults:
            raise ValueError(f"{name} reaches {largest:.3g}, beyond {advice}")
        if largest < limits.tiny:
            warn(f"{name} is at most {largest:.3g}, and is lost below {advice}")
    return cast


def integer_axes(axes: Any) -> tuple[int, ...]:
    if type(axes) is int:
        return (axes,)
    if type(axes) is not list and (isinstance(axes, numbers.Number | str) or not np.iterable(axes)):
        axes = (axes,)
    return tuple([axis if type(axis) is int else check_integer("each of axes", axis) for axis in axes])


def resolve_axes(axes: Any, ndim: int, count: int) -> tuple[int, ...]:
    """Return `count` distinct, non-negative axes; by default the last."""
    if axes is None:
        return tuple(range(ndim - count, ndim))
    given = integer_axes(axes)
    if len(given) != count:
        raise ValueError(f"axes must name one axis for each of the {count} factors; got {given}")
    if any(not -ndim <= axis < ndim for axis in given):
        raise ValueError(
            f"axes {given} is out of range; expected {-ndim} to {ndim - 1} for x of {ndim} dimensions"
        )
    resolved = tuple(axis % ndim for axis in given)
    if len(set(resolved)) < count:
        raise ValueError(f"axes {given} repeats an axis; expected distinct axes")
    return resolved


def lengths_along(shape: tuple[int, ...], axes: Any) -> tuple[int, ...]:
    """Return the lengths of these axes, for a transform that takes its size from the signal."""
    given = integer_axes(axes)
    if not shape or not given:
        raise ValueError(f"x has shape {shape} and axes is {given}; expected at least one axis")
    lengths = tuple([shape[axis] for axis in resolve_axes(given, len(shape), len(given))])
    if not all(length > 0 for length in lengths):  # Dask may not know one
        raise ValueError(f"x has shape {shape}; expected at least one sample along each of the axes {given}")
    return lengths


def graph_axes(shape: tuple[int, ...], sizes: tuple[int, ...], axes: Any, name: str = "x") -> tuple[int, ...]:
    """Resolve `axes`, and check that the signal has the factors' sizes along them."""
    if len(shape) < len(sizes):
        hint = f"; if it is flattened, reshape it to {sizes}" if shape[-1:] == (math.prod(sizes),) else ""
        raise ValueError(
            f"{name} has shape {shape}; expected at least {len(sizes)} axes, of sizes {sizes}{hint}"
        )
    resolved = resolve_axes(axes, len(shape), len(sizes))
    found = tuple(shape[axis] for axis in resolved)
    if found != sizes:
        hint = ""
        unused = list(shape)
        if all(size in unused for size in sizes) and all(
            shape.count(size) >= sizes.count(size) for size in sizes
        ):
            fitting = []
            for size in sizes:
                fitting.append(unused.index(size))
                unused[fitting[-1]] = -1
            hint = f"; it looks transposed, so pass {argument('axes', tuple(fitting))} or reorder it"
        raise ValueError(
            f"{name} has shape {shape}, with sizes {found} on the graph axes {resolved}; expected "
            f"{sizes}{hint}"
        )
    return resolved


def check_out(out: Any, shape: tuple[int, ...], dtype: DType) -> Array:
    if type(out) is np.ndarray and out.flags.carray and out.shape == shape and out.dtype == dtype:
        return out
    if not isinstance(out, np.ndarray) or is_masked(out):
        raise TypeError(f"out must be a plain NumPy array; got {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out has shape {out.shape}; expected {shape}, the shape of the result")
    if out.dtype != dtype:
        raise TypeError(f"out has dtype {out.dtype}; expected {dtype}, the dtype of the result")
    repeats = out.size and any(
        stride == 0 and length > 1 for stride, length in zip(out.strides, shape, strict=True)
    )
    if repeats or not out.flags.writeable:
        raise ValueError("out is read-only or broadcast; expected a writable array")
    return np.asarray(out)

"""Checks on arguments."""

import numbers
import operator
import sys
from collections.abc import Collection
from typing import Any

import numpy as np
import numpy.ma  # or `unique` and `median` would import it, outside any critical section

from .arrays import Array
from .imports import is_instance


def check_option(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
    return value


def check_integer(name: str, value: Any, minimum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}")
    number = operator.index(value)
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {number}")
    return number


def check_finite(name: str, values: Array) -> None:
    finite = np.isfinite(values)
    if np.count_nonzero(finite) < finite.size:  # several times as quick as `all`, on a small array
        position = tuple(map(int, np.unravel_index(np.argmin(finite), values.shape)))
        where = f" at position {position}" if position else ""
        raise ValueError(f"{name} must be finite; got {values[position]}{where}")


def is_masked(value: Any) -> bool:
    """Whether this is a masked array, or a list of them."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and not isinstance(value[0], numbers.Number) and any(map(is_masked, value))
    return isinstance(value, np.ma.MaskedArray)


def _with_numpy_types(value: Any) -> Any:
    """Convert pandas' nullable, Arrow and mixed numbers, which NumPy would take for objects. NA is NaN."""
    if not is_instance(value, "pandas", "DataFrame") and not is_instance(value, "pandas", "Series"):
        return value
    kinds = set(value.dtypes) if value.ndim == 2 else {value.dtype}
    is_plain = len(kinds) <= 1 and all(isinstance(kind, np.dtype) for kind in kinds)
    if is_plain or not all(map(_holds_numbers, kinds)):
        return value
    plain = [getattr(kind, "numpy_dtype", getattr(kind, "subtype", kind)) for kind in kinds]
    dtype = np.result_type(*(np.float64 if own.kind == "O" else own for own in plain))  # decimals
    if not np.asarray(value.isna()).any():
        return value.to_numpy(dtype)
    return value.to_numpy(dtype if dtype.kind in "fc" else np.float64, na_value=np.nan)


def _holds_numbers(kind: Any) -> bool:
    return bool(kind.kind == "b" or sys.modules["pandas"].api.types.is_numeric_dtype(kind))


def as_float(number: numbers.Real) -> float:
    """Beyond the range of a float, an integer is infinite."""
    try:
        return float(number)
    except OverflowError:
        return -np.inf if number < 0 else np.inf


def _as_floats(name: str, array: Array) -> Array:
    try:
        return array.astype(np.float64)
    except OverflowError:
        raise ValueError(f"{name} must be finite; got an integer beyond the range of float64") from None


def numeric_array(name: str, value: Any) -> Array:
    """Convert to an array of numbers, refusing whatever the conversion would silently lose."""
    if is_masked(value):
        raise TypeError(f"{name} is a masked array; expected a plain array, such as {name}.filled(...)")
    if hasattr(value, "tocsr"):
        raise TypeError(f"{name} is a sparse matrix; expected a dense array, such as {name}.toarray()")
    try:
        array = np.asanyarray(_with_numpy_types(value))
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of numbers; {error}") from None
    if array.dtype == object and array is not value and all(type(own) in (int, float) for own in array.flat):
        array = _as_floats(name, array)  # NumPy has no type for an integer beyond 64 bits
    if is_masked(array) and np.ma.is_masked(array):  # as a netCDF4 variable gives
        raise TypeError(f"{name} has masked values; expected a plain array, such as {name}[:].filled(...)")
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers; got {type(value).__name__} of dtype {array.dtype}")
    return np.asarray(array)


def positive_real(name: str, value: Any) -> float:
    given = numeric_array(name, value)
    if given.dtype.kind not in "iuf" or given.ndim:
        raise TypeError(f"{name} must be one real number; got {value!r}")
    if not 0 < float(given) < np.inf:
        raise ValueError(f"{name} must be positive and finite; got {value}")
    return float(given)


def finite_reals(name: str, value: Any) -> Array:
    """Return a float64 copy of finite real numbers."""
    array = numeric_array(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real; got dtype {array.dtype}")
    array = array.astype(np.float64)
    check_finite(name, array)
    return array

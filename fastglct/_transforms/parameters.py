"""The parameters (a, b, c, d), and other arguments given once or once for each factor."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from .._support import Array, finite_reals, numeric_array
from .._support.units import warn_of_units

ZERO = 1e-12
_NUMBERS = {float, int, np.float64}
_ROWS_AT_A_TIME = 1 << 14
_DETERMINANT_TOLERANCE = 1e-6
_REFRACTED = (
    ", if it is off by rounding. If it is a ratio n1 / n2 of refractive indices, as at a glass surface, use "
    "reduced angles, which are the index times the angle: pass (A, B / n1, n2 * C, n2 * D / n1), with the "
    "wavelength in vacuum"
)


class Params(NamedTuple):
    """A matrix of determinant 1. From `read_params`, a negligible b is exactly 0."""

    a: float
    b: float
    c: float
    d: float

    @property
    def is_identity(self) -> bool:
        return max(abs(self.a - 1), abs(self.b), abs(self.c), abs(self.d - 1)) <= ZERO

    @property
    def zero_b_form(self) -> str:
        """The form to take when b = 0. M and M⁻¹ get opposite forms, and so undo each other."""
        return (
            "first" if abs(self.a) < abs(self.d) or (abs(self.a) == abs(self.d) and self.c >= 0) else "second"
        )


def _is_finite(number: float) -> bool:
    return abs(number) <= sys.float_info.max  # `math.isfinite` overflows on a huge integer


def read_params(params: Any, count: int) -> tuple[Params, ...]:
    """Return one `Params` for each of `count` factors."""
    if (
        type(params) is tuple and params
    ):  # the usual forms spare NumPy, which would take longer than the transform
        kinds = set(map(type, params))
        if kinds <= _NUMBERS and len(params) in (3, 4) and all(map(_is_finite, params)):
            return (_rounded(_checked("params", *map(float, params))),) * count
        if kinds == {Params} and len(params) == count:
            return params
    return tuple(map(_rounded, read_matrices("params", params, count, "factors")))


def _rounded(row: Params) -> Params:
    return row if abs(row.b) > ZERO else row._replace(b=0.0)


def read_matrices(name: str, given: Any, count: int, owners: str) -> tuple[Params, ...]:
    """Return a matrix for each of `count` `owners`, as it was given: in physical units no b is negligible."""
    warn_of_units(name, given)
    try:
        shape = np.shape(given)
    except ValueError:  # rows of different forms
        shape = (len(given), -1)
    if len(shape) < 2 or shape == (2, 2):
        return (_read_one(name, given),) * count
    if shape[0] != count:
        raise ValueError(
            f"{name} has {shape[0]} rows; expected one set, or one row for each of the {count} {owners}"
        )
    return tuple(_read_one(f"{name}[{axis}]", row) for axis, row in enumerate(given))


def read_ray_matrices(abcd: Any, count: int) -> tuple[tuple[float, ...], ...]:
    is_plain = type(abcd) is tuple and len(abcd) in (3, 4) and _NUMBERS.issuperset(map(type, abcd))
    if is_plain and all(map(_is_finite, abcd)):
        return (tuple(_checked("abcd", *map(float, abcd))),) * count
    return tuple(map(tuple, read_matrices("abcd", abcd, count, "axes")))


def _read_one(name: str, row: Any) -> Params:
    values = finite_reals(name, row)
    if values.shape not in ((3,), (4,), (2, 2)):
        raise ValueError(f"{name} must be (a, b, c, d), (a, b, c) or a 2x2 matrix; got shape {values.shape}")
    return _checked(name, *values.ravel().tolist())


def _checked(name: str, a: float, b: float, c: float, *rest: float) -> Params:
    if rest:
        d = rest[0]
        determinant = a * d - b * c
        if not abs(determinant - 1) <= _DETERMINANT_TOLERANCE:
            raise ValueError(
                f"{name} must have determinant ad - bc = 1; got {determinant:.9g}. "
                "Pass three numbers (a, b, c) to have d = (1 + bc) / a derived"
                + _REFRACTED
                * (name.startswith("abcd") and 0.2 < determinant < 5)
            )
    elif a == 0 or not math.isfinite(d := (1 + b * c) / a):
        raise ValueError(
            f"{name} = (a, b, c) gives no finite d = (1 + bc) / a for a = {a:g}; pass all four numbers"
        )
    return Params(a, b, c, d)


def holds_a_flag(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(holds_a_flag, given))
    return isinstance(given, bool) or getattr(given, "dtype", None) == np.bool_


def per_factor(name: str, value: Any, count: int, owners: str = "factors") -> tuple[float, ...]:
    if type(value) in _NUMBERS and _is_finite(value):
        return (float(value),) * count
    if (
        type(value) is tuple
        and len(value) == count
        and all(type(v) is float and math.isfinite(v) for v in value)
    ):
        return value
    warn_of_units(name, value)
    values = finite_reals(name, value)
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} {owners}; got shape {values.shape}"
        )
    return tuple(np.broadcast_to(values, count).tolist())


def axes_for_orders(axes: Any, order: Any) -> Any:
    """Where no factors count the axes, None takes as many of the last as there are orders."""
    if axes is not None:
        return axes
    count = len(order) if isinstance(order, list | tuple) else math.prod(np.shape(order))
    return tuple(range(-max(1, count), 0))


class ParamRows:
    """The checked rows of a sweep. A slice of them has the shape (rows, factors, 4)."""

    def __init__(self, given: Array, count: int) -> None:
        self._given, self._count = given, count

    def __len__(self) -> int:
        return len(self._given)

    def __getitem__(self, rows: slice) -> Array:
        values = self._given[rows].astype(np.float64)
        if values.shape[-1] == 3:
            a, b, c = np.moveaxis(values, -1, 0)
            values = np.stack([a, b, c, (1 + b * c) / a], axis=-1)
        values[..., 1][np.abs(values[..., 1]) <= ZERO] = 0
        return np.broadcast_to(values.reshape(len(values), -1, 4), (len(values), self._count, 4))


def read_param_rows(params: Any, count: int) -> ParamRows:
    """Check the rows of a sweep, and refuse the first bad one by its number."""
    try:
        given = _real_rows("params", params)
    except ValueError:  # rows of different forms
        given = np.array([_read_row(number, row, count) for number, row in enumerate(params)])
    if given.shape == (0,):
        given = given.reshape(0, 4)
    if given.shape[1:] not in ((3,), (4,), (count, 3), (count, 4)):
        raise ValueError(
            f"params must have the shape (K, 3 or 4), or (K, {count}, 3 or 4) with a set for each factor; "
            f"got {given.shape}"
        )
    for start in range(0, len(given), _ROWS_AT_A_TIME):
        a, b, c, *rest = np.moveaxis(given[start : start + _ROWS_AT_A_TIME].astype(np.float64), -1, 0)
        with np.errstate(all="ignore"):
            is_good = (
                np.abs(a * rest[0] - b * c - 1) <= _DETERMINANT_TOLERANCE
                if rest
                else np.isfinite((1 + b * c) / a) & np.isfinite(a)
            )
        for row in start + np.argwhere(~is_good)[:1, 0]:
            _read_row(row, given[row], count)
    return ParamRows(given, count)


def _read_row(number: int, row: Any, count: int) -> tuple[Params, ...]:
    try:
        return read_params(row, count)
    except ValueError as error:
        raise ValueError(str(error).replace("params", f"params[{number}]", 1)) from None


def read_order_rows(orders: Any, count: int, name: str = "orders") -> Array:
    given = _real_rows(name, orders)
    if given.ndim == 0 or given.shape[1:] not in ((), (count,)):
        raise ValueError(
            f"{name} must have the shape (K,), or (K, {count}) with one for each factor; got {given.shape}"
        )
    for row in np.argwhere(~np.isfinite(given))[:1, 0]:
        raise ValueError(f"{name}[{row}] must be finite; got {given[row]}")
    return np.broadcast_to(
        given.astype(np.float64, copy=False).reshape(len(given), 1 if given.ndim == 1 else count),
        (len(given), count),
    )


def _real_rows(name: str, rows: Any) -> Array:
    warn_of_units(name, rows[:1] if isinstance(rows, list | tuple) else rows)
    given = numeric_array(name, rows)
    if given.dtype.kind == "c":
        raise TypeError(f"{name} must be real; got dtype {given.dtype}")
    return given

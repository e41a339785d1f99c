"""The parameters (a, b, c, d), and other arguments given once or once for each factor."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support import finite_reals

ZERO = 1e-12
_DETERMINANT_TOLERANCE = 1e-6


class Params(NamedTuple):
    """A matrix of determinant 1, in which a negligible b is exactly 0."""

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


def read_params(params: Any, count: int) -> tuple[Params, ...]:
    """Return one `Params` for each of `count` factors."""
    try:
        shape = np.shape(params)
    except ValueError:  # rows of different forms
        shape = (len(params), -1)
    if len(shape) < 2 or shape == (2, 2):
        return (_read_one("params", params),) * count
    if shape[0] != count:
        raise ValueError(
            f"params has {shape[0]} rows; expected one set, or one row for each of the {count} factors"
        )
    return tuple(_read_one(f"params[{axis}]", row) for axis, row in enumerate(params))


def _read_one(name: str, row: Any) -> Params:
    values = finite_reals(name, row)
    if values.shape not in ((3,), (4,), (2, 2)):
        raise ValueError(f"{name} must be (a, b, c, d), (a, b, c) or a 2x2 matrix; got shape {values.shape}")
    a, b, c, *rest = values.ravel().tolist()
    if rest:
        d = rest[0]
        determinant = a * d - b * c
        if not abs(determinant - 1) <= _DETERMINANT_TOLERANCE:
            raise ValueError(
                f"{name} must have determinant ad - bc = 1; got {determinant:.9g}. "
                "Pass three numbers (a, b, c) to have d = (1 + bc) / a derived"
            )
    elif a == 0 or not math.isfinite(d := (1 + b * c) / a):
        raise ValueError(
            f"{name} = (a, b, c) gives no finite d = (1 + bc) / a for a = {a:g}; pass all four numbers"
        )
    return Params(a, 0.0 if abs(b) <= ZERO else b, c, d)


def per_factor(name: str, value: Any, count: int) -> tuple[float, ...]:
    values = finite_reals(name, value)
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} factors; got shape {values.shape}"
        )
    return tuple(np.broadcast_to(values, count).tolist())

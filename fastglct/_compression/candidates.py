"""The parameters (a, b, c, d) that `tune` tries, from two inner chirp rates."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._graphs.bases import PeriodicBasis
from .._graphs.factor import Factor, factor_record, has_quadratic_chirp
from .._support import InfeasibleError
from .._transforms.definitions import GLCT

Row = tuple[float, ...]
#: Takes the factors that will share the parameters, and the two rates.
Form = Callable[[Sequence[Factor], float, float], Row]
IDENTITY: Row = (1.0, 0.0, 0.0, 1.0)
#: The first form is within about 2/d of the GFT, and magnifies the rounding of a graph's angles d times.
_LARGEST_D = 1000


def _period(factor: Factor) -> int | None:
    """Return a rate at which the factor's chirp does nothing, if it has one."""
    record = factor_record(factor)
    if has_quadratic_chirp(factor):
        return 2 * factor.n
    return 4 if str(record.chirp) == "spectral" and isinstance(record.basis, PeriodicBasis) else None


def _largest_d(group: Sequence[Factor]) -> float:
    """A chirp of the user's own has no rounding to magnify, but may be far steeper than the spectral one."""
    chirps = (factor_record(factor).chirp for factor in group)
    return _LARGEST_D * max([1.0, *(float(own.std()) / 2 for own in chirps if not isinstance(own, str))])


def _with_zero_b(u: float, v: float) -> Row:
    # A layer learns log|a|, and the rate d is too large to follow its rounding to single precision.
    u = math.copysign(math.exp(np.float32(math.log(abs(u)))), u)
    return u, 0.0, v / u - 1, 1 / u


def _fourier(group: Sequence[Factor], v: float) -> Row:
    """Return well-conditioned parameters for F·C(v), but for an outermost chirp: exact ones, if any are."""
    if all(has_quadratic_chirp(factor) and factor.n % 2 == 0 for factor in group):
        return general_form(group, -1, v - 1)  # as F⁻¹·C(−1)·F is then C(1)·F·C(1), times a phase
    periods = list(map(_period, group))
    d = max(filter(None, periods), default=_largest_d(group))
    if set(periods) != {d}:
        d *= math.ceil(_largest_d(group) / d)
    return _with_zero_b(1 / d, v - (1 / d if any(periods) else 0))  # without C(d), the other two add up


def first_form(group: Sequence[Factor], u: float, v: float) -> Row:
    """Return the b = 0 parameters with the rates u = 1/d and v = (c + 1)/d, or their limit at u = 0."""
    if abs(u) * max(_largest_d(group), *(_period(factor) or 0 for factor in group)) < 1:
        return _fourier(group, v)
    return _with_zero_b(math.copysign(min(abs(u), 0.999), u), v)  # |a| < |d| selects the first form


def general_form(_: Sequence[Factor], u: float, v: float) -> Row:
    """Return parameters with the rates u = −b and v = (a − 1)/b, and no outermost chirp."""
    b = -math.copysign(max(abs(u), 1e-6), u)
    return 1 + b * v, b, v, 1.0


def idle_row(group: Sequence[Factor]) -> Row:
    """For axes with no chirp: the GFT, or the identity where the way to it would lose the signal."""
    row = _fourier(group, 0)
    try:
        GLCT(list(group), row)
    except InfeasibleError:
        return IDENTITY
    return row

"""Runs a call on the engine if it has a plan, and otherwise on SciPy."""

import operator
import os
from typing import Any

import numpy as np
from scipy.fft import get_workers

from .._support import Array
from ._accounts import account_of
from ._requests import Form, Shape

#: SciPy then keeps the arrays of other libraries as they are.
_USES_ARRAY_API = bool(os.environ.get("SCIPY_ARRAY_API"))
_SEQUENCES = frozenset([tuple, list, range, np.ndarray])


def _integers(value: Any) -> Shape | int:
    """Only integers may look for an earlier call, as 8.0 equals 8. Anything else raises a TypeError."""
    return tuple(map(operator.index, value)) if type(value) in _SEQUENCES else operator.index(value)


def run(
    form: Form,
    x: Any,
    s: Any,
    axes: Any,
    norm: Any,
    overwrite_x: Any,
    workers: Any,
    out: Any,
    plan: Any,
    dct_type: Any = None,
    orthogonalize: Any = None,
) -> Array:
    if type(x) is not np.ndarray and not _USES_ARRAY_API:
        x = np.asarray(x)
    overwrite_x = out is None and overwrite_x  # or a bad `out` would be refused after x is lost
    # SciPy refuses some read-only arrays that it is told to overwrite.
    if type(x) is np.ndarray and plan is None and (not overwrite_x or x.flags.writeable):
        threads = workers
        if workers is None and (threads := get_workers()) == 1:
            threads = None
        try:
            account = account_of(
                form,
                x.shape,
                None if x.flags.c_contiguous else x.strides,
                x.dtype,
                s if s is None or type(s) is int else _integers(s),
                axes if axes is None or type(axes) is int else _integers(axes),
                norm,
                threads if threads is None or type(threads) is int else _integers(threads),
                dct_type if dct_type is None or type(dct_type) is int else _integers(dct_type),
                orthogonalize,
            )
        except TypeError:
            account = None
        if account is not None and (engine := account.engine()) is not None:
            if overwrite_x and form.core != "c2r" and (engine.shape, engine.dtype) == (x.shape, x.dtype):
                out = x  # where SciPy leaves the result
            if out is None:
                return engine(x, None)
            return delivered(engine(x, out if type(out) is np.ndarray else None), out)
    if form.has_type:
        y = form.scipy(x, dct_type, s, axes, norm, overwrite_x, workers, orthogonalize=orthogonalize)
    else:
        y = form.scipy(x, s, axes, norm, overwrite_x, workers, plan=plan)
    return y if out is None else delivered(y, out)


def delivered(y: Array, out: Any) -> Array:
    """Put the result into `out`, if there is one, with NumPy's rules and types of error."""
    if out is None or out is y:
        return y
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array; got {type(out).__name__}")
    if out.shape != y.shape:
        raise ValueError(f"out must have the result's shape, {y.shape}; got {out.shape}")
    if not np.can_cast(y.dtype, out.dtype, "same_kind"):
        raise TypeError(f"out must be able to hold the result's type, {y.dtype}; got {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out must be writeable; got a read-only array")
    out[...] = y
    return out

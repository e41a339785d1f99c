"""Numba kernels. Each reads a record of arguments and works on flat arrays, without the GIL."""

from ..._critical import signals_deferred

with signals_deferred():  # a pickle may bring us here, and Numba cannot be imported a second time
    import numba  # noqa: F401

"""Numba kernels. Each reads a record of arguments and works on flat arrays, without the GIL."""

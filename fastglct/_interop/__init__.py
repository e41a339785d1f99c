"""Adapters for the arrays and operators of SciPy, xarray and Dask. None imports its library early."""

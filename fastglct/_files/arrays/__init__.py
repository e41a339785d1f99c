"""Binary arrays: NumPy, MATLAB, NetCDF and images."""

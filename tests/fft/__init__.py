"""`fastglct.fft`, against SciPy."""

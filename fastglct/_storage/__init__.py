"""Writing files safely, and reading NumPy files that may be damaged or hostile."""

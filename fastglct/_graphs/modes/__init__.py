"""The lowest eigenpairs of a large sparse matrix, from SciPy's solvers, with none missed."""

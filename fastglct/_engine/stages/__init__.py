"""The passes that routes are made of, laid out for the kernels."""

"""The experiments of Li, Zhang, Han, Chen and Cao, "Multi-dimensional Graph Linear Canonical Transform"."""

"""The lanes route: pricing it, and laying line operations out for its kernels."""

"""The lanes route: pricing it, and laying a program of line operations out for its kernels."""

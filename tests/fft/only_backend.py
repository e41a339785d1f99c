"""A pytest plugin that leaves SciPy no backend but ours, and says whether the engine was loaded."""

import multiprocessing
import sys

import scipy.fft

import fastglct.fft


def pytest_sessionstart():
    scipy.fft.set_global_backend(fastglct.fft, only=True)
    # One test compares a child's rounding errors with its parent's, so the child must inherit the backend.
    multiprocessing.set_start_method("fork", force=True)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"engine loaded: {'fastglct._engine.plain_fft' in sys.modules}")

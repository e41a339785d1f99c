import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
WEATHER = ROOT / "docs" / "weather"
PARAMS = (0.8, 0.6, -0.3, 1.025)
FIRST_FORM, SECOND_FORM = (0.5, 0, 0.7, 2), (2, 0, 0.7, 0.5)
DTYPES = ["float64", "complex128", "float32", "complex64"]
FORCED = [
    "dense",
    "regrouped",
    "fft",
    "lanes",
    "four-step lanes",
    "real dense",
    "staged",
    "split fft",
    "halved",
    None,
]


def adjacency(kind, n):
    if kind == "random":
        weights = np.triu(np.random.default_rng(n).random((n, n)), 1)
        return weights + weights.T
    if kind == "directed":
        return np.random.default_rng(n).random((n, n)) * (1 - np.eye(n))
    builders = {"ring": nx.cycle_graph, "path": nx.path_graph, "complete": nx.complete_graph}
    graph = nx.star_graph(n - 1) if kind == "star" else builders[kind](n)
    return nx.to_numpy_array(graph) * (1 - np.eye(n))


def noise(shape, dtype="float64", seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def assert_close(actual, expected, tolerance=None):
    """Compare in the 2-norm, by default at rounding level for the precision of `actual`."""
    assert np.shape(actual) == np.shape(expected)
    if tolerance is None:
        tolerance = 3e-6 if np.asarray(actual).dtype.char in "fF" else 1e-12
    assert np.linalg.norm(np.ravel(actual - expected)) <= tolerance * np.linalg.norm(np.ravel(expected))


def with_peak(job):
    """Return a job's result, and the most bytes that it had allocated at once."""
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def forced(transform, route):
    assert route in FORCED  # any other name would force nothing
    return transform._routed(route)


def run_python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | environment, cwd=ROOT, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done

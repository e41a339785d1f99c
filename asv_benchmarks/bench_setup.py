"""Set-up and the first call, apart from the steady state."""

import compileall
import os
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

import fastglct as fg

from .timing import once, ratio, run_python
from .workloads import KINDS, PARAMS, SMOKE, cases, random_graph

BARE_IMPORTS = "import numpy, scipy.fft, numba, pyfftw"
FIRST_SIGNAL = (
    "import numpy as np, fastglct as fg; fg.glct(np.ones((64, 64)), [fg.ring(64), "
    "fg.{}(64)], (0.8, 0.6, -0.3))"
)


class DenseSetUp:
    timeout = 600
    number, repeat, rounds, warmup_time = 1, 3, 1, 0
    param_names, params = ["n"], [cases([100, 500, 2000])]

    def setup(self, n: int) -> None:
        self.A, self.x = nx.to_numpy_array(random_graph(n)), np.ones(n)
        self.factor = fg.Factor(self.A)
        fg.GLCT(self.factor, PARAMS)(self.x)

    def time_adjacency_to_first_glct(self, *_: int) -> None:
        fg.GLCT(fg.Factor(self.A), PARAMS)(self.x)

    def time_new_parameters(self, *_: int) -> None:
        fg.GLCT(self.factor, (1.5, -0.4, 0.2))(self.x)

    def track_speedup(self, _: int) -> float:
        def plain() -> None:
            V = np.linalg.eigh(np.diag(self.A.sum(axis=1)) - self.A)[1]
            (V * np.exp(1j * np.sort(np.angle(np.linalg.eigvals(V.T))))) @ V.T

        return ratio(plain, self.time_adjacency_to_first_glct, once, rounds=3)

    track_speedup.unit = "ratio"

    def track_angle_error(self, _: int) -> float:
        exact = np.angle(np.linalg.eigvals(self.factor.gft_matrix()))
        return float(
            np.abs(self.factor.angles - np.sort(np.where(np.pi - abs(exact) < 1e-9, np.pi, exact))).max()
        )

    track_angle_error.unit = "radians"


class RepeatedEigenvalues:
    """`Factor` over `eigh`, on graphs whose eigenspaces are large."""

    timeout, unit = 600, "ratio"
    param_names, params = ["graph"], [cases(["star", "random tree"])]

    def track_ratio(self, name: str) -> float:
        n = 100 if SMOKE else 2000
        A = nx.to_numpy_array(
            nx.star_graph(n - 1) if name == "star" else nx.barabasi_albert_graph(n, 1, seed=0)
        )
        laplacian = np.diag(A.sum(axis=1)) - A
        return ratio(lambda: fg.Factor(A), lambda: np.linalg.eigh(laplacian), once, rounds=5)


class Eigenvectors:
    """The first fractional transform of one signal, from a ready factor, over one `eigh` of that size."""

    timeout, unit = 600, "ratio"
    param_names, params = ["factor"], [["graph 1800", "Hermite ring 3000"]]

    def track_ratio(self, name: str) -> float:
        n, is_ring = 60 if SMOKE else int(name.split()[-1]), "ring" in name
        A, x = nx.to_numpy_array(random_graph(n)), np.ones(n)
        laplacian = np.diag(A.sum(axis=1)) - A
        factors = [fg.ring(n) if is_ring else fg.Factor(A) for _ in range(4)]

        def first_call() -> None:
            fg.GFRFT(factors.pop(), 0.4, **({"branch": "hermite"} if is_ring else {}))(x)

        first_call()  # loads the kernels
        return ratio(first_call, lambda: np.linalg.eigh(laplacian), once, rounds=3)


class FirstCall:
    """In a fresh process with a warm Numba cache: loading kernels, planning and one signal."""

    timeout = 300
    repeat, rounds = 3, 1
    param_names, params = ["transform"], [cases(list(KINDS))]

    def timeraw_first_call(self, kind: str) -> tuple[str, str]:
        root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
        prepare = (
            f"import sys; sys.path.insert(0, {root!r}); from asv_benchmarks.workloads import KINDS, fg, np"
        )
        return f"KINDS[{kind!r}]([fg.ring(365), fg.path(144)])(np.ones((365, 144)))", prepare


class StartUp:
    """A fresh process that transforms one 64×64 signal, over one that only imports our dependencies."""

    timeout = 600
    unit = "ratio"
    param_names, params = ["second factor", "cache"], [cases(["ring", "path"]), cases(["warm", "cold"])]

    def track_ratio(self, family: str, cache: str) -> float:
        # As pip does. The dependencies have their bytecode even where Python is told to write none.
        compileall.compile_dir(Path(fg.__file__).parent, quiet=1)
        # pyFFTW imports Dask where it finds it, which would flatter the ratio.
        hide = "import sys; sys.modules['dask'] = None; "

        def ours() -> None:
            with tempfile.TemporaryDirectory() as empty:
                environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cache == "cold" else {})
                run_python("-c", FIRST_SIGNAL.format(family), environment=environment)

        ours()
        return ratio(ours, lambda: run_python("-c", hide + BARE_IMPORTS), once, rounds=5)

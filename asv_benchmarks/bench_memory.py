"""The figures of docs/limits.md. asv gives each a new process, whose peak is then the job's own."""

import gc
import itertools
import resource
import sys
import tracemalloc
from collections.abc import Callable

import numpy as np

import fastglct as fg

from .peers import installed
from .workloads import PARAMS, SMOKE, cases

_SIDE = 64 if SMOKE else 4096


def peak_growth(job: Callable[[], object]) -> int:
    """Return the bytes by which a job raises the peak of this process."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    job()
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return growth * (1 if sys.platform == "darwin" else 1024)


class KeptByARing:
    """What a ring, a transform on it and two threads hold after many shapes, types and parameters."""

    timeout, unit = 600, "bytes a vertex"
    param_names, params = ["n"], [cases([65_536, 65_537, 100_000, 2**20])]

    def track_kept(self, n: int) -> float:
        def try_shapes(n: int, most: int) -> tuple[fg.Factor, fg.Transform]:
            ring = fg.ring(n, chirp="quadratic")
            T = fg.GLCT(ring, PARAMS)
            for columns, dtype in itertools.product(range(1, most), (np.float32, np.float64)):
                x = np.ones((n, columns), dtype)
                T.inverse(T(x, axes=0, workers=2), axes=0, workers=2)
                fg.glct(x, ring, (1 / columns, 0.6, -0.3), axes=0, workers=2)
            return ring, T

        try_shapes(n // 4 + n % 2, 3)  # loads the kernels
        tracemalloc.start()
        _held = try_shapes(n, 3 if SMOKE else 17)
        gc.collect()
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return kept / n


class OneLargeSignal:
    """The peak memory of compressing a smooth image, in units of its size in float64."""

    timeout, unit = 600, "ratio"
    param_names = ["option", "transform"]
    params = [
        cases(["ratio", "target_nrms", "max_error"]),
        cases(["GFT on paths", "GFT on rings", "GLCT on rings"]),
    ]

    def track_peak(self, option: str, transform: str) -> float:
        def compress(x: np.ndarray) -> None:
            graphs = [(fg.path if "paths" in transform else fg.ring)(n) for n in x.shape]
            fg.compress(
                x, fg.GFT(graphs) if "GFT" in transform else fg.GLCT(graphs, PARAMS), **{option: 0.01}
            )

        x = np.random.default_rng(0).standard_normal((_SIDE, _SIDE))
        compress(np.cumsum(x, axis=0, out=x)[:512, :512])
        return peak_growth(lambda: compress(x)) / x.nbytes


class TorchMemory:
    """The peak memory of a GLCT on complex tensors, in units of the input's size."""

    timeout, unit = 600, "ratio"
    param_names = ["job", "signals"]
    params = [cases(["forward", "backward", "second derivatives"]), cases([256, 1])]

    def track_peak(self, job: str, signals: int) -> float:
        torch, ft = installed("torch"), installed("fastglct.torch")

        def prepared(count: int, side: int) -> tuple[Callable[[], None], int]:
            x = torch.ones(count, side, side, dtype=torch.complex64, requires_grad=True)
            layer = ft.GLCTLayer([fg.ring(side, chirp="quadratic")] * 2, PARAMS)

            def run() -> None:
                y = layer(x)
                if job != "forward":
                    is_second = job != "backward"
                    slopes = torch.autograd.grad(
                        y, (x, layer.coordinates), x.detach(), create_graph=is_second
                    )
                    if is_second:
                        slopes[1].sum().backward()

            return run, x.nbytes

        prepared(2, 256)[0]()
        run, size = prepared(signals, _SIDE // round(signals**0.5))
        return peak_growth(run) / size

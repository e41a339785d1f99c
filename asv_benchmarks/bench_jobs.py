"""Whole jobs: filtering, tuning, replacing other code, streaming files and Dask."""

import functools
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastglct as fg

from .peers import fused_matrix
from .timing import once, ratio, steady
from .workloads import HEADLINE, PARAMS, SMOKE, Workload, cases


class Filter:
    """Three separate calls, over `Transform.filter`."""

    timeout, unit = 300, "ratio"
    param_names, params = ["real"], [[False, True]]

    def track_speedup(self, real: bool) -> float:
        x, T = HEADLINE["paper"].signal(), fg.GLCT(HEADLINE["paper"].factors(), PARAMS)
        mask = np.random.default_rng(0).random(T.shape)

        def separately() -> Any:
            y = T(x)
            y *= mask
            return T.inverse(y).real if real else T.inverse(y)

        return ratio(separately, lambda: T.filter(x, mask, real=real))


class Tune:
    timeout = 300

    def setup(self) -> None:
        weather = fg.load_weather()
        self.x, self.graphs = weather.temperature, [fg.ring(365), fg.Factor(weather.adjacency)]
        self.tune = functools.partial(fg.tune, self.x, self.graphs, **({"budget": 5} if SMOKE else {}))

    def track_gain_over_gft(self) -> float:
        best = self.tune()
        return 1 - best.score / best.gft_score

    track_gain_over_gft.unit = "fraction"

    def track_time_in_compress_calls(self) -> float:
        T = self.tune().transform
        return once(self.tune) / steady(lambda: fg.compress(self.x, T), duration=1)

    track_time_in_compress_calls.unit = "calls"


class FindChirp:
    """`tune` on a noisy chirp that crosses 24 sensors, at rates drawn from −2 to 2."""

    timeout = 600
    param_names, params = ["n"], [cases([600, 2047, 4096])]

    def _cases(self, n: int) -> Iterator[tuple[Any, list[fg.Factor], float]]:
        rng = np.random.default_rng(n)
        for rate in rng.uniform(-2, 2, 1 if SMOKE else 8):
            places = rng.random((24, 2))
            x = np.exp(1j * np.pi * rate * (np.arange(n)[:, None] - n // 2 - 2 * places[:, 0]) ** 2 / n)
            yield (
                x + 0.07 * rng.normal(size=(n, 48)).view(complex),
                [fg.ring(n, chirp="quadratic", centered=True), fg.knn(places)],
                rate,
            )

    def track_worst_over_known_rate(self, n: int) -> float:
        def known(x: Any, graphs: list[fg.Factor], rate: float) -> float:
            return fg.nrms(
                x, fg.compress(x, fg.GFT(graphs) @ fg.ChirpMultiply(graphs, (-rate, 0)), 0.02).reconstruct()
            )

        return max(fg.tune(*case[:2], 0.02).score / known(*case) for case in self._cases(n))

    track_worst_over_known_rate.unit = "ratio"

    def track_seconds(self, n: int) -> float:
        return min(
            once(lambda case=case: fg.tune(*case[:2], 0.02)) for case in itertools.islice(self._cases(n), 2)
        )

    track_seconds.unit = "seconds"


class Migration:
    """The code of docs/migration.md: its time before, over its time after."""

    timeout, unit = 300, "ratio"
    param_names, params = ["code"], [["pygsp-gft", "pygsp-glct", "kron"]]

    def track_speedup(self, code: str) -> float:
        if code == "kron":
            x, factors = Workload("ring:100 path:15", 256).signal(), HEADLINE["paper"].factors()
            matrix, T = (
                np.kron(*(fused_matrix(factor, complex) for factor in factors)),
                fg.GLCT(factors, PARAMS),
            )
            return ratio(lambda: x.reshape(len(x), -1) @ matrix.T, lambda: T(x))
        from pygsp import graphs

        G = graphs.Sensor(200, seed=0)
        G.compute_fourier_basis()
        x, phases = Workload("graph:200", 4096, batch_last=True).signal(), np.angle(np.linalg.eigvals(G.U.T))
        factor, (a, b, _, d) = fg.Factor.from_basis(G.U.T, chirp=phases), PARAMS
        first, middle, last = (np.exp(1j * rate * phases)[:, None] for rate in ((a - 1) / b, -b, (d - 1) / b))
        if code == "pygsp-gft":
            return ratio(lambda: G.gft(x), functools.partial(fg.GFT(factor), x, axes=0))
        return ratio(
            lambda: last * G.igft(middle * G.gft(first * x)),
            functools.partial(fg.GLCT(factor, PARAMS), x, axes=0),
        )


class Streaming:
    """`fastglct transform` on a 4 GiB file. It needs Linux, and 16 GiB of free disk and of memory."""

    timeout = 1200
    param_names, params = ["dtype", "measure"], [cases(["complex128", "float64"]), ["speed", "anonymous MiB"]]

    def setup_cache(self) -> dict[tuple[str, str], float]:
        return {
            (dtype, name): value for dtype in self.params[0] for name, value in self._measure(dtype).items()
        }

    def _measure(self, dtype: str) -> dict[str, float]:
        if sys.platform != "linux":
            raise NotImplementedError("it reads /proc")
        workload = Workload("ring:100 path:15", 2**32 // (1500 * np.dtype(dtype).itemsize), dtype)
        x, T = workload.signal(), fg.GLCT(workload.factors(), PARAMS)
        T(x[:1000])
        speeds, peak = [], 0
        with tempfile.TemporaryDirectory(dir=".") as name:
            source, target = Path(name, "x.npy"), Path(name, "y.npy")
            np.save(source, x)
            os.sync()  # or writing it back would compete with what we time
            command = (
                f"-m fastglct transform {source} {target} --graph ring:100 --graph path:15 "
                "--params 0.8,0.6,-0.3"
            )
            for _ in range(1 if SMOKE else 3):
                parts = once(lambda: T(x)) + once(lambda: shutil.copyfile(source, target))
                target.unlink()
                start = time.perf_counter()
                with subprocess.Popen(
                    [sys.executable, *command.split()], stdout=subprocess.DEVNULL
                ) as process:
                    while process.poll() is None:
                        status = Path(f"/proc/{process.pid}/status").read_text().partition("RssAnon:")[2]
                        peak = max(peak, int(status.split()[0]) if status else 0)
                        time.sleep(0.02)
                speeds.append(parts / (time.perf_counter() - start))
                target.unlink()  # fails if the command did
        return {"speed": float(np.median(speeds)), "anonymous MiB": peak / 1024}

    def track_streaming(self, measured: Any, dtype: str, measure: str) -> float:
        return measured[dtype, measure]


class Cluster:
    """Zarr to Zarr, 2 GiB in and out, on two worker processes that may each hold 1 GiB."""

    timeout, unit = 1200, "seconds"
    LAYOUTS = {
        "batch": (Workload("ring:256 path:256", 2048, "complex128"), (32, 256, 256)),
        "one signal": (Workload("ring:8192 ring:16384", 1, "complex128"), (1, 128, 16384)),
    }
    param_names, params = (
        ["layout", "way"],
        [cases(list(LAYOUTS)), ["in memory", "direct, with Zarr", "cluster"]],
    )

    def setup_cache(self) -> dict[tuple[str, str], float]:
        return {
            (layout, way): seconds
            for layout in self.params[0]
            for way, seconds in self._measure(layout).items()
        }

    def _measure(self, layout: str) -> dict[str, float]:
        import dask.array as da
        import zarr
        from distributed import Client, LocalCluster

        workload, chunks = self.LAYOUTS[layout]
        x, T = workload.signal(), fg.GLCT(workload.factors(), PARAMS)
        options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GiB", "host": "127.0.0.1"}
        with tempfile.TemporaryDirectory(dir=".") as folder:

            def store(name: str, chunks: tuple[int, ...]) -> Any:
                return zarr.create_array(
                    f"{folder}/{name}", shape=x.shape, chunks=chunks, dtype=x.dtype, compressors=None
                )

            source, direct = store("x", chunks), store("direct", chunks)
            source[...] = x
            expected = T(x)[-1, :, -1].copy()
            seconds = {
                "in memory": once(lambda: T(x)),
                "direct, with Zarr": once(lambda: direct.__setitem__(..., T(source[...]))),
            }
            with (
                LocalCluster(**options, dashboard_address=None, local_directory=folder) as cluster,
                Client(cluster),
            ):
                y = T(da.from_zarr(source))
                target = store("y", y.chunksize)
                seconds["cluster"] = once(lambda: da.store(y, target, lock=False))
            np.testing.assert_allclose(target[-1, :, -1], expected, atol=1e-11)
        return seconds

    def track_cluster(self, measured: Any, layout: str, way: str) -> float:
        return measured[layout, way]

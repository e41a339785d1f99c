"""Compression to an error, beside SZ3 and zfp."""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fastglct as fg

from .peers import installed
from .timing import once
from .workloads import SMOKE, cases

CODES = ["fastglct", "SZ3", "zfp"]
TARGETS = cases([0.1, 0.3, 0.2, 0.05, 0.03, 0.02, 0.01, 0.003])


@functools.cache
def _data(name: str) -> tuple[Any, fg.Transform]:
    weather = fg.load_weather()
    if name == "photograph":
        with installed("matplotlib.cbook").get_sample_data("grace_hopper.jpg") as file:
            x = np.asarray(installed("PIL.Image").open(file).convert("L"), float)
        return x, fg.GFT([fg.path(n) for n in x.shape])
    x = np.random.default_rng(0).standard_normal((365, 144)) if name == "noise" else weather.temperature
    return x, fg.GFT([fg.path(365), weather.adjacency])


def _peer(code: str) -> Callable[[Any, float], tuple[int, Any]]:
    """Return a function from an array and a largest error to the bytes and the reconstruction."""
    if code == "zfp":
        zfp = installed("zfpy")
        return lambda x, error: (
            len(data := zfp.compress_numpy(x, tolerance=error)),
            zfp.decompress_numpy(data),
        )
    sz = installed("pysz")

    def round_trip(x: Any, error: float) -> tuple[int, Any]:
        settings = sz.szConfig()
        settings.errorBoundMode, settings.absErrorBound = sz.szErrorBoundMode.ABS, error
        data = sz.sz.compress(x, settings)[0]
        return len(data), sz.sz.decompress(data, x.dtype, x.shape)[0]

    return round_trip


def _fewest_bytes(code: str, x: Any, target: float) -> int:
    """Search the peer's own setting for its smallest result within an NRMS."""
    low, high, sizes = 1e-4 * x.std(), 1e3 * x.std(), []
    for _ in range(20):
        size, restored = _peer(code)(x, error := float(np.sqrt(low * high)))
        is_within = fg.nrms(x, restored) <= target
        low, high = (error, high) if is_within else (low, error)
        sizes += [size] * is_within
    return min(sizes)


class Bytes:
    timeout, unit = 300, "bytes"

    def track_at_an_nrms(self, data: str, code: str, target: float) -> int:
        x, T = _data(data)
        return (
            fg.compress(x, T, target_nrms=target).nbytes
            if code == "fastglct"
            else _fewest_bytes(code, x, target)
        )

    track_at_an_nrms.param_names, track_at_an_nrms.params = (
        ["data", "code", "NRMS"],
        [cases(["weather", "noise", "photograph"]), CODES, TARGETS],
    )

    def track_at_a_largest_error(self, code: str, error: float) -> int:
        x, T = _data("weather")
        return fg.compress(x, T, max_error=error).nbytes if code == "fastglct" else _peer(code)(x, error)[0]

    track_at_a_largest_error.param_names, track_at_a_largest_error.params = (
        ["code", "error"],
        [CODES, cases([2.0, 0.5, 0.1, 0.01])],
    )

    def track_beyond_nbytes(self, embed_graphs: bool) -> int:
        result = fg.compress(*_data("weather"), target_nrms=0.03)
        with tempfile.TemporaryDirectory() as folder:
            return result.save(Path(folder) / "c.npz", embed_graphs=embed_graphs) - result.nbytes

    track_beyond_nbytes.param_names, track_beyond_nbytes.params = ["embed_graphs"], [cases([False, True])]


class Throughput:
    """Megabytes of float64 a second, on shifted copies of the weather at an NRMS of 0.01."""

    timeout, unit = 600, "MB/s"
    param_names, params = ["direction", "MB"], [["encode", "decode"], cases([100, 1000])]

    def track_speed(self, direction: str, megabytes: int) -> float:
        year, T = _data("weather")
        x = np.stack(
            [np.roll(year, day, 0) for day in range(2 if SMOKE else megabytes * 10**6 // year.nbytes)]
        )
        encode = functools.partial(fg.compress, x, T, target_nrms=0.01)
        run = encode if direction == "encode" else encode().reconstruct
        return x.nbytes / 1e6 / min(once(run) for _ in range(3))

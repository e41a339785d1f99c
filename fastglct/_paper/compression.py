"""Section 6: compression. Tables 5 to 7, Figures 4 and 5, and the same question on real data."""

import bisect
import functools

import numpy as np

from .._compression.compressing import compress
from .._compression.metrics import METRICS, nrms
from .._compression.tuning import tune
from .._data.weather import load_weather
from .._graphs.factor import Factor
from .._graphs.families import path, ring
from .._support import Array
from .._transforms.definitions import GFRFT, GFT, GLCT
from .._transforms.transform import Transform
from . import printed
from .report import Report

_ORDERS = np.linspace(0, 1, 21)
_TABLES = {"re": 5, "nrms": 6, "cc": 7}


def run(report: Report, seed: int) -> None:
    _uniform_noise(report, seed)
    _weather(report, seed)


def _percent(x: Array, transform: Transform, ratio: float, metric: str) -> float:
    return 100 * float(METRICS[metric](x, compress(x, transform, ratio).reconstruct()))


def _uniform_noise(report: Report, seed: int) -> None:
    factors, x = [ring(100), path(15)], np.random.default_rng(seed).uniform(-10, 10, (100, 15))
    fractional = [GFRFT(factors, order) for order in _ORDERS]
    by_order, by_ratio = report.panels(1, 3), report.panels(1, 3)
    for (metric, number), left, right in zip(_TABLES.items(), by_order, by_ratio, strict=True):
        name = metric.upper()
        sweep = np.array([[_percent(x, T, ratio, metric) for T in fractional] for ratio in printed.RATIOS])
        best = (np.argmax if metric == "cc" else np.argmin)(sweep, axis=1)
        pairs = zip(printed.GLCT_PARAMS[metric], printed.RATIOS, strict=True)
        curves = {
            "GFRFT (α = 1), printed": printed.GFRFT_SCORES[metric],
            "GFRFT (α = 1), ours": sweep[:, -1],
            "GFRFT (best α), ours": sweep[np.arange(len(best)), best],
            "GLCT, printed": printed.GLCT_SCORES[metric],
            "GLCT, ours": [_percent(x, GLCT(factors, params[:3]), ratio, metric) for params, ratio in pairs],
        }
        rows = [[label, *(f"{value:.2f}" for value in values)] for label, values in curves.items()]
        rows.insert(3, ["that α", *(f"{order:.2f}" for order in _ORDERS[best])])
        rows.append(
            ["printed ad − bc", *(f"{a * d - b * c:.3f}" for a, b, c, d in printed.GLCT_PARAMS[metric])]
        )
        report.table(f"Table {number}. {name} in per cent", ["γ", *printed.RATIOS], rows)
        for ratio, scores in zip(printed.RATIOS, sweep, strict=True):
            left.plot(_ORDERS, scores, label=f"γ = {ratio}")
        for label, values in curves.items():
            right.plot(printed.RATIOS, values, ":" if "printed" in label else "-", marker=".", label=label)
        left.set(xlabel="order α", ylabel=f"{name} (%)")
        right.set(xlabel="ratio γ", ylabel=f"{name} (%)")
    by_order[-1].legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    by_ratio[-1].legend(fontsize="small")
    report.save(by_order, 4, "The GFRFT at each order, on uniform noise")
    report.save(by_ratio, 5, "The GFRFT and the GLCT, on uniform noise")


def _weather(report: Report, seed: int, ratio: float = 0.1) -> None:
    weather = load_weather()
    x, stations = weather.temperature, Factor(weather.adjacency)
    factors = [ring(len(x)), stations]
    random = (GLCT(factors, row) for row in np.random.default_rng(seed).uniform(-2, 2, (100, 3)))
    candidates = {
        "GFT, ring × stations": GFT(factors),
        "GLCT, best of 100 random b ≠ 0": min(random, key=lambda T: _percent(x, T, ratio, "nrms")),
        "GLCT, from `tune`": tune(x, factors, ratio, seed=seed).transform,
        "GFT, path × stations": GFT([path(len(x)), stations]),
    }
    budget = compress(x, GFT(factors), ratio).nbytes
    rows = []
    for name, transform in candidates.items():
        keep = functools.partial(compress, x, transform)
        count = bisect.bisect_right(range(1, x.size + 1), budget, key=lambda kept: keep(kept / x.size).nbytes)
        by_count, by_bytes = keep(ratio), keep(count / x.size)
        scores = [f"{nrms(x, result.reconstruct()):.4f}" for result in (by_count, by_bytes)]
        rows.append([name, scores[0], f"{by_count.nbytes:,}", scores[1], f"{by_bytes.ratio:.3f}"])
    header = ["transform", f"NRMS at γ = {ratio}", "its bytes", f"NRMS in {budget:,} bytes", "its γ"]
    report.table("The weather data, at equal coefficients and at equal bytes", header, rows)

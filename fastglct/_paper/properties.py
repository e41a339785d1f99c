"""Section 5: complexity, additivity and reversibility. Tables 1 to 4 and Figures 1 to 3."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._graphs.factor import Factor
from .._graphs.families import comet, complete, low_stretch_tree, path, ring
from .._progress import progress_bar
from .._support import Array
from .._transforms.complexity import paper_multiplications, planned_multiplications
from .._transforms.definitions import GLCT
from .._transforms.laws import additivity_nmse, reversibility_nmse
from ..plotting import plot_signal
from . import printed
from .report import METHOD_NAMES, Report

_PLOTTED_RUNS = 50
_SIGNAL_NAMES = ("x1", "x2", "x3", "x4")


@dataclass(frozen=True)
class Example:
    name: str
    factors: tuple[Factor, Factor]

    @property
    def signal(self) -> Array:
        """The outer product of two bipolar rectangles: +1 on the first half of each factor, then −1."""
        return np.outer(*(np.where(np.arange(factor.n) < factor.n / 2, 1.0, -1.0) for factor in self.factors))


def examples() -> list[Example]:
    return [
        Example("x1: ring 14 × path 8", (ring(14), path(8))),
        Example("x2: ring 18 × low-stretch tree 16", (ring(18), low_stretch_tree(16))),
        Example("x3: complete 14 × comet 6", (complete(14), comet(6))),
        Example("x4: complete 8 × low-stretch tree 16", (complete(8), low_stretch_tree(16))),
    ]


def run(report: Report, seed: int, runs: int) -> None:
    cases = examples()
    panels = report.panels(2, 2)
    for ax, case in zip(panels, cases, strict=True):
        plot_signal(case.signal, case.factors, ax=ax, cmap="coolwarm").set_title(case.name)
    report.save(panels, 1, "The four test signals")
    _complexity(report)
    errors = _errors(cases, np.random.default_rng(seed).uniform(-2, 2, (runs, 2, 3)))
    laws = (
        (2, "additivity", printed.ADDITIVITY, {"ours": errors[0]}),
        (
            3,
            "reversibility",
            printed.REVERSIBILITY,
            {"ours, by M⁻¹": errors[1], "ours, by `inverse`": errors[2]},
        ),
    )
    for number, law, theirs, ours in laws:
        rows = []
        for index, (method, name) in enumerate(METHOD_NAMES.items()):
            means = {"printed": theirs[method]} | {
                way: values[index].mean(axis=1) for way, values in ours.items()
            }
            rows += [[name, way, *(f"{value:.3g}" for value in values)] for way, values in means.items()]
        report.table(
            f"Table {number}. Mean NMSE of {law} over {runs:,} runs", ["method", "", *_SIGNAL_NAMES], rows
        )
        _plot_runs(report, number, law, cases, next(iter(ours.values())))
    _summary(report, errors.mean(axis=(2, 3)))
    _quadratic_additivity(report, seed)


def _complexity(report: Report) -> None:
    shape = (1024, 1024)
    rows = []
    for name, formula, method, params in (
        ("CDDHFs", "4n² + 8n", "cddhfs", (0.8, 0.6, -0.3)),
        ("CM-CC-CM, b ≠ 0", "12n + 4n log₂n", "cmcccm", (0.8, 0.6, -0.3)),
        ("CM-CC-CM, b = 0", "12n + 6n log₂n", "cmcccm", (0.5, 0, 0.7)),
    ):
        counts = [
            paper_multiplications(shape, method, zero_b=params[1] == 0, whole_signal=whole)
            for whole in (False, True)
        ]
        on_fftw = GLCT([ring(shape[0])] * 2, params, method).with_route("fft")
        counts.append(planned_multiplications(on_fftw, dtype=np.complex128))
        rows.append([name, formula, *(f"{count:,.0f}" for count in counts)])
    header = ["method", "printed, for each axis", "printed count", "for a whole signal", "our plan"]
    report.table("Table 1. Real multiplications on ring 1024 × ring 1024", header, rows)


def _errors(cases: list[Example], draws: Array) -> Array:
    """Return NMSEs indexed by law (additivity, M⁻¹, exact inverse), method, signal and run."""
    errors = np.empty((3, len(METHOD_NAMES), len(cases), len(draws)))
    with progress_bar(errors[0].size, "Tables 2 and 3", "run") as bar:
        for method, signal, run in np.ndindex(errors.shape[1:]):
            x, factors, name = cases[signal].signal, cases[signal].factors, list(METHOD_NAMES)[method]
            m1, m2 = draws[run]
            errors[:, method, signal, run] = (
                additivity_nmse(x, factors, m1, m2, name),
                reversibility_nmse(x, factors, m1, name),
                reversibility_nmse(x, factors, m1, name, exact=True),
            )
            bar.update()
    return errors


def _plot_runs(report: Report, number: int, law: str, cases: list[Example], errors: Array) -> None:
    panels = report.panels(2, 2)
    errors = np.sort(errors[..., :_PLOTTED_RUNS])
    for signal, (ax, case) in enumerate(zip(panels, cases, strict=True)):
        for values, name in zip(errors[:, signal], METHOD_NAMES.values(), strict=True):
            ax.plot(np.arange(1, values.size + 1), values, marker=".", label=name)
        ax.set(
            title=case.name,
            xlabel="run, sorted",
            ylabel="NMSE",
            yscale="log" if errors.min() < 1e-6 else "linear",
        )
        ax.legend()
    report.save(panels, number, f"NMSE of {law} for {errors.shape[-1]} random parameter sets")


def _summary(report: Report, means: Any) -> None:
    def ours(law: int) -> list[str]:
        return [f"{'holds' if mean < 1e-20 else 'fails'} ({mean:.2g})" for mean in means[law]]

    rows = [
        [
            "complexity",
            "O(n²) an axis",
            "O(n log n) an axis",
            "as printed",
            "as printed on rings and paths; else O(n²)",
        ],
        ["additivity", "approximate", "approximate", *ours(0)],
        ["reversibility by M⁻¹", "worse", "better", *ours(1)],
        ["reversibility by `inverse`", "", "", *ours(2)],
    ]
    header = ["", *(f"{name}, {who}" for who in ("printed", "ours") for name in METHOD_NAMES.values())]
    report.table("Table 4. The two methods compared, with mean NMSE", header, rows)


def _quadratic_additivity(report: Report, seed: int) -> None:
    n, rng = 256, np.random.default_rng(seed)
    gaussian = np.exp(-np.pi * n * np.fft.fftfreq(n) ** 2)
    moderate = rng.uniform((0.8, 0.3, -0.3), (1.2, 0.7, 0.3), (_PLOTTED_RUNS, 2, 3))
    rows = []
    for chirp, signal, x, kind, draws in (
        ("quadratic", "Gaussian", gaussian, "moderate", moderate),
        ("quadratic", "Gaussian", gaussian, "in [−2, 2]", rng.uniform(-2, 2, moderate.shape)),
        ("quadratic", "white noise", rng.standard_normal(n), "moderate", moderate),
        ("spectral", "Gaussian", gaussian, "moderate", moderate),
    ):
        errors = [additivity_nmse(x, ring(n, chirp=chirp), m1, m2) for m1, m2 in draws]
        rows.append([chirp, signal, kind, f"{np.median(errors):.2g}", f"{max(errors):.2g}"])
    header = ["chirp", "signal", "parameters", "median NMSE", "largest"]
    report.table(f"Additivity of CM-CC-CM on ring {n}, over {_PLOTTED_RUNS} runs", header, rows)

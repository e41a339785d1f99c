"""Writes the latest asv results as one page that needs no network, with the docs' plots.

Usage: python -m asv_benchmarks.summary RESULTS_FOLDER HTML_FOLDER
"""

import html
import itertools
import json
import math
import sys
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .bench_compression import CODES
from .bench_table1 import ROWS, SIZES, exponent, printed

Results = dict[str, dict[tuple[str, ...], float | None]]
_NAMES = {"cmcccm": "CM-CC-CM, b ≠ 0", "cmcccm-b0": "CM-CC-CM, b = 0", "cddhfs": "CDDHFs"}


def latest(folder: Path) -> Results:
    """Return each benchmark's value for each combination of its parameters."""
    files = (path for path in folder.glob("*/*.json") if path.name != "machine.json")
    stored = json.loads(max(files, key=lambda path: path.stat().st_mtime).read_text())
    results: Results = {}
    for name, row in stored["results"].items():
        columns = dict(zip(stored["result_columns"], row, strict=False))
        keys = (tuple(value.strip("'") for value in key) for key in itertools.product(*columns["params"]))
        results[name] = dict(zip(keys, columns["result"] or itertools.repeat(None), strict=False))
    return results


def plot_growth(seconds: Any, path: Path) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    total, each = figure.subplots(1, 2)
    points = [n * n for n in SIZES]
    for row in ROWS:
        times = [seconds[row, str(n)] for n in SIZES]
        counts = [printed(row, n, whole_signal=True) for n in SIZES]
        label = f"{_NAMES[row]}: $N^{{{exponent(times):.2f}}}$ (Table 1: $N^{{{exponent(counts):.2f}}}$)"
        (line,) = total.loglog(points, times, "o-", label=label)
        total.loglog(
            points, [count * times[-1] / counts[-1] for count in counts], ":", color=line.get_color()
        )
        each.semilogx(points, [1e12 * time / count for time, count in zip(times, counts, strict=True)], "o-")
    total.set(title="Measured time (dotted: Table 1, scaled to the last point)", ylabel="seconds")
    each.set(title="Time for each multiplication that Table 1 counts", ylabel="picoseconds", ylim=(0, None))
    for ax in (total, each):
        ax.set_xlabel("N = n² on ring n × ring n")
        ax.grid(alpha=0.3)
    total.legend()
    figure.savefig(path, dpi=90)


def plot_rate_distortion(sizes: Any, path: Path) -> None:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    names = list(dict.fromkeys(key[0] for key in sizes))
    for ax, data in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        for code in CODES:
            points = sorted(
                (float(key[2]), size / 1000) for key, size in sizes.items() if key[:2] == (data, code)
            )
            ax.semilogx(*zip(*points, strict=True), "o-", markersize=3, label=code)
        ax.set(title=data, xlabel="NRMS", ylabel="kB", ylim=(0, None))
        ax.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)


def main(results_folder: Path, site: Path) -> None:
    results, described = latest(results_folder), json.loads((results_folder / "benchmarks.json").read_text())
    page = ["<!doctype html><meta charset=utf-8><title>fastglct benchmarks</title>"]
    page.append("<style>body{font-family:sans-serif}td,th{padding:0 1em;text-align:left}</style>")
    page.append(
        "<h1>fastglct benchmarks</h1><p>The latest run. <a href=index.html>asv's report</a> has the history."
    )
    seconds = results.get("bench_table1.Table1.track_seconds")
    if seconds and None not in seconds.values():
        plot_growth(seconds, site / "growth.png")
        page.append("<p><img src=growth.png alt='Measured growth against Table 1'>")
    sizes = results.get("bench_compression.Bytes.track_at_an_nrms")
    if sizes and None not in sizes.values():
        plot_rate_distortion(sizes, site / "rate-distortion.png")
        page.append("<p><img src=rate-distortion.png alt='Bytes against error'>")
    for name in sorted(results.keys() & described.keys()):
        heads = "".join(
            f"<th>{html.escape(head)}" for head in (*described[name]["param_names"], described[name]["unit"])
        )
        page.append(f"<h2>{html.escape(name)}</h2><table><tr>{heads}")
        for key, value in results[name].items():
            text = "failed" if value is None else "skipped" if math.isnan(value) else f"{value:.4g}"
            page.append("<tr>" + "".join(f"<td>{html.escape(cell)}" for cell in (*key, text)))
        page.append("</table>")
    (site / "summary.html").write_text("\n".join(page), encoding="utf-8")
    print(f"Open {site / 'summary.html'}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))

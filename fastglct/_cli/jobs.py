"""What the commands do. Each returns a summary for scripts and a text for people."""

import math
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._compression import compressed, metrics
from .._compression.loading import load_compressed
from .._compression.tuning import tune
from .._files.dialect import TEXT_SUFFIXES
from .._files.notes import from_notes, to_notes
from .._files.streaming import transform_to_npy
from .._files.writing import check_writable, save, write_signal
from .._limits import require_memory
from .._storage.numpy_files import reading
from .._support import Array, BoundedCache, check_finite, format_bytes
from .._transforms.complexity import planned_multiplications
from .._transforms.transform import Transform, transform_record
from . import batches, inputs, transforms
from .batches import Summary
from .graphs import check_centered, graph_sources
from .summaries import line_about_graph, lines_about

_TRAINING_ELEMENTS = 1 << 19


def transform(given: SimpleNamespace) -> Summary:
    transforms.chosen_method(given)
    graphs = graph_sources(given)
    read_files = inputs.input_files(given, given.sources, graphs)
    built: BoundedCache[Transform] = BoundedCache(entries=2)

    def job(source: Path, target: Path) -> Summary:
        start = time.perf_counter()
        inputs.check_target(target, read_files)
        paired = inputs.load(given, source, graphs)
        check_writable(target, paired.signal.values.ndim)
        T = built.get(tuple(paired.factors), lambda: transforms.build_transform(given, paired.factors))
        dtype = _write_transformed(given, T, paired, target)
        summary, text = _written(
            source,
            target,
            T.inverse if given.inverse else T,
            paired.signal.values.shape,
            paired.axes,
            dtype,
            start,
        )
        return summary | paired.facts, "\n".join([*lines_about(source, paired.facts), text])

    if given.output_dir is None:
        return job(given.sources[0], given.target)
    sources = batches.output_names(given)
    for graph in graphs:
        graph.check()  # a fault in a graph is no file's own
    given.output_dir.mkdir(parents=True, exist_ok=True)
    return batches.run_each(sources, job)


def _write_transformed(given: SimpleNamespace, T: Transform, paired: inputs.Paired, target: Path) -> Any:
    signal, axes, suffix = paired.signal, paired.axes, target.suffix.lower()
    x, notes = signal.values, {"transform": transforms.record_of(T, axes, signal.values.ndim)}
    if given.inverse:
        transforms.check_record(paired.notes.get("transform"), notes.pop("transform"))
        T = T.inverse
    if suffix == ".npy":
        return transform_to_npy(T, x, axes, target, to_notes(signal) | notes, given.real, given.workers)
    require_memory(16 * x.size, "a result that is not streamed to a .npy file")
    y = T(x, axes, workers=given.workers)
    if given.real or (given.inverse and suffix in TEXT_SUFFIXES and _is_real_to_rounding(y)):
        y = y.real
    save(target, replace(signal, values=y), "x" if given.inverse else "y", notes)
    return y.dtype


def compress(given: SimpleNamespace) -> Summary:
    start = time.perf_counter()
    tuning = not (given.params or given.order or given.method or given.branch)
    if not tuning:
        transforms.chosen_method(given)
    compressed.kept_count(given.ratio, 1)
    graphs = graph_sources(given)
    inputs.check_target(given.target, inputs.input_files(given, [given.source], graphs))
    if given.target.suffix.lower() != ".npz":
        raise ValueError(f"OUT must end in .npz; got {given.target}")
    paired = inputs.load(given, given.source, graphs)
    signal, factors, axes = paired.signal, paired.factors, paired.axes
    x, lines, summary = signal.values, lines_about(given.source, paired.facts), dict(paired.facts)
    require_memory(64 * x.size, "compressing and scoring this batch at once")
    if tuning:
        sample = _training_sample(x, axes)
        best = tune(
            sample, factors, given.ratio, given.metric, given.seed, budget=given.budget, workers=given.workers
        )
        summary["tuning"] = {name: value for name, value in vars(best).items() if name != "transform"}
        lines.append(
            f"Tuned {best.metric.upper()} to {best.score:.4g} in {best.evaluations} trials "
            f"(GFT {best.gft_score:.4g}, best GFRFT {best.gfrft_score:.4g})"
        )
    T = best.transform if tuning else transforms.build_transform(given, factors)
    result = compressed.compress(x, T, given.ratio, axes=axes, workers=given.workers, progress=None)
    result.metadata = to_notes(signal)
    restored = result.reconstruct(given.workers)
    scores = {name: float(np.mean(metrics.METRICS[name](x, restored, axes))) for name in ("re", "nrms", "cc")}
    size = result.save(given.target, embed_basis=given.embed_basis)
    written, text = _written(given.source, given.target, T, x.shape, axes, result.values.dtype, start)
    summary |= (
        written | scores | {"ratio": result.ratio, "bytes": size, "original_bytes": result.original_nbytes}
    )
    lines += [
        text,
        f"Kept {result.ratio:.1%} of the coefficients in {format_bytes(size)}, "
        f"{size / result.original_nbytes:.1%} of the array's bytes",
        ", ".join(f"{name.upper()} {score:.4g}" for name, score in scores.items()),
    ]
    return summary, "\n".join(lines)


def decompress(given: SimpleNamespace) -> Summary:
    start = time.perf_counter()
    inputs.check_target(given.target, inputs.input_files(given, [given.source]))
    result = load_compressed(given.source)
    check_writable(given.target, len(result.shape))
    x = result.reconstruct(given.workers)
    with reading(given.source, "a compressed signal"):
        signal = from_notes(x, result.metadata)
    write_signal(given.target, signal)
    return _written(
        given.source, given.target, result.transform.inverse, x.shape, result.axes, x.dtype, start
    )


def explain(given: SimpleNamespace) -> Summary:
    transforms.chosen_method(given)
    factors, facts = zip(*(graph.build(None) for graph in graph_sources(given)), strict=True)
    check_centered(given, factors)
    T = transforms.build_transform(given, factors)
    size = math.prod(T.shape)
    plan = [
        {
            "axis": axis.axis - 1,
            "n": T.shape[axis.axis - 1],
            "route": axis.route,
            "multiplications": size * axis.multiplications,
        }
        for axis in transform_record(T).plan(given.batch, given.dtype)
    ]
    total = planned_multiplications(T, given.batch, given.dtype)
    return {
        **transforms.described(T),
        "shape": T.shape,
        "plan": plan,
        "multiplications": total,
        "graphs": facts,
    }, "\n".join([*map(line_about_graph, facts), T.explain(given.batch, given.dtype)])


def _written(
    source: Path,
    target: Path,
    T: Transform,
    shape: tuple[int, ...],
    axes: tuple[int, ...],
    dtype: Any,
    start: float,
) -> Summary:
    seconds, signals = time.perf_counter() - start, math.prod(shape) // math.prod(T.shape)
    summary = {"input": str(source), "output": str(target), **transforms.described(T)}
    summary |= {"shape": shape, "axes": axes, "signals": signals, "dtype": dtype.name, "seconds": seconds}
    return (
        summary,
        f"{T!r}\nWrote {target}: {signals:,} signal{'s' * (signals != 1)}, shape {shape}, {dtype.name}",
    )


def _is_real_to_rounding(y: Array) -> bool:
    return bool(np.abs(y.imag).max(initial=0) <= 256 * np.finfo(y.dtype).eps * np.abs(y).max(initial=0))


def _training_sample(x: Array, axes: tuple[int, ...]) -> Array:
    """Return evenly spaced signals, few enough to tune on quickly, with the graph axes last."""
    check_finite("x", x)
    signals = np.moveaxis(x, axes, range(-len(axes), 0))
    batch = signals.shape[: -len(axes)]
    total, most = math.prod(batch), max(4, _TRAINING_ELEMENTS // math.prod(signals.shape[len(batch) :]))
    return (
        signals
        if total <= most
        else signals[np.unravel_index(np.linspace(0, total - 1, most, dtype=int), batch)]
    )

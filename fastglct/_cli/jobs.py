"""`transform`, `basis`, `explain` and `precompile`. Each returns a summary for scripts, and a text."""

import functools
import math
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._engine import precompiling
from .._engine.planning.problem import with_lengths
from .._files.arrays.notes import to_notes
from .._files.streaming import transform_to_npy
from .._files.tables.dialect import TEXT_SUFFIXES
from .._files.writing import check_writable, save
from .._graphs.factor import factor_record
from .._graphs.saving import read_methods
from .._labels.pairing import as_text
from .._labels.signal import Labels, Signal
from .._limits import require_memory
from .._support import Array, counted, format_bytes
from .._transforms.complexity import planned_multiplications
from .._transforms.transform import Transform, transform_record
from . import batches, inputs, transforms
from .graphs import check_centered, graph_sources, has_labels
from .summaries import Summary, line_about_graph, lines_about, written


def transform(given: SimpleNamespace) -> Summary:
    transforms.chosen_method(given)
    graphs = graph_sources(given)
    read_files = inputs.input_files(given, given.sources, graphs)
    built = functools.lru_cache(2)(functools.partial(transforms.build_transform, given))

    def job(source: Path, target: Path) -> Summary:
        start = time.perf_counter()
        inputs.check_target(target, read_files)
        paired = inputs.load(given, source, graphs)
        check_writable(target, paired.signal.values.ndim)
        T = built(tuple(paired.factors))
        dtype = _write_transformed(given, T, paired, target)
        summary, text = written(
            source,
            target,
            T.inverse if given.inverse else T,
            paired.signal.values.shape,
            paired.axes,
            dtype,
            start,
        )
        return summary | paired.facts, "\n".join([*lines_about(source, paired.facts), text])

    return batches.run(given, graphs, job, "transform")


def _write_transformed(given: SimpleNamespace, T: Transform, paired: inputs.Paired, target: Path) -> Any:
    signal, axes, suffix = paired.signal, paired.axes, target.suffix.lower()
    x, notes = signal.values, {"transform": transforms.record_of(T, axes, signal.values.ndim)}
    if given.inverse:
        transforms.check_record(paired.notes.get("transform"), notes.pop("transform"))
        T = T.inverse
    result = _labelled(paired, shape := with_lengths(x.shape, axes, T.output_shape), given.inverse)
    if suffix == ".npy":
        notes = to_notes(result) | notes
        return transform_to_npy(T, x, axes, target, notes, given.real, given.workers, paired.orders)
    require_memory(16 * max(x.size, math.prod(shape)), "a result that is not streamed to a .npy file")
    y = T(paired.entry().data, axes, workers=given.workers)
    if given.real or (given.inverse and suffix in TEXT_SUFFIXES and _is_real_to_rounding(y)):
        y = y.real
    save(target, replace(result, values=y), "x" if given.inverse else "y", notes)
    return y.dtype


def _labelled(paired: inputs.Paired, shape: tuple[int, ...], is_inverse: bool) -> Signal:
    """Return a stand-in for the result, with its labels. A synthesis has the graph's names."""
    signal = paired.signal
    labels: list[Labels] = list(signal.labels or (None,) * len(shape))
    for factor, axis, order in zip(paired.factors, paired.axes, paired.orders, strict=True):
        if factor_record(factor).basis.is_partial:
            # A table needs a header to tell its column of labels from numbers.
            is_headed = not is_inverse and any(labels[:axis] + labels[axis + 1 :])
            labels[axis] = tuple(f"mode{k}" for k in range(factor.modes)) if is_headed else None
            labels[axis] = (
                tuple(map(as_text, factor.nodes)) if is_inverse and has_labels(factor) else labels[axis]
            )
        elif order is not None and (own := labels[axis]):
            labels[axis] = tuple(own[place] for place in order)
    return replace(signal, values=np.broadcast_to(0.0, shape), labels=tuple(labels) if any(labels) else ())


def basis(given: SimpleNamespace) -> Summary:
    start, (graph,) = time.perf_counter(), graph_sources(given)
    inputs.check_target(given.target, inputs.input_files(given, [], [graph]))
    if given.target.suffix.lower() != ".npz":
        raise ValueError(f"OUT must end in .npz; got {given.target}")
    for method in set(given.methods or ()) - {"gft"} if given.modes else ():
        raise ValueError(f"--method {method} needs a whole basis, so it excludes --modes")
    factor, facts = graph.build(None)
    check_centered(given, [factor])
    methods = read_methods(given.methods, factor_record(factor).basis.is_partial)
    size = factor.save(given.target, methods)
    summary = {"output": str(given.target), "methods": methods, "modes": factor.modes, "bytes": size}
    summary |= {"graphs": [facts], "seconds": time.perf_counter() - start}
    wrote = f"Wrote {given.target}: {counted(factor.modes, 'mode')} for {', '.join(methods)}"
    return summary, f"{line_about_graph(facts)}\n{wrote}, in {format_bytes(size)}"


def explain(given: SimpleNamespace) -> Summary:
    transforms.chosen_method(given)
    factors, facts = zip(*(graph.build(None) for graph in graph_sources(given)), strict=True)
    check_centered(given, factors)
    T = transforms.build_transform(given, factors)
    size = math.prod(T.shape)
    plan = [
        {
            "axis": axis.axis,
            "n": axis.n,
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


def precompile(_: SimpleNamespace) -> Summary:
    folders = list(map(str, precompiling.precompile()))
    return {"folders": folders}, f"Every kernel for this CPU is in {' and '.join(folders)}"


def _is_real_to_rounding(y: Array) -> bool:
    return bool(np.abs(y.imag).max(initial=0) <= 256 * np.finfo(y.dtype).eps * np.abs(y).max(initial=0))

"""The commands `compress` and `decompress`."""

import math
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._compression import compressing, metrics
from .._compression.codec import SPARE, Bound
from .._compression.compressed import Compressed
from .._compression.loading import load
from .._compression.quantised import Quantised, bound_of, quantise, read_bound, take_signals
from .._compression.tuning import tune
from .._files.arrays.images import IMAGE_SUFFIXES, as_pixels, write_image
from .._files.arrays.notes import from_notes, to_notes
from .._files.formats import TABLE_SUFFIXES
from .._files.streaming import decompress_to_npy
from .._files.writing import check_writable, write_signal
from .._graphs.factor import check_whole
from .._limits import require_memory
from .._storage.numpy_files import reading
from .._support import Array, format_bytes, warn
from .._support.signals import working_type
from .._transforms.transform import Transform, transform_record
from . import batches, inputs, transforms
from .graphs import graph_sources
from .summaries import Summary, lines_about, written

_TRAINING_ELEMENTS = 1 << 19


def compress(given: SimpleNamespace) -> Summary:
    if not _is_tuned(given):
        transforms.chosen_method(given)
    bound = read_bound(given.ratio, given.target_nrms, given.max_error)
    compressing.kept_count(given.ratio, 1)
    graphs = graph_sources(given)
    read_files = inputs.input_files(given, given.sources, graphs)

    def job(source: Path, target: Path) -> Summary:
        start = time.perf_counter()
        inputs.check_target(target, read_files)
        if target.suffix.lower() != ".npz":
            raise ValueError(f"OUT must end in .npz; got {target}")
        return _compressed(given, inputs.load(given, source, graphs), bound, source, target, start)

    return batches.run(given, graphs, job, "compress")


def _is_tuned(given: SimpleNamespace) -> bool:
    return not (given.params or given.order or given.method or given.branch)


def _compressed(
    given: SimpleNamespace,
    paired: inputs.Paired,
    bound: Bound | None,
    source: Path,
    target: Path,
    start: float,
) -> Summary:
    check_whole(paired.factors, "compression")
    x, axes, entry = paired.signal.values, paired.axes, paired.entry()
    summary, lines = dict(paired.facts), lines_about(source, paired.facts)
    has_pixels = f".{paired.facts['read']['format']}" in IMAGE_SUFFIXES and x.dtype.kind != "f"
    if bound is None:
        require_memory(64 * x.size, "compressing and scoring this batch at once (--target-nrms streams)")
    else:
        if bound.is_pointwise and f".{paired.facts['read']['format']}" in TABLE_SUFFIXES:
            bound = _less_rounding_of_text(bound, x)
        if has_pixels:
            value = min(bound.value, math.floor(bound.value) + 0.499) if bound.is_pointwise else bound.value
            bound = Bound(bound.name, value, is_for_pixels=True)
    T = (
        _tuned(given, paired, entry.data, summary, lines)
        if _is_tuned(given)
        else transforms.build_transform(given, paired.factors)
    )
    with tempfile.TemporaryFile(dir=target.absolute().parent) as spool:
        result: Compressed
        if bound is None:
            count = compressing.kept_count(given.ratio, math.prod(T.shape))
            result = compressing.keep_largest(entry, T, count, given.workers, None)
        else:
            result = quantise(entry, T, bound, given.workers, None, spool)
        result.metadata = to_notes(paired.signal)
        scores = _scores(x, result, has_pixels, given.workers)
        size = result.save(target, embed_basis=given.embed_basis)
    own, text = written(
        source,
        target,
        T,
        x.shape,
        axes,
        transform_record(T).operator.result_type(working_type(x.dtype)),
        start,
    )
    source_bytes = sum(own.stat().st_size for own in (source, *source.rglob("*")) if own.is_file())
    summary |= (
        own
        | scores
        | {
            "ratio": result.ratio,
            "bytes": size,
            "original_bytes": result.original_nbytes,
            "input_bytes": source_bytes,
        }
    )
    kept = f"Kept {result.ratio:.1%} of the coefficients in" if bound is None else "Stored in"
    lines += [
        text,
        f"{kept} {format_bytes(size)}, {size / max(1, result.original_nbytes):.1%} of the array's bytes",
    ]
    if size >= source_bytes:
        advice = "; --target-nrms or --max-error takes far fewer bytes" * (bound is None)
        lines.append(f"That is no smaller than the input, of {format_bytes(source_bytes)}{advice}")
    titles = {
        "re": "RE",
        "nrms": "NRMS",
        "cc": "CC",
        "worst_nrms": "worst signal's NRMS",
        "max_error": "largest error",
    }
    figures = ", ".join(f"{titles[name]} {score:.4g}" for name, score in scores.items())
    return summary, "\n".join([*lines, figures + ", as whole pixels" * has_pixels])


def _less_rounding_of_text(bound: Bound, x: Array) -> Bound:
    """A table is read as float64, which has already rounded any integers beyond 2**53."""
    peak = float(np.abs(x).max(initial=0))
    lost = math.ulp(peak) / 2 if 2**53 <= peak < math.inf else 0
    if lost >= bound.value:
        raise ValueError(
            f"{bound} cannot be met, as float64 rounds this table's numbers by up to {lost:g}; subtract an "
            "offset first, or allow a larger error"
        )
    return Bound(bound.name, bound.value - lost)


def _tuned(
    given: SimpleNamespace, paired: inputs.Paired, x: Array, summary: dict[str, Any], lines: list[str]
) -> Transform:
    """Choose the transform on evenly spaced signals, few enough to be quick, and say what was found."""
    axes = paired.axes
    size = math.prod(x.shape[axis] for axis in axes)
    count = x.size // size
    sample = np.moveaxis(x, axes, range(-len(axes), 0))
    if count > (most := max(4, _TRAINING_ELEMENTS // size)):
        sample = sample[
            np.unravel_index(np.linspace(0, count - 1, most, dtype=int), sample.shape[: -len(axes)])
        ]
    errors = {"target_nrms": given.target_nrms, "max_error": given.max_error}
    best = tune(
        sample,
        paired.factors,
        given.ratio,
        given.metric,
        given.seed,
        budget=given.budget,
        workers=given.workers,
        **errors,
    )
    summary["tuning"] = {name: value for name, value in vars(best).items() if name != "transform"}
    name, style = ("the bytes", ",.0f") if best.metric == "bytes" else (best.metric.upper(), ".4g")
    lines.append(
        f"Tuned {name} to {best.score:{style}} in {best.evaluations} trials (GFT {best.gft_score:{style}}, "
        f"best GFRFT {best.gfrft_score:{style}})"
    )
    return best.transform


def _scores(x: Array, result: Compressed, has_pixels: bool, workers: int | None) -> dict[str, float]:
    """Measure the true reconstruction: the mean of each metric over the signals, and the worst errors."""
    totals, count = dict.fromkeys(("re", "nrms", "cc"), 0.0), x.size // math.prod(result.transform.shape)
    worst = {"worst_nrms": 0.0, "max_error": 0.0}
    if isinstance(result, Quantised):
        blocks: Any = result.blocks(workers)
    else:
        blocks = [(0, take_signals(result.reconstruct(workers), result.axes, 0, count))]
    for first, restored in blocks:
        original = take_signals(x, result.axes, first, len(restored))
        restored = as_pixels(restored, x.dtype) if has_pixels else restored
        each = metrics.all_scores(original, restored, tuple(range(1, restored.ndim)))
        totals = {name: total + float(each[name].sum()) / count for name, total in totals.items()}
        worst = {
            name: max(value, float(each[name.removeprefix("worst_")].max())) for name, value in worst.items()
        }
    return totals | worst


def _warn_of_rounding(result: Compressed, values: Array) -> None:
    """Say so if the bound was not set for pixels, and rounding to them may pass it."""
    bound = bound_of(result)
    if bound is None or bound.is_for_pixels:
        return
    if bound.is_pointwise and result.dtype.kind != "f" and bound.value % 1 < 0.5:
        return
    scores = metrics.all_scores(values, as_pixels(values, result.dtype), result.axes)
    if (added := np.max(scores[bound.name.removeprefix("target_")])) > SPARE / 2 * bound.value:
        warn(
            f"{bound} holds for the values before they are rounded to pixels, which can add {added:.2g}; "
            "write .npy to keep it"
        )


def decompress(given: SimpleNamespace) -> Summary:
    start, suffix = time.perf_counter(), given.target.suffix.lower()
    inputs.check_target(given.target, inputs.input_files(given, [given.source]))
    result = load(given.source, None, is_mapped=suffix == ".npy")
    if suffix not in IMAGE_SUFFIXES:
        check_writable(given.target, len(result.shape))
    dtype = working_type(result.dtype)
    with reading(given.source, "a compressed signal"):
        notes = to_notes(from_notes(np.broadcast_to(0, result.shape), result.metadata))
    if isinstance(result, Quantised) and suffix == ".npy":
        decompress_to_npy(result, dtype, given.target, notes, given.workers)
    elif suffix in IMAGE_SUFFIXES:
        write_image(given.target, values := result.reconstruct(given.workers), result.dtype)
        _warn_of_rounding(result, values)
        dtype = result.dtype if result.dtype.kind != "f" else np.dtype(np.float32)
    else:
        write_signal(given.target, from_notes(result.reconstruct(given.workers), notes))
    return written(
        given.source, given.target, result.transform.inverse, result.shape, result.axes, dtype, start
    )

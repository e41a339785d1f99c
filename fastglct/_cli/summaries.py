"""What was read and written, for scripts and for people."""

import math
import time
from pathlib import Path
from typing import Any

from .._engine.planning.problem import with_lengths
from .._files.tables.account import left_out
from .._support import a_few, counted
from .._transforms.transform import Transform
from .transforms import described

Summary = tuple[dict[str, Any], str]


def lines_about(source: object, facts: dict[str, Any]) -> list[str]:
    read = facts["read"]
    parts = [" x ".join(map(str, read["shape"]))]
    if "header_line" in read:
        parts.append(f"header on line {read['header_line']}" if read["header_line"] else "no header")
    if "label_columns" in read:
        parts.append(
            f"label columns {a_few(read['label_columns'], 6)}"
            if read["label_columns"]
            else "no label columns"
        )
    if "long" in read:
        parts.append("from a long table, sorted by time")
    parts += left_out(read)
    if filled := read.get("filled"):
        how = (
            f"{filled['how']} along axis {filled['axis']}"
            if isinstance(filled["how"], str)
            else f"with {filled['how']:g}"
        )
        parts.append(f"filled {counted(filled['cells'], 'gap')} ({how})")
    return [f"Read {source}: {'; '.join(parts)}", *map(line_about_graph, facts["graphs"])]


def line_about_graph(facts: dict[str, Any]) -> str:
    edges = counted(facts["edges"], "directed edge" if facts["directed"] else "edge")
    parts = [f"{counted(facts['vertices'], 'vertex', 'vertices')}, {edges}"]
    if "neighbours" in facts:
        columns = f" in columns {a_few(facts['columns'])}" if "columns" in facts else ""
        parts.append(f"{facts['neighbours']} nearest by {facts['metric']} distance{columns}")
    weights = f"weights from {facts['weight']}" if facts["weight"] else "unweighted"
    parts.append("a saved factor" if "saved" in facts else weights)
    if "modes" in facts:
        parts.append(f"the first {counted(facts['modes'], 'mode')}")
    parts += left_out(facts)
    if "grouping" in facts:
        parts.append(f"eigenvalues grouped by the {facts['grouping']} rule")
    if "axis" in facts:
        parts.append(f"paired with axis {facts['axis']} by {facts['paired']}")
    return f"Graph {facts['graph']}: {'; '.join(parts)}"


def written(
    source: Path,
    target: Path,
    T: Transform,
    shape: tuple[int, ...],
    axes: tuple[int, ...],
    dtype: Any,
    start: float,
) -> Summary:
    seconds, signals = time.perf_counter() - start, math.prod(shape) // math.prod(T.shape)
    shape = with_lengths(shape, axes, T.output_shape)
    summary = {"input": str(source), "output": str(target), **described(T)}
    summary |= {"shape": shape, "axes": axes, "signals": signals, "dtype": dtype.name, "seconds": seconds}
    return (
        summary,
        f"{T!r}\nWrote {target}: {signals:,} signal{'s' * (signals != 1)}, shape {shape}, {dtype.name}",
    )

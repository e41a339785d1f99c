"""Transforming or compressing many files with one set of graphs."""

from collections.abc import Callable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._files.arrays.containers import ARRAY_SUFFIXES
from .._files.tables.dialect import TEXT_SUFFIXES
from .._files.text import ending
from .._progress import progress_bar
from .._support import counted
from .graphs import GraphSource
from .reporting import USER_ERRORS, describe, reporting_warnings, say
from .summaries import Summary


def _output_names(given: SimpleNamespace) -> dict[Path, Path]:
    """Return the input for each output. An output has its input's format, if that can be written."""
    found: dict[str, tuple[Path, Path]] = {}
    for source in given.sources:
        plain = source.with_suffix("") if source.suffix.lower() == ".gz" else source
        suffix = plain.suffix if ending(source) in ARRAY_SUFFIXES + TEXT_SUFFIXES else ".npy"
        name = plain.stem + (f".{given.output_format}" if given.output_format else suffix)
        if name.casefold() in found:  # many disks ignore case
            raise ValueError(
                f"{found[name.casefold()][1]} and {source} would both be written to {given.output_dir / name}"
            )
        found[name.casefold()] = given.output_dir / name, source
    return dict(found.values())


def run(
    given: SimpleNamespace, graphs: Sequence[GraphSource], job: Callable[[Path, Path], Summary], verb: str
) -> Summary:
    """Run the job on every file. Of several, one that fails is reported, and does not stop the others."""
    if given.output_dir is None:
        return job(given.sources[0], given.target)
    sources = _output_names(given)
    for graph in graphs:
        graph.check()  # a fault in a graph is no file's own
    given.output_dir.mkdir(parents=True, exist_ok=True)
    files: list[dict[str, Any]] = []
    texts = []
    with progress_bar(len(sources), f"{verb}ing", "file") as bar:
        for target, source in sources.items():
            try:
                with reporting_warnings(f"{source}: ") as warnings:
                    summary, text = job(source, target)
                files.append(summary | {"warnings": warnings})
                texts.append(text)
            except USER_ERRORS as error:
                message = describe(error)
                files.append({"input": str(source), "error": message})
                say("error", message if str(source) in message else f"{source}: {message}")
            bar.update()
    failed = len(files) - len(texts)
    closing = f"{verb.title()}ed {len(texts)} of {counted(len(files), 'file')}"
    return {"files": files, "failed": failed}, "\n\n".join([*texts, closing])

"""Writing a factor with its basis. `format.md` describes the file."""

import json
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._labels.encoding import encoded
from .._labels.pairing import Shuffled
from .._storage.atomic import PathLike, replacing
from .._storage.numpy_files import write_archive
from .._support import InfeasibleError, argument, check_option
from .bases import PeriodicBasis
from .record import FactorRecord
from .stored import describe_graph

FORMAT, VERSION = "fastglct-factor", 1
METHODS = ("gft", "cmcccm", "gfrft", "cddhfs")


def read_methods(methods: Any, is_partial: bool) -> list[str]:
    if methods is None:
        return ["gft"] if is_partial else ["gft", "cmcccm"]
    listed = [methods] if isinstance(methods, str) or not np.iterable(methods) else methods
    return [check_option("each of methods", method, METHODS) for method in listed]


def _parts_for(method: str, factor: FactorRecord) -> set[str]:
    """Name what a transform takes from an eigensolver, beyond F itself."""
    if method == "gft":
        return set()
    if factor.basis.is_partial:
        raise factor.basis.refusal(f"the method {method!r}")
    if isinstance(factor.basis, PeriodicBasis):
        return {"analysis"} if method == "cddhfs" else set()
    if method == "cmcccm":
        return {"phases"} if str(factor.chirp) == "spectral" else set()
    return {"phases", "analysis"}


def save(factor: FactorRecord, path: PathLike, methods: str | Iterable[str] | None) -> int:
    basis, (header, arrays) = factor.basis, describe_graph(factor)
    parts = {
        part for method in read_methods(methods, basis.is_partial) for part in _parts_for(method, factor)
    }
    if factor.labels is not None:
        header |= {
            "nodes": list(map(encoded, factor.labels)),
            "shuffled": isinstance(factor.labels, Shuffled),
        }
    with replacing(path) as file:  # opened first, so that a bad path wastes no set-up
        try:
            arrays |= basis.solved(parts | basis.solved_so_far)
        except InfeasibleError as error:
            raise InfeasibleError(f"{error}; or save it with {argument('methods', ('gft',))}") from None
        if "analysis" in arrays:
            header["conjugate_pairs"] = basis.analysis.angles is not None
        if basis.is_partial:
            header["modes"] = basis.modes
        optional = {"eigenvalues": factor.eigenvalues, "mass": factor.mass}
        arrays |= {name: array for name, array in optional.items() if array is not None}
        header = {"format": FORMAT, "version": VERSION, "arrays": sorted(arrays), **header}
        text = np.frombuffer(json.dumps(header).encode(), np.uint8)
        write_archive(file, {"header": text, **arrays}, uncompressed=arrays)
    return os.path.getsize(path)

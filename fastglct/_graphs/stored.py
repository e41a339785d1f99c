"""A factor as an entry of JSON and some arrays, which both file formats hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._engine.steps import Dense
from .._support import Array, check_finite, check_option, frozen
from . import bases
from .record import FactorRecord
from .spectrum import GROUPINGS, UNNAMED_GROUPING
from .structure import GSOS, Circulant, Edges, PathGraph, Structure

_KINDS = {Circulant: "circulant", PathGraph: "path", Edges: "edges", type(None): "basis"}


def describe_graph(factor: FactorRecord) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the graph with its options, and none of its basis."""
    structure, named_chirp = factor.structure, isinstance(factor.chirp, str)
    entry: dict[str, Any] = {"kind": _KINDS[type(structure)], "n": factor.n, "gso": factor.gso}
    entry["chirp"] = factor.chirp if named_chirp else None
    if factor.is_grouped or factor.basis.is_partial:
        entry["grouping"] = factor.grouping
    if factor.basis.centred:
        entry["centered"] = True
    fields = {} if structure is None else vars(structure)
    arrays = {name: np.asarray(value) for name, value in fields.items() if name != "n"}
    return entry, arrays if named_chirp else {**arrays, "chirp": np.asarray(factor.chirp)}


def grouping_in(entry: dict[str, Any]) -> str:
    return check_option("a factor's grouping", entry.get("grouping", UNNAMED_GROUPING), GROUPINGS)


class FactorReader:
    """Checks each stored array before the engine, which trusts sizes, can see it."""

    def __init__(self, entry: dict[str, Any], arrays: Mapping[str, Array], prefix: str = "") -> None:
        self.entry, self.arrays, self.prefix, self.n = entry, arrays, prefix, int(entry["n"])

    def has(self, name: str) -> bool:
        return self.prefix + name in self.arrays

    def array(self, name: str, kinds: str, shape: tuple[int, ...] | None = None) -> Array:
        array = self.arrays[self.prefix + name]
        if array.dtype.kind not in kinds or array.shape != (shape if shape is not None else (array.size,)):
            raise ValueError(
                f"its array {self.prefix + name} has the wrong type or shape: {array.dtype}, {array.shape}"
            )
        check_finite(self.prefix + name, array)
        if kinds == "i" and not ((array >= 0) & (array < self.n)).all():
            raise ValueError(f"its array {self.prefix + name} names a vertex outside 0 to {self.n - 1}")
        return array.astype(
            {"i": np.int64, "f": np.float64, "c": np.complex128}[array.dtype.kind], copy=False
        )

    def matrix(self, name: str, rows: int) -> tuple[Array, Array | None]:
        """Return it, with its inverse if that is not its conjugate transpose."""
        inverse = f"{name}_inverse"
        undo = self.array(inverse, "fc", (self.n, rows)) if self.has(inverse) else None
        return self.array(name, "fc", (rows, self.n)), undo

    def structure(self) -> Structure | None:
        kind = check_option("a factor's kind", self.entry["kind"], _KINDS.values())
        if kind == "basis":
            return None
        if kind == "path":
            return PathGraph(self.n, float(self.array("weight", "f", ())))
        weights = self.array("weights", "f")
        if kind == "circulant":
            return Circulant(self.n, self.array("offsets", "i", weights.shape), weights)
        return Edges.summed(
            self.n, self.array("rows", "i", weights.shape), self.array("columns", "i", weights.shape), weights
        )

    def graph(self) -> tuple[Structure | None, str | None, str | Array]:
        """Return the structure, the `gso` and the chirp."""
        structure, chirp = self.structure(), self.entry["chirp"] or self.array("chirp", "f")
        return structure, None if structure is None else check_option("gso", self.entry["gso"], GSOS), chirp

    def whole_basis(self) -> bases.Basis:
        step = Dense(*self.matrix("gft", self.n))
        return (bases.UnitaryBasis if step.undo is None else bases.ObliqueBasis)(self.n, step)

    def adopt_into(self, record: FactorRecord) -> None:
        """Give a basis whatever is stored of its own eigendecomposition."""
        basis = record.basis
        if self.has("phases"):
            basis.adopt("phases", frozen(self.array("phases", "fc", (self.n,))))
        if self.has("analysis"):
            angles = basis.eigenphases if self.entry.get("conjugate_pairs") else None
            basis.adopt("analysis", Dense(*self.matrix("analysis", self.n), angles))
        if self.has("hermite_vectors"):
            basis.adopt("hermite_vectors", Dense(self.array("hermite_vectors", "f", (self.n, self.n))))
        record.is_imported = any(map(self.has, ("gft", "phases", "analysis", "hermite_vectors")))

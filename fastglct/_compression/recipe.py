"""A transform as JSON and arrays, and a probe that tells whether it was rebuilt the same."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._engine.steps import apply_all
from .._graphs.factor import Factor, factor_record, from_record, regrouped
from .._graphs.product import as_factors, listed
from .._graphs.record import FactorRecord
from .._graphs.spectrum import with_exact_zeros
from .._graphs.stored import FactorReader, describe_graph, grouping_in
from .._graphs.structure import Edges, Structure
from .._limits import require_memory
from .._support import Array, check_integer
from .._transforms.classical import FRFT, LCT
from .._transforms.definitions import GFRFT, GFT, GLCT, ChirpMultiply
from .._transforms.transform import Transform, composed, transform_record
from .edges import pack_edges, unpack_edges
from .portability import LOOSEST, magnifies_angles, solved_parts, with_oblique_bases, with_schur_vectors

_PROBES = 8
_MODULUS = 2_147_483_629
_DEFINITIONS = {kind.__name__: kind for kind in (GFT, GFRFT, ChirpMultiply, GLCT, LCT, FRFT)}
#: These take no graphs from the user, so their files never ask for any.
_CLASSICAL = ("LCT", "FRFT")


def describe(
    transform: Transform, embed_basis: bool, embed_graphs: bool, is_compact: bool, tolerance: float
) -> tuple[dict[str, Any], dict[str, Array]]:
    """`is_compact` allows the packed edges of version 2."""
    if embed_basis and not embed_graphs:
        raise ValueError("embed_basis=True needs the graphs, so it excludes embed_graphs=False")
    given = transform_record(transform).terms
    solved = solved_parts(transform)
    factors, cheap = list(solved), {"phases"} if magnifies_angles(transform, tolerance) else set()
    arrays, entries = {"probe": probe(transform)}, []
    for number, factor in enumerate(factors):
        record = factor_record(factor)
        entry, own = _describe_factor(record, is_compact)
        if not embed_graphs and factor in transform.factors and given[0].name not in _CLASSICAL:
            entry.pop("nodes", None)
            entry, own = entry | {"axis": transform.factors.index(factor)}, {}
        else:
            is_whole = embed_basis or record.structure is None
            own |= record.basis.solved(solved[factor] if is_whole else solved[factor] & cheap)
            if "gft" in own and record.eigenvalues is not None:
                own["eigenvalues"] = record.eigenvalues
        entries.append(entry)
        arrays |= {f"factor{number}_{name}": array for name, array in own.items()}
    terms = [
        {**term._asdict(), "factors": [factors.index(factor) for factor in term.factors]} for term in given
    ]
    return {"factors": entries, "terms": terms}, arrays


def features(description: dict[str, Any]) -> list[str]:
    """Return what a description uses that version 1 does not have."""
    entries = [*description["factors"], *(term["arguments"] for term in description["terms"])]
    marks = {"centered": "centered", "hermite": "branch", "external": "axis"}
    used = [feature for feature, key in marks.items() if any(key in entry for entry in entries)]
    return used + ["classical"] * any(term["name"] in _CLASSICAL for term in description["terms"])


def _describe_factor(factor: FactorRecord, is_compact: bool) -> tuple[dict[str, Any], dict[str, Array]]:
    entry, arrays = describe_graph(factor)
    if factor.labels is not None and all(type(label) in (str, int) for label in factor.labels):
        entry["nodes"] = factor.labels
    if is_compact and isinstance(factor.structure, Edges) and (packed := pack_edges(factor.structure)):
        chirp = {name: arrays[name] for name in arrays.keys() & {"chirp"}}
        entry["packed"], arrays = packed[0], {"edges": packed[1], **chirp}
    return entry, arrays


def rebuild(
    header: dict[str, Any], arrays: Mapping[str, Array], sizes: tuple[int, ...], graphs: Any = None
) -> Transform:
    """Build the transform again, and refuse it if it is not the one that was saved."""
    for term in header["terms"]:
        if tuple(header["factors"][number]["n"] for number in term["factors"]) != sizes:
            raise ValueError(f"its factors do not have the signal's sizes {sizes}")
    require_memory(200 * sum(sizes) * len(header["terms"]), "its transform")

    supplied = [] if graphs is None else listed(graphs)
    if graphs is not None and len(supplied) != len(sizes):
        raise ValueError(f"graphs has {len(supplied)} graphs; expected {len(sizes)}, of the sizes {sizes}")

    @functools.cache
    def factor(number: int, axis: int) -> Factor:
        entry = header["factors"][number]
        if supplied and number == header["terms"][0]["factors"][axis]:
            return _supplied(supplied[axis], entry, axis)
        if "axis" in entry:
            if not supplied:
                raise ValueError(
                    f"it was saved without its graphs, of the sizes {sizes}; pass them to "
                    "load_compressed as graphs="
                )
            return factor(number, entry["axis"])
        return stored(number)

    @functools.cache
    def stored(number: int) -> Factor:
        return _FactorReader(header["factors"][number], arrays, f"factor{number}_").factor()

    def assembled(replaced: Mapping[Factor, Factor]) -> tuple[Transform, Array]:
        """Also returns how far each axis's probe is from the saved one."""
        parts = []
        for term in header["terms"]:
            factors = (factor(number, axis) for axis, number in enumerate(term["factors"]))
            part: Transform = _DEFINITIONS[term["name"]](
                [replaced.get(own, own) for own in factors], **term["arguments"]
            )
            part = part.inverse if term["inverse"] else part
            parts.append(part.adjoint if term["adjoint"] else part)
        transform = functools.reduce(composed, parts)
        rows = zip(arrays["probe"], probe(transform), strict=True)
        return transform, np.array([np.linalg.norm(saved - own) / np.linalg.norm(own) for saved, own in rows])

    tolerance = header.get("tolerance", LOOSEST)
    tolerance = min(LOOSEST, header.get("tolerance_if_rebuilt", tolerance) if supplied else tolerance)
    transform, differences = assembled({})
    first = transform
    for as_released in with_schur_vectors, with_oblique_bases:
        if (differences > tolerance).any() and (copies := as_released(first)):
            transform, differences = assembled(copies)
    for axis, difference in enumerate(differences):
        if not difference <= tolerance:
            if supplied:
                raise ValueError(
                    f"graphs[{axis}] is not the graph that it was saved with, or has other options or "
                    f"another order of its vertices: its basis differs by {difference:.1e}"
                )
            raise ValueError(
                f"the basis rebuilt for graph axis {axis} differs from the saved one (by "
                f"{difference:.1e}), so the "
                "data would come out wrong; load it where it was written, and save it with embed_basis=True"
            )
    return transform


def _supplied(graph: Any, entry: dict[str, Any], axis: int) -> Factor:
    """A bare graph gets the options that the saved one had, and a factor only its rule of grouping."""
    options = {
        "gso": entry["gso"] or "laplacian",
        "chirp": entry["chirp"] or "spectral",
        "centered": entry.get("centered", False),
    }
    if not isinstance(graph, Factor) and tuple(options.values()) != ("laplacian", "spectral", False):
        graph = Factor(graph, **options)
    (factor,) = as_factors([graph], "compression")
    if factor.n != entry["n"]:
        raise ValueError(f"graphs[{axis}] has {factor.n} vertices; expected {entry['n']}")
    return regrouped(factor, grouping_in(entry)) if entry["gso"] else factor


def probe(transform: Transform) -> Array:
    """Return uᵢᵀ T⁻¹ u₀ for each axis, on integer sequences that every platform computes alike."""
    rows = []
    for chain, rates in transform_record(transform.inverse).separable.axes():
        k = np.arange(1, chain.n + 1, dtype=np.int64) * 1_103_515_245 % _MODULUS
        vectors = (
            (k * k % _MODULUS * (48_271 * i + 1) + k) % _MODULUS / _MODULUS - 0.5 for i in range(_PROBES + 1)
        )
        image = apply_all(chain.steps, rates, next(vectors)[:, None])
        rows.append([vector @ image[:, 0] for vector in vectors])
    return np.array(rows, np.complex128)


class _FactorReader(FactorReader):
    """A compressed file may pack its edges, and leave the basis to be solved again."""

    def structure(self) -> Structure | None:
        if self.entry["kind"] != "edges" or "packed" not in self.entry:
            return super().structure()
        count, decimals = (self.entry["packed"][key] for key in ("count", "decimals"))
        require_memory(200 * check_integer("its count of edges", count, minimum=0), "its graph")
        return unpack_edges(self.n, count, decimals, self.arrays[self.prefix + "edges"])

    def factor(self) -> Factor:
        (structure, gso, chirp), grouping = self.graph(), grouping_in(self.entry)
        if gso is None or self.has("gft"):
            basis, eigenvalues = self.whole_basis(), None
            if structure is not None or self.has("eigenvalues"):  # a given basis may have none
                eigenvalues = self.array("eigenvalues", "fc", (self.n,))
                if structure is not None and gso is not None:
                    eigenvalues = with_exact_zeros(eigenvalues, structure.edges(), gso)
            record = FactorRecord(basis, chirp, structure, gso, eigenvalues, grouping)
        else:
            centered = self.entry.get("centered", False)
            record = factor_record(Factor(structure, gso, chirp, centered=centered, grouping=grouping))
        self.adopt_into(record)
        if len(self.entry.get("nodes", ())) == self.n:
            record.labels = tuple(self.entry["nodes"])
        return from_record(record)

"""From the --graph options to factors, each set up once for a given order of its vertices."""

import contextlib
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._files.advice import DoubtError
from .._files.graphs.reading import GraphFile
from .._files.graphs.vertices import Listed, Vertices
from .._files.tables.dialect import Options
from .._graphs.factor import Factor, factor_record, named
from .._graphs.families import FAMILIES
from .._graphs.intake import DEFAULT_GROUPING, Nodes, read_edges, warn_if_laplacian
from .._graphs.product import basis_bytes
from .._graphs.structure import Circulant, Edges, PathGraph
from .._labels.pairing import Names
from .._support import GRAPHS, Cache, Content, remembered, spelled
from .spelling import GRAPH_OPTIONS, as_graph_option

Facts = dict[str, Any]
_SHARED_OPTIONS = ("encoding", "decimal", "weight", "unweighted", "directed", "distances")


class GraphSource:
    """One --graph: a family with its sizes, or a file."""

    def __init__(self, text: str, given: SimpleNamespace, gso: str, chirp: str, grouping: str) -> None:
        self.text, self._symmetrize, self._grouping = text, given.symmetrize, grouping
        self._options: dict[str, Any] = {"gso": gso, "chirp": chirp}
        self._centered = given.centered
        self.family: str | None = None
        self.file: GraphFile | None = None
        self.kept = Cache(0, GRAPHS, most=8)
        name, _, rest = text.partition(":")
        family = "" if Path(text).is_file() else re.sub("[_ ]", "-", name.lower())
        if family in FAMILIES:
            if not re.fullmatch(r"\d+(:\d+)?" if family == "comet" else r"\d+", rest.strip()):
                raise ValueError(f"--graph {text} needs a number of vertices, as in {family}:16")
            self.family, self._sizes = family, tuple(map(int, rest.split(":")))
            return
        place, neighbours, array = rest if family == "knn" else text, None, None
        if family == "knn" and not Path(place).exists() and re.search(r":[-+]?\d+$", place):
            place, _, count = place.rpartition(":")
            neighbours = int(count)
        if not Path(place).exists():
            place, _, array = place.rpartition(":")
        if not (place and Path(place).exists()) or (
            array and Path(place).suffix.lower() not in (".npz", ".mat", ".xlsx", ".xlsm")
        ):
            known = ", ".join(f"{name}:N" for name in FAMILIES)
            raise ValueError(f"--graph {text} is no file, and no family ({known}, knn:FILE[:K])")
        own = {name: getattr(given, f"graph_{name}") for name in GRAPH_OPTIONS}
        shared = {name: getattr(given, name) for name in _SHARED_OPTIONS}
        options = Options.among(own | shared, array=array, knn=neighbours, is_signal=False)
        self.file = GraphFile(Path(place), options, family == "knn")

    def _spelling(self) -> Any:
        return spelled(functools.partial(as_graph_option, str(self.file and self.file.path)))

    @functools.cached_property
    def _listed(self) -> Listed | None:
        """The file, unless it takes a signal to settle how to read it."""
        try:
            with self._spelling():
                return self.file.read(None) if self.file else None
        except ValueError as error:
            if not isinstance(error.__cause__, DoubtError):
                raise
            return None

    @functools.cached_property
    def size(self) -> int | None:
        if self.family:
            return self._sizes[0]
        with contextlib.suppress(ValueError):
            return len(self.file.arranged(self._listed, None)[0]) if self.file and self._listed else None
        return None

    @property
    def namings(self) -> Sequence[Names]:
        listed = self._listed
        return [] if listed is None else [listed.vertices] * (not listed.is_bare) + list(listed.aliases)

    def check(self) -> None:
        """Read the file now, so that its faults and warnings come once."""
        _ = self._listed

    def _centred_if_asked(self, factor: Factor) -> Factor:
        record = factor_record(factor)
        if self._centered and isinstance(record.structure, Circulant):
            return named(Factor(record.structure, centered=True, **self._options), record.labels)
        return factor

    @remembered(basis_bytes)
    def _of_the_family(self, grouping: str) -> Factor:
        family = FAMILIES[str(self.family)]
        return self._centred_if_asked(family(*self._sizes, grouping=grouping, **self._options))

    @remembered(basis_bytes)
    def _of_edges(self, edges: Content[Edges], nodes: Nodes | None, grouping: str) -> Factor:
        factor = Factor(edges.value, symmetrize=self._symmetrize, grouping=grouping, **self._options)
        return self._centred_if_asked(named(factor, nodes))

    def build(self, wanted: Vertices, stored_grouping: str | None = None) -> tuple[Factor, Facts]:
        """Return the factor with its vertices in the order wanted, and what to say about it."""
        follows_the_file = stored_grouping == "global" and self._grouping is DEFAULT_GROUPING
        grouping = "global" if follows_the_file else self._grouping
        facts: Facts = {"graph": self.text, "weight": None, "directed": False, "paired": "position"}
        if self.file is None:
            factor = self._of_the_family(grouping)
        else:
            with self._spelling():
                listed = self._listed or self.file.read(wanted)
                graph, facts["paired"] = self.file.arranged(listed, wanted)
            facts |= {
                "weight": None if self.file.options.unweighted else listed.weight,
                "directed": listed.directed,
                **listed.facts,
            }
            edges, nodes = read_edges(graph)
            warn_if_laplacian(edges, self._options["gso"])
            factor = self._of_edges(Content(edges), nodes, grouping)
        if factor_record(factor).groupings_differ:
            facts["grouping"] = grouping
        return factor, {
            "vertices": factor.n,
            "edges": _edge_count(factor, facts["directed"] and not self._symmetrize),
            **facts,
        }


def _edge_count(factor: Factor, directed: bool) -> int:
    structure = factor_record(factor).structure
    assert structure is not None
    if isinstance(structure, PathGraph):
        return factor.n - 1
    if isinstance(structure, Circulant):
        entries, loops = factor.n * structure.offsets.size, factor.n * (0 in structure.offsets)
    else:
        entries, loops = structure.weights.size, int((structure.rows == structure.columns).sum())
    return entries if directed else (entries + loops) // 2


def check_centered(given: SimpleNamespace, factors: Sequence[Factor]) -> None:
    if given.centered and not any(factor_record(factor).basis.centred for factor in factors):
        raise ValueError("--centered needs a ring, or another circulant graph")


def graph_sources(given: SimpleNamespace) -> list[GraphSource]:
    count = len(given.graphs)
    defaults = {"gso": "laplacian", "chirp": "spectral", "grouping": DEFAULT_GROUPING}
    options = [_for_each(name, getattr(given, name) or [own], count) for name, own in defaults.items()]
    return [GraphSource(text, given, *own) for text, *own in zip(given.graphs, *options, strict=True)]


def _for_each(name: str, values: Sequence[str], count: int) -> Sequence[str]:
    if len(values) not in (1, count):
        raise ValueError(
            f"--{name} is given {len(values)} times; expected once, or once for each of the {count} graphs"
        )
    return list(values) * (count // len(values))

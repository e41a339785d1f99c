"""From the --graph options to factors, each set up once for a given order of its vertices."""

import contextlib
import functools
import re
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._files.advice import DoubtError
from .._files.graphs.reading import GraphFile
from .._files.graphs.vertices import Listed, Vertices
from .._files.tables.dialect import Options
from .._graphs.factor import Factor, factor_record, named
from .._graphs.families import FAMILIES
from .._graphs.intake import DEFAULT_GROUPING, DEFAULT_GSO, Default, Nodes, read_edges, warn_if_laplacian
from .._graphs.loading import is_saved_factor, load_factor
from .._graphs.product import basis_bytes
from .._graphs.structure import Circulant, Edges, PathGraph
from .._labels.pairing import Names, pair, same_set
from .._support import GRAPHS, Array, Cache, Content, argument, remembered, spelled
from .spelling import GRAPH_OPTIONS, as_graph_option

Facts = dict[str, Any]
_FAST_FAMILIES = ("ring", "path", "complete")
_SHARED_OPTIONS = ("encoding", "decimal", "weight", "unweighted", "directed", "distances")


class GraphSource:
    """One --graph: a family with its sizes, a graph's file, or a saved factor."""

    def __init__(self, text: str, given: SimpleNamespace, gso: str, chirp: str, grouping: str) -> None:
        self.text, self._symmetrize, self._grouping = text, given.symmetrize, grouping
        self._options: dict[str, Any] = {"gso": gso, "chirp": chirp}
        #: 0 if all were asked for.
        self.modes: int | None = None
        self.path: Path | None = None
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
        self.path = Path(place)
        if family != "knn" and not array and is_saved_factor(self.path):
            return
        own = {name: getattr(given, f"graph_{name}") for name in GRAPH_OPTIONS}
        shared = {name: getattr(given, name) for name in _SHARED_OPTIONS}
        options = Options.among(own | shared, array=array, knn=neighbours, is_signal=False)
        self.file = GraphFile(Path(place), options, family == "knn")

    @property
    def is_saved(self) -> bool:
        return self.path is not None and self.file is None

    @functools.cached_property
    def _saved(self) -> Factor:
        """It keeps the options that it was made with, and any that are given must agree."""
        record = factor_record(factor := load_factor(str(self.path)))
        stored = {
            "gso": record.gso,
            "chirp": record.chirp,
            "grouping": record.grouping,
            "modes": factor.modes if record.basis.is_partial else "all",
        }
        asked = self._options | {
            "grouping": self._grouping,
            "modes": "all" if self.modes == 0 else self.modes,
        }
        if self._centered and isinstance(record.structure, Circulant) and not record.basis.is_partial:
            stored["centered"], asked["centered"] = record.basis.centred, True
        for name, value in asked.items():
            if value is not None and not isinstance(value, Default) and str(value) != str(stored[name]):
                raise ValueError(
                    f"{self.text} is a saved factor, {factor!r}, so {argument(name, value)} cannot apply to "
                    "it; give that option to `fastglct basis`"
                )
        return factor

    @property
    def keeps_its_order(self) -> bool:
        """A saved basis is for one order of the vertices. A partial one's spectrum could not tell its own."""
        return self.is_saved or bool(self.modes)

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
        if self.is_saved:
            return self._saved.n
        with contextlib.suppress(ValueError):
            return len(self.file.arranged(self._listed, None)[0]) if self.file and self._listed else None
        return None

    @property
    def coefficients(self) -> int | None:
        return self._saved.modes if self.is_saved else self.modes or self.size

    @property
    def namings(self) -> Sequence[Names]:
        if self.is_saved:
            return [self._saved.nodes] * has_labels(self._saved)
        listed = self._listed
        return [] if listed is None else [listed.vertices] * (not listed.is_bare) + list(listed.aliases)

    def check(self) -> None:
        """Read the file now, so that its faults and warnings come once."""
        _ = self._saved if self.is_saved else self._listed

    def _centred_if_asked(self, factor: Factor) -> Factor:
        record = factor_record(factor)
        if self._centered and isinstance(record.structure, Circulant) and not self.modes:
            return named(Factor(record.structure, centered=True, **self._options), record.labels)
        return factor

    @remembered(basis_bytes)
    def _of_the_family(self, grouping: str) -> Factor:
        family = FAMILIES[str(self.family)]
        factor = family(*self._sizes, grouping=grouping, modes=self.modes or None, **self._options)
        return self._centred_if_asked(factor)

    @remembered(basis_bytes)
    def _of_edges(self, edges: Content[Edges], nodes: Nodes | None, grouping: str) -> Factor:
        factor = Factor(
            edges.value,
            symmetrize=self._symmetrize,
            grouping=grouping,
            modes=self.modes or None,
            **self._options,
        )
        return self._centred_if_asked(named(factor, nodes))

    def build(self, wanted: Vertices, stored_grouping: str | None = None) -> tuple[Factor, Facts]:
        """Return the factor, in the order wanted unless it keeps its own, and what to say about it."""
        follows_the_file = stored_grouping == "global" and self._grouping is DEFAULT_GROUPING
        grouping = "global" if follows_the_file else self._grouping
        facts: Facts = {"graph": self.text, "weight": None, "directed": False, "paired": "position"}
        if self.is_saved:
            factor, facts["saved"] = self._saved, True
            facts |= _facts_of_saved(factor)
        elif self.file is None:
            factor = self._of_the_family(grouping)
        else:
            wanted = None if self.keeps_its_order else wanted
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
            facts["grouping"] = factor_record(factor).grouping
        if factor_record(factor).basis.is_partial:
            facts["modes"] = factor.modes
        return factor, {
            "vertices": factor.n,
            "edges": _edge_count(factor, facts["directed"] and not self._symmetrize),
            **facts,
        }

    def order_of(self, factor: Factor, labels: Names) -> tuple[Array | None, str]:
        """For a factor that keeps its order: where each vertex stands among the labels, and how they pair."""
        listed = self._listed
        namings = [factor.nodes] * has_labels(factor) + list(listed.aliases if listed else ())
        for names in namings:
            if (order := same_set(labels, names)) is not None:
                return None if (np.diff(order) == 1).all() else order, "label"
        self.check_labels(labels)
        return None, "position"

    def check_labels(self, labels: Names) -> None:
        """Refuse labels that are not the vertices', or warn of them."""
        if self.file and self._listed:
            with self._spelling():
                self.file.arranged(self._listed, list(map(str, labels)))
        elif self.is_saved and (names := factor_record(self._saved).names) is not None:
            pair(labels, names, ("the signal", self.text))


def has_labels(factor: Factor) -> bool:
    """Numbers that a file gave its vertices are labels, though they may be no names."""
    record = factor_record(factor)
    return record.names is not None or isinstance((record.labels or [0])[0], str)


def _facts_of_saved(factor: Factor) -> Facts:
    structure = factor_record(factor).structure
    if isinstance(structure, Circulant):
        return {"directed": np.iscomplexobj(np.asarray(factor.eigenvalues))}
    return {"directed": isinstance(structure, Edges) and not structure.is_symmetric}


def _edge_count(factor: Factor, directed: bool) -> int:
    structure = factor_record(factor).structure
    if structure is None:
        return 0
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
    defaults = {"gso": DEFAULT_GSO, "chirp": Default("spectral"), "grouping": DEFAULT_GROUPING}
    options = [_for_each(name, getattr(given, name) or [own], count) for name, own in defaults.items()]
    sources = [GraphSource(text, given, *own) for text, *own in zip(given.graphs, *options, strict=True)]
    counts, takers = getattr(given, "modes", None) or [None], sources
    if len(counts) == 1:
        unsolved = [own for own in sources if not own.is_saved and own.family not in _FAST_FAMILIES]
        takers = unsolved or [own for own in sources if own.is_saved] or sources
    for source, modes in zip(takers, _for_each("modes", counts, len(takers)), strict=True):
        source.modes = modes
    return sources


def _for_each(name: str, values: Sequence[Any], count: int) -> Sequence[Any]:
    if len(values) not in (1, count):
        raise ValueError(
            f"--{name} is given {len(values)} times; expected once, or once for each of the {count} graphs"
        )
    return list(values) * (count // len(values))

"""A graph as its file lists it, and putting its vertices in the order of a signal's axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..._graphs.neighbours import nearness
from ..._graphs.structure import Edges
from ..._labels.pairing import are_names, pair, same_set, shared, to_integer
from ..._limits import require_memory
from ..._support import argument, imported

#: A signal's labels on an axis, or only its length, or nothing known.
Vertices = Sequence[str] | int | None
Edge = tuple[str, str, float]


@dataclass(frozen=True)
class Listed:
    vertices: Sequence[str]
    edges: Sequence[Edge]
    directed: bool
    #: What the weights were taken from, if the edges have any.
    weight: str | None = None
    #: Other names for the same vertices, in the same order. The signal's labels may be any of them.
    aliases: Sequence[Sequence[str]] = ()
    #: Whether the file's own order is meant, so that it may pair by position.
    is_ordered: bool = False
    #: Whether the vertices are only the positions of a matrix.
    is_bare: bool = False
    #: The column or attribute of the weights. A matrix has none.
    column: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)

    def from_distances(self) -> "Listed":
        if self.weight is None:
            raise ValueError(f"{argument('distances', True)} needs a number for each edge, and it has none")
        for source, target, distance in self.edges:
            if not 0 <= distance < math.inf:
                raise ValueError(f"the edge {source} - {target} has the distance {distance:g}, not 0 or more")
        mean = math.fsum(edge[2] / len(self.edges) for edge in self.edges)
        edges = [(u, v, float(nearness(distance, mean))) for u, v, distance in self.edges]
        return replace(self, edges=edges, weight=f"exp(-(distance / {mean:.6g})^2) of {self.weight}")

    @classmethod
    def of_matrix(cls, entries: Edges, labels: Sequence[str] | None = None, **fields: Any) -> "Listed":
        names = labels or list(map(str, range(entries.n)))
        triples = zip(entries.rows.tolist(), entries.columns.tolist(), entries.weights.tolist(), strict=True)
        edges = [(names[i], names[j], weight) for i, j, weight in triples]
        directed = entries.plus_transpose(1, -1).weights.size > 0
        return cls(names, edges, directed, "matrix entries", is_bare=labels is None, **fields)


def to_graph(listed: Listed, wanted: Vertices, unweighted: bool = False) -> tuple[Any, str]:
    """Return a NetworkX graph with its vertices in order, and whether they pair by "label" or "position"."""
    nx = imported("networkx")
    if not listed.vertices:
        raise ValueError("it has no vertices")
    labels, places, pairing = _arrange(listed, wanted)
    graph = nx.empty_graph(labels, nx.DiGraph if listed.directed else nx.Graph)
    homes = {own: labels[place] for own, place in zip(listed.vertices, places, strict=True)}
    for source, target, given in listed.edges:
        value, u, v = 1.0 if unweighted else given, homes[source], homes[target]
        if not math.isfinite(value):
            raise ValueError(f"the edge {source} - {target} has the weight {value}; expected a finite number")
        graph.add_edge(u, v, weight=value)
    return graph, pairing


def _arrange(listed: Listed, wanted: Vertices) -> tuple[Sequence[Any], Sequence[int], str]:
    """Return the final vertices, where each listed one stands among them, and how they were paired."""
    own, labels = listed.vertices, wanted if isinstance(wanted, Sequence) else None
    for names in listed.aliases if listed.is_bare else (own, *listed.aliases):
        if labels and (order := same_set(labels, names)) is not None:
            return labels, order.tolist(), "label"
    if listed.is_bare:
        return range(len(own)), range(len(own)), "position"
    numbers = [number for name in own if (number := to_integer(name)) is not None]
    is_numbered = len(numbers) == len(own) and not listed.is_ordered
    places: Sequence[int] = range(len(own))
    if is_numbered:
        count = len(wanted) if isinstance(wanted, Sequence) else wanted
        place_of = {number: place for place, number in enumerate(_numeric_order(numbers, count))}
        own, places = list(map(str, place_of)), [place_of[number] for number in numbers]
    if labels:
        if (order := same_set(labels, own)) is not None:  # with the isolated vertices, now
            return labels, order[list(places)].tolist(), "label"
        closest = max(listed.aliases, key=lambda names: shared(labels, names), default=own)
        if shared(labels, closest) > shared(labels, own):
            pair(labels, closest, strict=True)
        # An edge list's order means nothing, unless its vertices are numbers that the signal does not use.
        is_numeric = all(to_integer(label) is not None for label in labels)
        strict = not listed.is_ordered and (not is_numbered or (is_numeric and shared(labels, own) > 0))
        if strict or are_names(own):
            pair(labels, own, strict=strict)
    return own, places, "position"


def _numeric_order(numbers: Sequence[int], count: int | None) -> Sequence[int]:
    """Count from 0 or 1. A skipped number is an isolated vertex, if `count` says so or few are skipped."""
    listed = sorted(set(numbers))
    span = listed[-1] + 1 - listed[0]
    if listed[0] not in (0, 1) or count == len(listed) or (count != span and span > max(4 * len(listed), 32)):
        return listed
    require_memory(200 * span, f"a graph with vertices up to {listed[-1]}")
    return range(listed[0], listed[-1] + 1)

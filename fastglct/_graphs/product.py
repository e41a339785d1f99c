"""Reads the `graphs` argument, sharing factors of equal content."""

import numbers
from typing import Any

import numpy as np

from .._support import GRAPHS, Budget, Cache, Content, Footprint, check_integer, remembered
from .factor import Factor, check_whole, factor_record, from_record, has_quadratic_chirp, named
from .families import ring
from .intake import DEFAULT_GSO, Nodes, read_edges, read_gso, warn_if_laplacian
from .record import Definition, beside
from .structure import Edges

_SEQUENCES = (list, tuple)


def listed(graphs: Any) -> list[Any]:
    """Return one item for each factor. A list of lists of numbers is one adjacency matrix."""
    if not isinstance(graphs, _SEQUENCES):
        return [graphs]
    if not graphs:
        raise ValueError("graphs is empty; expected one graph for each graph axis")
    first = graphs[0]
    is_row = isinstance(first, _SEQUENCES) and len(first) > 0 and isinstance(first[0], numbers.Number)
    return [graphs] if is_row else list(graphs)


def as_factors(graphs: Any, whole_for: str = "") -> tuple[Factor, ...]:
    """Name in `whole_for` what cannot take a partial basis."""
    if whole_for:
        check_whole([graph for graph in listed(graphs) if isinstance(graph, Factor)], whole_for)
    factors: list[Factor] = []
    for graph in listed(graphs):
        if not isinstance(graph, Factor):
            with beside(map(factor_record, factors)):
                graph = _by_content(graph)
        factors.append(graph)
    return tuple(factors)


def _by_content(graph: Any) -> Factor:
    edges, nodes = read_edges(graph)
    warn_if_laplacian(edges, DEFAULT_GSO)
    return _recent.solved(Content(edges), read_gso(DEFAULT_GSO, graph), nodes, repr(nodes))


def shared(factor: Factor) -> Factor:
    """Return an equal ring or path that we saw before, whose set-up is done, or else this factor.

    Loops often make those afresh. Any other factor holds matrices, which must go when the user deletes it.
    """
    definition = factor_record(factor).definition
    return factor if definition is None else _recent.first_seen(definition)


def shared_factors(graphs: Any, whole_for: str = "") -> list[Factor]:
    return list(map(shared, as_factors(graphs, whole_for)))


def as_grids(shape: Any) -> tuple[Factor, ...]:
    """Return the rings on which the classical transforms run. They may be given in place of their lengths."""
    lengths = shape if isinstance(shape, _SEQUENCES) or np.ndim(shape) else [shape]
    if not len(lengths):
        raise ValueError("shape is empty; expected a length for each axis")
    return tuple(map(_grid, lengths))


def _grid(n: Any) -> Factor:
    if not isinstance(n, Factor):
        return _recent.grid(check_integer("each length in shape", n, minimum=1))
    if not factor_record(n).basis.centred or not has_quadratic_chirp(n):
        raise ValueError(f"an LCT or FRFT runs on a plain grid, whose shape is its lengths; got {n}")
    return n


def basis_bytes(factor: Factor) -> Footprint:
    return factor_record(factor).footprint()


class _RecentGraphs:
    """The factors that we keep for the user. Their plans share one more budget, beside each one's own."""

    def __init__(self) -> None:
        self.kept, self._plans = Cache(0, GRAPHS, most=32), Budget(1 << 31)

    def _adopted(self, factor: Factor) -> Factor:
        factor_record(factor).kept.budget.within = self._plans
        return factor

    @remembered(basis_bytes)
    def solved(self, edges: Content[Edges], gso: str, nodes: Nodes | None, _spelling: str) -> Factor:
        """The names 1 and 1.0 are equal, yet label a result differently."""
        factor = named(Factor(edges.value, gso), nodes)
        edges.forget()
        return self._adopted(factor)

    @remembered(basis_bytes)
    def grid(self, n: int) -> Factor:
        return self._adopted(ring(n, chirp="quadratic", centered=True))

    @remembered(basis_bytes)
    def first_seen(self, definition: Definition) -> Factor:
        record = definition.record()
        assert record is not None
        return self._adopted(from_record(record))


_recent = _RecentGraphs()

"""Reads the `graphs` argument, sharing factors of equal content."""

import numbers
from typing import Any

from .._limits import dense_setup_bytes, get_memory_limit
from .._support import BoundedCache, digest
from .factor import Factor, factor_record, named
from .intake import DEFAULT_GSO, read_edges, read_gso

CACHED_BYTES = 1 << 32
_SEQUENCES = (list, tuple)
_factors: BoundedCache[Factor] = BoundedCache(entries=32, weight=CACHED_BYTES)


def listed(graphs: Any) -> list[Any]:
    """Return one item for each factor. A list of lists of numbers is one adjacency matrix."""
    if not isinstance(graphs, _SEQUENCES):
        return [graphs]
    if not graphs:
        raise ValueError("graphs is empty; expected one graph for each graph axis")
    first = graphs[0]
    is_row = isinstance(first, _SEQUENCES) and len(first) > 0 and isinstance(first[0], numbers.Number)
    return [graphs] if is_row else list(graphs)


def as_factors(graphs: Any) -> tuple[Factor, ...]:
    return tuple([graph if isinstance(graph, Factor) else _cached(graph) for graph in listed(graphs)])


def shared(factor: Factor) -> Factor:
    """Return an equal factor that we saw before, whose set-up is already done, or else this one."""
    record = factor_record(factor)
    return _factors.get(record.key, lambda: factor, footprint(record.n))


def footprint(n: int) -> int:
    """Estimate the bytes that a factor of n vertices, or a transform on it, may keep alive."""
    dense = dense_setup_bytes(n)
    return 100 * n + (dense // 2 if dense <= get_memory_limit() else 0)


def _cached(graph: Any) -> Factor:
    edges, nodes = read_edges(graph)
    gso = read_gso(DEFAULT_GSO, graph)
    key = digest(*vars(edges).values()), nodes
    return _factors.get(key, lambda: named(Factor(edges, gso), nodes), footprint(edges.n))

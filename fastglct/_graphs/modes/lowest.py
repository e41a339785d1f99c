"""The first rows of a graph's GFT matrix, merged from those of its components."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..._limits import has_room, make_room, refusal, require_peak, reserving
from ..._progress import step_counter
from ..._support import Array, argument, imported
from ..pivot import spanning_rows
from ..spectrum import Scale, eigenspaces, has_zero_floor, warn_of_lost_directions, warn_of_wide_groups
from ..structure import Edges
from .components import Component, lanczos_bytes

_COMPONENT_BYTES = 2000


def lowest_modes(
    edges: Edges, gso: str, grouping: str, count: int, mass: Array | None
) -> tuple[Array, Array]:
    """Return the first eigenvalues of M^−½ Z M^−½, and its orthonormal eigenvectors as rows."""
    shift, n = _with_mass(edges.shift(gso), mass), edges.n
    need = lanczos_bytes(n, count) + 200 * shift.weights.size
    require_peak(need, f"{count:,} modes of a graph of {n:,} vertices", f"ask for fewer {argument('modes')}")
    make_room(need)
    unit = np.ldexp(
        -1.0 if gso == "adjacency" else 1.0, np.frexp(np.abs(shift.weights).max(initial=0))[1] - 1
    )
    scaled = Edges(n, shift.rows, shift.columns, shift.weights / unit).plus_transpose(0.5, 0.5)
    floor = 0.0 if has_zero_floor(edges, gso) else None
    with step_counter(f"Finding {count:,} modes on {n:,} vertices") as tick, contextlib.ExitStack() as held:
        components = []
        for entries, vertices in _split(scaled):
            components.append(component := Component(entries, vertices, floor, count, tick))
            if component.held_bytes:
                held.enter_context(reserving(component.held_bytes, "the graph's sparse factorisation"))
        spectrum = _Spectrum(components, scaled, grouping, unit)
        spaces = spectrum.complete(count)
    values, rows = spectrum.values[: spaces[-1].stop] * unit, np.empty((count, n))
    for space in spaces:
        rows[space] = spanning_rows(spectrum.rows(space), len(rows[space]))
    if grouping == "local":
        scale = Scale.of(shift, spectrum.scale.largest * abs(unit))
        warn_of_wide_groups(values, scale, spaces)
        warn_of_lost_directions(edges, Scale.of(edges.shift(gso), np.inf) if mass is not None else scale)
    if floor is not None:
        values = np.maximum(values, 0.0)
        values[: len(components)] = 0
    return values[:count] + 0.0, rows


def _with_mass(shift: Edges, mass: Array | None) -> Edges:
    if mass is None:
        return shift
    with np.errstate(over="ignore"):
        weights = shift.weights / np.sqrt(mass)[shift.rows] / np.sqrt(mass)[shift.columns]
    if not np.isfinite(weights).all():
        raise ValueError("mass is so small beside the graph's weights that their ratio overflows")
    return Edges(shift.n, shift.rows, shift.columns, weights)


def _split(matrix: Edges) -> Iterator[tuple[Edges, Array]]:
    """Yield each connected component's entries, with its vertices."""
    count, labels = imported("scipy.sparse.csgraph").connected_components(matrix.sparse(), False)
    require_peak(_COMPONENT_BYTES * count + 200 * matrix.weights.size, f"a graph of {count:,} components")
    vertices, entries = (np.argsort(own, kind="stable") for own in (labels, labels[matrix.rows]))
    starts, firsts = (
        np.searchsorted(own, np.arange(count + 1)) for own in (labels[vertices], labels[matrix.rows[entries]])
    )
    places = np.argsort(vertices) - starts[labels]
    parts = places[matrix.rows[entries]], places[matrix.columns[entries]], matrix.weights[entries]
    for start, stop, first, last in zip(starts, starts[1:], firsts, firsts[1:], strict=False):
        yield Edges(int(stop - start), *(part[first:last] for part in parts)), vertices[start:stop]


class _Spectrum:
    """The components' eigenvalues so far, merged. They are in multiples of `unit`."""

    def __init__(self, components: list[Component], matrix: Edges, grouping: str, unit: float) -> None:
        self._components, self._n, self._grouping, self._unit = components, matrix.n, grouping, unit
        self.scale = Scale.of(matrix, max(own.largest for own in components))

    def _merge(self) -> list[slice]:
        values = np.concatenate([own.values for own in self._components])
        self._order = np.argsort(values, kind="stable")
        self.values = values[self._order]
        self._starts = np.cumsum([0, *(len(own.values) for own in self._components)])
        return eigenspaces(self.values, self.scale, self._grouping)

    def rows(self, space: slice) -> Array:
        rows = np.zeros((space.stop - space.start, self._n))
        for row, place in zip(rows, self._order[space], strict=True):
            number = np.searchsorted(self._starts, place, "right") - 1
            owner = self._components[number]
            row[owner.vertices] = owner.rows[place - self._starts[number]]
        return rows

    def complete(self, count: int) -> list[slice]:
        """Search until no eigenvalue is missing up to the end of the cut's group. Returns the groups."""
        while True:
            spaces = [space for space in self._merge() if space.start < count]
            start, last = int(spaces[-1].start), self.values[spaces[-1].stop - 1]
            top = last + float(self.scale.gap(np.abs(last), self._grouping))
            counts = [own.count_up_to(top) for own in self._components]
            total = sum(own.number for own in counts)
            # The rows as found, those of a group on all the vertices, and the pivot rule's copy.
            need = 24 * self._n * total + lanczos_bytes(self._n, 0)
            need = max(
                need, *(own.bytes_for(up.number) for own, up in zip(self._components, counts, strict=True))
            )
            if total > count and not has_room(need):
                if start and self.complete(start)[-1].stop > start:
                    continue  # copies had been missing further down, so the cut has moved
                size = f"{'about ' * (not all(own.is_exact for own in counts))}{total - start}"
                raise refusal(need, self._group(size, last), self._way_out(start))
            if not (pending := [own for own in self._components if own.complete_below <= top]):
                return spaces
            most = max(count, 64)
            while most > 1 and not has_room(16 * self._n * total + lanczos_bytes(self._n, most)):
                most //= 2
            for own in pending:
                own.extend(top, most)

    def _group(self, size: str, value: float) -> str:
        shown = round(value / self.scale.largest, 12) * self.scale.largest * self._unit if value else 0
        return (
            f"{argument('modes')} cuts into a group of {size} equal eigenvalues, at {shown + 0.0:.6g}, and "
            "the pivot rule picks its rows from all of their vectors. Those"
        )

    def _way_out(self, start: int) -> str:
        if start:
            return f"pass {argument('modes', start)}, which ends before that group"
        return f"take the graph's {len(self._components)} components one by one" * (len(self._components) > 1)

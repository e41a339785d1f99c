"""Graphs from coordinates."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._labels.arrays import unwrap
from .._limits import require_peak
from .._support import Array, argument, check_integer, check_option, finite_reals, imported
from .._support.units import in_one_unit, units_in
from .factor import Factor, named, require_whole_basis
from .geography import latitude_and_longitude
from .intake import read_mass
from .structure import Edges

#: Distances this close, relative to the coordinates, differ by rounding alone, and so tie.
_ROUNDING = 16 * np.finfo(float).eps
_BLOCK_ELEMENTS = 1 << 18


def knn(
    points: Any,
    k: int = 5,
    metric: str = "euclidean",
    names: Iterable[Hashable] | None = None,
    **options: Any,
) -> Factor:
    r"""Return the graph that joins each point to its k nearest others.

    An edge exists if either end chose it, and ties go to the lower index. Its weight is
    :math:`e^{-d^2/\sigma^2}`, where :math:`\sigma` is the mean of the n·k chosen distances.

    Parameters
    ----------
    points : array_like
        One row of coordinates for each point. Points may coincide.
    k : int
        Neighbours, from 1 to n − 1.
    metric : {"euclidean", "haversine"}
        "haversine" is the great-circle distance between (latitude, longitude) rows in degrees.
        Columns that are labelled so are taken by their labels.
    names : iterable, optional
        The vertices' names. By default the labels of the rows of `points`, if it has any.
    **options
        `gso`, `chirp`, `grouping`, `modes` and `mass`, as for `Factor`.

    Examples
    --------
    >>> cities = [(51.5, -0.1), (48.9, 2.4), (52.5, 13.4), (40.4, -3.7)]
    >>> fg.knn(cities, k=2, metric="haversine", names=["London", "Paris", "Berlin", "Madrid"]).nodes
    ('London', 'Paris', 'Berlin', 'Madrid')
    """
    given = unwrap(points)
    values = given.data
    if metric == "haversine" and len(given.labels) == 2:
        columns = latitude_and_longitude([str(label) for label in given.labels_for(1) or ()])
        if columns is not None:
            values = values.iloc[:, columns] if hasattr(values, "iloc") else np.asarray(values)[:, columns]
    coordinates = finite_reals("points", _in_plain_numbers(values, metric))
    listed = given.labels_for(0) if names is None else list(names)
    if options.get("modes") is None and coordinates.ndim:
        require_whole_basis(len(coordinates))
    edges = nearest_edges(coordinates, k, metric)
    if listed is not None and len(listed) != edges.n:
        raise ValueError(f"names must hold one name for each of the {edges.n} points; got {len(listed)}")
    if listed is not None and len(set(listed)) < edges.n:
        raise ValueError(f"names must differ; {Counter(listed).most_common(1)[0][0]!r} is repeated")
    nodes = None if listed is None else tuple(listed)
    options["mass"] = read_mass(options.get("mass"), edges.n, nodes)
    return named(Factor(edges, **options), nodes)


def _in_plain_numbers(points: Any, metric: str) -> Any:
    """Scale does not change a Euclidean graph, so any one unit serves."""
    if metric == "haversine":
        for unit in units_in(points):
            if unit is not None and not str(unit).startswith(("deg", "°")):
                raise ValueError(f"metric='haversine' needs points in degrees; got the unit {unit}")
    return in_one_unit("convert them to one", points=points)[0]


def nearest_edges(coordinates: Array, k: int, metric: str) -> Edges:
    check_option("metric", metric, ("euclidean", "haversine"))
    points = coordinates[:, None] if coordinates.ndim == 1 else coordinates
    if points.ndim != 2 or len(points) < 2 or points.shape[1] == 0:
        raise ValueError(
            f"points must have a row of coordinates for each of 2 or more points; got shape {points.shape}"
        )
    n = len(points)
    if check_integer("k", k, minimum=1) >= n:
        raise ValueError(
            f"{argument('k', k)} is too many neighbours for {n} points; expected at most {n - 1}"
        )
    require_peak(400 * n * k, f"joining {n} points to {k} neighbours each")
    # A power of two scales exactly, and keeps squares from overflowing.
    points = (
        _on_the_sphere(points)
        if metric == "haversine"
        else np.ldexp(points, -np.frexp(np.abs(points).max())[1])
    )
    ends, other_ends = np.repeat(np.arange(n, dtype=np.int64), k), _nearest(points, k).ravel()
    distances = np.empty(ends.size)
    for start in range(0, ends.size, step := max(1, _BLOCK_ELEMENTS // points.shape[1])):
        here, there = (points[own[start : start + step]] for own in (ends, other_ends))
        apart = np.linalg.norm(here - there, axis=1)
        if metric == "haversine":
            apart = 2 * np.arctan2(apart, np.linalg.norm(here + there, axis=1))
        distances[start : start + step] = apart
    weights = nearness(distances, distances.mean())
    once = np.unique(np.minimum(ends, other_ends) * n + np.maximum(ends, other_ends), return_index=True)[1]
    return Edges.undirected(n, ends[once], other_ends[once], weights[once])


def nearness(distances: Any, mean: float) -> Any:
    """Turn distances into weights."""
    return np.exp(-((distances / (mean or 1)) ** 2))


def _on_the_sphere(points: Array) -> Array:
    """Return unit vectors, whose chords rank pairs as their arcs do."""
    if points.shape[1] != 2:
        raise ValueError(
            f"metric='haversine' needs (latitude, longitude) rows; got {points.shape[1]} columns"
        )
    for values, name, limit in zip(points.T, ("latitude", "longitude"), (90, 360), strict=True):
        if (np.abs(values) > limit).any():
            row = int(np.argmax(np.abs(values) > limit))
            raise ValueError(
                f"point {row} has the {name} {values[row]:g}; expected degrees from -{limit} to {limit}, "
                "with latitude first"
            )
    latitude, longitude = np.radians(points.T)
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def _nearest(points: Array, k: int) -> Array:
    tree = imported("scipy.spatial").KDTree(points)
    distances, nearest = tree.query(points, k + 2)  # a point is its own nearest
    reaches = distances[:, k]
    slacks = _ROUNDING * (np.abs(points).max(axis=1) + reaches)
    chosen = np.column_stack([np.sort(nearest[:, 1:k]), nearest[:, k]]).astype(np.int64)
    has_ties = (np.diff(distances)[:, [0, k - 1, k]] <= 2 * slacks[:, None]).any(axis=1)
    for row in np.flatnonzero(has_ties):
        point, reach, slack = points[row], reaches[row], slacks[row]
        near = np.array(tree.query_ball_point(point, reach + slack, return_sorted=True))
        near = near[near != row]
        ties = np.linalg.norm(points[near] - point, axis=1) >= reach - slack
        chosen[row] = near[np.argsort(ties, kind="stable")[:k]]
    return chosen

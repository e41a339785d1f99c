"""The one check of a graph. It looks at the result, and knows nothing of how that was reached.

1. An edge has one weight.
2. Weights bind. Numbers with the properties of a metric are distances.
3. Two vertices differ by more than a slip of the keyboard.
"""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..._graphs.geography import words
from ..._labels.pairing import to_integer
from ..._support import Array, a_few
from ..advice import FaultError, Remedy, remark
from ..tables.dialect import Options
from .vertices import Listed

_MOST_VERTICES, _DETOUR = 40, 1.2  # tables of roads and times obey the inequality only roughly
_UNWEIGHTED = Remedy("to ignore the weights", unweighted=True)
DISTANCES = {"dist", "distance", "distances", "len", "length", "cost", "costs"}
UNIT_OF_LENGTH = re.compile(r"d|k?m|mi(les?)?|(kilo)?met(er|re)s")
_DURATIONS = {"time", "timestamp", "duration", "minutes", "delay", "year"}


def check_graph(listed: Listed, options: Options) -> None:
    if listed.column:
        _check_one_weight(listed)
    is_stated = options.unweighted or options.distances or options.weight or options.format == "adjacency"
    is_stated = is_stated or bool(re.search("(?i)similar|affinit|corr", listed.column or ""))
    if listed.weight and not is_stated and (evidence := _signs_of_a_metric(listed)):
        source = f"the column {column!r} was" if (column := listed.column) else "its numbers were"
        keep = Remedy("to keep them", **{"weight": column} if column else {"format": "adjacency"})
        doubt = f"{source} taken for the weights, so the largest bind most, but {evidence}"
        remark(doubt, Remedy("if they are distances", distances=True), _UNWEIGHTED, keep)


def _check_one_weight(listed: Listed) -> None:
    numbers = [to_integer(name) for name in listed.vertices]
    key = dict(zip(listed.vertices, listed.vertices if None in numbers else numbers, strict=True))
    weights, faults = dict[tuple[object, object], float](), []
    for source, target, weight in listed.edges:
        same = weights.setdefault((key[source], key[target]), weight)
        other = weight if listed.directed else weights.get((key[target], key[source]), weight)
        if not same == other == weight and math.isfinite(same + other + weight):
            edge = f"the edge {source} - {target} is listed"
            if not math.isclose(same, weight, rel_tol=1e-12):
                fault = f"{edge} twice in one direction, with the weights {same:g} and {weight:g}"
                raise FaultError(fault, _UNWEIGHTED, otherwise="keep one")
            if not math.isclose(other, weight, rel_tol=1e-12):
                faults.append(f"{edge} with the weights {other:g} and {weight:g}")
    if faults:
        directed = Remedy("if they are two directions", directed=True)
        raise FaultError(faults[0], directed, _UNWEIGHTED, otherwise="keep one")


def _signs_of_a_metric(listed: Listed) -> str | None:
    if any(w in DISTANCES | _DURATIONS or UNIT_OF_LENGTH.fullmatch(w) for w in words(listed.column or "")):
        return "it is named like a distance"
    count, loops = len(listed.vertices), [weight for u, v, weight in listed.edges if u == v]
    has_loops, is_full = 2 * len(loops) > count, 2 * (len(listed.edges) - len(loops)) >= count * (count - 1)
    if count < 3 or any(loops) or not (has_loops or is_full):
        return None
    weights = np.array([weight for u, v, weight in listed.edges if u != v])
    if len(set(weights[:1000])) < 2 or (weights < 0).any() or (weights == 0).mean() > 0.1:
        return None
    if has_loops:
        return "they are 0 from each vertex to itself"
    place = {name: at for at, name in enumerate(listed.vertices[:_MOST_VERTICES])}
    matrix = np.where(np.eye(len(place)), 0, np.nan)
    for u, v, weight in listed.edges:
        if u in place and v in place:
            matrix[place[u], place[v]] = weight
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if count < 4 or not np.isfinite(matrix).all():
        return None
    # Weights of a narrow range obey it too, so compare with the same numbers in other places.
    sides = matrix[~np.eye(len(place), dtype=bool)]
    a, b, c = np.random.default_rng(0).choice(sides, (3, 4000))
    by_chance = np.mean(a > _DETOUR * (b + c))
    broken = np.sum(matrix[:, None, :] > _DETOUR * (matrix[:, :, None] + matrix[None, :, :])) / 2
    due = by_chance * math.perm(len(place), 3) / 2
    is_evident = by_chance > 0.02 and due > (0.8 if sides.max() > 20 else 2) and broken <= due / 50
    return "they obey the triangle inequality" if is_evident else None


def check_names(vertices: Sequence[str]) -> None:
    """An edge list declares no vertices, so a slip makes a new one."""
    odd = [label for label in vertices if to_integer(label) is None]
    if 0 < 2 * len(odd) < len(vertices):
        remark(f"most vertices are integers but {odd[0]!r} is not, so all are taken as names")
    seen: dict[str, str] = {}
    for label in odd:
        twin = seen.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
        if twin != label:
            remark(f"{twin!r} and {label!r} are taken as two vertices")
            break


def check_plane(points: Array, names: Sequence[str] | None) -> None:
    """Within a few degrees of 0° N 0° E, the plane serves as well as the sphere."""
    if points.ndim == 2 and points.shape[1] == 2 and points.size:
        smaller, larger = np.sort(np.abs(points).max(axis=0))
        if smaller <= 90 and 5 < larger <= 360:
            which = f"the coordinates {a_few(names)}" if names else "coordinates with no header"
            doubt = f"{which} were taken as points in a plane, but could be latitude and longitude"
            remark(doubt, otherwise="give them a header that says which: x,y or latitude,longitude")

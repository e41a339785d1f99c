"""Putting a graph's vertices in the order of a signal's axis."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence

from .._limits import require_memory
from .cells import to_integer

#: A signal's labels on an axis, or only its length, or nothing known.
Vertices = Sequence[str] | int | None


def integers(labels: Sequence[str]) -> list[int] | None:
    numbers = [number for label in labels if (number := to_integer(label)) is not None]
    return numbers if len(numbers) == len(labels) else None


def arrange(own: Sequence[str], wanted: Vertices) -> tuple[tuple[str, ...], dict[str, int]]:
    """Return the labels in their final order, and the position of each of the graph's `own`."""
    numbers = integers(own)
    if wanted is not None and not isinstance(wanted, int):
        theirs = integers(wanted)
        if numbers is None:
            for key in (str, str.casefold):
                if set(map(key, own)) == set(map(key, wanted)):
                    break
            return _by_label(own, own, wanted, key)
        if theirs is not None and set(theirs) & set(numbers):
            filled = _numeric_order(numbers, len(wanted))
            return _by_label(
                own, own if len(filled) > len(wanted) else list(map(str, filled)), wanted, to_integer
            )
        wanted = len(wanted)  # bare integers are positions, whatever the signal calls them
    if numbers is None:
        return tuple(own), {label: place for place, label in enumerate(own)}
    order = {number: place for place, number in enumerate(_numeric_order(numbers, wanted))}
    return tuple(map(str, order)), {label: order[number] for label, number in zip(own, numbers, strict=True)}


def _numeric_order(numbers: Sequence[int], count: int | None) -> Sequence[int]:
    """Count from 0 or 1. A number that is skipped is an isolated vertex, unless `count` says not."""
    listed = sorted(set(numbers))
    if not listed or listed[0] not in (0, 1) or count == len(listed):
        return listed
    require_memory(200 * listed[-1], f"a graph with vertices up to {listed[-1]}")
    return range(listed[0], listed[-1] + 1)


def _by_label(
    own: Sequence[str], every: Sequence[str], wanted: Sequence[str], key: Callable[[str], Hashable]
) -> tuple[tuple[str, ...], dict[str, int]]:
    """Match under `key`. `every` adds the isolated vertices to `own`."""
    counts = Counter(map(key, wanted))
    if repeated := [label for label in wanted if counts[key(label)] > 1]:
        raise ValueError(
            f"the signal has the label {repeated[0]!r} more than once, so vertices cannot be matched"
        )
    known = set(map(key, every))
    faults = [
        f"{_some(labels)} in the {here} but not in the {there}"
        for labels, here, there in (
            ([label for label in wanted if key(label) not in known], "signal", "graph"),
            ([label for label in every if key(label) not in counts], "graph", "signal"),
        )
        if labels
    ]
    if faults:
        raise ValueError("; ".join(faults))
    places = {key(label): place for place, label in enumerate(wanted)}
    return tuple(wanted), {label: places[key(label)] for label in own}


def _some(labels: Sequence[str]) -> str:
    shown = ", ".join(map(repr, labels[:3])) + (f" and {len(labels) - 3} more" if len(labels) > 3 else "")
    return f"the label {shown} is" if len(labels) == 1 else f"the labels {shown} are"

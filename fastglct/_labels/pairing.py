"""The rules that pair an axis's labels with a graph's names."""

import datetime
import numbers
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .._support import Array, a_few, warn

Names = Sequence[Hashable]
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}(?:[.,]0*)?|[0-9](?:\.[0-9]+)?[eE]\+[0-9]{2}")
PLAIN = {0x2212: "-"} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # minus, full-width forms


class Shuffled(tuple[Hashable, ...]):
    """Vertices 0 … n−1 or 1 … n, in an order that nobody chose."""

    def __repr__(self) -> str:
        return f"Shuffled{tuple(self)}"  # caches tell names apart by their spelling


def warn_if_shuffled(names: Names | None) -> None:
    """For data with no labels, whose owner will expect its places to be the vertices' numbers."""
    if isinstance(names, Shuffled):
        warn(
            f"the graph's vertices come in the order {a_few(names)}, and data with no labels is taken to be "
            "in that order too. If it goes by the vertices' numbers, use Factor(graph, "
            "nodelist=sorted(graph)); to keep this order, pass nodelist=list(graph)"
        )


def to_integer(text: str) -> int | None:
    """Read 7, and also 7.0 and 7.000e+00, which is how a float column holds it."""
    text = text.lower() if text.isascii() else text.translate(PLAIN).lower()
    if not _INTEGER.fullmatch(text):
        return None
    if "e" not in text:
        return int(re.split("[.,]", text)[0])
    return int(float(text)) if float(text).is_integer() else None


def as_text(label: Any) -> str:
    """Spell a label as a table would."""
    if isinstance(label, bytes):
        return label.decode(errors="replace").strip()
    if isinstance(label, np.datetime64):
        label = label.astype("datetime64[us]").item()
    if isinstance(label, datetime.date):
        return label.isoformat().removesuffix("T00:00:00")
    return str(label).strip()


def _by_value(label: Hashable) -> Hashable:
    """Make 503, 503.0 and '503' one label, and likewise a date and its text."""
    if isinstance(label, numbers.Integral):
        return int(label)
    text = as_text(label)
    return text if (number := to_integer(text)) is None else number


def _loosely(label: Hashable) -> Hashable:
    """Also ignore case, and the X that R puts before a column's number."""
    value = _by_value(label)
    return _by_value(re.sub(r"^X(?=\d+$)", "", value).casefold()) if isinstance(value, str) else value


_KEYS: tuple[Callable[[Hashable], Hashable], ...] = (lambda label: label, _by_value, _loosely)


def are_names(vertices: Names) -> bool:
    """Whether vertices are more than their positions, counted from 0 or 1."""
    start = _by_value(vertices[0]) if len(vertices) else 0
    return start not in (0, 1) or any(_by_value(v) != place for place, v in enumerate(vertices, start == 1))


def positions(labels: Names, names: Names) -> Array | None:
    """Return where each name stands among the labels, if each stands there exactly once."""
    for key in _KEYS:
        places: dict[Hashable, int] = {}
        for place, label in enumerate(labels):
            places[key(label)] = -1 if key(label) in places else place
        found = [places.get(key(name), -1) for name in names]
        if -1 not in found and len(set(found)) == len(found):
            return np.array(found, np.intp)
    return None


def same_set(labels: Names, names: Names) -> Array | None:
    return positions(labels, names) if len(labels) == len(names) else None


def shared(labels: Names, names: Names) -> int:
    """Count the labels that are among the names."""
    return len(set(map(_loosely, labels)) & set(map(_loosely, names)))


def pair(
    labels: Names, names: Names, sides: tuple[str, str] = ("the signal", "the graph"), strict: bool = False
) -> Array | None:
    """Return the positions that bring labelled data into the order of `names`; None if it stays as it is.

    Sets that differ are an error if a label that they share is out of place, or if `strict`. Otherwise
    they pair by position, with a warning. Unrelated sets of unequal sizes are the caller's to refuse.
    """
    if len(labels) == len(names) and all(a == b for a, b in zip(labels, names, strict=True)):
        return None
    order = same_set(labels, names)
    if order is not None:
        return None if (np.diff(order) == 1).all() else order
    ours, theirs = list(map(_loosely, labels)), list(map(_loosely, names))
    common = set(ours) & set(theirs)
    is_misplaced = any(a != b and (a in common or b in common) for a, b in zip(ours, theirs, strict=False))
    faults = _faults(labels, ours, common, *sides) + _faults(names, theirs, common, *sides[::-1])
    if strict or is_misplaced or (common and len(ours) != len(theirs)):
        raise ValueError(f"{sides[0]} cannot be paired with {sides[1]}: {'; '.join(faults)}")
    if len(ours) == len(theirs) and ours != theirs:
        warn(
            f"{sides[0]} was paired with {sides[1]} by position, as their labels differ: {'; '.join(faults)}"
        )
    return None


def _faults(labels: Names, keys: list[Hashable], common: set[Hashable], here: str, there: str) -> list[str]:
    faults, seen = [], set()
    for label, key in zip(labels, keys, strict=True):
        if key in seen:
            faults.append(f"{here} has the label {str(label)!r} more than once")
            break
        seen.add(key)
    if own := [label for label, key in zip(labels, keys, strict=True) if key not in common]:
        subject = f"the label {a_few(own)} is" if len(own) == 1 else f"the labels {a_few(own)} are"
        faults.append(f"{subject} in {here} but not in {there}")
    return faults

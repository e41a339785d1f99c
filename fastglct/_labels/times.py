"""Recognising labels that are dates or times, and putting them in order."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Sequence
from typing import Any

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[-+]\d\d:?\d\d))?"
_DATE = "|".join(
    [
        r"\d{1,4}(?P<mark>[-/._])\d{1,2}(?P=mark)\d{1,4}",
        r"[12]\d{3}(?:[-/]\d\d?|[- ]?[qwm]\d\d?)|\d\d?/[12]\d{3}",
        r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])",
        rf"(?:\d{{1,4}}\.?[- /]?)?{_MONTH}\.?(?:[-, /]*\d{{1,4}}){{1,2}}|\d{{1,4}}\.?[- /]?{_MONTH}",
    ]
)
_TIME = re.compile(rf"x?(?:{_DATE})(?:[t ,]+(?:{_CLOCK}|\d{{1,6}}(?: \d\d?)*))?|{_CLOCK}", re.IGNORECASE)


def is_time(label: str) -> bool:
    return _TIME.fullmatch(label) is not None


def are_times(labels: Sequence[str] | None) -> bool:
    """Judge by a sample. Names of months count, and so do ascending years."""
    sample = (labels or ())[:50]
    years = [int(label) for label in sample if re.fullmatch(r"(1[789]|2[01])\d\d", label)]
    if len(years) == len(sample) > 1:
        return all(0 < b - a <= 10 for a, b in itertools.pairwise(years))
    return bool(sample) and all(is_time(label) or re.fullmatch(_MONTH, label.lower()) for label in sample)


def readings(labels: Sequence[str]) -> list[Sequence[Any]]:
    """Return sort keys for the labels: one list, or two if day and month could be swapped, or none."""
    with contextlib.suppress(ValueError):
        return [list(map(float, labels))]
    with contextlib.suppress(ValueError):
        moments = map(datetime.datetime.fromisoformat, labels)
        return [
            [
                (t - datetime.datetime(1970, 1, 1, tzinfo=t.tzinfo and datetime.UTC)).total_seconds()
                for t in moments
            ]
        ]
    if all(map(is_time, labels)):
        found: list[Sequence[Any]] = []
        for layout in ("dmy", "mdy", "ymd"):
            keys = [_key(label.lower(), layout) for label in labels]
            if None not in keys and keys not in found:
                found.append(keys)
        return found
    if len({re.sub(r"\d+", "0", label) for label in labels}) == 1:  # such as "week 9" and "week 10"
        return [[tuple(map(int, re.findall(r"\d+", label))) for label in labels]]
    return []


def _key(label: str, layout: str) -> tuple[float, ...] | None:
    clock, seconds = re.search(_CLOCK, label), 0.0
    if clock:
        hours, *rest = re.split(":", re.match(r"[\d:.,]+", clock[0])[0].replace(",", "."))  # type: ignore[index]
        hour = int(hours) % 12 + 12 * ("pm" in clock[0]) if re.search("[ap]m", clock[0]) else int(hours)
        seconds = 3600 * hour + sum(float(part) * unit for part, unit in zip(rest, (60, 1), strict=False))
        label = label[: clock.start()]
    parts = re.findall(rf"\d+|{_MONTH}", label)
    fields = [int(part) if part.isdigit() else _MONTHS.index(part[:3]) + 1 for part in parts]
    if len(parts) < 3:
        if (
            len(parts) == 2
            and len(parts[0]) != 4
            and (parts[0].isalpha() and len(parts[1]) < 4) == (layout == "ymd")
        ):
            fields.reverse()
        return (*fields, seconds)
    layout = "ymd" if len(parts[0]) == 4 and parts[0].isdigit() else layout
    year, month, day = (layout.index(unit) for unit in "ymd")
    if any(part.isalpha() for part in parts) and not parts[month].isalpha():
        return None
    if not (1 <= fields[month] <= 12 and 1 <= fields[day] <= 31):
        return None
    century = 0 if fields[year] > 99 else 1900 if fields[year] > 68 else 2000
    return century + fields[year], fields[month], fields[day], *fields[3:], seconds


def first_out_of_order(labels: Sequence[str]) -> int | None:
    """Return the first label that is no later than the one before, in the reading that goes furthest."""
    faults = [
        next((at for at, (a, b) in enumerate(itertools.pairwise(keys), 1) if not a < b), len(labels))
        for keys in readings(labels)
    ]
    return None if not faults or max(faults) == len(labels) else max(faults)

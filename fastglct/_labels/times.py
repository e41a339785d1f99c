"""Recognising labels that are dates or times, and putting them in order."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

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
_FEBRUARY_28 = re.compile(
    r"(?<!\d)(\d{4}0228|0?2[-/.]28|28[-/.]0?2)(?!\d)|28\W*feb|feb\w*\W*28", re.IGNORECASE
)


def is_time(label: str) -> bool:
    return _TIME.fullmatch(label) is not None


def are_times(labels: Sequence[str] | None) -> bool:
    """Judge by a sample. Names of months count, and so do ascending years."""
    sample = list(filter(None, (labels or ())[:50]))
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


def first_out_of_order(found: Sequence[Sequence[Any]]) -> int | None:
    """Return the first label that is no later than the one before, in the reading that goes furthest."""
    faults = [
        next((at for at, (a, b) in enumerate(itertools.pairwise(keys), 1) if not a < b), len(keys))
        for keys in found
    ]
    return None if not faults or max(faults) == len(found[0]) else max(faults)


def first_jump(labels: Sequence[str], found: Sequence[Sequence[Any]]) -> int | None:
    """Return the first label after a step well above the usual one, unless some reading has no such step."""
    jumps = []
    for instants in (own for keys in found for own in _instants(labels, keys)):
        steps = np.diff(instants)
        if steps.size and (steps > 0).all():
            is_long = steps > 1.75 * (usual := np.quantile(steps, 0.5, method="lower"))
            for at in np.flatnonzero(is_long)[:1000]:  # many series and calendars have no leap day
                is_long[at] = not (
                    _FEBRUARY_28.search(labels[at]) and steps[at] <= 86400 + usual and usual >= 1
                )
            if not is_long.any():
                return None
            jumps.append(int(np.argmax(is_long)) + 1)
    return max(jumps, default=None)


def _instants(labels: Sequence[str], keys: Sequence[Any]) -> Iterator[Any]:
    """Yield each way to put sort keys on one scale, so that their steps can be compared."""
    if not isinstance(keys[0], tuple):
        yield keys
        if labels[0].isdigit() and all(len(label) == len(labels[0]) and label.isdigit() for label in labels):
            year = 4 if len(labels[0]) > 4 else 2  # as in 20250131, or else an hour as in 0930
            size = 3 if len(labels[0]) == 7 else 2  # a day of the year
            starts = range(year, len(labels[0]), size)
            fields = [(int(own[:year]), *(int(own[at : at + size]) for at in starts)) for own in labels]
            yield from _instants(labels, fields)
        elif is_time(labels[0]):
            yield _without_weekends(np.array(keys))
    elif len(set(map(len, keys))) == 1:
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            yield (seconds := np.array(list(map(_seconds, keys))))
            yield _without_weekends(seconds)
            return
        table, total = np.array(keys, float).T, 0
        has_year = table[0].min() > 999
        if (
            has_year
            and len(table) > 1
            and 4 < table[1].max() <= 12
            and not table[2:].any()
            and "w" not in labels[0].lower()
        ):
            yield 12 * table[0] + table[1]
            return
        if len(table) == 3 and not has_year and is_time(labels[0]):  # days and months, of no known year
            return
        # Each field runs through the values that it has in the table, as quarters do within years.
        for field in table:
            step = np.diff(np.unique(field)).min(initial=np.inf)
            total = total * (np.ptp(field) / step + 1) + field / step
        yield total


def _seconds(key: tuple[Any, ...]) -> float:
    """Count from 1970. A last field that is a float is the seconds since midnight."""
    year, month, day, *clock = key
    *clock, rest = clock if clock and isinstance(clock[-1], float) else (*clock, 0)
    moment = datetime.datetime(year, month, day, *clock)
    return float((moment - datetime.datetime(1970, 1, 1)).total_seconds() + rest)


def _without_weekends(seconds: Any) -> Any:
    """Close up Saturdays and Sundays, if no time falls on one."""
    days, rest = np.divmod(seconds, 86400)
    dates = days.astype(np.int64).astype("datetime64[D]")
    return np.busday_count("1970-01-01", dates) * 86400 + rest if np.is_busday(dates).all() else seconds

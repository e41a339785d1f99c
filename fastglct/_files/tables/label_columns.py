"""Decides which columns of a table hold labels, and makes one label for each row from them."""

from collections.abc import Sequence

import numpy as np

from ..._labels.pairing import are_names, positions, same_set
from ..._labels.times import are_times, is_time
from ..._support import Array, a_few, argument
from . import column_names as named
from .cells import is_number, is_spoiled, is_text, to_real
from .dialect import Expected, Row, TableOptions
from .headers import are_integers, is_counting, is_increasing

Column = Sequence[str]
_LONGEST_CLOCK = 6  # year, month, day, hour, minute and second


def find_label_columns(
    header: Sequence[str] | None, rows: Sequence[Row], options: TableOptions, expected: Expected
) -> list[int]:
    """Weigh the graph's names, the columns' names and cells, the graph's size, and last how they ascend."""
    columns: list[Column] = list(zip(*(row.cells for row in rows), strict=True))
    if options.row_labels is False or len(columns) == 1:
        return []
    covers = (positions(header, names) for names in expected.names if header and are_names(names))
    vertices = {int(at) for cover in covers if cover is not None for at in cover}
    found = [at for at in _evident(header, columns, expected, bool(vertices)) if at not in vertices]
    rest = [at for at in range(len(columns)) if at not in found]
    if options.row_labels and 0 not in found:
        return sorted(found + rest[: _clock_length([columns[at] for at in rest]) or 1])
    if not rest or options.columns is not None or len(rest) == expected.width or rest[0] in vertices:
        return found
    clock, surplus = _clock_length([columns[at] for at in rest]), len(rest) - (expected.width or 0)
    first = columns[rest[0]]
    if surplus == clock or (
        surplus == 1 and not found and (any(map(is_text, first)) or (is_increasing(first) and len(first) > 2))
    ):
        return sorted(found + rest[:surplus])
    if clock and options.row_labels is None and (not found or (is_counting(first) and len(first) >= 8)):
        which = a_few([header[at] if header else at + 1 for at in rest[:clock]], _LONGEST_CLOCK)
        choices = "" if found else f"{argument('row_labels', True)} or {argument('row_labels', False)}, or "
        raise ValueError(
            f"its column{'s' * (clock > 1)} {which} could be row numbers, times or data; "
            f"pass {choices}{argument('columns')} with the columns of data"
        )
    return found


def _evident(
    header: Sequence[str] | None, columns: Sequence[Column], expected: Expected, is_covered: bool
) -> list[int]:
    """Return the columns that their names or their words mark as labels."""
    if header and not is_number(header[0]):
        start = next((at for at, name in enumerate(header) if is_time(name)), 0)
        if start and len(header) - start > 1 and all(map(is_time, header[start:])):
            return list(range(start))  # whatever stands before the dates describes the rows
    found: list[int] = []
    worded = [at for at, column in enumerate(columns) if _is_worded(column)]
    is_forced = is_covered or len(columns) - len(worded) == expected.width
    unit = None
    for at, column in enumerate(columns):
        name, is_leading = header[at] if header else None, len(found) == at
        unit = _calendar_unit(name, column, unit, is_leading) if name else None
        if at == 0:
            is_label = sum(map(is_text, column)) > sum(map(is_number, column))
            is_label |= name is not None and (named.is_label_name(name) or not name)
        elif at in worded:
            # One short word throughout could be the mark of a dead sensor.
            is_varied = len(set(column)) > 1 or len(column[0]) > 4
            is_named = name is not None and (named.is_label_name(name) or not name)
            is_label = is_forced or is_named or are_times(column) or (is_leading and is_varied)
        else:
            is_label = name is not None and _identifies(name, column, columns[0])
        if (
            is_label
            or unit is not None
            or (
                name
                and is_leading
                and named.may_count(name)
                and _ascends(column, 3)
                and not any(map(are_times, columns[:at]))
            )
        ):
            found.append(at)
    return found


def _is_worded(column: Column) -> bool:
    return any(map(is_text, column[:50])) and not any(is_number(cell) or is_spoiled(cell) for cell in column)


def _identifies(name: str, column: Column, first: Column) -> bool:
    """Whether a later column of numbers is what its name says. 'ID' is also Idaho."""
    if named.is_time_name(name) or name.lower() in ("index", "row"):
        return _ascends(column, 1)
    if not (named.is_place_name(name) or named.is_unnamed(name)) or not are_integers(column):
        return False
    return is_counting(column) or name != "ID" or (_is_worded(first) and not are_times(first))


def _calendar_unit(name: str, column: Column, previous: int | None, is_leading: bool) -> int | None:
    """Return the rank of the unit that a column holds, if its name and its numbers agree on one."""
    rank = named.unit_rank(name, -1 if previous is None else previous)
    if rank is None or not are_integers(column):
        return None
    word, _, low, high = named.UNITS[rank]
    values = np.array(list(map(float, column)))
    if not (is_leading or name.lower() == word) or values.min() < low or values.max() > high:
        return None
    if previous is None and name.lower() != word and word in ("minute", "second"):  # 'min' is also a minimum
        return None
    return rank if previous is not None or _ticks(values) else None


def _reals(column: Column) -> Array:
    return np.array([np.nan if value is None or np.isinf(value) else value for value in map(to_real, column)])


def _ascends(column: Column, least: int) -> bool:
    return len(column) >= least and bool((np.diff(_reals(column), prepend=-np.inf) > 0).all())


def _ticks(values: Array) -> bool:
    """Whether values only stand, step up by one amount, or start again."""
    steps = np.diff(values)
    up = steps[steps > 0]
    size = np.median(up) if up.size else 0
    return bool(
        np.isclose(up, size, rtol=0.02).sum() >= 0.8 * up.size
        and (values[1:][steps < 0] <= values.min() + size).all()
    )


def _clock_length(columns: Sequence[Column]) -> int:
    """Count the leading columns that together ascend like a clock, while the data after them does not."""
    if not columns or len(columns[0]) < 4:
        return 0
    values = [_reals(column) for column in columns[: _LONGEST_CLOCK + 20]]
    for length in range(1, min(_LONGEST_CLOCK + 1, len(values))):
        clock, data = values[:length], values[length:]
        if np.isnan(clock).any() or (length > 1 and not all(map(are_integers, columns[:length]))):
            return 0
        moments = list(zip(*clock, strict=True))
        if moments != sorted(moments):
            return 0
        if len(set(moments)) == len(moments):
            if any(len(set(column)) > 1 and _is_even(column) for column in data[:1]) and all(
                map(_is_even, data)
            ):
                return 0
            hand, is_whole = clock[-1], are_integers(columns[length - 1])
            if _ticks(hand) and (is_whole or hand[0] == 0 or len(hand) >= 6):
                return length
            is_alone = not any((np.diff(column) >= 0).all() for column in data)
            return length if is_alone and (len(hand) >= 12 or hand[0] > 1e7) else 0
    return 0


def _is_even(values: Array) -> bool:
    return bool(np.allclose(np.diff(values, 2), 0))


def row_labels(
    names: Sequence[str], columns: Sequence[Column], expected: Expected
) -> tuple[str, tuple[str, ...]]:
    """Return a corner and a label for each row: the graph's names, or the time, or what tells rows apart."""
    chosen = list(range(len(columns)))
    if len(columns) > 1:
        known = [
            at
            for at in chosen
            if any(are_names(own) and same_set(columns[at], own) is not None for own in expected.names)
        ]
        distinct = (
            at
            for at in chosen
            if len(set(columns[at])) == len(columns[at]) and not named.is_unnamed(names[at])
        )
        chosen = (
            known[:1]
            or time_columns(names, columns)
            or [at for _, at in zip(range(1), distinct, strict=False)]
            or chosen
        )
    corner = " ".join(filter(None, (names[at] for at in chosen)))
    if len(chosen) == 1:
        return corner, tuple(columns[chosen[0]])
    return corner, tuple(map(" ".join, zip(*(columns[at] for at in chosen), strict=True)))


def time_columns(names: Sequence[str], columns: Sequence[Column]) -> list[int]:
    """Return the label columns that together give each row's time, coarsest first."""
    ranks: dict[int, float] = {}
    for at, (name, column) in enumerate(zip(names, columns, strict=True)):
        unit = named.unit_rank(name, int(max(ranks.values(), default=-1)))
        if are_times(column) and not is_number(column[0]) and not column[0].isalpha():
            ranks[at] = 5 if ":" in column[0][:3] else 4
        elif unit is not None or named.is_time_name(name):
            ranks[at] = 4.5 if unit is None else unit
    dated = [at for at, rank in ranks.items() if rank == 4 and not is_number(columns[at][0])][:1]
    if dated:  # a whole date needs no year, month or day beside it
        return dated + sorted((at for at in ranks if ranks[at] > 4), key=ranks.__getitem__)
    return sorted(ranks, key=ranks.__getitem__)

"""Decides which columns of a table hold labels, and makes one label for each row from them."""

import re
from collections.abc import Sequence

import numpy as np

from ..._labels.pairing import are_names, positions, same_set
from ..._labels.times import are_times, is_time
from ..._support import Array, a_few, argument
from . import column_names as named
from .cells import is_gap, is_mark, is_number, is_numeric, is_text, to_real
from .dialect import Expected, Row, TableOptions
from .headers import are_integers, is_counting, is_increasing
from .layout import Layout

Column = Sequence[str]
_LONGEST_CLOCK = 6  # year, month, day, hour, minute and second


def sort_columns(
    header: Sequence[str] | None,
    rows: Sequence[Row],
    options: TableOptions,
    expected: Expected,
    shortest: int,
    index: Sequence[int] = (),
) -> Layout:
    """Tell data from labels and from text.

    Columns from `shortest` on are missing from some rows. Those of an `index` are known to be labels.
    """
    width = len(rows[0].cells)
    if options.long:
        time, *others = options.long
        clock = [time] if time in (header or ()) else time.split("+")
        *labels, value = named.find_columns([*clock, *others], header, width, "long")
        return Layout(header, labels, [value], rows)
    columns: list[Column] = list(zip(*(row.cells for row in rows), strict=True))
    covers = (positions(header, names) for names in expected.names if header and are_names(names))
    vertices = {int(at) for cover in covers if cover is not None for at in cover}
    free = [at for at in range(width) if at not in vertices and (at or options.row_labels is not False)]
    titles = header or [""] * width
    last = max((at for at in range(width) if titles[at] or any(columns[at])), default=0)
    absent = [
        at
        for at in free
        if (at >= min(shortest, last + 1) or named.is_remark_name(titles[at])) and not any(columns[at])
    ]
    texts = _text_columns(
        titles, columns, [at for at in free if _is_worded(columns[at])], len(absent), vertices, expected
    )
    labels = sorted({*index, *_label_columns(header, columns, options, expected, vertices, texts, absent)})
    if options.columns is not None:
        data = named.find_columns(options.columns, header, width, "columns")
        return Layout(header, [at for at in labels if at not in data], data, rows)
    spare = sorted({*texts, *absent} - {*labels})
    if not (data := sorted({*range(width)} - {*labels, *spare})):
        raise ValueError(f"it has no column of numbers; check its delimiter, or pass {argument('delimiter')}")
    undecided = [at for at in data if at not in vertices and all(map(is_gap, columns[at]))]
    return Layout(header, labels + spare, data, rows, spare, undecided)


def _text_columns(
    header: Sequence[str],
    columns: Sequence[Column],
    worded: list[int],
    absent: int,
    vertices: set[int],
    expected: Expected,
) -> list[int]:
    """Leave out the dead sensors: all 'offline', or one word where the name or the graph suggests data."""
    if vertices or len(columns) - absent - len(worded) == expected.width:
        return worded
    words = {at: set(filter(is_text, columns[at])) for at in worded}
    varied = [at for at in worded if len(words[at]) > 1 or len(columns[at]) == 1]
    if len(columns) - absent - len(varied) == expected.width:
        return varied
    series = {
        re.sub(r"\d+", "0", name)
        for at, name in enumerate(header)
        if at not in worded and re.search(r"\d", name)
    }
    like_data = {at for at in worded if at not in varied and re.sub(r"\d+", "0", header[at]) in series}
    return [at for at in worded if at not in like_data and not all(map(is_mark, words[at]))]


def _label_columns(
    header: Sequence[str] | None,
    columns: Sequence[Column],
    options: TableOptions,
    expected: Expected,
    vertices: set[int],
    texts: list[int],
    absent: list[int],
) -> list[int]:
    """Weigh the graph's names, the columns' names and cells, the graph's size, and last how they ascend."""
    if options.row_labels is False or len(columns) == 1:
        return []
    found = [at for at in _evident(header, columns, texts) if at not in vertices]
    # Text after the numbers labels the rows if it holds the graph's names, or nothing else could.
    names = {str(name) for own in expected.names for name in own}
    is_wanted = not found and (vertices or len(columns) - len(texts) - len(absent) == expected.width)
    for at in (at for at in texts if at not in found):
        if names.issuperset(columns[at]) or (is_wanted and len({"", *columns[at]}) > len(columns[at])):
            found = sorted([*found, at])
    rest = sorted({*range(len(columns))} - {*found, *texts, *absent})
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


def _evident(header: Sequence[str] | None, columns: Sequence[Column], texts: list[int]) -> list[int]:
    """Return the columns that their names or their words mark as labels."""
    if header and not is_number(header[0]):
        start = next((at for at, name in enumerate(header) if is_time(name)), 0)
        dates = [name for at, name in enumerate(header) if at >= start and at not in texts]
        if start and len(dates) > 1 and all(map(is_time, dates)):
            return list(range(start))  # whatever stands before the dates describes the rows
    found: list[int] = []
    unit = None
    for at, column in enumerate(columns):
        name, is_leading = header[at] if header else None, len(found) == at
        unit = _calendar_unit(name, column, unit, is_leading) if name else None
        if at == 0:
            words = sum(is_text(cell) and not is_mark(cell) for cell in column)
            is_label = at in texts or words > sum(map(is_number, column))
            is_label |= name is not None and (named.is_label_name(name) or not name)
        elif _is_worded(column):
            is_named = name is not None and named.is_label_name(name)
            is_label = is_named or are_times(column) or (is_leading and at in texts)
        else:
            is_label = name is not None and _identifies(name, column, columns[0])
            is_label &= bool(name) or is_leading or is_counting(column)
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
    return not any(map(is_numeric, column)) and any(map(is_text, column))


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


def choose_labels(names: Sequence[str], columns: Sequence[Column], expected: Expected) -> list[int]:
    """Return the columns that label the rows: the graph's names, or the time, or what tells rows apart."""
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
    return chosen


def joined(columns: Sequence[Column]) -> tuple[str, ...]:
    return tuple(columns[0] if len(columns) == 1 else map(" ".join, zip(*columns, strict=True)))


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

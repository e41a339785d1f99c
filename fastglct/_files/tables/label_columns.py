"""Decides which columns of a table hold labels, and makes one label for each row from them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..._labels.pairing import are_names, positions, same_set
from ..._labels.times import are_times, is_time
from ..._support import argument, lazy
from . import column_names as named
from .cells import is_gap, is_mark, is_number, is_numeric, is_text
from .clocks import Column, are_stamps, ascends, clock_length, counts, reals, ticks
from .dialect import Expected, Options, Row
from .headers import are_integers, is_counting, is_increasing
from .layout import Layout


@dataclass
class Sorter:
    """Tells data from labels and from text, by the first rows."""

    header: Sequence[str] | None
    rows: Sequence[Row]
    options: Options
    expected: Expected
    #: Columns from this one on are missing from some rows.
    shortest: int
    #: Columns that are known to be labels, and to be an instrument's settings.
    index: Sequence[int] = ()
    settings: Collection[int] = ()

    def __post_init__(self) -> None:
        header, self.width = self.header, len(self.rows[0].cells)
        self.columns: list[Column] = list(zip(*(row.cells for row in self.rows), strict=True))
        self.titles = header or [""] * self.width
        covers = (positions(header, names) for names in self.expected.names if header and are_names(names))
        self.vertices = {int(at) for cover in covers if cover is not None for at in cover}
        self.free = [at for at in self._besides(self.vertices) if at or self.options.row_labels is not False]

    def _besides(self, *taken: Collection[int]) -> list[int]:
        return sorted({*range(self.width)}.difference(self.settings, *taken))

    def layout(self) -> Layout:
        header, options, width = self.header, self.options, self.width
        if options.long:
            time, name = ([key] if key in (header or ()) else key.split("+") for key in options.long[:2])
            *labels, value = named.find_columns([*time, *name, options.long[2]], header, width, "long")
            return Layout(header, labels, [value], self.rows, clock=labels[: len(time)])
        labels = self._labels()
        if options.columns is not None:
            data = named.find_columns(options.columns, header, width, "columns")
            clock = self._clock(labels, data)
            labels = [at for at in labels if at not in data] + clock
            return Layout(header, labels, data, self.rows, spare=clock, clock=clock)
        spare = sorted({*self.texts, *self.absent} - {*labels})
        if not (data := self._besides(labels, spare)):
            raise ValueError(f"it has no column of numbers; check its {argument('delimiter')}")
        undecided = [at for at in data if at not in self.vertices and all(map(is_gap, self.columns[at]))]
        return Layout(header, labels + spare, data, self.rows, spare, undecided, has_index=bool(self.index))

    def _clock(self, labels: Sequence[int], data: Sequence[int]) -> list[int]:
        """Find a time that is neither label nor data, so that its steps can be checked."""
        if time_columns([self.titles[at] for at in labels], [self.columns[at] for at in labels]):
            return []
        unused, leading = self._besides(labels, data, self.texts), list(range(clock_length(self.columns)))
        rising = (at for at in unused[:50] if ascends(self.columns[at], 1))
        clocks = ([at] for at in rising if counts(reals(self.columns[at])))
        return leading if leading and unused[: len(leading)] == leading else next(clocks, [])

    @lazy
    def absent(self) -> list[int]:
        titles, columns = self.titles, self.columns
        last = max((at for at in range(self.width) if titles[at] or any(columns[at])), default=0)
        first = min(self.shortest, last + 1)
        optional = (at for at in self.free if at >= first or named.is_remark_name(titles[at]))
        return [at for at in optional if not any(columns[at])]

    @lazy
    def texts(self) -> list[int]:
        """The columns of words. A dead sensor is none: all 'offline', or one word where data is due."""
        worded = [at for at in self.free if _is_worded(self.columns[at])]
        words = {at: set(filter(is_text, self.columns[at])) for at in worded}
        varied = [at for at in worded if len(words[at]) > 1 or len(self.rows) == 1]
        for found in worded, varied:
            if self.vertices or len(self._besides(self.absent, found)) == self.expected.width:
                return found
        forms = [re.sub(r"\d+", "0", name) for name in self.titles]
        series = {forms[at] for at in self._besides(worded) if "0" in forms[at]}
        spoken = (at for at in worded if not all(map(is_mark, words[at])))
        return [at for at in spoken if at in varied or forms[at] not in series]

    def _labels(self) -> list[int]:
        """Weigh the graph's names, names and cells, the graph's size, and last how columns ascend."""
        options, columns, wanted = self.options, self.columns, self.expected.width
        if options.row_labels is False or self.width == 1:
            return list(self.index)
        found = self._with_later_names(sorted({*self._evident()} - self.vertices | {*self.index}))
        rest = self._besides(found, self.texts, self.absent)
        if options.row_labels and 0 not in found and not self.index:
            return sorted(found + rest[: clock_length([columns[at] for at in rest]) or 1])
        if not rest or options.columns is not None or len(rest) == wanted or rest[0] in self.vertices:
            return found
        first, surplus = columns[rest[0]], len(rest) - (wanted or 0)
        is_clock = 0 < surplus < len(rest) and surplus == clock_length([columns[at] for at in rest])
        could_label = not found and (any(map(is_text, first)) or (is_increasing(first) and len(first) > 2))
        return sorted(found + rest[:surplus]) if is_clock or (surplus == 1 and could_label) else found

    def _with_later_names(self, found: list[int]) -> list[int]:
        """Text after the numbers labels the rows if it holds the graph's names, or nothing else could."""
        names = {str(name) for own in self.expected.names for name in own}
        fits = len(self._besides(self.texts, self.absent)) == self.expected.width
        is_wanted = not found and (self.vertices or fits)
        naming = (at for at in self.texts if names.issuperset(self.columns[at]))
        distinct = (at for at in self.texts if is_wanted and len({"", *self.columns[at]}) > len(self.rows))
        return sorted({*found, *naming, *distinct})

    def _evident(self) -> list[int]:
        """Return the columns that their names or their cells mark as labels."""
        header = self.header or ()
        start = next((at for at, name in enumerate(header) if is_time(name)), 0)
        dates = [name for at, name in enumerate(header) if at >= start and at not in self.texts]
        if start and not is_number(header[0]) and len(dates) > 1 and all(map(is_time, dates)):
            return list(range(start))  # whatever stands before the dates describes the rows
        found: list[int] = []
        unit = None
        for at, (name, column) in enumerate(zip(self.titles, self.columns, strict=True)):
            is_leading = len(found) == at
            unit = _calendar_unit(name, column, unit, is_leading, header) if name else None
            may_count = is_leading and named.may_count(name) and (name != "T" or not at)
            is_counter = may_count and ascends(column, 3) and not any(map(are_times, self.columns[:at]))
            if are_stamps(column):  # and the station's number before them
                found = [own for own in range(at) if own in found or len({*self.columns[own]}) == 1] + [at]
            elif unit is not None or is_counter or self._is_label(at, is_leading):
                found.append(at)
        return [at for at in found if at not in self.settings]

    def _is_label(self, at: int, is_leading: bool) -> bool:
        name, column = self.titles[at], self.columns[at]
        if at == 0:
            words = sum(is_text(cell) and not is_mark(cell) for cell in column)
            is_named = self.header is not None and (named.is_label_name(name) or not name)
            return is_named or at in self.texts or words > sum(map(is_number, column))
        if _is_worded(column):
            return named.is_label_name(name) or are_times(column) or (is_leading and at in self.texts)
        is_placed = bool(name) or is_leading or is_counting(column)
        return self.header is not None and is_placed and _identifies(name, column, self.columns[0])


def _is_worded(column: Column) -> bool:
    return not any(map(is_numeric, column)) and any(map(is_text, column))


def _identifies(name: str, column: Column, first: Column) -> bool:
    """Whether a later column of numbers is what its name says. 'ID' is also Idaho."""
    if named.is_time_name(name) or name.lower() in ("index", "row"):
        return ascends(column, 1)
    if not (named.is_place_name(name) or named.is_unnamed(name)) or not are_integers(column):
        return False
    return is_counting(column) or name != "ID" or (_is_worded(first) and not are_times(first))


def _calendar_unit(name: str, column: Column, last: int | None, leads: bool, names: Column) -> int | None:
    """Return the rank of the unit that a column holds, if its name and its numbers agree on one."""
    rank = named.unit_rank(name, -1 if last is None else last)
    if rank is None or not are_integers(column):
        return None
    (word, _, low, high), values = named.UNITS[rank], reals(column)
    if not (leads or name.lower() == word) or values.min() < low or values.max() > high:
        return None
    is_short = name.lower() != word and word in ("minute", "second")  # 'min' and 'mm' measure as well
    if is_short and (last != rank - 1 or ("max" in map(str.lower, names) and not ticks(values))):
        return None
    return rank if last is not None or ticks(values) else None


def choose_labels(names: Sequence[str], columns: Sequence[Column], expected: Expected) -> list[int]:
    """Return the columns that label the rows: the graph's names, or the time, or what tells rows apart."""
    every = list(range(len(columns)))
    if len(every) < 2:
        return every
    graphs = list(filter(are_names, expected.names))
    known = [at for at in every if any(same_set(columns[at], own) is not None for own in graphs)]
    distinct = (at for at in every if len({*columns[at]}) == len(columns[at]))
    naming = ([at] for at in distinct if not named.is_unnamed(names[at]))
    return known[:1] or time_columns(names, columns) or next(naming, every)


def joined(columns: Sequence[Column]) -> tuple[str, ...]:
    return tuple(columns[0] if len(columns) == 1 else map(" ".join, zip(*columns, strict=True)))


def time_columns(names: Sequence[str], columns: Sequence[Column]) -> list[int]:
    """Return the label columns that together give each row's time, coarsest first."""
    ranks: dict[int, float] = {}
    for at, (name, column) in enumerate(zip(names, columns, strict=True)):
        unit = named.unit_rank(name, int(max(ranks.values(), default=-1)))
        if are_times(column) and not is_number(column[0]) and not column[0].isalpha():
            ranks[at] = 5 if ":" in column[0][:3] else 4
        elif unit is not None or named.is_time_name(name) or are_stamps(column[:200]):
            ranks[at] = 4.5 if unit is None else unit
    dated = [at for at, rank in ranks.items() if rank == 4 and not is_number(columns[at][0])][:1]
    if dated:  # a whole date needs no year, month or day beside it
        return dated + sorted((at for at in ranks if ranks[at] > 4), key=ranks.__getitem__)
    return sorted(ranks, key=ranks.__getitem__)

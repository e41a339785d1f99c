"""The one check of a signal. It looks at the result, and knows nothing of how that was reached.

1. Labels tell the rows apart. If it takes a time and a name to do so, the table is long.
2. Data measures: it does not merely count or cycle.
3. What was left out does not measure.
4. A column's values lie together. One that recurs far from the rest marks a gap.

Choosing the columns settles the first three.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .._labels.pairing import shared
from .._labels.times import are_times, is_time
from .._support import Array, a_few, counted
from .advice import FaultError, Remedy, either, remark
from .tables import column_names as named
from .tables.cells import is_number, is_text
from .tables.clocks import CLOCK_COLUMNS, clock_length, counts, reals, ticks
from .tables.dialect import Expected, Options
from .tables.headers import is_counting
from .tables.label_columns import time_columns
from .tables.layout import Layout, Table
from .tables.long_tables import coded

_A_FEW, _ROWS, _KEYS, _MOST_HASHED = 5, 2000, 8, 100_000
_QUANTITY = re.compile(r"[^\w\s,]{0,2} ?[-+]?\d[\d.,]*([dD][-+]?\d+)? ?[^\d,]{0,8}")
_MAY_BE_NUMBER = re.compile(r"(?m)^[-+.,(\d−].*")
_SENSOR = re.compile(r"(?i)(sensor|station|site|channel|device|node|subject|id)(.?(id|name|no))?")
_FLAGS = -6666, -7777, -8888, -777, -888  # these come beside other marks, and must not hide them
_LARGEST = r"-?(1e\+(20|3\d)|[\d.]+e\+(3[678]|308)|2\.147484e\+09)"
_USUAL_MARK = re.compile(
    rf"-(99+(\.9+)?|999\.25|[79]99[89]|3276[78]|888+|777+)|999+(\.9+)?|32767|65535|{_LARGEST}"
)


def check_table(table: Table, options: Options, expected: Expected) -> None:
    layout, is_sized = table.layout, expected.width == len(table.layout.data)
    if options.columns is not None or options.long:
        return
    for at in layout.labels:
        _check_text(table, at, options)
    if options.row_labels is not None:
        return
    if options.is_signal:
        if not (is_sized or any(shared((table.column_labels or ())[:1], own) for own in expected.names)):
            _check_leading_clock(table)
        _check_rows(table, is_sized)
    if is_sized:
        return
    if measuring := [at for at in layout.labels[: layout.label_count] if _measures(table, at)]:
        doubt = f"the numbers in {a_few(list(map(layout.called, measuring)))} were taken to describe the rows"
        keep = layout.taking("to read them", sorted([*layout.data, *measuring]))
        remark(f"{doubt}, and left out", layout.taking("if that is right", layout.data), keep)


def _check_leading_clock(table: Table) -> None:
    """Refuse first columns of data that could label the rows, or that number them beside their labels."""
    layout = table.layout
    columns = [[row.cells[at] for row in layout.sample] for at in layout.data[:CLOCK_COLUMNS]]
    is_counter = is_counting(columns[0]) and len(columns[0]) >= 8 and not layout.has_index
    if (is_counter or not table.row_labels) and (count := clock_length(columns)):
        which = f"column{'s' * (count > 1)} {a_few(list(map(layout.called, layout.data[:count])), count)}"
        long = _as_long(table, _ROWS) if layout.header else None
        without = layout.taking("to leave that out", layout.data[count:])
        others = [layout.taking("to read it", layout.data)] if table.row_labels else either("row_labels")
        widening = long.remedies[0] if long else None
        raise FaultError(f"its {which} could be row numbers, times or data", *others, without, widening)


def _check_rows(table: Table, is_sized: bool) -> None:
    layout, labels = table.layout, table.row_labels or ()
    values = np.nan_to_num(table.values[:_ROWS].real, posinf=0, neginf=0)
    # In a large table, a few probes spare hashing every label.
    probes = (labels.count(labels[at]) > 1 for at in (len(labels) // 2, -1) if len(labels) > _MOST_HASHED)
    repeats_any = len({*labels[:_MOST_HASHED]}) < min(len(labels), _MOST_HASHED) or any(probes)
    tally = Counter(filter(None, labels) if repeats_any else ())
    label, repeats = tally.most_common(1)[0] if tally else ("", 0)
    long = _as_long(table, len(labels) if repeats > 1 else _ROWS) if repeats > 1 or not is_sized else None
    rises = np.abs(np.sign(np.diff(values[:200], axis=0)).sum(axis=0)) > min(len(values), 200) / 4
    clocks = [layout.data[place] for place in np.flatnonzero(rises).tolist() if counts(values[:, place])]
    as_it_is = layout.taking("to read it as it is", layout.data)
    if long and repeats > 1:
        raise long
    if long:
        remark(str(long), *long.remedies)
    elif 0 < len(clocks) < len(layout.data) and not is_sized:
        without = layout.taking("to leave it out", [at for at in layout.data if at not in clocks])
        which = a_few(list(map(layout.called, clocks)))
        remark(f"the data in {which} only counts up or cycles, as a clock does", without, as_it_is)
    elif repeats > 1:
        doubt = f"the label {label!r} stands on {repeats:,} rows, so it does not tell them apart"
        remark(doubt, as_it_is, Remedy("if it is data", row_labels=False))
    elif table.lines is not None and (count := _odd_first_rows(labels)):
        skip = Remedy(skip_rows=int(table.lines[count]) - 1)
        remark(f"the row {labels[0]!r} is labelled unlike the later ones, but was read", skip, as_it_is)


def _odd_first_rows(labels: Sequence[str]) -> int:
    """Count the rows with words for labels above those with times, or above a majority that has none."""
    if not labels or re.search(r"\d|^$", labels[0]):
        return 0
    if is_time(labels[-1]):
        return next(at for at, label in enumerate(labels) if is_time(label))
    count = 0 if labels[-1] else labels.index("")
    return count if 2 * count < len(labels) and not any(labels[count:]) else 0


def _as_long(table: Table, rows: int) -> FaultError | None:
    """Find a time and a name that recur, and together tell the rows apart."""
    layout, rows = table.layout, min(rows, len(table.values))
    texts, labels = {at: own[:rows] for at, own in table.texts.items()}, layout.labels[: layout.label_count]
    timed = time_columns(list(map(layout.called, labels)), [texts[at][:200].tolist() for at in labels])
    clock = [labels[at] for at in timed] or [at for at in table.chosen if named.may_count(layout.called(at))]
    sensors = [at for at in (*labels, *layout.data[:_KEYS]) if _SENSOR.fullmatch(layout.called(at))]
    sensors += [at for at, cells in texts.items() if at not in clock and _take_turns(cells[:200])]
    is_unique = clock and _distinct(*(coded(texts[at])[0] for at in clock)) > 0.9 * rows
    if is_unique and not sensors:
        return None
    numbers = dict(zip(layout.data[:_KEYS], table.values[:rows].real.T, strict=False))
    codes = {at: coded(own)[0] for at, own in (texts | numbers).items()}
    names = [at for at in codes if 0 < codes[at].max() < (rows - 1 if at in labels else 0.8 * rows)]
    if is_unique:  # unless sensors take turns
        turns = ([at] for at in sensors if 0 < codes[at].max() < rows / 3 and codes[at][:9].max())
        return next((_long_fault(layout, clock, name, codes) for name in turns), None)
    numbers |= {at: reals(texts[at].tolist()) for at in labels if at in names and not clock}
    likely = sorted({*numbers} & {*names}, key=lambda at: (at in sensors, -codes[at].max()))
    times = [clock] if clock else [[at] for at in likely]
    pairs = ([a, b] for a, b in itertools.combinations(names, 2) if clock and (a in labels or b == a + 1))
    keys = [key for key in (*([at] for at in names), *pairs) if not {*key} & {*clock}]
    # Failing a key that is exact, take a label that tells most rows apart.
    for share, time, name in itertools.product((0.99, 0.6), times, keys):
        own, other = [codes[at] for at in time], [codes[at] for at in name]
        is_name = name[0] in labels or (share > 0.9 and _distinct(*own) * _distinct(*other) <= 2 * rows)
        is_key = is_name and _distinct(*own, *other) >= max(share * rows, 1.1 * _distinct(*own))
        if is_key and (clock or (len(name) == 1 and _counts_within(numbers[time[0]], other[0]))):
            return _long_fault(table.layout, time, name, codes)
    return None


def _take_turns(words: Array) -> bool:
    """Whether a few words come round in order. Seven are the days of the week."""
    count = len(set(words))
    is_cycle = 1 < count < len(words) / 3 and (words[count:] == words[:-count]).mean() > 0.9
    return (
        bool(is_cycle) and count != 7 and all(map(is_text, words[:count])) and not are_times(words.tolist())
    )


def _distinct(*codes: Array) -> int:
    together = codes[0]
    for own in codes[1:]:
        together = np.unique(together * len(own) + own, return_inverse=True)[1]
    return int(together.max()) + 1


def _counts_within(times: Array, names: Array) -> bool:
    """Whether each name's times run one way, and mostly in one step or the same for all."""
    order = np.argsort(names, kind="stable")
    steps = np.diff(times[order])[np.diff(names[order]) == 0]
    steps = steps * np.sign(steps[:1])
    is_grid = steps.size > 7 and len(set(times)) * (names.max() + 1) < 1.3 * len(times)
    return bool((steps > 0).all() and (is_grid or counts(np.cumsum([0, *steps]), 4)))


def _long_fault(layout: Layout, time: list[int], name: list[int], codes: dict[int, Array]) -> FaultError:
    keys = [[codes[at] for at in own] for own in (time, name)]
    fixed = {at for at in codes for own in keys if _distinct(*own, codes[at]) == _distinct(*own)}
    measured = [at for at in layout.data if at not in fixed] or layout.data[-1:]
    when, which = ("+".join(map(layout.called, own)) for own in (time, name))
    fault = f"it looks like a long table, with a row for each {when} and {which}"
    if len(measured) > 1 and not layout.header:  # unnamed columns side by side are samples of one thing
        return FaultError(fault, layout.taking("to read the columns that vary", measured))
    long = Remedy("to give each name a column", long=(when, which, layout.called(measured[0])))
    return FaultError(fault, long, layout.taking("to read it as it is", layout.data))


def _measures(table: Table, at: int) -> bool:
    """Whether a label column holds numbers that its name does not account for, or that do not fit it."""
    sample, name = table.layout.sample, table.layout.header[at] if table.layout.header else ""
    cells, others = [row.cells[at] for row in sample], [own for own in table.chosen if own != at]
    values = reals(cells)
    values = values[~np.isnan(values)]
    if any(map(is_text, cells)) or are_times(cells) or named.is_coordinate_name(name) or len({*values}) < 2:
        return False
    is_time_named = named.is_time_name(name) or named.unit_rank(name) is not None
    is_index = (named.may_count(name) and ticks(values)) if name else at == 0 or is_counting(cells)
    if not (at in table.chosen or is_time_named or is_index or named.is_label_name(name)):
        return True
    steps, is_code = np.diff(values), not is_time_named and (values == values.round()).all()
    runs_one_way = min((steps > 0).mean(), (steps < 0).mean()) < 0.1
    if is_code or ticks(values) or (runs_one_way and (is_time_named or not others)):
        return False
    are_distinct = len({tuple(row.cells[own] for own in others) for row in sample}) == len(sample)
    return are_distinct if others else not ticks(np.unique(values))


def _check_text(table: Table, at: int, options: Options) -> None:
    """Remark on numbers in a column of words, or refuse the table."""
    layout, column = table.layout, table.texts[at]
    words, title = [row.cells[at] for row in layout.sample if is_text(row.cells[at])], layout.called(at)
    is_named = layout.header and (named.is_label_name(title) or not layout.header[at])
    is_key = (at in table.chosen and len(set(words)) == len(words)) or are_times(words)
    if is_key or (at not in layout.spare and (is_named or not words or named.is_coordinate_name(title))):
        return
    if at not in table.chosen and 2 * sum(bool(_QUANTITY.fullmatch(word)) for word in words) > len(words):
        doubt = f"the column {title!r} was left out as text, but holds numbers such as {words[0]!r}"
        remark(doubt, layout.taking("if that is right", layout.data), otherwise="write them plainly")
    cells = set(column.tolist()) - options.gap_words
    numbers = set(filter(is_number, _MAY_BE_NUMBER.findall("\n".join(cells)))) & cells
    if numbers and (count := sum(cell in numbers for cell in column)):
        marks = sorted(own for own in cells - numbers if is_text(own) and not is_time(own))
        doubt = f"the column {title!r} was taken for text, but holds {counted(count, 'number')}"
        if count > _A_FEW and len(marks) <= _A_FEW:
            raise FaultError(doubt, *layout.remedies(at, marks, options), otherwise="mend it")
        remark(doubt, *layout.remedies(at, marks, options), otherwise="mend it")


def check_values(values: Array, options: Options) -> None:
    """Remark on each value that marks a gap, to judge by its own column or by the whole."""
    if values.dtype.kind in "fi" and values.size > 1:
        suspects = _suspects(values if values.ndim == 2 else values.reshape(-1, 1))
        for mark in itertools.islice({end: None for end, own in suspects if _is_far(end, own)}, _A_FEW):
            remedy = Remedy("if it marks a gap", missing=options.with_marks(float(str(mark))))
            cells = counted(int((values == mark).sum()), "cell")
            remark(f"{mark:.7g} stands in {cells}, far from the other values, and was read as data", remedy)


def _suspects(columns: Array) -> Iterator[tuple[float, Array]]:
    """Yield extremes with the values to compare them with. Some rows suffice to clear nearly all."""
    some = columns[:: len(columns) // 200 + 1].astype(float)
    for outermost in np.fmin, np.fmax:
        is_narrow = columns.shape[1] < 10  # NumPy is slow across short rows
        ends = np.array([*map(outermost.reduce, columns.T)]) if is_narrow else outermost.reduce(columns)
        if _USUAL_MARK.fullmatch(f"{outermost.reduce(ends):.7g}"):
            yield outermost.reduce(ends), columns
        low, high = (own.reduce(np.where(some == ends, np.nan, some)) for own in (np.fmin, np.fmax))
        with np.errstate(all="ignore"):
            reach = np.where(ends <= -99, np.fmin(high - low, -ends), high - low) / 2
            is_far = ~(np.fmax(low - ends, ends - high) <= reach) & (len(some) > 2)
        yield from ((ends[at], columns[:, at]) for at in np.flatnonzero(is_far))


def _is_far(end: float, values: Array) -> bool:
    is_usual, count = _USUAL_MARK.fullmatch(f"{end:.7g}"), np.count_nonzero(values == end)
    if not is_usual and count < 2:
        return False
    is_other = (values != end) & (values == values)
    if is_usual:
        is_other &= ~np.isin(values, _FLAGS)
    is_odd = end < -50 or (count < is_other.sum() and not 0 < end < 50)  # as no pulse is
    if not (is_usual or is_odd) or not is_other.any() or not np.isfinite(end):
        return False
    end, some = float(end), values.flat[np.argmax(is_other)]
    low, high = (float(own(where=is_other, initial=some)) for own in (values.min, values.max))
    gap, is_alone_below_0 = max(low - end, end - high), end < (0 if count > 1 else -900) and low > end / 2
    if is_usual:
        return gap > max(high - low, abs(end)) / 2 or is_alone_below_0
    return gap > 4 * (high - low) and len(np.unique(values[is_other][:_ROWS])) >= _A_FEW

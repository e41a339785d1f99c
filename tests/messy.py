"""Seeded writers of tables whose contents are known. Run it to print the share of each outcome."""

import ast
import collections
import functools
import random
import re
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fastglct as fg

#: What many published files have. These must be read exactly, with no warning.
ORDINARY = ("title", "footer", "comments", "units", "remarks", "long labels", "sparse rows", "quoted lines")
#: These may also get a warning or a refusal.
TROUBLE = (
    *("ragged rows", "ragged start", "ragged end", "open quote", "ditto marks", "empty rows", "late words"),
    *("numbered title", "numbered footer", "total", "commented rows", "marked labels", "longer header"),
    *("short remarks", "no header", "worded start", "plain footer"),
)
FILL = -1234.5
_TITLES = ("Daily readings", "Readings at three sites in 2021", "Source: the river authority", "Flows, 2021")
_FOOTERS = ("Source: the river authority", "Downloaded on 5 Jan 2025", "All values are provisional.", "END")
_NUMBERED = (["Elevation", "38.5"], ["Gauge zero", "12", "m"], ["Rows written", "120"])
_REMARKS = ("fine", "windy", "", "", "mast down for 2 hours", "checked by hand")
_WORDS = ("Old", "Mill", "at", "Lower", "Ford", "North", "Hill", "Upper", "Field")


@dataclass
class Messy:
    text: str
    values: np.ndarray
    names: tuple | None
    traits: set
    #: The values if a total or the rows that are commented out count, as the user may say they do.
    others: list


def messy(seed, trouble, is_large=False):
    """Write a table with some ordinary traits, and as many troubles as asked for."""
    rng = random.Random(seed)
    traits = {trait for trait in ORDINARY if rng.random() < 0.35} | set(rng.sample(TROUBLE, trouble))
    mark = rng.choice(",,,;\t| ")
    kind = rng.choice(["dates", "dates", "names", "names", "site and date", "none"])
    width = rng.randint(2, 7) + 30 * is_large
    height = 7000 if is_large else rng.choice([3, 4, 6, 12, 40, 500])
    values = np.random.default_rng(seed).integers(-400, 4000, (height, width)) / 4
    whole = height // 2  # this row keeps all its numbers, so that no column is empty

    def some():
        return min(rng.choice([1, 1, 2, 3, 8, 30]), (height - 1) // 2)

    def anywhere(count):
        return [row + (row >= whole) for row in rng.sample(range(height - 1), count)]

    if "sparse rows" in traits and mark != " ":
        for row in {*range(height - some(), height), *anywhere(some())}:
            values[row, rng.sample(range(width), width - 1)] = np.nan
    if "empty rows" in traits and kind != "none":
        values[rng.choice([slice(some()), slice(-some(), None)])] = np.nan
    word = rng.choice(["offline", "kaputt", "M"])
    is_word = np.zeros(values.shape, bool)
    if "late words" in traits:
        is_word[: rng.choice([1, whole, min(whole, 230)]), rng.randrange(width)] = True
    if "worded start" in traits:
        is_word[0] = True
    values[is_word] = np.nan

    def name(row):
        words = rng.sample(_WORDS, rng.choice([1, 1, 2, 7]) if "long labels" in traits else 1)
        return " ".join(words) + "".join(chr(97 + int(digit)) for digit in str(row))

    days = np.datetime64("2001-01-01") + np.arange(height)
    site = name(0)
    labels = [
        {"dates": [str(day)], "names": [name(row)], "site and date": [site, str(day)], "none": []}[kind]
        for row, day in enumerate(days)
    ]
    if "marked labels" in traits and kind == "names":
        for row in anywhere(some()):
            labels[row][0] = rng.choice(["% ", "# ", "#"]) + labels[row][0]
    corner = {"dates": ["date"], "names": ["name"], "site and date": ["station", "date"], "none": []}[kind]
    names = tuple(f"s{at}" for at in range(width))

    def spelled(value, is_word):
        text = word if is_word else "NA" * (mark == " ") if np.isnan(value) else f"{value:.2f}"
        return text.replace(".", ",") if mark == ";" else text

    def quoted(cell):
        return f'"{cell}"' if mark in cell or "\n" in cell or (mark == " " and not cell) else cell

    rows = [
        [*map(quoted, own), *map(spelled, numbers, words)]
        for own, numbers, words in zip(labels, values.tolist(), is_word.tolist(), strict=True)
    ]
    header = [*corner, *names]
    if traits & {"remarks", "open quote", "ditto marks", "short remarks", "quoted lines"}:
        header.append("remarks")
        blank = rng.choice([0, 0, min(230, height - 1)])
        for at, row in enumerate(rows):
            row.append(quoted(rng.choice(_REMARKS) if at > blank else "fine" * (at == blank)))
        for row in anywhere(some()) if "quoted lines" in traits and mark != " " else ():
            rows[row][-1] = quoted("moved on\n5 May")
        for row in anywhere(min(2, some())) if "open quote" in traits else ():
            rows[row][-1] = '"windy'
        for row in anywhere(max(2, some())) if "ditto marks" in traits else ():
            rows[row][-1] = '"'
        for row in rows if "short remarks" in traits else ():
            row[-1:] = row[-1:] * bool(row[-1])
    if "longer header" in traits:
        header.append("event")
    ragged = anywhere(some()) * ("ragged rows" in traits) + list(range(some())) * ("ragged start" in traits)
    for at in {*ragged, *(range(height - some(), height) if "ragged end" in traits else ())}:
        while len(rows[at]) > 1 and not rows[at][-1]:  # as some writers leave off empty cells
            rows[at].pop()
        if len(rows[at]) == len(corner) + width and rng.random() < 0.7 and any(rows[at][:-1]):
            rows[at].pop()
            values[at, -1] = np.nan

    def note(cells):
        cells = [quoted(cell) if is_padded else cell for cell in cells]
        return cells + [""] * (len(header) - len(cells)) * is_padded

    is_padded, above, below, others = mark != " " and rng.random() < 0.4, [], [], []
    if kind == "names" and traits & {"plain footer", "numbered footer", "numbered title", "no header"}:
        is_padded = False  # or the note would be a sparse row, to any reader
    if "commented rows" in traits and kind != "none":
        hidden = anywhere(some())
        for at in hidden:
            rows[at][0] = rng.choice(["#", "# "]) + rows[at][0].strip('"').replace(" ", "_")
        values, others = np.delete(values, hidden, axis=0), [values]
    if "total" in traits and kind != "none":
        below.append(
            [
                "Total",
                *[""] * (len(corner) - 1),
                *[spelled(7, False)] * width,
                *[""] * (len(header) - len(corner) - width),
            ]
        )
        others += [np.vstack([own, [7] * width]) for own in (values, *others)]
    if "comments" in traits:
        above += [["# made by the logger, version 2"]] * rng.randint(1, 9)
    if "title" in traits and not (mark == " " and "no header" in traits):  # or it could be a header
        above += [note([title]) for title in rng.sample(_TITLES, rng.randint(1, 2))] + [[""]] * rng.randint(
            0, 1
        )
    numbered = [cells for cells in _NUMBERED if kind != "names" or len(cells) != width + 1]
    if "numbered title" in traits:
        above += [note(rng.choice(numbered)) for _ in range(rng.choice([1, 2, 9]))]
    if "no header" in traits:
        names = None
    else:
        above.append(header)
        if "units" in traits:
            above.append(
                ["unit"] * len(corner) + ["m/s"] * width + ["-"] * (len(header) - len(corner) - width)
            )
    if "footer" in traits:
        below += [[""]] * rng.randint(0, 1) + [
            note([line]) for line in rng.sample(_FOOTERS, rng.randint(1, 3))
        ]
    if "plain footer" in traits:
        below.append(note([rng.choice(["Upper Wharfe and Ure river authority", "Provisional"])]))
    if "numbered footer" in traits:
        below += [note(rng.choice(numbered)) for _ in range(rng.choice([1, 2, 9]))]
    text = "".join(mark.join(row) + "\n" for row in above + rows + below)
    filled = [np.nan_to_num(own, nan=FILL) for own in (values, *others)]
    return Messy(text, filled[0], names, traits | {kind, repr(mark)}, filled[1:])


def measured(rng, height, count):
    """Return columns such as instruments give, in hundredths."""
    t = np.arange(height)
    kinds = (
        lambda: rng.normal(rng.choice([0, 15, 1013]), rng.choice([0.2, 5]), height),
        lambda: rng.poisson(rng.choice([0.3, 4, 500]), height),
        lambda: rng.exponential(4, height).round(1) * (rng.random(height) < 0.3),
        lambda: np.cumsum(rng.exponential(3, height)),
        lambda: np.cumsum(rng.normal(0, 1, height)) + 50,
        lambda: np.clip(2 * np.sin(0.3 * t + 0.002 * t**2) + rng.normal(0, 0.1, height), -1, 1),
        lambda: rng.integers(0, 2, height),
        lambda: rng.integers(0, 256, height),
        lambda: np.full(height, 3.5),
        lambda: rng.lognormal(3, 1.5, height),
    )
    return np.column_stack([kinds[at]() for at in rng.integers(len(kinds), size=count)]).round(2) + 0.0


def _written(columns, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def _table(labels, values, names, trait, before=()):
    """Each of `labels` and `before` is a column with its name."""
    columns = [*before, *labels, *([name, *own] for name, own in zip(names, values.T.tolist(), strict=True))]
    return Messy(_written(columns), values, tuple(names), {trait}, [])


def plain(seed):
    """Write one header, at most one label column, and measurements."""
    rng = np.random.default_rng(seed)
    height, width = rng.choice([3, 5, 8, 12, 30, 100, 400]), rng.integers(2, 9)
    values, rows = measured(rng, height, width), np.arange(height)
    labels = [
        ["date", *(np.datetime64("2001-01-01") + rows)],
        ["day", *(rows + 1)],
        ["year", *(rows + 1700)],
        ["time", *(rows / 8)],
        ["station", *(f"site {chr(65 + row % 26)}{row}" for row in rows)],
        ["id", *(rng.permutation(9000)[:height] + 1000)],
        ["", *rows],
        None,
    ][rng.integers(8)]
    if labels is None:  # a first column that only ascends could be the time
        values[:, 0] = (rng.normal(0, 5, height) + 30 * (-1) ** rows).round(2)
    names = rng.permutation(["min", "max", "mean", "mm", "rain", "wind", "T", "level", "count", "CH1"])[
        :width
    ]
    return _table([labels] if labels else [], values, names.tolist(), "plain")


MISLEADING = ("long", "stamps", "counter", "cycle", "gap mark", "measurement as label", "short names")


def misleading(seed):
    """Write a table whose every line is sound, and whose meaning is easy to miss."""
    rng, trait = np.random.default_rng(seed), MISLEADING[seed % len(MISLEADING)]
    height, width = rng.choice([30, 60, 400]), rng.integers(2, 5)
    values, rows = (
        (rng.normal(0, 1, (height, width)) * 3 + 10.0 ** rng.integers(4, size=width)).round(2),
        np.arange(height),
    )
    days, names = np.datetime64("2001-01-01") + rows, [f"s{at}" for at in range(width)]
    dated = ["date", *days]
    if trait == "long":
        places = [[f"place {at}", 700 + 3 * at][seed % 2] for at in range(width)]
        times = [days, rows + 1500, rows * 5][rng.integers(3)]
        values[: rng.integers(5), -1] = FILL  # one begins late
        cells = [(row, at) for at in range(width) for row in rows if values[row, at] != FILL]
        cells = cells if rng.random() < 0.5 else sorted(cells)
        titles = rng.choice(["when", "Time", "Periode"]), rng.choice(["Ort", "site"])
        keys = [[titles[0], *(times[row] for row, _ in cells)], [titles[1], *(places[at] for _, at in cells)]]
        columns = [*rng.permutation(np.array(keys, object)), ["flow", *(values[cell] for cell in cells)]]
        return Messy(_written(columns), values, tuple(map(str, places)), {trait}, [])
    if trait == "stamps":
        stamps = ["TAG_1", *(str(day).replace("-", "") + ["", "06"][seed % 2] for day in days)]
        return _table([stamps], values, names, trait, [["STN", *[260] * height]])
    if trait == "gap mark":
        table = _table([dated], values, names, trait)
        at = rng.integers(width)
        mark = rng.choice([-99.99, -999, -777, 8888]) if values[0, at] < 500 else rng.choice([0, -9.9, -99])
        values[rng.permutation(height)[:3], at] = mark
        text = _table([dated], values, names, trait).text
        return Messy(text, np.where(values == mark, FILL, values), table.names, {trait}, [])
    if trait == "measurement as label":
        return _table([], values, [rng.choice(["index", "time", "step", "ID"]), *names[1:]], trait)
    if trait == "short names":
        values[:, 0] = rng.integers(0, 13, height)
        clock = [["day", *(rows + 1)]] if height < 366 else [["year", *(rows + 1600)]]
        return _table(clock, values, [rng.choice(["min", "MN", "sec"]), *names[1:]], trait)
    clock = ["k", *(rows * 10 + 5 if trait == "counter" else rows % rng.choice([7, 12, 24]))]
    columns = [dated, *([name, *own] for name, own in zip(names, values.T.tolist(), strict=True))]
    columns.insert(rng.integers(1, width + 2), clock)
    return Messy(_written(columns), values, tuple(names), {trait}, [])


def export(seed):
    """Write an instrument's export, with its settings above or beside the numbers."""
    rng = random.Random(seed)
    height, width = rng.choice([30, 500, 2500]), rng.randint(1, 4)
    values = np.random.default_rng(seed).normal(0, 1, (height, width)).round(3)
    pairs = [["Model", "X200"], ["Points", height], ["Step", "1.0e-06"], ["Unit", "V"], ["Scale", 0.5]]
    pairs = rng.sample([*pairs, ["Offset", -0.02], ["Probe", "10X"], ["Level", 1.2], ["Mode", "Sample"]], 8)
    shape = rng.choice(["above", "above, no header", "left", "left, with units", "right", "in the heading"])
    names = tuple(f"CH{at + 1}" for at in range(width))
    times = range(height) if shape == "in the heading" else (f"{(at - 9) * 1e-6:.6e}" for at in range(height))
    rows = [[time, *own] for time, own in zip(times, values.tolist(), strict=True)]
    beside = [*pairs, *[["", ""]] * height]
    if shape == "above":
        heading = [[rng.choice(["TIME", "x-axis", "Source"]), *names], ["second", *["Volt"] * width]]
        rows = [*pairs, *[[]] * rng.randint(0, 1), *heading[: rng.randint(1, 2)], *rows]
    elif shape == "in the heading":
        rows = [["X", *names, "Start", "Step", ""], ["Sequence", *["Volt"] * width, -9e-6, 1e-6], *rows]
    elif shape == "above, no header":
        rows, names = [*pairs, ["Period", 1e-6], *rows], None
    elif shape == "right":
        rows, names = [[*row, "", *own] for row, own in zip(rows, beside, strict=False)], None
    else:
        between = ["s" * (shape != "left" and bool(own[0])) for own in beside]
        rows, names = (
            [[*own, unit, *row] for own, unit, row in zip(beside, between, rows, strict=False)],
            None,
        )
    mark, end = rng.choice(",,;\t"), rng.randint(0, 1)
    text = "".join(mark.join(map(str, row)) + mark * end + "\n" for row in rows)
    return Messy(text, values if width > 1 else values[:, 0], names if width > 1 else None, {shape}, [])


def attempt(path, **options):
    """Return the signal or None, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            signal = fg.read_signal(path, **{"fill": FILL} | options)
        except ValueError as error:
            if not isinstance(error.__cause__, ValueError | None):  # a fault of our own
                raise
            return None, str(error)
    return signal, "; ".join(str(warning.message) for warning in caught)


def is_exact(signal, table):
    names = signal.labels[1] if signal.values.ndim == 2 else None
    return np.array_equal(signal.values, table.values) and names == table.names


def advised(message):
    """Return each set of options that a message offers together."""
    offers, end = [], 0
    for match in re.finditer(r"\b([a-z_]+)=('[^']*'|\([^)]*\)|\[[^]]*\]|-?[\d.]*\d|True|False)", message):
        if not (offers and message[end : match.start()].endswith((", with ", " and "))):
            offers.append({})
        offers[-1][match[1]], end = ast.literal_eval(match[2]), match.end()
    return offers


def followed(path, table, message, **options):
    """Yield whether each offer, and each that follows from it, gives the table; None if it is refused."""
    for offer in advised(message):
        signal, said = attempt(path, **options | offer)
        yield signal and any(np.array_equal(signal.values, own) for own in (table.values, *table.others))
        if signal and len(options) < 3 and options | offer != options:
            yield from followed(path, table, said, **options | offer)


def outcome(path, table):
    path.write_text(table.text)
    signal, said = attempt(path)
    results = list(followed(path, table, said))
    if None in results and len(table.text.splitlines()) <= 300:  # remedies are tried on so many lines
        return "BAD ADVICE", said
    if signal is not None and is_exact(signal, table):
        return "exact, with a warning" if said else "exact", said
    if signal is not None and not said:
        return "ANOTHER TABLE IN SILENCE", said
    advice = "advice that gives the table" if any(results) else "other advice" if results else "no option"
    return f"{'refused' if signal is None else 'a warning'}, with {advice}", said


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    writers = {"plain tables": plain, "misleading tables": misleading, "instruments' exports": export}
    for troubles in 0, 1, 3:
        writers[f"tables with {troubles} troubles"] = functools.partial(messy, trouble=troubles)
    with tempfile.TemporaryDirectory() as folder:
        for title, write in writers.items():
            tables = map(write, range(count))
            shares = collections.Counter(outcome(Path(folder, "t.csv"), table)[0] for table in tables)
            print(count, title)
            for name, number in shares.most_common():
                print(f"  {number / count:6.1%}  {name}")

"""A seeded writer of messy tables whose contents are known. Run it to print the share of each outcome."""

import ast
import collections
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


def attempt(path, **options):
    """Return the signal or None, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            signal = fg.read_signal(path, fill=FILL, **options)
        except ValueError as error:
            if not isinstance(error.__cause__, ValueError | None):  # a fault of our own
                raise
            return None, str(error)
    return signal, " ".join(str(warning.message) for warning in caught)


def is_exact(signal, table):
    names = signal.labels[1] if signal.values.ndim == 2 else None
    return np.array_equal(signal.values, table.values) and names == table.names


def advised(message):
    """Return each option that a message spells out in full."""
    spelled = re.findall(r"\b([a-z_]+)=('[^']*'|\([^)]*\)|\d+|True|False)", message)
    return [{name: ast.literal_eval(value)} for name, value in spelled if name != "fill"]


def is_reached(path, table, message, **options):
    """Whether the advice, and any that follows from it, leads to the table."""
    for advice in advised(message):
        if "missing" in advice and advice["missing"] not in options.get("missing", ()):
            advice["missing"] = [*options.get("missing", ()), advice["missing"]]
        elif advice.keys() <= options.keys():
            continue
        signal, said = attempt(path, **options | advice)
        if signal is not None and any(
            np.array_equal(signal.values, own) for own in (table.values, *table.others)
        ):
            return True
        if len(options) < 4 and is_reached(path, table, said, **options | advice):
            return True
        if signal is None and not advised(said):  # it got past that fault, to one that must be mended
            return True
    return False


def outcome(path, table):
    path.write_text(table.text)
    signal, said = attempt(path)
    if signal is None:
        if not advised(said):
            return "refused", said
        return "refused, with advice" if is_reached(path, table, said) else "BAD ADVICE", said
    if is_exact(signal, table):
        return "exact, with a warning" if said else "exact", said
    return "another table, with a warning" if said else "ANOTHER TABLE IN SILENCE", said


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    with tempfile.TemporaryDirectory() as folder:
        for is_large, trouble in (False, 0), (False, 1), (False, 3), (True, 0), (True, 1), (True, 3):
            seeds = range(trouble * count, trouble * count + (count // 40 if is_large else count))
            shares = collections.Counter(
                outcome(Path(folder, "t.csv"), messy(seed, trouble, is_large))[0] for seed in seeds
            )
            print(f"{len(seeds)} {'large' if is_large else 'small'} tables with {trouble} troubles")
            for name, number in shares.most_common():
                print(f"  {number / len(seeds):6.1%}  {name}")

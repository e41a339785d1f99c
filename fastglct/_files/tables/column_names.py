"""What a column's name suggests that it holds."""

import re
from collections.abc import Sequence

from ..._graphs.geography import LATITUDE_AND_LONGITUDE, words
from ..._labels.pairing import positions, to_integer
from ..._support import a_few, argument

#: Calendar units, coarsest first: the full word, its short forms, and its range.
UNITS = (
    ("year", "yr yy yyyy jahr", 0, 9999),
    ("quarter", "qtr", 1, 4),
    ("month", "mo mon mm mth monat", 1, 12),
    ("week", "wk", 0, 53),
    ("day", "dy dd da doy tag", 1, 366),
    ("hour", "hr hh", 0, 2400),
    ("minute", "min mn mi mm", 0, 60),
    ("second", "sec ss", 0, 60),
)
_TIMES = {"date", "datetime", "time", "timestamp", "year", "month", "week", "day", "hour", "step"}
_PLACES = {"id", "label", "name", "node", "vertex", "station", "site"}
_COUNTERS = {"index", "row"}
#: These are also names of measurements, so they count only for a column that ascends.
_PERHAPS = {
    *("t", "ts", "n", "no", "nr", "num", "idx", "epoch", "sample", "frame", "obs", "record", "tick"),
    *("period", "timestep", "second", "minute", "ms", "sec", "zeit", "datum"),
}
_QUALIFIERS = {
    *("s", "ms", "us", "ns", "sec", "seconds", "min", "h", "utc", "gmt", "local", "unix", "epoch"),
    *("elapsed", "stamp", "of", "id", "no", "number", "code"),
}


def _heads(name: str) -> set[str]:
    """Return the words that say what a name is of: 'time' for 'Time (s)', and none for 'node 7'."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", name)
    found = [] if re.search(r"\d", bare) else words(bare)
    return set([word for word in found if word not in _QUALIFIERS] or found[-1:])


def is_time_name(name: str) -> bool:
    heads = _heads(name)
    return bool(heads) and heads <= _TIMES


def is_place_name(name: str) -> bool:
    heads = _heads(name)
    is_an_id = words(name)[1:] == ["id"] and not re.search(r"\d", name)
    return is_an_id or (bool(heads & _PLACES) and heads <= _PLACES | {"sensor"})


def is_remark_name(name: str) -> bool:
    return bool(re.fullmatch(r"(remark|note|comment)s?", name.lower()))


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"|#|unnamed: \d+|level_0|\.\.\.1", name.lower()))


def is_label_name(name: str) -> bool:
    """Whether a first column of this name holds labels, whatever its cells look like."""
    is_known = name.lower().removesuffix("s") in _TIMES | _PLACES | _COUNTERS | {"code"}
    return is_known or is_time_name(name) or is_place_name(name) or (name != "" and is_unnamed(name))


def may_count(name: str) -> bool:
    heads = {word.removesuffix("s") if len(word) > 3 else word for word in _heads(name)}
    return bool(heads) and heads <= _PERHAPS | _TIMES | _COUNTERS


def is_coordinate_name(name: str) -> bool:
    return any(names & set(words(name)) for names in LATITUDE_AND_LONGITUDE)


def unit_rank(name: str, after: int = -1) -> int | None:
    """Return the place in `UNITS` of the unit that this names. 'mm' is a minute if it follows a day."""
    heads = {"day"} if words(name) == ["day", "of", "year"] else _heads(name)
    spellings = ({word, *short.split()} for word, short, *_ in UNITS)
    ranks = [rank for rank, own in enumerate(spellings) if len(heads) == 1 and heads <= own]
    return next((rank for rank in ranks if rank > after), ranks[0] if ranks else None)


def column_title(header: Sequence[str] | None, at: int) -> str:
    """Return a column's name, or else its number."""
    return (header[at] if header else "") or str(at + 1)


def find_columns(wanted: Sequence[str], header: Sequence[str] | None, width: int, option: str) -> list[int]:
    """Find columns by name, or else by number from 1, or by a range of numbers such as 3-7."""
    found: list[int] = []
    for name in wanted:
        first, _, last = name.partition("-")
        start, stop = to_integer(first), to_integer(last or first)
        if header is not None and (named := positions(header, [name])) is not None:
            found.append(int(named[0]))
        elif name not in (header or ()) and start and stop and 1 <= start <= stop <= width:
            found += range(start - 1, stop)
        else:
            known = f"its columns are {a_few(header, 8)}" if header else f"it has {width}, and no header"
            raise ValueError(f"{argument(option)} names {name!r}, which is not exactly one column; {known}")
    if len(set(found)) < len(found):
        raise ValueError(f"{argument(option)} names a column twice")
    return found

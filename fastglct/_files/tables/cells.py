"""What the text of a cell means: a number, a gap or a label."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from ..._labels.pairing import PLAIN
from ..._labels.times import is_time
from ..._support import Array
from ..advice import FaultError, Remedy, either, remark

GAPS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?"})
_SPACING = "[ '\u00a0\u202f\u2019]"
_GROUPED = {
    decimal: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?P<gap>\{other}|{_SPACING})\d{{3}}(?:(?P=gap)\d{{3}})*(?:\{decimal}\d*)?"
    )
    for decimal, other in (".,", ",.")
}
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_SPOILED = re.compile(
    r'#[A-Z/0]+[!?]\w*|"[-\d.,]+|'
    r"\(?[\d.,]+[-)%]|(?:[a-z]+\.? |[<>~≈$€£] ?)-?\d+[.,]\d+|-?\d+[.,]\d+ ?[^\d.,:/ -]{1,3}"
)
_MARK = re.compile(
    r"(?-i:M)|off-?line|miss(ing)?|no ?data|no ?value|n\.[adv]\.?|err(or)?|fail(ed)?|fault|invalid|bad|nil|"
    r'[^\w\s"]{1,6}',
    re.IGNORECASE,
)
_FORMULA = re.compile(r"'*(?:[=+\-@\t\r]|[#%](?:[ #%]|\d+[-/.:]|$))")
#: Stands for a workbook's formula with no stored value, and is followed by the name of its cell.
UNCALCULATED = "#UNCALCULATED!"


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def to_number(cell: str, decimal: str) -> float | complex | None:
    """Return the number in a cell that is not a gap, or None if it holds none."""
    text, other = cell if cell.isascii() else cell.translate(PLAIN), "," if decimal == "." else "."
    if "_" in text:  # Python would read 1_2 as 12
        return None
    if other not in text:
        kind = complex if text[-1:] == "j" and text[-2:-1].isdigit() else float  # as we write them
        try:
            return kind(text.replace(decimal, "."))
        except ValueError:
            pass
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"\{other}|{_SPACING}", "", text).replace(decimal, "."))
    if other in text or text.rstrip(")")[-1:] not in ("i", "j"):
        return None
    try:  # MATLAB writes i for j, and spaces round the sign
        text = re.sub(r" *([-+]) *", r"\1", re.sub(r"(?<=[\d.])i(?=\)?$)", "j", text.replace(decimal, ".")))
        return complex(text) if re.search(r"[\d.fn]j\)?$", text) else None
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    return not is_gap(cell) and (to_number(cell, ".") is not None or to_number(cell, ",") is not None)


def to_real(cell: str) -> float | None:
    """Return a real number with either decimal mark, where only its rough size matters."""
    numbers = () if is_gap(cell) else (to_number(cell, mark) for mark in ".,")
    return next((number for number in numbers if isinstance(number, float)), None)


def is_text(cell: str) -> bool:
    return not is_gap(cell) and not is_number(cell)


def is_spoiled(cell: str) -> bool:
    """Whether this text looks like a number gone wrong, such as #DIV/0! or 3.5kg, and not a label."""
    return bool(_SPOILED.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number, or one gone wrong."""
    return is_number(cell) or is_spoiled(cell)


def is_value(cell: str) -> bool:
    return is_numeric(cell) or is_time(cell)


def hides_numbers(cell: str) -> bool:
    """Whether another delimiter would split this text into a row, with numbers side by side."""
    pairs = (pair for mark in (",", ";", "|", None) for pair in itertools.pairwise(cell.split(mark)))
    return not is_value(cell) and any(is_value(a.strip()) and is_number(b.strip()) for a, b in pairs)


def is_mark(cell: str) -> bool:
    """Whether this word is often written for a missing value, though it is none of `GAPS`."""
    return bool(_MARK.fullmatch(cell))


def check_calculated(cell: str) -> None:
    if cell.startswith(UNCALCULATED):
        fault = f"the formula in cell {cell.removeprefix(UNCALCULATED)} was never calculated"
        raise ValueError(f"{fault}, so it has no value; open the workbook in a spreadsheet, and save it")


class NumberReader:
    """Reads rows of cells as numbers. One decimal mark holds for all: the one stated, or the first shown."""

    def __init__(self, decimal: str | None, delimiter: str, gap_words: Collection[str] = ()) -> None:
        self.decimal, self._delimiter, self._gap_words = decimal, delimiter, gap_words
        self._may_doubt_grouping = decimal is None

    def settle(self, rows: Sequence[Sequence[str]]) -> None:
        cells = (cell for row in rows for cell in row if cell not in self._gap_words)
        self.decimal = self.decimal or _decimal_shown(cells, self._delimiter)

    def read(self, rows: Sequence[Sequence[str]], kind: Any = float) -> tuple[Array, tuple[int, int] | None]:
        """Return NaN for each cell that is no number of this kind, and where the first is that is no gap."""
        self.settle(rows)
        cells, mark = [cell for row in rows for cell in row], self.decimal or "."
        found = [np.nan if is_gap(own) or own in self._gap_words else to_number(own, mark) for own in cells]
        values = np.array([own if isinstance(own, kind) else np.nan for own in found]).reshape(len(rows), -1)
        word = next((at for at, own in enumerate(found) if not isinstance(own, kind)), None)
        if word is not None:
            check_calculated(cells[word])
            return values, divmod(word, values.shape[1])
        for at in np.flatnonzero((np.abs(values) >= 1000).any(axis=0)).tolist():
            if self._may_doubt_grouping and self.decimal:
                self._doubt_grouping([row[at] for row in rows], values[:, at], mark)
        return values, None

    def _doubt_grouping(self, cells: Sequence[str], values: Array, decimal: str) -> None:
        """Point out a cell such as 21.125 that was read in thousands, where its column speaks against it."""
        other, sizes = "," if decimal == "." else ".", np.abs(values)
        is_doubtful = np.array([other in cell and to_number(cell, other) is not None for cell in cells])
        rest, at = sizes[~is_doubtful & ~np.isnan(sizes)], int(np.argmax(np.where(is_doubtful, sizes, -1)))
        # Halfway, on a scale of ratios, between the two readings.
        if is_doubtful[at] and (sizes[at] > 1000**0.5 * rest.max() if rest.size else other == "."):
            doubt = f"{cells[at]!r} was read as {values[at].real:g}, as other cells have the decimal mark"
            remark(f"{doubt} {decimal!r}", Remedy("if that is right", decimal=decimal), otherwise="mend it")
            self._may_doubt_grouping = False


def _decimal_shown(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark that these numeric cells show, if any has one."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            if marks:
                doubtful = doubtful or cell
    if doubtful is None:
        return None
    mark = "," if "," in doubtful else "."
    if (mark == ",") == (delimiter == ";"):  # decimal commas go with semicolons, and points with the rest
        return mark
    doubt = f"{doubtful!r} could have a decimal mark or a thousands separator, and no other cell shows which"
    raise FaultError(doubt, *either("decimal", ".", ","))


def protected(label: str) -> str:
    """Put an apostrophe before a label that a spreadsheet would run, or we would take for a comment."""
    return f"'{label}" if _FORMULA.match(label) and not re.fullmatch(r"-[0-9.]+", label) else label


def unprotected(cell: str) -> str:
    """Return the label in a cell."""
    check_calculated(cell)
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell

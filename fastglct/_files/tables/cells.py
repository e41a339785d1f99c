"""What the text of a cell means: a number, a gap or a label."""

import re
from collections.abc import Iterable

from ..._labels.pairing import PLAIN
from ..._support import argument

GAPS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?"})
_SPACING = "[ '\u00a0\u202f\u2019]"
_GROUPED = {
    decimal: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?P<gap>\{other}|{_SPACING})\d{{3}}(?:(?P=gap)\d{{3}})*(?:\{decimal}\d*)?"
    )
    for decimal, other in (".,", ",.")
}
_SPOILED = re.compile(
    r"#[A-Z/0]+[!?]|\(?[\d.,]+[-)%]|(?:[a-z]+\.? |[<>~≈$€£] ?)-?\d+[.,]\d+|-?\d+[.,]\d+ ?[^\d.,:/ -]{1,3}"
)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def to_number(cell: str, decimal: str) -> float | complex | None:
    """Return the number in a cell that is not a gap, or None if it holds none."""
    text, other = cell if cell.isascii() else cell.translate(PLAIN), "," if decimal == "." else "."
    if "_" in text:  # Python would read 1_2 as 12
        return None
    try:
        if text[-1:] == "j" and text[-2:-1].isdigit() and other not in text:  # as we write it
            return complex(text.replace(decimal, "."))
        return (
            None
            if other in text and not _GROUPED[decimal].fullmatch(text)
            else float(text.replace(other, "").replace(decimal, "."))
        )
    except ValueError:
        pass
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"\{other}|{_SPACING}", "", text).replace(decimal, "."))
    if text.rstrip(")")[-1:] not in ("i", "j"):
        return None
    try:  # MATLAB writes i for j, and spaces round the sign
        text = re.sub(r" *([-+]) *", r"\1", re.sub(r"(?<=[\d.])i(?=\)?$)", "j", text.replace(decimal, ".")))
        return complex(text) if re.search(r"[\d.fn]j\)?$", text) else None
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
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


def find_decimal(cells: Iterable[str], delimiter: str) -> str | None:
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
    raise ValueError(
        f"{doubtful!r} could have a decimal mark or a thousands separator, and no other cell shows which; "
        f"pass {argument('decimal', '.')} or {argument('decimal', ',')}"
    )


def protected(label: str) -> str:
    """Put an apostrophe before a label that a spreadsheet would run as a formula."""
    return f"'{label}" if _FORMULA.match(label) and not re.fullmatch(r"-[0-9.]+", label) else label


def unprotected(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell

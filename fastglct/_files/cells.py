"""What the text of a cell means: a number, a gap or a label."""

import re
from collections.abc import Iterable

_GAPS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?"})
_SPACING = "[ '\u00a0\u202f\u2019]"
_GROUPED = {
    decimal: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}(?P<gap>\{other}|{_SPACING})\d{{3}}(?:(?P=gap)\d{{3}})*(?:\{decimal}\d*)?"
    )
    for decimal, other in (".,", ",.")
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}(?:[.,]0*)?|[0-9](?:\.[0-9]+)?[eE]\+[0-9]{2}")
_SPOILED = re.compile(
    r"#[A-Z/0]+[!?]|\(?[\d.,]+[-)%]|(?:[a-z]+\.? |[<>~≈$€£] ?)-?\d+[.,]\d+|-?\d+[.,]\d+ ?[^\d.,:/ -]{1,3}"
)
_PLAIN = {0x2212: "-"} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # minus, full-width forms
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def to_number(cell: str, decimal: str) -> float | complex | None:
    """Return the number in a cell that is not a gap, or None if it holds none."""
    text, other = cell if cell.isascii() else cell.translate(_PLAIN), "," if decimal == "." else "."
    if "_" in text:  # Python would read 1_2 as 12
        return None
    try:
        return (
            None
            if other in text and not _GROUPED[decimal].fullmatch(text)
            else float(text.replace(other, "").replace(decimal, "."))
        )
    except ValueError:
        pass
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(rf"\{other}|{_SPACING}", "", text).replace(decimal, "."))
    try:  # MATLAB writes i for j, and spaces round the sign
        text = re.sub(r" *([-+]) *", r"\1", re.sub(r"(?<=[\d.])i(?=\)?$)", "j", text.replace(decimal, ".")))
        return complex(text) if re.search(r"[\d.fn]j\)?$", text) else None
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return not is_gap(cell) and (to_number(cell, ".") is not None or to_number(cell, ",") is not None)


def is_text(cell: str) -> bool:
    return not is_gap(cell) and not is_number(cell)


def is_spoiled(cell: str) -> bool:
    """Whether this text looks like a number gone wrong, such as #DIV/0! or 3.5kg, and not a label."""
    return bool(_SPOILED.fullmatch(cell))


def to_integer(cell: str) -> int | None:
    """Read 7, and also 7.0 and 7.000e+00, which is how a float column holds it."""
    cell = cell.lower() if cell.isascii() else cell.translate(_PLAIN).lower()
    if not _INTEGER.fullmatch(cell):
        return None
    if "e" not in cell:
        return int(re.split("[.,]", cell)[0])
    return int(float(cell)) if float(cell).is_integer() else None


def find_decimal(cells: Iterable[str], delimiter: str) -> str:
    """Return the decimal mark that these numeric cells show."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            if marks:
                doubtful = doubtful or cell
    if doubtful is None:
        return "."
    mark = "," if "," in doubtful else "."
    if (mark == ",") == (delimiter == ";"):  # decimal commas go with semicolons, and points with the rest
        return mark
    raise ValueError(
        f"{doubtful!r} could have a decimal mark or a thousands separator, and no other cell shows which; "
        "pass --decimal . or --decimal ,"
    )


def protected(label: str) -> str:
    """Put an apostrophe before a label that a spreadsheet would run as a formula."""
    return f"'{label}" if _FORMULA.match(label) and not re.fullmatch(r"-[0-9.]+", label) else label


def unprotected(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell

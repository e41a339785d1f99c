"""Excel workbooks, whose sheets are read by the rules for text tables."""

import contextlib
import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._labels.pairing import as_text
from ..._limits import require_memory
from ..._support import optional_import
from ..choosing import choose
from ..text import BYTES_AS_CELLS
from .cells import UNCALCULATED

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_workbook(path: Path, name: str | None) -> list[list[str]]:
    with zipfile.ZipFile(path) as archive:
        require_memory(4 * sum(member.file_size for member in archive.infolist()), "its sheets")
        sheets = (archive.read(own) for own in archive.namelist() if "sheets/" in own)
        has_formulas = any(map(_FORMULA.search, sheets))
    with contextlib.ExitStack() as stack:
        book = stack.enter_context(_opened(path, data_only=True))
        written = stack.enter_context(_opened(path, data_only=False)) if has_formulas else book
        used = [own for own in written.worksheets if any(c is not None for row in own.values for c in row)]
        title = choose([sheet.title for sheet in used], name, "sheet")
        cells = (cell for row in (written[title].rows if has_formulas else ()) for cell in row)
        formulas = {(cell.row, cell.column): cell.coordinate for cell in cells if cell.data_type == "f"}
        rows, width = [], 0
        for line, row in enumerate(book[title].rows, 1):
            rows.append([_spelled(cell, formulas.get((line, at))) for at, cell in enumerate(row, 1)])
            width = max(width, len(row))
            require_memory(BYTES_AS_CELLS * len(rows) * width, "its sheet")
    return [row + [""] * (width - len(row)) for row in rows]


@contextlib.contextmanager
def _opened(path: Path, data_only: bool) -> Iterator[Any]:
    """Open the workbook to read either its stored values or its formulas."""
    openpyxl = optional_import("openpyxl", "files", "reading a workbook")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that it passes over
        book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers declare too few cells
        yield book


def _spelled(cell: Any, formula_at: str | None) -> str:
    value = cell.value
    if formula_at and value is None and cell.data_type != "str":  # which is a formula that gave ""
        return UNCALCULATED + formula_at
    if isinstance(value, datetime.date):
        return as_text(value)
    return "" if value is None else " ".join(str(int(value) if isinstance(value, bool) else value).split())

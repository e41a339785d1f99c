"""Excel workbooks, whose sheets are read by the rules for text tables."""

import contextlib
import datetime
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


def read_workbook(path: Path, name: str | None) -> list[list[str]]:
    with zipfile.ZipFile(path) as archive:
        require_memory(4 * sum(member.file_size for member in archive.infolist()), "its sheets")
    with _opened(path, data_only=False) as book:
        used = [own for own in book.worksheets if any(c is not None for row in own.values for c in row)]
        title = choose([sheet.title for sheet in used], name, "sheet")
        rows, width = [], 0
        for row in book[title].rows:
            rows.append(list(map(_spelled, row)))
            width = max(width, len(row))
            require_memory(BYTES_AS_CELLS * len(rows) * width, "its sheet")
    if any(cell.startswith(UNCALCULATED) for row in rows for cell in row):
        with _opened(path, data_only=True) as book:
            for row, stored in zip(rows, book[title].rows, strict=True):
                for at in (at for at, cell in enumerate(row) if cell.startswith(UNCALCULATED)):
                    if stored[at].value is not None or stored[at].data_type == "str":  # it may have given ""
                        row[at] = _spelled(stored[at])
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


def _spelled(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "f":
        return f"{UNCALCULATED}{cell.coordinate}"
    if isinstance(value, datetime.date):
        return as_text(value)
    return "" if value is None else " ".join(str(int(value) if isinstance(value, bool) else value).split())

"""Excel workbooks, whose sheets are read by the rules for text tables."""

import csv
import datetime
import io
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._labels.pairing import as_text
from ..._limits import require_memory
from ..._support import optional_import
from ..choosing import choose
from ..text import BYTES_AS_CELLS
from .dialect import Sheet, TableOptions

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def read_workbook(path: Path, name: str | None, options: TableOptions) -> Sheet:
    openpyxl = optional_import("openpyxl", "files", "reading a workbook")
    with zipfile.ZipFile(path) as archive:
        require_memory(4 * sum(member.file_size for member in archive.infolist()), "its sheets")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that it passes over
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers declare too few cells
        used = [
            sheet.title
            for sheet in book.worksheets
            if any(cell is not None for row in sheet.values for cell in row)
        ]
        rows, width = [], 0
        for row in book[choose(used, name, "sheet")].values:
            rows.append(list(map(_spelled, row)))
            width = max(width, len(row))
            require_memory(BYTES_AS_CELLS * len(rows) * width, "its sheet")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        row + [""] * (width - len(row)) for row in rows
    )
    chunks = [text.getvalue()]
    return Sheet(lambda: chunks, replace(options, delimiter="\t", decimal=options.decimal or "."))


def _spelled(value: Any) -> str:
    if isinstance(value, datetime.date):
        return as_text(value)
    return "" if value is None else " ".join(str(int(value) if isinstance(value, bool) else value).split())

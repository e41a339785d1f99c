"""Telling a file's format from its ending."""

from collections.abc import Sequence
from pathlib import Path

from .._support import argument, check_option
from .tables.dialect import TEXT_SUFFIXES, Sheet, TableOptions
from .tables.workbooks import WORKBOOK_SUFFIXES, read_workbook
from .text import ending, read_chunks

TABLE_SUFFIXES = TEXT_SUFFIXES + WORKBOOK_SUFFIXES
EDGE_SUFFIXES = (".edges", ".edgelist", ".el")
_GZIPPED = (*TEXT_SUFFIXES, *EDGE_SUFFIXES, ".mtx", ".graphml")


def format_of(path: Path, format: str | None, known: Sequence[str], example: str) -> str:
    """Return the ending to read a file by: the one named, or else its own."""
    if format is not None:
        name = format.lower().lstrip(".") if isinstance(format, str) else format
        return "." + check_option(argument("format"), name, [suffix[1:] for suffix in known])
    suffix = ending(path)
    if suffix not in known:
        raise ValueError(
            f"{path} has no known ending; name its format, as in {argument('format', example)}, "
            f"or convert it to one of {', '.join(known)}"
        )
    if path.suffix.lower() == ".gz" and suffix not in _GZIPPED:
        raise ValueError(f"{path} is not text, and only text is read through gzip; unpack it first")
    return suffix


def open_sheet(path: Path, suffix: str, name: str | None, options: TableOptions) -> Sheet:
    if suffix in WORKBOOK_SUFFIXES:
        return read_workbook(path, name, options)
    return Sheet(lambda: read_chunks(path, options.encoding), options)

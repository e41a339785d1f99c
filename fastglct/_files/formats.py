"""Telling a file's format from its ending."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from .._support import argument, check_option
from .tables.dialect import TEXT_SUFFIXES, Options
from .tables.parquet import PARQUET_SUFFIXES, parquet_sheet
from .tables.sheet import Sheet
from .tables.workbooks import WORKBOOK_SUFFIXES, read_workbook
from .text import ending, read_chunks

TABLE_SUFFIXES = TEXT_SUFFIXES + WORKBOOK_SUFFIXES + PARQUET_SUFFIXES
EDGE_SUFFIXES = (".edges", ".edgelist", ".el")
_GZIPPED = (*TEXT_SUFFIXES, *EDGE_SUFFIXES, ".mtx", ".graphml")
#: Formats that people often have, and a library that reads each.
_FOREIGN = {
    **dict.fromkeys((".h5", ".hdf", ".hdf5"), "pandas.read_hdf or h5py"),
    **dict.fromkeys((".edf", ".bdf"), "mne or pyedflib"),
    ".wav": "scipy.io.wavfile",
    **dict.fromkeys((".pkl", ".pickle"), "pickle, if you trust its source"),
}
_LOAD_IT = "load it with its own library{}, and pass the array or save it as .npy"


def format_of(path: Path, format: str | None, known: Sequence[str], example: str) -> str:
    """Return the ending to read a file by: the one named, or else its own."""
    suffix = ending(path) if format is None else "." + str(format).lower().lstrip(".")
    if suffix in _FOREIGN:
        remedy = _LOAD_IT.format(f" ({_FOREIGN[suffix]})")
        raise ValueError(f"{path} is of a format that is not read here; {remedy}")
    if format is not None:
        name = suffix[1:] if isinstance(format, str) else format
        return "." + check_option(argument("format"), name, [suffix[1:] for suffix in known])
    if path.is_dir():
        return PARQUET_SUFFIXES[0]
    if suffix not in known:
        raise ValueError(
            f"{path} has no known ending; name its format, as in {argument('format', example)}, if it "
            f"is one of {', '.join(known)}. Otherwise {_LOAD_IT.format('')}"
        )
    if path.suffix.lower() == ".gz" and suffix not in _GZIPPED:
        raise ValueError(f"{path} is not text, and only text is read through gzip; unpack it first")
    return suffix


def sheet_opener(path: Path) -> Callable[[str, Options], Sheet]:
    """Return a function of the format and the options. A workbook is slow, and so is read only once."""
    cells = functools.cache(functools.partial(read_workbook, path))

    def open_sheet(suffix: str, options: Options) -> Sheet:
        if suffix in WORKBOOK_SUFFIXES:
            exact = replace(options, decimal=options.decimal or ".")
            return Sheet.of_cells(cells(options.array), exact, str(path))
        if suffix in PARQUET_SUFFIXES:
            return parquet_sheet(path, options)
        return Sheet(lambda: read_chunks(path, options.encoding), options, str(path))

    return open_sheet

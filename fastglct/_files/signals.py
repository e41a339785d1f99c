"""Reading signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._labels.pairing import Names
from .._labels.signal import Signal, stored
from .._limits import require_memory
from .._storage.atomic import PathLike
from .._storage.numpy_files import reading
from .._support import argument, numeric_array
from .._support.signals import resolve_axes
from . import gaps
from .arrays.containers import ARRAY_SUFFIXES, read_container
from .arrays.images import IMAGE_SUFFIXES, read_image
from .arrays.netcdf import NETCDF_SUFFIXES, read_netcdf
from .arrays.notes import Notes, from_notes, groupings_in
from .formats import TABLE_SUFFIXES, format_of, open_sheet
from .tables.account import left_out
from .tables.dialect import TEXT_SUFFIXES, Expected, TableOptions
from .tables.parquet import PARQUET_SUFFIXES, read_parquet
from .tables.pattern import usual_width
from .tables.reading import Table, may_be_one_column, parse_table

_SUFFIXES = ARRAY_SUFFIXES + TABLE_SUFFIXES + NETCDF_SUFFIXES + IMAGE_SUFFIXES


@dataclass(frozen=True)
class Loaded:
    """A signal, what was decided in reading it, and the notes that its file kept."""

    signal: Signal
    facts: dict[str, Any]
    notes: Notes


def read_signal(
    path: PathLike,
    *,
    array: str | None = None,
    fill: str | float | None = None,
    shape: Sequence[int | None] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    row_labels: bool | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    columns: str | Sequence[str | int] | None = None,
    long: str | Sequence[str | int] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    fill_axis: int | None = None,
    names: Names | None = None,
    format: str | None = None,
    comments: bool | None = None,
) -> Signal:
    """Read a signal from a table, a workbook, Parquet, `.npy`, `.npz`, `.mat`, NetCDF or an image.

    Nothing is unpickled. The values of a `.npy` file are read-only. Above 256 MiB it is mapped, and may be
    larger than memory.
    `Signal.left_out` lists what a table holds besides its data, and whatever could be data gets a warning.

    Parameters
    ----------
    path : path-like
        Its ending gives the format. Text may also end in `.gz`.
    array : str, optional
        Which array, sheet or variable to take from a file with several; ``"G.W"`` for a struct's field.
    fill : {"interpolate", "mean", "zero"} or float, optional
        How to fill empty cells and NaNs. Without it, empty cells are refused.
    shape : sequence of int or None, optional
        The expected sizes of the last axes, where known. They only settle whether a table's
        numeric first row or column is data, and whether a MATLAB vector is 1-D.
    encoding, delimiter, decimal : str, optional
        For a text table. By default the file must show them.
    header, row_labels : bool, optional
        Whether a table's first row, and its first column, hold labels. Likewise.
    skip_rows, skip_footer : int, optional
        Lines to pass over before the table, and after it. 0 says that there is no title, or no footer.
    columns : sequence, optional
        The columns of data, in the order wanted: names, numbers from 1, or ranges such as ``"3-7"``.
    long : sequence, optional
        The time, name and value columns of a long table. The result has a row for each time, in order.
        A time in several columns is written ``"date+hour"``.
    missing : str or float, or a sequence of them, optional
        What marks a gap, such as -9999.
    fill_axis : int, optional
        The axis to fill along. By default the one whose labels show it to be time, or else the first.
    names : sequence, optional
        The graph's vertices. Like `shape`, they only settle what the table leaves open.
    format : str, optional
        An ending, such as ``"csv"``, to use in place of the file's own.
    comments : bool, optional
        Whether lines that begin with ``#`` or ``%`` are comments. By default the file must show it.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the place, and the keyword to pass.

    Examples
    --------
    >>> _ = open("t.csv", "w").write("day;a;b\\nmon;1,5;2\\ntue;;3\\nwed;2,5;4\\n")
    >>> signal = fg.read_signal("t.csv", fill="interpolate")
    >>> signal.values[:, 0], signal.labels[1]
    (array([1.5, 2. , 2.5]), ('a', 'b'))
    """
    options = TableOptions(
        encoding,
        delimiter,
        decimal,
        header,
        row_labels,
        skip_rows,
        skip_footer,
        listed(columns),
        listed(long),
        comments,
    )
    known = [] if names is None else [tuple(names)]
    read = load_signal(
        Path(path), options, tuple(shape or ()), known, format, array, missing, fill, fill_axis
    )
    return stored(read.signal, groupings_in(read.notes))


def listed(names: str | Sequence[str | int] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    return tuple(str(name).strip() for name in (names.split(",") if isinstance(names, str) else names))


def load_signal(
    path: Path,
    options: TableOptions,
    shape: tuple[int | None, ...] = (),
    names: Sequence[Names] = (),
    format: str | None = None,
    array: str | None = None,
    missing: Any = None,
    fill: str | float | None = None,
    fill_axis: int | None = None,
    likely_time_axis: int | None = None,
    is_streamed: bool = False,
) -> Loaded:
    fill, (words, marks) = gaps.checked_fill(fill), gaps.read_marks(missing)
    suffix = format_of(path, format, _SUFFIXES, "csv")
    if array is not None and suffix in (".npy", *TEXT_SUFFIXES, *PARQUET_SUFFIXES, *IMAGE_SUFFIXES):
        raise ValueError(f"{argument('array')} chooses among several arrays; {path} holds only one")
    table, notes, out_of_range = None, Notes(), 0
    if suffix in TABLE_SUFFIXES:
        with reading(path, "a table"):
            table = _read_table(path, suffix, array, replace(options, missing=words), shape, names)
        signal = Signal(
            table.values,
            (table.row_labels, table.column_labels),
            table.corner,
            left_out=left_out(table.facts),
        )
    elif options.columns is not None or options.long is not None:
        raise ValueError(
            f"{argument('long' if options.long else 'columns')} applies to tables, and {path} is none"
        )
    elif suffix in NETCDF_SUFFIXES:
        signal, out_of_range = read_netcdf(path, array)
    else:
        signal, notes = _read_binary(path, suffix, array, len(shape), is_streamed)
    if marks:
        signal = replace(signal, values=gaps.with_gaps(signal.values, marks))
    if suffix not in (".npy", *IMAGE_SUFFIXES):  # a mapped file would have to be read through for it
        gaps.warn_of_sentinels(signal.values)
    facts = {"format": suffix[1:], **(table.facts if table else {})}
    if table and (infinite := np.isinf(signal.values)).any():
        place = table.locate(*divmod(int(np.argmax(infinite)), infinite.shape[1]))
        raise ValueError(
            f"the cell in {place} of {path} is infinite; mend it, or pass {argument('missing', 'inf')} if "
            "it marks a gap"
        )
    if table or marks or fill is not None or suffix in NETCDF_SUFFIXES:
        require_memory(signal.values.size, "finding the gaps of this signal")
        if (found := np.isnan(signal.values)).any():
            if fill is None:
                raise _unfilled(path, found, table, out_of_range)
            chosen = gaps.time_axis(signal, names, likely_time_axis) if fill_axis is None else fill_axis
            (axis,) = resolve_axes(chosen, found.ndim, 1)
            signal = replace(signal, values=gaps.filled(signal, found, fill, axis))
            facts["filled"] = {"cells": int(found.sum()), "how": fill, "axis": axis}
    if table and table.values.shape[1] == 1 and len(shape) < 2:
        signal = replace(signal, values=signal.values[:, 0], labels=signal.labels[:1])
    return Loaded(signal, facts, notes)


def _unfilled(path: Path, found: Any, table: Table | None, out_of_range: int) -> ValueError:
    first, count = tuple(map(int, np.unravel_index(np.argmax(found), found.shape))), int(found.sum())
    place = f"the cell in {table.locate(*first)}" if table else f"the value at {first}"
    others = f", and so are {count - 1} others" if count > 1 else ""
    others += f" ({out_of_range} outside the variable's valid_range)" * bool(out_of_range)
    return ValueError(
        f"cannot read {path}: {place} is empty{others}; pass {argument('fill', 'interpolate')}, mean, "
        "zero or a number"
    )


def _read_binary(
    path: Path, suffix: str, array: str | None, graphs: int, is_streamed: bool
) -> tuple[Signal, Notes]:
    if suffix in IMAGE_SUFFIXES:
        pixels = read_image(path)
        return Signal(pixels, channels=pixels.ndim == 3), {}
    values, notes = read_container(path, suffix, array, is_streamed=is_streamed)
    with reading(path, "a signal"):
        if hasattr(values, "toarray"):
            require_memory(16 * math.prod(values.shape), "its sparse matrix as a signal")
            values = values.toarray()
        is_vector = suffix == ".mat" and values.ndim == 2 and 1 in values.shape
        if is_vector and (len(notes.get("labels", ())) or graphs or 1) == 1:
            values = values.ravel()
        return from_notes(numeric_array("its array", values), notes), notes


def _read_table(
    path: Path,
    suffix: str,
    array: str | None,
    options: TableOptions,
    shape: tuple[int | None, ...],
    names: Sequence[Names],
) -> Table:
    height, width = (None, None, *shape)[-2:]
    if suffix in PARQUET_SUFFIXES:
        return read_parquet(path, options, Expected(height, width, names))
    sheet = open_sheet(path, suffix, array, options)
    is_open = options.delimiter is None and options.decimal is None and sheet.delimiter == ","
    if is_open and width != 2 and may_be_one_column(sheet.rows):
        if len(shape) != 1 or width is None:
            raise ValueError(
                "it could be one column with decimal commas, or two of integers; "
                f"pass {argument('decimal', ',')} or {argument('delimiter', ',')}"
            )
        sheet = open_sheet(path, suffix, array, replace(options, decimal=","))
    if len(shape) == 1 and usual_width(sheet.rows) <= 2 < (width or 0):
        height, width = width, 1
    return parse_table(sheet, options, Expected(height, width, names))

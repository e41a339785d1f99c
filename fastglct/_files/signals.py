"""Reading signals."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._labels.pairing import Names
from .._labels.signal import Labels, Signal, stored
from .._limits import require_memory
from .._storage.atomic import PathLike
from .._storage.numpy_files import reading
from .._support import argument, numeric_array
from . import gaps
from .advice import FaultError, Keywords, Remedy, advised
from .arrays.containers import ARRAY_SUFFIXES, read_container
from .arrays.images import IMAGE_SUFFIXES, read_image
from .arrays.netcdf import NETCDF_SUFFIXES, read_netcdf
from .arrays.notes import Notes, from_notes, groupings_in
from .checks import check_table, check_values
from .formats import TABLE_SUFFIXES, format_of, sheet_opener
from .tables.account import left_out
from .tables.dialect import Expected, Options
from .tables.label_columns import joined
from .tables.layout import Table
from .tables.parquet import PARQUET_SUFFIXES, read_parquet
from .tables.pattern import usual_width
from .tables.reading import may_be_one_column, parse_table
from .tables.workbooks import WORKBOOK_SUFFIXES

_SUFFIXES = ARRAY_SUFFIXES + TABLE_SUFFIXES + NETCDF_SUFFIXES + IMAGE_SUFFIXES
_WITH_SEVERAL = (".npz", ".mat", *WORKBOOK_SUFFIXES, *NETCDF_SUFFIXES)


@dataclass(frozen=True)
class Loaded:
    """A signal, what was decided in reading it, and the notes that its file kept."""

    signal: Signal
    facts: dict[str, Any]
    notes: Notes
    #: The times of its rows, if the choice of columns left them over.
    clock: Labels = None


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
        Its ending gives the format. Text may also end in `.gz`. A folder holds the parts of a Parquet table.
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
        A time or a name in several columns is written ``"date+hour"``.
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
    options, known = Options.among(locals()), [] if names is None else [tuple(names)]
    read = SignalFile(Path(path), tuple(shape or ()), known).read(options)
    return stored(read.signal, groupings_in(read.notes))


@dataclass
class SignalFile:
    """A signal's file, and what the graphs say of it: the sizes of its last axes, and the vertices' names."""

    path: Path
    shape: tuple[int | None, ...] = ()
    names: Sequence[Names] = ()
    likely_time_axis: int | None = None
    is_streamed: bool = False

    def __post_init__(self) -> None:
        self._open_sheet = sheet_opener(self.path)
        self._time_axis = functools.partial(gaps.time_axis, self.names, self.likely_time_axis)

    def read(self, options: Options) -> Loaded:
        path, suffix = self.path, format_of(self.path, options.format, _SUFFIXES, "csv")
        if options.array is not None and suffix not in _WITH_SEVERAL:
            raise ValueError(f"{argument('array')} chooses among several arrays; {path} holds only one")
        if suffix in TABLE_SUFFIXES:
            read = reading(path, "a table")(functools.partial(self._table, suffix))
            return advised(lambda: read(options), lambda keywords: read(options.trying(keywords)))
        if options.columns is not None or options.long is not None:
            name = argument("long" if options.long else "columns")
            raise ValueError(f"{name} applies to tables, and {path} is none")
        return advised(lambda: self._array(suffix, options), lambda _: None)  # its remedies cannot fail

    def _table(self, suffix: str, options: Options) -> Loaded:
        table, expected = self._parsed(suffix, options)
        check_table(table, options, expected)
        labels, facts = (table.row_labels, table.column_labels), {"format": suffix[1:], **table.facts}
        signal = Signal(gaps.with_gaps(table.values, options), labels, table.corner, False, left_out(facts))
        check_values(signal.values, options)
        if (infinite := np.isinf(signal.values)).any():
            first = divmod(int(np.argmax(infinite)), infinite.shape[1])
            remedy = Remedy("if it marks a gap", missing=options.with_marks(str(signal.values[first])))
            fault = f"the cell in {table.locate(*first)} of this table is infinite"
            raise FaultError(fault, remedy, otherwise="mend it")
        signal = gaps.filled(signal, options, facts, self._time_axis(signal), table)
        is_batch = tuple(self.shape) == (1,) and len(table.values) > 1  # as of one mode each
        if table.values.shape[1] == 1 and len(self.shape) < 2 and not is_batch:
            signal = replace(signal, values=signal.values[:, 0], labels=signal.labels[:1])
        clock = [table.texts[at].tolist() for at in table.layout.clock if at in table.texts]
        return Loaded(signal, facts, {}, joined(clock) if clock else None)

    def _parsed(self, suffix: str, options: Options) -> tuple[Table, Expected]:
        height, width = (None, None, *self.shape)[-2:]
        expected = Expected(height, width, self.names)
        if suffix in PARQUET_SUFFIXES:
            return read_parquet(self.path, options, expected), expected
        sheet = self._open_sheet(suffix, options)
        is_open = options.delimiter is None and options.decimal is None and sheet.delimiter == ","
        if is_open and width != 2 and may_be_one_column(sheet.rows):
            if len(self.shape) != 1 or width is None:
                doubt = "it could be one column with decimal commas, or two of integers"
                raise FaultError(doubt, Remedy(decimal=","), Remedy(delimiter=","))
            sheet = self._open_sheet(suffix, replace(options, decimal=","))
        if len(self.shape) == 1 and usual_width(sheet.rows) <= 2 < (width or 0):
            expected = Expected(width, 1, self.names)
        return parse_table(sheet, options, expected), expected

    def _array(self, suffix: str, options: Options) -> Loaded:
        notes, facts = Notes(), Keywords(format=suffix[1:])
        if suffix in NETCDF_SUFFIXES:
            signal, facts["out_of_range"] = read_netcdf(self.path, options.array)
        elif suffix in IMAGE_SUFFIXES:
            signal = read_image(self.path)
        else:
            signal, notes = self._contained(suffix, options.array)
        signal = replace(signal, values=gaps.with_gaps(signal.values, options))
        if suffix not in (".npy", *IMAGE_SUFFIXES):  # a mapped file would have to be read through for it
            check_values(signal.values, options)
        if options.marks.keys() - options.gap_words or options.fill is not None or suffix in NETCDF_SUFFIXES:
            with reading(self.path, "a signal"):
                signal = gaps.filled(signal, options, facts, self._time_axis(signal), None)
        return Loaded(signal, facts, notes)

    def _contained(self, suffix: str, array: str | None) -> tuple[Signal, Notes]:
        values, notes = read_container(self.path, suffix, array, is_streamed=self.is_streamed)
        with reading(self.path, "a signal"):
            if hasattr(values, "toarray"):
                require_memory(16 * math.prod(values.shape), "its sparse matrix as a signal")
                values = values.toarray()
            is_vector = suffix == ".mat" and values.ndim == 2 and 1 in values.shape
            if is_vector and (len(notes.get("labels", ())) or len(self.shape) or 1) == 1:
                values = values.ravel()
            return from_notes(numeric_array("its array", values), notes), notes

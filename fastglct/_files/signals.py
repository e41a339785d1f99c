"""Reading and writing signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._gaps import interpolated
from .._limits import require_memory
from .._storage.atomic import PathLike, replacing
from .._storage.numpy_files import reading
from .._support import Array, numeric_array
from .containers import ARRAY_SUFFIXES, IMAGE_SUFFIXES, Notes, read_container, read_image, write_container
from .dialect import TEXT_SUFFIXES, TableOptions, read_rows
from .tables import Labels, Table, may_be_one_column, parse_table, write_table

_FILLS = ("interpolate", "linear", "mean", "zero")


@dataclass(frozen=True, eq=False)
class Signal:
    """An array with the labels of its axes, as `read_signal` returns it.

    Attributes
    ----------
    values : numpy.ndarray
        The numbers.
    labels : tuple
        For each axis, a tuple of strings or None. It is empty if no axis has labels.
    corner : str
        The header of a table's label column.
    channels : bool
        Whether the last axis holds an image's colour channels.

    Examples
    --------
    >>> fg.write_signal("x.csv", fg.Signal(np.eye(2), (("mon", "tue"), ("a", "b")), "day"))
    >>> print(open("x.csv").read(), end="")
    day,a,b
    mon,1.0,0.0
    tue,0.0,1.0
    """

    values: Array
    labels: tuple[Labels, ...] = ()
    corner: str = ""
    channels: bool = False

    def __post_init__(self) -> None:
        shape = np.shape(self.values)
        lengths = tuple(None if labels is None else len(labels) for labels in self.labels)
        if lengths and (
            len(lengths) != len(shape) or any(a not in (None, b) for a, b in zip(lengths, shape, strict=True))
        ):
            raise ValueError(
                f"labels have the lengths {lengths}; expected None or the length of each axis of {shape}"
            )


def to_notes(signal: Signal) -> Notes:
    """Return all but the values, as JSON can hold it; empty if there is nothing to say."""
    if not any(signal.labels) and not signal.channels:
        return {}
    labels = [labels and list(map(str, labels)) for labels in signal.labels]
    return {"labels": labels, "corner": signal.corner, "channels": signal.channels}


def from_notes(values: Array, notes: Notes) -> Signal:
    labels = tuple(labels and tuple(map(str, labels)) for labels in notes.get("labels", ()))
    return Signal(values, labels, str(notes.get("corner", "")), bool(notes.get("channels")))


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
    skip_rows: int = 0,
) -> Signal:
    """Read a signal from `.npy`, `.npz`, `.mat`, CSV, TSV or an image. Nothing is unpickled.

    A `.npy` file is mapped into memory, read-only, and may be larger than memory.

    Parameters
    ----------
    path : path-like
        Its ending gives the format.
    array : str, optional
        Which array to take from a file with several.
    fill : {"interpolate", "mean", "zero"} or float, optional
        How to fill empty cells and NaNs, down each column. Without it, empty cells are refused.
    shape : sequence of int or None, optional
        The expected sizes of the last axes, where known. They only settle whether a table's
        numeric first row or column is data, and whether a MATLAB vector is 1-D.
    encoding, delimiter, decimal : str, optional
        For a text table. By default the file must show them.
    header, row_labels : bool, optional
        Whether a table's first row, and its first column, hold labels. Likewise.
    skip_rows : int
        Lines to pass over before the table.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the place, and the option to pass.

    Examples
    --------
    >>> _ = open("t.csv", "w").write("day;a;b\\nmon;1,5;2\\ntue;;3\\nwed;2,5;4\\n")
    >>> signal = fg.read_signal("t.csv", fill="interpolate")
    >>> signal.values[:, 0], signal.labels[1]
    (array([1.5, 2. , 2.5]), ('a', 'b'))
    """
    file, fill = Path(path), _checked_fill(fill)
    suffix, expected = file.suffix.lower(), tuple(shape or ())
    if array is not None and suffix not in (".npz", ".mat"):
        raise ValueError(f"array chooses within a .npz or .mat file; {file} holds only one")
    if suffix in TEXT_SUFFIXES:
        options = TableOptions(encoding, delimiter, decimal, header, row_labels, skip_rows)
        with reading(file, "a table"):
            signal = _read_text(file, options, expected, gaps_allowed=fill is not None)
    elif suffix in IMAGE_SUFFIXES:
        pixels = read_image(file)
        signal = Signal(pixels, channels=pixels.ndim == 3)
    elif suffix in ARRAY_SUFFIXES:
        values, notes = read_container(file, array, "--array")
        with reading(file, "a signal"):
            if hasattr(values, "toarray"):
                require_memory(16 * math.prod(values.shape), "its sparse matrix as a signal")
                values = values.toarray()
            is_vector = suffix == ".mat" and values.ndim == 2 and 1 in values.shape
            if is_vector and (len(notes.get("labels", ())) or len(expected) or 1) == 1:
                values = values.ravel()
            signal = from_notes(numeric_array("its array", values), notes)
    else:
        raise ValueError(
            f"{file} has no known ending; expected one of "
            f"{', '.join(ARRAY_SUFFIXES + TEXT_SUFFIXES + IMAGE_SUFFIXES)}"
        )
    return signal if fill is None else replace(signal, values=_filled(signal, fill))


def _read_text(
    path: Path, options: TableOptions, expected: tuple[int | None, ...], gaps_allowed: bool
) -> Signal:
    rows, delimiter = read_rows(path, options)
    height, width = (None, None, *expected)[-2:]
    if (
        options.delimiter is None
        and options.decimal is None
        and delimiter == ","
        and may_be_one_column(rows)
        and width != 2
    ):
        if len(expected) != 1 or width is None:
            raise ValueError(
                "it could be one column with decimal commas, or two of integers; pass --decimal , "
                "or --delimiter ,"
            )
        return _read_text(path, replace(options, decimal=","), expected, gaps_allowed)
    is_column = len(expected) == 1 and len(rows[-1].cells) <= 2 < (width or 0)
    table = parse_table(rows, delimiter, options, *((width, 1) if is_column else (height, width)))
    gaps = np.argwhere(np.isnan(table.values))
    if len(gaps) and not gaps_allowed:
        others = f", and so are {len(gaps) - 1} others" if len(gaps) > 1 else ""
        raise ValueError(
            f"the cell in {table.locate(*gaps[0])} is empty{others}; pass --fill interpolate, mean, "
            "zero or a number"
        )
    if table.values.shape[1] == 1 and len(expected) < 2:
        return Signal(table.values[:, 0], (table.row_labels,), table.corner)
    return Signal(table.values, (table.row_labels, table.column_labels), table.corner)


def _checked_fill(fill: str | float | None) -> str | float | None:
    if fill is None or fill in _FILLS:
        return 0.0 if fill == "zero" else fill
    try:
        if math.isfinite(number := float(fill)):
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError(f"fill must be 'interpolate', 'mean', 'zero' or a finite number; got {fill!r}")


def _filled(signal: Signal, fill: str | float) -> Array:
    values = signal.values
    require_memory(3 * values.nbytes, "filling the gaps of this signal")
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    if not isinstance(fill, str):
        return np.where(gaps, fill, values)
    if len(empty := np.argwhere(np.atleast_1d(gaps.all(axis=0)))):
        labels = signal.labels[1] if values.ndim == 2 and signal.labels else None
        column = repr(labels[empty[0][0]]) if labels else ", ".join(map(str, empty[0] + 1))
        raise ValueError(
            f"column {column} is wholly empty, so --fill {fill} has nothing to go on; fill with a number"
        )
    return (
        np.where(gaps, np.nanmean(values, axis=0), values) if fill == "mean" else interpolated(values, gaps)
    )


def check_writable(path: Path, ndim: int) -> None:
    suffix = path.suffix.lower()
    if suffix not in ARRAY_SUFFIXES + TEXT_SUFFIXES:
        raise ValueError(
            f"{path} has no ending that can be written; "
            f"expected one of {', '.join(ARRAY_SUFFIXES + TEXT_SUFFIXES)}"
        )
    if suffix in TEXT_SUFFIXES and ndim not in (1, 2):
        raise ValueError(
            f"{path} is a table, which holds 1 or 2 axes, and the result has {ndim}; write .npy, .npz or .mat"
        )


def write_signal(path: PathLike, signal: Any, *, array: str = "x") -> None:
    """Write `.npy`, `.npz`, `.mat`, CSV or TSV, whole or not at all, so that it reads back exactly.

    Parameters
    ----------
    path : path-like
        Its ending gives the format.
    signal : Signal or array_like
        Labels are kept in every format.
    array : str
        The array's name in a `.npz` or `.mat` file.

    Examples
    --------
    >>> fg.write_signal("y.csv", [0.1 + 1j / 3, -2j])
    >>> fg.read_signal("y.csv").values.tolist() == [0.1 + 1j / 3, -2j]
    True
    """
    signal = signal if isinstance(signal, Signal) else Signal(numeric_array("signal", signal))
    target, values = Path(path), numeric_array("signal", signal.values)
    suffix = target.suffix.lower()
    check_writable(target, values.ndim)
    if not (array.isascii() and array.isidentifier() and array[0] != "_"):
        raise ValueError(f"array must be a name that MATLAB accepts, such as 'x'; got {array!r}")
    with replacing(target) as file:
        if suffix in ARRAY_SUFFIXES:
            write_container(file, suffix, values, array, to_notes(signal))
            return
        down, across = (*(labels and tuple(map(str, labels)) for labels in signal.labels), None, None)[:2]
        cells = values.astype(np.uint8) if values.dtype == bool else values
        if values.ndim == 1:
            cells, across = cells[:, None], ("value",) if down else None
        write_table(file, Table(cells, down, across, signal.corner), "," if suffix == ".csv" else "\t")

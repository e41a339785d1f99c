"""Writing signals."""

import csv
import io
import json
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._labels.signal import Signal
from .._storage.atomic import PathLike, replacing
from .._storage.numpy_files import write_archive
from .._support import Array, imported, numeric_array
from .arrays.containers import ARRAY_SUFFIXES
from .arrays.notes import NOTES, Notes, to_notes
from .tables.cells import protected
from .tables.dialect import TEXT_SUFFIXES


def check_writable(path: Path, ndim: int) -> None:
    suffix = path.suffix.lower()
    if suffix not in (known := ARRAY_SUFFIXES + TEXT_SUFFIXES):
        raise ValueError(f"{path} has no ending that can be written; expected one of {', '.join(known)}")
    if suffix in TEXT_SUFFIXES and ndim not in (1, 2):
        fault = f"{path} is a table, which holds 1 or 2 axes, and the result has {ndim}"
        raise ValueError(f"{fault}; write .npy, .npz or .mat")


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
    labelled = signal if isinstance(signal, Signal) else Signal(numeric_array("signal", signal))
    save(Path(path), labelled, array, {})


def save(target: Path, signal: Signal, array: str, notes: Notes) -> None:
    """Write a signal, and these further notes if the format can hold them."""
    values = numeric_array("signal", signal.values)
    suffix = target.suffix.lower()
    check_writable(target, values.ndim)
    if not (array.isascii() and array.isidentifier() and array[0] != "_"):
        raise ValueError(f"array must be a name that MATLAB accepts, such as 'x'; got {array!r}")
    with replacing(target) as file:
        if suffix in ARRAY_SUFFIXES:
            _write_container(file, suffix, values, array, to_notes(signal) | notes)
        else:
            _write_table(file, signal, values, "," if suffix == ".csv" else "\t")


def _write_table(file: BinaryIO, signal: Signal, values: Array, delimiter: str) -> None:
    """Write UTF-8, with as many digits as read back exactly."""
    down, across, *_ = *(labels and tuple(map(str, labels)) for labels in signal.labels), None, None
    if values.ndim == 1:
        values, across = values[:, None], ("value",) if down else None
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if across:
        writer.writerow(map(protected, (signal.corner,) * bool(down) + across))
    spell = (lambda z: f"{z.real!r}{z.imag:+}j") if np.iscomplexobj(values) else repr
    for at, row in enumerate(values.astype(np.uint8) if values.dtype == bool else values):
        writer.writerow([*([protected(down[at])] if down else []), *map(spell, row.tolist())])
    text.detach()


def _write_container(file: BinaryIO, suffix: str, values: Array, name: str, notes: Notes) -> None:
    if suffix == ".npy":
        write_npy_header(file, values.shape, values.dtype, fortran=False)
        write_npy_data(file, values)
        file.write(npy_trailer(notes))
    elif suffix == ".npz":
        write_archive(file, {name: values} | ({NOTES: np.array(json.dumps(notes))} if notes else {}), {name})
    else:
        if values.nbytes >= 2**31:
            raise ValueError("a MATLAB file holds less than 2 GiB in an array; write .npy instead")
        arrays = {name: values} | ({NOTES: json.dumps(notes)} if notes else {})
        imported("scipy.io").savemat(file, arrays, oned_as="column", long_field_names=True)


def write_npy_header(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any], fortran: bool) -> None:
    np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": fortran, "shape": shape})


def write_npy_data(file: BinaryIO, values: Array) -> None:
    file.write(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)


def npy_trailer(notes: Notes) -> bytes:
    """Return what follows the data of a `.npy` file. NumPy never reads that far."""
    return (NOTES + json.dumps(notes)).encode() if notes else b""

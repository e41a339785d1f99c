"""MATLAB files of every version, with the fields of their structs."""

import contextlib
import io
import json
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._limits import require_memory
from ..._storage.numpy_files import reading
from ..._support import Array, imported, optional_import
from ..choosing import choose, sparse_option
from .notes import NOTES, Notes

_INTEGERS = {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_NUMBERS = {"double", "single", "logical", "sparse", *_INTEGERS}
_COMPRESSED, _HEADER_BYTES = 15, 128

#: For each array's name, such as `x` or `G.W`, its shape and how to load it.
Contents = dict[str, tuple[tuple[int, ...], Callable[[], Any]]]


def read_mat(path: Path, name: str | None, is_graph: bool) -> tuple[Any, Notes]:
    matlab = imported("scipy.io.matlab")
    with reading(path, "a MATLAB file"), contextlib.ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        version = matlab.matfile_version(file)[0]
        if version == 2:
            h5py = optional_import("h5py", "files", "a MATLAB 7.3 file")
            contents = _hdf5_contents(h5py, stack.enter_context(h5py.File(path, "r")))
        else:
            contents = _classic_contents(file, version, is_graph or "." in (name or ""))
        notes = json.loads(contents.pop(NOTES)[1]()[0]) if NOTES in contents else {}
        shapes = {key: shape for key, (shape, _) in contents.items()}
        # A field competes with the file's own arrays only as a graph, and if it is square.
        square = [key for key, own in shapes.items() if is_graph and len(own) == 2 and own[0] == own[1] > 1]
        likely = [key for key in shapes if "." not in key or key in square]
        likely = likely or [key for key in shapes if math.prod(shapes[key]) > 1]
        return contents[choose(likely if name is None else shapes, name)][1](), notes


def _classic_contents(file: BinaryIO, version: int, wants_fields: bool) -> Contents:
    loadmat = imported("scipy.io").loadmat

    def load(source: Callable[[], BinaryIO], key: str, size: int) -> Any:
        require_memory(size, f"its array {key!r}")
        return loadmat(source(), variable_names=[key], **sparse_option(loadmat))[key]

    contents: Contents = {}
    structs = []
    for source, opening, size in _variables(file) if version else [(lambda: file, file, 0)]:
        try:
            listed = imported("scipy.io").whosmat(opening)
        except TypeError:  # a datetime, string or table, which has no shape to list
            continue
        for key, shape, kind in listed:
            need = 100 * max(shape) + size if kind == "sparse" else 8 * math.prod(shape)
            if kind in _NUMBERS:
                contents[key] = shape, partial(load, source, key, need)
            elif key == NOTES:
                contents[key] = shape, partial(load, source, key, 8 * size)
            elif kind == "struct" and math.prod(shape) == 1:
                structs.append((source, key, 8 * size))
    for source, key, size in structs if wants_fields or not contents.keys() - {NOTES} else ():
        contents |= _fields(key, load(source, key, size))
    return contents


def _variables(file: BinaryIO) -> Iterator[tuple[Callable[[], BinaryIO], BinaryIO, int]]:
    """Yield each variable as a file of its own, with its first bytes and its size when it is unpacked.

    SciPy cannot list a file in which any one variable is an object.
    """
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    header, start = file.read(_HEADER_BYTES), _HEADER_BYTES
    tag = struct.Struct("<II" if header[-2:] == b"IM" else ">II")
    while start < end:
        file.seek(start)
        first = file.read(1 << 12)
        kind, length = tag.unpack(first[:8])
        if start + 8 + length > end:
            raise ValueError("it is truncated")
        opening = first[: 8 + length]
        unpacked = zlib.decompressobj().decompress(opening[8:], 1 << 12) if kind == _COMPRESSED else opening

        def source(start: int = start, length: int = length) -> BinaryIO:
            file.seek(start)
            return io.BytesIO(header + file.read(8 + length))

        yield source, io.BytesIO(header + unpacked), tag.unpack(unpacked[:8])[1]
        start += 8 + length


def _fields(name: str, value: Any) -> Contents:
    if value.dtype.names and value.size == 1:
        parts = ((f"{name}.{field}", value.flat[0][field]) for field in value.dtype.names)
        arrays = (_fields(*part) for part in parts if hasattr(part[1], "dtype"))
        return {key: item for fields in arrays for key, item in fields.items()}
    is_numeric = value.dtype.kind in "biufc" and 0 not in value.shape
    return {name: (value.shape, lambda: value)} if is_numeric else {}


def _hdf5_contents(h5py: Any, group: Any, prefix: str = "") -> Contents:
    """List version 7.3, which is HDF5 with every array transposed."""
    contents: Contents = {}
    for key in group:
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        item = group[key]
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
        if kind == "struct" and isinstance(item, h5py.Group) and prefix.count(".") < 8:
            contents |= _hdf5_contents(h5py, item, f"{prefix}{key}.")
        elif kind == "char" and prefix + key == NOTES:
            contents[NOTES] = (), partial(_hdf5_text, item)
        elif kind in _NUMBERS:
            is_sparse = "MATLAB_sparse" in item.attrs
            shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1) if is_sparse else item.shape[::-1]
            contents[prefix + key] = shape, partial(_hdf5_array, item, shape)
    return contents


def _hdf5_values(dataset: Any) -> Array:
    if dataset.external or dataset.is_virtual:
        raise ValueError("it keeps its data in other files, which are never opened")
    require_memory(2 * dataset.size * dataset.dtype.itemsize, f"its array {dataset.name!r}")
    values = dataset[()]
    return np.asarray(values["real"] + 1j * values["imag"] if values.dtype.names else values)


def _hdf5_text(dataset: Any) -> list[str]:
    return [_hdf5_values(dataset).astype("<u2").tobytes().decode("utf-16-le")]


def _hdf5_array(item: Any, shape: tuple[int, ...]) -> Any:
    if item.attrs.get("MATLAB_empty"):
        raise ValueError("its array is empty")
    if "MATLAB_sparse" not in item.attrs:
        return _hdf5_values(item).T
    csc_array = imported("scipy.sparse").csc_array
    if "data" not in item:
        return csc_array(shape)
    rows, starts = (_hdf5_values(item[name]).astype(np.int64) for name in ("ir", "jc"))
    return csc_array((_hdf5_values(item["data"]), rows, starts), shape=shape)

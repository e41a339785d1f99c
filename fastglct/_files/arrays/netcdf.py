"""NetCDF files: one variable, unpacked, with its coordinates as labels."""

import contextlib
import datetime
import itertools
import math
import mmap
import os
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._labels.pairing import as_text
from ..._labels.signal import Labels, Signal
from ..._limits import require_memory
from ..._storage.numpy_files import reading
from ..._support import Array, DType, counted, optional_import, warn
from ..choosing import choose
from .netcdf_lengths import CLASSIC_MARKS, check_classic, check_hdf5
from .netcdf_packing import Packing

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
_VALUES_AT_A_TIME = 1 << 20
#: The library reads a classic header in blocks, and fails on an image that ends within the last of them.
_HEADER_BLOCK = 1 << 16

# netCDF-C keeps global state with no lock of its own, and netCDF4 calls it without the GIL. So every call
# of ours, from opening a file to closing it, is made under this lock, and under xarray's if that is loaded.
# Nothing that refers to the file leaves that block. Ours is always taken first and xarray never takes it,
# so the two cannot deadlock. A fork waits for the lock, so that no child starts in the middle of a call.
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def read_netcdf(path: Path, name: str | None) -> tuple[Signal, int]:
    """Return the variable with NaN for each missing value, and how many of those were out of its range."""
    library = optional_import("netCDF4", "files", "reading NetCDF")
    with reading(path, "NetCDF"), _opened(library, path) as (file, release):
        variable = _chosen(file, name)
        packing = Packing(variable, library.default_fillvals)
        variable.set_auto_maskandscale(False)
        values = _values(variable, packing, release, packing.dtype)
        labels = tuple(_labels(library, variable.group(), dimension) for dimension in variable.dimensions)
        signal = Signal(values, labels, variable.dimensions[0] if labels[0] else "")
    if packing.out_of_range:
        warn(f"the valid_range of {path} excludes {counted(packing.out_of_range, 'value')}, taken as missing")
    return signal, packing.out_of_range


@contextlib.contextmanager
def _opened(library: Any, path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield the dataset, and a function that gives back the pages of the file that were read.

    A classic file takes least memory if the library opens it by name, but on Windows that must be ASCII. HDF5
    shares one state among all who open a file by name, and closing ours can spoil theirs.
    """
    xarray = sys.modules.get("xarray.backends.netCDF4_")
    with path.open("rb") as stream, _lock, getattr(xarray, "NETCDF4_PYTHON_LOCK", contextlib.nullcontext()):
        if stream.read(4) not in CLASSIC_MARKS:
            check_hdf5(stream)
        elif (classic := _classic(library, stream, path)) is not None:
            with classic:
                yield classic, lambda: None
            return
        image = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        try:
            with library.Dataset("image", memory=image) as file:
                advice = getattr(mmap, "MADV_DONTNEED", None)
                yield file, lambda: None if advice is None else image.madvise(advice)
        finally:
            with contextlib.suppress(BufferError):  # netCDF4 keeps hold of a file that it failed to open
                image.close()


def _classic(library: Any, stream: BinaryIO, path: Path) -> Any:
    """Open a classic file, or return None if it is to be mapped."""
    is_short = check_classic(stream) + _HEADER_BLOCK > stream.seek(0, os.SEEK_END)
    if str(name := path.absolute()).isascii():  # a relative name could pass for a URL
        return library.Dataset(name)
    stream.seek(0)
    return library.Dataset("image", memory=stream.read() + bytes(_HEADER_BLOCK)) if is_short else None


def _variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    yield from ((prefix + key, item) for key, item in group.variables.items())
    for key, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{key}/")


def _chosen(file: Any, name: str | None) -> Any:
    """Without a name, take the only variable that is no coordinate, preferring those outside any group."""
    everything, name = dict(_variables(file)), name and name.lstrip("/")
    numeric = {key: own for key, own in everything.items() if np.dtype(own.dtype).kind in "iuf" and own.ndim}
    lists = (getattr(own, key, "") for own in everything.values() for key in ("bounds", "coordinates"))
    described = {*file.dimensions, *" ".join(map(str, lists)).split()}
    data = [key for key, own in numeric.items() if own.name not in (*own.dimensions, *described)]
    if name is not None:
        nested = [key for key in numeric if key.endswith(f"/{name}")]
        name = nested[0] if name not in numeric and len(nested) == 1 else name
    else:
        data = [key for key in data if "/" not in key] or data
        data = [key for key in data if numeric[key].ndim > 1] or data
    return numeric[choose(numeric if name in numeric else data, name, "variable")]


def _values(variable: Any, packing: Packing, release: Callable[[], None], dtype: DType) -> Array:
    """Unpack block by block, each of whole chunks, so that the result is the only large array."""
    shape, chunks = variable.shape, variable.chunking()
    block = list(chunks) if isinstance(chunks, list) else [1] * len(shape)
    for axis in reversed(range(len(shape))):
        block[axis] *= max(1, min(-(-shape[axis] // block[axis]), _VALUES_AT_A_TIME // math.prod(block)))
    require_memory((dtype.itemsize + 1) * math.prod(shape), f"its variable {variable.name!r}")
    values, packing.out_of_range = np.empty(shape, dtype), 0
    for corner in itertools.product(*map(range, [0] * len(shape), shape, block)):
        place = tuple(slice(start, start + size) for start, size in zip(corner, block, strict=True))
        part, is_missing = packing.unpacked(variable[place])
        release()
        if is_missing.any() and dtype.kind != "f":  # integers have no NaN
            del values
            return _values(variable, packing, release, np.dtype(float))
        values[place] = np.where(is_missing, np.nan, part) if is_missing.any() else part
    return values


def _labels(library: Any, group: Any, dimension: str) -> Labels:
    """Take the variable that identifies stations, or the coordinate, or the only text along the dimension."""
    along = list(group.variables.values())
    while dimension not in group.dimensions:
        group = group.parent
        along += group.variables.values()
    along = [item for item in along if item.dimensions[: item.ndim - (item.dtype == "S1")] == (dimension,)]
    texts = [item for item in along if np.dtype(item.dtype).kind in "SU"]
    identifiers = [item for item in along if hasattr(item, "cf_role")]
    found = identifiers or [item for item in along if item.name == dimension] or texts * (len(texts) == 1)
    if not found:
        return None
    require_memory(100 * math.prod(found[0].shape), f"its labels {found[0].name!r}")
    found[0].set_auto_maskandscale(True)
    values, units = found[0][...], str(getattr(found[0], "units", ""))
    if np.ndim(values) > 1:
        values = library.chartostring(values)
    elif " since " in units and values.dtype.kind in "iuf":
        with contextlib.suppress(ValueError):  # such as months, which have no fixed length
            known = np.ma.masked_where(values == -(2**63), np.ma.masked_invalid(values))  # NumPy's NaT
            return _times(library, known, units, getattr(found[0], "calendar", "standard"))
    return tuple(map(as_text, np.asarray(values)))


def _times(library: Any, values: Any, units: str, calendar: str) -> tuple[str, ...]:
    """Spell times no more finely than their numbers hold them. One that is missing has no label."""
    known = values.compressed()
    moments = library.num2date(known.astype(float) if known.dtype.kind == "f" else known, units, calendar)
    if known.dtype.kind == "f" and known.size:
        start, following = library.num2date([0, 1], units, calendar)
        slack = float(np.spacing(np.abs(known).max())) * (following - start).total_seconds() / 2 + 1e-6
        past = np.array([moment.second + moment.microsecond / 1e6 for moment in moments])
        for step in (60, 1, 1e-3):
            if (np.abs(shifts := np.round(past / step) * step - past) <= slack).all():
                moments = [t + datetime.timedelta(seconds=s) for t, s in zip(moments, shifts, strict=True)]
                break
    texts = (moment.isoformat().removesuffix("T00:00:00") for moment in moments)
    return tuple("" if is_missing else next(texts) for is_missing in np.ma.getmaskarray(values))

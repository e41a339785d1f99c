"""`.npy` and `.npz`, with every declared size checked before allocating, and no pickle."""

import contextlib
import json
import math
import struct
import zipfile
from collections.abc import Collection, Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._limits import require_memory
from .._support import Array, DType, format_bytes
from .atomic import PathLike

_MAPPED_FROM = 1 << 16
_BEST_DEFLATE = 1100  # deflate cannot shrink data by more than this


@contextlib.contextmanager
def reading(path: PathLike, kind: str) -> Iterator[None]:
    """Report whatever a format's library raises on a bad file as a `ValueError` that names the file."""
    try:
        yield
    except (FileNotFoundError, PermissionError, IsADirectoryError, ImportError, Warning):
        raise
    except ValueError as error:
        raise ValueError(f"cannot read {path} as {kind}: {error}") from error
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(
            f"cannot read {path} as {kind}: it is damaged or of another format ({cause})"
        ) from error


def read_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, DType]:
    """Return the shape, whether the order is Fortran's, and the dtype of `size` bytes of `.npy`."""
    version = npy.read_magic(file)
    shape, fortran, dtype = (npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects, which are never loaded; save an array of numbers")
    declared, present = math.prod(shape) * dtype.itemsize, size - file.tell()
    if min(shape, default=0) < 0 or declared > present:
        raise ValueError(
            f"its header declares shape {shape}, {format_bytes(declared)}, "
            f"but only {format_bytes(present)} follow; it is truncated or damaged"
        )
    return shape, fortran, dtype


class Archive(Mapping[str, Array]):
    """The arrays of an open `.npz`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {
            info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")
        }
        self._loaded = 0

    def __getitem__(self, name: str) -> Array:
        if name not in self._members:
            raise ValueError(f"it has no array named {name!r}")
        info = self._members[name]
        if (
            info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            and info.file_size > _BEST_DEFLATE * info.compress_size
        ):
            raise ValueError(
                f"its array {name!r} declares {format_bytes(info.file_size)}, more than it can hold"
            )
        self._loaded += info.file_size
        require_memory(self._loaded, f"its array {name!r}")
        with self._archive.open(info) as file:
            read_header(file, info.file_size)
            file.seek(0)
            array = np.asarray(npy.read_array(file, allow_pickle=False))
            if file.read(1):  # only at a member's end is its checksum compared
                raise ValueError(f"its array {name!r} is longer than it declares; it is damaged")
            return array

    def check_names(self) -> None:
        """A damaged name would only make an array seem absent, until the member is opened."""
        for info in self._archive.infolist():
            self._archive.open(info).close()

    def mapped(self, name: str) -> Array:
        """Map a large array that is stored plainly into memory. The caller must check its content."""
        info = self._members.get(name)
        if info is None or info.compress_type != zipfile.ZIP_STORED or info.file_size < _MAPPED_FROM:
            return self[name]
        with self._archive.open(info) as member, open(str(self._archive.filename), "rb") as file:
            shape, fortran, dtype = read_header(member, info.file_size)
            file.seek(
                info.header_offset + 26
            )  # the lengths of the name and the extras that end a local header
            start = sum(struct.unpack("<HH", file.read(4))) + file.tell() + member.tell()
            return np.memmap(file, dtype, "r", start, shape, "F" if fortran else "C")

    def get(self, name: str) -> Array | None:  # type: ignore[override]
        return self[name] if name in self._members else None

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


@contextlib.contextmanager
def open_archive(path: PathLike, kind: str) -> Iterator[Archive]:
    with reading(path, kind), zipfile.ZipFile(path) as archive:
        yield Archive(archive)


def json_header(archive: Archive) -> dict[str, Any]:
    """Return the header that our formats begin with. It is empty for any other archive."""
    try:
        header = json.loads(archive["header"].tobytes())
    except ValueError:  # damage fails the checksum, which is another error
        return {}
    return header if isinstance(header, dict) else {}


def write_archive(file: IO[bytes], arrays: Mapping[str, Array], uncompressed: Collection[str]) -> None:
    """Write an `.npz`. Deflating floating-point results is slow and gains little, so name those."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            info = zipfile.ZipInfo(f"{name}.npy")
            info.compress_type = zipfile.ZIP_STORED if name in uncompressed else zipfile.ZIP_DEFLATED
            with archive.open(info, "w", force_zip64=array.nbytes > 1 << 30) as member:
                npy.write_array(member, array, allow_pickle=False)

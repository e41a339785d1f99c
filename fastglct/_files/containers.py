"""Binary files of arrays: `.npy`, `.npz`, MATLAB and images."""

import json
import math
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._limits import require_memory
from .._storage.numpy_files import open_archive, read_header, reading, write_archive
from .._support import Array, optional_import

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
#: Names the JSON that carries labels: an array in `.npz` and `.mat`, a trailer in `.npy`.
NOTES = "fastglct_labels"
_MATLAB_NUMBERS = {
    "double",
    "single",
    "logical",
    "sparse",
    *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)),
}

Notes = dict[str, Any]


def read_container(path: Path, name: str | None, option: str) -> tuple[Any, Notes]:
    """Return the array, dense or sparse, and its notes. `option` says how users choose an array."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return _read_npy(path)
    return (_read_npz if suffix == ".npz" else _read_mat)(path, name, option)


def write_container(file: BinaryIO, suffix: str, values: Array, name: str, notes: Notes) -> None:
    if suffix == ".npy":
        write_npy_header(file, values.shape, values.dtype, fortran=False)
        write_npy_data(file, values)
        file.write(npy_trailer(notes))
    elif suffix == ".npz":
        write_archive(file, {name: values} | ({NOTES: np.array(json.dumps(notes))} if notes else {}), {name})
    else:
        from scipy.io import savemat

        if values.nbytes >= 2**31:
            raise ValueError("a MATLAB file holds less than 2 GiB in an array; write .npy instead")
        savemat(
            file,
            {name: values} | ({NOTES: json.dumps(notes)} if notes else {}),
            oned_as="column",
            long_field_names=True,
        )


def write_npy_header(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any], fortran: bool) -> None:
    np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": fortran, "shape": shape})


def write_npy_data(file: BinaryIO, values: Array) -> None:
    file.write(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)


def npy_trailer(notes: Notes) -> bytes:
    """Return what follows the data of a `.npy` file. NumPy never reads that far."""
    return (NOTES + json.dumps(notes)).encode() if notes else b""


def _choose(names: Collection[str], name: str | None, option: str) -> str:
    if name in names:
        return str(name)
    if name is None and len(names) == 1:
        return next(iter(names))
    if not names:
        raise ValueError("it holds no array of numbers")
    missing = "" if name is None else f" and none named {name!r}"
    raise ValueError(f"it holds the arrays {', '.join(names)}{missing}; choose one with {option}")


def _read_npy(path: Path) -> tuple[Array, Notes]:
    with reading(path, "a NumPy array"), path.open("rb") as file:
        shape, fortran, dtype = read_header(file, path.stat().st_size)
        start, size = file.tell(), math.prod(shape) * dtype.itemsize
        file.seek(start + size)
        notes = json.load(file) if file.read(len(NOTES)) == NOTES.encode() else {}
        if size == 0:
            return np.empty(shape, dtype), notes
        return np.asarray(np.memmap(path, dtype, "r", start, shape, "F" if fortran else "C")), notes


def _read_npz(path: Path, name: str | None, option: str) -> tuple[Any, Notes]:
    with open_archive(path, "a NumPy archive") as archive:
        if "header" in archive and "positions" in archive:
            raise ValueError("it is a compressed signal; run `fastglct decompress` on it first")
        if all(key in archive for key in ("format", "shape", "data")):
            from scipy.sparse import load_npz

            require_memory(
                100 * int(dict(archive)["shape"].max()), "its sparse matrix"
            )  # which checks every array
            return _checked_sparse(load_npz(path)), {}
        notes = json.loads(str(archive[NOTES])) if NOTES in archive else {}
        return archive[_choose([key for key in archive if key != NOTES], name, option)], notes


def _checked_sparse(matrix: Any) -> Any:
    if hasattr(matrix, "check_format"):  # SciPy's C++ trusts the indices
        matrix.check_format(full_check=True)
    return matrix


def _read_mat(path: Path, name: str | None, option: str) -> tuple[Any, Notes]:
    from scipy.io import loadmat, matlab, whosmat

    with reading(path, "a MATLAB file"), path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            return _read_hdf5_mat(path, name, option), {}
        found = {key: (shape, kind) for key, shape, kind in whosmat(file) if kind in _MATLAB_NUMBERS}
        name = _choose(found, name, option)
        shape, kind = found[name]
        require_memory(100 * max(shape) if kind == "sparse" else 8 * math.prod(shape), f"its array {name!r}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about which sparse class it returns
            contents = loadmat(file, variable_names=[name, NOTES])
        return _checked_sparse(contents[name]), json.loads(contents[NOTES][0]) if NOTES in contents else {}


def _read_hdf5_mat(path: Path, name: str | None, option: str) -> Any:
    """Read MATLAB's version 7.3, which is HDF5 with every array transposed."""
    h5py = optional_import("h5py", "files", "a MATLAB 7.3 file")

    def load(dataset: Any) -> Array:
        if dataset.external or dataset.is_virtual:
            raise ValueError("it keeps its data in other files, which are never opened")
        require_memory(2 * dataset.size * dataset.dtype.itemsize, f"its array {dataset.name!r}")
        values = dataset[()]
        return np.asarray(values["real"] + 1j * values["imag"] if values.dtype.names else values)

    with h5py.File(path, "r") as file:
        own = [key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)]
        numeric = [
            key
            for key in own
            if np.bytes_(file[key].attrs.get("MATLAB_class", b"")).decode() in _MATLAB_NUMBERS
        ]
        item = file[_choose(numeric, name, option)]
        if item.attrs.get("MATLAB_empty"):
            raise ValueError("its array is empty")
        if "MATLAB_sparse" not in item.attrs:
            return load(item).T
        from scipy.sparse import csc_array

        starts = load(item["jc"]).astype(np.int64)
        shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
        if "data" not in item:
            return csc_array(shape)
        return _checked_sparse(
            csc_array((load(item["data"]), load(item["ir"]).astype(np.int64), starts), shape=shape)
        )


def read_image(path: Path) -> Array:
    """Return stored pixel values, upright: (height, width), or (height, width, channels)."""
    pillow = optional_import("PIL.Image", "files", "reading an image")
    from PIL import ImageOps

    formats = ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM"]
    with reading(path, "an image"), pillow.open(path, formats=formats) as image:
        require_memory(16 * image.width * image.height * len(image.getbands()), "its pixels")
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise ValueError(f"it has {image.n_frames} frames; save one frame, or the stack as .npy")
        if image.mode in ("RGB", "RGBA") and any(";16" in str(tile[3]) for tile in image.tile):
            raise ValueError("it has 16-bit colour, of which Pillow would keep 8 bits; save it as .npy")
        upright = ImageOps.exif_transpose(image)
        if upright.mode in ("P", "PA", "CMYK", "YCbCr"):
            upright = upright.convert("RGBA" if upright.has_transparency_data else "RGB")
        return np.asarray(upright)

"""Binary files of arrays: `.npy`, `.npz` and MATLAB."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..._graphs.saving import FORMAT as FACTOR_FORMAT
from ..._limits import get_memory_limit, require_memory
from ..._storage.numpy_files import json_header, open_archive, read_header, reading
from ..._support import Array, frozen, imported
from ..choosing import choose
from .matlab import read_mat
from .notes import NOTES, Notes

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
#: A smaller `.npy` is not mapped, as Windows cannot replace a file while it is.
_LARGEST_COPIED = 1 << 28


def read_container(
    path: Path, suffix: str, name: str | None, is_graph: bool = False, is_streamed: bool = False
) -> tuple[Any, Notes]:
    """Return the array, dense or sparse, and its notes."""
    if suffix == ".npy":
        return _read_npy(path, 0 if is_streamed else min(_LARGEST_COPIED, get_memory_limit()))
    array, notes = _read_npz(path, name) if suffix == ".npz" else read_mat(path, name, is_graph)
    if hasattr(array, "check_format"):  # SciPy's C++ trusts the indices
        with reading(path, "a sparse matrix"):
            array.check_format(full_check=True)
    return array, notes


def _read_npy(path: Path, largest_copied: int) -> tuple[Array, Notes]:
    with reading(path, "a NumPy array"), path.open("rb") as file:
        shape, _, dtype = read_header(file, path.stat().st_size)
        file.seek(size := math.prod(shape) * dtype.itemsize, os.SEEK_CUR)
        notes = json.load(file) if file.read(len(NOTES)) == NOTES.encode() else {}
        file.seek(0)
        values = np.load(path, mmap_mode="r") if size > largest_copied else np.load(file)
        return frozen(np.asarray(values)), notes


def _read_npz(path: Path, name: str | None) -> tuple[Any, Notes]:
    with open_archive(path, "a NumPy archive") as archive:
        if "header" in archive and "positions" in archive:
            raise ValueError("it is a compressed signal; run `fastglct decompress` on it first")
        if name is None and json_header(archive).get("format") == FACTOR_FORMAT:
            raise ValueError("it is a saved factor, which load_factor opens, as does --graph")
        if all(key in archive for key in ("format", "shape", "data")):
            longest = int(dict(archive)["shape"].max())  # which checks every array, and keeps none
            require_memory(100 * longest, "its sparse matrix")
            return imported("scipy.sparse").load_npz(path), {}
        notes = json.loads(str(archive[NOTES])) if NOTES in archive else {}
        return archive[choose([key for key in archive if key != NOTES], name)], notes

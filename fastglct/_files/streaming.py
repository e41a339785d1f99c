"""Transforming into a `.npy` file in blocks, so that a batch may be larger than memory."""

import contextlib
import errno
import math
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._compression.quantised import Quantised, put_signals
from .._engine.blocks import batch_blocks
from .._engine.buffers import aligned
from .._engine.running.cores import resolve_workers
from .._engine.running.threads import share
from .._limits import require_memory
from .._progress import progress_bar
from .._storage.atomic import mapped, replacing
from .._support import Array, DType, format_bytes
from .._support.signals import working_type
from .._transforms.transform import Transform, transform_record
from .arrays.notes import Notes
from .writing import npy_trailer, write_npy_data, write_npy_header

_BLOCK_BYTES = 1 << 22  # still in the cache when it is written
_ALL_BUFFERS = 1 << 27

Axes = tuple[int, ...]
Block = tuple[slice, ...]


def transform_to_npy(
    transform: Transform, x: Array, axes: Axes, path: Path, notes: Notes, real: bool, workers: int | None
) -> DType:
    """Write T(x), or its real part, and return the dtype written."""
    work = transform_record(transform).operator.result_type(working_type(x.dtype))
    dtype = np.finfo(work).dtype if real else work
    require_memory(2 * math.prod(transform.shape) * work.itemsize, "one signal")
    fortran = x.flags.f_contiguous and not x.flags.c_contiguous
    shape, size, cores = x.shape, x.size * dtype.itemsize, resolve_workers(workers)
    if fortran:
        x, axes = x.T, tuple(x.ndim - 1 - axis for axis in axes)
    with _npy(path, shape, dtype, fortran, notes) as file, progress_bar(size, "transforming", "B") as bar:
        if size:
            blocks = list(batch_blocks(x.shape, axes, _BLOCK_BYTES // work.itemsize))
            largest = x[blocks[0]]
            in_one_piece = largest.shape[min(axes) :] == x.shape[min(axes) :]
            pending, writing = iter(blocks), threading.Lock()
            # Each thread takes whole blocks, so one computes while another writes.
            threads = max(1, min(cores, len(blocks), _ALL_BUFFERS // (largest.size * work.itemsize)))

            def take_blocks() -> None:
                buffer = aligned((largest.size,), work)
                try:
                    for index in pending:
                        block = x[index]
                        result = buffer[: block.size].reshape(block.shape)
                        result = transform(block, axes, result, cores // threads)
                        with writing:
                            put(index, result.real if real else result)
                            bar.update(block.size * dtype.itemsize)
                finally:
                    blocks.clear()  # after a failure, the other threads stop too

            with _writer(file, x.shape, dtype, in_one_piece) as put:
                share(take_blocks, threads, abandon=blocks.clear)
    return dtype


@contextlib.contextmanager
def _npy(path: Path, shape: Axes, dtype: DType, fortran: bool, notes: Notes) -> Iterator[BinaryIO]:
    """Yield the file at the start of its data."""
    size, free = math.prod(shape) * dtype.itemsize, shutil.disk_usage(path.absolute().parent).free
    if size > free:
        raise ValueError(f"{path} needs {format_bytes(size)}, and its disk has {format_bytes(free)} free")
    with replacing(path) as file:
        write_npy_header(file, shape, dtype, fortran)
        end = file.tell() + size
        yield file
        file.seek(end)
        file.write(npy_trailer(notes))


def decompress_to_npy(stored: Quantised, dtype: DType, path: Path, notes: Notes, workers: int | None) -> None:
    shape, axes, size = stored.shape, stored.axes, math.prod(stored.shape) * dtype.itemsize
    with _npy(path, shape, dtype, False, notes) as file, progress_bar(size, "decompressing", "B") as bar:
        start, in_one_piece = file.tell(), axes == tuple(range(len(shape) - len(axes), len(shape)))
        with contextlib.nullcontext() if in_one_piece or not size else _mapped(file, size) as lend:
            for first, block in stored.blocks(workers):
                if lend is None:
                    write_npy_data(file, block)
                else:
                    with lend() as mapping:
                        put_signals(np.ndarray(shape, dtype, mapping, start), axes, first, block)
                bar.update(block.nbytes)


@contextlib.contextmanager
def _writer(
    file: BinaryIO, shape: tuple[int, ...], dtype: DType, in_one_piece: bool
) -> Iterator[Callable[[Block, Array], None]]:
    """Give a function that puts a block into the array that begins at the file's position."""
    start, size = file.tell(), math.prod(shape) * dtype.itemsize

    def write(index: Block, values: Array) -> None:
        file.seek(start + int(np.ravel_multi_index([part.start for part in index], shape)) * dtype.itemsize)
        write_npy_data(file, values)

    if in_one_piece:
        _reserve(file, start, size)
        yield write
        return
    # Batch axes lie inside graph axes, so a block is spread through the file.
    with _mapped(file, size) as lend:

        def scatter(index: Block, values: Array) -> None:
            with lend() as mapping:
                np.ndarray(shape, dtype, mapping, start)[index] = values

        yield scatter


def _mapped(file: BinaryIO, size: int) -> Any:
    """Map the file, with room for `size` more bytes."""
    start = file.tell()
    if not _reserve(file, start, size):  # a full disk must be an error now, and not a signal on a mapped page
        for done in range(0, size, _BLOCK_BYTES):
            file.write(bytes(min(_BLOCK_BYTES, size - done)))
        file.flush()
    return mapped(file, start + size)


def _reserve(file: BinaryIO, start: int, size: int) -> bool:
    """Allocate the file's blocks, which makes writes faster, if the file system can."""
    file.flush()
    if not hasattr(os, "posix_fallocate"):
        return False
    try:
        os.posix_fallocate(file.fileno(), start, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL, errno.ENODEV):
            raise
        return False
    return True

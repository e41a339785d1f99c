"""Transforming into a `.npy` file in blocks, so that a batch may be larger than memory."""

import contextlib
import errno
import math
import operator
import os
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._compression.quantised import Quantised, put_signals
from .._engine.blocks import batch_blocks
from .._engine.buffers import aligned
from .._engine.planning.problem import with_lengths
from .._engine.running.cores import resolve_workers
from .._engine.running.threads import share
from .._labels.arrays import reordered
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
#: Puts a block at its place in the whole array.
Scatter = Callable[[Array, Any, Array], None]


def transform_to_npy(
    transform: Transform,
    x: Array,
    axes: Axes,
    path: Path,
    notes: Notes,
    real: bool,
    workers: int | None,
    orders: Sequence[Array | None] = (),
) -> DType:
    """Write T(x), or its real part, and return the dtype written. x's graph axes are taken in `orders`."""
    work = transform_record(transform).operator.result_type(working_type(x.dtype))
    dtype, lengths = np.finfo(work).dtype if real else work, transform.output_shape
    longest = tuple(map(max, transform.shape, lengths))
    require_memory(2 * math.prod(longest) * work.itemsize, "one signal")
    fortran = x.flags.f_contiguous and not x.flags.c_contiguous
    shape, cores = with_lengths(x.shape, axes, lengths), resolve_workers(workers)
    if fortran:
        x, axes = x.T, tuple(x.ndim - 1 - axis for axis in axes)
    as_stored, widest = (with_lengths(x.shape, axes, own) for own in (lengths, longest))
    blocks = list(batch_blocks(widest, axes, _BLOCK_BYTES // work.itemsize)) if x.size else []
    largest, pending = x[blocks[0]] if blocks else x, iter(blocks)
    in_one_piece = largest.shape[min(axes) :] == x.shape[min(axes) :]
    most = math.prod(with_lengths(largest.shape, axes, longest))
    # Each thread takes whole blocks, so one computes while another writes.
    threads = max(1, min(cores, len(blocks), _ALL_BUFFERS // (most * work.itemsize or 1)))

    def take_blocks() -> None:
        buffer = aligned((most,), work)
        try:
            for index in pending:
                block = reordered(x[index], axes, orders or [None] * len(axes))
                out = np.ndarray(with_lengths(block.shape, axes, lengths), work, buffer.data)
                result = transform(block, axes, out, cores // threads)
                first = int(np.ravel_multi_index([part.start for part in index], as_stored))
                put(result.real if real else result, first, index)
        finally:
            blocks.clear()  # after a failure, the other threads stop too

    scatter: Any = None if in_one_piece else operator.setitem
    with _npy(path, shape, dtype, fortran, notes, scatter, "transforming") as put:
        share(take_blocks, threads, abandon=blocks.clear)
    return dtype


def decompress_to_npy(stored: Quantised, dtype: DType, path: Path, notes: Notes, workers: int | None) -> None:
    shape, axes = stored.shape, stored.axes
    in_one_piece = axes == tuple(range(len(shape) - len(axes), len(shape)))
    scatter = None if in_one_piece else lambda array, first, values: put_signals(array, axes, first, values)
    with _npy(path, shape, dtype, False, notes, scatter, "decompressing") as put:
        for first, block in stored.blocks(workers):
            put(block, first * block[0].size, first)


@contextlib.contextmanager
def _npy(
    path: Path, shape: Axes, dtype: DType, fortran: bool, notes: Notes, scatter: Scatter | None, doing: str
) -> Iterator[Callable[[Array, int, Any], None]]:
    """Yield a function that takes a block, the number of its first element, and its place for `scatter`.

    Where batch axes lie inside graph axes, a block is spread through the file, which is then mapped.
    Threads take turns in the function, under its lock.
    """
    size, free = math.prod(shape) * dtype.itemsize, shutil.disk_usage(path.absolute().parent).free
    if size > free:
        raise ValueError(f"{path} needs {format_bytes(size)}, and its disk has {format_bytes(free)} free")

    def put(values: Array, first: int, place: Any) -> None:
        with lock:
            if scatter and lend:
                with lend() as mapping:
                    scatter(np.ndarray(as_stored, dtype, mapping, start), place, values)
            else:
                file.seek(start + first * dtype.itemsize)
                write_npy_data(file, values)
            bar.update(values.size * dtype.itemsize)

    with replacing(path) as file, progress_bar(size, doing, "B") as bar:
        write_npy_header(file, shape, dtype, fortran)
        start, lock, as_stored = file.tell(), threading.Lock(), shape[::-1] if fortran else shape
        # A full disk must be an error now, and not a signal on a mapped page.
        if size and not _reserve(file, start, size) and scatter:
            file.writelines(bytes(min(_BLOCK_BYTES, size - done)) for done in range(0, size, _BLOCK_BYTES))
        file.flush()
        with mapped(file, start + size) if scatter else contextlib.nullcontext() as lend:
            yield put
        file.seek(start + size)
        file.write(npy_trailer(notes))


def _reserve(file: BinaryIO, start: int, size: int) -> bool:
    """Allocate the file's blocks, which makes writes faster, if the file system can."""
    if not hasattr(os, "posix_fallocate"):
        return False
    try:
        os.posix_fallocate(file.fileno(), start, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL, errno.ENODEV):
            raise
        return False
    return True

"""Transforming into a `.npy` file in blocks, so that a batch may be larger than memory."""

import math
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._engine.buffers import aligned
from .._engine.operator import batch_blocks
from .._limits import require_memory
from .._progress import progress_bar
from .._storage.atomic import replacing
from .._support import Array, DType, format_bytes
from .._transforms.signals import working_type
from .._transforms.transform import Transform
from .containers import Notes, npy_trailer, write_npy_header

_BLOCK_BYTES = 1 << 24


def transform_to_npy(
    transform: Transform,
    x: Array,
    axes: tuple[int, ...],
    path: Path,
    notes: Notes,
    real: bool,
    workers: int | None,
) -> DType:
    """Write T(x), or its real part, and return the dtype written."""
    work = transform._operator.result_type(working_type(x.dtype))
    dtype = np.finfo(work).dtype if real else work
    require_memory(2 * math.prod(transform.shape) * work.itemsize, "one signal")
    fortran = x.flags.f_contiguous and not x.flags.c_contiguous
    shape, size = x.shape, x.size * dtype.itemsize
    if fortran:
        x, axes = x.T, tuple(x.ndim - 1 - axis for axis in axes)
    if size > (free := shutil.disk_usage(path.absolute().parent).free):
        raise ValueError(
            f"{path} needs {format_bytes(size)}, and its disk has only {format_bytes(free)} free"
        )
    blocks = list(batch_blocks(x.shape, axes, _BLOCK_BYTES // work.itemsize)) if size else []

    def results() -> Iterator[Array]:
        # Two buffers take turns: one is written while the other is filled.
        buffers = [aligned((x[blocks[0]].size,), work) for _ in blocks[:2]]
        with progress_bar(size, "transforming", "B") as bar:
            for turn, index in enumerate(blocks):
                block = x[index]
                result = transform(block, axes, buffers[turn % 2][: block.size].reshape(block.shape), workers)
                yield result.real if real else result
                bar.update(block.size * dtype.itemsize)

    with replacing(path) as file:
        write_npy_header(file, shape, dtype, fortran)
        file.flush()
        if size and hasattr(os, "posix_fallocate"):
            # Writes go faster, and a full disk is an error now and not a signal on a mapped page.
            os.posix_fallocate(file.fileno(), file.tell(), size)
        if blocks and any(x[blocks[0]].shape[axis] < x.shape[axis] for axis in range(min(axes), x.ndim)):
            _write_scattered(file, x.shape, dtype, blocks, results())
        else:
            _write_in_order(file, results())
        file.write(npy_trailer(notes))
    return dtype


def _write_in_order(file: BinaryIO, results: Iterator[Array]) -> None:
    with ThreadPoolExecutor(1) as writer:
        pending: Future[int] | None = None
        for result in results:
            if pending:
                pending.result()
            pending = writer.submit(file.write, np.ascontiguousarray(result).reshape(-1).view(np.uint8).data)
        if pending:
            pending.result()


def _write_scattered(
    file: BinaryIO,
    shape: tuple[int, ...],
    dtype: DType,
    blocks: list[tuple[slice, ...]],
    results: Iterator[Array],
) -> None:
    """Batch axes lie inside graph axes, so each block is spread through the file."""
    start, size = file.tell(), math.prod(shape) * dtype.itemsize
    mapped = np.memmap(file, dtype, "r+", start, shape)
    for result, index in zip(results, blocks, strict=True):
        mapped[index] = result
    del mapped
    file.seek(start + size)

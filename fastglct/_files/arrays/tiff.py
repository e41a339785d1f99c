"""TIFF, through tifffile, which returns the values that are stored."""

import contextlib
import logging
import re
import threading
from pathlib import Path
from typing import Any

import numpy as np

from ..._labels.signal import Signal
from ..._limits import require_memory
from ..._storage.numpy_files import reading
from ..._support import optional_import

TIFF_SUFFIXES = (".tif", ".tiff")
_DAMAGE = re.compile(r"invalid (page offset|offset to first)|corrupted|missing|failed to (reshape|read)")


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_tiff(path: Path) -> Signal:
    """Return the values upright, with any frames first and any channels last."""
    library, log = optional_import("tifffile", "files", "reading a TIFF"), logging.getLogger("tifffile")
    thread, faults = threading.get_ident(), list[str]()

    def is_another_threads(record: logging.LogRecord) -> bool:  # tifffile logs damage, and reads what it can
        faults.extend([record.getMessage()] * (threading.get_ident() == thread))
        return threading.get_ident() != thread

    with reading(path, "an image"), path.open("rb") as stream, contextlib.ExitStack() as stack:
        log.addFilter(is_another_threads)
        stack.callback(log.removeFilter, is_another_threads)
        signal = _frames(stack.enter_context(library.TiffFile(stream, is_ome=False)))  # OME names other files
        if damage := list(filter(_DAMAGE.search, faults)):
            raise ValueError(f"it is truncated or damaged ({damage[0]})")
        return signal


def _frames(file: Any) -> Signal:
    series = [own for own in file.series if not own.keyframe.is_reduced] or file.series  # no thumbnails
    if len({(own.shape, own.dtype) for own in series}) != 1:
        raise ValueError(f"its frames differ in size or type: {[own.shape for own in series[:4]]}; save one")
    page, axes = series[0].keyframe, series[0].axes
    has_palette = page.photometric == 3 and not file.is_imagej  # whose palettes only colour the display
    require_memory(len(series) * series[0].nbytes * (15 if has_palette else 3), "its pixels")
    stack = [own.asarray(maxworkers=1) for own in series]
    stack = [np.moveaxis(own, axes.index("S"), -1) for own in stack] if "S" in axes else stack
    values, has_channels = stack[0] if len(stack) == 1 else np.stack(stack), "S" in axes or has_palette
    values = (page.colormap.T >> 8).astype(np.uint8)[values.astype(np.intp)] if has_palette else values
    turn, down, across = int(page.tags.valueof(274, 1)), -2 - has_channels, -1 - has_channels
    values = np.swapaxes(values, down, across) if 5 <= turn <= 8 else values
    values = np.flip(values, (down,) * (turn in (3, 4, 7, 8)) + (across,) * (turn in (2, 3, 6, 7)))
    return Signal(np.ascontiguousarray(values), channels=has_channels)

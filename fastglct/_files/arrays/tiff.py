"""A TIFF's stored values, from a file that tifffile has opened."""

import contextlib
import itertools
import math
from typing import Any

import numpy as np

from ..._labels.signal import Signal
from ..._limits import require_memory
from ..._support import Array
from ..advice import remark


def read_frames(file: Any) -> Signal:
    """Go by a TIFF's pages. Its description may be stale, so it only gives a stack's shape or block."""
    pages = [page for page in file.pages if not page.is_reduced] or list(file.pages)  # no thumbnails
    extents = (own for page in pages for own in zip(page.dataoffsets, page.databytecounts, strict=False))
    if not pages or max(map(sum, extents), default=0) > file.filehandle.size:
        raise ValueError("it is truncated")
    file.filehandle.seek(file.pages.next_page_offset)  # tifffile only logs a broken chain of pages
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        raise ValueError(f"it is truncated or damaged after page {len(file.pages)}")
    if len({(page.shape, page.dtype) for page in pages}) != 1:
        raise ValueError(f"its frames differ in size or type: {[own.shape for own in pages[:4]]}; save one")
    count, series = (file.imagej_metadata or {}).get("images", 1), None
    with contextlib.suppress(LookupError, ValueError):
        series = file.series[0]
    packed = series if series and series.is_truncated and series.nbytes <= file.filehandle.size else None
    require_memory(6 * (packed.nbytes if packed else len(pages) * pages[0].nbytes), "its pixels")
    stored = packed.asarray().reshape(-1, *pages[0].shape) if packed else (page.asarray() for page in pages)
    frames = [_upright(values, page, file.is_imagej) for values, page in zip(stored, itertools.cycle(pages))]
    if count > len(frames):
        remark(f"its description says that it has {count} frames, but it holds {len(frames)}")
    stack = series.shape[: -pages[0].ndim] if series else ()
    stack = stack if math.prod(stack) == len(frames) else (len(frames),)
    values = np.stack(frames).reshape(*(own for own in stack if own > 1), *frames[0].shape)
    return Signal(values, channels=frames[0].ndim == 3 and "Z" not in pages[0].axes)


def _upright(values: Array, page: Any, is_imagej: bool) -> Array:
    turn = page.tags.valueof(274, 1)
    values = np.moveaxis(values, page.axes.index("S"), -1) if "S" in page.axes else values
    if page.photometric == 3 and not is_imagej:  # whose palettes only colour the display
        codes, shift = np.atleast_3d(values).astype(np.uint16), 8 * int(page.colormap.max() > 255)
        values = np.dstack([page.colormap.T[codes[..., 0]] >> shift, codes[..., 1:]]).astype(np.uint8)
    values = np.swapaxes(values, 0, 1) if 5 <= turn <= 8 else values
    return np.flip(values, (0,) * (turn in (3, 4, 7, 8)) + (1,) * (turn in (2, 3, 6, 7)))

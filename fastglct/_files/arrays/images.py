"""Images, as the values that they store. tifffile gives those; Pillow's work for display is undone."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._labels.signal import Signal
from ..._limits import require_memory
from ..._storage.atomic import replacing
from ..._storage.numpy_files import reading
from ..._support import Array, DType, imported, optional_import, warn
from .tiff import read_frames

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
_BYTES = "bool", "uint8"
_FORMATS = ["PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM"]
TIFF_SUFFIXES = (".tif", ".tiff")


def read_image(path: Path) -> Signal:
    """Return stored pixel values, upright, with a stack's axes first and a pixel's samples last."""
    with reading(path, "an image"), path.open("rb") as file:
        if file.peek(4)[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            tifffile = optional_import("tifffile", "files", "reading a TIFF")
            with tifffile.TiffFile(file, is_ome=False) as tiff:  # OME may name other files
                return read_frames(tiff)
    pillow = optional_import("PIL.Image", "files", "reading an image")
    with reading(path, "an image"), path.open("rb") as file, pillow.open(file, formats=_FORMATS) as image:
        require_memory(16 * image.width * image.height * len(image.getbands()), "its pixels")
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise ValueError(f"it has {image.n_frames} frames; save one frame, or the stack as TIFF or .npy")
        if (largest := _largest_code(image)) > 255 and len(image.getbands()) > 1:
            fault = f"it has {largest.bit_length()}-bit colour, of which Pillow would keep 8 bits"
            raise ValueError(f"{fault}; save it as TIFF or .npy")
        is_stretched = image.mode in ("L", "RGB") or (image.format == "PPM" and image.mode.startswith("I"))
        upright = imported("PIL.ImageOps").exif_transpose(image)
        if upright.mode in ("P", "PA", "CMYK", "YCbCr"):
            upright = upright.convert("RGBA" if upright.has_transparency_data else "RGB")
        pixels = np.asarray(upright)
    if is_stretched and largest != (full := 255 if largest <= 255 else 65535):
        pixels = np.rint(pixels * (largest / full)).astype(pixels.dtype)
    return Signal(pixels, channels=pixels.ndim == 3)


def _largest_code(image: Any) -> int:
    layout = image.tile[0][3] if image.tile else ""
    if image.format == "PPM" and isinstance(layout, tuple) and image.tile[0][0].startswith("ppm"):
        return int(layout[-1])
    depth = re.search(r";(2|4|16)", str(layout)) if image.format in ("PNG", "PPM") else None
    return int(2 ** int(depth[1])) - 1 if depth else 255


def as_pixels(values: Array, stored: DType) -> Array:
    """Return the values that an image of this type would hold."""
    if stored.kind not in "biu":
        return values.astype(np.float32)
    low, high = (0, 1) if stored.kind == "b" else (np.iinfo(stored).min, np.iinfo(stored).max)
    return np.asarray(np.clip(np.rint(values), low, high))


def write_image(path: Path, values: Array, stored: DType) -> None:
    """Write values as pixels of the type that they were `stored` in, rounded and clipped to it."""
    pillow, suffix = optional_import("PIL.Image", "files", "writing an image"), path.suffix.lower()
    if values.dtype.kind == "c" or values.ndim < 2 or values.shape[2:] not in ((), (2,), (3,), (4,)):
        expected = "an image holds real values of the shape (height, width) or (height, width, channels)"
        raise ValueError(f"{expected}; got {values.dtype} of shape {values.shape}")
    options: dict[str, Any] = {"lossless": True, "exact": True} if suffix == ".webp" else {}
    is_deep = values.ndim == 2 and suffix in TIFF_SUFFIXES + (".png", ".pgm") * (stored.kind != "f")
    if stored.name not in _BYTES and not is_deep:
        remedy = "write .npy, or .tif if they are grey"
        raise ValueError(f"{path} cannot hold {stored} values without rescaling them; {remedy}")
    kind = "i4" if suffix in TIFF_SUFFIXES and stored.name != "uint16" else "u2"
    exact = as_pixels(values, stored)
    pixels = exact if stored.kind == "f" else exact.astype(stored if stored.name in _BYTES else kind)
    if stored.kind != "f" and (pixels != exact).any():
        raise ValueError(f"its {stored} values do not fit {path}; write .npy instead")
    if suffix in (".jpg", ".jpeg", ".gif"):
        warn(f"the format of {path} loses more of the image; .png would not")
    if suffix in (".bmp", ".pgm", ".ppm") and values.shape[2:] == (4,):
        warn(f"{path} is read back without its alpha channel; .png would keep that")
    with replacing(path) as file:
        pillow.fromarray(pixels).save(file, pillow.registered_extensions()[suffix], **options)

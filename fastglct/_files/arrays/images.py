"""Images, as the values that they store. Pillow decodes for display, so some of its work is undone."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._limits import require_memory
from ..._storage.atomic import replacing
from ..._storage.numpy_files import reading
from ..._support import Array, DType, imported, optional_import, warn

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
_FORMATS = ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM"]
_BITS, _SAMPLE_FORMAT = 258, 339  # TIFF tags
_KINDS = {1: "u", 2: "i", 3: "f"}


def read_image(path: Path) -> Array:
    """Return stored pixel values, upright: (height, width), or (height, width, channels)."""
    pillow = optional_import("PIL.Image", "files", "reading an image")
    # Given a name, Pillow maps the file, and scrambles a TIFF that is stored on its side.
    with reading(path, "an image"), path.open("rb") as file, pillow.open(file, formats=_FORMATS) as image:
        require_memory(16 * image.width * image.height * len(image.getbands()), "its pixels")
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise ValueError(f"it has {image.n_frames} frames; save one frame, or the stack as .npy")
        largest, kind = _stored_range(image)
        if largest > 255 and len(image.getbands()) > 1:
            raise ValueError(
                f"it has {largest.bit_length()}-bit colour, of which Pillow would keep 8 bits; "
                "save it as .npy"
            )
        is_stretched = image.mode in ("L", "RGB") or (image.format == "PPM" and image.mode.startswith("I"))
        upright = imported("PIL.ImageOps").exif_transpose(image)
        if upright.mode in ("P", "PA", "CMYK", "YCbCr"):
            upright = upright.convert("RGBA" if upright.has_transparency_data else "RGB")
        pixels = np.asarray(upright)
    full = 255 if largest <= 255 else 65535
    if is_stretched and largest != full:
        return np.asarray(np.rint(pixels * (largest / full)).astype(pixels.dtype))
    if kind and largest.bit_length() == 8 * pixels.itemsize and kind != pixels.dtype.kind:
        return pixels.view(f"{kind}{pixels.itemsize}")  # the bits are right, and their sign is not
    return pixels


def _stored_range(image: Any) -> tuple[int, str | None]:
    """Return the largest code that a sample can have, and its kind if the file declares one."""
    if image.format == "TIFF":
        bits, kind = (int(np.max(image.tag_v2.get(tag, 1))) for tag in (_BITS, _SAMPLE_FORMAT))
        return 2**bits - 1, _KINDS.get(kind)
    layout = image.tile[0][3] if image.tile else ""
    if image.format == "PPM" and isinstance(layout, tuple) and image.tile[0][0].startswith("ppm"):
        return int(layout[-1]), None
    depth = re.search(r";(2|4|16)", str(layout)) if image.format in ("PNG", "PPM") else None
    return (2 ** int(depth[1]) - 1 if depth else 255), None


def as_pixels(values: Array, stored: DType) -> Array:
    """Return the values that an image of this type would hold."""
    if stored.kind not in "biu":
        return values.astype(np.float32)
    low, high = (0, 1) if stored.kind == "b" else (np.iinfo(stored).min, np.iinfo(stored).max)
    return np.asarray(np.clip(np.rint(values), low, high))


def write_image(path: Path, values: Array, stored: DType) -> None:
    """Write values as pixels of the type that they were `stored` in, rounded and clipped to it."""
    pillow, suffix = optional_import("PIL.Image", "files", "writing an image"), path.suffix.lower()
    if (
        values.dtype.kind == "c"
        or values.ndim not in (2, 3)
        or values.shape[2:] not in ((), (2,), (3,), (4,))
    ):
        raise ValueError(
            "an image holds real values of the shape (height, width) or (height, width, channels); got "
            f"{values.dtype} of shape {values.shape}"
        )
    options: dict[str, Any] = {"lossless": True, "exact": True} if suffix == ".webp" else {}
    is_tiff, is_grey = suffix in (".tif", ".tiff"), values.ndim == 2
    if stored.kind == "b":
        pixels = as_pixels(values, stored).astype(bool)
    elif stored.name == "uint8" or (
        stored.kind in "iu" and is_grey and (is_tiff or suffix in (".png", ".pgm"))
    ):
        pixels = as_pixels(values, stored).astype(np.uint8 if stored.name == "uint8" else np.int64)
        if stored.name != "uint8":
            kind = np.int32 if is_tiff and stored.name != "uint16" else np.uint16
            if (pixels != (pixels := pixels.astype(kind))).any():
                raise ValueError(f"its {stored} values do not fit {path}; write .npy instead")
    elif stored.kind == "f" and is_tiff and is_grey:
        pixels = as_pixels(values, stored)
    else:
        raise ValueError(
            f"{path} cannot hold {stored} values without rescaling them; write .npy, or .tif if they are grey"
        )
    if suffix in (".jpg", ".jpeg", ".gif"):
        warn(f"the format of {path} loses more of the image; .png would not")
    if suffix in (".bmp", ".pgm", ".ppm") and values.shape[2:] == (4,):
        warn(f"{path} is read back without its alpha channel; .png would keep that")
    with replacing(path) as file:
        pillow.fromarray(pixels).save(file, pillow.registered_extensions()[suffix], **options)

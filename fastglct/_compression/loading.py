"""Reading what `Compressed.save` wrote, trusting none of it."""

import json
import math
from typing import Any

import numpy as np

from .._limits import require_memory
from .._storage.atomic import PathLike
from .._storage.numpy_files import Archive, open_archive
from .._support import Array, DType, check_finite, check_integer
from .._support.signals import resolve_axes, working_type
from .._transforms.transform import transform_record
from . import entropy, recipe, selection
from .compressed import FEATURES, FORMAT, NEWEST_VERSION, Compressed
from .quantised import Quantised, checksum, details_in

Shape = tuple[int, ...]


def load_compressed(path: PathLike, graphs: Any = None) -> Compressed:
    """Load a file that `Compressed.save` wrote. Nothing in it is unpickled.

    Parameters
    ----------
    path : path-like
    graphs : graph, or list or tuple of graphs, optional
        For a file that was saved with ``embed_graphs=False``. They are checked against the file.

    Raises
    ------
    ValueError
        If the file is truncated, foreign, of a newer version or past the memory limit, or if the
        basis rebuilt here differs from the one that it was saved with.

    Examples
    --------
    >>> size = fg.compress(np.arange(8.0), fg.GFT(fg.ring(8)), 1).save("ramp.npz")
    >>> np.allclose(fg.load_compressed("ramp.npz").reconstruct(), np.arange(8))
    True
    """
    return load(path, graphs, is_mapped=False)


def load(path: PathLike, graphs: Any, is_mapped: bool) -> Compressed:
    """With `is_mapped`, quantised coefficients stay in the file, and only one block must fit in memory."""
    with open_archive(path, "a compressed signal") as archive:
        archive.check_names()
        header = _read_header(archive)
        shape = tuple(
            check_integer("each size in its shape", length, minimum=0) for length in header["shape"]
        )
        axes = resolve_axes(header["axes"], len(shape), len(header["axes"]))
        sizes, dtype = tuple(shape[axis] for axis in axes), np.dtype(header["dtype"])
        is_quantised, size = "quantised" in header.get("needs", ()), math.prod(sizes)
        held = size if is_mapped and is_quantised else max(size, math.prod(shape))
        require_memory(held * working_type(dtype).itemsize, f"its signal of shape {shape}")
        described = shape, axes, dtype, _orders(header, archive, sizes)
        result = (
            _quantised(header, archive, graphs, is_mapped, *described)
            if is_quantised
            else _largest(header, archive, graphs, *described)
        )
        result.metadata = dict(header["metadata"])
        return result


def _quantised(
    header: dict[str, Any],
    archive: Archive,
    graphs: Any,
    is_mapped: bool,
    shape: Shape,
    axes: Shape,
    dtype: DType,
    orders: list[Array | None],
) -> Quantised:
    sizes, details = tuple(shape[axis] for axis in axes), details_in(header)
    payload = archive.mapped("values") if is_mapped else archive["values"]
    if (
        payload.dtype != np.uint8
        or payload.ndim != 1
        or checksum(shape, axes, dtype, details, payload) != header["checksum"]
    ):
        raise ValueError(entropy.DAMAGED)
    count, each = (
        math.prod(shape) // math.prod(sizes),
        check_integer("its block size", details["signals_in_a_block"], minimum=1),
    )
    require_memory(min(count, each) * math.prod(sizes) * 8, "a block of its signals")
    if sum(1 for _ in entropy.frames(payload.data)) != -(-count // each):
        raise ValueError(f"its coefficients do not fit its shape {shape}")
    return Quantised(
        recipe.rebuild(header, archive, sizes, graphs), shape, axes, dtype, orders, payload, details
    )


def _largest(
    header: dict[str, Any],
    archive: Archive,
    graphs: Any,
    shape: Shape,
    axes: Shape,
    dtype: DType,
    orders: list[Array | None],
) -> Compressed:
    sizes = tuple(shape[axis] for axis in axes)
    size, kept = math.prod(sizes), check_integer("its count of coefficients", header["kept"], minimum=1)
    positions, stored, total = archive["positions"], archive["values"], math.prod(shape)
    if positions.dtype != np.uint8 or positions.shape != ((total + 7) // 8,) or kept > size:
        raise ValueError(f"its positions do not fit its shape {shape}")
    mask = np.unpackbits(positions, count=total).view(bool).reshape(-1, size)
    if (np.count_nonzero(mask, axis=1) != kept).any():
        raise ValueError(f"its positions do not mark {kept} coefficients in each signal")
    indices = (np.flatnonzero(mask) % size).reshape(-1, kept)
    transform = recipe.rebuild(header, archive, sizes, graphs)
    values = _all_values(
        stored, indices, mask, selection.conjugate_partners(transform) if header["paired"] else None
    )
    result_type = transform_record(transform).operator.result_type(working_type(dtype))
    return Compressed(
        transform, shape, axes, dtype, indices, values.astype(result_type, casting="equiv"), orders
    )


def _read_header(archive: Archive) -> dict[str, Any]:
    header = json.loads(archive["header"].tobytes()) if "header" in archive else None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ValueError("it was not written by fastglct's compress")
    version, needs = header["version"], header.get("needs", [])
    if version != (NEWEST_VERSION if needs else 1) or not set(needs) <= set(FEATURES):
        raise ValueError(
            f"it has format version {version} with the features {needs}, and this release reads version 1, "
            f"and {NEWEST_VERSION} with some of {list(FEATURES)}; a newer fastglct is needed"
        )
    return header


def _orders(header: dict[str, Any], archive: Archive, sizes: tuple[int, ...]) -> list[Array | None]:
    orders = [archive.get(f"order{axis}") for axis in range(len(sizes))]
    if ("order" in header.get("needs", ())) == all(order is None for order in orders):
        raise ValueError("its header and its arrays disagree on the order of the vertices")
    for order, n in zip(orders, sizes, strict=True):
        if order is not None and (
            order.dtype.kind != "i" or not np.array_equal(np.sort(order), np.arange(n))
        ):
            raise ValueError(f"its order of {n} vertices does not name each once")
    return orders


def _all_values(stored: Array, indices: Array, mask: Array, partners: Array | None) -> Array:
    """Put back the coefficients that their conjugate partners imply."""
    absent = np.zeros(indices.shape, bool) if partners is None else selection.implied(indices, mask, partners)
    if stored.shape != (absent.size - absent.sum(),):
        raise ValueError(f"it has {stored.size} values for {absent.size - absent.sum()} positions")
    check_finite("its values", stored)
    values = np.empty(indices.shape, stored.dtype)
    values[~absent] = stored
    if partners is not None:
        starts = mask.shape[1] * np.arange(len(mask), dtype=np.int64)[:, None]
        slots = np.searchsorted((indices + starts).ravel(), (partners[indices] + starts)[absent])
        values[absent] = values.ravel()[slots].conj()
    return values

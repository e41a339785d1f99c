"""A compressed signal, which can be reconstructed and saved."""

import json
import math
import os
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.blocks import signal_blocks
from .._labels.arrays import reordered, undone
from .._limits import reserving
from .._storage.atomic import PathLike, replacing
from .._storage.numpy_files import write_archive
from .._support import Array, DType, format_bytes, frozen, lazy, round_up
from .._support.signals import working_type
from .._transforms.transform import Transform
from . import portability, recipe, selection

FORMAT, NEWEST_VERSION = "fastglct-compressed", 2
#: What a version 2 file may list under "needs". A release refuses a file that needs anything else.
FEATURES = ("order", "centered", "hermite", "quantised", "external", "classical")
_BLOCK_ELEMENTS = 1 << 20


class Compressed:
    r"""Compressed signals, from `compress` or `load_compressed`.

    Attributes
    ----------
    transform : Transform
        The transform whose coefficients these are.
    shape : tuple of int
        The shape of the original array.
    axes : tuple of int
        Its graph axes.
    indices, values : numpy.ndarray
        After compression by `ratio`: for each signal, the ascending positions in the C-flattened
        spectrum, and the coefficients there. Their leading axes are the batch axes.
    metadata : dict
        Anything that JSON can hold. It is saved and loaded with the coefficients.

    Examples
    --------
    >>> c = fg.compress([4.0, 4.0, 4.0, 4.1], fg.GFT(fg.path(4)), ratio=0.25)
    >>> c.indices, c.values.round(2), c.ratio
    (array([0]), array([8.05]), 0.25)
    """

    #: How far the probe of a basis that is rebuilt may differ.
    _tolerance = portability.LOOSEST

    def __init__(
        self,
        transform: Transform,
        shape: tuple[int, ...],
        axes: tuple[int, ...],
        dtype: DType,
        indices: Array,
        values: Array,
        orders: Sequence[Array | None] = (),
    ) -> None:
        self._describe(transform, shape, axes, dtype, orders)
        self._size, self._kept = math.prod(transform.shape), indices.shape[-1]
        self.indices, self.values = (
            frozen(array.reshape(*self._batch, self._kept)) for array in (indices, values)
        )

    def _describe(
        self,
        transform: Transform,
        shape: tuple[int, ...],
        axes: tuple[int, ...],
        dtype: DType,
        orders: Sequence[Array | None],
    ) -> None:
        self.transform, self.shape, self.axes, self._dtype = transform, shape, axes, dtype
        self._orders = tuple(orders) or (None,) * len(axes)
        self._batch = tuple(length for axis, length in enumerate(shape) if axis not in axes)
        self.metadata: dict[str, Any] = {}

    @property
    def dtype(self) -> DType:
        """The type of the original array."""
        return self._dtype

    @property
    def ratio(self) -> float:
        """The fraction of the coefficients that are kept."""
        return float(self._kept / self._size)

    @property
    def nbytes(self) -> int:
        """The bytes that the coefficients take in a file, which is everything but the transform.

        A complex value costs two reals. Of a conjugate pair in a real signal's GFT, one is stored.
        """
        return self._nbytes

    @property
    def original_nbytes(self) -> int:
        """The bytes of the original array."""
        return math.prod(self.shape) * self._dtype.itemsize

    @property
    def byte_ratio(self) -> float:
        """`nbytes` over `original_nbytes`."""
        return self.nbytes / max(1, self.original_nbytes)

    def reconstruct(self, workers: int | None = None) -> Array:
        r"""Return :math:`T^{-1} \hat y`, with zeros for the dropped coefficients; real if x was.

        It is in the order of the original array, even if that was paired with the graphs by label.

        Examples
        --------
        >>> fg.compress([4.0, 4.0, 4.0, 4.1], fg.GFT(fg.path(4)), 0.25).reconstruct().round(3)
        array([4.025, 4.025, 4.025, 4.025])
        """
        result = np.empty(self.shape, working_type(self._dtype))
        signals, blocks = in_blocks(result, self.axes)
        for block in blocks:
            indices, values = (array[block[: len(self._batch)]] for array in (self.indices, self.values))
            spectrum = np.zeros(signals[block].shape, values.dtype)
            np.put_along_axis(spectrum.reshape(*indices.shape[:-1], self._size), indices, values, axis=-1)
            with reserving(self._size * values.itemsize, f"reconstructing a signal of {self._size} values"):
                self.transform.inverse(spectrum, out=spectrum, workers=workers)
            restored = spectrum.real if result.dtype.kind == "f" else spectrum
            signals[block] = reordered(restored, range(-len(self.axes), 0), undone(self._orders))
        return result

    def save(self, path: PathLike, *, embed_basis: bool = False, embed_graphs: bool = True) -> int:
        """Write one `.npz` file, whole or not at all.

        Parameters
        ----------
        path : path-like
            The file's name, used as it is.
        embed_basis : bool
            Whether to store the eigenvectors too, at about 8n² bytes a dense factor. Use it for
            archives: the file then opens whatever a future eigensolver returns. They are always stored,
            with a warning, if another machine would not rebuild them closely enough.
        embed_graphs : bool
            Whether to store the graphs. Without them a small signal's file is much smaller, and
            `load_compressed` must be given them.

        Returns
        -------
        int
            The size of the file in bytes.

        Examples
        --------
        >>> c = fg.compress(np.arange(64.0), fg.GFT(fg.ring(64)), 0.25)
        >>> c.save("ramp.npz") > c.nbytes
        True
        """
        embed_basis = embed_basis or portability.must_embed(self.transform, self._tolerance, embed_graphs)
        own, payload = self._contents(embed_basis)
        orders, is_compact = self._stored_orders(), "needs" in own
        description, arrays = recipe.describe(
            self.transform, embed_basis, embed_graphs, is_compact, self._tolerance
        )
        needs = own.pop("needs", []) + ["order"] * bool(orders) + recipe.features(description)
        header = {
            "format": FORMAT,
            **({"version": 2, "needs": needs} if needs else {"version": 1}),
            "shape": self.shape,
            "axes": self.axes,
            "dtype": self._dtype.name,
            **own,
            "metadata": self.metadata,
            **description,
        }
        arrays = {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            **payload,
            **orders,
            **arrays,
        }
        with replacing(path) as file:
            write_archive(file, arrays, uncompressed={"values"})
        return os.path.getsize(path)

    def _contents(self, has_basis: bool) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the header's entries, and the arrays, that hold the coefficients."""
        partners = partners_for(self.transform, self._dtype)
        return {"kept": self._kept, "paired": partners is not None}, self._payload(partners)

    def _stored_orders(self) -> dict[str, Array]:
        return {
            f"order{axis}": order.astype(np.min_scalar_type(-len(order)))
            for axis, order in enumerate(self._orders)
            if order is not None
        }

    def _payload(self, partners: Array | None) -> dict[str, Array]:
        indices, values = (array.reshape(-1, self._kept) for array in (self.indices, self.values))
        step = round_up(max(1, _BLOCK_ELEMENTS // self._size), 8 // math.gcd(self._size, 8))  # whole bytes
        positions, count = [np.empty(0, np.uint8)], 0
        stored = values.ravel() if partners is None else np.empty(values.size, values.dtype)
        for rows in (slice(start, start + step) for start in range(0, len(indices), step)):
            positions.append(np.packbits(mask := selection.kept_mask(indices[rows], self._size)))
            if partners is not None:
                own = values[rows][~selection.implied(indices[rows], mask, partners)]
                stored[count : (count := count + own.size)] = own
        return {
            "positions": np.concatenate(positions),
            "values": stored if partners is None else stored[:count],
        }

    @lazy
    def _nbytes(self) -> int:
        payload = self._payload(partners_for(self.transform, self._dtype))
        return payload["values"].nbytes + len(zlib.compress(payload["positions"].tobytes(), wbits=-15))

    def __repr__(self) -> str:
        return (
            f"<Compressed {self.shape}: {self.ratio:.1%} of the coefficients, "
            f"{format_bytes(self.nbytes)} ({self.byte_ratio:.1%} of the bytes)>"
        )


def in_blocks(array: Array, axes: tuple[int, ...]) -> tuple[Array, list[tuple[slice, ...]]]:
    return signal_blocks(array, axes, _BLOCK_ELEMENTS)


def partners_for(transform: Transform, dtype: DType) -> Array | None:
    return None if dtype.kind == "c" else selection.conjugate_partners(transform)

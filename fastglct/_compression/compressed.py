"""Compressing a signal, and the result, which can be reconstructed and saved."""

import json
import math
import numbers
import os
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.blocks import batch_blocks
from .._labels.arrays import reordered, undone
from .._progress import progress_bar
from .._storage.atomic import PathLike, replacing
from .._storage.numpy_files import write_archive
from .._support import Array, DType, check_finite, format_bytes, frozen, lazy
from .._transforms.signals import working_type
from .._transforms.transform import Transform, transform_record
from . import recipe, selection

FORMAT, NEWEST_VERSION = "fastglct-compressed", 2
#: What a version 2 file may list under "needs". A release refuses a file that needs anything else.
FEATURES = ("order", "centered", "hermite")
_BLOCK_ELEMENTS = 1 << 20


class Compressed:
    r"""The largest coefficients of each signal, from `compress` or `load_compressed`.

    Attributes
    ----------
    transform : Transform
        The transform whose coefficients these are.
    shape : tuple of int
        The shape of the original array.
    axes : tuple of int
        Its graph axes.
    indices, values : numpy.ndarray
        For each signal, the ascending positions in the C-flattened spectrum, and the coefficients
        there. Their leading axes are the batch axes.
    metadata : dict
        Anything that JSON can hold. It is saved and loaded with the coefficients.

    Examples
    --------
    >>> c = fg.compress([4.0, 4.0, 4.0, 4.1], fg.GFT(fg.path(4)), ratio=0.25)
    >>> c.indices, c.values.round(2), c.ratio
    (array([0]), array([8.05]), 0.25)
    """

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
        self._orders = tuple(orders) or (None,) * len(axes)
        self.transform, self.shape, self.axes, self._dtype = transform, shape, axes, dtype
        self._batch = tuple(length for axis, length in enumerate(shape) if axis not in axes)
        self._size, self._kept = math.prod(transform.shape), indices.shape[-1]
        self.indices, self.values = (
            frozen(array.reshape(*self._batch, self._kept)) for array in (indices, values)
        )
        self.metadata: dict[str, Any] = {}

    @property
    def ratio(self) -> float:
        """The fraction of the coefficients that are kept."""
        return float(self._kept / self._size)

    @property
    def nbytes(self) -> int:
        """The bytes that the values and their positions take in a file, without the transform.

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
        signals, blocks = _in_blocks(result, self.axes)
        for block in blocks:
            indices, values = (array[block[: len(self._batch)]] for array in (self.indices, self.values))
            spectrum = np.zeros(signals[block].shape, values.dtype)
            np.put_along_axis(spectrum.reshape(*indices.shape[:-1], self._size), indices, values, axis=-1)
            self.transform.inverse(spectrum, out=spectrum, workers=workers)
            restored = spectrum.real if result.dtype.kind == "f" else spectrum
            signals[block] = reordered(restored, range(-len(self.axes), 0), undone(self._orders))
        return result

    def save(self, path: PathLike, *, embed_basis: bool = False) -> int:
        """Write one self-contained `.npz` file, whole or not at all.

        Parameters
        ----------
        path : path-like
            The file's name, used as it is.
        embed_basis : bool
            Whether to store the eigenvectors too, at about 8n² bytes a dense factor. Use it for
            archives: the file then opens whatever a future eigensolver returns.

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
        description, arrays = recipe.describe(self.transform, embed_basis)
        partners = _partners(self.transform, self._dtype)
        payload = self._payload(partners)
        orders = {f"order{axis}": order for axis, order in enumerate(self._orders) if order is not None}
        needs = ["order"] * bool(orders) + recipe.features(description)
        header = {
            "format": FORMAT,
            **({"version": 2, "needs": needs} if needs else {"version": 1}),
            "shape": self.shape,
            "axes": self.axes,
            "dtype": self._dtype.name,
            "kept": self._kept,
            "paired": partners is not None,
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

    def _payload(self, partners: Array | None) -> dict[str, Array]:
        indices, values = (array.reshape(-1, self._kept) for array in (self.indices, self.values))
        mask = selection.kept_mask(indices, self._size)
        stored = values.ravel() if partners is None else values[~selection.implied(indices, mask, partners)]
        return {"positions": np.packbits(mask), "values": stored}

    @lazy
    def _nbytes(self) -> int:
        payload = self._payload(_partners(self.transform, self._dtype))
        return payload["values"].nbytes + len(zlib.compress(payload["positions"].tobytes(), wbits=-15))

    def __repr__(self) -> str:
        return (
            f"<Compressed {self.shape}: {self.ratio:.1%} of the coefficients, "
            f"{format_bytes(self.nbytes)} ({self.byte_ratio:.1%} of the bytes)>"
        )


def kept_count(ratio: Any, size: int) -> int:
    if isinstance(ratio, bool) or not isinstance(ratio, numbers.Real):
        raise TypeError(f"ratio must be a number in (0, 1]; got {ratio!r}")
    if not 0 < float(ratio) <= 1:
        raise ValueError(f"ratio must be in (0, 1]; got {ratio}")
    return max(1, round(float(ratio) * size))


def compress(
    x: Any,
    transform: Transform,
    ratio: float = 0.1,
    *,
    axes: Any = None,
    workers: int | None = None,
    progress: bool | None = False,
) -> Compressed:
    r"""Keep the :math:`\max(1, \mathrm{round}(\gamma N))` largest coefficients of each signal.

    Of equal magnitudes, those earlier in the C-flattened spectrum are kept.

    Parameters
    ----------
    x : array_like
        A finite signal or batch.
    transform : Transform
        Any transform, or a composition.
    ratio : float
        :math:`\gamma`, in (0, 1].
    axes, workers
        As for calling the transform.
    progress : bool or None
        Whether to show a progress bar; None shows it on a terminal.

    Returns
    -------
    Compressed

    Examples
    --------
    >>> weather = fg.load_weather()
    >>> c = fg.compress(weather.temperature, fg.GFT([fg.ring(365), weather.adjacency]), 0.1)
    >>> round(fg.nrms(weather.temperature, c.reconstruct()), 4)
    0.1297
    """
    if not isinstance(transform, Transform):
        raise TypeError(f"transform must be a Transform, such as GFT(graphs); got {type(transform).__name__}")
    size = math.prod(transform.shape)
    kept = kept_count(ratio, size)
    entry = transform_record(transform).enter(x, axes)
    array, source, resolved = entry.data, entry.source, entry.axes
    signals, blocks = _in_blocks(array, resolved)
    batch, partners = signals.shape[: -len(resolved)], _partners(transform, source)
    indices = np.empty((*batch, kept), np.int64)
    values = np.empty(indices.shape, transform_record(transform).operator.result_type(source))
    with progress_bar(math.prod(batch), "compressing", "signal", progress) as bar:
        for block in blocks:
            spectrum = transform(signals[block], workers=workers).reshape(-1, size)
            if partners is not None:  # make the pairs exact, so that one of each is enough
                mirrored = spectrum.take(partners, axis=1)
                spectrum += np.conjugate(mirrored, out=mirrored)
                spectrum *= 0.5
            magnitudes = np.abs(spectrum)
            if not np.isfinite(magnitudes.max()):
                check_finite("x", array)
                raise ValueError(f"x is so large that its coefficients overflow {source}; scale it down")
            positions, home = selection.largest(magnitudes, kept), block[: len(batch)]
            indices[home] = positions.reshape(indices[home].shape)
            values[home] = np.take_along_axis(spectrum, positions, axis=1).reshape(indices[home].shape)
            bar.update(len(spectrum))
    return Compressed(transform, array.shape, resolved, array.dtype, indices, values, entry.orders)


def _in_blocks(array: Array, axes: tuple[int, ...]) -> tuple[Array, list[tuple[slice, ...]]]:
    """Return a view with the graph axes last, and the blocks of whole signals that cover it."""
    last = tuple(range(array.ndim - len(axes), array.ndim))
    signals = np.moveaxis(array, axes, last)
    return signals, list(batch_blocks(signals.shape, last, _BLOCK_ELEMENTS)) if array.size else []


def _partners(transform: Transform, dtype: DType) -> Array | None:
    return None if dtype.kind == "c" else selection.conjugate_partners(transform)

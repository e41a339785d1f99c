"""Compression to an error: all coefficients, quantised and entropy coded a block of signals at a time."""

import json
import math
import numbers
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import IO, Any, NoReturn, TypeVar

import numpy as np

from .._engine.operator import Operator
from .._engine.planning.conditioning import GAIN_DIGITS, gain_digits
from .._engine.running.cores import resolve_workers
from .._engine.running.threads import share_out
from .._labels.arrays import reordered, undone
from .._limits import affordable_threads, require_peak, reserving
from .._progress import progress_bar
from .._support import Array, DType, InfeasibleError, argument, format_bytes
from .._support.checks import as_float
from .._support.signals import working_type
from .._transforms.input_adapter import Entry
from .._transforms.transform import Transform, transform_record
from . import entropy, portability
from .codec import Bound, Codec
from .compressed import Compressed, partners_for

_BLOCK_ELEMENTS, _SAMPLE_ELEMENTS = 1 << 18, 1 << 16
#: For each value of a block: if all is real, if the spectrum is complex, and if the signal is too.
_ENCODING_BYTES, _DECODING_BYTES = (66, 110, 165), 60
_PURPOSE = "coding one signal to an error"
_MOST_THREADS = 8  # each holds a dozen copies of its block
Item = TypeVar("Item")
Result = TypeVar("Result")


def read_bound(ratio: Any, target_nrms: Any, max_error: Any) -> Bound | None:
    """Return the bound on the error, or None if the size is set by `ratio`."""
    given = {
        name: value
        for name, value in (("ratio", ratio), ("target_nrms", target_nrms), ("max_error", max_error))
        if value is not None
    }
    if len(given) > 1:
        raise ValueError(f"{' and '.join(map(argument, given))} exclude each other; pass one of them")
    if not given or "ratio" in given:
        return None
    ((name, value),) = given.items()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{argument(name)} must be a positive number; got {value!r}")
    if not 0 < as_float(value) < math.inf:
        raise ValueError(f"{argument(name)} must be positive and finite; got {value}")
    return Bound(name, float(value))


def _in_order(
    job: Callable[[Item, int], Result],
    items: Iterable[Item],
    count: int,
    workers: int | None,
    codec: Codec,
    held: float,
) -> Iterator[Result]:
    """Yield job(item, threads) for each of `count` items, computing a few ahead on several threads.

    Each item is drawn once, by an atomic pop, and its result has a slot of its own. None is yielded before
    all threads have left the wave.
    """
    threads = resolve_workers(workers)
    team, remaining = (
        affordable_threads(
            min(threads, count, _MOST_THREADS) or 1, held + codec.forward.blueprint.thread_bytes
        ),
        iter(items),
    )

    def run_wave(wave: deque[tuple[int, Item]]) -> list[Result]:
        results: list[Any] = [None] * len(wave)

        def work(pending: Iterator[tuple[int, Item]]) -> None:
            for slot, item in pending:
                results[slot] = job(item, threads // team)

        with reserving(held, _PURPOSE):
            share_out(wave, work, team)
        return results

    while wave := deque(enumerate(islice(remaining, 4 * team if team > 1 else 1))):
        yield from run_wave(wave)


def take_signals(x: Array, axes: Sequence[int], start: int, count: int) -> Array:
    signals, index = _locate(x, axes, start, count)
    return np.asarray(signals[index])


def put_signals(x: Array, axes: Sequence[int], start: int, block: Array) -> None:
    signals, index = _locate(x, axes, start, len(block))
    signals[index] = block


def _locate(x: Array, axes: Sequence[int], start: int, count: int) -> tuple[Array, Any]:
    """Return a view with the graph axes last, and the index of these signals in it, counted in C order."""
    signals = np.moveaxis(x, axes, range(-len(axes), 0))
    batch = signals.shape[: -len(axes)]
    if len(batch) > 1:
        return signals, np.unravel_index(np.arange(start, start + count), batch)
    return signals if batch else signals[None], slice(start, start + count)


class Quantised(Compressed):
    """What `compress` returns for a bound on the error. `details` goes into the file's header."""

    def __init__(
        self,
        transform: Transform,
        shape: tuple[int, ...],
        axes: tuple[int, ...],
        dtype: DType,
        orders: Sequence[Array | None],
        payload: Array,
        details: dict[str, Any],
    ) -> None:
        self._describe(transform, shape, axes, dtype, orders)
        self._stream, self._details = payload, details
        self._count, self._each = math.prod(self._batch), details["signals_in_a_block"]
        self._tolerance = details["tolerance"]

    def __getattr__(self, name: str) -> NoReturn:
        hint = "; they belong to compression by ratio" * (name in ("indices", "values"))
        raise AttributeError(f"a signal that was compressed to an error has no {name}{hint}")

    @property
    def ratio(self) -> float:
        """The fraction of the stored numbers that are not zero."""
        return float(self._details["nonzero"])

    @property
    def nbytes(self) -> int:
        """The bytes of everything but the transform: the coefficients, and any order and metadata."""
        extras = [order.tobytes() for order in self._stored_orders().values()]
        extras += [json.dumps(self.metadata).encode()] * bool(self.metadata)
        return self._stream.size + sum(len(zlib.compress(extra, wbits=-15)) for extra in extras)

    def blocks(self, workers: int | None = None) -> Iterator[tuple[int, Array]]:
        """Yield each block of reconstructed signals, graph axes last, with the number of its first."""
        codec = _codec(self.transform, self._dtype, self._details["paired"])
        starts, orders = range(0, self._count, self._each), undone(self._orders)

        def decode(item: tuple[int, Any], threads: int) -> tuple[int, Array]:
            signals = codec.decode(item[1], min(self._each, self._count - item[0]), threads)
            return item[0], reordered(signals, range(1, signals.ndim), orders)

        frames = zip(starts, entropy.frames(self._stream.data), strict=True)
        held = _DECODING_BYTES * self._each * math.prod(self.transform.shape)
        return _in_order(decode, frames, len(starts), workers, codec, held)

    def reconstruct(self, workers: int | None = None) -> Array:
        result = np.empty(self.shape, working_type(self._dtype))
        for start, block in self.blocks(workers):
            put_signals(result, self.axes, start, block)
        return result

    def _contents(self, has_basis: bool) -> tuple[dict[str, Any], dict[str, Array]]:
        details = self._details | {
            "checksum": checksum(self.shape, self.axes, self._dtype, self._details, self._stream)
        }
        if has_basis and self._tolerance < portability.ROUNDING:  # only rounding is left to differ
            details |= {"tolerance": portability.ROUNDING, "tolerance_if_rebuilt": self._tolerance}
        return {"needs": ["quantised"], **details}, {"values": self._stream}

    def __repr__(self) -> str:
        ((name, value),) = self._details["bound"].items()
        size = f"{format_bytes(self.nbytes)} ({self.byte_ratio:.1%} of the bytes)"
        return f"<Compressed {self.shape}: {name}={value:g}, {size}>"


def bound_of(result: Compressed) -> Bound | None:
    if not isinstance(result, Quantised):
        return None
    details = result._details  # noqa: SLF001
    ((name, value),) = details["bound"].items()
    return Bound(name, value, details.get("pixels", False))


def details_in(header: dict[str, Any]) -> dict[str, Any]:
    details = {name: header[name] for name in ("bound", "paired", "signals_in_a_block", "nonzero")}
    details["tolerance"] = float(header.get("tolerance_if_rebuilt", header["tolerance"]))
    return details | ({"pixels": True} if header.get("pixels") else {})


def checksum(
    shape: Sequence[int], axes: Sequence[int], dtype: DType, details: dict[str, Any], payload: Array
) -> int:
    """Cover all that the decoder trusts. The archive's own sums do not outlast repacking."""
    settings = json.dumps([*shape, *axes, dtype.name, details["paired"], details["signals_in_a_block"]])
    return zlib.crc32(payload.data, zlib.crc32(settings.encode()))


def _codec(transform: Transform, dtype: DType, paired: bool) -> Codec:
    own = transform_record(transform).separable
    if (digits := gain_digits(own.log_gains)) > GAIN_DIGITS[np.dtype(np.complex64)]:
        raise InfeasibleError(
            f"this transform scales a signal by {digits:.0f} powers of ten, too many for a file's steps, "
            "which are in single precision; choose units in which the spacings are closer"
        )
    # A new operator starts on its first plan, so the last bits never depend on how much `transform` was used.
    return Codec(
        Operator(own.blueprint, own.rates),
        working_type(dtype),
        partners_for(transform, dtype) if paired else None,
        portability.exposure(transform),
    )


def quantise(
    entry: Entry,
    transform: Transform,
    bound: Bound,
    workers: int | None,
    progress: bool | None,
    spool: IO[bytes] | None = None,
) -> Quantised:
    """Compress a signal that has been checked. With a `spool`, the bytes go to that file."""
    x, axes, size = entry.data, entry.axes, math.prod(transform.shape)
    kinds = x.dtype.kind + transform_record(transform).operator.result_type(entry.source).kind
    held = _ENCODING_BYTES[kinds.count("c")] * max(size, _BLOCK_ELEMENTS)
    require_peak(held, _PURPOSE)
    paired, count, each = (
        partners_for(transform, entry.source) is not None,
        x.size // size,
        max(1, _BLOCK_ELEMENTS // size),
    )
    codec, starts = _codec(transform, x.dtype, paired), range(0, count, each)

    def signals_from(start: int, most: int) -> Array:
        return take_signals(x, axes, start, min(most, count - start))

    stream, nonzero, tolerance = bytearray(), 0, portability.LOOSEST
    try:
        sample = signals_from(count // 2, max(1, _SAMPLE_ELEMENTS // size)) if count else None
        with reserving(held, _PURPOSE):
            coarseness = (
                0 if sample is None else codec.best_coarseness(sample, bound, resolve_workers(workers))
            )
        blocks = _in_order(
            lambda start, threads: codec.encode(signals_from(start, each), bound, coarseness, threads),
            starts,
            len(starts),
            workers,
            codec,
            held,
        )
        with progress_bar(len(starts), "compressing", "block", progress) as bar:
            for block in blocks:
                (stream.extend if spool is None else spool.write)(entropy.framed([block.data]))
                nonzero, tolerance = nonzero + block.nonzero, min(tolerance, block.tolerance)
                bar.update()
    except FloatingPointError:
        bad = next(
            start + int(np.argmin(finite))
            for start in starts
            if not (finite := np.isfinite(signals_from(start, each)).reshape(-1, size).all(axis=1)).all()
        )
        raise ValueError(f"x must be finite; its signal {bad} is not") from None
    if spool is not None and spool.tell():
        spool.flush()
        payload: Array = np.memmap(spool, np.uint8, "r")
    else:
        payload = np.frombuffer(stream, np.uint8)
    details = {
        "bound": {bound.name: bound.value},
        "paired": paired,
        "signals_in_a_block": each,
        "nonzero": float(f"{nonzero / max(1, x.size * codec.reals):.4g}"),
        "tolerance": float(f"{tolerance:.1g}"),
    }
    if bound.is_for_pixels:
        details["pixels"] = True
    return Quantised(transform, x.shape, axes, x.dtype, entry.orders, payload, details)

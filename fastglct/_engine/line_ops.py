"""Rewrites diagonals and Fourier steps as FFTs with sparse mixes between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import Array, DType
from . import costs
from .steps import Diagonal, Fourier, FractionalFourier, Step


@dataclass(frozen=True, eq=False)
class Pick:
    """y[k] = weight[k]·x[index[k]]. No index means that index[k] = k."""

    weight: Array
    index: Array | None = None

    @property
    def length(self) -> int:
        return len(self.weight)

    @property
    def positions(self) -> Array:
        return np.arange(self.length) if self.index is None else self.index


@dataclass(frozen=True, eq=False)
class Mirror:
    """y[k] = own[k]·x[k] + other[k]·x[−k]."""

    own: Array
    other: Array

    @property
    def length(self) -> int:
        return len(self.own)


@dataclass(frozen=True)
class Fft:
    """An unnormalised DFT with the kernel exp(sign·2πi·jk/length)."""

    length: int
    sign: int


@dataclass(frozen=True, eq=False)
class Table:
    """A diagonal that varies: line l is multiplied by rows[l // repeat % len(rows)]."""

    rows: Array
    repeat: int
    conjugate: bool = False

    @property
    def length(self) -> int:
        return int(self.rows.shape[1])


@dataclass(frozen=True, eq=False)
class Stash:
    """Put a mix of the line aside, for the next `AddStash`."""

    mix: Mirror

    @property
    def length(self) -> int:
        return self.mix.length


@dataclass(frozen=True)
class AddStash:
    length: int


LineOp = Pick | Mirror | Fft | Table | Stash | AddStash


def reversal(length: int) -> Array:
    return -np.arange(length) % length


def from_steps(steps: Iterable[Step], n: int, work: DType) -> list[LineOp]:
    """Return the cheapest program that we know for these steps."""
    ops = _merged(op for step in steps for op in _expand(step, n))
    return _merged(_with_fast_lengths(ops, work))


def cost(ops: Sequence[LineOp], work: DType) -> float:
    """Return the cost of one line, by the cost model."""
    sweeps = {Pick: 1.0, Mirror: 2.2, Stash: 2.2, Table: 2.0, AddStash: 1.0}
    return sum(
        op.length
        * (costs.fft(op.length, work) if isinstance(op, Fft) else sweeps[type(op)] * costs.sweep(work))
        for op in ops
    )


def multiplications(ops: Sequence[LineOp]) -> float:
    """Count real multiplications on one line; an FFT counts as 2·n·log₂n, as in the paper."""
    each = {Pick: 4, Mirror: 8, Stash: 8, Table: 4, AddStash: 0}
    return float(
        sum(op.length * (2 * np.log2(op.length) if isinstance(op, Fft) else each[type(op)]) for op in ops)
    )


def _expand(step: Step, n: int) -> list[LineOp]:
    if isinstance(step, Diagonal):
        return [Pick(step.values)]
    if isinstance(step, FractionalFourier):
        w0, w1, w2, w3 = (np.full(n, weight) for weight in step.weights)
        return [Stash(Mirror(w0, w2)), *_expand(Fourier(step.kind), n), Mirror(w1, w3), AddStash(n)]
    assert isinstance(step, Fourier)
    if step.kind == "dft":
        # The scale goes where it merges with a chirp for free: before an inverse, after a forward.
        scale = Pick(np.full(n, n**-0.5))
        return [scale, Fft(n, +1)] if step.backward else [Fft(n, -1), scale]
    return _cosine(n, step.backward) if step.kind == "dct" else _sine(n)


def _cosine(n: int, backward: bool) -> list[LineOp]:
    """The DCT-II as one complex FFT of the even samples followed by the odd ones reversed."""
    k = np.arange(n)
    order = np.concatenate([k[0::2], k[1::2][::-1]])
    twiddle = np.exp(-0.5j * np.pi * k / n)
    norm = np.sqrt(np.where(k == 0, 1, 2) / n)
    if not backward:
        return [Pick(np.ones(n), order), Fft(n, -1), Mirror(norm * twiddle / 2, norm * twiddle.conj() / 2)]
    own = twiddle.conj() / (n * norm)
    return [Mirror(own, np.where(k == 0, 0, -1j * own)), Fft(n, +1), Pick(np.ones(n), np.argsort(order))]


def _sine(n: int) -> list[LineOp]:
    """The DST-I as one FFT of the odd extension."""
    k, ones = np.arange(n), np.ones(n)
    extend = Pick(np.concatenate([[0], ones, [0], -ones]), np.concatenate([[0], k, [0], k[::-1]]))
    return [extend, Fft(2 * n + 2, -1), Pick(ones * 1j / np.sqrt(2 * n + 2), k + 1)]


def _compose(first: LineOp, second: LineOp) -> LineOp | None:
    if isinstance(first, Pick) and isinstance(second, Pick):
        take: Any = slice(second.length) if second.index is None else second.index
        return Pick(
            second.weight * first.weight[take], second.index if first.index is None else first.index[take]
        )
    if not isinstance(first, Pick | Mirror) or not isinstance(second, Pick | Mirror):
        return None
    if first.length != second.length or any(
        isinstance(op, Pick) and op.index is not None for op in (first, second)
    ):
        return None
    (p, q), (r, s) = (
        (op.own, op.other) if isinstance(op, Mirror) else (op.weight, np.zeros(op.length))
        for op in (first, second)
    )
    back = reversal(first.length)
    return Mirror(r * p + s * q[back], r * q + s * p[back])


def _merged(ops: Iterable[LineOp]) -> list[LineOp]:
    kept: list[LineOp] = []
    for op in ops:
        both = _compose(kept[-1], op) if kept else None
        if both is None:
            kept.append(op)
        else:
            kept[-1] = both
    return kept


def _with_fast_lengths(ops: list[LineOp], work: DType) -> list[LineOp]:
    """Replace FFTs of awkward lengths by zero-padded convolutions, where those cost less."""
    result: list[LineOp] = []
    while ops:
        op, used = ops[0], 1
        replacement = [op]
        if isinstance(op, Fft):
            padded = costs.padded_length(2 * op.length - 1, work)
            direct = op.length * costs.fft(op.length, work)
            convolution = 2 * padded * (costs.fft(padded, work) + costs.sweep(work))
            middle = ops[1] if ops[2:3] == [Fft(op.length, -op.sign)] else None
            if isinstance(middle, Mirror) or (isinstance(middle, Pick) and middle.index is None):
                used = 3
                replacement = ops[:3] if 2 * direct <= convolution else _convolution(middle, op.sign, padded)
            elif direct > convolution:
                replacement = _bluestein(op, padded)
        result += replacement
        ops = ops[used:]
    return result


def _pad(weight: Array, length: int) -> Pick:
    live = np.arange(length) < len(weight)
    return Pick(np.pad(weight, (0, length - len(weight))), np.arange(length) * live)


def _toeplitz_spectrum(taps: Array, length: int) -> Array:
    """Embed taps for the lags 1 − n … n − 1 in a cycle, and return its spectrum over `length`."""
    cycle = np.roll(np.pad(taps, (0, length - len(taps))), -(len(taps) // 2))
    return np.fft.fft(cycle) / length


def _convolution(middle: Pick | Mirror, sign: int, padded: int) -> list[LineOp]:
    """FFT, mix, inverse FFT is a circulant matrix plus a Hankel one, and both embed in any length."""
    n = middle.length

    def response(weights: Array) -> Array:
        return np.fft.ifft(weights, norm="forward") if sign < 0 else np.fft.fft(weights)

    own = response(middle.own if isinstance(middle, Mirror) else middle.weight)
    spectrum = _toeplitz_spectrum(own[np.arange(1 - n, n) % n], padded)
    mix: LineOp = Pick(spectrum)
    if isinstance(middle, Mirror):
        mix = Mirror(spectrum, np.fft.fft(response(middle.other)[np.arange(2 * n - 1) % n], padded) / padded)
    return [_pad(np.ones(n), padded), Fft(padded, -1), mix, Fft(padded, +1), Pick(np.ones(n))]


def _bluestein(op: Fft, padded: int) -> list[LineOp]:
    n = op.length
    chirp = np.exp(op.sign * 1j * np.pi * (np.arange(n, dtype=np.int64) ** 2 % (2 * n)) / n)
    spectrum = _toeplitz_spectrum(chirp.conj()[abs(np.arange(1 - n, n))], padded)
    return [_pad(chirp, padded), Fft(padded, -1), Pick(spectrum), Fft(padded, +1), Pick(chirp)]

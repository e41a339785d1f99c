"""Rewrites diagonals and Fourier steps as FFTs with sparse mixes between them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import Array, DType
from .. import costs
from ..steps import Chirp, Fourier, FractionalFourier, Step, negation, with_rates
from .weights import Derived, Varying, Weights, derived, fractional_weights, new_rows, of_chirp, uniform


@dataclass(frozen=True, eq=False)
class Pick:
    """y[k] = weight[k]·x[index[k]]. No index means that index[k] = k."""

    weight: Weights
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

    own: Weights
    other: Weights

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
    """A diagonal that varies: line l is multiplied by row l // repeat of `rows`, cyclically."""

    rows: Weights
    length: int
    repeat: int
    conjugate: bool = False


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


def from_steps(steps: Iterable[Step], n: int, work: DType, slots: range) -> list[LineOp]:
    """Return the cheapest program that we know for these steps, whose rates are in these slots."""
    ops = _merged(op for step, own in with_rates(steps, slots) for op in _expand(step, n, own))
    return _merged(_with_fast_lengths(ops, work))


def ends(
    ops: Sequence[LineOp], n: int, inner: int, target_inner: int
) -> tuple[Pick | Table, list[LineOp], Pick | Table]:
    """Split off the multiplications that ride on the gather and on the scatter."""

    def can_ride(op: LineOp, stride: int) -> bool:
        """Strided lines move a register's worth at a time, so neighbours must mostly have equal weights."""
        if not isinstance(op, Table) or stride == 1:
            return isinstance(op, Pick | Table)
        return not op.conjugate and new_rows(op.rows, op.length).mean() * 16 <= op.repeat

    first, last = ops[0], ops[-1]
    fits = len(ops) > 1 and not (isinstance(last, Pick) and last.index is not None and last.index.max() >= n)
    gather: Any = first if can_ride(first, inner) else Pick(uniform(n))
    scatter: Any = last if fits and can_ride(last, target_inner) else Pick(uniform(n))
    return gather, list(ops[gather is first : len(ops) - (scatter is last)]), scatter


def cost(ops: Sequence[LineOp], n: int, inner: int, work: DType) -> float:
    """Return the cost of a pass for each element."""
    gather, middle, scatter = ends(ops, n, inner, inner)
    return (
        _line_cost([gather, *middle, scatter], work) / n
        + costs.sweep(work) * (1 if inner == 1 else 2)
        + 15 / n
    )


def _line_cost(ops: Sequence[LineOp], work: DType) -> float:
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


def _expand(step: Step, n: int, slots: range = range(0)) -> list[LineOp]:
    if isinstance(step, Chirp):
        return [Pick(of_chirp(step, slots))]
    if isinstance(step, FractionalFourier):
        w0, w1, w2, w3 = fractional_weights(step, slots, n)
        ops: list[LineOp] = [
            Stash(Mirror(w0, w2)),
            *_expand(Fourier(step.kind), n),
            Mirror(w1, w3),
            AddStash(n),
        ]
        if step.centred:  # the gather and the scatter turn the line
            return [
                Pick(uniform(n), np.fft.ifftshift(np.arange(n))),
                *ops,
                Pick(uniform(n), np.fft.fftshift(np.arange(n))),
            ]
        return ops
    assert isinstance(step, Fourier)
    if step.kind == "dft":
        # The scale goes where it merges with a chirp for free: before an inverse, after a forward.
        scale, sign = Pick(uniform(n, n**-0.5)), +1 if step.backward else -1
        ops = [scale, Fft(n, sign)] if step.backward else [Fft(n, sign), scale]
        if step.centred:  # a shift on one side is a modulation on the other
            k, centre = np.arange(n, dtype=np.int64), n // 2
            modulation = Pick(np.exp(-sign * 1j * np.pi / n * (centre * (2 * k - centre) % (2 * n))))
            return [modulation, *ops, modulation]
        return ops
    return _cosine(n, step.backward) if step.kind == "dct" else _sine(n)


def _cosine(n: int, backward: bool) -> list[LineOp]:
    """The DCT-II as one complex FFT of the even samples followed by the odd ones reversed."""
    k = np.arange(n)
    order = np.concatenate([k[0::2], k[1::2][::-1]])
    twiddle = np.exp(-0.5j * np.pi * k / n)
    norm = np.sqrt(np.where(k == 0, 1, 2) / n)
    if not backward:
        return [Pick(uniform(n), order), Fft(n, -1), Mirror(norm * twiddle / 2, norm * twiddle.conj() / 2)]
    own = twiddle.conj() / (n * norm)
    return [Mirror(own, np.where(k == 0, 0, -1j * own)), Fft(n, +1), Pick(uniform(n), np.argsort(order))]


def _sine(n: int) -> list[LineOp]:
    """The DST-I as one FFT of the odd extension."""
    k, ones = np.arange(n), np.ones(n)
    extend = Pick(np.concatenate([[0], ones, [0], -ones]), np.concatenate([[0], k, [0], k[::-1]]))
    return [extend, Fft(2 * n + 2, -1), Pick(ones * 1j / np.sqrt(2 * n + 2), k + 1)]


def _varies(op: LineOp) -> bool:
    return any(isinstance(part, Varying | Derived) for part in vars(op).values())


def _compose(first: LineOp, second: LineOp) -> LineOp | None:
    if all(map(_varies, (first, second))):  # a table is linear in the chirps' values
        return None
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
        (op.own, op.other) if isinstance(op, Mirror) else (op.weight, uniform(op.length, 0))
        for op in (first, second)
    )
    back = negation(first.length)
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
    cycle, lags = np.zeros((*taps.shape[:-1], length), complex), taps.shape[-1] // 2
    cycle[..., : lags + 1], cycle[..., length - lags :] = taps[..., lags:], taps[..., :lags]
    return np.fft.fft(cycle, norm="forward")


def _convolution(middle: Pick | Mirror, sign: int, padded: int) -> list[LineOp]:
    """FFT, mix, inverse FFT is a circulant matrix plus a Hankel one, and both embed in any length."""
    n = middle.length

    def response(weights: Array) -> Array:
        return np.fft.ifft(weights, norm="forward") if sign < 0 else np.fft.fft(weights)

    def circulant(weights: Array) -> Array:
        taps = response(weights)
        return _toeplitz_spectrum(np.concatenate([taps[..., 1:], taps], axis=-1), padded)

    def hankel(weights: Array) -> Array:
        taps = response(weights)
        return np.fft.fft(np.concatenate([taps, taps[..., :-1]], axis=-1), padded, norm="forward")

    mix: LineOp
    if isinstance(middle, Mirror):
        mix = Mirror(derived(circulant, middle.own, padded), derived(hankel, middle.other, padded))
    else:
        mix = Pick(derived(circulant, middle.weight, padded))
    return [_pad(uniform(n), padded), Fft(padded, -1), mix, Fft(padded, +1), Pick(uniform(n))]


def _bluestein(op: Fft, padded: int) -> list[LineOp]:
    n = op.length
    chirp = np.exp(op.sign * 1j * np.pi * (np.arange(n, dtype=np.int64) ** 2 % (2 * n)) / n)
    spectrum = _toeplitz_spectrum(chirp.conj()[abs(np.arange(1 - n, n))], padded)
    return [_pad(chirp, padded), Fft(padded, -1), Pick(spectrum), Fft(padded, +1), Pick(chirp)]

"""Rewrites chirps and Fourier steps as *line operations*: FFTs, with sparse *mixes* between them.

Each step expands into a few operations, neighbouring mixes merge, and FFTs of awkward lengths become
convolutions. Both implementations of the FFT run the result, so each algorithm is derived here once.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from ..._support import Array, DType
from .. import costs
from ..costs import FftPrices
from ..steps import (
    Chirp,
    Fourier,
    FractionalFourier,
    Pairing,
    Resize,
    Step,
    Steps,
    lengths,
    negation,
    roots_of_unity,
    with_rates,
)
from .weights import Derived, Varying, Weights, chirp_bytes, derived, fractional_weights, of_chirp, uniform


@dataclass(frozen=True, eq=False)
class Gather:
    """y[k] = weight[k]·x[index[k]]. No index means that index[k] = k."""

    weight: Weights
    index: Array | None = None

    @property
    def length(self) -> int:
        return len(self.weight)

    @property
    def positions(self) -> Array:
        return np.arange(self.length) if self.index is None else self.index

    @property
    def permutes(self) -> bool:
        """Whether it takes each of the first `length` elements once."""
        return self.index is None or bool(np.bincount(self.index, minlength=self.length)[: self.length].all())


@dataclass(frozen=True, eq=False)
class Mirror:
    """y[k] = same[k]·x[k] + mirrored[k]·x[−k]."""

    same: Weights
    mirrored: Weights

    @property
    def length(self) -> int:
        return len(self.same)


@dataclass(frozen=True, eq=False)
class Unpack:
    """Makes a real line of the parts of weight[k]·x[k], at places[k] = (real, imaginary). −1 drops a part.

    A weight is 1 + i, or else 1, and x[k] is then taken as real. The other places are 0.
    It opens a list whose FFT is real, and so only the FFT across lines meets it.
    """

    weight: Array
    places: Array
    length: int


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


class Operand(NamedTuple):
    """One of the call's arrays of values. It repeats along the signal's memory, or else serves each line."""

    dtype: DType
    size: int
    #: Of the lines that it multiplies.
    length: int

    @property
    def varies_by_line(self) -> bool:
        return self.size != self.length


@dataclass(frozen=True, eq=False)
class Multiply:
    """y[k] = values[k]·weight[k]·x[k], with the values that the operand has for this line."""

    weight: Weights
    operand: Operand

    @property
    def length(self) -> int:
        return self.operand.length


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


LineOp = Gather | Mirror | Unpack | Fft | Table | Multiply | Stash | AddStash


class Recipe(ABC):
    """Stands for a list of line operations, whose weights take long to build. It is priced without them."""

    #: The steps that it serves, and the length of their lines.
    steps: tuple[Step, ...]
    n: int
    #: If those are longer than the stage's own lines, the distance between their elements.
    stride: int

    @property
    def operands(self) -> int:
        return 0

    @property
    def varies_by_line(self) -> bool:
        return False

    @property
    def set_up(self) -> float:
        """The cost of filling its tables for one set of rates."""
        return costs.FILL * self.n * any(step.slots for step in self.steps)

    def takes_real_fft(self, source: DType, target: DType) -> bool:
        """Whether, between these types, it needs only one FFT of a real line."""
        return False

    @abstractmethod
    def room(self, prices: FftPrices) -> int:
        """Return at most how many elements a line takes on its way."""

    @abstractmethod
    def cost(self, prices: FftPrices) -> float:
        """Return the cost for each element, without gathering and scattering."""

    @abstractmethod
    def memory(self, prices: FftPrices) -> costs.Memory: ...

    @abstractmethod
    def ops(self, prices: FftPrices) -> list[LineOp]: ...


@dataclass(frozen=True)
class StepsRecipe(Recipe):
    """Steps on whole lines. If a line `stays_real`, only the real part of the result is right."""

    steps: tuple[Step, ...]
    n: int
    stays_real: bool
    #: Where its rates begin among its stage's.
    slot: int = 0
    stride = 1

    @property
    def _only_fourier(self) -> Fourier | None:
        """The one step besides padding and cropping, if that is a plain Fourier transform."""
        step, *others = (step for step in self.steps if not isinstance(step, Resize))
        return step if isinstance(step, Fourier) and not step.centred and not others else None

    def takes_real_fft(self, source: DType, target: DType) -> bool:
        if is_complex_to_real(self.steps):
            return (source.kind, target.kind) == ("c", "f")
        return source.kind == "f" and self._only_fourier is not None

    def unpacks(self, prices: FftPrices) -> bool:
        """Whether a one-sided spectrum takes a real FFT. A convolution would not stay real."""
        if not prices.is_real or not is_complex_to_real(self.steps):
            return False
        length = self.steps[0].m
        return length * prices.first_fft(length) <= costs.convolution(prices, length)[0]

    def _fourier_steps(self) -> list[tuple[Fourier | FractionalFourier, int]]:
        """Return each with the length of its FFT."""
        steps = zip(self.steps, lengths(self.steps, self.n), strict=False)
        return [
            (step, 2 * n + 2 if step.kind == "dst" else n)
            for step, n in steps
            if isinstance(step, Fourier | FractionalFourier)
        ]

    def room(self, prices: FftPrices) -> int:
        longest, transforms = max(lengths(self.steps, self.n)), self._fourier_steps()
        for length in {length for _, length in transforms}:
            cost, padded = costs.convolution(prices, length)
            longest = max(longest, padded if 2 * length * prices.fft(length) > cost else length)
        kinds = set(map(type, self.steps))
        moves = len(self.steps) >= 6 or Resize in kinds or any(step.kind == "dst" for step, _ in transforms)
        return longest * (3 if kinds & {FractionalFourier, Pairing} else 1 + moves)

    def _transforms(
        self, prices: FftPrices
    ) -> Iterator[tuple[Fourier | FractionalFourier, int, bool, float]]:
        """Yield each Fourier step, its length, whether its inverse goes with it, and its direct cost."""
        pending = self._fourier_steps()[::-1]
        while pending:
            step, length = pending.pop()
            is_pair = (
                isinstance(step, Fourier)
                and step.kind != "dst"
                and pending[-1:] == [(step.inverse(), length)]
            )
            if is_pair:
                pending.pop()
            direct = 2 * prices.fft(length) if is_pair else prices.first_fft(length)
            yield step, length, is_pair, length * direct

    def cost(self, prices: FftPrices) -> float:
        total = 5.0 * self.n * prices.mix * (Pairing in map(type, self.steps))
        for step, length, is_pair, direct in self._transforms(prices):
            if isinstance(step, FractionalFourier):
                mixes = 5.0
            else:
                is_plain = step.kind in ("dft", "dht") or (
                    self.stays_real and step.kind == "dct" and not step.backward
                )
                mixes = is_pair + (0 if is_plain else 1.2)
            total += min(direct, costs.convolution(prices, length)[0]) + length * mixes * prices.mix
        return total / self.n

    def memory(self, prices: FftPrices) -> costs.Memory:
        n = max(lengths(self.steps, self.n))
        kept, temporary = chirp_bytes(self.steps, n), 0
        for step, length, is_pair, direct in self._transforms(prices):
            cost, padded = costs.convolution(prices, length)
            length = padded if (is_padded := direct > cost) else length
            kept += length * (50 if is_pair else 88 if is_padded else 35)
            kept += (step.kind == "dct") * (65 * length if is_pair else 45 * n)
            kept += n * isinstance(step, FractionalFourier) * (220 if is_padded else 50)
            gaps = min(30 * length, 20 << 20)  # in the heap, which only arrays below 32 MiB leave
            temporary = max(temporary, gaps + length * (100 if is_padded and is_pair else 45))
        return costs.Memory(kept, temporary)

    def ops(self, prices: FftPrices) -> list[LineOp]:
        if is_complex_to_real(self.steps) and self.unpacks(prices):
            return _complex_to_real(*self.steps)
        is_real = self.stays_real and self._only_fourier is not None
        pairs = with_rates(self.steps, range(self.slot, self.slot + sum(step.slots for step in self.steps)))
        sized = zip(pairs, lengths(self.steps, self.n), strict=False)
        ops = _merged(op for (step, slots), n in sized for op in _expand(step, n, slots, is_real))
        return with_fast_lengths(ops, prices)


@dataclass(frozen=True)
class MultiplyingRecipe(Recipe):
    """Steps on whole lines, with pointwise products between them. No line leaves the panel on the way."""

    parts: tuple[StepsRecipe | Operand, ...]
    n: int
    stride = 1

    @property
    def _recipes(self) -> list[StepsRecipe]:
        return [part for part in self.parts if isinstance(part, StepsRecipe)]

    @property
    def steps(self) -> tuple[Step, ...]:  # type: ignore[override]
        return tuple(step for recipe in self._recipes for step in recipe.steps)

    @property
    def operands(self) -> int:
        return len(self.parts) - len(self._recipes)

    def room(self, prices: FftPrices) -> int:
        return 2 * max(recipe.room(prices) for recipe in self._recipes)

    def cost(self, prices: FftPrices) -> float:
        each = (
            part.length * prices.mix if isinstance(part, Operand) else part.n * part.cost(prices)
            for part in self.parts
        )
        return sum(each) / self.n

    def memory(self, prices: FftPrices) -> costs.Memory:
        kept, temporary = zip(*(recipe.memory(prices) for recipe in self._recipes), strict=True)
        return costs.Memory(sum(kept), max(temporary))

    def ops(self, prices: FftPrices) -> list[LineOp]:
        ops: list[LineOp] = []
        for part in self.parts:
            ops += [Multiply(uniform(part.length), part)] if isinstance(part, Operand) else part.ops(prices)
        return _merged(ops)


def is_complex_to_real(steps: Steps) -> TypeGuard[tuple[Resize, Fourier]]:
    """Whether the steps are the DFT of a one-sided spectrum, whose real part is a real line."""
    match steps:
        case Resize(n=n, m=m, is_one_sided=True), Fourier(kind="dft", centred=False):
            return n <= m // 2 + 1
    return False


def label(ops: Sequence[LineOp]) -> str:
    sizes = [op.length for op in ops if isinstance(op, Fft)]
    products = sum(isinstance(op, Multiply) for op in ops)
    ffts = [f"{sizes.count(size)} FFT of {size}" for size in dict.fromkeys(sizes)]
    return " + ".join([*ffts, *[f"{products} multiply"] * (products > 0)])


def multiplications(ops: Sequence[LineOp]) -> float:
    """Count real multiplications on one line; an FFT counts as 2·n·log₂n, as in the paper."""
    each = {Gather: 4, Unpack: 0, Mirror: 8, Stash: 8, Table: 4, Multiply: 8, AddStash: 0}
    counts = (op.length * (2 * np.log2(op.length) if isinstance(op, Fft) else each[type(op)]) for op in ops)
    return float(sum(counts))


def _expand(step: Step, n: int, slots: range = range(0), is_real: bool = False) -> list[LineOp]:
    if isinstance(step, Chirp):
        return [Gather(of_chirp(step, slots))]
    if isinstance(step, Resize):
        index = np.full(step.m, step.read.start)
        index[step.written] = np.arange(n)[step.read]
        return [Gather(step.apply(np.ones(n)), index)]
    if isinstance(step, Pairing):
        kept = Stash(Mirror(uniform(n, 0.5 + 0.5j), uniform(n, 0)))
        return [kept, Gather(uniform(n, 0.5 - 0.5j), step.opposites), AddStash(n)]
    if isinstance(step, FractionalFourier):  # (w0 + w2·R)·x + (w1 + w3·R)·Fx, where R reverses the indices
        w0, w1, w2, w3 = fractional_weights(step, slots, n)
        fourier = _expand(Fourier(step.kind), n)
        ops: list[LineOp] = [Stash(Mirror(w0, w2)), *fourier, Mirror(w1, w3), AddStash(n)]
        if step.centred:  # the gather and the scatter turn the line
            first, last = (
                Gather(uniform(n), turn(np.arange(n))) for turn in (np.fft.ifftshift, np.fft.fftshift)
            )
            return [first, *ops, last]
        return ops
    assert isinstance(step, Fourier)
    if step.kind == "dft":
        # A unitary scale goes where it merges with a chirp for free: before an inverse, after a forward.
        scale, sign = Gather(uniform(n, n**-step.norm)), +1 if step.backward else -1
        ops = [scale, Fft(n, sign)] if step.backward and step.is_unitary else [Fft(n, sign), scale]
        if step.centred:  # a shift on one side is a modulation on the other
            k, centre = np.arange(n, dtype=np.int64), n // 2
            modulation = Gather(np.exp(-sign * 1j * np.pi / n * (centre * (2 * k - centre) % (2 * n))))
            return [modulation, *ops, modulation]
        return ops
    if step.kind == "dht":  # of a real line, whose target takes the real part
        return [Fft(n, -1), Gather(uniform(n, (1 + 1j) * n**-0.5))]
    return _sine(n) if step.kind == "dst" else _real_cosine(n, step) if is_real else _cosine(n, step)


def _complex_to_real(pad: Resize, step: Fourier) -> list[LineOp]:
    """The DFT of a Hermitian line a + i·b is the Hartley transform of the real line a ∓ b.

    Its entries at k and −k are the two parts of (1 + i)·x[k]. Frequencies 0 and n/2 give only their a.
    """
    k, n = np.arange(pad.n), pad.m
    is_paired = 2 * k % n > 0
    pairs = np.column_stack([k, n - k] if step.backward else [n - k, k])
    places = np.where(is_paired[:, None], pairs, np.column_stack([k, np.full_like(k, -1)]))
    return [Unpack(1 + 1j * is_paired, places, n), Fft(n, -1), Gather(uniform(n, (1 + 1j) * n**-step.norm))]


def _cosine(n: int, step: Fourier) -> list[LineOp]:
    """Makhoul's DCT-II. V is the DFT of the even samples followed by the odd ones reversed, and then

    y[k] = norm[k]·(w[k]·V[k] + conj(w[k])·V[−k])/2, with w[k] = exp(−iπk/2n).
    """
    k = np.arange(n)
    order = np.concatenate([k[0::2], k[1::2][::-1]])
    twiddle = np.exp(-0.5j * np.pi * k / n)
    norm = np.sqrt(np.where(k == 0, 1, 2) / n)
    gains = step.gain(n) * np.where(k == 0, step.dc_gain, 1)
    if not step.backward:
        same = gains * norm * twiddle / 2
        return [Gather(uniform(n), order), Fft(n, -1), Mirror(same, same.conj())]
    same = gains * twiddle.conj() / (n * norm)
    return [Mirror(same, np.where(k == 0, 0, -1j * same)), Fft(n, +1), Gather(uniform(n), np.argsort(order))]


def _real_cosine(n: int, step: Fourier) -> list[LineOp]:
    """The DCT-II round an FFT of a real line. Its inverse is a reflection and Hartley's transform."""
    before, fft, after = _cosine(n, step)
    if isinstance(after, Mirror):
        return [before, fft, Gather(2 * after.same)]
    assert isinstance(before, Mirror)
    assert isinstance(after, Gather)
    reflection = Mirror(*((weight * (1 + 1j)).real for weight in (before.same, before.mirrored)))
    return [reflection, Fft(n, -1), Gather(uniform(n, 1 + 1j), after.index)]


def _sine(n: int) -> list[LineOp]:
    """The DST-I as one FFT of the odd extension 0, x, 0, −x reversed."""
    k, ones = np.arange(n), np.ones(n)
    extend = Gather(np.concatenate([[0], ones, [0], -ones]), np.concatenate([[0], k, [0], k[::-1]]))
    return [extend, Fft(2 * n + 2, -1), Gather(ones * 1j / np.sqrt(2 * n + 2), k + 1)]


def _varies(op: LineOp) -> bool:
    return any(isinstance(part, Varying | Derived) for part in vars(op).values())


def _compose(first: LineOp, second: LineOp) -> LineOp | None:
    """Return one mix that does both, if there is one."""
    if all(map(_varies, (first, second))):  # a table is linear in the chirps' values
        return None
    if isinstance(first, Gather) and isinstance(second, Gather):
        take: Any = slice(second.length) if second.index is None else second.index
        index = second.index if first.index is None else first.index[take]
        return Gather(second.weight * first.weight[take], index)
    if isinstance(first, Gather) and isinstance(second, Multiply) and first.index is None:
        return Multiply(second.weight * first.weight, second.operand)
    if isinstance(first, Multiply) and isinstance(second, Gather) and second.index is None:
        return Multiply(second.weight * first.weight, first.operand)
    if not isinstance(first, Gather | Mirror) or not isinstance(second, Gather | Mirror):
        return None
    if first.length != second.length or any(getattr(op, "index", None) is not None for op in (first, second)):
        return None
    (p, q), (r, s) = (
        (op.same, op.mirrored) if isinstance(op, Mirror) else (op.weight, uniform(op.length, 0))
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


def with_fast_lengths(ops: list[LineOp], prices: FftPrices) -> list[LineOp]:
    """Replace an FFT of an awkward length, or a pair round a mix, by a convolution that costs less."""
    result: list[LineOp] = []
    done = 0
    while following := ops[done : done + 3]:
        op, used = following[0], 1
        replacement = [op]
        if isinstance(op, Fft):
            convolution, padded = costs.convolution(prices, op.length)
            middle = following[1] if following[2:] == [Fft(op.length, -op.sign)] else None
            if isinstance(middle, Mirror) or (isinstance(middle, Gather) and middle.index is None):
                used = 3
                is_direct = 2 * op.length * prices.fft(op.length) <= convolution
                replacement = following if is_direct else _convolution(middle, op.sign, padded)
            elif op.length * prices.first_fft(op.length) > convolution:
                replacement = _bluestein(op, padded)
        result += replacement
        done += used
    return _merged(result)


def _pad(weight: Array, length: int) -> Gather:
    live = np.arange(length) < len(weight)
    return Gather(np.pad(weight, (0, length - len(weight))), np.arange(length) * live)


def _toeplitz_spectrum(taps: Array, length: int) -> Array:
    """Embed taps for the lags 1 − n … n − 1 in a cycle, and return its spectrum over `length`."""
    cycle, lags = np.zeros((*taps.shape[:-1], length), complex), taps.shape[-1] // 2
    cycle[..., : lags + 1], cycle[..., length - lags :] = taps[..., lags:], taps[..., :lags]
    return np.fft.fft(cycle, norm="forward")


def _convolution(middle: Gather | Mirror, sign: int, padded: int) -> list[LineOp]:
    """FFT, mix, inverse FFT is a circulant matrix plus a Hankel one, which embed in any length ≥ 2n − 1."""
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
        mix = Mirror(derived(circulant, middle.same, padded), derived(hankel, middle.mirrored, padded))
    else:
        mix = Gather(derived(circulant, middle.weight, padded))
    return [_pad(uniform(n), padded), Fft(padded, -1), mix, Fft(padded, +1), Gather(uniform(n))]


def _bluestein(op: Fft, padded: int) -> list[LineOp]:
    """Bluestein's algorithm. As 2jk = j² + k² − (k − j)², a DFT is a convolution between two chirps:

    X[k] = c[k]·Σⱼ conj(c[k − j])·c[j]·x[j], with c[k] = exp(sign·iπk²/n).

    The convolution is exact in any cycle of at least 2n − 1, so it takes a length whose FFT is fast.
    """
    n = op.length
    chirp = roots_of_unity(op.sign * np.arange(n, dtype=np.int64) ** 2, 2 * n)
    spectrum = _toeplitz_spectrum(chirp.conj()[abs(np.arange(1 - n, n))], padded)
    return [_pad(chirp, padded), Fft(padded, -1), Gather(spectrum), Fft(padded, +1), Gather(chirp)]

"""The steps that make up a transform on one axis. Lists run first to last.

A step holds no parameter. Those that vary take their `rates` from a list that goes with the steps, in
the same order, so one list of steps and its plans serve a whole family of transforms. A *slot* is a position
in that list. Matrices and phases belong to their graph, and no plan counts their bytes.
"""

import functools
import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeGuard, cast

import numpy as np

from .._support import Array, Opaque, lazy, scipy_transform

FourierKind = Literal["dft", "dct", "dst", "dht"]
Rates = Sequence[float]
_MOST_UPDATES = 4


@dataclass(frozen=True, eq=False)
class Phases(Opaque):
    """The φ of exp(i·rate·φ). They are complex for a gain, and on a basis that is not unitary."""

    values: Array

    @lazy
    def largest(self) -> float:
        return float(np.abs(self.values).max())

    @lazy
    def is_stepped(self) -> bool:
        """Whether it has only a few runs of equal values, as a ring's spectral chirp has."""
        return bool(np.count_nonzero(self.values[1:] != self.values[:-1]) < 8)

    @lazy
    def growth(self) -> tuple[float, float]:
        """The least and the most of log|exp(iφ)|."""
        return -float(self.values.imag.max()), -float(self.values.imag.min())

    @lazy
    def conjugate(self) -> "Phases":
        return self if np.isrealobj(self.values) else Phases(self.values.conj())


@dataclass(frozen=True)
class Chirp:
    """An element-wise multiplication by exp(i·Σ rate·φ), with one rate for each of `phases`."""

    phases: tuple[Phases, ...]

    @property
    def slots(self) -> int:
        return len(self.phases)

    @property
    def is_real(self) -> bool:
        return not any(own.values.any() for own in self.phases)

    def inverse(self) -> "Chirp":
        return Chirp(self.phases[::-1])

    def adjoint(self) -> "Chirp":
        return Chirp(tuple(own.conjugate for own in self.phases[::-1]))

    def values(self, rates: Rates) -> Array:
        factors = (np.exp(1j * rate * own.values) for rate, own in zip(rates, self.phases, strict=True))
        return np.ones(1) if self.is_real else np.asarray(functools.reduce(np.multiply, factors))

    def apply(self, columns: Array, rates: Rates) -> Array:
        return np.asarray(self.values(rates)[:, None] * columns)


@dataclass(frozen=True)
class Fourier:
    """The DFT, DCT-II, DST-I or Hartley transform, or its inverse. By default it is unitary.

    A `centred` DFT has both origins at n // 2. Only a DCT, or a DFT that is not centred, takes other scales.
    """

    kind: FourierKind
    backward: bool = False
    centred: bool = False
    #: The plain sums are divided by the length to this power: 0, ½ or 1. A DCT's length counts twice.
    norm: float = 0.5
    #: A further factor on a DCT's frequency 0.
    dc_gain: float = 1.0
    slots = 0

    @property
    def is_real(self) -> bool:
        return self.kind != "dft"

    @property
    def is_unitary(self) -> bool:
        return self.norm == 0.5 and self.dc_gain == 1

    def gain(self, n: int) -> float:
        """Return the factor on the unitary transform."""
        return math.pow(2 * n if self.kind == "dct" else n, 0.5 - self.norm)

    def adjoint(self) -> "Fourier":
        return self if self.kind in ("dst", "dht") else replace(self, backward=not self.backward)

    def inverse(self) -> "Fourier":
        return replace(self.adjoint(), norm=1 - self.norm, dc_gain=1 / self.dc_gain)

    def apply(self, columns: Array, rates: Rates = ()) -> Array:
        if self.kind == "dst":
            return np.asarray(scipy_transform("dst")(columns, type=1, axis=0, norm="ortho"))
        if self.kind == "dht":
            spectrum = scipy_transform("fft")(columns, axis=0, norm="ortho")
            return np.asarray(spectrum.real - spectrum.imag)  # only real columns come here
        name = "i" * self.backward + ("fft" if self.kind == "dft" else "dct")
        transform = functools.partial(scipy_transform(name), axis=0, norm="ortho")
        if self.centred:
            return np.fft.fftshift(transform(np.fft.ifftshift(columns, 0)), 0)
        if self.kind == "dft":
            norm = ("backward", "ortho", "forward")[int(2 * (1 - self.norm if self.backward else self.norm))]
            return np.asarray(transform(columns, norm=norm))
        if self.is_unitary:
            return np.asarray(transform(columns))
        gains = np.full(len(columns), self.gain(len(columns)))
        gains[0] *= self.dc_gain
        return np.asarray(
            transform((gains * columns.T).T) if self.backward else (gains * transform(columns).T).T
        )


@dataclass(frozen=True)
class FractionalFourier:
    """The DFT or DST-I to the power of its rate. As F⁴ = I, it is a weighted sum of I, F, F² and F³."""

    kind: FourierKind
    centred: bool = False
    slots = 1
    is_real = False

    @property
    def angles(self) -> Array:
        return np.asarray(np.pi * np.array([-0.5, 0, 0.5, 1] if self.kind == "dft" else [0, 1]))

    @property
    def mixing(self) -> Array:
        """Maps exp(i·rate·angles) to the weights of F⁰ to F³. F² reverses indices, or for the DST is I."""
        count = self.angles.size
        powers: Array = np.exp(-1j * np.outer(np.arange(count), self.angles))
        return np.pad(powers / count, ((0, 4 - count), (0, 0)))

    def inverse(self) -> "FractionalFourier":
        return self

    adjoint = inverse

    def apply(self, columns: Array, rates: Rates) -> Array:
        w0, w1, w2, w3 = self.mixing @ np.exp(1j * math.remainder(rates[0], 4) * self.angles)
        spectrum = Fourier(self.kind, centred=self.centred).apply(columns)
        mirrored = (w2 * columns + w3 * spectrum)[negation(len(columns), self.centred)]
        return np.asarray(w0 * columns + w1 * spectrum + mirrored)


@dataclass(frozen=True, eq=False)
class Dense(Opaque):
    """A matrix. If it `is_invertible`, its inverse is `undo`, or its conjugate transpose where that is None.

    Any other may be rectangular, and has only an adjoint. One that `is_partial` has that inverse too, but
    from one side alone, so the two never cancel.
    """

    matrix: Array
    undo: Array | None = None
    #: If its rows are the conjugate eigenvectors of a real orthogonal matrix: their angles.
    angles: Phases | None = None
    is_invertible: bool = True
    is_partial: bool = False
    slots = 0

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.matrix)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if (origin := state.pop("_origin", lambda: None)()) is not None:
            state["_inverse"] = origin
        return state

    @lazy
    def _inverse(self) -> "Dense":
        matrix, undo = (self.matrix.conj().T, None) if self.undo is None else (self.undo, self.matrix)
        other = Dense(matrix, undo, None, self.is_invertible, self.is_partial)
        vars(other)["_origin"] = weakref.ref(self)  # a cycle would keep both until the collector runs
        return other

    def inverse(self) -> "Dense":
        assert has_inverse(self)
        origin = vars(self).get("_origin")
        return (origin and origin()) or self._inverse

    @lazy
    def _adjoint(self) -> "Dense":
        undo = None if self.undo is None else self.undo.conj().T
        return Dense(self.matrix.conj().T, undo, None, self.is_invertible, self.is_partial)

    @lazy
    def pairs_up(self) -> bool:
        """Whether each row's conjugate is the row at the opposite angle. Equal angles can upset that."""
        if self.angles is None:
            return False
        rows = zip(self.matrix, _opposites(self.angles), strict=True)
        return all(np.abs(row.conj() - self.matrix[other]).max() < 1e-15 for row, other in rows)

    def adjoint(self) -> "Dense":
        return self.inverse() if has_inverse(self) and self.undo is None else self._adjoint

    def apply(self, columns: Array, rates: Rates = ()) -> Array:
        if self.is_real and np.iscomplexobj(columns):
            pairs = np.ascontiguousarray(columns).view(np.float64)
            return np.asarray(self.matrix @ pairs).view(np.complex128)
        return np.asarray(self.matrix @ columns)


@dataclass(frozen=True)
class Rotation:
    """A power of a real orthogonal matrix, without its eigenvalue −1. The others pair up, so this is real."""

    analysis: Dense
    angles: Phases
    slots = 1
    is_real = True

    def inverse(self) -> "Rotation":
        return self

    adjoint = inverse

    def matrix(self, rates: Rates) -> Array:
        upper = (self.angles.values > 0) & (self.angles.values < np.pi)
        rows = self.analysis.matrix[upper]
        moved = 2 * np.expm1(1j * rates[0] * self.angles.values[upper, None]) * rows
        product = np.concatenate([rows.real, rows.imag]).T @ np.concatenate([moved.real, moved.imag])
        product.flat[:: len(product) + 1] += 1
        return np.asarray(product)

    def apply(self, columns: Array, rates: Rates) -> Array:
        return np.asarray(self.matrix(rates) @ columns)


@dataclass(frozen=True)
class RankOneUpdate:
    """The rest of that power, for one eigenvector v of eigenvalue −1: I + (exp(iπ·rate) − 1)·v·vᵀ."""

    analysis: Dense
    row: int
    slots = 1
    is_real = False

    @property
    def direction(self) -> Array:
        return np.asarray(self.analysis.matrix[self.row].real)

    def inverse(self) -> "RankOneUpdate":
        return self

    adjoint = inverse

    def apply(self, columns: Array, rates: Rates) -> Array:
        v = self.direction
        return np.asarray(columns + np.expm1(1j * np.pi * rates[0]) * np.outer(v, v @ columns))


def _opposites(angles: Phases) -> Array:
    """Return the place of −θ for each θ of a real matrix. They ascend, and π stands for itself."""
    places = np.arange(len(angles.values))
    count = np.count_nonzero(angles.values != np.pi)
    return np.where(places < count, count - 1 - places, places)


@dataclass(frozen=True)
class RealRows:
    """Re + Im of a matrix whose rows pair up. It is to that matrix as Hartley's transform is to Fourier's."""

    analysis: Dense
    slots = 0
    is_real = True

    def matrix(self, rates: Rates) -> Array:
        return np.asarray(self.analysis.matrix.real + self.analysis.matrix.imag)

    def apply(self, columns: Array, rates: Rates) -> Array:
        return np.asarray(self.matrix(rates) @ columns)


@dataclass(frozen=True)
class Pairing:
    """The rest of that matrix: y[k] = (1 + i)/2·x[k] + (1 − i)/2·x[k′], where k′ is at the opposite angle."""

    angles: Phases
    slots = 0
    is_real = False

    @property
    def opposites(self) -> Array:
        return _opposites(self.angles)

    def apply(self, columns: Array, rates: Rates) -> Array:
        return np.asarray((0.5 + 0.5j) * columns + (0.5 - 0.5j) * columns[self.opposites])


@dataclass(frozen=True)
class Resize:
    """Pads n samples with zeros, or crops them, to m: y[k] = x[k + shift] where that exists, and else 0."""

    n: int
    m: int
    shift: int = 0
    #: Whether the shorter side is a real line's one-sided spectrum, and each frequency that stands for its
    #: negative too is doubled. The real part of the padded line's DFT is then the DFT of the whole spectrum.
    is_one_sided: bool = False
    slots = 0
    is_real = True

    @property
    def written(self) -> slice:
        """The outputs that have an input. There must be some."""
        return slice(max(0, -self.shift), min(self.m, self.n - self.shift))

    @property
    def read(self) -> slice:
        return self.adjoint().written

    def adjoint(self) -> "Resize":
        return Resize(self.m, self.n, -self.shift, self.is_one_sided)

    def apply(self, columns: Array, rates: Rates = ()) -> Array:
        result = np.zeros((self.m, *columns.shape[1:]), columns.dtype)
        result[self.written] = columns[self.read]
        if self.is_one_sided:
            result[1 : (max(self.n, self.m) + 1) // 2] *= 2
        return result


class ComputedMatrix(ABC):
    """An m × n complex matrix that is a formula of its rates. It has only an adjoint."""

    n: int
    m: int
    slots: int
    is_real = False

    @abstractmethod
    def adjoint(self) -> "ComputedMatrix": ...

    @abstractmethod
    def entries(self, rates: Rates) -> Array: ...

    @abstractmethod
    def log_gain(self, rates: Rates) -> float:
        """Return the logarithm of the size of its largest entries."""

    def apply(self, columns: Array, rates: Rates) -> Array:
        return np.asarray(self.entries(rates) @ columns)


#: Only the planner makes these, from a `Dense`.
_RealFormPart = Rotation | RankOneUpdate | RealRows | Pairing
#: A step's inverse and adjoint take its rates negated, and in reverse order.
Step = Chirp | Fourier | FractionalFourier | Dense | Resize | ComputedMatrix | _RealFormPart
Steps = tuple[Step, ...]


def is_real(steps: Iterable[Step]) -> bool:
    """Whether the steps keep a real signal real, whatever their rates."""
    return all(step.is_real and not isinstance(step, Chirp) for step in steps)


def is_invertible(step: Step) -> bool:
    return step.is_invertible if isinstance(step, Dense) else not isinstance(step, Resize | ComputedMatrix)


def has_inverse(step: Step) -> bool:
    """Whether it has one from at least one side."""
    return is_invertible(step) or (isinstance(step, Dense) and step.is_partial)


def inverted(steps: Sequence[Step]) -> list[Step]:
    """Return the steps that undo these, which must each have an inverse."""
    return [cast(Any, step).inverse() for step in steps[::-1]]


def _undoes(step: Step, previous: Step | None) -> bool:
    return type(previous) is type(step) and is_invertible(step) and [previous] == inverted([step])


def lengths(steps: Iterable[Step], n: int) -> list[int]:
    """Return the length of a line of n before each step, and after the last."""
    found = [n]
    for step in steps:
        n = len(step.matrix) if isinstance(step, Dense) else getattr(step, "m", n)
        found.append(n)
    return found


def is_matrix(step: Step) -> TypeGuard[Dense | ComputedMatrix]:
    return isinstance(step, Dense | ComputedMatrix)


def largest_matrix(steps: Iterable[Step]) -> int:
    """Return the entries of the largest matrix among the steps, or 0."""
    matrices = (step for step in steps if is_matrix(step))
    return max((own.matrix.size if isinstance(own, Dense) else own.m * own.n for own in matrices), default=0)


def real_form(steps: Sequence[Step], must_commute: bool = False) -> list[Steps] | None:
    """Cut steps that begin with the eigenvectors of a real GFT into a real matrix and cheap complex parts.

    A power is a `Rotation` and a few updates, which share its rate and commute. Before an FFT, complex
    eigenvectors are `RealRows`, whose `Pairing` goes with that FFT, and real ones stay as they are. All parts
    begin at slot 0.
    """
    first, *rest = steps
    if not isinstance(first, Dense) or first.angles is None:
        return None
    if {Fourier} == set(map(type, rest)) - {Chirp} and not must_commute:
        if first.is_real:
            return [(first,), tuple(rest)]
        return [(RealRows(first),), (Pairing(first.angles), *rest)] if first.pairs_up else None
    if len(rest) != 2 or rest != [Chirp((first.angles,)), first.inverse()]:
        return None
    rows = np.flatnonzero(first.angles.values == np.pi)
    if len(rows) > _MOST_UPDATES or np.abs(first.matrix[rows].imag).max(initial=0) > 1e-13:
        return None
    return [(Rotation(first, first.angles),), *((RankOneUpdate(first, int(row)),) for row in rows)]


def negation(n: int, centred: bool = False) -> Array:
    """Return the position of −k for each k."""
    return (2 * (n // 2) * centred - np.arange(n)) % n


def roots_of_unity(k: Array, n: int) -> Array:
    """Return exp(2πi·k/n). Whole quarter turns come off exactly, which leaves a small angle."""
    k = np.asarray(k, np.int64) % n
    quarters = (8 * k + n) // (2 * n)
    return np.asarray(
        np.exp(0.5j * np.pi / n * (4 * k - quarters * n)) * np.array([1, 1j, -1, -1j, 1])[quarters]
    )


def with_rates(steps: Iterable[Step], rates: Sequence[Any]) -> Iterator[tuple[Step, Any]]:
    """Pair each step with its own part of the rates."""
    done = 0
    for step in steps:
        yield step, rates[done : (done := done + step.slots)]


def undone(rates: Rates) -> tuple[float, ...]:
    return tuple([-rate for rate in rates[::-1]])


def is_copy(step: Step | None) -> TypeGuard[Resize]:
    """Whether it only pads or crops."""
    return isinstance(step, Resize) and not step.is_one_sided


def _submatrix(first: Step | None, second: Step) -> Dense | None:
    """A matrix after padding needs only some of its columns, and one before cropping some of its rows."""
    if is_copy(first) and isinstance(second, Dense) and first.read == slice(0, first.n):
        return Dense(second.matrix[:, first.written], is_invertible=False)
    if isinstance(first, Dense) and is_copy(second) and second.written == slice(0, second.m):
        return Dense(first.matrix[second.read], is_invertible=False)
    return None


def simplify(steps: Iterable[Step]) -> tuple[Step, ...]:
    """Merge adjacent chirps, and drop the fixed steps that cancel. The rates stay as they are."""
    kept: list[Step] = []
    for step in steps:
        previous = kept[-1] if kept else None
        if isinstance(step, Chirp) and isinstance(previous, Chirp):
            kept[-1] = Chirp(previous.phases + step.phases)
        elif not step.slots and _undoes(step, previous):
            kept.pop()
        elif both := _submatrix(previous, step):
            kept[-1] = both
        else:
            kept.append(step)
    return tuple(kept)


def cancel(steps: Iterable[Step], rates: Rates) -> tuple[tuple[Step, ...], tuple[float, ...]]:
    """Simplify by value too: add up the rates of equal phases, and drop what comes to nothing."""
    kept: list[tuple[Step, Rates]] = []
    for step, own in with_rates(steps, rates):
        previous, earlier = kept[-1] if kept else (None, ())
        if isinstance(step, Chirp):
            totals = (
                dict(zip(previous.phases, kept.pop()[1], strict=True)) if isinstance(previous, Chirp) else {}
            )
            for phases, rate in zip(step.phases, own, strict=True):
                totals[phases] = totals.get(phases, 0) + rate
            if live := {phases: rate for phases, rate in totals.items() if rate != 0}:
                kept.append((Chirp(tuple(live)), tuple(live.values())))
        elif _undoes(step, previous) and tuple(earlier) == undone(own):
            kept.pop()
        else:
            kept.append((step, own))
    return tuple(step for step, _ in kept), tuple(rate for _, own in kept for rate in own)


def content(steps: Iterable[Step]) -> list[object]:
    """Return what decides the steps' results: arrays, and steps that their repr describes."""
    parts: list[object] = []
    for step in steps:
        whole = [getattr(step, "matrix", step)]
        parts += [own.values for own in step.phases] if isinstance(step, Chirp) else whole
    return parts


def apply_all(steps: Iterable[Step], rates: Rates, columns: Array) -> Array:
    for step, own in with_rates(steps, rates):
        columns = step.apply(columns, own)
    return columns


def to_matrix(steps: Sequence[Step], rates: Rates, n: int) -> Array:
    """Multiply the steps out. The result may be a step's own matrix."""
    first = steps[0] if steps else None
    if len(steps) > 1 and isinstance(first, Chirp):  # applied last, which keeps real products real
        return to_matrix(steps[1:], rates[first.slots :], n) * first.values(rates[: first.slots])
    if isinstance(first, Rotation | RealRows):
        return apply_all(steps[1:], rates[first.slots :], first.matrix(rates))
    if isinstance(first, ComputedMatrix):
        return apply_all(steps[1:], rates[first.slots :], first.entries(rates[: first.slots]))
    if isinstance(first, Dense):
        return apply_all(steps[1:], rates, first.matrix)
    return apply_all(steps, rates, np.eye(n))

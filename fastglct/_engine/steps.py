"""The steps that make up a transform on one axis. Lists run first to last."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .._support import Array, lazy

FourierKind = Literal["dft", "dct", "dst"]


@dataclass(frozen=True, eq=False)
class Diagonal:
    """An element-wise multiplication."""

    values: Array

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.values)

    def inverse(self) -> "Diagonal":
        return Diagonal(1 / self.values)

    def adjoint(self) -> "Diagonal":
        return Diagonal(self.values.conj())

    def apply(self, columns: Array) -> Array:
        return self.values[:, None] * columns


@dataclass(frozen=True)
class Fourier:
    """The unitary DFT, DCT-II or DST-I, or its inverse."""

    kind: FourierKind
    backward: bool = False

    @property
    def is_real(self) -> bool:
        return self.kind != "dft"

    def inverse(self) -> "Fourier":
        return self if self.kind == "dst" else replace(self, backward=not self.backward)

    adjoint = inverse

    def apply(self, columns: Array) -> Array:
        from scipy import fft

        if self.kind == "dst":
            return np.asarray(fft.dst(columns, type=1, axis=0, norm="ortho"))
        pair = (fft.fft, fft.ifft) if self.kind == "dft" else (fft.dct, fft.idct)
        return np.asarray(pair[self.backward](columns, axis=0, norm="ortho"))


@dataclass(frozen=True)
class FractionalFourier:
    """A real power of the DFT or DST-I. As F⁴ = I, it is a weighted sum of I, F, F² and F³."""

    kind: FourierKind
    order: float
    is_real = False

    @property
    def weights(self) -> Array:
        """The weights of F⁰ to F³. F² reverses indices for the DFT, and is I for the DST."""
        angles = np.pi * np.array([-0.5, 0, 0.5, 1] if self.kind == "dft" else [0, 1])
        powers = np.exp(-1j * np.outer(np.arange(angles.size), angles))
        weights = (powers * np.exp(1j * math.remainder(self.order, 4) * angles)).mean(axis=1)
        return np.pad(weights, (0, 4 - angles.size))

    def inverse(self) -> "FractionalFourier":
        return replace(self, order=-self.order)

    adjoint = inverse

    def apply(self, columns: Array) -> Array:
        w0, w1, w2, w3 = self.weights
        spectrum = Fourier(self.kind).apply(columns)
        mirrored = (w2 * columns + w3 * spectrum)[-np.arange(len(columns))]
        return np.asarray(w0 * columns + w1 * spectrum + mirrored)


@dataclass(frozen=True, eq=False)
class Dense:
    """A matrix. Its inverse is `undo`, or its conjugate transpose where that is None."""

    matrix: Array
    undo: Array | None = None
    #: The kernels' layouts of the matrix, kept here so that every transform on a factor shares them.
    packed: dict[object, Array] = field(default_factory=dict, repr=False)

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.matrix)

    @lazy
    def _inverse(self) -> "Dense":
        other = Dense(self.matrix.conj().T) if self.undo is None else Dense(self.undo, self.matrix)
        vars(other)["_inverse"] = self
        return other

    def inverse(self) -> "Dense":
        return self._inverse

    def adjoint(self) -> "Dense":
        if self.undo is None:
            return self._inverse
        return Dense(self.matrix.conj().T, self.undo.conj().T)

    def apply(self, columns: Array) -> Array:
        if self.is_real and np.iscomplexobj(columns):
            pairs = np.ascontiguousarray(columns).view(np.float64)
            return np.asarray(self.matrix @ pairs).view(np.complex128)
        return np.asarray(self.matrix @ columns)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a matrix and its inverse as one: the layouts belong to this CPU, and stay."""
        return {**vars(self), "packed": {}}


Step = Diagonal | Fourier | FractionalFourier | Dense


def simplify(steps: Iterable[Step]) -> tuple[Step, ...]:
    """Merge adjacent diagonals and drop what cancels."""
    kept: list[Step] = []
    for step in steps:
        previous = kept[-1] if kept else None
        if isinstance(step, Diagonal):
            values = step.values
            if isinstance(previous, Diagonal):
                values = values * previous.values
                kept.pop()
            if np.any(values != 1):
                kept.append(Diagonal(values))
        elif type(previous) is type(step) and previous == step.inverse():
            kept.pop()
        else:
            kept.append(step)
    return tuple(kept)


def content(steps: Iterable[Step]) -> list[object]:
    """Return what decides the steps' results: arrays, and steps that their repr describes."""
    return [
        step.values if isinstance(step, Diagonal) else step.matrix if isinstance(step, Dense) else step
        for step in steps
    ]


def to_matrix(steps: Sequence[Step], n: int) -> Array:
    """Multiply the steps out. The result may be a step's own matrix."""
    scale = None
    if len(steps) > 1 and isinstance(steps[0], Diagonal):
        scale, steps = steps[0].values, steps[1:]  # applied last, which keeps real products real
    if steps and isinstance(steps[0], Dense):
        matrix, steps = steps[0].matrix, steps[1:]
    else:
        matrix = np.eye(n)
    for step in steps:
        matrix = step.apply(matrix)
    return matrix if scale is None else matrix * scale

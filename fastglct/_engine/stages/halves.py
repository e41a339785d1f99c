"""The stages round the half-size FFT of a real line. `kernels.halves` and `one_sided` explain them."""

import math
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..kernels import halves, host, one_sided
from ..records import record
from ..steps import Fourier, roots_of_unity
from .stage import LONG_RUN, Pass, Stage

_LABELS = "reorder", "reorder", "twiddle", "twiddle", "unfold", "twiddle"


@dataclass(frozen=True, kw_only=True)
class HalvesStage(Stage):
    """One operation on real lines of the last axis."""

    operation: int
    #: The whole line's transform, whose scale rides on the twiddles.
    step: Fourier

    in_place = False

    @property
    def label(self) -> str:
        return _LABELS[self.operation]

    @property
    def multiplications(self) -> float:
        return {"reorder": 0, "twiddle": 4, "unfold": 8}[self.label]

    @property
    def memory(self) -> costs.Memory:
        return costs.Memory(16 * self.n, 40 * self.n) if self.multiplications else costs.Memory()

    def cost(self, size: int) -> float:
        # Its shuffles bind it, so unlike a plain pass it gains from the widest vectors.
        shuffles = 1 if host.VECTOR_BYTES == 64 else 2
        each = (0.6 + self.multiplications / 6) * costs.touch(self.work) * shuffles
        return each + (15 + 10 * costs.RAGGED) / self.n

    def laid_out(self, is_large: bool) -> Pass:
        k = np.arange(self.n // 2 if self.multiplications else 1)
        sign = +1 if self.step.backward and self.step.kind == "dft" else -1
        turn = 1j * np.exp(sign * 2j * np.pi / self.n * k)
        weights = np.array([1 - turn, 1 + turn])
        if self.operation in (halves.UNFOLD, halves.HARTLEY):
            weights *= (1 if self.operation == halves.UNFOLD else 1 + 1j) / math.sqrt(8)
        else:
            weights *= np.exp(-0.5j * np.pi / self.n * k) / 2
            dc_gain = self.step.dc_gain  # on the real part of W[0] alone
            weights[:, 0] = (1 - 1j) * (dc_gain + 1) / math.sqrt(8), (1 + 1j) * (dc_gain - 1) / math.sqrt(8)
        if self.operation == halves.SEPARATE:
            weights = np.array([weights[0].conj(), weights[1, -k]])
        same, mirrored = (self.step.gain(self.n) * weights).astype(self.work)
        arguments = record(halves.ARGUMENTS, half=self.n // 2, same=same, mirrored=mirrored)
        return Pass(halves.halves_kernel(self.work, self.operation), arguments, 1, LONG_RUN)


@dataclass(frozen=True, kw_only=True)
class OneSidedStage(Stage):
    """Takes the spectrum of a real line's pairs to the line's one-sided spectrum, or goes the other way.

    The spectrum of the pairs is counted in real numbers, as the line is. Their FFT takes the step's norm,
    which leaves only a power of 2 for this.
    """

    step: Fourier

    label = "twiddle"
    in_place = False
    takes_real_ends = True

    @property
    def _length(self) -> int:
        return self.n if self.source.kind == "f" else self.m

    @property
    def multiplications(self) -> float:
        return 2 * self._length / self.n

    @property
    def memory(self) -> costs.Memory:
        return costs.Memory(4 * self._length, 20 * self._length)

    def cost(self, size: int) -> float:
        return (self._length * costs.touch(self.work) + 10 + 5 * costs.RAGGED) / self.n

    def laid_out(self, is_large: bool) -> Pass:
        length, half, sign = self._length, self._length // 2, +1 if self.step.backward else -1
        scale = 2**-self.step.norm
        scale, turn, n, m = (
            (scale / 2, -1j, half, half + 1) if self.source.kind == "f" else (scale, 1j, half + 1, half)
        )
        twiddles = np.append(scale * turn * roots_of_unity(sign * np.arange(half // 2 + 1), length), scale)
        arguments = record(one_sided.ARGUMENTS, n=n, m=m, line=self.n, twiddles=twiddles.astype(self.work))
        return Pass(one_sided.one_sided_kernel(self.work), arguments, 1, LONG_RUN)

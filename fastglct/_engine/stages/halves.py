"""The stages round the half-size FFT of a real line. `kernels.halves` explains them."""

import math
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..kernels import halves, host
from ..records import record
from .stage import LONG_RUN, Pass, Stage

_LABELS = "reorder", "reorder", "twiddle", "twiddle", "unfold", "twiddle"


@dataclass(frozen=True, kw_only=True)
class HalvesStage(Stage):
    """One operation on real lines of the last axis."""

    operation: int
    #: Of the exponent of the DFT.
    sign: int = -1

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
        turn = 1j * np.exp(self.sign * 2j * np.pi / self.n * k)
        weights = np.array([1 - turn, 1 + turn])
        if self.operation in (halves.UNFOLD, halves.HARTLEY):
            weights *= (1 if self.operation == halves.UNFOLD else 1 + 1j) / math.sqrt(8)
        else:
            weights *= np.exp(-0.5j * np.pi / self.n * k) / 2
            weights[:, 0] = (1 - 1j) / math.sqrt(2), 0
        if self.operation == halves.SEPARATE:
            weights = np.array([weights[0].conj(), weights[1, -k]])
        same, mirrored = weights.astype(self.work)
        arguments = record(halves.ARGUMENTS, half=self.n // 2, same=same, mirrored=mirrored)
        return Pass(halves.halves_kernel(self.work, self.operation), arguments, 1, LONG_RUN)

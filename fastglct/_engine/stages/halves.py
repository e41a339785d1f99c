"""The stages round the half-size FFT of a real line. `kernels.halves` explains them."""

import math
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..kernels import halves
from ..records import record
from .stage import LONG_RUN, Pass, Stage

_LABELS = "reorder", "reorder", "twiddle", "twiddle", "unfold"


@dataclass(frozen=True, kw_only=True)
class HalvesStage(Stage):
    """One operation on real lines of the last axis. Unfolding to real numbers gives the Hartley transform."""

    operation: int
    #: Of the exponent of the DFT.
    sign: int = -1

    in_place = False

    @property
    def label(self) -> str:
        return _LABELS[self.operation]

    @property
    def multiplications(self) -> float:
        return {"reorder": 0, "twiddle": 4, "unfold": 8 if self.target.kind == "c" else 4}[self.label]

    def cost(self, size: int) -> float:
        each = {"reorder": 0.25, "twiddle": 0.7, "unfold": 1.5 * costs.touch(self.work)}
        return each[self.label] + 10 / self.n

    def laid_out(self, is_large: bool) -> Pass:
        k = np.arange(self.n // 2 if self.multiplications else 1)
        turn = 1j * np.exp(self.sign * 2j * np.pi / self.n * k)
        if self.operation == halves.UNFOLD:
            scale = (1 if self.target.kind == "c" else 1 + 1j) / math.sqrt(8)
            weights, kernel = scale * np.array([1 - turn, 1 + turn]), halves.unfolding_kernel(self.target)
        else:
            weights = np.exp(-0.5j * np.pi / self.n * k) / 2 * np.array([1 - turn, 1 + turn])
            weights[:, 0], kernel = ((1 - 1j) / math.sqrt(2), 0), halves.cosine_kernel(self.work)
        own, other = weights.astype(self.work)
        arguments = record(halves.ARGUMENTS, half=self.n // 2, own=own, other=other, operation=self.operation)
        return Pass(kernel, arguments, 1, LONG_RUN)

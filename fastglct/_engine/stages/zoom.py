"""A `Zoom` as a convolution between two diagonals. At a = 0 that is the chirp-z transform."""

import functools
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..costs import FftPrices
from ..steps import Step
from ..zoom import CONVOLUTION_BYTES, Zoom
from .line_ops import Fft, Gather, LineOp, Recipe
from .weights import computed

#: Nanoseconds to fill in the tables, whatever their size; and for each tap, with its share of an FFT.
_TABLES, _TAP = 50e3, 30.0


@dataclass(frozen=True)
class ZoomConvolution(Recipe):
    """A Toeplitz matrix embeds in any cycle of at least n + m − 1."""

    step: Zoom
    stride = 1

    @property
    def steps(self) -> tuple[Step, ...]:  # type: ignore[override]
        return (self.step,)

    @property
    def n(self) -> int:  # type: ignore[override]
        return self.step.n

    @property
    def set_up(self) -> float:
        return _TABLES + _TAP * (self.n + self.step.m)

    def _cheapest(self, prices: FftPrices) -> tuple[float, int]:
        return costs.convolution(prices, (self.n + self.step.m + 1) // 2)

    def room(self, prices: FftPrices) -> int:
        return self._cheapest(prices)[1]

    def cost(self, prices: FftPrices) -> float:
        return self._cheapest(prices)[0] / self.n

    def memory(self, prices: FftPrices) -> costs.Memory:
        return costs.Memory(*[CONVOLUTION_BYTES / 2 * self.room(prices)] * 2)

    def ops(self, prices: FftPrices) -> list[LineOp]:
        step, length = self.step, self.room(prices)
        order = np.arange(self.n)[:: -1 if step.form == "hankel" else 1]
        index, is_live = np.pad(order, (0, length - self.n)), np.arange(length) < self.n
        spectrum = computed(functools.partial(step.spectrum, length=length), step.slots, length)
        return [
            Gather(computed(step.before, step.slots, step.n)[index] * is_live, index),
            Fft(length, -1),
            Gather(spectrum),
            Fft(length, +1),
            Gather(computed(step.after, step.slots, step.m)),
        ]

"""The ways to run a `Zoom` beside its plain matrix: as a convolution, and at a = 0 as two real matrices."""

import functools
from dataclasses import dataclass

import numpy as np

from ..._support import Array, round_up
from .. import costs
from ..buffers import spread
from ..costs import FftPrices
from ..kernels import even_odd, host, products
from ..records import record
from ..steps import Rates, Step
from ..zoom import Zoom
from .line_ops import Fft, Gather, LineOp, Recipe
from .stage import REAL, Pass, Stage
from .tables import Multiplier, Tables
from .weights import Computed, computed

#: Nanoseconds to fill in: any table, a sine with its cosine, and a tap with its share of an FFT.
_TABLE, _SINE, _TAP = 8e3, 1.5, 30.0


def _end(step: Zoom, is_after: bool, is_convolution: bool) -> Computed:
    function = functools.partial(step.end, is_after=is_after, is_convolution=is_convolution)
    return computed(function, step.slots, step.m if is_after else step.n)


@dataclass(frozen=True)
class ZoomConvolution(Recipe):
    """A Toeplitz matrix embeds in any cycle of at least n + m − 1."""

    step: Zoom
    stride = 1
    keeps_real_input = False

    @property
    def steps(self) -> tuple[Step, ...]:  # type: ignore[override]
        return (self.step,)

    @property
    def n(self) -> int:  # type: ignore[override]
        return self.step.n

    @property
    def set_up(self) -> float:
        return 6 * _TABLE + _TAP * (self.n + self.step.m)

    def _cheapest(self, prices: FftPrices) -> tuple[float, int]:
        return costs.convolution(prices, (self.n + self.step.m + 1) // 2)

    def room(self, prices: FftPrices) -> int:
        return self._cheapest(prices)[1]

    def cost(self, prices: FftPrices) -> float:
        return self._cheapest(prices)[0] / self.n

    def memory(self, prices: FftPrices) -> costs.Memory:
        return costs.Memory(150 * self.room(prices), 130 * self.room(prices))

    def ops(self, prices: FftPrices) -> list[LineOp]:
        step, length = self.step, self.room(prices)
        order = np.arange(self.n)[:: -1 if step.form == "hankel" else 1]
        index, is_live = np.pad(order, (0, length - self.n)), np.arange(length) < self.n
        spectrum = computed(functools.partial(step.spectrum, length=length), step.slots, length)
        return [
            Gather(_end(step, False, True)[index] * is_live, index),
            Fft(length, -1),
            Gather(spectrum),
            Fft(length, +1),
            Gather(_end(step, True, True)),
        ]


@dataclass(frozen=True, kw_only=True)
class EvenOddStage(Stage):
    """`kernels/even_odd.py` has the formula. Both ends are complex."""

    step: Zoom

    @property
    def _depth(self) -> int:
        return self.n // 2 + 1

    @property
    def _outputs(self) -> int:
        return self.m // 2 + 1

    @property
    def _lanes(self) -> int:
        return host.VECTOR_BYTES // REAL[self.work].itemsize

    @property
    def _matrix_size(self) -> int:
        if self.inner == 1:
            return self._depth * round_up(self._outputs, self._lanes)
        return self._outputs * spread(self._depth, REAL[self.work])

    @property
    def label(self) -> str:
        return f"2 {self._outputs}x{self._depth} real matrices"

    @property
    def multiplications(self) -> float:
        return 4 * (self._depth * self._outputs + self.n + self.m) / self.n

    @property
    def set_up(self) -> float:
        return 3 * _TABLE + _SINE * self._matrix_size

    @property
    def memory(self) -> costs.Memory:
        lines = 2 * products.STRIP_VECTORS * max(self._lanes, products.BLOCK_ROWS)
        return costs.Memory(self.work.itemsize * self._matrix_size, 8 * lines * (self.n + self.m))

    def cost(self, size: int) -> float:
        components = self._outputs if self.inner == 1 else 2 * self.inner
        padding = round_up(components, self._lanes) / components
        moves = costs.touch(self.work) * (2 + (5 if self.inner == 1 else 2) * self.m / self.n)
        matrices = costs.stream(self.work.itemsize * self._matrix_size) / size
        return self.multiplications * padding * costs.multiply_add(self.work) + moves + matrices

    def laid_out(self, is_large: bool) -> Pass:
        n, m, step, real, tables = self.n, self.m, self.step, REAL[self.work], Tables(self.work)
        depth, outputs, size, by_rows = self._depth, self._outputs, 2 * self._matrix_size, self.inner == 1
        pitch, fill = spread(depth, self.work if by_rows else real), even_odd.fill_kernel(real)
        unit = products.BLOCK_ROWS // 2 if by_rows else products.STRIP_VECTORS * self._lanes // 2
        block = 4 * unit if by_rows else unit

        def fill_matrices(rates: Array, memory: Array, _: Multiplier) -> None:
            for own, row in zip(rates[:, : step.slots].tolist(), memory, strict=True):
                fill(row.view(real), depth, outputs, 0 if by_rows else pitch, step.frequency_step(own))

        def after(rates: Rates) -> Array:
            return np.concatenate([step.end(rates, True, False), [-1j]])

        arguments = record(
            even_odd.ARGUMENTS,
            n=n,
            m=m,
            inner=self.inner,
            before=tables.add(_end(step, False, False), n, n),
            after=tables.add(computed(after, step.slots, m + 1), m + 1, m + 1),
            matrices=tables.add_computed(size * real.itemsize, fill_matrices),
            matrix_size=size // 2,
            pitch=pitch,
            block=block,
            scratch_size=(scratch := 2 * block * ((pitch if by_rows else depth) + outputs)),
        )
        kernel = (even_odd.row_kernel if by_rows else even_odd.column_kernel)(self.work)
        return Pass(kernel, arguments, n, block, scratch * self.work.itemsize, tables=tables, unit=unit)

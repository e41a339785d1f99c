"""The stages that only move numbers: padding or cropping that no other stage can do, and broadcasting."""

import math
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..kernels import copies
from ..records import record
from ..steps import Resize
from .stage import LONG_RUN, Pass, Stage


@dataclass(frozen=True, kw_only=True)
class ResizeStage(Stage):
    step: Resize
    #: 1 to take the real part of each line's first entry, and 2 of its last as well.
    real_ends: int = 0

    label = "resize"
    multiplications = 0
    in_place = False

    @property
    def takes_real_ends(self) -> bool:
        return self.real_ends > 0

    def cost(self, size: int) -> float:
        return costs.touch(self.work) * self.m / self.n + 5 / self.block_size

    def laid_out(self, is_large: bool) -> Pass:
        item = self.source.itemsize // 4
        row, written = item * self.inner, self.step.written
        arguments = record(
            copies.RESIZE,
            item=item,
            source_block=self.n * row,
            target_block=self.m * row,
            start=written.start * row,
            stop=written.stop * row,
            shift=self.step.shift * row,
            row=row,
            real_ends=self.real_ends,
        )
        return Pass(copies.resize_kernel(), arguments, self.block_size, 1)


@dataclass(frozen=True, kw_only=True)
class BroadcastStage(Stage):
    """Repeats the input along its axes of length 1. It comes first, and its sizes count the result's."""

    source_shape: tuple[int, ...]
    shape: tuple[int, ...]

    label = "broadcast"
    multiplications = 0
    takes_context = True

    def cost(self, size: int) -> float:
        return costs.touch(self.work) * self.source.itemsize / self.work.itemsize

    def laid_out(self, is_large: bool) -> Pass:
        item, lengths = self.source.itemsize // 4, list(zip(self.source_shape, self.shape, strict=True))
        run = item
        while lengths[-1][0] == lengths[-1][1]:
            run *= lengths.pop()[0]
        axes, stride = [], run
        for given, n in lengths[::-1]:
            axes.append((n, stride if given == n else 0))
            stride *= given
        arguments = record(
            copies.BROADCAST,
            item=item,
            run=run,
            source_size=item * math.prod(self.source_shape),
            axes=np.array(axes, copies.AXIS),
            axis_count=len(axes),
        )
        return Pass(copies.broadcast_kernel(), arguments, 1, LONG_RUN)

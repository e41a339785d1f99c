"""The middle stage of a filter. `kernels.mask` has the mathematics."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..._support import DType
from .. import costs
from ..kernels import mask
from ..records import record
from .stage import LONG_RUN, REAL, Pass, Stage


@dataclass(frozen=True, kw_only=True)
class MaskStage(Stage):
    """A multiplication of each signal by the call's mask, whose axes are in the array's order."""

    #: The array's axes from the first graph axis to the last, whose product is n.
    shape: tuple[int, ...]
    #: For each: None for a batch axis; the sign of the DFT that a Hartley transform stands for; or 0.
    signs: tuple[int | None, ...]
    mask: DType

    takes_mask = True
    label = "mask"

    @property
    def multiplications(self) -> float:
        return 4 if self.source.kind == "c" else 2 ** sum(map(bool, self.signs))

    def cost(self, size: int) -> float:
        share = self.source.itemsize / self.work.itemsize
        return costs.touch(self.work) * (1 + sum(map(bool, self.signs))) * share

    def laid_out(self, is_large: bool) -> Pass:
        axes: list[tuple[int, int | None]] = []
        for sign, group in itertools.groupby(zip(self.shape, self.signs, strict=True), lambda axis: axis[1]):
            run = list(group)
            axes += run if sign else [(math.prod(n for n, _ in run), sign)]
        (columns, last_sign), stride = axes.pop(), 1
        mask_stride, rows = columns, []
        for n, sign in axes[::-1]:
            count = n // 2 + 1 if sign else n
            rows.append((count, n, bool(sign), stride, 0 if sign is None else mask_stride))
            stride, mask_stride = stride * n, mask_stride * (1 if sign is None else n)
        signs = [sign for _, sign in [*axes[::-1], (columns, last_sign)] if sign]
        arguments = record(
            mask.ARGUMENTS,
            axes=np.array(rows, mask.AXIS),
            axis_count=len(rows),
            rows=stride,
            groups=math.prod(row[0] for row in rows),
            columns=columns,
            inner=self.inner,
            mask_size=mask_stride,
            scales=mask.scales(signs, REAL[self.source]),
        )
        kernel = mask.mask_kernel(self.source, self.mask, len(signs), bool(last_sign), self.inner > 1)
        return Pass(kernel, arguments, 1, LONG_RUN, scratch=16 * len(signs))

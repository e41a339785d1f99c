"""A pointwise product as a pass of its own. `kernels.pointwise` has the mathematics."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..._support import DType
from .. import costs
from ..kernels import pointwise
from ..records import record
from .stage import LONG_RUN, REAL, Pass, Stage


@dataclass(frozen=True, kw_only=True)
class PointwiseStage(Stage):
    """A multiplication by one of the call's operands, whose axes are in the array's order.

    Its n elements are those that may mix: all from the first ring on, or else one.
    """

    #: The array's axes from the first along which the values vary to the last.
    shape: tuple[int, ...]
    #: For each: None if they do not vary; the sign of the DFT that a Hartley transform stands for; or 0.
    signs: tuple[int | None, ...]
    values: DType

    operands = 1
    label = "multiply"

    @property
    def multiplications(self) -> float:
        if self.source.kind == "c":
            return 4 if self.values.kind == "c" else 2
        return float(2 ** sum(map(bool, self.signs)))

    def cost(self, size: int) -> float:
        share = self.source.itemsize / self.work.itemsize
        return costs.touch(self.work) * (1 + sum(map(bool, self.signs))) * share

    def laid_out(self, is_large: bool) -> Pass:
        axes: list[tuple[int, int | None]] = []
        for sign, group in itertools.groupby(zip(self.shape, self.signs, strict=True), lambda axis: axis[1]):
            run = list(group)
            axes += run if sign else [(math.prod(n for n, _ in run), sign)]
        rings = [n for n, sign in axes if sign]
        (columns, last_sign), stride = axes.pop(), 1
        mask_stride, rows = columns, []
        for n, sign in axes[::-1]:
            count = n // 2 + 1 if sign else n
            rows.append((count, n, bool(sign), stride, 0 if sign is None else mask_stride))
            stride, mask_stride = stride * n, mask_stride * (1 if sign is None else n)
        signs = [sign for _, sign in [*axes[::-1], (columns, last_sign)] if sign]
        arguments = record(
            pointwise.ARGUMENTS,
            axes=np.array(rows, pointwise.AXIS),
            axis_count=len(rows),
            rows=stride,
            block=self.block_size,
            units=self.n // math.prod(rings) * math.prod(n // 2 + 1 for n in rings),
            columns=columns,
            inner=self.inner,
            mask_size=mask_stride,
            scales=pointwise.scales(signs, REAL[self.source]),
        )
        kernel = pointwise.pointwise_kernel(
            self.source, self.values, len(signs), bool(last_sign), self.inner > 1
        )
        return Pass(kernel, arguments, 1, LONG_RUN, scratch=16 * len(signs))


def pointwise_stage(
    shape: tuple[int, ...], signs: list[int | None], dtype: DType, values: DType
) -> PointwiseStage:
    """Return the stage for an array of this shape and type, given an entry of `signs` for each axis."""
    varying = [axis for axis, sign in enumerate(signs) if sign is not None]
    start, stop = varying[0], varying[-1] + 1
    first_ring = next((axis for axis in varying if signs[axis]), stop)
    return PointwiseStage(
        n=math.prod(shape[first_ring:stop]),
        inner=math.prod(shape[stop:]),
        source=dtype,
        target=dtype,
        shape=shape[start:stop],
        signs=tuple(signs[start:stop]),
        values=values,
    )

"""What the planner chooses among, and what the executor runs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import DType, interned, weakly
from .. import costs
from ..kernels import diagonal
from ..records import Record, record
from .tables import Tables
from .weights import Weights

_LONG_RUN = 256


@dataclass(frozen=True)
class Pass:
    """A compiled kernel with its arguments."""

    kernel: Any
    arguments: Record
    line: int  # elements in a line, the unit of work
    grain: int  # lines that make an efficient piece of work
    scratch: int = 0  # bytes
    calls_python: bool = False
    #: Its weights: those that are fixed, and how to fill in those that depend on the rates.
    tables: Tables | None = None
    #: The interned pass that this was copied from, which stays to be found while it is held.
    origin: "Pass | None" = None


class Stage(ABC):
    """One pass over one axis of an (outer, n, inner) array. Costs and counts are per element."""

    label: str
    cost: float
    multiplications: float
    #: Whether the kernel can keep just the real part of a complex result.
    can_narrow = True
    in_place = True
    takes_mask = False

    def __init__(self, work: DType) -> None:
        self.work = work

    def bind(self, source: DType, target: DType, measure: bool) -> Pass:
        """Compile and lay out the stage. `measure` says that the job repays tuning FFTW."""
        return _shared_pass(weakly(self), source, target, measure)

    def shares_lines(self, size: int, workers: int) -> bool:
        """Whether threads should share out each line's outputs, since lines are too few to go round."""
        return False

    @abstractmethod
    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass: ...


@interned
def _shared_pass(stage: Stage, source: DType, target: DType, measure: bool) -> Pass:
    return stage.laid_out(source, target, measure)


class DiagonalStage(Stage):
    """An element-wise multiplication."""

    def __init__(self, weights: Weights, inner: int, work: DType) -> None:
        super().__init__(work)
        self.weights, self.inner = weights, inner
        self.label, self.cost, self.multiplications = "diagonal", costs.sweep(work), 4

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        weights, inner, n = self.weights, self.inner, len(self.weights)
        if 1 < inner < 16 and n * inner < 1 << 16:  # too short to fill registers
            weights, inner = weights[np.repeat(np.arange(n), inner)], 1
        if inner == 1 and len(weights) < _LONG_RUN // 2:
            weights = weights[np.tile(np.arange(len(weights)), _LONG_RUN // 2 // len(weights))]
        tables, n = Tables(self.work), len(weights)
        arguments = record(diagonal.ARGUMENTS, n=n, inner=inner, weights=tables.add(weights, n, n))
        return Pass(
            diagonal.diagonal_kernel(source, target, self.work), arguments, 1, _LONG_RUN, tables=tables
        )


class MaskStage(Stage):
    """A multiplication of each signal by the mask that the call brings."""

    takes_mask = True

    def __init__(self, size: int, mask: DType, work: DType) -> None:
        super().__init__(work)
        self.size, self.mask = size, mask
        self.label, self.cost, self.multiplications = "mask", costs.sweep(work), 4

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        arguments = record(diagonal.ARGUMENTS, n=self.size, inner=1)
        return Pass(diagonal.diagonal_kernel(source, target, self.mask), arguments, 1, _LONG_RUN)

"""What the planner chooses among, and what the executor runs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import Array, DType
from . import costs
from .buffers import address, record, table
from .kernels import diagonal


@dataclass(frozen=True)
class Pass:
    """A compiled kernel with its arguments. It may run in place."""

    kernel: Any
    arguments: Array
    keep: object  # owns everything that the arguments point to
    line: int  # elements in a line, the unit of work
    grain: int  # lines that make an efficient piece of work
    scratch: int = 0  # bytes
    calls_python: bool = False


class Stage(ABC):
    """One pass over one axis of an (outer, n, inner) array. Costs and counts are per element."""

    label: str
    cost: float
    multiplications: float
    #: Whether the kernel can keep just the real part of a complex result.
    can_narrow = True

    def __init__(self, inner: int, work: DType) -> None:
        self.inner, self.work = inner, work
        self._passes: dict[object, Pass] = {}

    def bind(self, source: DType, target: DType, measure: bool) -> Pass:
        """Compile and lay out the stage. `measure` says that the job repays tuning FFTW."""
        key = (source, target, measure)
        return self._passes.get(key) or self._passes.setdefault(key, self._bind(source, target, measure))

    def shares_lines(self, size: int, workers: int) -> bool:
        """Whether threads should share out each line's outputs, since lines are too few to go round."""
        return False

    @abstractmethod
    def _bind(self, source: DType, target: DType, measure: bool) -> Pass: ...


class DiagonalStage(Stage):
    """An element-wise multiplication."""

    _LONG_RUN = 256

    def __init__(self, values: Array, inner: int, work: DType) -> None:
        super().__init__(inner, work)
        self.values = values
        self.label, self.cost, self.multiplications = "diagonal", costs.sweep(work), 4

    def _bind(self, source: DType, target: DType, measure: bool) -> Pass:
        values, inner = self.values, self.inner
        if inner > 1 and inner < 16 and values.size * inner < 1 << 16:  # too short to fill registers
            values, inner = np.repeat(values, inner), 1
        if inner == 1 and values.size < self._LONG_RUN:
            values = np.tile(values, self._LONG_RUN // values.size)
        weights = table(values, values.size, self.work)
        arguments = record(diagonal.ARGUMENTS, n=values.size, inner=inner, weights=address(weights))
        return Pass(
            diagonal.diagonal_kernel(source, target), arguments, weights, line=1, grain=self._LONG_RUN
        )

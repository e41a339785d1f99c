"""What the planner chooses among, and what the executor runs."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support import DType, interned
from .. import costs
from ..kernels import diagonal
from ..records import Record, record
from ..steps import Chirp
from .tables import Tables
from .weights import chirp_bytes, of_chirp, uniform

#: Elements that make an efficient piece of work for an element-wise kernel.
LONG_RUN = 256
#: The complex type, and the real one, of a kernel type's precision.
COMPLEX = {np.dtype(code): np.dtype(code.upper()) for code in "fdFD"}
REAL = {np.dtype(code): np.dtype(code.lower()) for code in "fdFD"}


@dataclass(frozen=True)
class Pass:
    """A stage laid out: a compiled kernel with its arguments."""

    kernel: Any
    arguments: Record
    line: int  # elements in a line, the unit of work
    grain: int  # the fewest lines that make an efficient task
    scratch: int = 0  # bytes
    calls_python: bool = False
    #: Its weights: those that are fixed, and how to fill in those that depend on the rates.
    tables: Tables | None = None
    #: A task is best a multiple of so many lines.
    unit: int = 1
    #: The interned pass that this was copied from, which stays to be found while it is held.
    origin: "Pass | None" = None


@dataclass(frozen=True, kw_only=True)
class Stage(ABC):
    """One operation on the lines of an (outer, n, inner) array, which gives an (outer, m, inner) one.

    A line is the n elements x[o, :, i], which lie `inner` apart, and a block is x[o].

    It is a value, and cheap: the planner makes many to price them, and only those that win are laid out.
    """

    n: int
    inner: int
    source: DType
    target: DType
    #: m, if it is not n. Sizes and costs always count the elements that come in.
    output_length: int | None = None
    #: Where its rates begin, in the list of all the transform's.
    slot: int = 0
    #: The array's elements that make up one of its own: 2 where real neighbours are read as complex numbers.
    span: int = 1

    #: Whether each task computes a range of outputs on all lines, as lines are too few to go round.
    shares_lines: bool = False

    @property
    def m(self) -> int:
        return self.output_length or self.n

    @property
    def operands(self) -> int:
        """How many of the call's arrays of values it multiplies by. Stages take them in turn."""
        return 0

    @property
    def takes_context(self) -> bool:
        """Whether its kernel is given a `kernels.loops.CONTEXT` in place of its tables."""
        return self.operands > 0

    @property
    def takes_real_ends(self) -> bool:
        """Whether it leaves out the imaginary parts of a one-sided spectrum's frequencies 0 and n/2."""
        return False

    @property
    def work(self) -> DType:
        """The complex type that it computes in."""
        return COMPLEX[self.source]

    @property
    def block_size(self) -> int:
        """How many neighbouring elements, of its own, it must see together."""
        return self.n * self.inner

    @property
    def spills(self) -> bool:
        """Whether a block outgrows L2, so that its rows are worth fetching ahead."""
        return self.block_size * self.target.itemsize > costs.L2_BYTES

    @property
    def in_place(self) -> bool:
        """Whether source and target may be one array, if their types are equal."""
        return not self.shares_lines and self.m == self.n

    @property
    def set_up(self) -> float:
        """The cost of filling its tables for one set of rates."""
        return 0

    @property
    def memory(self) -> costs.Memory:
        return costs.Memory()

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    @abstractmethod
    def multiplications(self) -> float:
        """Real ones, for each element."""

    @abstractmethod
    def cost(self, size: int) -> float:
        """Return the cost for each element, on an array of this many."""

    @abstractmethod
    def laid_out(self, is_large: bool) -> Pass:
        """Compile the stage, and build its tables. A large job repays tuning, and is not in the cache."""

    def time(self, size: int) -> float:
        """Return the cost of the stage on an array of this size."""
        return size / self.span * self.cost(size // self.span)

    def size_after(self, size: int) -> int:
        return size if self.output_length is None else size // self.n * self.output_length

    def for_team(self, size: int, workers: int) -> "Stage":
        """Return a stage with the same arithmetic, which that many threads can share."""
        return self

    def bind(self, is_large: bool) -> Pass:
        """Return the pass, which all plans share that hold an equal stage."""
        return _shared_pass(replace(self, slot=0, span=1), is_large)


def with_sizes(stages: Iterable[Stage], size: int) -> Iterator[tuple[Stage, int]]:
    """Pair each stage with the elements that it takes, if the first takes `size`."""
    for stage in stages:
        yield stage, size
        size = stage.size_after(size)


@interned
def _shared_pass(stage: Stage, is_large: bool) -> Pass:
    return stage.laid_out(is_large)


@dataclass(frozen=True, kw_only=True)
class DiagonalStage(Stage):
    """An element-wise multiplication by a chirp; with none, a copy, which may change the type."""

    chirp: Chirp | None = None

    @property
    def label(self) -> str:
        return "diagonal" if self.chirp else "copy"

    @property
    def multiplications(self) -> float:
        return 4 if self.chirp else 0

    @property
    def memory(self) -> costs.Memory:
        return costs.Memory(chirp_bytes([self.chirp] if self.chirp else [], self.n), 16 * self.n)

    def cost(self, size: int) -> float:
        return costs.touch(self.work)

    def laid_out(self, is_large: bool) -> Pass:
        n, inner, tables = self.n, self.inner, Tables(self.work)
        weights = of_chirp(self.chirp, range(self.chirp.slots)) if self.chirp else uniform(1)
        if 1 < inner < 16 and n * inner < 1 << 16:  # too short to fill registers
            weights, inner = weights[np.repeat(np.arange(n), inner)], 1
        if inner == 1 and len(weights) < LONG_RUN // 2:
            weights = weights[np.tile(np.arange(len(weights)), LONG_RUN // 2 // len(weights))]
        n = len(weights)
        arguments = record(diagonal.ARGUMENTS, n=n, inner=inner, weights=tables.add(weights, n, n))
        return Pass(diagonal.diagonal_kernel(self.source, self.target), arguments, 1, LONG_RUN, tables=tables)


def copy_stage(source: DType, target: DType) -> Stage:
    return DiagonalStage(n=1, inner=1, source=source, target=target)

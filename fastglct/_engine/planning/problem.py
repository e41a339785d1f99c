"""What the planner is given: the segments of a map, and a call without its values."""

from typing import NamedTuple

from ..._support import DType
from ..steps import is_real
from .chain import Chain

Shape = tuple[int, ...]
#: A larger signal turns complex in its first stage, which needs no buffer of its size.
LARGEST_BUFFER = 1 << 25
#: As a number of calls.
FOR_EVER = 1 << 29


class Separable(NamedTuple):
    """A chain on each graph axis. Their rates follow each other from `slot` on."""

    chains: tuple[Chain, ...]
    slot: int = 0

    @property
    def keeps_real(self) -> bool:
        """Whether it can run on real numbers. Its result's type may still be complex, as on a ring of 2."""
        return all(is_real(chain.steps) for chain in self.chains)


class Pointwise(NamedTuple):
    """A product with an array of values, of the signal's shape."""

    #: "f" or "c" for real or complex values; None for a mask, which each call brings.
    kind: str | None = None
    #: For each graph axis, the sign of the DFT that a Hartley transform stands for, or 0. Empty if none does.
    signs: tuple[int, ...] = ()

    @property
    def keeps_real(self) -> bool:
        """The real part of a filter's result needs no complex signal, even if the mask is complex."""
        return self.kind != "c"


Segment = Separable | Pointwise


class Problem(NamedTuple):
    """A call on C-contiguous arrays, without their values."""

    #: Of the input, once it is broadcast.
    shape: Shape
    axes: Shape
    source: DType
    #: If it is real, it takes the real part.
    target: DType
    mask: DType | None
    #: The calls that share the set-up.
    calls: int
    memory_limit: int
    #: If the mask varies along batch axes, its shape, with the array's axes.
    mask_shape: Shape | None = None
    #: If the input must be broadcast, its own shape.
    source_shape: Shape | None = None


def with_lengths(shape: Shape, axes: Shape, lengths: Shape) -> Shape:
    """Return the shape with other lengths on these axes."""
    changed = dict(zip(axes, lengths, strict=True))
    return tuple([changed.get(axis, length) for axis, length in enumerate(shape)])

"""The values of a pointwise step, and their copies in the types and orders that signals ask for."""

from typing import Any

import numpy as np

from .._support import Array, Cache, DType, Footprint, digest, frozen, lazy, remembered
from .._support.signals import cast_values
from .blocks import is_plain
from .linear_map import in_array_order
from .planning.problem import Shape
from .stages.stage import COMPLEX, REAL


def _own_bytes(array: Array) -> Footprint:
    return {id(array): array.nbytes}


class Values:
    """A finite array of a kernel's type, whose axes follow the factors. Nothing changes it."""

    NAME = "a Multiply's array"

    def __init__(self, array: Array) -> None:
        self.array, self.kind = array, array.dtype.kind
        self.kept = Cache(4 * array.nbytes + (1 << 14))

    def __reduce__(self) -> tuple[Any, ...]:
        return Values, (self.array,)

    @lazy
    def fingerprint(self) -> str:
        return digest(self.array).hex()[:32]

    @lazy
    def condition(self) -> float:
        """The largest modulus over the smallest, which must not be 0."""
        sizes = np.abs(self.array)
        return float(sizes.max()) / float(sizes.min())

    def inverse(self) -> "Values":
        return self._reciprocal

    def adjoint(self) -> "Values":
        return self if self.kind == "f" else self._conjugate

    @lazy
    def _reciprocal(self) -> "Values":
        """It is found in double precision, since the signal may have that."""
        with np.errstate(all="ignore"):
            reciprocal = np.divide(1, self.array, dtype=np.result_type(self.array, np.float64), order="C")
        if not (usable := np.isfinite(reciprocal) & (reciprocal != 0)).all():
            position = tuple(map(int, np.unravel_index(np.argmin(usable), usable.shape)))
            raise ValueError(
                f"a Multiply has no inverse if it cannot divide by a value, and this one has "
                f"{self.array[position]} at position {position}; its adjoint always exists"
            )
        return Values(frozen(reciprocal))

    @lazy
    def _conjugate(self) -> "Values":
        return Values(frozen(np.conjugate(self.array, order="C")))

    def for_signal(self, source: DType, axes: Shape) -> Array:
        """Return them as the kernels take them, for a signal of this type with its graphs on these axes."""
        dtype, array = (COMPLEX if self.kind == "c" else REAL)[source], in_array_order(self.array, axes)
        return (
            array
            if is_plain(array, dtype)
            else self._copy(dtype, tuple(np.argsort(np.argsort(axes)).tolist()))
        )

    @remembered(_own_bytes)
    def _copy(self, dtype: DType, axes: Shape) -> Array:
        return cast_values(self.NAME, in_array_order(self.array, axes), dtype)

"""A transform as a SciPy linear operator."""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._support import Array, DType, numeric_array


def _plain(x: Any) -> Array:
    return numeric_array("x", x if np.ma.is_masked(x) else np.asarray(x))


class SignalOperator(LinearOperator):
    """Acts on C-flattened signals, as vectors or columns. From SciPy 1.18 on, these may be stacked."""

    def __init__(self, forward: Any, backward: Any, dtype: DType, workers: int | None) -> None:
        """`backward` is the adjoint of `forward`. Each can be called, and has the `shape` that it takes."""
        super().__init__(dtype, (math.prod(backward.shape), math.prod(forward.shape)))
        self._forward, self._backward, self._sizes, self._workers = forward, backward, forward.shape, workers

    def dot(self, x: Any) -> Any:
        """SciPy would turn a frame of nullable types into objects."""
        return super().dot(numeric_array("x", x) if hasattr(x, "iloc") else x)

    def _matmat(self, columns: Array) -> Array:
        given, count = _plain(columns), len(self._sizes)
        signals = given.reshape(*given.shape[:-2], *self._sizes, given.shape[-1])
        result: Array = self._forward(signals, axes=range(-count - 1, -1), workers=self._workers)
        return result.reshape(*given.shape[:-2], self.shape[0], given.shape[-1])

    def _matvec(self, vectors: Array) -> Array:
        given = _plain(vectors)
        result: Array = self._forward(given.reshape(-1, *self._sizes), workers=self._workers)
        is_column = given.shape[-1] != self.shape[1] or given.shape == (1, 1)
        return result.reshape((self.shape[0], 1) if is_column else (*given.shape[:-1], self.shape[0]))

    def _adjoint(self) -> "SignalOperator":
        return SignalOperator(self._backward, self._forward, self.dtype, self._workers)

    def _rmatvec(self, vector: Array) -> Array:
        return self._adjoint()._matvec(vector)  # noqa: SLF001

    def _rmatmat(self, columns: Array) -> Array:
        return self._adjoint()._matmat(columns)  # noqa: SLF001

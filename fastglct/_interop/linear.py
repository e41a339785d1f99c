"""A transform as a SciPy linear operator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._support import Array, DType


class SignalOperator(LinearOperator):
    """Acts on C-flattened signals, which are the columns of a batch."""

    def __init__(
        self,
        forward: Callable[..., Any],
        backward: Callable[..., Any],
        sizes: tuple[int, ...],
        dtype: DType,
        workers: int | None,
    ) -> None:
        super().__init__(dtype, (math.prod(sizes),) * 2)
        self._forward, self._backward, self._sizes, self._workers = forward, backward, sizes, workers

    def _matmat(self, columns: Array) -> Array:
        signals = np.asarray(columns).reshape(*self._sizes, columns.shape[1])
        result: Array = self._forward(signals, axes=range(len(self._sizes)), workers=self._workers)
        return result.reshape(columns.shape)

    def _matvec(self, vector: Array) -> Array:
        result: Array = self._forward(np.asarray(vector).reshape(self._sizes), workers=self._workers)
        return result.reshape(-1)

    def _adjoint(self) -> "SignalOperator":
        return SignalOperator(self._backward, self._forward, self._sizes, self.dtype, self._workers)

    def _rmatvec(self, vector: Array) -> Array:
        return self._adjoint()._matvec(vector)  # noqa: SLF001

    def _rmatmat(self, columns: Array) -> Array:
        return self._adjoint()._matmat(columns)  # noqa: SLF001

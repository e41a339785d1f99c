"""The stages round the half-size FFTs of a real signal. `kernels.halves` and `kernels.cosine` explain them.

Each counts the complex numbers of the half-size signal, and none works in place.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._support import Array, DType
from .. import costs
from ..buffers import table
from ..kernels import cosine, halves, host
from ..records import record
from .stage import Pass, Stage

_GRAIN = 256


class PairingStage(Stage):
    """Makes complex numbers of the neighbours along an axis, or takes them apart again."""

    in_place = False

    def __init__(self, n: int, inner: int, work: DType, backward: bool) -> None:
        super().__init__(work)
        self.arguments = record(halves.PAIRING, n=n, inner=inner, backward=backward)
        self.line = inner if inner > 1 else (n + 1) // 2
        self.label, self.multiplications = "unpair" if backward else "pair", 0
        self.cost = 1.5 * costs.sweep(work) + 5 / self.line

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        return Pass(halves.pairing_kernel(np.finfo(self.work).dtype), self.arguments, self.line, 1)


class SpectrumStage(Stage):
    """Unfolds the half-size spectrum; or, with a `mask` type, multiplies by the call's mask within it.

    `signs` has the sign of the DFT's exponent on each axis, or 0 on an axis that is no ring.
    """

    in_place = False

    def __init__(
        self, shape: Sequence[int], signs: Sequence[int], halved: int, work: DType, mask: DType | None
    ) -> None:
        super().__init__(work)
        self.shape, self.signs, self.halved, self.mask = tuple(shape), signs, halved, mask
        self.half = tuple((n + 1) // 2 if axis == halved else n for axis, n in enumerate(shape))
        self.takes_mask = mask is not None
        self.label = "mask" if self.takes_mask else "unfold"
        self.multiplications = (2 + 4 * bool(signs[halved])) * (1 + self.takes_mask) + 8 * self.takes_mask
        self.cost = (4 if self.takes_mask else 2.5) * costs.sweep(work) + 8 / self.half[-1]

    def _offsets(self, index: Sequence[Array], shape: Sequence[int], negated: bool = False) -> Array:
        total = np.zeros(math.prod(self.half[:-1]), np.int64)
        for at, n, sign in zip(index, shape, self.signs, strict=False):
            total = total * n + (-at % n if negated and sign else at)
        return total * shape[-1]

    def _places(self) -> tuple[Array, Array]:
        """Return each row's offsets, and the positions on the halved axis that the twiddles go with."""
        index = list(np.indices(self.half[:-1]).reshape(len(self.half) - 1, math.prod(self.half[:-1])))
        first, second, axis = index.copy(), index.copy(), self.halved
        if axis < len(index):
            k = index[axis]
            first[axis], second[axis] = (k, k + self.half[axis]) if self.signs[axis] else (2 * k, 2 * k + 1)
        places = np.empty(math.prod(self.half[:-1]), halves.PLACE)
        places["partner"] = self._offsets(index, self.half, negated=True)
        for name, own in ("first", first), ("second", second):
            places[name], places[f"{name}_partner"] = (
                self._offsets(own, self.shape, negated) for negated in (False, True)
            )
        if axis == len(index):
            return places, np.arange(self.half[-1])
        places["second"][second[axis] >= self.shape[axis]] = -1
        return places, index[axis]

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        (places, k), sign, spare = (
            self._places(),
            self.signs[self.halved],
            host.VECTOR_BYTES // self.work.itemsize,
        )
        # Two spectra each carry a factor of 2, as does the mask; a ring's halves carry √2 each way.
        scale = (1 / 4 if self.takes_mask else 1 / 2) / (
            1 if not sign else 2 if self.takes_mask else math.sqrt(2)
        )
        arrays = {
            "places": places,
            "twiddles": table(
                np.exp(sign * 2j * np.pi / self.shape[self.halved] * k), len(k) + spare, self.work
            ),
            "scale": np.array([scale + 1j * scale], self.work),
        }
        for name, n in (
            ("negation", self.half[-1]),
            ("full_negation", self.shape[-1] if self.takes_mask else 1),
        ):
            arrays[name] = table(-np.arange(n) % n, n + spare, np.dtype(np.int64))
        arguments = record(
            halves.SPECTRUM,
            rows=len(places),
            columns=self.half[-1],
            signal=math.prod(self.shape),
            full_columns=self.shape[-1],
            halves_last=self.halved == len(self.shape) - 1,
            halves_ring=sign != 0,
            last_is_ring=self.signs[-1] != 0,
            **arrays,
        )
        return Pass(halves.spectrum_kernel(self.work, self.mask), arguments, 1, _GRAIN)


class CosineStage(Stage):
    """One of the steps that turn an FFT of n/2 into a real DCT of n, or its inverse."""

    in_place = False

    def __init__(self, n: int, operation: int, work: DType) -> None:
        super().__init__(work)
        self.n, self.operation = n, operation
        self.mixes = operation in (cosine.COMBINE, cosine.SEPARATE)
        self.label, self.multiplications = ("twiddle", 8) if self.mixes else ("reorder", 0)
        self.cost = (1.4 if self.mixes else 0.5) + 20 / n

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        k = np.arange(self.n // 2 if self.mixes else 1)
        quarter, whole = np.exp(-0.5j * np.pi / self.n * k) / 2, 1j * np.exp(-2j * np.pi / self.n * k)
        own, other = quarter * (1 - whole), quarter * (1 + whole)
        own[0], other[0] = (1 - 1j) / math.sqrt(2), 0
        weights = np.array([own, other], self.work)
        arguments = record(
            cosine.ARGUMENTS,
            half=self.n // 2,
            own=weights[0],
            other=weights[1],
            operation=self.operation,
        )
        return Pass(cosine.cosine_kernel(self.work), arguments, 1, _GRAIN)

"""What a gather or a scatter moves, and the record that its kernel takes."""

import math
from typing import NamedTuple

import numpy as np

from ...._support import Array, DType
from ...kernels.lanes import ends
from ...records import Field
from ...steps import negation
from ..weights import Weights
from .radices import Radices, has_twiddles, twiddles_of


class End(NamedTuple):
    """For each element of the array's line: its offsets in the panel, and its weight."""

    offsets: Array
    weights: Weights

    @property
    def radix(self) -> int:
        return 1

    def fields(self, depth: int, panel_size: int, pitch: int) -> tuple[dict[str, Field], Weights]:
        """Return its tables, for a lane that takes `depth` interleaved lines, each to a panel of its own."""
        which, panel = np.divmod(np.arange(len(self.offsets) * depth), depth)
        rows = (self.offsets[which].T + panel * panel_size).T
        return {"rows": np.ascontiguousarray(rows, np.int64)}, self.weights[which]


class EndWithPass(NamedTuple):
    """A gather that does the first pass of an FFT, or a scatter that does the last, by [butterfly, t]."""

    offsets: Array
    #: Flattened.
    weights: Weights
    #: Of the array's line. A scatter has −1 for an output that is dropped.
    elements: Array
    twiddles: Array | None

    @property
    def radix(self) -> int:
        return int(self.offsets.shape[1])

    def fields(self, depth: int, panel_size: int, pitch: int) -> tuple[dict[str, Field], Weights]:
        """Return its tables, for a line whose elements lie `pitch` apart."""
        fields: dict[str, Field] = {
            "rows": np.ascontiguousarray(self.offsets[:, 0], np.int64),
            "stride": int(self.offsets[0, 1] - self.offsets[0, 0]),
            "places": np.pad(self.elements.ravel().astype(np.int64), (0, ends.ROWS_AHEAD * self.radix))
            * 2
            * pitch,
            "twiddles": 0 if self.twiddles is None else self.twiddles,
        }
        return fields, self.weights


def with_pass(
    radices: Radices, sign: int, offsets: Array, elements: Array, weights: Weights, work: DType
) -> EndWithPass:
    """Return the end that does the pass of radix `radices[0]`, on blocks that the others make up.

    For each number on the array's side of that pass, it is given the row that it would lie in, its element
    of the array's line, and its weight. The kernel's DFT has the sign −1, and reversing t makes it +1.
    """
    radix, count = radices[0], math.prod(radices[1:])
    held = np.argsort(offsets).reshape(-1, radix, count).transpose(0, 2, 1).reshape(-1, radix)
    order = np.argsort(held.min(axis=1))  # the array's, in which its hardware prefetches
    taken = held[order][:, negation(radix) if sign > 0 else slice(None)]
    twiddles = twiddles_of(radices, work)[order] if has_twiddles(radices) else None
    if twiddles is not None and sign > 0:
        twiddles = twiddles.conj()
    return EndWithPass(offsets[held[order]], weights[taken.ravel()], elements[taken], twiddles)

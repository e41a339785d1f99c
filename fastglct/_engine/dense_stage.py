"""The dense route: choosing the product's form, and packing the matrix for it."""

from collections.abc import Callable

import numpy as np

from .._support import Array, DType, round_up
from . import costs
from .buffers import address, aligned, record, table
from .kernels import blocks, dense, host
from .stage import Pass, Stage
from .steps import Dense

_FEW_LINES = 32
_L1_BLOCK = 1 << 13
_L2_BLOCK = 1 << 18
_PRODUCTS = {blocks.COMPLEX_BY_REAL: 2, blocks.FOUR_PRODUCTS: 2, blocks.THREE_PRODUCTS: 3}


class DenseStage(Stage):
    """A product with an n×n matrix, which `step` supplies only once the stage is chosen."""

    can_narrow = False

    def __init__(
        self,
        step: Callable[[], Dense],
        n: int,
        inner: int,
        lines: int,
        work: DType,
        real_matrix: bool,
        real_signal: bool,
    ) -> None:
        super().__init__(inner, work)
        self.step, self.n, self.lines, self.real_matrix = step, n, lines, real_matrix
        self.real = np.finfo(work).dtype
        self.lanes = host.VECTOR_BYTES // self.real.itemsize
        self.by_rows = inner == 1
        real_scalars, self.real_vectors = (
            (real_signal, real_matrix) if self.by_rows else (real_matrix, real_signal)
        )
        if real_scalars:
            modes = [blocks.PLAIN]
        elif self.real_vectors:
            modes = [blocks.COMPLEX_BY_REAL]
        else:
            modes = [blocks.FOUR_PRODUCTS, blocks.THREE_PRODUCTS]
        self.mode = min(modes, key=self._cost)
        self.cost = self._cost(self.mode)
        products = _PRODUCTS.get(self.mode, 1) * self._lanes_per_item(self.mode)
        self.multiplications = products * n
        self.label = f"{n}x{n} {'real' if real_matrix else 'complex'} matrix"

    def _lanes_per_item(self, mode: int) -> int:
        return 1 if self.real_vectors or mode == blocks.THREE_PRODUCTS else 2

    def _cost(self, mode: int) -> float:
        items = self.n if self.by_rows else self.inner
        lanes_each = round_up(items * self._lanes_per_item(mode), self.lanes) / items
        sweeps = 3 if mode == blocks.THREE_PRODUCTS else 1
        arithmetic = _PRODUCTS.get(mode, 1) * lanes_each * self.n * costs.multiply_add(self.work)
        planes = 3 if mode == blocks.THREE_PRODUCTS else 1 if self.real_matrix else 2
        reading = costs.stream(planes * self.n * self.real.itemsize) / self.lines
        return arithmetic + reading + sweeps * costs.sweep(self.work)

    def shares_lines(self, size: int, workers: int) -> bool:
        few = size // self.n < _FEW_LINES * workers
        return (
            few
            and workers > 1
            and self.n >= _FEW_LINES * workers
            and size * self.cost > 2 * costs.THREAD_WORK
        )

    def _pitch(self, components: int) -> int:
        """Pad a row to an odd number of cache lines, so that rows spread over the cache's sets."""
        line = host.CACHE_LINE // self.real.itemsize
        return (-(-components // line) | (components > 8 * line)) * line

    def _planes(self, matrix: Array) -> list[Array]:
        if self.mode == blocks.THREE_PRODUCTS:
            return [matrix.real, -(matrix.real + matrix.imag), matrix.imag - matrix.real]
        return [np.ascontiguousarray(matrix).view(np.float64) if np.iscomplexobj(matrix) else matrix]

    def _pack(self, matrix: Array) -> Array:
        planes = self._planes(matrix.T if self.by_rows else matrix)
        total = planes[0].shape[1]
        if not self.by_rows:
            return table(np.stack(planes) if len(planes) > 1 else planes[0], self._pitch(total), self.real)
        packed = aligned((len(planes) * self.n * round_up(total, self.lanes),), self.real)
        done = 0
        while done < total:
            width = dense.strip_width(total - done, self.lanes)
            shape = (len(planes), self.n, round_up(width, self.lanes))
            strip = packed[done * shape[0] * self.n :][: np.prod(shape)].reshape(shape)
            strip[..., width:] = 0
            for plane, values in zip(strip, planes, strict=True):
                plane[:, :width] = values[:, done : done + width]
            done += width
        return packed

    def _bind(self, source: DType, target: DType, measure: bool) -> Pass:
        step, n = self.step(), self.n
        split = self.mode == blocks.THREE_PRODUCTS
        key = (self.by_rows, split, self.real)
        if key not in step.packed:
            step.packed[key] = self._pack(step.matrix)
        matrix = step.packed[key]
        x_parts, y_parts = (dtype.itemsize // self.real.itemsize for dtype in (source, target))
        widens = self.mode == blocks.PLAIN and self.real_vectors and y_parts == 2
        planes = 3 if split else 1
        if self.by_rows:
            pitch = self._pitch(n if split else n * x_parts)
            # A small matrix stays in L1 beside the rows; a large one is worth reusing over many.
            budget = _L1_BLOCK if matrix.nbytes <= 2 * _L1_BLOCK else _L2_BLOCK
            grain = max(2, min(8, budget // (planes * pitch * self.real.itemsize * blocks.BLOCK_ROWS)))
            grain *= blocks.BLOCK_ROWS
            scratch = planes * grain * pitch
        else:
            pitch = matrix.shape[-1]
            grain = blocks.STRIP_VECTORS * self.lanes // self._lanes_per_item(self.mode)
            scratch = planes * n * blocks.STRIP_VECTORS * self.lanes
        arguments = record(
            dense.ARGUMENTS,
            n=n,
            inner=self.inner,
            matrix=address(matrix),
            matrix_size=matrix.size,
            scratch_size=scratch,
            pitch=pitch,
            x_parts=x_parts,
            y_parts=y_parts,
            lanes_per_item=self._lanes_per_item(self.mode),
            block=grain,
        )
        compile_kernel = dense.row_kernel if self.by_rows else dense.column_kernel
        kernel = compile_kernel(self.real, blocks.WIDEN if widens else self.mode)
        return Pass(kernel, arguments, matrix, n, grain, scratch * self.real.itemsize)

"""The dense route: choosing the product's form, and packing the matrix for it."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..._support import Array, DType, round_up
from .. import costs
from ..buffers import address, aligned, record
from ..kernels import blocks, dense, host
from ..steps import Dense, Step, to_matrix
from .stage import Pass, Stage
from .tables import Memo, Tables

_FEW_LINES = 32
_L1_BLOCK = 1 << 13
_LARGEST_BLOCK = 1 << 22
_PRODUCTS = {blocks.COMPLEX_BY_REAL: 2, blocks.FOUR_PRODUCTS: 2, blocks.THREE_PRODUCTS: 3}


@dataclass(frozen=True)
class Product:
    """The shape and types of a product with an n×n matrix, which decide its form and its cost."""

    n: int
    inner: int
    lines: int
    work: DType
    real_matrix: bool
    real_signal: bool

    @property
    def real_vectors(self) -> bool:
        return self.real_matrix if self.inner == 1 else self.real_signal

    @property
    def mode(self) -> int:
        if self.real_signal if self.inner == 1 else self.real_matrix:
            return blocks.PLAIN
        return (
            blocks.COMPLEX_BY_REAL
            if self.real_vectors
            else min(blocks.FOUR_PRODUCTS, blocks.THREE_PRODUCTS, key=self._cost)
        )

    @property
    def cost(self) -> float:
        return self._cost(self.mode)

    def lanes_per_item(self, mode: int) -> int:
        return 1 if self.real_vectors or mode == blocks.THREE_PRODUCTS else 2

    def _cost(self, mode: int) -> float:
        items, size = self.n if self.inner == 1 else self.inner, self.work.itemsize // 2
        lanes_each = round_up(items * self.lanes_per_item(mode), host.VECTOR_BYTES // size) / items
        sweeps = 3 if mode == blocks.THREE_PRODUCTS else 1
        arithmetic = _PRODUCTS.get(mode, 1) * lanes_each * self.n * costs.multiply_add(self.work)
        planes = 3 if mode == blocks.THREE_PRODUCTS else 1 if self.real_matrix else 2
        return (
            arithmetic + costs.stream(planes * self.n * size) / self.lines + sweeps * costs.sweep(self.work)
        )


class DenseStage(Stage):
    """A product with one matrix: that of these steps together, which are multiplied out if need be."""

    can_narrow = False

    def __init__(self, product: Product, steps: tuple[Step, ...]) -> None:
        super().__init__(product.work)
        self.steps, self.n, self.inner, self.mode = steps, product.n, product.inner, product.mode
        self.real_matrix, self.real_vectors = product.real_matrix, product.real_vectors
        self.real = np.finfo(self.work).dtype
        self.lanes, self.by_rows = host.VECTOR_BYTES // self.real.itemsize, self.inner == 1
        self.lanes_per_item, self.cost = product.lanes_per_item(self.mode), product.cost
        self.multiplications = _PRODUCTS.get(self.mode, 1) * self.lanes_per_item * self.n
        self.label = f"{self.n}x{self.n} {'real' if self.real_matrix else 'complex'} matrix"

    @staticmethod
    def fused(steps: tuple[Step, ...], n: int) -> Dense:
        """Multiply out steps that take no rates."""
        return steps[0] if len(steps) == 1 and isinstance(steps[0], Dense) else Dense(to_matrix(steps, (), n))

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

    @property
    def _packed_shape(self) -> tuple[int, int, int]:
        """The planes, the rows, and the components of a row with its padding."""
        split = self.mode == blocks.THREE_PRODUCTS
        total = self.n * (1 if split or self.real_matrix else 2)
        return 3 if split else 1, self.n, round_up(total, self.lanes) if self.by_rows else self._pitch(total)

    def _pack(self, matrix: Array, packed: Array) -> Array:
        planes = self._planes(matrix.T if self.by_rows else matrix)
        total, done = planes[0].shape[1], 0
        while done < total:
            width = dense.strip_width(total - done, self.lanes) if self.by_rows else total
            shape = (len(planes), self.n, round_up(width, self.lanes)) if self.by_rows else self._packed_shape
            strip = packed[done * shape[0] * self.n :][: math.prod(shape)].reshape(shape)
            strip[..., width:] = 0
            for plane, values in zip(strip, planes, strict=True):
                plane[:, :width] = values[:, done : done + width]
            done += width
        return packed

    def _matrix(self, size: int) -> tuple[int, object, Tables | None]:
        """Return where the packed matrix is, and what owns it or fills it in."""
        steps, key = self.steps, (self.by_rows, self.mode == blocks.THREE_PRODUCTS, self.real)
        if not (slots := sum(step.slots for step in steps)):
            step = self.fused(steps, self.n)
            if (kept := step.packed.get(key)) is None:
                kept = step.packed.setdefault(key, self._pack(step.matrix, aligned((size,), self.real)))
            return address(kept), kept, None

        def fuse(rates: Array, memory: Array, memo: Memo) -> None:
            for own, packed in zip(
                map(tuple, rates[:, :slots].tolist()), memory.view(self.real), strict=True
            ):
                matrix = memo.get((steps, own, self.n), functools.partial(to_matrix, steps, own, self.n))
                self._pack(matrix, packed)

        tables = Tables(self.work, key=(steps, self.n, key))
        return tables.add_computed(size * self.real.itemsize, fuse), None, tables

    def _bind(self, source: DType, target: DType, measure: bool) -> Pass:
        n, split, size = self.n, self.mode == blocks.THREE_PRODUCTS, math.prod(self._packed_shape)
        matrix, keep, tables = self._matrix(size)
        x_parts, y_parts = (dtype.itemsize // self.real.itemsize for dtype in (source, target))
        widens = self.mode == blocks.PLAIN and self.real_vectors and y_parts == 2
        planes = 3 if split else 1
        if self.by_rows:
            pitch = self._pitch(n if split else n * x_parts)
            # A small matrix stays in L1 beside the rows; a large one is worth reusing over many.
            budget = _L1_BLOCK if size * self.real.itemsize <= 2 * _L1_BLOCK else _LARGEST_BLOCK
            grain = max(2, min(8, budget // (planes * pitch * self.real.itemsize * blocks.BLOCK_ROWS)))
            grain *= blocks.BLOCK_ROWS
            scratch = planes * grain * pitch
        else:
            pitch = self._packed_shape[-1]
            grain = blocks.STRIP_VECTORS * self.lanes // self.lanes_per_item
            scratch = planes * n * blocks.STRIP_VECTORS * self.lanes
        arguments = record(
            dense.ARGUMENTS,
            n=n,
            inner=self.inner,
            matrix=matrix,
            matrix_size=size,
            scratch_size=scratch,
            pitch=pitch,
            x_parts=x_parts,
            y_parts=y_parts,
            lanes_per_item=self.lanes_per_item,
            block=grain,
        )
        compile_kernel = dense.row_kernel if self.by_rows else dense.column_kernel
        kernel = compile_kernel(self.real, blocks.WIDEN if widens else self.mode)
        return Pass(kernel, arguments, keep, n, grain, scratch * self.real.itemsize, tables=tables)

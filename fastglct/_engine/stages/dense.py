"""The dense route: choosing the product's form, and packing the matrix for it."""

import math
from dataclasses import dataclass

import numpy as np

from ..._support import Array, DType, interned, round_up
from .. import costs
from ..buffers import aligned
from ..kernels import blocks, dense, host
from ..records import record
from ..steps import Step, to_matrix
from .stage import Pass, Stage
from .tables import Multiplier, Tables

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


@dataclass(frozen=True)
class _Packing:
    """How a kernel wants an n×n matrix laid out, in `real` numbers. A `split` one has three planes."""

    n: int
    real: DType
    real_matrix: bool
    by_rows: bool
    split: bool

    @property
    def lanes(self) -> int:
        return host.VECTOR_BYTES // self.real.itemsize

    def pitch(self, components: int) -> int:
        """Pad a row to an odd number of cache lines, so that rows spread over the cache's sets."""
        line = host.CACHE_LINE // self.real.itemsize
        return (-(-components // line) | (components > 8 * line)) * line

    @property
    def shape(self) -> tuple[int, int, int]:
        """The planes, the rows, and the components of a row with its padding."""
        total = self.n * (1 if self.split or self.real_matrix else 2)
        padded = round_up(total, self.lanes) if self.by_rows else self.pitch(total)
        return 3 if self.split else 1, self.n, padded

    def _planes(self, matrix: Array) -> list[Array]:
        if self.split:
            return [matrix.real, -(matrix.real + matrix.imag), matrix.imag - matrix.real]
        if self.real_matrix:
            return [matrix]
        return [np.ascontiguousarray(matrix, np.complex128).view(np.float64)]

    def pack(self, matrix: Array, packed: Array) -> Array:
        planes = self._planes(matrix.T if self.by_rows else matrix)
        total, done = planes[0].shape[1], 0
        while done < total:
            width = dense.strip_width(total - done, self.lanes) if self.by_rows else total
            shape = (len(planes), self.n, round_up(width, self.lanes)) if self.by_rows else self.shape
            strip = packed[done * shape[0] * self.n :][: math.prod(shape)].reshape(shape)
            strip[..., width:] = 0
            for plane, values in zip(strip, planes, strict=True):
                plane[:, :width] = values[:, done : done + width]
            done += width
        return packed


@interned
def _packed(steps: tuple[Step, ...], packing: _Packing) -> Array:
    """Return the product of steps that take no rates, which every transform on their graph shares."""
    return packing.pack(to_matrix(steps, (), packing.n), aligned((math.prod(packing.shape),), packing.real))


@interned
def _fused_tables(steps: tuple[Step, ...], packing: _Packing) -> Tables:
    """Return tables that hold the product of steps with rates, and nothing else."""
    slots = sum(step.slots for step in steps)

    def fuse(rates: Array, memory: Array, multiply: Multiplier) -> None:
        rows, packed = rates[:, :slots].tolist(), memory.view(packing.real)
        for at, own in enumerate(rows):
            if at and own == rows[at - 1]:  # as where a sweep varies another axis
                packed[at] = packed[at - 1]
            else:
                packing.pack(multiply(steps, tuple(own), packing.n), packed[at])

    tables = Tables(np.result_type(packing.real, np.complex64))
    tables.add_computed(math.prod(packing.shape) * packing.real.itemsize, fuse)
    return tables


class DenseStage(Stage):
    """A product with one matrix: that of these steps together, which are multiplied out if need be."""

    can_narrow = False

    def __init__(self, product: Product, steps: tuple[Step, ...]) -> None:
        super().__init__(product.work)
        self.steps, self.n, self.inner, self.mode = steps, product.n, product.inner, product.mode
        self.real_matrix, self.real_vectors = product.real_matrix, product.real_vectors
        self.real_signal = product.real_signal
        self.real = np.finfo(self.work).dtype
        self.by_rows = self.inner == 1
        self.lanes_per_item, self.cost = product.lanes_per_item(self.mode), product.cost
        self.multiplications = _PRODUCTS.get(self.mode, 1) * self.lanes_per_item * self.n
        self.label = f"{self.n}x{self.n} {'real' if self.real_matrix else 'complex'} matrix"

    def shares_lines(self, size: int, workers: int) -> bool:
        few = size // self.n < _FEW_LINES * workers
        return (
            few
            and workers > 1
            and self.n >= _FEW_LINES * workers
            and size * self.cost > 2 * costs.THREAD_WORK
        )

    def laid_out(self, source: DType, target: DType, measure: bool) -> Pass:
        if self.real_signal != (source.kind == "f") or (
            target.kind == "f" and not (self.real_signal and self.real_matrix)
        ):  # the kernel would run past the end of an array
            raise RuntimeError(
                f"a {self.label} was not planned for {source} to {target}; this is a fault in fastglct"
            )
        n, split = self.n, self.mode == blocks.THREE_PRODUCTS
        packing = _Packing(n, self.real, self.real_matrix, self.by_rows, split)
        size = math.prod(packing.shape)
        tables = _fused_tables(self.steps, packing) if any(step.slots for step in self.steps) else None
        x_parts, y_parts = (dtype.itemsize // self.real.itemsize for dtype in (source, target))
        widens = self.mode == blocks.PLAIN and self.real_vectors and y_parts == 2
        planes = packing.shape[0]
        if self.by_rows:
            pitch = packing.pitch(n if split else n * x_parts)
            # A small matrix stays in L1 beside the rows; a large one is worth reusing over many.
            budget = _L1_BLOCK if size * self.real.itemsize <= 2 * _L1_BLOCK else _LARGEST_BLOCK
            grain = max(2, min(8, budget // (planes * pitch * self.real.itemsize * blocks.BLOCK_ROWS)))
            grain *= blocks.BLOCK_ROWS
            scratch = planes * grain * pitch
        else:
            pitch = packing.shape[-1]
            grain = blocks.STRIP_VECTORS * packing.lanes // self.lanes_per_item
            scratch = planes * n * blocks.STRIP_VECTORS * packing.lanes
        arguments = record(
            dense.ARGUMENTS,
            n=n,
            inner=self.inner,
            matrix=0 if tables else _packed(self.steps, packing),  # 0 is the start of the call's tables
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
        return Pass(kernel, arguments, n, grain, scratch * self.real.itemsize, tables=tables)

"""The dense route: choosing the product's form, and packing the matrix for it."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support import Array, DType, interned, round_up
from .. import costs
from ..buffers import aligned, spread
from ..kernels import dense, host, products
from ..records import record
from ..steps import ComputedMatrix, Dense, Rotation, Step, Steps, is_real, lengths, to_matrix
from .stage import COMPLEX, REAL, Pass, Stage
from .tables import Multiplier, Tables

_FEW_LINES = 32
_SHARERS = 32  # calls of other transforms that a matrix without rates will serve
_SHALLOW = 32  # rows of a strip that is done too soon to repay its own start
_L1_BLOCK = 1 << 13
_LARGEST_BLOCK = 1 << 22
_PRODUCTS = {products.COMPLEX_BY_REAL: 2, products.FOUR_PRODUCTS: 2, products.THREE_PRODUCTS: 3}


@dataclass(frozen=True)
class _Packing:
    """How a kernel wants an m×n matrix laid out, in `real` numbers. A `split` one has three planes."""

    m: int
    n: int
    real: DType
    real_matrix: bool
    by_rows: bool
    split: bool

    @property
    def lanes(self) -> int:
        return host.VECTOR_BYTES // self.real.itemsize

    def pitch(self, components: int) -> int:
        line = host.CACHE_LINE // self.real.itemsize
        return spread(components, self.real) if components > 8 * line else round_up(components, line)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The planes, the rows, and the components of a row with its padding."""
        rows, columns = (self.n, self.m) if self.by_rows else (self.m, self.n)
        total = columns * (1 if self.split or self.real_matrix else 2)
        padded = round_up(total, self.lanes) if self.by_rows else self.pitch(total)
        return 3 if self.split else 1, rows, padded

    def _planes(self, matrix: Array) -> list[Array]:
        if self.split:
            return [matrix.real, -(matrix.real + matrix.imag), matrix.imag - matrix.real]
        if self.real_matrix:
            return [matrix]
        return [np.ascontiguousarray(matrix, np.complex128).view(np.float64)]

    def pack(self, matrix: Array, packed: Array) -> Array:
        planes = self._planes(matrix.T if self.by_rows else matrix)
        (rows, total), done = planes[0].shape, 0
        while done < total:
            width = dense.strip_width(total - done, self.lanes) if self.by_rows else total
            shape = (len(planes), rows, round_up(width, self.lanes)) if self.by_rows else self.shape
            strip = packed[done * shape[0] * rows :][: math.prod(shape)].reshape(shape)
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


def dense_stages(steps: Steps, inner: int, source: DType, target: DType, **sizes: Any) -> list["DenseStage"]:
    """Return the forms that the product can take. It cannot drop an imaginary part."""
    real_matrix, real_signal = is_real(steps), source.kind == "f"
    if real_signal if inner == 1 else real_matrix:
        modes = [products.PLAIN]
    elif real_signal or real_matrix:
        modes = [products.COMPLEX_BY_REAL]
    else:
        modes = [products.FOUR_PRODUCTS, products.THREE_PRODUCTS]
    target = target if real_signal and real_matrix else COMPLEX[source]
    stage = functools.partial(DenseStage, steps=steps, inner=inner, source=source, target=target, **sizes)
    return [stage(mode=mode, real_matrix=real_matrix) for mode in modes]


@dataclass(frozen=True, kw_only=True)
class DenseStage(Stage):
    """A product with one matrix: that of these steps together, which are multiplied out if need be."""

    steps: tuple[Step, ...]
    mode: int
    real_matrix: bool

    @property
    def real_vectors(self) -> bool:
        return self.real_matrix if self.inner == 1 else self.source.kind == "f"

    @property
    def lanes_per_item(self) -> int:
        return 1 if self.real_vectors or self.mode == products.THREE_PRODUCTS else 2

    @property
    def strip(self) -> int:
        """The lines of a strided axis that the kernel multiplies at once."""
        return products.STRIP_VECTORS * host.VECTOR_BYTES // REAL[self.source].itemsize // self.lanes_per_item

    @property
    def matrix_bytes(self) -> int:
        planes = 3 if self.mode == products.THREE_PRODUCTS else 1 if self.real_matrix else 2
        return planes * self.m * self.n * REAL[self.source].itemsize

    @property
    def bundle(self) -> int:
        """Lines that share a reading of the matrix. The further off it lies, the more it must serve."""
        fitting = _LARGEST_BLOCK // (2 * self.n * self.strip * self.work.itemsize)
        return self.strip * max(
            3 if self.n < _SHALLOW else 1, min(8, fitting, 2 * self.matrix_bytes // _LARGEST_BLOCK)
        )

    @property
    def label(self) -> str:
        return f"{self.m}x{self.n} {'real' if self.real_matrix else 'complex'} matrix"

    @property
    def multiplications(self) -> float:
        return _PRODUCTS.get(self.mode, 1) * self.lanes_per_item * self.m

    @property
    def _longest(self) -> int:
        return max(lengths(self.steps, self.n))

    @property
    def set_up(self) -> float:
        matrices = [step for step in self.steps if isinstance(step, Dense)]
        if len(self.steps) == len(matrices) == 1:
            return 0
        if len(self.steps) == 1 and isinstance(self.steps[0], ComputedMatrix):
            return costs.fusion(0, 0) + costs.COMPUTED_ENTRY * self.m * self.n
        count = sum(2 if step.is_real else 4 for step in matrices[1:]) + isinstance(self.steps[0], Rotation)
        fusion = costs.fusion(self._longest, count)
        return fusion if any(step.slots for step in self.steps) else (fusion - costs.fusion(0, 0)) / _SHARERS

    @property
    def memory(self) -> costs.Memory:
        """Beside its packing, a product with rates is kept whole. The graph's own matrices are left out."""
        whole = self.m * self.n * (8 if self.real_matrix else 16)
        if len(self.steps) == 1 and isinstance(self.steps[0], Dense):
            return costs.Memory(self.matrix_bytes, whole * (not self.real_matrix))
        is_computed = len(self.steps) == 1 and isinstance(self.steps[0], ComputedMatrix)
        temporary = 1.5 * whole if is_computed else 40 * self.n * self._longest
        return costs.Memory(self.matrix_bytes + whole * any(step.slots for step in self.steps), temporary)

    def cost(self, size: int) -> float:
        n, lanes = self.n, host.VECTOR_BYTES // REAL[self.source].itemsize
        components = (self.m if self.inner == 1 else self.inner) * self.lanes_per_item
        # Fewer than eight sums at once wait for each other.
        padded = max(round_up(components, lanes), 8 // products.BLOCK_ROWS * lanes * 0.8)
        arithmetic = self.multiplications * padded / components * costs.multiply_add(self.work)
        if components % lanes:
            arithmetic += costs.RAGGED * self.lanes_per_item / components
        served = n * self.inner if self.inner > 1 and self.matrix_bytes > _LARGEST_BLOCK else size
        moves = (4.5 if self.mode == products.THREE_PRODUCTS else 1) + 1.2 * (self.inner > 1)
        moves *= (
            costs.touch(self.work) * (self.source.itemsize + self.target.itemsize) / (2 * self.work.itemsize)
        )
        return arithmetic + costs.stream(self.matrix_bytes) / served + moves

    def for_team(self, size: int, workers: int) -> Stage:
        is_few = size // self.n < _FEW_LINES * workers <= self.m
        return replace(self, shares_lines=is_few and workers > 1 and self.time(size) > 2 * costs.THREAD_WORK)

    def laid_out(self, is_large: bool) -> Pass:
        n, real, by_rows = self.n, REAL[self.source], self.inner == 1
        split = self.mode == products.THREE_PRODUCTS
        packing = _Packing(self.m, n, real, self.real_matrix, by_rows, split)
        size = math.prod(packing.shape)
        tables = _fused_tables(self.steps, packing) if any(step.slots for step in self.steps) else None
        x_parts, y_parts = (dtype.itemsize // real.itemsize for dtype in (self.source, self.target))
        widens = self.mode == products.PLAIN and self.real_vectors and y_parts == 2
        planes, is_far = packing.shape[0], self.matrix_bytes > _LARGEST_BLOCK
        fetches, unit = self.spills and not is_far, products.BLOCK_ROWS
        if by_rows:
            pitch = packing.pitch(n if split else n * x_parts)
            # A small matrix stays in L1 beside the rows; a large one is worth reusing over many.
            budget = _L1_BLOCK if size * real.itemsize <= 2 * _L1_BLOCK else _LARGEST_BLOCK
            fitting = budget // (planes * pitch * real.itemsize * unit)
            block = grain = unit * max(2, min(8 * self.bundle // self.strip, fitting))
            scratch = planes * grain * pitch
        else:
            pitch, block = packing.shape[-1], 16 * unit if is_far else self.m
            grain, unit = self.bundle, self.strip
            scratch = planes * n * (grain * self.lanes_per_item + packing.lanes)
        arguments = record(
            dense.ARGUMENTS,
            n=n,
            m=self.m,
            inner=self.inner,
            matrix=0 if tables else _packed(self.steps, packing),  # 0 is the start of the call's tables
            matrix_size=size,
            scratch_size=scratch,
            pitch=pitch,
            x_parts=x_parts,
            y_parts=y_parts,
            lanes_per_item=self.lanes_per_item,
            block=block,
            bundle=self.bundle * self.lanes_per_item,
            fetches=fetches,
            by_outputs=self.shares_lines,
        )
        mode = products.WIDEN if widens else self.mode
        compile_kernel = dense.row_kernel if by_rows else dense.column_kernel
        kernel = compile_kernel(real, mode, n > dense.TERMS or (by_rows and is_far))
        return Pass(kernel, arguments, n, grain, scratch * real.itemsize, tables=tables, unit=unit)

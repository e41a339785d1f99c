"""The operations of kernels on registers of complex numbers, which also have +, − and ×.

Positions and counts are in elements. A real array is widened on loading, and takes real parts on
storing, so one kernel serves real and complex signals.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, lower_builtin, register_jitable, type_callable

from .host import CACHE_LINE
from .operations import ComplexVector, Register, operation
from .pointers import array_at
from .simd import INDEX, Memory, Simd, vector_lanes


def _define(symbol: Any, emit: Callable[[Simd, Any, Any], Register]) -> None:
    @type_callable(symbol)
    def typing(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, ComplexVector) and left == right else None

    @lower_builtin(symbol, ComplexVector, ComplexVector)
    def generate(context: Any, builder: Any, typed: Any, values: Any) -> Register:
        return emit(Simd(context, builder, typed.return_type.dtype), *values)


_define(operator.add, lambda simd, left, right: simd.builder.fadd(left, right))
_define(operator.sub, lambda simd, left, right: simd.builder.fsub(left, right))
_define(operator.mul, Simd.complex_product)


@intrinsic
def width_of(typing: Any, array: Any) -> Any:
    """Return how many complex numbers of this array's precision fill a register."""
    return types.int64(array), lambda *_: INDEX(vector_lanes(array.dtype) // 2)


def _positions(simd: Simd, base: Any, index: Any, at: Any) -> list[Any]:
    return [simd.builder.add(base, index(simd.offset(item, (at, 1)))) for item in range(simd.lanes // 2)]


@operation
def load(simd: Simd, array: Memory, at: Any, count: Any) -> Register:
    """Load a register from array[at:], reading at most `count` elements."""
    return array.load_complex(at, simd.lanes // 2, count)


@operation
def load_backward(simd: Simd, array: Memory, at: Any, count: Any) -> Register:
    """Load a register from a complex array[at::-1], reading at most `count` elements."""
    return array.load_numbers(at, count, backward=True)


@operation
def store(simd: Simd, array: Memory, at: Any, value: Register, count: Any) -> None:
    """Store a register to array[at:], writing at most `count` elements."""
    array.store_complex(at, value, count)


@operation
def broadcast(simd: Simd, array: Memory, at: Any) -> Register:
    """Fill a register with array[at]."""
    return simd.join([array.load_complex(at, 1)] * (simd.lanes // 2))


@operation
def pick(simd: Simd, array: Memory, base: Any, index: Any, at: Any) -> Register:
    """Load array[base + index[at:]], for a register's worth of indices."""
    return simd.join([array.load_complex(spot, 1) for spot in _positions(simd, base, index, at)])


@operation
def place(simd: Simd, array: Memory, base: Any, index: Any, at: Any, value: Register, count: Any) -> None:
    """Store at most `count` elements of a register to array[base + index[at:]]."""
    for item, spot in enumerate(_positions(simd, base, index, at)):
        with simd.builder.if_then(simd.less(item, count), likely=True):
            array.store_complex(spot, simd.shuffle(value, value, (2 * item, 2 * item + 1)))


@operation
def conjugate(simd: Simd, value: Register) -> Register:
    return simd.builder.fmul(value, simd.builder.fneg(simd.signs))


@operation
def scaled(simd: Simd, value: Register, weight: Register) -> Register:
    """Multiply part by part: a real factor fills both parts of `weight`."""
    return simd.builder.fmul(value, weight)


@register_jitable(forceinline=True)
def mirrored(array: Any, base: int, negation: Any, k: int, length: int) -> Register:
    """Load array[base + −k mod length], for a register's worth of k. `negation` lists those positions."""
    width = width_of(array)
    if 0 < k <= length - width:
        return load_backward(array, base + length - k, width)
    return pick(array, base, negation, k)


@operation
def prefetch(simd: Simd, array: Memory, at: Any) -> None:
    """Start fetching array[at] into the cache."""
    array.prefetch(at)


@register_jitable(forceinline=True)
def fetch_rows(address: int, item: int, at: int, pitch: int, rows: int, count: int) -> None:
    """Start fetching rows of `count` elements of `item` bytes. The hardware follows only a few streams."""
    for row in range(rows):
        start = address + (at + row * pitch) * item
        for line in range(start & -CACHE_LINE, start + count * item, CACHE_LINE):
            prefetch(array_at(line, 1, np.float64), 0)


@operation
def gather_square(simd: Simd, array: Memory, index: Any, weight: Register, panel: Memory, job: Any) -> None:
    """Set panel[to + line·pitch + k] = weight[k]·array[base + index[at + k] + line], in registers."""
    base, at, to, pitch, lines = job
    rows = [array.load_complex(spot, simd.lanes // 2, lines) for spot in _positions(simd, base, index, at)]
    for line, value in enumerate(simd.transpose(rows)):
        with simd.builder.if_then(simd.less(line, lines), likely=True):
            panel.store_complex(simd.offset(to, (line, pitch)), simd.complex_product(value, weight))


@operation
def scatter_square(simd: Simd, array: Memory, index: Any, weight: Register, panel: Memory, job: Any) -> None:
    """Set array[base + index[at + k] + line] = weight[k]·panel[start + line·pitch + k], k < count.

    It reads a whole square, so the panel needs spare lines after its last.
    """
    (base, at, start, pitch, lines, count), size = job, simd.lanes // 2
    rows = (panel.load_complex(simd.offset(start, (line, pitch)), size) for line in range(size))
    spots = _positions(simd, base, index, at)
    for item, value in enumerate(simd.transpose([simd.complex_product(row, weight) for row in rows])):
        with simd.builder.if_then(simd.less(item, count), likely=True):
            array.store_complex(spots[item], value, lines)

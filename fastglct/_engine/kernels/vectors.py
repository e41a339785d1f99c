"""A register of complex numbers as a Numba type, and the operations that kernels use on it.

Positions and counts are in elements. A real array is widened on loading, and takes real parts on
storing, so one kernel serves real and complex signals.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_jitable, register_model

from .simd import INDEX, Memory, Simd, real_type, vector_lanes


class ComplexVector(types.Type):
    """As many interleaved complex numbers as fill a vector register."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = real_type(dtype)
        super().__init__(f"ComplexVector({self.dtype})")


@register_model(ComplexVector)
class _ComplexVectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: ComplexVector) -> None:
        scalar = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(scalar, vector_lanes(vector.dtype)))


def define(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Type an intrinsic. `emit` gets a `Simd`, then the arguments, with float arrays as `Memory`."""
    # Literals stay literal: Numba finds an intrinsic's code by its signature, so variants must differ there.
    kinds = [types.int64 if type(kind) is types.Integer else kind for kind in arguments]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        simd = Simd(context, builder, kinds[0].dtype)

        def wrap(kind: Any, value: Any) -> Any:
            if not isinstance(kind, types.Array):
                return value
            if isinstance(kind.dtype, types.Integer):
                data = context.make_array(kind)(context, builder, value).data
                return lambda at: builder.load(builder.gep(data, [at]))
            return Memory(simd, kind, value)

        value = emit(simd, *map(wrap, kinds, args))
        simd.report_accesses()
        return value

    return result(*kinds), generate


def _positions(simd: Simd, base: Any, index: Any, at: Any) -> list[Any]:
    return [simd.builder.add(base, index(simd.offset(item, (at, 1)))) for item in range(simd.lanes // 2)]


@intrinsic
def load(typing: Any, array: Any, at: Any, count: Any) -> Any:
    """Load a register from array[at:], reading at most `count` elements."""

    def emit(simd: Simd, array: Memory, at: Any, count: Any) -> Any:
        return array.load_complex(at, simd.lanes // 2, count)

    return define(ComplexVector(array.dtype), (array, at, count), emit)


@intrinsic
def load_backward(typing: Any, array: Any, at: Any, count: Any) -> Any:
    """Load a register from a complex array[at::-1], reading at most `count` elements."""

    def emit(simd: Simd, array: Memory, at: Any, count: Any) -> Any:
        return array.load_numbers(at, count, backward=True)

    return define(ComplexVector(array.dtype), (array, at, count), emit)


@intrinsic
def store(typing: Any, array: Any, at: Any, value: Any, count: Any) -> Any:
    """Store a register to array[at:], writing at most `count` elements."""

    def emit(simd: Simd, array: Memory, at: Any, value: Any, count: Any) -> None:
        array.store_complex(at, value, count)

    return define(types.void, (array, at, value, count), emit)


@intrinsic
def broadcast(typing: Any, array: Any, at: Any) -> Any:
    """Fill a register with array[at]."""

    def emit(simd: Simd, array: Memory, at: Any) -> Any:
        return simd.join([array.load_complex(at, 1)] * (simd.lanes // 2))

    return define(ComplexVector(array.dtype), (array, at), emit)


@intrinsic
def pick(typing: Any, array: Any, base: Any, index: Any, at: Any) -> Any:
    """Load array[base + index[at:]], for a register's worth of indices."""

    def emit(simd: Simd, array: Memory, base: Any, index: Any, at: Any) -> Any:
        return simd.join([array.load_complex(spot, 1) for spot in _positions(simd, base, index, at)])

    return define(ComplexVector(array.dtype), (array, base, index, at), emit)


@intrinsic
def place(typing: Any, array: Any, base: Any, index: Any, at: Any, value: Any, count: Any) -> Any:
    """Store at most `count` elements of a register to array[base + index[at:]]."""

    def emit(simd: Simd, array: Memory, base: Any, index: Any, at: Any, value: Any, count: Any) -> None:
        for item, spot in enumerate(_positions(simd, base, index, at)):
            with simd.builder.if_then(simd.less(item, count), likely=True):
                array.store_complex(spot, simd.shuffle(value, value, (2 * item, 2 * item + 1)))

    return define(types.void, (array, base, index, at, value, count), emit)


@intrinsic
def times(typing: Any, value: Any, weight: Any) -> Any:
    """Multiply two registers of complex numbers."""
    return define(value, (value, weight), Simd.complex_product)


@intrinsic
def conjugate(typing: Any, value: Any) -> Any:
    """Conjugate a register."""
    return define(
        value, (value,), lambda simd, value: simd.builder.fmul(value, simd.builder.fneg(simd.signs))
    )


@intrinsic
def plus(typing: Any, left: Any, right: Any) -> Any:
    """Add two registers."""
    return define(left, (left, right), lambda simd, left, right: simd.builder.fadd(left, right))


@intrinsic
def minus(typing: Any, left: Any, right: Any) -> Any:
    """Subtract one register from another."""
    return define(left, (left, right), lambda simd, left, right: simd.builder.fsub(left, right))


@intrinsic
def scaled(typing: Any, value: Any, weight: Any) -> Any:
    """Multiply part by part: a real factor fills both parts of `weight`."""
    return define(value, (value, weight), lambda simd, value, weight: simd.builder.fmul(value, weight))


@intrinsic
def width_of(typing: Any, array: Any) -> Any:
    """Return how many complex numbers of this array's precision fill a register."""
    return define(types.int64, (array,), lambda simd, array: INDEX(simd.lanes // 2))


@register_jitable(forceinline=True)
def mirrored(array: Any, base: int, negation: Any, k: int, length: int) -> Any:
    """Load array[base + −k mod length], for a register's worth of k. `negation` lists those positions."""
    width = width_of(array)
    if 0 < k <= length - width:
        return load_backward(array, base + length - k, width)
    return pick(array, base, negation, k)


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start fetching array[at] into the cache."""
    return define(types.void, (array, at), lambda simd, array, at: array.prefetch(at))


@intrinsic
def gather_square(
    typing: Any,
    array: Any,
    base: Any,
    index: Any,
    at: Any,
    weight: Any,
    panel: Any,
    to: Any,
    pitch: Any,
    lines: Any,
) -> Any:
    """Set panel[to + line·pitch + k] = weight[k]·array[base + index[at + k] + line], in registers."""

    def emit(
        simd: Simd,
        array: Memory,
        base: Any,
        index: Any,
        at: Any,
        weight: Any,
        panel: Memory,
        to: Any,
        pitch: Any,
        lines: Any,
    ) -> None:
        rows = [
            array.load_complex(spot, simd.lanes // 2, lines) for spot in _positions(simd, base, index, at)
        ]
        for line, value in enumerate(simd.transpose(rows)):
            with simd.builder.if_then(simd.less(line, lines), likely=True):
                panel.store_complex(simd.offset(to, (line, pitch)), simd.complex_product(value, weight))

    return define(types.void, (array, base, index, at, weight, panel, to, pitch, lines), emit)


@intrinsic
def scatter_square(
    typing: Any,
    array: Any,
    base: Any,
    index: Any,
    at: Any,
    weight: Any,
    panel: Any,
    start: Any,
    pitch: Any,
    lines: Any,
    count: Any,
) -> Any:
    """Set array[base + index[at + k] + line] = weight[k]·panel[start + line·pitch + k], k < count.

    It reads a whole square, so the panel needs spare lines after its last.
    """

    def emit(
        simd: Simd,
        array: Memory,
        base: Any,
        index: Any,
        at: Any,
        weight: Any,
        panel: Memory,
        start: Any,
        pitch: Any,
        lines: Any,
        count: Any,
    ) -> None:
        size = simd.lanes // 2
        rows = [
            simd.complex_product(panel.load_complex(simd.offset(start, (line, pitch)), size), weight)
            for line in range(size)
        ]
        spots = _positions(simd, base, index, at)
        for item, value in enumerate(simd.transpose(rows)):
            with simd.builder.if_then(simd.less(item, count), likely=True):
                array.store_complex(spots[item], value, lines)

    return define(types.void, (array, base, index, at, weight, panel, start, pitch, lines, count), emit)

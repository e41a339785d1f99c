"""A thin layer over llvmlite that emits vector instructions at the host's width."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from . import host

INDEX = ir.IntType(64)
_INT32 = ir.IntType(32)
#: Later releases dropped that operand of a masked load or store, and assume no alignment.
_MASKS_TAKE_ALIGNMENT = binding.llvm_version_info < (22,)


def real_type(dtype: Any) -> Any:
    """Return the Numba type of one component of a real or complex Numba type."""
    return getattr(dtype, "underlying_float", dtype)


def vector_lanes(dtype: Any) -> int:
    """Return how many real components of this Numba type fill a register."""
    return int(host.VECTOR_BYTES * 8 // real_type(dtype).bitwidth)


class Simd:
    """Arithmetic and shuffles on vectors of one floating-point type."""

    def __init__(self, context: Any, builder: Any, dtype: Any) -> None:
        self.context, self.builder = context, builder
        self.bits = real_type(dtype).bitwidth
        self.scalar = context.get_value_type(real_type(dtype))
        self.lanes = vector_lanes(dtype)
        self.vector = ir.VectorType(self.scalar, self.lanes)
        self.zero = self.vector(None)
        self._strayed = None
        if context.enable_boundscheck:
            self._strayed = cgutils.alloca_once_value(builder, cgutils.false_bit)

    def note_access(self, at: Any, count: Any, size: Any) -> None:
        """Record an access out of bounds. A branch for each one would take minutes to compile."""
        if self._strayed is not None:
            builder = self.builder
            outside = builder.or_(self.less(at, 0), self.less(size, self.offset(at, (count, 1))))
            strayed = builder.or_(builder.load(self._strayed), builder.and_(outside, self.less(0, count)))
            builder.store(strayed, self._strayed, align=1)

    def report_accesses(self) -> None:
        if self._strayed is not None:
            with self.builder.if_then(self.builder.load(self._strayed), likely=False):
                message = "vector access out of bounds"
                self.context.call_conv.return_user_exc(self.builder, IndexError, (message,))

    def offset(self, base: Any, *terms: tuple[Any, Any]) -> Any:
        """Return base + Σ factor·stride, where any operand may be a Python integer."""
        total = _index(base)
        for factor, stride in terms:
            total = self.builder.add(total, self.builder.mul(_index(factor), _index(stride)))
        return total

    def less(self, left: Any, right: Any) -> Any:
        return self.builder.icmp_signed("<", _index(left), _index(right))

    def least(self, left: Any, right: Any) -> Any:
        return self.builder.select(self.less(left, right), _index(left), _index(right))

    def opaque(self, value: Any, register: str = "r") -> Any:
        """Return the value, of which LLVM then knows only that it is in a register of that class."""
        kind = ir.FunctionType(value.type, [value.type])
        return self.builder.asm(kind, "", f"={register},0", [value], False)

    def forget_memory(self) -> None:
        """Make LLVM load again what it has loaded or stored, and not keep that in registers."""
        self.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], True)

    def shuffle(self, first: Any, second: Any, order: Iterable[int]) -> Any:
        picks = list(order)
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(picks))(picks))

    def splat(self, value: Any, lanes: int) -> Any:
        single = self.builder.insert_element(ir.VectorType(value.type, 1)(None), value, _INT32(0))
        return self.shuffle(single, single, [0] * lanes)

    def join(self, parts: Sequence[Any]) -> Any:
        """Concatenate a power-of-two number of equal vectors."""
        if len(parts) == 1:
            return parts[0]
        low, high = self.join(parts[: len(parts) // 2]), self.join(parts[len(parts) // 2 :])
        return self.shuffle(low, high, range(2 * low.type.count))

    def interleave(self, real: Any, imaginary: Any) -> list[Any]:
        """Return the two registers of complex numbers that have these parts."""
        order = [lane + part for lane in range(self.lanes) for part in (0, self.lanes)]
        halves = order[: self.lanes], order[self.lanes :]
        if host.VECTOR_BYTES != 32:
            return [self.shuffle(real, imaginary, half) for half in halves]
        # AVX unpacks within 128 bits, and then exchanges those. By itself, LLVM takes six slower shuffles.
        block = self.lanes // 2
        unpacked = (halves[0][at : at + block] + halves[1][at : at + block] for at in (0, block))
        low, high = (self.opaque(self.shuffle(real, imaginary, own), "x") for own in unpacked)
        picks = [*range(block), *range(self.lanes, self.lanes + block)]
        return [self.shuffle(low, high, (pick + at for pick in picks)) for at in (0, block)]

    def deinterleave(self, low: Any, high: Any) -> list[Any]:
        """Return the real and the imaginary parts of two registers of complex numbers."""
        return [self.shuffle(low, high, range(part, 2 * self.lanes, 2)) for part in (0, 1)]

    def reversed(self, value: Any, parts: int = 1) -> Any:
        """Reverse the order of a register's numbers, which have so many parts each."""
        order = (item + part for item in range(self.lanes - parts, -1, -parts) for part in range(parts))
        return self.shuffle(value, value, order)

    def transpose(self, rows: Sequence[Any]) -> list[Any]:
        """Transpose a square, one register a row, of real numbers or of complex ones.

        Each round exchanges one bit of the row's number with one of the column's. Those within 128 bits are
        the host's unpacking instructions, and the others move whole blocks.
        """
        size, rows = len(rows), list(rows)
        parts, within = self.lanes // size, 128 // self.bits * size // self.lanes
        for round_number in range(size.bit_length() - 1):
            step = 1 << round_number
            if step < within:  # a perfect shuffle of each block
                step = within // 2
                low = [k - k % within + k % within // 2 + k % 2 * size for k in range(size)]
                pairs = [(row, row + step) for row in range(size) if row % within < step]
            else:
                low = [k - step + size if k & step else k for k in range(size)]
                pairs = [(row, row + step) for row in range(size) if not row & step]
            orders = [
                [(k + shift) * parts + part for k in low for part in range(parts)] for shift in (0, step)
            ]
            mixed = [[self.shuffle(rows[a], rows[b], order) for order in orders] for a, b in pairs]
            if 1 << round_number < within:
                rows = [value for pair in mixed for value in pair]
            else:
                for (a, b), pair in zip(pairs, mixed, strict=True):
                    rows[a], rows[b] = pair
        return rows

    def declare(self, name: str, result: Any, arguments: Sequence[Any]) -> Any:
        """Call an LLVM intrinsic by name."""
        prototype = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, prototype, name)
        return self.builder.call(function, arguments)

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        return self.declare(f"llvm.fmuladd.v{self.lanes}f{self.bits}", self.vector, [a, b, c])

    def swap_parts(self, value: Any) -> Any:
        return self.shuffle(value, value, (lane ^ 1 for lane in range(self.lanes)))

    @property
    def signs(self) -> Any:
        """The vector (−1, 1, −1, 1, …), which times `swap_parts(z)` gives i·z."""
        return self.vector([-1.0, 1.0] * (self.lanes // 2))

    def complex_product(self, value: Any, weight: Any) -> Any:
        real = self.shuffle(weight, weight, (lane & ~1 for lane in range(self.lanes)))
        imaginary = self.shuffle(weight, weight, (lane | 1 for lane in range(self.lanes)))
        turned = self.builder.fmul(self.swap_parts(value), self.builder.fmul(imaginary, self.signs))
        return self.fma(value, real, turned)


class Memory:
    """A contiguous array seen as real components. Accesses obey Numba's bounds checking."""

    def __init__(self, simd: Simd, array_type: Any, array: Any) -> None:
        self.simd, self.builder = simd, simd.builder
        fields = simd.context.make_array(array_type)(simd.context, simd.builder, array)
        self.parts = 2 if isinstance(array_type.dtype, types.Complex) else 1
        self.data = self.builder.bitcast(fields.data, simd.scalar.as_pointer())
        self.size = simd.offset(0, (fields.nitems, self.parts))
        self._origin: Any = 0

    def shifted(self, origin: Any) -> "Memory":
        """Return the same array with positions that count from that component."""
        moved = copy.copy(self)
        moved.data = self.builder.gep(self.data, [_index(origin)])
        moved._origin = self.simd.offset(self._origin, (origin, 1))  # noqa: SLF001
        return moved

    def from_component(self, origin: Any) -> "Memory":
        """The same, behind a pointer opaque to LLVM.

        A loop then moves that pointer alone. LLVM would keep one for each access, and spill them.
        """
        moved = self.shifted(origin)
        moved.data = self.simd.opaque(moved.data)
        return moved

    def _note_access(self, at: Any, count: Any) -> None:
        self.simd.note_access(self.simd.offset(self._origin, (at, 1)), count, self.size)

    def _pointer(self, at: Any, pointee: Any, touched: Any) -> Any:
        self._note_access(at, touched)
        return self.builder.bitcast(self.builder.gep(self.data, [at]), pointee.as_pointer())

    def _masked(self, verb: str, at: Any, vector: Any, count: Any, from_end: bool) -> tuple[str, list[Any]]:
        lanes = ir.VectorType(_INT32, vector.count)(list(range(vector.count))[:: -1 if from_end else 1])
        limit = self.simd.splat(self.builder.trunc(count, _INT32), vector.count)
        mask = self.builder.icmp_signed("<", lanes, limit)
        name = f"llvm.masked.{verb}.v{vector.count}f{self.simd.bits}.p0"
        first = self.simd.offset(at, (from_end, vector.count), (-from_end, count))
        self._note_access(first, count)
        alignment = [_INT32(self.simd.bits // 8)] if _MASKS_TAKE_ALIGNMENT else []
        return name, [self._pointer(at, vector, 0), *alignment, mask]

    def broadcast(self, at: Any) -> Any:
        value = self.builder.load(self._pointer(at, self.simd.scalar, 1))
        return self.simd.splat(value, self.simd.lanes)

    def load(self, at: Any, lanes: int, count: Any = None, from_end: bool = False) -> Any:
        """Load a vector. Only `count` lanes are read, the first or the last, and the others are zero."""
        vector = ir.VectorType(self.simd.scalar, lanes)
        if count is None:
            return self.builder.load(self._pointer(at, vector, lanes), align=self.simd.bits // 8)
        result = cgutils.alloca_once(self.builder, vector)
        with self.builder.if_else(self.simd.less(count, lanes)) as (ragged, whole):
            with ragged:
                name, arguments = self._masked("load", at, vector, count, from_end)
                self.builder.store(self.simd.declare(name, vector, [*arguments, vector(None)]), result)
            with whole:
                self.builder.store(self.load(at, lanes), result)
        return self.builder.load(result)

    def store(self, at: Any, value: Any, count: Any = None, from_end: bool = False) -> None:
        """Store a vector. Only `count` lanes are written, the first or the last."""
        lanes = value.type.count
        if count is None:
            self.builder.store(value, self._pointer(at, value.type, lanes), align=self.simd.bits // 8)
            return
        with self.builder.if_else(self.simd.less(count, lanes)) as (ragged, whole):
            with ragged:
                if host.VECTOR_BYTES == 64:
                    name, arguments = self._masked("store", at, value.type, count, from_end)
                    self.simd.declare(name, ir.VoidType(), [value, *arguments])
                else:
                    self._store_in_pieces(at, value, count, from_end)
            with whole:
                self.store(at, value)

    def _store_in_pieces(self, at: Any, value: Any, count: Any, from_end: bool) -> None:
        """Store half of a vector if `count` reaches that, and so on. Only AVX-512 masks are quick."""
        simd, builder = self.simd, self.builder
        while (half := value.type.count // 2) > 0:
            pieces = [
                (simd.offset(side, (at, 1)), simd.shuffle(value, value, range(side, side + half)))
                for side in (0, half)
            ]
            (near_at, near), (far_at, far) = pieces[::-1] if from_end else pieces
            is_whole = simd.less(half - 1, count)
            with builder.if_then(is_whole):
                self.store(near_at, near)
            at, value = builder.select(is_whole, far_at, near_at), builder.select(is_whole, far, near)
            count = builder.select(is_whole, simd.offset(-half, (count, 1)), count)

    def load_numbers(self, at: Any, count: Any, backward: bool = False) -> Any:
        """Load a register of at most `count` elements, from element `at` on, or from there down."""
        simd, parts = self.simd, self.parts
        start = simd.offset((parts - simd.lanes) * backward, (at, parts))
        value = self.load(start, simd.lanes, self._components(count), backward)
        return simd.reversed(value, parts) if backward else value

    def load_parts(self, at: Any, count: Any = None, backward: bool = False) -> list[Any]:
        """Load an element for each lane: a register of real parts and, if they are complex, of imaginary."""
        if self.parts == 1:
            return [self.load_numbers(at, count, backward)]
        simd, half = self.simd, self.simd.lanes // 2
        rest = None if count is None else simd.offset(-half, (count, 1))
        high = self.load_numbers(simd.offset(-half if backward else half, (at, 1)), rest, backward)
        return simd.deinterleave(self.load_numbers(at, count, backward), high)

    def store_parts(self, at: Any, parts: Sequence[Any], count: Any = None, backward: bool = False) -> None:
        """Store an element from each lane, where `load_parts` finds them."""
        simd = self.simd
        for number, value in enumerate(simd.interleave(*parts) if self.parts == 2 else parts):
            rest = None if count is None else simd.offset(-number * simd.lanes, (count, self.parts))
            shift = self.parts - (number + 1) * simd.lanes if backward else number * simd.lanes
            value = simd.reversed(value, self.parts) if backward else value
            self.store(simd.offset(shift, (at, self.parts)), value, rest, backward)

    def load_complex(self, at: Any, items: int, count: Any = None) -> Any:
        """Load `items` elements from element `at` as complex numbers, even from a real array."""
        value = self.load(self._components(at), items * self.parts, self._components(count))
        if self.parts == 2:
            return value
        order = (lane for item in range(items) for lane in (item, items))
        return self.simd.shuffle(value, value.type(None), order)

    def store_complex(self, at: Any, value: Any, count: Any = None) -> None:
        """Store complex numbers from element `at`; a real array takes their real parts."""
        if self.parts == 1:
            value = self.simd.shuffle(value, value, range(0, value.type.count, 2))
        self.store(self._components(at), value, self._components(count))

    def prefetch(self, at: Any) -> None:
        """Ask for the cache line of element `at`. An address outside the array is harmless."""
        address = self.builder.bitcast(self.builder.gep(self.data, [self._components(at)]), cgutils.voidptr_t)
        self.simd.declare("llvm.prefetch.p0", ir.VoidType(), [address, _INT32(0), _INT32(3), _INT32(1)])

    def _components(self, elements: Any) -> Any:
        return None if elements is None else self.simd.offset(0, (elements, self.parts))


def _index(value: Any) -> Any:
    return INDEX(int(value)) if isinstance(value, int) else value

"""Intrinsics for raw addresses: views, indirect calls and atomic operations."""

import itertools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable


def words(*names: str) -> np.dtype[Any]:
    """Return the type of a record of 64-bit integers, in which kernels take their arguments."""
    return np.dtype([(name, np.int64) for name in names])


@intrinsic
def array_at(typing: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """See memory as a C-contiguous array. `numba.carray` would compile a function for each type of array."""
    is_vector = isinstance(shape, types.Integer)
    kind = types.Array(dtype.dtype, 1 if is_vector else len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        itemsize = ir.IntType(64)(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.inttoptr(args[0], array.data.type)
        lengths = [args[1]] if is_vector else cgutils.unpack_tuple(builder, args[1])
        strides = list(itertools.accumulate(lengths[:0:-1], builder.mul, initial=itemsize))[::-1]
        context.populate_array(
            array, data=data, shape=lengths, strides=strides, itemsize=itemsize, meminfo=None
        )
        return array._getvalue()  # noqa: SLF001

    return kind(
        types.int64, types.int64 if is_vector else types.UniTuple(types.int64, kind.ndim), dtype
    ), generate


@intrinsic
def call(typing: Any, function: Any, arguments: Any) -> Any:
    """Call the C function at an address, with a tuple of pointer-sized integers.

    The result means something only if the function returns such an integer.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        prototype = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(args[0], prototype.as_pointer()), values)

    return types.int64(types.int64, types.UniTuple(types.int64, len(arguments))), generate


@intrinsic
def fetch_and_increment(typing: Any, address: Any) -> Any:
    """Add one to the int64 at an address, atomically, and return its old value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        counter = builder.inttoptr(args[0], word.as_pointer())
        return builder.atomic_rmw("add", counter, word(1), "monotonic")

    return types.int64(types.int64), generate


@intrinsic
def compare_and_swap(typing: Any, address: Any, expected: Any, new: Any) -> Any:
    """Replace the int64 at an address if it is `expected`, and return its old value. A full fence."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.inttoptr(args[0], ir.IntType(64).as_pointer())
        return builder.extract_value(builder.cmpxchg(word, args[1], args[2], "seq_cst", "seq_cst"), 0)

    return types.int64(types.int64, types.int64, types.int64), generate


@register_jitable
def table_at(where: int, tables: int) -> int:
    """Find a fixed table by its address, or one of the call's own by its offset, negated."""
    return where if where > 0 else tables - where

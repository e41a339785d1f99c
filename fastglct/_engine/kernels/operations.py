"""Lets kernels call Python functions that emit vector instructions."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .simd import Memory, Simd, real_type, vector_lanes

#: What an operation returns, unless that is None: as many interleaved complex numbers as fill a register.
Register = Any


class ComplexVector(types.Type):
    """Numba's type for a `Register`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = real_type(dtype)
        super().__init__(f"ComplexVector({self.dtype})")


@register_model(ComplexVector)
class _ComplexVectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: ComplexVector) -> None:
        scalar = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(scalar, vector_lanes(vector.dtype)))


def _unwrapped(simd: Simd, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Literal):
        return kind.literal_value
    if isinstance(kind, types.BaseTuple):
        return cgutils.unpack_tuple(simd.builder, value)
    if isinstance(kind, types.Array) and isinstance(kind.dtype, types.Integer):
        data = simd.context.make_array(kind)(simd.context, simd.builder, value).data
        return lambda at: simd.builder.load(simd.builder.gep(data, [at]))
    return Memory(simd, kind, value) if isinstance(kind, types.Array) else value


def operation(emit: Callable[..., Any]) -> Any:
    """Make a Numba intrinsic of `emit`, which gets a `Simd` of its first argument's precision before them.

    An array of floats comes as `Memory`, one of integers as the function that reads it, and a tuple as a
    list. A parameter annotated as `int` or `str` must be a constant of the kernel, and comes as it is.
    """
    signature = inspect.signature(emit)
    are_constant = [own.annotation in (int, str) for own in signature.parameters.values()][1:]

    def generate(context: Any, builder: Any, typed: Any, values: Any) -> Any:
        simd = Simd(context, builder, typed.args[0].dtype)
        result = emit(simd, *map(functools.partial(_unwrapped, simd), typed.args, values))
        simd.report_accesses()
        return result

    @functools.wraps(emit)
    def typing(_: Any, *given: Any) -> Any:
        # Constants stay literal, as Numba tells an intrinsic's variants apart by their signatures.
        kinds = [
            kind if is_constant else types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
            for kind, is_constant in zip(given, are_constant, strict=True)
        ]
        if [isinstance(kind, types.Literal) for kind in kinds] != are_constant:
            return None
        result = types.void if signature.return_annotation is None else ComplexVector(kinds[0].dtype)
        return result(*kinds), generate

    return intrinsic(prefer_literal=True)(typing)

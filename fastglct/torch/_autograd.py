"""CPU tensors on our engine, with no copy, as functions that autograd and `torch.func` understand."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import torch

from .._engine.gradients import gradients
from .._engine.operator import Operator
from .._support import Array
from . import _plain
from ._families import Family
from ._tracing import refuse_tracers, uncompiled

Tensors = tuple[torch.Tensor, ...]
#: Its start serves as an order, as parameters, and as a layer's coordinates.
_VALID_ROW = 1, 1, 0, 1


def _array(tensor: torch.Tensor) -> Array:
    if tensor._is_zerotensor():  # noqa: SLF001
        tensor = torch.zeros(tensor.shape, dtype=tensor.dtype, device="cpu")  # it has no memory
    return tensor.detach().resolve_conj().resolve_neg().numpy()


def _untraced(method: Callable[..., Any]) -> Callable[..., Any]:
    """A backward pass starts outside our functions, and so needs their guards."""

    def guarded(*arguments: Any) -> Any:
        refuse_tracers()
        return method(*arguments)

    return lambda *arguments: uncompiled(guarded, *arguments)


def _is_vectorized(*tensors: torch.Tensor) -> bool:
    """Whether any is a batch from `vectorize=True`, which only plain operations understand."""
    return any(map(torch._C._functorch.is_legacy_batchedtensor, tensors))  # noqa: SLF001


def _each(function: Any, size: int, dims: Any, *arguments: Any) -> tuple[Tensors, tuple[int, ...]]:
    """Call a function of (x, rows, …) on each slice of a `vmap`, and stack each of its results."""
    if size:
        slices = [
            [own if dim is None else own.select(dim, at) for own, dim in zip(arguments, dims, strict=True)]
            for at in range(size)
        ]
    else:  # a stand-in gives the results' shapes and types
        slices = [[own if dim is None else own.sum(dim) for own, dim in zip(arguments, dims, strict=True)]]
        if dims[1] is not None:
            rows = slices[0][1]
            slices[0][1] = rows + rows.new_tensor(_VALID_ROW[: rows.shape[-1]])
    results = tuple(torch.stack(own)[:size] for own in zip(*(function(*own) for own in slices), strict=True))
    return results, (0,) * len(results)


def _plain_gradients(x: torch.Tensor, rows: torch.Tensor, g: torch.Tensor, family: Family) -> Tensors:
    function = functools.partial(_plain.transform, family=family)
    return tuple(torch.func.vjp(function, x.to(g.dtype), rows)[1](g))


def _pull_back(function: Callable[..., Tensors], inputs: Tensors, outer: Tensors) -> Tensors:
    """Return the gradients of a plain function's inputs, from those of its results."""
    count = len(inputs)

    def pulled(*given: torch.Tensor) -> Tensors:
        return tuple(torch.func.vjp(function, *given[:count])[1](given[count:]))

    return pulled(*inputs, *outer) if _is_vectorized(*outer) else _Plain.apply(pulled, *inputs, *outer)


class _Plain(torch.autograd.Function):
    """Plain operations on (x, rows, …). They read the rows' values, so a `vmap` over those takes turns."""

    @staticmethod
    def forward(function: Callable[..., Tensors], *tensors: torch.Tensor) -> Tensors:
        return function(*tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.function = inputs[0]
        ctx.save_for_backward(*inputs[1:])

    @staticmethod
    @_untraced
    def backward(ctx: Any, *outer: torch.Tensor) -> tuple[Any, ...]:
        return None, *_pull_back(ctx.function, ctx.saved_tensors, outer)

    @staticmethod
    def vmap(info: Any, dims: Any, function: Any, *tensors: torch.Tensor) -> tuple[Tensors, tuple[int, ...]]:
        if dims[2] is None and info.batch_size:
            results = _Plain.apply(torch.vmap(function, dims[1:]), *tensors)
            return results, (0,) * len(results)
        return _each(functools.partial(_Plain.apply, function), info.batch_size, dims[1:], *tensors)


class OnEngine(torch.autograd.Function):
    @staticmethod
    def forward(x: torch.Tensor, rows: torch.Tensor, family: Family) -> torch.Tensor:
        signal, axes = _array(x), tuple(axis % x.ndim for axis in family.axes)
        return torch.from_numpy(family.resolve(rows)[0].apply(signal, axes, None, family.workers))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        x, rows, ctx.family = inputs
        ctx.is_real, ctx.shape = not x.is_complex(), x.shape
        ctx.save_for_backward(rows, *((x, output) if ctx.needs_input_grad[1] else ()))

    @staticmethod
    @_untraced
    def backward(ctx: Any, g: torch.Tensor) -> tuple[Any, ...]:
        rows, *ends = ctx.saved_tensors
        x, y = ends or (g if g.shape == ctx.shape else g.new_zeros(()).expand(ctx.shape), g)
        if _is_vectorized(g):
            for_x, for_rows = _plain_gradients(x if ends else torch.zeros(ctx.shape), rows, g, ctx.family)
        else:
            for_x, for_rows = _Gradients.apply(x, rows, g, y.detach(), ctx.family, ctx.needs_input_grad[:2])
        for_x = for_x.real if ctx.is_real else for_x
        return for_x if ctx.needs_input_grad[0] else None, for_rows if ends else None, None

    @staticmethod
    def vmap(info: Any, dims: Any, x: torch.Tensor, rows: torch.Tensor, family: Family) -> tuple[Any, int]:
        if dims[1] is None:
            return OnEngine.apply(x.movedim(dims[0], 0), rows, family), 0
        (y,), _ = _each(lambda *own: [OnEngine.apply(*own, family)], info.batch_size, dims[:2], x, rows)
        return y, 0


class _Gradients(torch.autograd.Function):
    """The backward pass. Its own derivatives come from the plain operations; y only saves it work."""

    @staticmethod
    def forward(
        x: torch.Tensor,
        rows: torch.Tensor,
        g: torch.Tensor,
        y: torch.Tensor,
        family: Family,
        needs: tuple[bool, ...],
    ) -> Tensors:
        (operator, formulas), axes = family.resolve(rows), tuple(axis % g.ndim for axis in family.axes)
        if not needs[1]:  # a new adjoint takes its first plan, so a second backward pass repeats every bit
            back = operator.adjoint().apply(_array(g), axes, None, family.workers)
            return torch.from_numpy(back), torch.zeros_like(rows)
        assert isinstance(operator, Operator)  # only those have rows
        for_x, for_rates = gradients(
            operator, _array(x), _array(y), _array(g), axes, family.workers, needs[0]
        )
        with torch.enable_grad():
            leaf = rows.detach().cpu().double().requires_grad_()
            pairs = zip(family.rates(formulas, leaf), for_rates.tolist(), strict=True)
            (for_rows,) = torch.autograd.grad(
                sum((rate * slope for rate, slope in pairs), 0 * leaf.sum()), leaf
            )
        return g.new_zeros(()) if for_x is None else torch.from_numpy(for_x), for_rows.to(rows)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.save_for_backward(*inputs[:3])
        ctx.family, ctx.needs = inputs[4:]

    @staticmethod
    @_untraced
    def backward(ctx: Any, *outer: torch.Tensor) -> tuple[Any, ...]:
        family, needs = ctx.family, ctx.needs

        def first_derivatives(x: torch.Tensor, rows: torch.Tensor, g: torch.Tensor) -> Tensors:
            return tuple(itertools.compress(_plain_gradients(x, rows, g, family), needs))

        needed = tuple(itertools.compress(outer, needs))
        for_x, for_rows, for_g = _pull_back(first_derivatives, ctx.saved_tensors, needed)
        return for_x if needs[1] else None, for_rows, for_g, None, None, None

    @staticmethod
    def vmap(info: Any, dims: Any, *arguments: Any) -> tuple[Tensors, tuple[int, ...]]:
        return _each(_Gradients.apply, info.batch_size, (*dims[:4], None, None), *arguments)

"""CPU tensors on our engine, with no copy, as functions that autograd and `torch.func` understand."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import torch

from .._engine.gradients import gradients
from .._support import Array
from . import _plain
from ._families import Family

Tensors = tuple[torch.Tensor, ...]


def _array(tensor: torch.Tensor) -> Array:
    return tensor.detach().resolve_conj().resolve_neg().numpy()


def _is_vectorized(*tensors: torch.Tensor) -> bool:
    """Whether any is a batch from `vectorize=True`, which only plain operations understand."""
    return any(map(torch._C._functorch.is_legacy_batchedtensor, tensors))  # noqa: SLF001


def _each(function: Any, size: int, dims: Any, *arguments: Any) -> list[Any]:
    """Call a function on each slice of a `vmap`."""
    return [
        function(
            *(own if dim is None else own.select(dim, at) for own, dim in zip(arguments, dims, strict=True))
        )
        for at in range(size)
    ]


def _stacked(results: list[Tensors]) -> tuple[Tensors, tuple[int, ...]]:
    return tuple(map(torch.stack, zip(*results, strict=True))), (0,) * len(results[0])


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
    def backward(ctx: Any, *outer: torch.Tensor) -> tuple[Any, ...]:
        return None, *_pull_back(ctx.function, ctx.saved_tensors, outer)

    @staticmethod
    def vmap(info: Any, dims: Any, function: Any, *tensors: torch.Tensor) -> tuple[Tensors, tuple[int, ...]]:
        if dims[2] is None:
            results = _Plain.apply(torch.vmap(function, dims[1:]), *tensors)
            return results, (0,) * len(results)
        return _stacked(_each(_Plain.apply, info.batch_size, (None, *dims[1:]), function, *tensors))


class OnEngine(torch.autograd.Function):
    @staticmethod
    def forward(x: torch.Tensor, rows: torch.Tensor, family: Family) -> torch.Tensor:
        signal, axes = _array(x), tuple(axis % x.ndim for axis in family.axes)
        return torch.from_numpy(family.resolve(rows)[0].apply(signal, axes, None, family.workers))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        x, rows, ctx.family = inputs
        ctx.is_real = not x.is_complex()
        ctx.save_for_backward(rows, *((x, output) if ctx.needs_input_grad[1] else ()))

    @staticmethod
    def backward(ctx: Any, g: torch.Tensor) -> tuple[Any, ...]:
        rows, *ends = ctx.saved_tensors
        x, y = ends or (g, g)
        if _is_vectorized(g):
            for_x, for_rows = _plain_gradients(x if ends else torch.zeros(g.shape), rows, g, ctx.family)
        else:
            for_x, for_rows = _Gradients.apply(x, rows, g, y.detach(), ctx.family, ctx.needs_input_grad[:2])
        for_x = for_x.real if ctx.is_real else for_x
        return for_x if ctx.needs_input_grad[0] else None, for_rows if ends else None, None

    @staticmethod
    def vmap(info: Any, dims: Any, x: torch.Tensor, rows: torch.Tensor, family: Family) -> tuple[Any, int]:
        if dims[1] is None:
            return OnEngine.apply(x.movedim(dims[0], 0), rows, family), 0
        return torch.stack(_each(OnEngine.apply, info.batch_size, dims, x, rows, family)), 0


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
    def backward(ctx: Any, *outer: torch.Tensor) -> tuple[Any, ...]:
        family, needs = ctx.family, ctx.needs

        def first_derivatives(x: torch.Tensor, rows: torch.Tensor, g: torch.Tensor) -> Tensors:
            return tuple(itertools.compress(_plain_gradients(x, rows, g, family), needs))

        needed = tuple(itertools.compress(outer, needs))
        for_x, for_rows, for_g = _pull_back(first_derivatives, ctx.saved_tensors, needed)
        return for_x if needs[1] else None, for_rows, for_g, None, None, None

    @staticmethod
    def vmap(info: Any, dims: Any, *arguments: Any) -> tuple[Tensors, tuple[int, ...]]:
        return _stacked(_each(_Gradients.apply, info.batch_size, (*dims[:4], None, None), *arguments))

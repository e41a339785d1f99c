"""CPU tensors on our engine, with no copy, as functions that autograd and `torch.func` understand."""

from typing import Any

import torch

from .._engine.gradients import gradients
from .._support import Array
from . import _plain
from ._families import Family


def _array(tensor: torch.Tensor) -> Array:
    return tensor.detach().resolve_conj().resolve_neg().numpy()


def _each(function: Any, size: int, dims: Any, *arguments: Any) -> list[Any]:
    """Call a function on each slice of a `vmap`."""
    return [
        function(
            *(own if dim is None else own.select(dim, at) for own, dim in zip(arguments, dims, strict=True))
        )
        for at in range(size)
    ]


class OnEngine(torch.autograd.Function):
    @staticmethod
    def forward(x: torch.Tensor, rows: torch.Tensor, family: Family) -> torch.Tensor:
        signal, axes = _array(x), tuple(axis % x.ndim for axis in family.axes)
        return torch.from_numpy(
            family.resolve(rows)[0].apply(signal, signal.dtype, axes, None, family.workers)
        )

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        x, rows, ctx.family = inputs
        ctx.is_real = not x.is_complex()
        ctx.save_for_backward(rows, *((x, output) if ctx.needs_input_grad[1] else ()))

    @staticmethod
    def backward(ctx: Any, g: torch.Tensor) -> tuple[Any, ...]:
        rows, *ends = ctx.saved_tensors
        x, y = ends or (g, g)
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
    ) -> tuple[torch.Tensor, torch.Tensor]:
        (operator, formulas), axes = family.resolve(rows), tuple(axis % g.ndim for axis in family.axes)
        if not needs[1]:
            back = operator.adjoint().apply(given := _array(g), given.dtype, axes, None, family.workers)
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
        def first_derivatives(
            x: torch.Tensor, rows: torch.Tensor, g: torch.Tensor
        ) -> tuple[torch.Tensor, ...]:
            function = lambda x, rows: _plain.transform(x, rows, ctx.family)  # noqa: E731
            found = torch.func.vjp(function, x.to(g.dtype), rows)[1](g)
            return tuple(own for own, is_needed in zip(found, ctx.needs, strict=True) if is_needed)

        needed = tuple(own for own, is_needed in zip(outer, ctx.needs, strict=True) if is_needed)
        for_x, for_rows, for_g = torch.func.vjp(first_derivatives, *ctx.saved_tensors)[1](needed)
        return for_x if ctx.needs[1] else None, for_rows, for_g, None, None, None

    @staticmethod
    def vmap(info: Any, dims: Any, *arguments: Any) -> tuple[Any, tuple[int, int]]:
        results = _each(_Gradients.apply, info.batch_size, (*dims[:4], None, None), *arguments)
        return tuple(map(torch.stack, zip(*results, strict=True))), (0, 0)

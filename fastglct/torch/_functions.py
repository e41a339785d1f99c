"""The one-shots, for tensors."""

from __future__ import annotations  # the site is built on a stand-in for PyTorch

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from .._engine.running.cores import resolve_workers
from .._graphs.factor import Factor, factor_record
from .._graphs.product import as_grids, shared_factors
from .._labels.pairing import warn_if_shuffled
from .._support import check_option, finite_reals
from .._support.signals import graph_axes, lengths_along
from .._transforms import forms
from .._transforms.parameters import axes_for_orders, per_factor, read_params
from .._transforms.transform import Transform, transform_record
from . import _plain
from ._autograd import OnEngine
from ._families import Family, Fixed, Rule, Ruled, frft_rule, gfrft_rule, glct_rule
from ._tracing import refuse_tracers, uncompiled

_WIDENED = {torch.float16: torch.float32, torch.bfloat16: torch.float32, torch.complex32: torch.complex64}


def _shape(x: Any) -> tuple[int, ...]:
    if not isinstance(x, torch.Tensor) or x.layout != torch.strided:
        raise TypeError(f"x must be a dense torch.Tensor; got {getattr(x, 'layout', type(x).__name__)}")
    return tuple(map(int, x.shape))  # under `jit.trace` they are tensors


def _enter(
    x: Any,
    sizes: tuple[int, ...],
    factors: Sequence[Factor],
    is_spectrum: bool,
    axes: Any,
    workers: int | None,
) -> tuple[tuple[int, ...], int]:
    """Check a signal, and return a `Family`'s axes and workers."""
    resolved = graph_axes(_shape(x), sizes, axes)
    for factor in () if is_spectrum else factors:
        warn_if_shuffled(factor_record(factor).labels)
    threads = min(resolve_workers(-1 if workers is None else workers), torch.get_num_threads())
    return tuple([axis - x.ndim for axis in resolved]), threads


def run(
    x: Any,
    factors: Sequence[Factor],
    rows: torch.Tensor,
    rule: Rule,
    inverse: bool,
    axes: Any,
    out: Any,
    workers: int | None,
) -> torch.Tensor:
    records, sizes = list(map(factor_record, factors)), tuple([factor.n for factor in factors])
    return _run(
        x, rows, Ruled(*_enter(x, sizes, factors, inverse, axes, workers), records, rule, inverse), out
    )


def _run(x: torch.Tensor, rows: torch.Tensor, family: Family, out: Any) -> torch.Tensor:
    refuse_tracers()
    x = x.to(_WIDENED.get(x.dtype, x.dtype if x.is_floating_point() or x.is_complex() else torch.float64))
    if not rows.is_meta:
        y: torch.Tensor = (OnEngine.apply if x.device.type == "cpu" else _plain.transform)(x, rows, family)
    elif x.is_meta:  # only the shape, the type and the paths of the gradients exist
        y = (x * rows.sum()).to(torch.promote_types(x.dtype, torch.complex64))
    else:
        raise ValueError(
            f"the parameters are on the meta device, and have no values for a signal on {x.device}; give a "
            "layer some with to_empty() and load_state_dict()"
        )
    if out is None:
        return y
    if not isinstance(out, torch.Tensor) or (out.shape, out.dtype) != (y.shape, y.dtype):
        raise ValueError(f"out must be a tensor of the result's shape {tuple(y.shape)} and dtype {y.dtype}")
    return out.copy_(y)


def in_double(values: Any) -> torch.Tensor:
    """Parameters are read on the CPU, whatever the default device, as not all have double precision."""
    if not isinstance(values, torch.Tensor):
        return torch.tensor(values, dtype=torch.float64, device="cpu")
    return (values if values.is_meta else values.cpu()).double()


def _as_tensor(name: str, values: Any) -> torch.Tensor | None:
    """Join whatever holds a tensor into one, so that gradients reach each part; None if nothing does."""
    if isinstance(values, torch.Tensor):
        if values.is_complex():
            raise TypeError(f"{name} must be real; got dtype {values.dtype}")
        return in_double(values)
    parts = [_as_tensor(name, part) for part in values] if isinstance(values, list | tuple) else []
    if all(part is None for part in parts):
        return None
    tensors = [
        in_double(finite_reals(name, own)) if part is None else part
        for part, own in zip(parts, values, strict=True)
    ]
    if len({part.numel() for part in tensors}) > 1:
        raise ValueError(f"{name} must have rows of one form, since it holds tensors")
    if any(part.is_meta for part in tensors):
        tensors = [part.to("meta") for part in tensors]
    return torch.stack([part.reshape(()) if part.numel() == 1 else part for part in tensors])


def param_rows(params: Any, count: int) -> torch.Tensor:
    """Return one row of three or four numbers, or one for each factor."""
    rows = _as_tensor("params", params)
    if rows is None:
        every = read_params(params, count)
        is_shared = np.shape(params[0]) in ((), (2,))  # a number, or a row of the 2×2 matrix
        return in_double(every[: 1 if is_shared else count])
    if rows.shape in ((3,), (4,), (2, 2)):
        return rows.flatten()[None]
    if rows.shape not in ((count, 3), (count, 4), (count, 2, 2)):
        raise ValueError(
            f"params must be (a, b, c, d), (a, b, c) or a 2x2 matrix, or one for each of the {count} "
            f"factors; got shape {tuple(rows.shape)}"
        )
    return rows.flatten(1)


def order_rows(order: Any, count: int, owners: str = "factors") -> torch.Tensor:
    rows = _as_tensor("order", order)
    if rows is None:
        rows = in_double(per_factor("order", order, count, owners)[: count if np.ndim(order) else 1])
    if rows.shape not in ((), (1,), (count,)):
        raise ValueError(
            f"order must be one number, or one for each of the {count} {owners}; "
            f"got shape {tuple(rows.shape)}"
        )
    return rows.reshape(rows.numel(), 1)


def _glct(x: Any, graphs: Any, params: Any, method: str, zero_b_form: str, *rest: Any) -> torch.Tensor:
    factors = shared_factors(graphs, "the GLCT")
    options = (
        check_option("method", method, forms.METHODS),
        check_option("zero_b_form", zero_b_form, forms.ZERO_B_FORMS),
    )
    return run(
        x,
        factors,
        param_rows(params, len(factors)).expand(len(factors), -1),
        glct_rule(*options, len(factors)),
        *rest,
    )


def _gfrft(x: Any, graphs: Any, order: Any, branch: str, *rest: Any) -> torch.Tensor:
    factors, rule = (
        shared_factors(graphs, "the GFRFT"),
        gfrft_rule(check_option("branch", branch, forms.BRANCHES)),
    )
    return run(x, factors, order_rows(order, len(factors)).expand(len(factors), -1), rule, *rest)


def _frft(x: Any, order: Any, axes: Any, *rest: Any) -> torch.Tensor:
    axes = axes_for_orders(axes, order)
    grids = as_grids(lengths_along(_shape(x), axes))
    rows = order_rows(order, len(grids), "axes").expand(len(grids), -1)
    return run(x, grids, rows, frft_rule, False, axes, *rest)


def _apply(T: Any, x: Any, axes: Any, out: Any, workers: int | None) -> torch.Tensor:
    if not isinstance(T, Transform):
        raise TypeError(f"T must be a Transform, such as fastglct.LCT(...); got {type(T).__name__}")
    record = transform_record(T)
    family = Fixed(*_enter(x, T.shape, T.factors, record.takes_a_spectrum, axes, workers), record.operator)
    return _run(x, in_double(()), family, out)


def glct(
    x: torch.Tensor,
    graphs: Any,
    params: Any,
    method: str = "cmcccm",
    zero_b_form: str = "auto",
    *,
    axes: Any = None,
    out: torch.Tensor | None = None,
    workers: int | None = None,
) -> torch.Tensor:
    """Return the GLCT of a tensor; by default :math:`C((d-1)/b) F^{-1} C(-b) F C((a-1)/b)` on each axis.

    Parameters
    ----------
    x : torch.Tensor
        A signal or a batch. Half precision is computed in single.
    params : tensor or array_like
        As for `fastglct.GLCT`, and may require gradients. They are those of the form that the values
        select: the b = 0 forms do not depend on b, nor the identity on anything. To learn parameters
        use `GLCTLayer`, since these gradients grow as 1/b².
    graphs, method, zero_b_form, axes, out
        As for `fastglct.glct`.
    workers : int, optional
        Threads on the CPU; never more than ``torch.get_num_threads()``.

    Examples
    --------
    >>> params = torch.tensor([0.8, 0.6, -0.3], requires_grad=True)
    >>> ft.glct(torch.ones(6, 4), [fg.ring(6), fg.path(4)], params).abs().sum().backward()
    >>> params.grad.shape
    torch.Size([3])
    """
    return uncompiled(_glct, x, graphs, params, method, zero_b_form, False, axes, out, workers)


def iglct(
    x: torch.Tensor,
    graphs: Any,
    params: Any,
    method: str = "cmcccm",
    zero_b_form: str = "auto",
    *,
    axes: Any = None,
    out: torch.Tensor | None = None,
    workers: int | None = None,
) -> torch.Tensor:
    """Return :math:`T^{-1} x`, which undoes `glct` with the same arguments.

    Examples
    --------
    >>> x, arguments = torch.arange(5.0), (fg.path(5), (0.8, 0.6, -0.3))
    >>> torch.allclose(ft.iglct(ft.glct(x, *arguments), *arguments).real, x, atol=1e-5)
    True
    """
    return uncompiled(_glct, x, graphs, params, method, zero_b_form, True, axes, out, workers)


def gfrft(
    x: torch.Tensor,
    graphs: Any,
    order: Any,
    branch: str = "principal",
    *,
    axes: Any = None,
    out: torch.Tensor | None = None,
    workers: int | None = None,
) -> torch.Tensor:
    r"""Return the graph fractional Fourier transform of a tensor, :math:`F^\alpha` on each axis.

    Parameters
    ----------
    order : tensor or array_like
        One number, or one for each factor. It may require gradients, which exist at every order.
    x, graphs, axes, out, workers
        As for `glct`.
    branch
        As for `fastglct.GFRFT`.

    Examples
    --------
    >>> ft.gfrft(torch.arange(4.0), fg.ring(4), torch.tensor(2.0)).real.round() + 0
    tensor([0., 3., 2., 1.])
    """
    return uncompiled(_gfrft, x, graphs, order, branch, False, axes, out, workers)


def igfrft(
    x: torch.Tensor,
    graphs: Any,
    order: Any,
    branch: str = "principal",
    *,
    axes: Any = None,
    out: torch.Tensor | None = None,
    workers: int | None = None,
) -> torch.Tensor:
    r"""Return :math:`F^{-\alpha} x` on each axis, which undoes `gfrft` with the same arguments.

    Examples
    --------
    >>> x = torch.arange(5.0)
    >>> torch.allclose(ft.igfrft(ft.gfrft(x, fg.path(5), 0.4), fg.path(5), 0.4).real, x, atol=1e-5)
    True
    """
    return uncompiled(_gfrft, x, graphs, order, branch, True, axes, out, workers)


def frft(
    x: torch.Tensor,
    order: Any,
    axes: Any = -1,
    *,
    out: torch.Tensor | None = None,
    workers: int | None = None,
) -> torch.Tensor:
    r"""Return the fractional Fourier integral of a tensor, which turns it by :math:`\alpha\pi/2`.

    Parameters
    ----------
    order : tensor or array_like
        :math:`\alpha`: one number, or one for each of `axes`. It may require gradients, which exist at whole
        orders too. Halfway between those, the part of a signal that the grid cannot turn makes a jump.
    axes
        As for `fastglct.frft`.
    x, out, workers
        As for `glct`.

    Examples
    --------
    >>> t, order = torch.arange(-32, 32) / 8, torch.tensor(0.25, requires_grad=True)
    >>> y = ft.frft(t * torch.exp(-torch.pi * t**2), order)  # an eigenfunction, whose phase turns
    >>> y[36].angle().backward()
    >>> round(order.grad.item() / torch.pi, 4)
    -0.5
    """
    return uncompiled(_frft, x, order, axes, out, workers)


def apply(
    T: Transform,
    x: torch.Tensor,
    axes: Any = None,
    *,
    out: torch.Tensor | None = None,
    workers: int | None = None,
) -> torch.Tensor:
    """Return :math:`T x` for any fixed transform. The signal's gradient is :math:`T^H` times the result's.

    Parameters
    ----------
    T : fastglct.Transform
        Of any kind: an inverse or a composition too.
    x, axes, out, workers
        As for `glct`.

    Examples
    --------
    A diffractive layer, whose phase mask is learned:

    >>> T = fg.LCT((64, 64), (1, 0.01, 0, 1), spacing=20e-6, wavelength=633e-9)
    >>> phase = torch.zeros(64, 64, requires_grad=True)
    >>> ft.apply(T, torch.exp(1j * phase))[32, 32].abs().backward()
    >>> phase.grad.shape
    torch.Size([64, 64])
    """
    return uncompiled(_apply, T, x, axes, out, workers)

"""The transforms, each as a list of steps for every axis. Steps run first to last."""

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._engine.operator import Operator
from .._engine.planner import Chain
from .._engine.steps import Diagonal, Step
from .._graphs.bases import exponential
from .._graphs.factor import Factor
from .._graphs.product import as_factors, listed
from .._support import check_option
from .parameters import Params, per_factor, read_params
from .transform import Term, Transform

METHODS = ("cmcccm", "cddhfs")
ZERO_B_FORMS = ("auto", "first", "second")


class GFT(Transform):
    r"""The graph Fourier transform, :math:`F_1 \otimes \dots \otimes F_m`.

    It keeps a real signal real, unless a factor is circulant or its basis is complex.

    Parameters
    ----------
    graphs : graph, or list or tuple of graphs
        One for each graph axis: a `Factor`, or anything that `Factor` accepts.

    Examples
    --------
    >>> x = np.arange(12.0).reshape(3, 4)
    >>> np.allclose(fg.GFT([fg.ring(3), fg.ring(4)])(x), np.fft.fft2(x, norm="ortho"))
    True
    """

    def __init__(self, graphs: Any) -> None:
        factors = as_factors(graphs)
        real = all(factor._basis.step.is_real for factor in factors)
        super().__init__(
            _operator(factors, ([f._basis.step] for f in factors), real), (Term("GFT", factors, {}),)
        )


class GFRFT(Transform):
    r"""The graph fractional Fourier transform, :math:`Q\,\mathrm{diag}(e^{i\alpha\theta})\,Q^{-1}`.

    Parameters
    ----------
    graphs : graph, or list or tuple of graphs
        As for `GFT`.
    order : float, or one for each factor
        :math:`\alpha`, any real number. Order 0 is the identity and order 1 the GFT.

    Examples
    --------
    >>> half = fg.GFRFT(fg.path(5), 0.5)
    >>> np.allclose((half @ half).matrix(), fg.path(5).gft_matrix())
    True
    """

    def __init__(self, graphs: Any, order: Any) -> None:
        orders = per_factor("order", order, len(listed(graphs)))
        factors = as_factors(graphs)
        steps = map(_fractional, factors, orders)
        super().__init__(_operator(factors, steps), (Term("GFRFT", factors, {"order": orders}),))

    @property
    def order(self) -> tuple[float, ...]:
        """The order on each axis."""
        return tuple(self._terms[0].arguments["order"])


class ChirpMultiply(Transform):
    r"""The graph chirp multiplication, :math:`C(\xi) = \mathrm{diag}(e^{i\xi\varphi})` on each axis.

    Parameters
    ----------
    graphs : graph, or list or tuple of graphs
        As for `GFT`. Each factor's `chirp` sets the phases :math:`\varphi`.
    rate : float, or one for each factor
        :math:`\xi`.

    Examples
    --------
    >>> y = fg.ChirpMultiply(fg.ring(4), 1.0)(np.ones(4))
    >>> np.allclose(y, [-1j, 1, 1, -1])
    True
    """

    def __init__(self, graphs: Any, rate: Any) -> None:
        rates = per_factor("rate", rate, len(listed(graphs)))
        factors = as_factors(graphs)
        steps = ([factor._chirp_step(value)] for factor, value in zip(factors, rates, strict=True))
        super().__init__(_operator(factors, steps), (Term("ChirpMultiply", factors, {"rate": rates}),))

    @property
    def rate(self) -> tuple[float, ...]:
        """The rate on each axis."""
        return tuple(self._terms[0].arguments["rate"])


class GLCT(Transform):
    r"""The multi-dimensional graph linear canonical transform.

    With GFT matrix :math:`F` and chirp :math:`C`, each axis takes

    .. math:: C\left(\frac{d-1}{b}\right) F^{-1} C(-b) F C\left(\frac{a-1}{b}\right)

    under ``method="cmcccm"``, and under ``method="cddhfs"``

    .. math:: C\left(\frac{ac+bd}{a^2+b^2}\right) F^{-1}
              \mathrm{diag}(e^{i\,\mathrm{atan2}(b, a)\,\theta}) Q^{-1}.

    Parameters (1, 0, 0, 1) leave an axis as it is.

    Parameters
    ----------
    graphs : graph, or list or tuple of graphs
        As for `GFT`.
    params : array_like
        ``(a, b, c, d)`` or a 2×2 matrix with ad − bc = 1, or ``(a, b, c)`` for d = (1 + bc)/a;
        or one of these for each factor.
    method : {"cmcccm", "cddhfs"}
        The decomposition. The two give different transforms.
    zero_b_form : {"auto", "first", "second"}
        What "cmcccm" does when b = 0: :math:`e^{-i\pi/4m} F C(1/d) F^{-1} C(d) F C((c+1)/d)`, or
        :math:`e^{i\pi/4m} C((c-1)/a) F^{-1} C(-a) F C(-1/a) F^{-1}`. With "auto", the inverse
        parameter matrix gives the inverse transform.

    Examples
    --------
    >>> T = fg.GLCT([fg.ring(365), fg.path(12)], (0.8, 0.6, -0.3))
    >>> x = np.random.default_rng(0).standard_normal((8, 365, 12))
    >>> np.allclose(T.inverse(T(x)), x)
    True
    """

    def __init__(self, graphs: Any, params: Any, method: str = "cmcccm", zero_b_form: str = "auto") -> None:
        check_option("method", method, METHODS)
        check_option("zero_b_form", zero_b_form, ZERO_B_FORMS)
        rows = read_params(params, len(listed(graphs)))
        factors = as_factors(graphs)
        steps = (
            _cddhfs(factor, row) if method == "cddhfs" else _cmcccm(factor, row, zero_b_form, len(factors))
            for factor, row in zip(factors, rows, strict=True)
        )
        arguments = {"params": tuple(map(tuple, rows)), "method": method}
        if zero_b_form != "auto":
            arguments["zero_b_form"] = zero_b_form
        super().__init__(_operator(factors, steps), (Term("GLCT", factors, arguments),))

    @property
    def params(self) -> tuple[tuple[float, ...], ...]:
        """(a, b, c, d) on each axis."""
        return tuple(self._terms[0].arguments["params"])


DEFINITIONS = {kind.__name__: kind for kind in (GFT, GFRFT, ChirpMultiply, GLCT)}


def _fractional(factor: Factor, order: float) -> list[Step]:
    if order in (0, 1, -1):  # these need no eigenvectors
        gft = factor._basis.step
        return [] if order == 0 else [gft if order == 1 else gft.inverse()]
    return factor._basis.power(order)


def _cmcccm(factor: Factor, params: Params, form: str, count: int) -> list[Step]:
    a, b, c, d = params
    chirp, gft, igft = factor._chirp_step, factor._basis.step, factor._basis.step.inverse()
    if b != 0:
        return [chirp((a - 1) / b), gft, chirp(-b), igft, chirp((d - 1) / b)]
    if form == "auto" and params.is_identity:
        return []
    phase = Diagonal(np.full(factor.n, cmath.exp(0.25j * math.pi / count)))
    if (params.zero_b_form if form == "auto" else form) == "first":
        return [phase.inverse(), chirp((c + 1) / d), gft, chirp(d), igft, chirp(1 / d), gft]
    return [igft, chirp(-1 / a), gft, chirp(-a), igft, chirp((c - 1) / a), phase]


def _cddhfs(factor: Factor, params: Params) -> list[Step]:
    if params.is_identity:
        return []
    a, b, c, d = params
    basis, scale = factor._basis, math.hypot(a, b)
    rate = (a / scale * c + b / scale * d) / scale
    return [
        basis.analysis,
        exponential(math.atan2(b, a), basis.phases),
        basis.step.inverse(),
        factor._chirp_step(rate),
    ]


def _operator(factors: Sequence[Factor], steps: Iterable[Sequence[Step]], real: bool = False) -> Operator:
    return Operator([Chain(axis, factor.n) for factor, axis in zip(factors, steps, strict=True)], real)

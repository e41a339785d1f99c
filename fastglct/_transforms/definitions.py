"""The reusable transforms on graphs. `forms` has their steps."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.operator import Operator
from .._graphs.factor import factor_record
from .._graphs.product import as_factors, listed
from .._limits import require_memory
from .._support import Array, assignable, check_option
from .classical_forms import Grid, frft_axis, lct_axis
from .forms import (
    BRANCHES,
    GLCT_WORDS,
    METHODS,
    ZERO_B_FORMS,
    Axis,
    gfrft_axis,
    glct_form,
    glct_rates,
    operator_of,
)
from .parameters import Params, per_factor, read_params
from .record import Term
from .transform import Transform


def axes_of(term: Term) -> list[Axis]:
    """Return the word and the rates that a term's arguments come to on each axis."""
    name, factors, arguments = term[:3]
    if name == "GLCT":
        axes: list[Axis] = []
        for row in map(Params._make, arguments["params"]):
            form = glct_form(row, arguments["method"], arguments.get("zero_b_form", "auto"))
            axes.append((GLCT_WORDS[form], glct_rates(form, row, len(factors))))
        return axes
    if name == "GFRFT":
        pairs, branch = zip(factors, arguments["order"], strict=True), arguments.get("branch", "principal")
        return [gfrft_axis(factor_record(factor), order, branch) for factor, order in pairs]
    if name == "FRFT":
        return list(map(frft_axis, arguments["order"]))
    if name == "LCT":
        return list(map(lct_axis, grids_of(term)))
    return [("F", ())] * len(factors) if name == "GFT" else [("C", (rate,)) for rate in arguments["rate"]]


def grids_of(term: Term) -> list[Grid]:
    """Return the arguments of an LCT on each axis."""
    given = term.arguments
    rows = zip(given["abcd"], term.factors, given["spacing"], given["output_spacing"], strict=True)
    return [Grid(abcd, own.n, spacing, output, given["wavelength"]) for abcd, own, spacing, output in rows]


def defined(term: Term, real: bool = False) -> tuple[Operator, tuple[Term]]:
    return operator_of(list(map(factor_record, term.factors)), axes_of(term), real), (term,)


class GFT(Transform):
    r"""The graph Fourier transform, :math:`F_1 \otimes \dots \otimes F_m`.

    It keeps a real signal real, unless a factor is circulant or its basis is complex. On a factor with
    `modes`, it takes n values to that many, and `inverse` is the synthesis from them.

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
        real = all(factor_record(factor).basis.step.is_real for factor in factors)
        super().__init__(*defined(Term("GFT", factors, {}), real))

    @assignable
    def eigenvalues(self) -> Array:
        r"""The product graph's eigenvalues, :math:`\lambda_{k_1} + \dots + \lambda_{k_m}`.

        There is one for each coefficient, in `output_shape`. They are complex if any factor's are.

        Examples
        --------
        >>> fg.GFT([fg.ring(4), fg.path(2)]).eigenvalues.round(9).tolist()
        [[0.0, 2.0], [2.0, 4.0], [4.0, 6.0], [2.0, 4.0]]
        """
        parts = self._eigenvalues_by_axis()
        size = math.prod(self._ends.output_shape) * np.result_type(*parts).itemsize
        require_memory(size, f"the eigenvalues of {self!r}")
        return np.asarray(sum(parts))

    def _eigenvalues_by_axis(self) -> tuple[Array, ...]:
        found = []
        for axis, factor in enumerate(self.factors):
            if (eigenvalues := factor.eigenvalues) is None:
                raise ValueError(
                    f"the factor of graph axis {axis} has no eigenvalues, as it was made from a basis alone; "
                    "pass eigenvalues= to Factor.from_basis"
                )
            found.append(eigenvalues)
        return np.ix_(*found)

    def _evaluated(self, mask: Callable[..., Any]) -> Any:
        return mask(*self._eigenvalues_by_axis())


class GFRFT(Transform):
    r"""The graph fractional Fourier transform, :math:`Q\,\mathrm{diag}(e^{i\alpha\theta})\,Q^{-1}`.

    Parameters
    ----------
    graphs : graph, or list or tuple of graphs
        As for `GFT`.
    order : float, or one for each factor
        :math:`\alpha`, any real number. Order 0 is the identity and order 1 the GFT.
    branch : {"principal", "hermite"}
        "hermite" gives circulant factors the discrete fractional Fourier transform of Candan, Kutay and
        Ozaktas, :math:`\sum_h e^{-i\pi\alpha h/2} u_h u_h^T`, which rotates the middle of the
        time-frequency plane; `FRFT` is the integral itself. It leaves other factors as they are.

    Examples
    --------
    >>> half = fg.GFRFT(fg.path(5), 0.5)
    >>> np.allclose((half @ half).matrix(), fg.path(5).gft_matrix())
    True
    """

    def __init__(self, graphs: Any, order: Any, branch: str = "principal") -> None:
        check_option("branch", branch, BRANCHES)
        orders = per_factor("order", order, len(listed(graphs)))
        arguments = {"order": orders} if branch == "principal" else {"order": orders, "branch": branch}
        super().__init__(*defined(Term("GFRFT", as_factors(graphs, "the GFRFT"), arguments)))

    @property
    def order(self) -> tuple[float, ...]:
        """The order on each axis."""
        return tuple(self._record.terms[0].arguments["order"])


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
        super().__init__(*defined(Term("ChirpMultiply", as_factors(graphs), {"rate": rates})))

    @property
    def rate(self) -> tuple[float, ...]:
        """The rate on each axis."""
        return tuple(self._record.terms[0].arguments["rate"])


class GLCT(Transform):
    r"""The multi-dimensional graph linear canonical transform.

    With GFT matrix :math:`F` and chirp :math:`C`, each axis takes

    .. math:: C\left(\frac{d-1}{b}\right) F^{-1} C(-b) F C\left(\frac{a-1}{b}\right)

    under ``method="cmcccm"``, and under ``method="cddhfs"``

    .. math:: C\left(\frac{ac+bd}{a^2+b^2}\right) F^{-1}
              \mathrm{diag}(e^{i\,\mathrm{atan2}(b, a)\,\theta}) Q^{-1}.

    Parameters (1, 0, 0, 1) leave an axis as it is. For the integral transform of optics, use `LCT`.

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
        arguments = {"params": tuple(map(tuple, rows)), "method": method}
        if zero_b_form != "auto":
            arguments["zero_b_form"] = zero_b_form
        super().__init__(*defined(Term("GLCT", as_factors(graphs, "the GLCT"), arguments)))

    @property
    def params(self) -> tuple[tuple[float, ...], ...]:
        """(a, b, c, d) on each axis."""
        return tuple(self._record.terms[0].arguments["params"])

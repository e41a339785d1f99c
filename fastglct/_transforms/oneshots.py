"""One-shot functions, which build a transform or reuse a recent one, and call it."""

from collections.abc import Hashable
from typing import Any

from .._graphs.factor import Factor, factor_record, from_record
from .._graphs.product import as_grids, listed, shared_factors
from .._labels.arrays import unwrap
from .._support import Cache, check_option, remembered, weakly
from .._support.signals import lengths_along
from .classical import FRFT
from .definitions import GFRFT, GFT, GLCT, ChirpMultiply
from .forms import BRANCHES, METHODS, ZERO_B_FORMS
from .parameters import axes_for_orders, per_factor, read_params
from .transform import Transform, transform_record


class _RecentTransforms:
    """They weigh nothing, as their tables count among their graphs' plans."""

    def __init__(self) -> None:
        self.kept = Cache(1 << 30, most=16)

    @remembered(lambda _: {})
    def built(self, kind: Any, arguments: tuple[Hashable, ...], *factors: Factor) -> Transform:
        # On stand-ins, so that the transform does not keep alive the factors that it is to end with.
        transform: Transform = kind([from_record(factor_record(factor)) for factor in factors], *arguments)
        transform_record(transform).separable.charge_to_graph()
        return transform


_recent = _RecentTransforms()


def _cached(kind: Any, graphs: Any, *arguments: Hashable) -> Transform:
    factors = shared_factors(graphs)
    return _recent.built(kind, arguments, *map(weakly, factors))


def _glct(graphs: Any, params: Any, method: str, zero_b_form: str) -> Transform:
    options = check_option("method", method, METHODS), check_option("zero_b_form", zero_b_form, ZERO_B_FORMS)
    return _cached(GLCT, graphs, read_params(params, len(listed(graphs))), *options)


def _gfrft(graphs: Any, order: Any, branch: str) -> Transform:
    return _cached(
        GFRFT,
        graphs,
        per_factor("order", order, len(listed(graphs))),
        check_option("branch", branch, BRANCHES),
    )


def glct(
    x: Any,
    graphs: Any,
    params: Any,
    method: str = "cmcccm",
    zero_b_form: str = "auto",
    *,
    axes: Any = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return the GLCT of x; by default :math:`C((d-1)/b) F^{-1} C(-b) F C((a-1)/b)` on each axis.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs, params, method, zero_b_form
        As for `GLCT`.

    Examples
    --------
    >>> y = fg.glct(np.ones((6, 4)), [fg.ring(6), fg.path(4)], (0.8, 0.6, -0.3))
    >>> print(round(np.linalg.norm(y) ** 2, 9))
    24.0
    """
    return _glct(graphs, params, method, zero_b_form)(x, axes, out, workers)


def iglct(
    x: Any,
    graphs: Any,
    params: Any,
    method: str = "cmcccm",
    zero_b_form: str = "auto",
    *,
    axes: Any = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """Return :math:`T^{-1} x`, which undoes `glct` with the same arguments exactly.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs, params, method, zero_b_form
        As for `GLCT`.

    Examples
    --------
    >>> y = fg.glct(np.arange(5), fg.path(5), (0.8, 0.6, -0.3))
    >>> np.allclose(fg.iglct(y, fg.path(5), (0.8, 0.6, -0.3)), np.arange(5))
    True
    """
    return _glct(graphs, params, method, zero_b_form).inverse(x, axes, out, workers)


def gft(x: Any, graphs: Any, *, axes: Any = None, out: Any = None, workers: int | None = None) -> Any:
    r"""Return the graph Fourier transform :math:`(F_1 \otimes \dots \otimes F_m) x`.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs
        As for `GFT`.

    Examples
    --------
    >>> np.allclose(fg.gft(np.ones(4), nx.path_graph(4)), [2, 0, 0, 0])
    True
    """
    return _cached(GFT, graphs)(x, axes, out, workers)


def igft(x: Any, graphs: Any, *, axes: Any = None, out: Any = None, workers: int | None = None) -> Any:
    r"""Return the inverse GFT :math:`(F_1^{-1} \otimes \dots \otimes F_m^{-1}) x`.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs
        As for `GFT`.

    Examples
    --------
    >>> fg.igft([2, 0, 0, 0], fg.path(4)).round(12)
    array([1., 1., 1., 1.])
    """
    return _cached(GFT, graphs).inverse(x, axes, out, workers)


def gfrft(
    x: Any,
    graphs: Any,
    order: Any,
    branch: str = "principal",
    *,
    axes: Any = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    r"""Return the graph fractional Fourier transform, :math:`F^\alpha` on each axis.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs, order, branch
        As for `GFRFT`.

    Examples
    --------
    >>> np.allclose(fg.gfrft([0, 1, 2, 3], fg.ring(4), 2), [0, 3, 2, 1])
    True
    """
    return _gfrft(graphs, order, branch)(x, axes, out, workers)


def igfrft(
    x: Any,
    graphs: Any,
    order: Any,
    branch: str = "principal",
    *,
    axes: Any = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    r"""Return the inverse of `gfrft`, :math:`F^{-\alpha}` on each axis.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs, order, branch
        As for `GFRFT`.

    Examples
    --------
    >>> y = fg.gfrft(np.arange(5), fg.path(5), 0.4)
    >>> np.allclose(fg.igfrft(y, fg.path(5), 0.4), np.arange(5))
    True
    """
    return _gfrft(graphs, order, branch).inverse(x, axes, out, workers)


def chirp_multiply(
    x: Any, graphs: Any, rate: Any, *, axes: Any = None, out: Any = None, workers: int | None = None
) -> Any:
    r"""Return x times the graph chirp, :math:`\mathrm{diag}(e^{i\xi\varphi})` on each axis.

    Parameters
    ----------
    x, axes, out, workers
        As for calling a `Transform`.
    graphs, rate
        As for `ChirpMultiply`.

    Examples
    --------
    >>> np.allclose(fg.chirp_multiply(np.ones(4), fg.ring(4), 2), [-1, 1, 1, 1])
    True
    """
    return _cached(ChirpMultiply, graphs, per_factor("rate", rate, len(listed(graphs))))(
        x, axes, out, workers
    )


def frft(x: Any, order: Any, axes: Any = -1, *, out: Any = None, workers: int | None = None) -> Any:
    r"""Return the fractional Fourier integral of x, which turns it by :math:`\alpha\pi/2`; see `FRFT`.

    Parameters
    ----------
    x, out, workers
        As for calling a `Transform`.
    order : float, or one for each of `axes`
        :math:`\alpha`. Its negative gives the inverse.
    axes : int or dimension name, or a sequence of them
        The axes to transform. All others are batch axes. None means the last, one for each order.

    Examples
    --------
    Order 0.5 gathers the chirp along the diagonal of the time-frequency plane:

    >>> t = np.arange(-128, 128) / 16
    >>> int(abs(fg.frft(np.exp(-1j * np.pi * t**2 - t**2 / 4), 0.5)).argmax())
    128
    """
    given, axes = unwrap(x), axes_for_orders(axes, order)
    data = given.numbers(allow_lazy=True)
    grids = as_grids(lengths_along(data.shape, given.positions_of(axes)))
    orders = per_factor("order", order, len(grids), "axes")
    return _recent.built(FRFT, (orders,), *map(weakly, grids))(
        x if given.labels else data, axes, out, workers
    )

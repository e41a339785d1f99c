"""Plots of signals, spectra and compression errors. They need matplotlib, the `plot` extra."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._chirps.search import LARGEST_RATE, concentration
from ._compression.compressing import compress
from ._compression.metrics import correlation, metric_named, nrms
from ._graphs.factor import Factor, factor_record, has_quadratic_chirp
from ._graphs.intake import Nodes, names_among, read_edges
from ._graphs.product import as_factors, listed
from ._graphs.structure import Circulant, Edges, PathGraph, detect
from ._labels.arrays import unwrap
from ._support import Array, check_option, finite_reals, imported, numeric_array, optional_import
from ._transforms.definitions import GFT
from ._transforms.input_adapter import enter, enters_once
from ._transforms.sweeps import dechirp_sweep, gfrft_sweep
from ._transforms.transform import Transform, transform_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_concentration", "plot_error_curves", "plot_signal", "plot_spectrum"]

_LARGEST_DRAWN_PRODUCT = 400
_LONGEST_DRAWN_CHAIN = 64
_COLOURING = {
    "cmap",
    "vmin",
    "vmax",
    "norm",
    "s",
    "edgecolors",
    "linewidths",
}  # these ask for coloured vertices
_RATIOS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)


def plot_signal(
    x: Any,
    graphs: Any,
    *,
    kind: str = "auto",
    positions: Any = None,
    label: str | None = None,
    ax: "Axes | None" = None,
    **style: Any,
) -> "Axes":
    r"""Draw a signal on one graph, or on the product :math:`G_1 \square G_2` of two.

    Parameters
    ----------
    x : array_like
        One signal. If it is complex, its magnitude is drawn; a line has its real part too.
    graphs
        One or two graphs, as for `GFT`.
    kind : {"auto", "graph", "heatmap", "line"}
        Coloured vertices with their edges, or for a product a table with a row for each vertex of
        the first factor, or for one graph a line. "auto" draws a ring or path of more than 64 vertices
        as a line, and products of up to 400 vertices as graphs.
    positions : array_like, optional
        Coordinates of shape ``(*x.shape, 2)``. They are in the order of the graph's vertices, unless
        they have labels. By default they follow the graph's structure.
    label : str, optional
        The colour bar's label.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.
    **style
        Passed to ``scatter``, ``imshow`` or ``plot``, such as `cmap`, `vmin` and `vmax`.

    Examples
    --------
    >>> from fastglct.plotting import plot_signal
    >>> ax = plot_signal(np.arange(24).reshape(6, 4), [fg.ring(6), fg.path(4)])
    >>> len(ax.collections[0].get_segments())  # the product's edges
    42
    """
    check_option("kind", kind, ("auto", "graph", "heatmap", "line"))
    factors, names = zip(*map(_edges, listed(graphs)), strict=True)
    shape = numeric_array("x", unwrap(x).data).shape
    if len(factors) > 2 or len(shape) != len(factors):
        raise ValueError(
            f"x must be one signal on one or two graphs; got shape {shape} and {len(factors)} graphs"
        )
    entry = enter(x, tuple(factor.n for factor in factors), names, None)
    values = entry.data
    is_long = values.ndim == 1 and values.size > _LONGEST_DRAWN_CHAIN and positions is None
    if kind == "line" or (
        kind == "auto" and is_long and _is_chain(factors[0]) and not _COLOURING & set(style)
    ):
        entry.warn_of_order()
        return _line(_axes(ax), values, label, style)
    values = np.abs(values) if np.iscomplexobj(values) else values
    is_crowded = values.ndim == 2 and values.size > _LARGEST_DRAWN_PRODUCT and positions is None
    if kind == "heatmap" or (kind == "auto" and is_crowded):
        entry.warn_of_order()
        return _heatmap(_axes(ax), np.atleast_2d(values), "vertex", label, style)
    points = (
        _product_layout(factors) if positions is None else finite_reals("positions", unwrap(positions).data)
    )
    if points.shape != (*values.shape, 2):
        raise ValueError(f"positions has shape {points.shape}; expected {(*values.shape, 2)}")
    if unwrap(positions).labels:
        points = enter(positions, values.shape, names, range(values.ndim)).data.astype(np.float64)
    ax = _axes(ax)
    segments = []
    for axis, factor in enumerate(factors):
        ends = np.unique(np.sort([factor.rows, factor.columns], axis=0), axis=1)
        segments += list(np.stack([points.take(end, axis).reshape(-1, 2) for end in ends], axis=1))
    ax.add_collection(
        imported("matplotlib.collections").LineCollection(segments, colors="0.72", linewidths=0.5, zorder=1)
    )
    defaults: dict[str, Any] = {
        "s": float(np.clip(4000 / values.size, 8, 120)),
        "edgecolors": "0.25",
        "linewidths": 0.3,
        "zorder": 2,
    }
    dots = ax.scatter(points[..., 0].ravel(), points[..., 1].ravel(), c=values.ravel(), **defaults | style)
    ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def plot_spectrum(y: Any, *, dynamic_range: float = 80, ax: "Axes | None" = None, **style: Any) -> "Axes":
    r"""Draw a spectrum in decibels, :math:`20 \log_{10}(|y| / \max|y|)`.

    Parameters
    ----------
    y : array_like
        The coefficients of one signal on one factor, drawn as a line, or on two.
    dynamic_range : float
        The decibels below the peak that the colours span.
    ax, **style
        As for `plot_signal`.

    Examples
    --------
    >>> from fastglct.plotting import plot_spectrum
    >>> plot_spectrum([[10, 1], [0, 0]]).images[0].get_array().tolist()
    [[0.0, -20.0], [-80.0, -80.0]]
    """
    magnitudes = np.abs(numeric_array("y", unwrap(y).data).astype(np.complex128))
    if magnitudes.ndim not in (1, 2) or magnitudes.size == 0:
        raise ValueError(f"y must be one 1-D or 2-D spectrum; got shape {magnitudes.shape}")
    if not dynamic_range > 0:
        raise ValueError(f"dynamic_range must be positive; got {dynamic_range}")
    with np.errstate(divide="ignore"):
        decibels = np.maximum(20 * np.log10(magnitudes / (np.nanmax(magnitudes) or 1)), -dynamic_range)
    if decibels.ndim == 1:
        ax = _axes(ax)
        ax.plot(decibels, **{"linewidth": 0.8, **style})
        ax.set(xlabel="coefficient", ylabel="magnitude (dB)", ylim=(-dynamic_range, 3))
        return ax
    style = {"cmap": "magma", "vmin": -dynamic_range, "vmax": 0} | style
    return _heatmap(_axes(ax), decibels, "coefficient", "magnitude (dB)", style)


@enters_once
def plot_concentration(
    x: Any,
    graphs: Any,
    *,
    rates: Any = None,
    orders: Any = None,
    branch: str = "principal",
    axes: Any = None,
    workers: int | None = None,
    ax: "Axes | None" = None,
    **style: Any,
) -> "Axes":
    r"""Draw how concentrated the spectrum is, :math:`\sum |y|^4 / (\sum |y|^2)^2`, against a rate or order.

    It is 1 for a single coefficient, and 1/N for N equal ones. A chirp shows as a needle.

    Parameters
    ----------
    x : array_like
        A signal, or a batch to score as a whole.
    graphs, branch
        As for `GFRFT`.
    rates : array_like, optional
        Values of :math:`\xi` in :math:`y = F\,C(\xi)\,x`. The chirp acts on the factors with
        ``chirp="quadratic"``, or on all if there are none. By default from −2 to 2, finely enough for
        any needle on a ring of up to 4,096 vertices.
    orders : array_like, optional
        In place of rates: values of :math:`\alpha` in :math:`y = F^\alpha x`.
    axes, workers
        As for calling a transform.
    ax, **style
        As for `plot_signal`.

    Examples
    --------
    >>> from fastglct.plotting import plot_concentration
    >>> x = np.exp(0.5j * np.pi * np.arange(-32, 32) ** 2 / 64)
    >>> line = plot_concentration(x, fg.ring(64, chirp="quadratic", centered=True)).lines[0]
    >>> float(line.get_xdata()[line.get_ydata().argmax()])
    -0.5
    """
    if rates is not None and orders is not None:
        raise ValueError("rates and orders exclude each other; pass one of them")
    factors = as_factors(graphs, "plot_concentration")
    entry = transform_record(GFT(factors)).enter(x, axes)
    signal = entry.data / (np.abs(entry.data).max(initial=0) or 1)
    is_chirped = list(map(has_quadratic_chirp, factors))
    longest = max((factor.n for factor, own in zip(factors, is_chirped, strict=True) if own), default=0)
    given = orders if rates is None else rates
    grid = (
        np.linspace(-LARGEST_RATE, LARGEST_RATE, 2 * min(max(longest, 256), 4096) + 1)
        if given is None
        else finite_reals("rates and orders", given)
    )
    if grid.ndim != 1:
        raise ValueError(f"rates and orders must be sequences of numbers; got shape {grid.shape}")
    if orders is None:
        scores = dechirp_sweep(
            signal,
            factors,
            np.outer(grid, is_chirped if longest else np.ones(len(factors))),
            concentration,
            workers,
            entry.axes,
        )
    else:
        scores = gfrft_sweep(signal, factors, grid, concentration, entry.axes, workers, branch=branch)
    ax = _axes(ax)
    ax.plot(grid, scores, **{"linewidth": 0.9, **style})
    ax.set(
        xlabel="chirp rate" if orders is None else "order",
        ylabel="concentration",
        yscale="log" if scores.any() else "linear",
    )
    ax.grid(alpha=0.3)
    return ax


def plot_error_curves(
    x: Any,
    transforms: Mapping[str, Transform],
    ratios: Sequence[float] = _RATIOS,
    metric: str = "nrms",
    *,
    by_bytes: bool = False,
    axes: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    r"""Draw a metric of the reconstruction against the ratio :math:`\gamma`, for several transforms.

    Parameters
    ----------
    x : array_like
        A signal, or a batch whose scores are averaged.
    transforms : mapping of str to Transform
        The curves, by name.
    ratios : sequence of float
        As for `compress`.
    metric : {"nrms", "re", "cc"}
        As for `tune`.
    by_bytes : bool
        Whether to plot against the fraction of the bytes, and not of the coefficients.
    axes
        The graph axes of x.
    ax
        As for `plot_signal`.

    Examples
    --------
    >>> from fastglct.plotting import plot_error_curves
    >>> ax = plot_error_curves(np.arange(16.0), {"GFT": fg.GFT(fg.path(16))}, [0.25, 0.5])
    >>> ax.lines[0].get_xdata().tolist()
    [0.25, 0.5]
    """
    measure = metric_named(metric)
    if not isinstance(transforms, Mapping) or not transforms:
        raise TypeError(f"transforms must map at least one name to a transform; got {transforms!r}")
    ax = _axes(ax)
    for name, transform in transforms.items():
        results = (compress(x, transform, ratio, axes=axes) for ratio in ratios)
        points = [
            (c.byte_ratio if by_bytes else c.ratio, np.mean(measure(x, c.reconstruct(), c.axes)))
            for c in results
        ]
        ax.plot(*np.transpose(points), marker="o", markersize=3, label=name)
    ax.set_xlabel("fraction of the bytes" if by_bytes else "fraction of the coefficients kept")
    ax.set_ylabel({nrms: "NRMS", correlation: "CC"}.get(measure, "RE"))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = optional_import("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]
    return ax


def _is_chain(edges: Edges) -> bool:
    structure = detect(edges)
    return isinstance(structure, PathGraph) or (isinstance(structure, Circulant) and 1 in structure.offsets)


def _line(ax: "Axes", values: Array, label: str | None, style: dict[str, Any]) -> "Axes":
    if values.ndim != 1:
        raise ValueError(f"kind='line' draws a signal on one graph; got shape {values.shape}")
    ax.plot(np.abs(values) if np.iscomplexobj(values) else values, **{"linewidth": 0.9, **style})
    if np.iscomplexobj(values):
        ax.plot(values.real, linewidth=0.5, color="0.6", zorder=1)
    ax.set(xlabel="vertex", ylabel=label)
    return ax


def _heatmap(ax: "Axes", values: Array, unit: str, label: str | None, style: dict[str, Any]) -> "Axes":
    style = {"aspect": "auto", "interpolation": "nearest", **style}
    image = ax.imshow(values, **style)
    ax.figure.colorbar(image, ax=ax, label=label)
    ax.set(ylabel=f"{unit} of the first factor", xlabel=f"{unit} of the second factor")
    return ax


def _edges(graph: Any) -> tuple[Edges, Nodes | None]:
    if not isinstance(graph, Factor):
        edges, nodes = read_edges(graph)
        return edges, names_among(nodes)
    none, record = np.empty(0, np.int64), factor_record(graph)
    return Edges(
        graph.n, none, none, none
    ) if record.structure is None else record.structure.edges(), record.names


def _layout(edges: Edges) -> Array:
    """Return coordinates within about [−1, 1]²."""
    structure, n = detect(edges), edges.n
    if isinstance(structure, PathGraph):
        return np.column_stack([np.linspace(-1, 1, n), np.zeros(n)])
    if isinstance(structure, Circulant):
        angles = 2 * np.pi * np.arange(n) / n
        return np.column_stack([np.cos(angles), np.sin(angles)])
    nx = imported("networkx")
    graph = nx.empty_graph(n)
    graph.add_edges_from(zip(edges.rows.tolist(), edges.columns.tolist(), strict=True))
    small = n <= _LARGEST_DRAWN_PRODUCT and nx.is_connected(graph)
    spots = nx.kamada_kawai_layout(graph) if small else nx.spring_layout(graph, seed=0)
    return np.array([spots[vertex] for vertex in range(n)])


def _product_layout(factors: Sequence[Edges]) -> Array:
    """Put a small copy of the first factor at each vertex of the second."""
    inner = _layout(factors[0])
    if len(factors) == 1:
        return inner
    outer = _layout(factors[1])
    spacing = imported("scipy.spatial.distance").pdist(outer).min(initial=2.0)
    if not outer[:, 1].any():  # along a path the copies can be tall, like the ribs of a tube
        upright = inner if inner[:, 1].any() else inner[:, ::-1]
        inner = upright * (1, 0.6 * len(outer))
    return np.asarray(0.4 * spacing * inner[:, None] + outer)

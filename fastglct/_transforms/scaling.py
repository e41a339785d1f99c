"""Graph scaling, the one transform that is a Kronecker sum and not a product."""

import math
from typing import Any

import numpy as np

from .._engine.blocks import batch_blocks
from .._engine.running.cores import resolve_workers
from .._engine.running.threads import share
from .._graphs.factor import Factor, factor_record
from .._graphs.intake import DEFAULT_GSO, Nodes, names_among, read_edges, read_gso
from .._graphs.product import listed
from .._graphs.structure import Edges
from .._limits import affordable_threads, require_peak
from .._support import finite_reals
from .._support.signals import check_out
from .input_adapter import enter

_BLOCK_ELEMENTS = 1 << 16


def graph_scale(
    x: Any,
    graphs: Any,
    sigma: float,
    *,
    gso: str = DEFAULT_GSO,
    axes: Any = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    r"""Return :math:`(Z_1 \oplus \dots \oplus Z_m) x / \sigma`, by sparse products.

    It needs no eigenvectors, so a graph that is not a `Factor` may be of any size. A real signal
    stays real.

    Parameters
    ----------
    x : array_like
        A signal or a batch.
    graphs
        As for `GFT`.
    sigma : float
        The scale; not 0.
    gso : {"laplacian", "adjacency", "normalized"}
        The shift operator of each graph that is not a `Factor`. A factor has its own.
    axes, out, workers
        As for calling a `Transform`.

    Examples
    --------
    >>> fg.graph_scale([0, 1, 0], fg.path(3), 2)
    array([-0.5,  1. , -0.5])
    """
    scale = finite_reals("sigma", sigma)
    if scale.ndim or scale == 0:
        raise ValueError(f"sigma must be one number other than 0; got {sigma!r}")
    shifts, names = zip(*(_shift(graph, read_gso(gso, graph)) for graph in listed(graphs)), strict=True)
    entry = enter(x, sizes := tuple(shift.n for shift in shifts), names, axes)
    signal, dtype, resolved = entry.data, entry.source, entry.axes
    threads = resolve_workers(workers)
    result = np.empty(signal.shape, dtype) if out is None else check_out(out, signal.shape, dtype)
    is_shared, each = np.may_share_memory(signal, result), 4 * dtype.itemsize * math.prod(sizes)
    require_peak(each + is_shared * signal.nbytes, f"scaling a signal of shape {signal.shape}")
    signal = signal.copy() if is_shared else signal
    matrices = [(shift.sparse() / float(scale)).astype(np.finfo(dtype).dtype) for shift in shifts]
    blocks = list(batch_blocks(signal.shape, resolved, _BLOCK_ELEMENTS)) if signal.size else []
    pending = iter(blocks)

    def work() -> None:
        for index in pending:
            block = signal[index].astype(dtype, copy=False)
            total = np.zeros(block.shape, dtype)
            for matrix, axis in zip(matrices, resolved, strict=True):
                lines = np.moveaxis(block, axis, 0)
                with np.errstate(invalid="ignore"):  # an Inf may become NaN, as in every transform
                    total += np.moveaxis(
                        (matrix @ lines.reshape(len(lines), -1)).reshape(lines.shape), 0, axis
                    )
            result[index] = total

    share(work, affordable_threads(min(threads, len(blocks)), each), abandon=blocks.clear)
    entry.warn_of_order()
    return result if out is None else out


def _shift(graph: Any, gso: str) -> tuple[Edges, Nodes | None]:
    if not isinstance(graph, Factor):
        edges, nodes = read_edges(graph)
        return edges.shift(gso), names_among(nodes)
    record = factor_record(graph)
    if record.structure is None or record.gso is None:
        raise ValueError(
            "graphs holds a factor made by from_basis, which has no shift operator; pass the graph itself"
        )
    return record.structure.edges().shift(record.gso), record.names

"""Graph scaling, the one transform that is a Kronecker sum and not a product."""

import math
from typing import Any

import numpy as np

from .._engine import kronecker_sum
from .._engine.blocks import is_plain
from .._engine.kernels.sparse import INDICES
from .._engine.kronecker_sum import SparseShift
from .._engine.running.cores import resolve_workers
from .._graphs.factor import Factor, factor_record
from .._graphs.intake import DEFAULT_GSO, Nodes, names_among, read_edges, read_gso
from .._graphs.product import listed
from .._graphs.record import FactorRecord
from .._graphs.structure import Edges
from .._limits import require_peak
from .._support import finite_reals, remembered
from .._support.signals import check_out, graph_axes, working_type
from .input_adapter import enter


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
    stays real. A factor's `modes` and `mass` play no part. A SciPy CSR matrix is used as it is; any
    other graph is read on each call, unless it is a `Factor`.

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
    if not isinstance(sigma, float | int) or not 0 < abs(sigma) < 1e300:
        given = finite_reals("sigma", sigma)
        if given.ndim or given == 0:
            raise ValueError(f"sigma must be one number other than 0; got {sigma!r}")
        sigma = float(given)
    shifts, names = zip(*[_shift(graph, read_gso(gso, graph)) for graph in listed(graphs)], strict=True)
    sizes, threads = (
        tuple([shift.n for shift in shifts]),
        None if workers is None else resolve_workers(workers),
    )
    if type(x) is np.ndarray and not any(names):
        entry, signal, dtype, resolved = None, x, working_type(x.dtype), graph_axes(x.shape, sizes, axes)
    else:
        entry = enter(x, sizes, names, axes)
        signal, dtype, resolved = entry.data, entry.source, entry.axes
    result = None if out is None else check_out(out, signal.shape, dtype)
    is_shared = result is not None and np.may_share_memory(signal, result)
    if result is not None or not is_plain(signal, dtype):
        size = 2 * dtype.itemsize * math.prod(sizes) + is_shared * signal.nbytes
        require_peak(size, f"scaling a signal of shape {signal.shape}")
    signal = signal.copy() if is_shared else signal
    result = kronecker_sum.apply(shifts, 1 / sigma, signal, dtype, resolved, result, threads)
    if entry:
        entry.warn_of_order()
    return result if out is None else out


def _shift(graph: Any, gso: str) -> tuple[SparseShift, Nodes | None]:
    if isinstance(graph, Factor):
        return _of_factor(record := factor_record(graph)), record.names
    if gso != "normalized" and (shift := _as_it_is(graph, gso == "laplacian")):
        return shift, None
    edges, nodes = read_edges(graph)
    return _of_edges(edges, gso), names_among(nodes)


def _as_it_is(graph: Any, is_laplacian: bool) -> SparseShift | None:
    """Use the arrays of a SciPy matrix. Any doubt about them is left to the general reader."""
    matrix = graph.W if hasattr(graph, "compute_fourier_basis") else graph  # PyGSP
    if not hasattr(matrix, "tocsr") or len(matrix.shape) != 2 or not matrix.shape[0] == matrix.shape[1] > 0:
        return None
    if matrix.format != "csr" and matrix.dtype != np.float64:  # it would add up repeated entries in that type
        return None
    matrix = matrix.tocsr()
    if matrix.dtype.kind not in "biuf" or not matrix.indptr.dtype == matrix.indices.dtype in INDICES:
        return None
    starts, columns = map(np.ascontiguousarray, (matrix.indptr, matrix.indices))
    shift = SparseShift(starts, columns, np.ascontiguousarray(matrix.data, np.float64), is_laplacian)
    return shift if shift.n == matrix.shape[0] and shift.is_sound() else None


@remembered()
def _of_factor(record: FactorRecord) -> SparseShift:
    if record.structure is None or record.gso is None:
        raise ValueError(
            "graphs holds a factor made by from_basis, which has no shift operator; pass the graph itself"
        )
    return _of_edges(record.structure.edges(), record.gso)


def _of_edges(edges: Edges, gso: str) -> SparseShift:
    is_laplacian = gso == "laplacian" and np.abs(edges.weights).max(initial=0) < 1e290
    entries = edges if is_laplacian else edges.shift(gso)
    starts = np.searchsorted(entries.rows, np.arange(edges.n + 1))
    index = INDICES[max(edges.n, int(starts[-1])) >= 2**31]
    weights = np.ascontiguousarray(entries.weights, np.float64)
    return SparseShift(starts.astype(index), entries.columns.astype(index), weights, bool(is_laplacian))

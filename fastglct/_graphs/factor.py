"""One factor of a Cartesian product graph."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._limits import dense_setup_bytes, require_memory
from .._progress import announced
from .._support import Array, check_finite, check_option, frozen, numeric_array
from . import bases
from .intake import DEFAULT_GROUPING, DEFAULT_GSO, Nodes, read_edges, read_gso, warn_if_laplacian
from .record import FactorRecord, checked_chirp
from .spectrum import GROUPINGS
from .structure import Circulant, Edges, PathGraph, Structure, check_degrees, detect

#: LAPACK's MRRR solver, SciPy's default, leaves its vectors about a tenth of this from orthogonal.
_LAPACK_SLACK = 1e-12


def _finite_doubles(name: str, values: Array) -> Array:
    """Return a copy in double precision, real or complex as the values are."""
    values = values.astype(np.complex128 if values.dtype.kind == "c" else np.float64, order="C")
    check_finite(name, values)
    return values


def _checked_eigenvalues(given: Any, count: int) -> Array:
    values = numeric_array("eigenvalues", given)
    if values.shape != (count,):
        raise ValueError(
            f"eigenvalues must have the shape ({count},), one for each row of F; got {values.shape}"
        )
    return _finite_doubles("eigenvalues", values)


class Factor:
    r"""One graph of a Cartesian product, with its graph Fourier basis.

    The GFT matrix is :math:`F = V^{-1}` for the shift operator :math:`Z = V \Lambda V^{-1}`.
    Circulant graphs get the unitary DFT, and paths the DCT-II (Laplacian) or DST-I (adjacency),
    with no eigensolver. Other graphs are diagonalised here, once, and a pivot rule makes their
    basis independent of the LAPACK build.

    Parameters
    ----------
    graph : networkx.Graph, array_like, sparse matrix or pygsp.graphs.Graph
        The graph or its adjacency matrix; ``A[i, j]`` is the weight of the edge i → j. A `DataFrame`
        is read by its labels, and its index gives the order.
    gso : {"laplacian", "adjacency", "normalized"}
        The shift operator: :math:`D - A`, :math:`A` or :math:`I - D^{-1/2} A D^{-1/2}`.
    chirp : {"spectral", "quadratic"} or array_like
        The phases :math:`\varphi` of :math:`C(\xi) = \mathrm{diag}(e^{i \xi \varphi})`: `angles`,
        or :math:`\pi k^2 / n` (circulant graphs only), or n real numbers.
    nodelist : iterable, optional
        The vertices of a NetworkX graph to use, in order. By default ``list(graph)``.
    weight : str or None
        The edge attribute of a NetworkX graph that holds weights. Edges without it weigh 1.
    symmetrize : bool
        Whether to use :math:`(A + A^T) / 2`.
    centered : bool
        On a circulant graph, whether the origin is at index n // 2, in the signal and in its spectrum.
        Every transform is then ``fftshift(T(ifftshift(x)))``.
    grouping : {"local", "global"}
        Which eigenvalues the pivot rule takes for equal: those close for their own size, or those within
        1e-10 of the largest. "global" gives the basis of releases up to 0.3.0, for results stored with it.
        The two differ only where the weights span a wide range, and there "global" gives wrong filters.

    Raises
    ------
    ValueError
        If the set-up would pass the memory limit, or a directed graph has no stable eigenbasis.

    Examples
    --------
    >>> star = fg.Factor(nx.star_graph(3))
    >>> star.n, star.nodes
    (4, (0, 1, 2, 3))
    >>> np.allclose(star.eigenvalues, [0, 1, 1, 4])
    True
    """

    def __init__(
        self,
        graph: Any,
        gso: str = DEFAULT_GSO,
        chirp: Any = "spectral",
        nodelist: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
        *,
        symmetrize: bool = False,
        centered: bool = False,
        grouping: str = DEFAULT_GROUPING,
    ) -> None:
        gso = read_gso(gso, graph)
        check_option("grouping", grouping, GROUPINGS)
        for name, flag in ("symmetrize", symmetrize), ("centered", centered):
            if not isinstance(flag, bool | np.bool_):
                raise TypeError(f"{name} must be True or False; got {flag!r}")
        structure, labels = graph, None
        if isinstance(graph, Factor):
            raise TypeError("graph is already a Factor; use it as it is, or pass the graph that it came from")
        if not isinstance(graph, Structure):
            structure, labels = read_edges(graph, nodelist, weight)
            warn_if_laplacian(structure, gso)
        if isinstance(structure, Edges):
            structure = detect(structure.plus_transpose(0.5, 0.5) if symmetrize else structure)
        if isinstance(structure, Circulant) and gso == "normalized":
            check_degrees(structure.weights.sum(keepdims=True))
        chirp, basis, eigenvalues = (
            checked_chirp(chirp, structure.n, structure),
            bases.fast_basis(structure, gso, bool(centered)),
            None,
        )
        if basis is None:
            require_memory(
                dense_setup_bytes(structure.n), f"the dense basis of a graph of {structure.n} vertices"
            )
            with announced("Diagonalising a graph", structure.n):
                basis, eigenvalues = bases.solve(structure.edges(), gso, grouping)
        self._record = FactorRecord(basis, chirp, structure, gso, eigenvalues, grouping)
        self._record.labels = labels

    @classmethod
    def from_basis(cls, F: Any, chirp: Any = "spectral", *, eigenvalues: Any = None) -> "Factor":
        r"""Make a factor from another library's GFT matrix, so that :math:`\hat x = F x`.

        Parameters
        ----------
        F : array_like
            Any well-conditioned square matrix, real or complex. It is copied and used as it is.
        chirp : "spectral" or array_like
            As for `Factor`.
        eigenvalues : array_like, optional
            One for each row of F, for `GFT.eigenvalues` and for a function as a mask.

        Returns
        -------
        Factor
            A factor with no shift operator.

        Examples
        --------
        >>> haar = fg.Factor.from_basis(np.array([[1, 1], [1, -1]]) / np.sqrt(2))
        >>> fg.gft([3.0, 1.0], haar).round(3)
        array([2.828, 1.414])
        """
        matrix = numeric_array("F", F)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
            raise ValueError(f"F must be a non-empty square matrix; got shape {matrix.shape}")
        require_memory(dense_setup_bytes(len(matrix)), f"a basis of {len(matrix)} vertices")
        matrix = _finite_doubles("F", matrix)
        if eigenvalues is not None:
            eigenvalues = _checked_eigenvalues(eigenvalues, len(matrix))
        factor, basis = cls.__new__(cls), bases.from_matrix(matrix, slack=_LAPACK_SLACK)
        factor._record = FactorRecord(basis, chirp, eigenvalues=eigenvalues)
        return factor

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._record.basis.n

    @property
    def nodes(self) -> Nodes:
        """The vertices, in the order of the signal's axis."""
        return tuple(range(self.n)) if self._record.labels is None else tuple(self._record.labels)

    @property
    def eigenvalues(self) -> Array | None:
        """The shift operator's eigenvalues, one for each row of F. `from_basis` has only those given."""
        return None if self._record.eigenvalues is None else frozen(self._record.eigenvalues)

    @property
    def angles(self) -> Array:
        """The arguments of the eigenvalues of F, ascending in (−π, π]."""
        return frozen(self._record.basis.phases.real)

    def gft_matrix(self) -> Array:
        r"""Return a copy of the GFT matrix :math:`F`, with :math:`F Z F^{-1} = \Lambda`.

        Examples
        --------
        >>> np.allclose(fg.ring(4).gft_matrix(), np.fft.fft(np.eye(4), norm="ortho"))
        True
        """
        return np.array(self._record.basis.matrix())

    def __repr__(self) -> str:
        record = self._record
        kinds = {Circulant: "circulant", PathGraph: "path", Edges: "general", type(None): "given basis"}
        chirp = repr(record.chirp) if isinstance(record.chirp, str) else "<array>"
        options = f"gso={record.gso!r}, chirp={chirp}" + ", centered" * record.basis.centred
        options += "" if record.has_basis_of("local") else f", grouping={record.grouping!r}"
        return f"<Factor: {kinds[type(record.structure)]}, n={self.n}, {options}>"


def factor_record(factor: Factor) -> FactorRecord:
    return factor._record


def has_quadratic_chirp(factor: Factor) -> bool:
    return str(factor._record.chirp) == "quadratic"


def from_record(record: FactorRecord) -> Factor:
    factor = Factor.__new__(Factor)
    factor._record = record
    return factor


def regrouped(factor: Factor, grouping: str) -> Factor:
    """Return the factor, or the same graph solved again if that rule gives it another basis."""
    record = factor._record
    if record.has_basis_of(grouping):
        return factor
    return named(Factor(record.structure, str(record.gso), record.chirp, grouping=grouping), record.labels)


def named(factor: Factor, labels: Nodes | None) -> Factor:
    """Give a factor that was just made its vertices."""
    factor._record.labels = labels
    return factor

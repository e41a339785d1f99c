"""One factor of a Cartesian product graph."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._engine.steps import Diagonal
from .._limits import dense_setup_bytes, require_memory
from .._progress import announced
from .._support import Array, check_finite, check_option, digest, finite_reals, frozen, lazy, numeric_array
from . import bases
from .intake import DEFAULT_GSO, Nodes, names_among, read_edges, read_gso
from .structure import Circulant, Edges, PathGraph, Structure, check_degrees, detect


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

    _structure: Structure | None
    _gso: str | None
    _basis: bases.Basis
    _labels: Nodes | None = None
    #: What came from a file or a pickle, and so perhaps from another eigensolver.
    _imported: tuple[Array, ...] = ()

    def __init__(
        self,
        graph: Any,
        gso: str = DEFAULT_GSO,
        chirp: Any = "spectral",
        nodelist: Iterable[Hashable] | None = None,
        weight: str | None = "weight",
        *,
        symmetrize: bool = False,
    ) -> None:
        self._gso = gso = read_gso(gso, graph)
        if not isinstance(symmetrize, bool | np.bool_):
            raise TypeError(f"symmetrize must be True or False; got {symmetrize!r}")
        structure = graph
        if isinstance(graph, Factor):
            raise TypeError("graph is already a Factor; use it as it is, or pass the graph that it came from")
        if not isinstance(graph, Structure):
            structure, self._labels = read_edges(graph, nodelist, weight)
        if isinstance(structure, Edges):
            structure = detect(structure.plus_transpose(0.5, 0.5) if symmetrize else structure)
        if isinstance(structure, Circulant) and gso == "normalized":
            check_degrees(structure.weights.sum(keepdims=True))
        self._structure = structure
        self._chirp = _checked_chirp(chirp, structure.n, isinstance(structure, Circulant))
        basis = bases.fast_basis(structure, gso)
        if basis is None:
            require_memory(
                dense_setup_bytes(structure.n), f"the dense basis of a graph of {structure.n} vertices"
            )
            with announced("Diagonalising a graph", structure.n):
                basis, eigenvalues = bases.solve(structure.edges(), gso)
            vars(self)["_eigenvalues"] = frozen(eigenvalues)
        self._basis = basis

    @classmethod
    def from_basis(cls, F: Any, chirp: Any = "spectral") -> "Factor":
        r"""Make a factor from another library's GFT matrix, so that :math:`\hat x = F x`.

        Parameters
        ----------
        F : array_like
            Any well-conditioned square matrix, real or complex. It is copied and used as it is.
        chirp : "spectral" or array_like
            As for `Factor`.

        Returns
        -------
        Factor
            A factor with no shift operator, and so with no `eigenvalues`.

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
        matrix = matrix.astype(np.complex128 if matrix.dtype.kind == "c" else np.float64, order="C")
        check_finite("F", matrix)
        return cls._assemble(bases.from_matrix(matrix), chirp)

    @classmethod
    def _assemble(
        cls, basis: bases.Basis, chirp: Any, structure: Structure | None = None, gso: str | None = None
    ) -> "Factor":
        factor = cls.__new__(cls)
        factor._structure, factor._gso, factor._basis = structure, gso, basis
        factor._chirp = _checked_chirp(chirp, basis.n, isinstance(structure, Circulant))
        return factor

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._basis.n

    @property
    def nodes(self) -> Nodes:
        """The vertices, in the order of the signal's axis."""
        return tuple(range(self.n)) if self._labels is None else self._labels

    @property
    def eigenvalues(self) -> Array | None:
        """The shift operator's eigenvalues, one for each row of F; None after `from_basis`."""
        return None if self._eigenvalues is None else frozen(self._eigenvalues)

    @property
    def angles(self) -> Array:
        """The arguments of the eigenvalues of F, ascending in (−π, π]."""
        return frozen(self._basis.phases.real)

    def gft_matrix(self) -> Array:
        r"""Return a copy of the GFT matrix :math:`F`, with :math:`F Z F^{-1} = \Lambda`.

        Examples
        --------
        >>> np.allclose(fg.ring(4).gft_matrix(), np.fft.fft(np.eye(4), norm="ortho"))
        True
        """
        return np.array(self._basis.matrix())

    def __repr__(self) -> str:
        kinds = {Circulant: "circulant", PathGraph: "path", Edges: "general", type(None): "given basis"}
        chirp = repr(self._chirp) if isinstance(self._chirp, str) else "<array>"
        return f"<Factor: {kinds[type(self._structure)]}, n={self.n}, gso={self._gso!r}, chirp={chirp}>"

    def _named(self, labels: Nodes | None) -> "Factor":
        self._labels = labels
        return self

    @lazy
    def _names(self) -> Nodes | None:
        return names_among(self._labels)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._mark_imported()

    def _mark_imported(self) -> None:
        """Keep a basis that was solved elsewhere from standing in for ours in a cache, or ours for it."""
        self._imported = tuple(self._basis.solved().values())
        vars(self).pop("_key", None)

    @lazy
    def _eigenvalues(self) -> Array | None:
        if self._structure is None or self._gso is None or isinstance(self._structure, Edges):
            return None
        return bases.fast_eigenvalues(self._structure, self._gso)

    @lazy
    def _key(self) -> Hashable:
        """Equal for factors that give the same transforms, and pair with labels alike."""
        source = [self._basis.matrix()] if self._structure is None else vars(self._structure).values()
        return digest(*source, self._gso, self._chirp, *self._imported), self._names

    @lazy
    def _chirp_phases(self) -> Array:
        if not isinstance(self._chirp, str):
            return self._chirp
        if self._chirp == "spectral":
            return self._basis.phases
        k = np.arange(self.n, dtype=np.int64)
        return np.asarray(np.pi * np.minimum(k, self.n - k) ** 2 / self.n)

    def _chirp_step(self, rate: float) -> Diagonal:
        return Diagonal(np.ones(self.n)) if rate == 0 else bases.exponential(rate, self._chirp_phases)


def _checked_chirp(chirp: Any, n: int, circulant: bool) -> str | Array:
    if isinstance(chirp, str):
        if check_option("chirp", chirp, ("spectral", "quadratic")) == "quadratic" and not circulant:
            raise ValueError(
                "chirp='quadratic' needs a circulant graph, such as a ring; use 'spectral' or an array"
            )
        return chirp
    phases = finite_reals("chirp", chirp)
    if phases.shape != (n,):
        raise ValueError(f"chirp must hold one phase for each of the {n} vertices; got shape {phases.shape}")
    return phases

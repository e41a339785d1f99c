"""One factor of a Cartesian product graph."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._limits import dense_setup_bytes, get_memory_limit, refusal, require_memory
from .._progress import announced
from .._storage.atomic import PathLike
from .._support import (
    Array,
    argument,
    assignable,
    check_finite,
    check_integer,
    check_option,
    frozen,
    numeric_array,
)
from . import bases, saving
from .grids import grid_sides
from .intake import DEFAULT_GROUPING, DEFAULT_GSO, Nodes, read_edges, read_gso, read_mass, warn_if_laplacian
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


def _checked_modes(modes: Any, n: int, centered: bool) -> int:
    if not 1 <= (count := check_integer("modes", modes)) <= n:
        raise ValueError(f"{argument('modes', count)} must be from 1 to the graph's {n} vertices")
    if centered:
        raise ValueError(
            f"{argument('centered', True)} shifts the DFT, and with {argument('modes')} the basis is "
            "another; leave one of them out"
        )
    return count


def require_whole_basis(n: int, structure: Structure | None = None) -> None:
    """Refuse a graph that is too large to diagonalise, and say what works."""
    if (size := dense_setup_bytes(n)) <= get_memory_limit():
        return
    remedy = f"keep only its lowest modes, as with {argument('modes', min(200, n // 10 + 1))}"
    if isinstance(structure, Edges) and not structure.is_symmetric:
        remedy += f" and {argument('symmetrize', True)}"
    elif isinstance(structure, Edges) and (sides := grid_sides(structure)):
        remedy = (
            f"it looks like a grid, which is the product of two paths and needs no such basis: give the "
            f"signal the shape {sides} and pass {argument('paths', sides)}. Otherwise {remedy}"
        )
    raise refusal(size, f"the dense basis of a graph of {n} vertices", remedy)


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
    modes : int, optional
        Keep only the first k rows of F, which a sparse solver finds on a large undirected graph. They are
        those of the pivot rule, on a ring or path too. Such a factor serves the `GFT` and its filters.
    mass : array_like, optional
        With `modes`: n positive numbers, the diagonal of M, such as a mesh's vertex areas. Then
        :math:`F = U^T M^{1/2}`, where U holds the eigenvectors of :math:`M^{-1/2} Z M^{-1/2}`.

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
    >>> fg.Factor(nx.wheel_graph(1000), modes=5).gft_matrix().shape
    (5, 1000)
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
        modes: int | None = None,
        mass: Any = None,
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
        chirp = checked_chirp(chirp, structure.n, structure)
        basis: bases.Basis | None
        if modes is not None:
            modes, mass = _checked_modes(modes, structure.n, centered), read_mass(mass, structure.n, labels)
            basis, eigenvalues = bases.solve_lowest(structure.edges(), gso, grouping, modes, mass)
        elif mass is not None:
            raise ValueError("mass needs modes=, as only a partial basis has one; modes=n keeps every mode")
        elif basis := bases.fast_basis(structure, gso, bool(centered)):
            eigenvalues = None
        else:
            require_whole_basis(structure.n, structure)
            with announced("Diagonalising a graph", structure.n):
                basis, eigenvalues = bases.solve(structure.edges(), gso, grouping)
        self._record = FactorRecord(basis, chirp, structure, gso, eigenvalues, grouping)
        self._record.labels, self._record.mass = labels, mass

    @classmethod
    def from_basis(cls, F: Any, chirp: Any = "spectral", *, eigenvalues: Any = None) -> "Factor":
        r"""Make a factor from another library's GFT matrix, so that :math:`\hat x = F x`.

        Parameters
        ----------
        F : array_like
            Any well-conditioned square matrix, real or complex; or k orthonormal rows of length n, for a
            partial basis. It is copied and used as it is.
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
        if matrix.ndim != 2 or not 0 < matrix.shape[0] <= matrix.shape[1]:
            hint = ". If its columns are the eigenvectors, pass its conjugate transpose"
            raise ValueError(
                "F must be a non-empty square matrix, or have fewer rows than columns; got shape "
                f"{matrix.shape}{hint * (matrix.ndim == 2 and matrix.size > 0)}"
            )
        modes, n = matrix.shape
        require_memory(dense_setup_bytes(n) if modes == n else 40 * matrix.size, f"a basis of {n} vertices")
        matrix = _finite_doubles("F", matrix)
        if eigenvalues is not None:
            eigenvalues = _checked_eigenvalues(eigenvalues, modes)
        basis = bases.from_matrix(matrix, slack=_LAPACK_SLACK) if modes == n else bases.from_rows(matrix)
        factor = cls.__new__(cls)
        factor._record = FactorRecord(basis, chirp, eigenvalues=eigenvalues)
        return factor

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._record.basis.n

    @assignable
    def modes(self) -> int:
        """The rows of F: n, unless the basis is partial."""
        return self._record.basis.modes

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

    def save(self, path: PathLike, methods: str | Iterable[str] | None = None) -> int:
        """Write the graph, its names, its options and its basis to one `.npz` file, whole or not at all.

        `load_factor` then solves for nothing that the file holds, and gives this basis on any machine.

        Parameters
        ----------
        path : path-like
            The file's name, used as it is.
        methods : iterable of {"gft", "cmcccm", "gfrft", "cddhfs"}, optional
            The transforms whose set-up to do first. By default the first two, or "gft" alone on a partial
            basis. Any other set-up that has been done is stored too.

        Returns
        -------
        int
            The size of the file in bytes.

        Examples
        --------
        >>> size = fg.Factor(nx.star_graph(3)).save("star.npz")
        >>> np.load("star.npz")["eigenvalues"].round(9)
        array([0., 1., 1., 4.])
        """
        return saving.save(self._record, path, methods)

    def __repr__(self) -> str:
        record = self._record
        kinds = {Circulant: "circulant", PathGraph: "path", Edges: "general", type(None): "given basis"}
        chirp = repr(record.chirp) if isinstance(record.chirp, str) else "<array>"
        options = f"gso={record.gso!r}, chirp={chirp}" + ", centered" * record.basis.centred
        options += f", modes={record.basis.modes}" * record.basis.is_partial
        options += ", mass=<array>" * (record.mass is not None)
        options += "" if record.has_basis_of("local") else f", grouping={record.grouping!r}"
        return f"<Factor: {kinds[type(record.structure)]}, n={self.n}, {options}>"


def factor_record(factor: Factor) -> FactorRecord:
    return factor._record


def check_whole(factors: Iterable[Factor], purpose: str) -> None:
    for factor in factors:
        if factor._record.basis.is_partial:
            raise factor._record.basis.refusal(purpose)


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

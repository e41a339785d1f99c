"""A factor's GFT matrix F, with F's own eigendecomposition computed when first needed."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Literal

import numpy as np

from .._engine.steps import Dense, Fourier, FourierKind, Phases, to_matrix
from .._limits import dense_setup_bytes, make_room, require_memory, require_peak
from .._progress import announced
from .._support import Array, argument, frozen, lazy
from . import oblique
from .angles import pair_up, unitary_angles, unitary_eigenvectors
from .hermite import hermite_numbers, hermite_rows
from .modes.lowest import lowest_modes
from .pivot import canonical_rows, from_projector
from .spectrum import Scale, eigenspaces, warn_of_lost_directions, warn_of_wide_groups, with_exact_zeros
from .structure import Circulant, Edges, PathGraph, Structure

#: For each entry of a basis that is not unitary: complex vectors, their inverse, and the solvers' workspace.
_OBLIQUE_BYTES = 135
_NEARLY_ORTHONORMAL = 1e-4


class Basis(ABC):
    """F = Q·diag(exp(i·phases))·Q⁻¹. The phases are real if F is unitary."""

    centred = False
    is_partial = False
    #: For each entry of F, while its eigenvectors are found.
    _PEAK_BYTES = 90

    def __init__(self, n: int, step: Fourier | Dense) -> None:
        self.n, self.step = n, step

    @property
    def modes(self) -> int:
        return self.n

    def shifted(self, values: Array) -> Array:
        """Move the origin of each axis to where this basis has it."""
        return np.fft.fftshift(values) if self.centred else values

    @lazy
    def phases(self) -> Array:
        return frozen(self._phases())

    @lazy
    def analysis(self) -> Dense:
        """Q⁻¹."""
        self.require_dense("the eigenvectors of the GFT")
        with announced("Finding the eigenvectors of the GFT", self.n):
            return self._analysis()

    @lazy
    def eigenphases(self) -> Phases:
        return Phases(self.shifted(self.phases))

    def matrix(self) -> Array:
        if isinstance(self.step, Fourier):
            self.require_dense("the GFT matrix")
        return to_matrix([self.step], (), self.n)

    def adopt(self, name: Literal["phases", "analysis", "hermite_vectors"], value: object) -> None:
        """Take what an eigensolver gave elsewhere, in place of computing it."""
        vars(self)[name] = value

    @property
    def solved_so_far(self) -> set[str]:
        """The names of what has come from an eigensolver. Another host's may differ."""
        angles = set() if isinstance(self, PeriodicBasis) else {"phases"}
        found = vars(self).copy().keys() & {"analysis", "hermite_vectors", *angles}
        return found | {"gft"} if isinstance(self.step, Dense) else found

    def solved(self, names: Iterable[str]) -> dict[str, Array]:
        """Return the arrays of these among "gft", "phases", "analysis" and "hermite_vectors"."""
        found: dict[str, Array | None] = {}
        for name in sorted(names):
            part = getattr(self, "step" if name == "gft" else name)
            found |= {name: part} if name == "phases" else {name: part.matrix, f"{name}_inverse": part.undo}
        return {name: array for name, array in found.items() if array is not None}

    def refusal(self, purpose: str) -> ValueError:
        return ValueError(
            f"{purpose} needs a whole basis, and this factor of {self.n} vertices has a partial one, with "
            f"{argument('modes', self.modes)}; use the GFT and its filters, or a factor that was built "
            f"without {argument('modes')}"
        )

    def require_dense(self, purpose: str) -> None:
        require_memory(dense_setup_bytes(self.n), f"{purpose} on {self.n} vertices")
        require_peak(peak := self._PEAK_BYTES * self.n**2, f"{purpose} on {self.n} vertices")
        make_room(peak)

    @abstractmethod
    def _phases(self) -> Array: ...

    @abstractmethod
    def _analysis(self) -> Dense: ...


class PeriodicBasis(Basis):
    """The DFT or DST-I. As F⁴ = I, everything follows with no eigensolver."""

    def __init__(self, n: int, kind: FourierKind, centred: bool = False) -> None:
        super().__init__(n, Fourier(kind, centred=centred))
        self.kind, self.centred = kind, centred
        counts = (
            [(n + 1) // 4, n // 4 + 1, (n - 1) // 4, (n + 2) // 4]
            if kind == "dft"
            else [0, (n + 1) // 2, 0, n // 2]
        )
        self._counts = dict(zip(np.pi * np.array([-0.5, 0, 0.5, 1]), counts, strict=True))

    def _phases(self) -> Array:
        return np.repeat(list(self._counts), list(self._counts.values()))

    def _analysis(self) -> Dense:
        rows = np.concatenate([self._eigenspace(angle) for angle, count in self._counts.items() if count])
        return Dense(self.shifted(rows))

    @lazy
    def hermite_vectors(self) -> Dense:
        """The Hermite–Gaussians, as rows."""
        self.require_dense("the Hermite branch")
        with announced("Finding the Hermite vectors", self.n):
            return Dense(self.shifted(hermite_rows(self.n)))

    @lazy
    def hermite_phases(self) -> Phases:
        """The angles that the DFT turns them by."""
        return Phases(self.shifted(-0.5 * np.pi * hermite_numbers(self.n)))

    def _eigenspace(self, angle: float) -> Array:
        k = np.arange(self.n, dtype=np.int64)
        turn = np.exp(-1j * angle)
        parity = round((turn**2).real)
        if self.kind == "dft":
            mirror, gft_diagonal = (
                -k % self.n,
                np.exp(-2j * np.pi * (k * k % self.n) / self.n) / np.sqrt(self.n),
            )
        else:
            period = 2 * self.n + 2
            mirror, gft_diagonal = (
                k,
                2 * np.sin(2 * np.pi * ((k + 1) ** 2 % period) / period) / np.sqrt(period),
            )

        def project(x: Array) -> Array:  # the mean of (F / λ)ᵖ over p = 0 … 3, for a real x
            return np.asarray((x + parity * x[mirror] + 2 * (turn * Fourier(self.kind).apply(x)).real) / 4)

        return from_projector((1 + parity * (mirror == k) + 2 * (turn * gft_diagonal).real) / 4, project)


class UnitaryBasis(Basis):
    """The DCT-II, or any unitary matrix."""

    def _phases(self) -> Array:
        if isinstance(self.step, Fourier):
            self.require_dense("the spectral chirp's angles (a chirp= array needs none)")
        with announced("Finding the angles of the GFT", self.n):
            return unitary_angles(self.matrix())

    def _analysis(self) -> Dense:
        matrix = self.matrix()
        has_real_form = np.isrealobj(matrix) and pair_up(self.phases)
        return Dense(unitary_eigenvectors(matrix), angles=self.eigenphases if has_real_form else None)


class ObliqueBasis(Basis):
    """An invertible matrix that is not unitary."""

    _PEAK_BYTES = _OBLIQUE_BYTES

    def _phases(self) -> Array:
        with announced("Finding the angles of the GFT", self.n):
            return oblique.gft_eigenbasis(self.matrix())[0]

    def _analysis(self) -> Dense:
        vectors, inverse = oblique.gft_eigenvectors(self.matrix())
        return Dense(inverse, vectors)


class PartialBasis(Basis):
    """The first rows of a GFT matrix. Its step's inverse is the synthesis, which is only a right inverse."""

    is_partial = True

    def __init__(self, rows: Array, synthesis: Array | None = None) -> None:
        super().__init__(rows.shape[1], Dense(rows, synthesis, is_invertible=False, is_partial=True))

    @property
    def modes(self) -> int:
        return len(self.matrix())

    def _phases(self) -> Array:
        raise self.refusal("the spectral chirp, like any use of the GFT's angles,")

    def _analysis(self) -> Dense:
        raise self.refusal("a fractional power of the GFT")

    def require_dense(self, purpose: str) -> None:
        """What would follow is refused by name."""


def from_rows(rows: Array) -> PartialBasis:
    """Wrap orthonormal rows as they are. Those that were once in single precision get an exact synthesis."""
    gram = rows @ rows.conj().T
    if (defect := np.abs(gram - np.eye(len(rows))).max()) > _NEARLY_ORTHONORMAL:
        raise ValueError(
            f"F has fewer rows than columns, so its rows must be orthonormal; F @ F.conj().T is off the "
            f"identity by {defect:.1e}. For a mesh's modes under a mass matrix, pass mass= to Factor"
        )
    return PartialBasis(rows, None if defect <= 2e-13 else np.linalg.solve(gram, rows).conj().T)


def from_matrix(forward: Array, backward: Array | None = None, slack: float = 0) -> Basis:
    """Wrap a GFT matrix as it is. It is also unitary if FFᴴ moves a random signal by only `slack` of it."""
    n = len(forward)
    defect = forward @ forward.conj().T
    defect.flat[:: n + 1] -= 1
    if np.abs(defect).max() <= 2e-13 or np.linalg.norm(defect) <= slack * n**0.5:
        return UnitaryBasis(n, Dense(forward))
    return ObliqueBasis(
        n, Dense(forward, oblique.checked_inverse(forward, "F") if backward is None else backward)
    )


def fast_basis(structure: Structure, gso: str, centred: bool) -> Basis | None:
    if isinstance(structure, Circulant):
        return PeriodicBasis(structure.n, "dft", centred)
    if centred:
        raise ValueError(f"{argument('centered', True)} needs a circulant graph, such as a ring")
    if isinstance(structure, PathGraph) and gso != "normalized":
        return (
            PeriodicBasis(structure.n, "dst")
            if gso == "adjacency"
            else UnitaryBasis(structure.n, Fourier("dct"))
        )
    return None


def fast_eigenvalues(structure: Circulant | PathGraph, gso: str) -> Array:
    if isinstance(structure, Circulant):
        return structure.eigenvalues(gso)
    k, n = np.arange(structure.n), structure.n
    if gso == "adjacency":
        return np.asarray(2 * structure.weight * np.cos(np.pi * (k + 1) / (n + 1)))
    return np.asarray(4 * structure.weight * np.sin(np.pi * k / (2 * n)) ** 2)


def solve_lowest(
    edges: Edges, gso: str, grouping: str, modes: int, mass: Array | None
) -> tuple[Basis, Array]:
    """Return the first rows of the basis, and their eigenvalues."""
    if not edges.is_symmetric:
        raise ValueError(
            f"{argument('modes')} needs an undirected graph, and this one is directed; pass "
            f"{argument('symmetrize', True)} to use (A + A.T) / 2"
        )
    values, rows = lowest_modes(edges, gso, grouping, modes, mass)
    if mass is None:
        return PartialBasis(rows), values
    return PartialBasis(rows * np.sqrt(mass), (rows / np.sqrt(mass)).T), values


def solve(edges: Edges, gso: str, grouping: str) -> tuple[Basis, Array]:
    """Diagonalise the shift operator. Returns the basis and the eigenvalues."""
    shift = edges.shift(gso)
    is_symmetric = edges.is_symmetric
    need = (45 if is_symmetric else _OBLIQUE_BYTES) * edges.n**2 + 48 * edges.weights.size
    require_peak(need, f"the basis of a {'' if is_symmetric else 'directed '}graph of {edges.n} vertices")
    make_room(need)
    if not is_symmetric:
        values, vectors, inverse = oblique.shift_eigenbasis(shift, gso == "adjacency")
        return from_matrix(inverse, vectors), values
    values, vectors = np.linalg.eigh(shift.dense())
    if gso == "adjacency":
        values, vectors = values[::-1].copy(), vectors[:, ::-1]
    spaces = eigenspaces(values, scale := Scale.of(shift, values), grouping)
    if grouping == "local":  # the other is asked for only to open what was stored
        warn_of_wide_groups(values, scale, spaces)
        warn_of_lost_directions(edges, scale)
    return UnitaryBasis(edges.n, Dense(canonical_rows(vectors, spaces))), with_exact_zeros(values, edges, gso)

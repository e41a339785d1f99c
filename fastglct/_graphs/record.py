"""What the other packages may know of a factor."""

import weakref
from typing import Any

import numpy as np

from .._engine.planning.chain import room_for
from .._engine.steps import Dense, Phases
from .._support import Array, Cache, check_option, digest, finite_reals, lazy
from . import bases
from .intake import Nodes, names_among
from .structure import Circulant, Edges, Structure


class Definition(tuple[bytes, Nodes | None]):
    """Equal for factors that give the same transforms, and pair with labels alike. `record` finds one."""

    record: "weakref.ref[FactorRecord]"


class FactorRecord:
    """A factor's graph, basis and chirp. A basis that was given has no structure and no `gso`."""

    #: Whether any of the basis came from a file or a pickle, and so perhaps from another eigensolver.
    is_imported = False

    def __init__(
        self,
        basis: bases.Basis,
        chirp: Any,
        structure: Structure | None = None,
        gso: str | None = None,
        eigenvalues: Array | None = None,
    ) -> None:
        self.basis, self.structure, self.gso, self.n = basis, structure, gso, basis.n
        self.chirp = checked_chirp(chirp, basis.n, structure)
        self.labels: Nodes | None = None
        if eigenvalues is not None:
            vars(self)["eigenvalues"] = eigenvalues

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("kept", "definition")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.is_imported = self.basis.is_solved

    @lazy
    def names(self) -> Nodes | None:
        return names_among(self.labels)

    @lazy
    def definition(self) -> Definition | None:
        """What decides a graph with an FFT route. Any other basis stands for itself alone."""
        if self.is_imported or isinstance(self.basis.step, Dense):
            return None
        parts = self.basis.step, *vars(self.structure).values(), self.gso, self.chirp, self.names
        definition = Definition((digest(*parts), self.names))
        definition.record = weakref.ref(self)
        return definition

    @lazy
    def kept(self) -> Cache:
        """The blueprints of the transforms whose first factor this is. Its budget is for all our plans."""
        return Cache(room_for((), self.n).plans)

    @lazy
    def eigenvalues(self) -> Array | None:
        if self.structure is None or self.gso is None or isinstance(self.structure, Edges):
            return None
        return self.basis.shifted(bases.fast_eigenvalues(self.structure, self.gso))

    @lazy
    def chirp_phases(self) -> Phases:
        if not isinstance(self.chirp, str):
            return Phases(self.basis.shifted(self.chirp))
        if self.chirp == "spectral":
            return self.basis.eigenphases
        k = np.arange(self.n, dtype=np.int64)
        return Phases(self.basis.shifted(np.pi * np.minimum(k, self.n - k) ** 2 / self.n))

    @lazy
    def constant_phases(self) -> Phases:
        return Phases(np.broadcast_to(1.0, self.n))

    @lazy
    def gain_phases(self) -> Phases:
        return Phases(np.broadcast_to(-1j, self.n))


def checked_chirp(chirp: Any, n: int, structure: Structure | None) -> str | Array:
    if isinstance(chirp, str):
        if check_option("chirp", chirp, ("spectral", "quadratic")) == "quadratic" and not isinstance(
            structure, Circulant
        ):
            raise ValueError(
                "chirp='quadratic' needs a circulant graph, such as a ring; use 'spectral' or an array"
            )
        return chirp
    phases = finite_reals("chirp", chirp)
    if phases.shape != (n,):
        raise ValueError(f"chirp must hold one phase for each of the {n} vertices; got shape {phases.shape}")
    return phases

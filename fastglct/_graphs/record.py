"""What the other packages may know of a factor."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._engine.steps import Phases
from .._support import Array, BoundedCache, check_option, digest, finite_reals, lazy
from . import bases
from .intake import Nodes, names_among
from .structure import Circulant, Edges, Structure


class FactorRecord:
    """A factor's graph, basis and chirp. A basis that was given has no structure and no `gso`."""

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
        #: What came from a file or a pickle, and so perhaps from another eigensolver.
        self._imported: tuple[Array, ...] = ()
        if eigenvalues is not None:
            vars(self)["eigenvalues"] = eigenvalues

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("blueprints", "key")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.mark_imported()

    def mark_imported(self) -> None:
        """Keep a basis that was solved elsewhere from standing in for ours in a cache, or ours for it."""
        self._imported = tuple(self.basis.solved().values())

    @lazy
    def names(self) -> Nodes | None:
        return names_among(self.labels)

    @lazy
    def key(self) -> Hashable:
        """Equal for factors that give the same transforms, and pair with labels alike."""
        source = [self.basis.matrix()] if self.structure is None else vars(self.structure).values()
        return digest(*source, self.gso, self.chirp, self.basis.centred, *self._imported), self.names

    @lazy
    def blueprints(self) -> BoundedCache[Any]:
        """The plans of the transforms whose first factor this is. They live as long as it does."""
        return BoundedCache(entries=24)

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

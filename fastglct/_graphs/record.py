"""What the other packages may know of a factor."""

import weakref
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .._engine.planning.chain import room_for
from .._engine.steps import Dense, Phases
from .._limits import dense_setup_bytes, reserving, working_memory
from .._support import (
    Array,
    Cache,
    Footprint,
    argument,
    check_option,
    digest,
    finite_reals,
    footprint,
    lazy,
    warn,
)
from . import bases
from .intake import DEFAULT_GROUPING, Default, Nodes, names_among
from .spectrum import UNNAMED_GROUPING, Scale, eigenspaces, with_exact_zeros
from .structure import Circulant, Edges, Structure


class Definition(tuple[bytes, Nodes | None]):
    """Equal for factors that give the same transforms, and pair with labels alike. `record` finds one."""

    record: "weakref.ref[FactorRecord]"


class FactorRecord:
    """A factor's graph, basis and chirp. A basis that was given has no structure and no `gso`."""

    #: Whether any of the basis came from a file or a pickle, and so perhaps from another eigensolver.
    is_imported = False
    #: The rule that grouped the eigenvalues. Pickles of earlier releases name none.
    grouping = UNNAMED_GROUPING
    #: The diagonal of M, if a partial basis was solved with one.
    mass: Array | None = None

    def __init__(
        self,
        basis: bases.Basis,
        chirp: Any,
        structure: Structure | None = None,
        gso: str | None = None,
        eigenvalues: Array | None = None,
        grouping: str = DEFAULT_GROUPING,
    ) -> None:
        self.basis, self.structure, self.gso, self.n = basis, structure, gso, basis.n
        self.grouping = grouping
        self.chirp = checked_chirp(chirp, basis.n, structure)
        self.labels: Nodes | None = None
        if eigenvalues is not None:
            vars(self)["eigenvalues"] = eigenvalues

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("kept", "definition")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.is_imported = bool(self.basis.solved_so_far)
        if "grouping" not in state and isinstance(self.structure, Edges) and self.eigenvalues is not None:
            vars(self)["eigenvalues"] = with_exact_zeros(self.eigenvalues, self.structure, str(self.gso))

    def footprint(self) -> Footprint:
        """Return the memory of the graph, and of as much of its basis as has been found."""
        small = "labels", "names", "definition"  # and slow to walk
        parts = [value for name, value in vars(self).copy().items() if name not in small]
        blocks = footprint(parts, through=(Dense, Phases))
        blocks[id(self)] = blocks.pop(id(parts))
        return blocks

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

    @property
    def is_grouped(self) -> bool:
        """Whether the basis is the whole of an undirected graph's, by the pivot rule."""
        is_solved = self.structure is not None and isinstance(self.basis.step, Dense)
        return is_solved and not self.basis.is_partial and self._is_undirected

    @lazy
    def _is_undirected(self) -> bool:
        return not isinstance(self.structure, Edges) or self.structure.is_symmetric

    def eigenspaces(self, grouping: str) -> list[slice]:
        assert self.structure is not None
        assert self.eigenvalues is not None
        scale = Scale.of(self.structure.edges().shift(str(self.gso)), self.eigenvalues)
        return eigenspaces(self.eigenvalues, scale, grouping)

    @lazy
    def groupings_differ(self) -> bool:
        return self.is_grouped and self.eigenspaces("local") != self.eigenspaces("global")

    def has_basis_of(self, grouping: str) -> bool:
        return grouping == self.grouping or not self.groupings_differ

    def check_stored(self, what: str, grouping: str | None) -> None:
        """Warn if something stored may need another basis. With no `grouping`, it does not say which."""
        if grouping is None and isinstance(self.grouping, Default) and self.groupings_differ:
            warn(
                f"{what} does not say which rule grouped the eigenvalues, and on this graph of {self.n} "
                "vertices the two give different bases. If fastglct 0.3.0 or earlier made it, build the "
                f"graph with {argument('grouping', 'global')} to get its basis; otherwise confirm with "
                f"{argument('grouping', 'local')}"
            )
        elif grouping is not None and not self.has_basis_of(grouping):
            warn(
                f"{what} was made with another basis of this graph of {self.n} vertices, and will give other "
                f"numbers here; build the graph with {argument('grouping', grouping)} to get that basis"
            )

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


def beside(others: Iterable[FactorRecord]) -> AbstractContextManager[None]:
    """Count a job's other graphs against the set-up of the next. Small ones are not worth weighing."""
    large = {own for own in others if dense_setup_bytes(own.n) > working_memory() / 16}
    size = sum(sum(own.footprint().values()) for own in large)
    return reserving(size, "the bases of these graphs") if size else nullcontext()


def checked_chirp(chirp: Any, n: int, structure: Structure | None) -> str | Array:
    if isinstance(chirp, str):
        if check_option("chirp", chirp, ("spectral", "quadratic")) == "quadratic" and not isinstance(
            structure, Circulant
        ):
            raise ValueError(
                "chirp='quadratic' needs a circulant graph, such as a ring; use 'spectral' or an array"
            )
        return str(chirp)
    phases = finite_reals("chirp", chirp)
    if phases.shape != (n,):
        raise ValueError(f"chirp must hold one phase for each of the {n} vertices; got shape {phases.shape}")
    return phases

"""What the other packages may know of a transform."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.composition import in_turn
from .._engine.linear_map import LinearMap
from .._engine.operator import Operator
from .._engine.planning.blueprint import AxisPlan
from .._graphs.factor import Factor, factor_record
from .._graphs.intake import Nodes
from .._labels.pairing import same_set
from .._labels.signal import stored_groupings
from .._support import a_few, check_integer, warn
from .._support.signals import working_type
from .input_adapter import Entry, enter

MULTIPLY, ZOOM = "Multiply", "ZoomLCT"


class Term(NamedTuple):
    """How one of the definitions was called: enough to build it again. One with no factors has a `shape`."""

    name: str
    factors: tuple[Factor, ...]
    arguments: dict[str, Any]
    inverse: bool = False
    adjoint: bool = False

    def spacing(self, of_result: bool) -> tuple[float, ...] | None:
        """Return the grid of what it takes or gives, if it knows one."""
        return self._of_a_side("spacing", of_result)

    def center(self, of_result: bool) -> tuple[float, ...] | None:
        """None for a grid that is always round 0."""
        return self._of_a_side("center", of_result)

    def _of_a_side(self, name: str, of_result: bool) -> tuple[float, ...] | None:
        return self.arguments.get(f"output_{name}" if of_result == (self.inverse == self.adjoint) else name)

    def __str__(self) -> str:
        given = dict(self.arguments)
        arguments = [" x ".join(map(str, given.pop("shape", [factor.n for factor in self.factors])))]
        for name, value in given.items():
            shared = isinstance(value, tuple) and len(set(value)) == 1
            arguments.append(f"{name}={value[0] if shared else value!r}")
        return f"{self.name}({', '.join(arguments)}){'.inverse' * self.inverse}{'.adjoint' * self.adjoint}"


class Ends(NamedTuple):
    """What `@` needs of a transform. The terms are the outermost that are no `Multiply`, if there are any."""

    shape: tuple[int, ...]
    output_shape: tuple[int, ...]
    first: Term
    last: Term
    terms: int

    def then(self, other: "Ends") -> "Ends":
        first = other.first if self.first.name == MULTIPLY else self.first
        last = self.last if other.last.name == MULTIPLY else other.last
        return Ends(self.shape, other.output_shape, first, last, self.terms + other.terms)


@dataclass(slots=True)
class TransformRecord:
    """The linear map, and the terms that it is made of, first applied first."""

    operator: LinearMap
    terms: tuple[Term, ...]

    @property
    def ends(self) -> Ends:
        named, pipeline = (
            [term for term in self.terms if term.name != MULTIPLY] or self.terms,
            self.operator.pipeline,
        )
        return Ends(pipeline.shape, pipeline.output_shape, named[0], named[-1], len(self.terms))

    @property
    def separable(self) -> Operator:
        """The map, for callers that have refused a `Multiply`."""
        assert isinstance(self.operator, Operator)
        return self.operator

    @property
    def takes_a_spectrum(self) -> bool:
        return self._directions()[:1] == [False]

    def check_invertible(self) -> None:
        for term in self.terms:
            if term.name == ZOOM:
                raise ValueError(
                    "a ZoomLCT has no inverse and no filter, as light that misses its window is lost. Its "
                    "adjoint always exists, and an LCT has an inverse"
                )
            # The synthesis is only a right inverse, so in reverse order the terms would not undo each other.
            if (
                len(self.terms) > 1
                and term.name == "GFT"
                and any(factor_record(own).basis.is_partial for own in term.factors)
            ):
                raise ValueError(
                    f"this composition has no inverse and no filter, as {term} is on a partial basis, with "
                    "modes=, and so loses or lacks the other modes; its adjoint always exists"
                )

    def enter(self, x: Any, axes: Any, allow_lazy: bool = False) -> Entry:
        """Check a signal, and bring it into the order of the vertices."""
        first, is_spectrum = self.ends.first, self.takes_a_spectrum
        names = _names(first) or [None] * len(self.operator.shape)
        if is_spectrum and (groupings := stored_groupings(x)) is not None:
            for axis, factor in enumerate(first.factors):
                factor_record(factor).check_stored("this spectrum's file", groupings.get(axis))
        entry = enter(x, self.operator.shape, names, axes, allow_lazy=allow_lazy, is_spectrum=is_spectrum)
        if entry.given.dims:
            self._warn_of_dims(tuple(entry.given.dims[axis] for axis in entry.axes))
        return entry

    def _warn_of_dims(self, dims: tuple[Any, ...]) -> None:
        for own in {term.arguments.get("dims", dims) for term in self.terms}:
            if any(name != other and name in dims for name, other in zip(own, dims, strict=True)):
                warn(
                    f"Multiply goes by position, but its values have the dimensions {own}, and x has its "
                    f"graph axes in the order {dims}; transpose one of them, or pass axes="
                )

    def result_names(self) -> list[Nodes | None] | None:
        """Return the names of the vertices that a result is on; None for a spectrum."""
        return None if self._directions()[-1:] == [True] else _names(self.ends.last)

    def _directions(self) -> list[bool]:
        """For each term that leaves or reaches the vertices, whether it goes to a spectrum."""
        return [
            term.inverse == term.adjoint
            for term in self.terms
            if term.name not in ("ChirpMultiply", MULTIPLY)
        ]

    def plan(self, batch: int, dtype: Any) -> list[AxisPlan]:
        batch, source = check_integer("batch", batch, minimum=1), working_type(np.dtype(dtype), "dtype")
        self.operator.check_condition(source)
        return self.operator.pipeline.describe(batch, source, self.operator.result_type(source))


#: A record, or a pair of these in running order. Joining two takes the same time however long they are.
Rope = TransformRecord | tuple["Rope", "Rope"]


def records_in(rope: Rope) -> list[TransformRecord]:
    records, pending = [], [rope]
    while pending:
        if isinstance(item := pending.pop(), tuple):
            pending += item[::-1]
        else:
            records.append(item)
    return records


def flattened(rope: Rope) -> TransformRecord:
    records = records_in(rope)
    terms = tuple(term for record in records for term in record.terms)
    return TransformRecord(in_turn([record.operator for record in records]), terms)


def _names(term: Term) -> list[Nodes | None]:
    return [factor_record(factor).names for factor in term.factors]


def warn_of_junction(first: Term, second: Term) -> None:
    """Warn where `@` would hand one term's result, position by position, to a term that expects another."""
    given, taken = first.spacing(True), second.spacing(False)
    if given and taken and not np.allclose(given, taken, rtol=1e-9, atol=0):
        warn(
            f"the LCT on the right of @ gives samples at the spacing {given}, and the one on the left "
            f"reads them at {taken}, which rescales the field; build it with spacing=first.output_spacing"
        )
    if given and taken:
        there, here = (own or (0.0,) * len(given) for own in (first.center(True), second.center(False)))
        if not np.allclose(there, here, rtol=1e-15, atol=1e-9 * min(given)):
            warn(
                f"the LCT on the right of @ gives samples round the centre {there}, and the one on the left "
                f"reads them round {here}, which shifts the field; give a ZoomLCT the center or the "
                "output_center of its neighbour"
            )
    is_on_vertices = first.name == "ChirpMultiply" or first.inverse != first.adjoint
    for axis, (ours, theirs) in enumerate(zip(_names(first), _names(second), strict=False)):
        if ours is None or theirs is None or ours == theirs:
            continue
        order = same_set(ours, theirs)
        if is_on_vertices if order is None else (np.diff(order) != 1).any():
            place = next((at for at, pair in enumerate(zip(ours, theirs, strict=True)) if pair[0] != pair[1]))
            warn(
                f"@ joins graph axis {axis} by position, but its graphs have "
                f"{'different vertices' if order is None else 'their vertices in different orders'}: from "
                f"place {place} on, {a_few(ours[place:])} on the right and {a_few(theirs[place:])} on the "
                "left. Build both in one order, as with Factor(graph, nodelist=other.nodes), or "
                "frame.loc[nodes, nodes] for a DataFrame"
            )

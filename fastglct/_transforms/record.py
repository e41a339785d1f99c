"""What the other packages may know of a transform."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.operator import Operator
from .._engine.planning.blueprint import AxisPlan
from .._graphs.factor import Factor, factor_record
from .._graphs.intake import Nodes
from .._support import check_integer
from .._support.signals import working_type
from .door import Entry, enter


class Term(NamedTuple):
    """How one of the definitions was called: enough to build it again."""

    name: str
    factors: tuple[Factor, ...]
    arguments: dict[str, Any]
    inverse: bool = False
    adjoint: bool = False

    def spacing(self, of_result: bool) -> tuple[float, ...] | None:
        """Return the grid of what it takes or gives, if it knows one."""
        is_forward = self.inverse == self.adjoint
        return self.arguments.get("output_spacing" if of_result == is_forward else "spacing")

    def __str__(self) -> str:
        arguments = [" x ".join(str(factor.n) for factor in self.factors)]
        for name, value in self.arguments.items():
            shared = isinstance(value, tuple) and len(set(value)) == 1
            arguments.append(f"{name}={value[0] if shared else value!r}")
        return f"{self.name}({', '.join(arguments)}){'.inverse' * self.inverse}{'.adjoint' * self.adjoint}"


@dataclass(slots=True)
class TransformRecord:
    """The linear map, and the terms that it is made of, first applied first."""

    operator: Operator
    terms: tuple[Term, ...]

    @property
    def takes_a_spectrum(self) -> bool:
        return self._directions()[:1] == [False]

    def enter(self, x: Any, axes: Any, allow_lazy: bool = False) -> Entry:
        """Check a signal, and bring it into the order of the vertices."""
        names, is_spectrum = _names(self.terms[0]), self.takes_a_spectrum
        return enter(x, self.operator.shape, names, axes, allow_lazy=allow_lazy, is_spectrum=is_spectrum)

    def result_names(self) -> list[Nodes | None] | None:
        """Return the names of the vertices that a result is on; None for a spectrum."""
        return None if self._directions()[-1:] == [True] else _names(self.terms[-1])

    def _directions(self) -> list[bool]:
        """For each term that leaves or reaches the vertices, whether it goes to a spectrum."""
        return [term.inverse == term.adjoint for term in self.terms if term.name != "ChirpMultiply"]

    def plan(self, batch: int, dtype: Any) -> list[AxisPlan]:
        """Plan a batch, which takes axis 0."""
        shape = (check_integer("batch", batch, minimum=1), *self.operator.shape)
        source = working_type(np.dtype(dtype), "dtype")
        self.operator.check_condition(source)
        return self.operator.blueprint.describe(shape, tuple(range(1, len(shape))), source)


def _names(term: Term) -> list[Nodes | None]:
    return [factor_record(factor).names for factor in term.factors]

"""From a tensor with a row of numbers for each axis, to the steps and the rates of a transform."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch

from .._engine.linear_map import LinearMap
from .._engine.operator import Operator
from .._engine.planning.blueprint import Blueprint
from .._graphs.record import FactorRecord
from .._transforms import forms
from .._transforms.classical_forms import frft_form, frft_rates
from .._transforms.parameters import ZERO, Params, read_params

#: The rates of one axis, from its row as numbers or as tensors, with `math` or `torch` to match.
Formula = Callable[[Sequence[Any], Any], Sequence[Any]]
#: The word and the formula that a row's values select on a factor.
Rule = Callable[[FactorRecord, list[float]], tuple[str, Formula]]
#: Rounding to single precision alone moves a determinant by more than the transforms' own tolerance.
_RELATIVE_TOLERANCE = 4e-6


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """All of a call but its tensors. The axes count from the end, so that `vmap` may add more in front."""

    axes: tuple[int, ...]
    workers: int

    @abstractmethod
    def resolve(self, rows: torch.Tensor) -> tuple[LinearMap, list[Formula]]:
        """Return the operator at these values, with every step kept even where its rate is 0."""

    @abstractmethod
    def rates(self, formulas: Sequence[Formula], rows: torch.Tensor) -> list[Any]:
        """Return the same rates as functions of the tensor. Those that are constant stay numbers."""


@dataclass(frozen=True, eq=False)
class Fixed(Family):
    """One operator, which takes no rows."""

    operator: LinearMap

    def resolve(self, rows: torch.Tensor) -> tuple[LinearMap, list[Formula]]:
        return self.operator, []

    def rates(self, formulas: Sequence[Formula], rows: torch.Tensor) -> list[Any]:
        return list(self.operator.rates)


@dataclass(frozen=True, eq=False)
class Ruled(Family):
    factors: Sequence[FactorRecord]
    rule: Rule
    inverse: bool

    def resolve(self, rows: torch.Tensor) -> tuple[Operator, list[Formula]]:
        values = [[value.item() for value in row] for row in rows.detach().cpu()]
        words, formulas = zip(*map(self.rule, self.factors, values), strict=True)
        blueprint = forms.blueprint_of(self.factors, words)
        rates = self._in_order([formula(row, math) for formula, row in zip(formulas, values, strict=True)])
        return Operator(self._directed(blueprint), tuple(rates)), list(formulas)

    def rates(self, formulas: Sequence[Formula], rows: torch.Tensor) -> list[Any]:
        return self._in_order(
            [formula(row.unbind(), torch) for formula, row in zip(formulas, rows, strict=True)]
        )

    def _directed(self, blueprint: Blueprint) -> Blueprint:
        return blueprint.inverse if self.inverse else blueprint

    def _in_order(self, axes: Sequence[Sequence[Any]]) -> list[Any]:
        return [rate for own in axes for rate in ([-rate for rate in own[::-1]] if self.inverse else own)]


def whole(row: Sequence[Any]) -> Sequence[Any]:
    return row if len(row) == 4 else (*row, (1 + row[1] * row[2]) / row[0])


def checked(row: Sequence[float]) -> Params:
    if (
        len(row) == 4
        and abs(row[0] * row[3] - row[1] * row[2] - 1)
        <= _RELATIVE_TOLERANCE * (abs(row[0] * row[3]) + abs(row[1] * row[2]))
        < math.inf
    ):
        return Params(row[0], 0.0 if abs(row[1]) <= ZERO else row[1], row[2], row[3])
    return read_params(tuple(row), 1)[0]


def glct_rule(method: str, zero_b_form: str, count: int, params_of: Formula = lambda row, _: row) -> Rule:
    def rule(_: FactorRecord, row: list[float]) -> tuple[str, Formula]:
        given = params_of(row, math)
        params = checked(given)
        form, negligible = forms.glct_form(params, method, zero_b_form), given[1] - params.b

        def formula(own: Sequence[Any], xp: Any) -> Sequence[Any]:
            a, b, c, d = whole(params_of(own, xp))
            return forms.glct_rates(form, (a, b - negligible, c, d), count, xp.hypot, xp.atan2)

        return forms.GLCT_WORDS[form], formula

    return rule


def _order(row: list[float]) -> float:
    if not math.isfinite(row[0]):
        raise ValueError(f"order must be finite; got {row[0]}")
    return row[0]


def gfrft_rule(branch: str) -> Rule:
    def rule(factor: FactorRecord, row: list[float]) -> tuple[str, Formula]:
        word = forms.power_word(factor, branch)
        turns = row[0] - forms.reduced_order(word, _order(row))
        return word, lambda own, _: (own[0] - turns,)

    return rule


def frft_rule(_: FactorRecord, row: list[float]) -> tuple[str, Formula]:
    word, start = frft_form(_order(row))
    return word, lambda own, xp: frft_rates(own[0] - start, xp)

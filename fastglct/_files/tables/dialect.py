"""What is known of a table before it is read, and its rows."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..._labels.pairing import Names
from ..._support import argument, check_integer, check_option, lazy
from .cells import to_real

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_FOR_SIGNALS = {"row_labels", "columns", "long", "missing", "fill"}


@dataclass(frozen=True)
class Expected:
    """What the graphs say of a table: its data rows and columns, and the names of their vertices."""

    height: int | None = None
    width: int | None = None
    names: Sequence[Names] = ()


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    #: Whether it was split at spaces.
    is_spaced: bool = False

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def opening(self) -> str:
        return next(filter(None, self.cells), "")

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""

    def with_gaps(self, missing: frozenset[str]) -> "Row":
        """Keep the words for a gap from counting as evidence of labels."""
        if not missing:
            return self
        return replace(self, cells=["NA" if cell in missing else cell for cell in self.cells])


@dataclass(frozen=True)
class Options:
    """The keywords of `read_signal` and `read_graph`. None means that the file must show it."""

    format: str | None = None
    array: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    row_labels: bool | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    comments: bool | None = None
    columns: tuple[str, ...] | None = None
    long: tuple[str, ...] | None = None
    missing: Any = None
    fill: str | float | None = None
    fill_axis: int | None = None
    weight: str | None = None
    unweighted: bool = False
    directed: bool = False
    distances: bool = False
    knn: int | None = None
    is_signal: bool = True
    #: Whether a remedy is being tried, for which the first rows will do.
    is_trial: bool = False

    @classmethod
    def among(cls, given: Mapping[str, Any], **others: Any) -> "Options":
        return cls(**{own.name: given[own.name] for own in fields(cls) if own.name in given} | others)

    def __post_init__(self) -> None:
        for name in "columns", "long":
            if (given := getattr(self, name)) is not None:
                parts = given.split(",") if isinstance(given, str) else given
                vars(self)[name] = tuple(str(part).strip() for part in parts)
        vars(self)["fill"] = _checked_fill(self.fill)
        for name in "skip_rows", "skip_footer":
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), minimum=0)
        if self.decimal is not None:
            check_option("decimal", self.decimal, (".", ","))
        if self.delimiter is not None and len(NAMED_DELIMITERS.get(self.delimiter, self.delimiter)) != 1:
            expected = "must be one character, 'tab' or 'space'"
            raise ValueError(f"{argument('delimiter')} {expected}; got {self.delimiter!r}")
        if self.long is not None and not len(self.long) == len(set(self.long)) == 3:
            expected = "must name three columns: the time, the name and the value"
            raise ValueError(f"{argument('long')} {expected}; got {self.long}")
        if self.unweighted and (self.weight is not None or self.distances):
            other = argument("distances", True) if self.distances else argument("weight")
            raise ValueError(f"{other} and {argument('unweighted', True)} exclude each other")

    def trying(self, keywords: Mapping[str, Any]) -> "Options":
        if not self.is_signal and keywords.keys() & _FOR_SIGNALS:
            raise LookupError("a graph has no such option")
        return replace(self, is_trial=True, **keywords)

    @lazy
    def marks(self) -> dict[str, float | None]:
        """What marks a gap, besides the usual words: each text, with the number that it spells, if any."""
        is_one = np.ndim(self.missing) == 0 and not isinstance(self.missing, set)
        given = () if self.missing is None else [self.missing] if is_one else self.missing
        return {text: to_real(text) for text in (str(mark).strip() for mark in given)}

    @lazy
    def gap_words(self) -> frozenset[str]:
        return frozenset(text for text, number in self.marks.items() if number is None)

    def with_marks(self, *marks: str | float) -> Any:
        """Return the value of `missing` that adds these."""
        return [*self.marks, *marks] if self.marks or len(marks) > 1 else marks[0]

    @property
    def stated_header(self) -> bool | None:
        """Asking for a column by its name says that there is a header."""
        is_named = any(not re.fullmatch(r"[\d+-]+", name) for name in self.long or self.columns or ())
        return True if is_named and self.header is None else self.header


def _checked_fill(fill: Any) -> str | float | None:
    if fill is None or fill in ("interpolate", "linear", "mean", "zero"):
        return 0.0 if fill == "zero" else fill
    try:
        if math.isfinite(number := float(fill)):
            return number
    except (TypeError, ValueError):
        pass
    expected = "must be 'interpolate', 'mean', 'zero' or a finite number"
    raise ValueError(f"{argument('fill')} {expected}; got {fill!r}")

"""What is known of a table before it is read, and its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..._labels.pairing import Names
from ..._support import argument, check_integer, check_option

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


class DoubtError(ValueError):
    """The file can be read in two ways, and knowing the other inputs might settle which."""


@dataclass(frozen=True)
class TableOptions:
    """How to read a text table. None means that the file must show it."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    row_labels: bool | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    columns: tuple[str, ...] | None = None
    long: tuple[str, ...] | None = None
    comments: bool | None = None
    #: Words that mark a gap, besides the usual ones.
    missing: frozenset[str] = frozenset()
    #: A graph's table has no options for columns or gaps, so none are advised.
    is_signal: bool = True

    def __post_init__(self) -> None:
        for name, count in ("skip_rows", self.skip_rows), ("skip_footer", self.skip_footer):
            if count is not None:
                check_integer(name, count, minimum=0)
        if self.decimal is not None:
            check_option("decimal", self.decimal, (".", ","))
        if self.delimiter is not None and len(NAMED_DELIMITERS.get(self.delimiter, self.delimiter)) != 1:
            raise ValueError(
                f"{argument('delimiter')} must be one character, 'tab' or 'space'; got {self.delimiter!r}"
            )
        if (self.long is not None and len(set(self.long)) != 3) or len(self.long or ()) > 3:
            raise ValueError(
                f"{argument('long')} must name three columns: the time, the name and the value; "
                f"got {self.long}"
            )

    @property
    def stated_header(self) -> bool | None:
        """Asking for a column by its name says that there is a header."""
        is_named = any(not re.fullmatch(r"[\d+-]+", name) for name in self.long or self.columns or ())
        return True if is_named and self.header is None else self.header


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

    def with_gaps(self, missing: frozenset[str]) -> "Row":
        """Keep the words for a gap from counting as evidence of labels."""
        return replace(self, cells=["NA" if cell in missing else cell for cell in self.cells])

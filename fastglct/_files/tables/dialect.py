"""What is known of a table before it is read, and its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..._labels.pairing import Names

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")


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
        return replace(self, cells=["NA" if cell in missing else cell for cell in self.cells])

"""A table's layout, its body or a block of it, and the whole."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..._labels.signal import Labels
from ..._support import Array
from ..advice import Remedy
from .cells import is_text
from .column_names import column_title
from .dialect import Options, Row
from .headers import are_units

_MOST_NAMES = 6


@dataclass(frozen=True)
class Layout:
    header: Sequence[str] | None
    #: The columns that are read as text. The `spare` ones, which cannot label the rows, come last.
    labels: Sequence[int]
    data: Sequence[int]
    #: The first rows of data.
    sample: Sequence[Row]
    spare: Sequence[int] = ()
    #: Columns of data that are empty in the sample, and may yet turn out to hold remarks.
    undecided: Sequence[int] = ()
    #: The time of a long table, or a clock that the choice of columns left over.
    clock: Sequence[int] = ()
    #: Whether the file itself says which columns label the rows.
    has_index: bool = False

    @property
    def label_count(self) -> int:
        """How many of `labels` can label the rows."""
        return len(self.labels) - len(self.spare)

    def called(self, at: int) -> str:
        return column_title(self.header, at)

    def with_spare(self, columns: Sequence[int]) -> "Layout":
        data, undecided = ([at for at in own if at not in columns] for own in (self.data, self.undecided))
        labels, spare = [*self.labels, *columns], [*self.spare, *columns]
        return replace(self, labels=labels, data=data, spare=spare, undecided=undecided)

    def taking(self, condition: str, columns: Sequence[int]) -> Remedy | None:
        """Propose to read these columns, by name if they are few."""
        header = self.header if self.header and len(columns) <= _MOST_NAMES else ()
        names = [header[at] for at in columns] if header else [""]
        if not all(name and "," not in name and header.count(name) == 1 for name in names):
            runs = (list(run) for _, run in itertools.groupby(enumerate(columns), lambda p: p[1] - p[0]))
            names = [f"{run[0][1] + 1}-{run[-1][1] + 1}" for run in runs]
        return Remedy(condition, columns=",".join(names)) if columns else None

    def remedies(self, at: int, cells: Iterable[str], options: Options) -> list[Remedy | None]:
        """Propose options for a column in which these cells are not all numbers."""
        words = [cell for cell in dict.fromkeys(cells) if is_text(cell) and cell not in options.gap_words]
        without = self.taking("to leave the column out", [own for own in self.data if own != at])
        condition = "if it marks a gap" if len(words) == 1 else "if they mark gaps"
        are_headings = len(words) > 1 and any(
            are_units([word]) or word in (self.header or ()) for word in words
        )
        could_mark = 0 < len(words) < 7 and not are_headings
        marking = Remedy(condition, missing=options.with_marks(*words)) if could_mark else None
        could_label = at == 0 and options.row_labels is None and not options.long
        labelling = Remedy("if the column holds labels", row_labels=True) if could_label else None
        return [labelling, without, marking] if len(words) > 2 else [marking, without]


@dataclass(frozen=True, eq=False)
class Body:
    """Values with NaN for each gap, each label column, and for each row its line and whether it is empty."""

    values: Array
    labels: list[Array]
    lines: Array
    is_empty: Array


@dataclass(frozen=True, eq=False)
class Table:
    """Values, with NaN for each gap, and what became of the other columns."""

    values: Array
    row_labels: Labels
    column_labels: Labels
    corner: str
    layout: Layout
    #: What was decided on the way, for the command's summary.
    facts: dict[str, Any]
    lines: Array | None = None
    #: The cells of each column that was read as text, and which of those columns label the rows.
    texts: dict[int, Array] = field(default_factory=dict)
    chosen: Sequence[int] = ()

    def column(self, place: int) -> str:
        return repr(self.column_labels[place]) if self.column_labels else str(self.layout.data[place] + 1)

    def locate(self, row: int, place: int) -> str:
        down = f"row {self.row_labels[row]!r}" if self.row_labels else f"row {row + 1}"
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"{down}, column {self.column(place)}{line}"

"""A table's layout, and its body or a block of it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from ..._support import Array, argument
from .column_names import column_title
from .dialect import Row, TableOptions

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

    @property
    def label_count(self) -> int:
        """How many of `labels` can label the rows."""
        return len(self.labels) - len(self.spare)

    def called(self, at: int) -> str:
        return column_title(self.header, at)

    def with_spare(self, columns: Sequence[int]) -> "Layout":
        data, undecided = ([at for at in own if at not in columns] for own in (self.data, self.undecided))
        return Layout(
            self.header, [*self.labels, *columns], data, self.sample, [*self.spare, *columns], undecided
        )

    def choosing(self, columns: Sequence[int]) -> str:
        """Spell the option that takes these columns, by name if they are few."""
        header = list(self.header or ())
        names = [header[at] for at in columns] if header and len(columns) <= _MOST_NAMES else []
        if names and all(name and "," not in name and header.count(name) == 1 for name in names):
            return argument("columns", ",".join(names))
        runs = (
            [at + 1 for _, at in run]
            for _, run in itertools.groupby(enumerate(columns), lambda p: p[1] - p[0])
        )
        return argument("columns", ",".join(f"{run[0]}-{run[-1]}" for run in runs))

    def advice(self, at: int, words: Sequence[str], options: TableOptions) -> str:
        """Name the options for a column that holds both numbers and these distinct words."""
        others = [other for other in self.data if other != at and not options.long]
        ways = [f"{self.choosing(others)} to leave the column out"] * bool(others)
        if len(words) > 2 and at == 0 and options.row_labels is None and not options.long:
            ways.insert(0, f"{argument('row_labels', True)} if the column holds labels")
        if len(words) > 2 and others:
            ways.append(f"{argument('missing')} with each word that marks a gap")
        elif words:
            ways.insert(
                0, f"{argument('missing', words[0])}{' as well' * bool(options.missing)} if it marks a gap"
            )
        return "mend it" + "".join(f", or pass {way}" for way in ways if options.is_signal)


@dataclass(frozen=True, eq=False)
class Body:
    """Values with NaN for each gap, each label column, and for each row its line and whether it is empty."""

    values: Array
    labels: list[Array]
    lines: Array
    is_empty: Array

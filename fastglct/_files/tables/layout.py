"""A table's layout, and its body or a block of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._support import Array
from .dialect import Row


@dataclass(frozen=True)
class Layout:
    header: Sequence[str] | None
    labels: Sequence[int]
    data: Sequence[int]
    #: The first rows of data, and the lines on which the body begins and before which it ends.
    sample: Sequence[Row]
    start: int
    stop: int | None


@dataclass(frozen=True, eq=False)
class Body:
    """Values with NaN for each gap, each label column, and for each row its line and whether it is empty."""

    values: Array
    labels: list[Array]
    lines: Array
    is_empty: Array

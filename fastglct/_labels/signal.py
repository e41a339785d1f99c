"""Our own labelled array."""

from dataclasses import dataclass

import numpy as np

from .._support import Array, a_few

Labels = tuple[str, ...] | None


@dataclass(frozen=True, eq=False, repr=False)
class Signal:
    """An array with the labels of its axes, as `read_signal` returns it.

    Every function that takes a signal takes one of these, and pairs its labels with the graph's names.

    Attributes
    ----------
    values : numpy.ndarray
        The numbers.
    labels : tuple
        For each axis, a tuple of strings or None. It is empty if no axis has labels.
    corner : str
        The header of a table's label column.
    channels : bool
        Whether the last axis holds an image's colour channels.
    left_out : tuple of str
        What its table held besides these values and labels, such as titles and columns of text.

    Examples
    --------
    >>> signal = fg.Signal(np.eye(2), (("mon", "tue"), ("a", "b")), "day")
    >>> signal
    <Signal: 2 x 2 float64; axis 0: 'mon', 'tue'; axis 1: 'a', 'b'>
    >>> fg.write_signal("x.csv", signal)
    >>> print(open("x.csv").read(), end="")
    day,a,b
    mon,1.0,0.0
    tue,0.0,1.0
    """

    values: Array
    labels: tuple[Labels, ...] = ()
    corner: str = ""
    channels: bool = False
    left_out: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = np.shape(self.values)
        lengths = tuple(None if labels is None else len(labels) for labels in self.labels)
        if lengths and (
            len(lengths) != len(shape) or any(a not in (None, b) for a, b in zip(lengths, shape, strict=True))
        ):
            raise ValueError(
                f"labels have the lengths {lengths}; expected None or the length of each axis of {shape}"
            )

    def __repr__(self) -> str:
        values = np.asarray(self.values)
        parts = [f"{' x '.join(map(str, values.shape))} {values.dtype}"]
        parts += [f"axis {axis}: {a_few(labels, 2)}" for axis, labels in enumerate(self.labels) if labels]
        return f"<Signal: {'; '.join([*parts, *['colour channels last'] * self.channels, *self.left_out])}>"


def stored(signal: Signal, groupings: dict[int, str]) -> Signal:
    """Mark a signal from a file, which may be a spectrum, with the rules of grouping that it records."""
    vars(signal)["_groupings"] = groupings
    return signal


def stored_groupings(x: object) -> dict[int, str] | None:
    return vars(x).get("_groupings") if isinstance(x, Signal) else None

"""What kernels are given. An address exists only inside a `Pointer`, beside the object that owns it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._support import Array, DType
from .buffers import Pointer, pointer

#: A number, or something to point to.
Field = int | Array | Pointer


class Record(Pointer):
    """Rows of 64-bit words, which keep alive all that they point to."""

    __slots__ = ("targets",)

    def __init__(self, words: Array, targets: tuple[Any, ...]) -> None:
        super().__init__(pointer(words).at, words)
        self.targets = targets

    def __len__(self) -> int:
        return len(self.owner)

    def plus(self, **amounts: int) -> "Record":
        """Return a copy in which these fields, which hold numbers, have grown."""
        words = self.owner.copy()
        for name, amount in amounts.items():
            words[name] += amount
        return Record(words, self.targets)


def record(layout: DType, **fields: Field) -> Record:
    """Return one row. Fields left out are 0."""
    words, targets = dict.fromkeys(layout.names or (), 0), []
    for name, value in fields.items():
        if isinstance(value, np.ndarray | Pointer):
            targets.append(value)
            words[name] = (value if isinstance(value, Pointer) else pointer(value)).at
        else:
            words[name] = value
    return Record(np.array([tuple(words.values())], layout), tuple(targets))


def joined(layout: DType, records: Iterable[Record]) -> Record:
    parts = tuple(records)
    words = np.frombuffer(bytearray().join([part.owner.tobytes() for part in parts]), layout)
    return Record(words, tuple(target for part in parts for target in part.targets))


def run_kernel(kernel: Any, *arguments: Field) -> Any:
    """Call a kernel with the addresses of these arrays and pointers, which the call holds meanwhile."""
    pointers = [pointer(own) if isinstance(own, np.ndarray) else own for own in arguments]
    return kernel(*[own.at if isinstance(own, Pointer) else own for own in pointers])

"""Telling values apart by what their arrays hold."""

import hashlib
from typing import Generic, TypeVar

import numpy as np

Value = TypeVar("Value")


def digest(*parts: object) -> bytes:
    """Hash arrays by content, and anything else by its repr."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(repr((part.shape, part.dtype)).encode())
            state.update(np.ascontiguousarray(part).data)
        else:
            state.update(repr(part).encode())
    return state.digest()


class Content(Generic[Value]):
    """A dataclass of arrays and numbers, as an argument that equals any with the same contents."""

    def __init__(self, value: Value) -> None:
        self.value, self._digest = value, digest(type(value), *vars(value).values())

    def forget(self) -> None:
        """Stay a key, and let the arrays go."""
        del self.value

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Content) and self._digest == other._digest

"""Caches that threads and forks can share, and keys for them."""

import hashlib
import itertools
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar, overload

import numpy as np

Value = TypeVar("Value")
_clock = itertools.count()


class lazy(Generic[Value]):  # noqa: N801
    """A cached property with no lock, so a fork cannot inherit a held one. Racing threads agree."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> "lazy[Value]": ...
    @overload
    def __get__(self, instance: object, owner: type) -> Value: ...
    def __get__(self, instance: object, owner: type) -> "Value | lazy[Value]":
        if instance is None:
            return self
        value: Value = vars(instance).setdefault(self.compute.__name__, self.compute(instance))
        return value


class BoundedCache(Generic[Value]):
    """A least-recently-used cache, limited in entries and in their total weight."""

    def __init__(self, entries: int, weight: float = float("inf"), each: float = 0) -> None:
        self.entries, self.weight, self._each = entries, weight, each
        # Each operation on a plain dict is atomic, even where keys are hashed in Python.
        self._items: dict[Hashable, list[Any]] = {}

    def get(self, key: Hashable, build: Callable[[], Value], weight: float | None = None) -> Value:
        if (item := self._items.get(key)) is not None:
            item[0] = next(_clock)
        else:
            own = self._each if weight is None else weight
            item = self._items.setdefault(key, [next(_clock), own, key, build()])
            total = 0
            for rank, (_, size, old, _) in enumerate(sorted(self._items.values(), reverse=True)):
                total += size
                if rank and (rank >= self.entries or total > self.weight):
                    self.discard(old)
        value: Value = item[3]
        return value

    def discard(self, key: Hashable) -> None:
        self._items.pop(key, None)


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

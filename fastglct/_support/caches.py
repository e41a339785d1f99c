"""Caches that threads and forks can share, and keys for them."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar, overload

import numpy as np

Value = TypeVar("Value")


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

    def __init__(self, entries: int, weight: float = float("inf")) -> None:
        self.entries, self.weight = entries, weight
        self._items: OrderedDict[Hashable, tuple[Value, float]] = OrderedDict()
        self._trimming = threading.Lock()

    def get(self, key: Hashable, build: Callable[[], Value], weight: float = 0) -> Value:
        try:
            self._items.move_to_end(key)
            return self._items[key][0]
        except KeyError:
            pass
        value = self._items.setdefault(key, (build(), weight))[0]
        # Never waits: one trimming thread is enough, and a forked child must not hang here.
        if self._trimming.acquire(blocking=False):
            try:
                while len(self._items) > 1 and self._is_full():
                    self._items.popitem(last=False)
            finally:
                self._trimming.release()
        return value

    def _is_full(self) -> bool:
        weights = [weight for _, weight in list(self._items.values())]
        return len(weights) > self.entries or sum(weights) > self.weight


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

"""The ways to remember a value. None takes a key: the key is the function with all of its arguments.

============  =====================================================================================
`lazy`        an attribute, which lives as long as its object
`interned`    a result that equal calls share for as long as anyone else holds it, and no longer
`remembered`  a result that its first argument keeps, within a `Budget` of bytes
============  =====================================================================================

A function that closes over variables is refused, so its arguments are all that it can see beside
constants. They must not change afterwards.

Why threads, forks and Ctrl-C cannot spoil a result:

1. A value depends on its key alone, and never changes. So it does not matter which of two racing
   builders wins, or whether an entry is dropped early: the worst outcome is to build it again.
2. A caller gets a value from one read of one entry, and then holds it. Dropping the entry frees
   nothing that a caller uses.
3. A cache is a plain dict that sees only `get`, `setdefault`, `pop` and a copy of its values. Each
   is safe against the others, even if a key's hash lets another thread in. Nothing iterates over it.
4. One lock guards the budgets' counts. Under it no key is hashed, nothing is built and no other lock
   is awaited. It is reentrant, for finalisers and signal handlers, and a forked child gets a new one.
5. An entry joins its budget before it is stored, and leaves only when it is dead. So whatever a race
   or an interruption does to a count, the next recount sees every entry and corrects it.
"""

import functools
import itertools
import operator
import os
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar, cast, overload

from .footprints import Footprint, Opaque, footprint

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])
Weigher = Callable[[Any], Footprint]

_ENTRY_BYTES = 1024  # with its key and its watchers
#: A call's plan, its fused matrix and its tables.
_ENTRIES_OF_A_CALL = 3
#: Always left for small entries. Dropping the blueprint of the job in hand would lose its next plan too.
_BLUEPRINT_BYTES = 1 << 20
_clock = itertools.count()
_last_use = operator.attrgetter("last_use")
_counting = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_counting=threading.RLock()))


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


class _Entry:
    __slots__ = ("__weakref__", "blocks", "home", "key", "last_use", "reweigh", "room", "value", "watchers")

    def __init__(self, home: "Cache", key: Hashable, value: Any, weigh: Weigher) -> None:
        self.home, self.room, self.key = weakref.ref(home), home.room, key
        self.value, self.last_use = value, next(_clock)
        self.reweigh = weigh if home.holds_graphs else None
        self.watchers: list[object] = []
        self.weigh(weigh)

    def weigh(self, weigh: Weigher) -> None:
        self.blocks = weigh(self.value) | {id(self): _ENTRY_BYTES}


def _drop(home: "weakref.ref[Cache]", key: Hashable, _: object = None) -> None:
    if (cache := home()) is not None:
        cache.entries.pop(key, None)


class Budget(Opaque):
    """The one count of the bytes that some caches keep together. It holds none of their entries.

    They may keep the largest `room` that any of them has, or `least` if that is more; after `resize`, that
    size. Beyond it, the entries that were used longest ago go, but never the newest. Memory that entries
    share counts once. An entry must also fit the budget that this one lies `within`, or else `EVERYTHING`.
    """

    __slots__ = ("_entries", "_least", "_limit", "_most_entries", "_most_kept", "_size", "within")

    def __init__(self, least: int = 0) -> None:
        self.within: Budget | None = None
        self._entries: set[weakref.ref[_Entry]] = set()
        #: `_most_kept` only grows between recounts, so most calls need none.
        self._most_kept, self._most_entries = 0, 256
        self._least = self._limit = least
        self._size: int | None = None

    def charge(self, entry: _Entry) -> None:
        with _counting:
            self._most_kept += sum(entry.blocks.values())
            self._entries.add(weakref.ref(entry))
            if self._size is None and entry.room > self._limit:
                self._limit = entry.room
            is_due = self._most_kept > self._limit or len(self._entries) > self._most_entries
        if is_due:
            self.trim()
        if self is not EVERYTHING:
            (self.within or EVERYTHING).charge(entry)

    def resize(self, size: int) -> None:
        self._size = size
        self.trim(size)

    def clear(self) -> None:
        for reference in self._entries.copy():
            if (entry := reference()) is not None:
                _drop(entry.home, entry.key)

    def trim(self, room: float | None = None) -> None:
        """Drop what does not fit. If the `room` is given, even the newest entry may go."""
        with _counting:
            excess = self._recount(room)
        for old in excess:
            _drop(old.home, old.key)

    def _recount(self, room: float | None) -> list[_Entry]:
        """Return the entries that must go. A full budget frees an eighth, so that recounts stay rare."""
        before, found = self._most_kept, {ref: ref() for ref in self._entries.copy()}
        self._entries.difference_update([ref for ref, entry in found.items() if entry is None])
        live = sorted(filter(None, found.values()), key=_last_use, reverse=True)
        self._limit = self._size or max([self._least, *(entry.room for entry in live)])
        self._most_entries = 2 * len(live) + 256
        counted: Footprint = {}
        for entry in live:
            if entry.reweigh:
                entry.weigh(entry.reweigh)
            counted |= entry.blocks
        spared, room = (1, self._limit) if room is None else (0, room)
        if (total := sum(counted.values())) <= room:
            self._most_kept += total - before
            return []
        if self is EVERYTHING:  # graphs take far longer to rebuild than plans, and have their own bound
            live.sort(key=lambda entry: not entry.reweigh)
            spared = spared * _ENTRIES_OF_A_CALL + sum(bool(entry.reweigh) for entry in live)
        counted, excess = {}, []
        for entry in live[:spared]:
            counted |= entry.blocks
        total = sum(counted.values())
        room = max(room * 7 / 8, total + _BLUEPRINT_BYTES * (self is EVERYTHING))
        for entry in live[spared:]:
            more = sum([size for block, size in entry.blocks.items() if block not in counted])
            if total + more > room:
                excess.append(entry)
            else:
                counted |= entry.blocks
                total += more
        self._most_kept += total - before
        return excess


#: All that the process keeps, and the graphs among it. The memory limit sets their sizes.
EVERYTHING, GRAPHS = Budget(), Budget()


class Cache(Opaque):
    """Where an object keeps what its `remembered` functions return, as its attribute `kept`."""

    __slots__ = ("__weakref__", "budget", "entries", "most", "room")

    def __init__(self, room: int, budget: Budget | None = None, most: int | None = None) -> None:
        self.room, self.budget, self.most = room, budget or Budget(), most
        self.entries: dict[Hashable, _Entry] = {}

    @property
    def holds_graphs(self) -> bool:
        """A graph grows as its eigenvectors are found, so each recount weighs it again."""
        return self.budget is GRAPHS

    def store(self, key: tuple[Any, tuple[Any, ...]], value: Any, weigh: Weigher) -> Any:
        entry = _Entry(self, key, value, weigh)
        for argument in key[1]:
            if type(argument) is weakref.ref:
                entry.watchers.append(weakref.ref(argument(), functools.partial(_drop, entry.home, key)))
        self.budget.charge(entry)
        entry = self.entries.setdefault(key, entry)
        while self.most is not None and len(entries := list(self.entries.values())) > self.most:
            self.entries.pop(min(entries, key=_last_use).key, None)
        return entry.value


#: Pass `weakly(argument)` in place of an argument that you hold, and the entry ends with that argument.
#: The result must not refer to it.
weakly = cast(Callable[[Value], Value], weakref.ref)


def _held(arguments: tuple[Any, ...]) -> list[Any]:
    return [own() if type(own) is weakref.ref else own for own in arguments]


def _check_closed(function: Callable[..., Any]) -> None:
    if function.__closure__:
        raise TypeError(f"{function.__qualname__} closes over variables, which its key would leave out")


def remembered(weigh: Weigher = footprint) -> Callable[[Function], Function]:
    """Keep a function's results in the `Cache` of its first argument, under all the other arguments."""

    def decorate(function: Function) -> Function:
        _check_closed(function)

        @functools.wraps(function)
        def recall(owner: Any, *arguments: Any) -> Any:
            entry = owner.kept.entries.get(key := (function, arguments))
            if entry is not None:
                entry.last_use = next(_clock)
                return entry.value
            value = function(owner, *_held(arguments))
            return owner.kept.store(key, value, weigh)

        return cast(Function, recall)

    return decorate


def interned(function: Function) -> Function:
    """Share a function's result among equal calls while it is in use. Those who hold it count its bytes."""
    _check_closed(function)
    in_use: weakref.WeakValueDictionary[Hashable, Any] = weakref.WeakValueDictionary()

    @functools.wraps(function)
    def recall(*arguments: Any) -> Any:
        found = in_use.get(arguments)
        return in_use.setdefault(arguments, function(*_held(arguments))) if found is None else found

    return cast(Function, recall)

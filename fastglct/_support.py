"""Small helpers that every layer may use."""

import hashlib
import importlib
import numbers
import operator
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DType = np.dtype[Any]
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


def frozen(array: Array) -> Array:
    """Mark an array that we keep and hand out as read-only."""
    array.flags.writeable = False
    return array


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def format_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.4g} PiB"


def check_option(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
    return value


def check_integer(name: str, value: Any, minimum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}")
    number = operator.index(value)
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {number}")
    return number


def check_finite(name: str, values: Array) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        position = tuple(map(int, np.unravel_index(np.argmin(finite), values.shape)))
        where = f" at position {position}" if position else ""
        raise ValueError(f"{name} must be finite; got {values[position]}{where}")


def is_masked(value: Any) -> bool:
    """Whether this is a masked array, or a list of them."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and not isinstance(value[0], numbers.Number) and any(map(is_masked, value))
    return hasattr(value, "_mask") and np.ma.isMaskedArray(value)  # the first test spares importing numpy.ma


def numeric_array(name: str, value: Any) -> Array:
    """Convert to an array of numbers, refusing whatever the conversion would silently lose."""
    if is_masked(value):
        raise TypeError(f"{name} is a masked array; expected a plain array, such as {name}.filled(...)")
    if hasattr(value, "tocsr"):
        raise TypeError(f"{name} is a sparse matrix; expected a dense array, such as {name}.toarray()")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of numbers; {error}") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers; got {type(value).__name__} of dtype {array.dtype}")
    return array


def finite_reals(name: str, value: Any) -> Array:
    """Return a float64 copy of finite real numbers."""
    array = numeric_array(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real; got dtype {array.dtype}")
    array = array.astype(np.float64)
    check_finite(name, array)
    return array


def optional_import(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}; install fastglct with its [{extra}] extra"
        ) from error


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

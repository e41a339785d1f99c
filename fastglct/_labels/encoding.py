"""Vertices' names as JSON, which keeps their types. Any that JSON lacks is an object with one key."""

import datetime
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

_DECODERS: dict[str, Callable[[Any], Hashable]] = {
    "float": float,
    "bytes": bytes.fromhex,
    "date": datetime.date.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
    "datetime64": np.datetime64,
    "tuple": lambda items: tuple(map(decoded, items)),
    "frozenset": lambda items: frozenset(map(decoded, items)),
}


def encoded(name: Any) -> Any:
    """Refuses a name that would not come back equal."""
    if type(name) in (str, int, bool, type(None)):
        return name
    found: Any = None
    if isinstance(name, tuple | frozenset):
        return {"tuple" if isinstance(name, tuple) else "frozenset": list(map(encoded, name))}
    if isinstance(name, np.datetime64):
        found = {"datetime64": str(name)}
    elif isinstance(name, np.number | np.bool_ | np.character) and not isinstance(name, np.timedelta64):
        return encoded(name.item()) if type(name.item()) is not type(name) else _refuse(name)
    elif isinstance(name, datetime.date):
        found = {"datetime" if isinstance(name, datetime.datetime) else "date": name.isoformat()}
    elif type(name) in (float, bytes):
        found = {"float": repr(name)} if isinstance(name, float) else {"bytes": name.hex()}
    return found if found is not None and _comes_back(found, name) else _refuse(name)


def _comes_back(found: Any, name: Any) -> bool:
    try:
        return bool(decoded(found) == name)
    except ValueError:
        return False


def _refuse(name: Any) -> None:
    raise ValueError(
        f"the vertex {name!r}, of type {type(name).__name__}, cannot be saved without pickle; name the "
        "vertices by strings, numbers, dates or tuples of those, as with networkx.relabel_nodes"
    )


def decoded(item: Any) -> Hashable:
    if not isinstance(item, dict):
        hash(item)
        return item  # type: ignore[no-any-return]
    ((kind, value),) = item.items()
    return _DECODERS[kind](value)

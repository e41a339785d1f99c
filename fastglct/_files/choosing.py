"""Taking one array from a file that holds several."""

import inspect
from collections.abc import Collection
from typing import Any

from .._support import argument


def choose(names: Collection[str], name: str | None, noun: str = "array") -> str:
    if name in names:
        return str(name)
    if name is None and len(names) == 1:
        return next(iter(names))
    if not names:
        raise ValueError(f"it holds no {noun} of numbers")
    missing = "" if name is None else f" and none named {name!r}"
    raise ValueError(f"it holds the {noun}s {', '.join(names)}{missing}; choose one with {argument('array')}")


def sparse_option(reader: Any) -> dict[str, bool]:
    """Ask one of SciPy's readers for sparse arrays. Old releases lack the keyword, and new ones want it."""
    return {"spmatrix": False} if "spmatrix" in inspect.signature(reader).parameters else {}

"""Quantities of astropy, Pint and the like. NumPy drops their units in silence, so we look first."""

import contextlib
from typing import Any

import numpy as np

from .imports import is_instance
from .messages import warn

_PLAIN = float, int, np.float64, type(None)


def _unit(value: Any) -> Any:
    """Return a quantity's unit; None for a plain number, or one without dimension or scale."""
    if is_instance(value, "xarray", "DataArray"):
        value = value.data
    if type(value) in _PLAIN or hasattr(value, "iloc"):  # a frame may have a column of that name
        return None
    unit = getattr(value, "unit", getattr(value, "units", None))
    return None if unit is None or str(unit) in ("", "dimensionless") else unit


def units_in(value: Any) -> list[Any]:
    """Return the unit, or None, of a value or of each item in nested lists of them."""
    if isinstance(value, list | tuple):
        return [unit for item in value for unit in units_in(item)]
    return [_unit(value)]


def magnitudes(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(magnitudes, value))
    if _unit(value) is None:
        return value
    quantity = value.data if is_instance(value, "xarray", "DataArray") else value
    return np.asarray(getattr(quantity, "magnitude", quantity))


def _symbol(unit: Any) -> str:
    """Pint spells a unit out unless it is asked not to."""
    return format(unit, "~") if type(unit).__module__.startswith("pint") else str(unit)


def are_equal(unit: Any, other: Any) -> bool:
    if _symbol(unit) == _symbol(other):  # even in two libraries
        return True
    with contextlib.suppress(Exception):  # each library has its own error for units that do not compare
        return bool(unit == other or 1 * unit == 1 * other)
    return False


def warn_of_units(name: str, value: Any) -> None:
    if unit := next((str(own) for own in units_in(value) if own is not None), None):
        warn(f"{name} takes plain numbers, so its unit {unit} is dropped with no conversion")


def matrix_in_the_unit_of(abcd: Any, lengths: Any) -> Any:
    """Return the numbers of a ray matrix, whose B may carry the lengths' unit, and whose C its inverse."""
    own = [unit for unit in units_in(abcd) if unit is not None]
    shared = [*(unit for unit in units_in(lengths) if unit is not None), *own]
    for unit in own:
        if not are_equal(unit, shared[0]) and not are_equal(unit**-1, shared[0]):
            raise ValueError(
                f"abcd is in the unit {unit} and another length in {shared[0]}; convert them to one"
            )
    return magnitudes(abcd) if own else abcd


def in_one_unit(remedy: str, **arguments: Any) -> list[Any]:
    """Return the numbers of arguments that must share a unit. None stands for one that was left out."""
    found = [(name, unit) for name, own in arguments.items() if own is not None for unit in units_in(own)]
    quantities = [(name, unit) for name, unit in found if unit is not None]
    if not quantities:
        return list(arguments.values())
    first, shared = quantities[0]
    for name, unit in quantities:
        if not are_equal(unit, shared):
            raise ValueError(f"{first} is in the unit {shared} and {name} in {unit}; {remedy}")
    for name in dict.fromkeys(name for name, unit in found if unit is None):
        warn(f"{name} has no unit, and is taken to be in {shared}, as {first} is")
    return list(map(magnitudes, arguments.values()))

"""How a NetCDF variable's stored numbers become values, by the CF conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support import Array


class Packing:
    """netCDF4 does this too, but always compares a valid range with the packed numbers, and says nothing."""

    def __init__(self, variable: Any, default_fills: Mapping[str, Any]) -> None:
        said = {name: np.ravel(variable.getncattr(name)) for name in variable.ncattrs()}
        numbers = {name: own for name, own in said.items() if own.dtype.kind in "iuf" and own.size}
        if odd := {"scale_factor", "add_offset"} & (said.keys() - numbers.keys()):
            raise ValueError(f"its {odd.pop()} is not a number")
        self._stored = stored = np.dtype(variable.dtype).newbyteorder("=")
        is_unsigned = stored.kind == "i" and str(getattr(variable, "_Unsigned", "")).lower() == "true"
        self._raw = np.dtype(f"u{stored.itemsize}") if is_unsigned else stored
        self._scale, self._offset = (numbers.get(name, [None])[0] for name in ("scale_factor", "add_offset"))
        self.dtype = self._scaled(np.zeros(1, self._raw)).dtype
        # A byte has too few values to spare one.
        default = np.array([default_fills[stored.str[1:]]] * (stored.itemsize > 1), stored)
        marks = (*numbers.get("_FillValue", default), *numbers.get("missing_value", ()))
        self._marks = list(map(self._as_raw, marks))
        ends = list(numbers.get("valid_range", ()))
        if len(ends) != 2:
            ends = [numbers.get(name, [None])[0] for name in ("valid_min", "valid_max")]
        self._is_range_unpacked = self._speaks_of_values([end for end in ends if end is not None])
        self._low, self._high = (
            end if end is None or self._is_range_unpacked else self._as_raw(end) for end in ends
        )
        #: The values met so far that only the valid range marks as missing.
        self.out_of_range = 0

    def _as_raw(self, number: Any) -> Any:
        """Return a number as the variable holds it. One that does not fit its integers stays as it is."""
        with np.errstate(all="ignore"):
            stored = np.asarray(number).astype(self._stored)
        return stored.view(self._raw)[()] if stored == number or self._raw.kind == "f" else number

    def _scaled(self, raw: Array) -> Array:
        if (self._scale, self._offset) in ((None, None), (1, None), (None, 0)):
            return raw
        is_whole = not any(isinstance(own, np.floating) for own in (self._scale, self._offset))
        values = raw.astype(float) if is_whole and raw.dtype.kind != "f" else raw  # lest integers wrap round
        values = values if self._scale is None else values * self._scale
        return np.asarray(values if self._offset is None else values + self._offset)

    def _speaks_of_values(self, ends: list[Any]) -> bool:
        """CF wants the range packed. One in floats is not, if the packing was evidently chosen to span it."""
        if self._raw.kind == "f" or self.dtype.kind != "f" or not any(end.dtype.kind == "f" for end in ends):
            return False
        limits, step = np.iinfo(self._raw), abs(self._scale or 1)
        low, high = np.sort(self._scaled(np.array([limits.min, limits.max], self._raw)))
        is_within = low - 2 * step <= min(ends) and max(ends) <= high + 2 * step
        is_wide = self._raw.itemsize < 4 or max(ends) - min(ends) > (high - low) / 100
        return bool(any(end % 1 for end in ends) or (is_within and is_wide))

    def unpacked(self, stored: Array) -> tuple[Array, Array]:
        """Return the values, and which of them are missing."""
        raw = stored.astype(self._stored, copy=False).view(self._raw)
        values, (is_marked, is_outside) = self._scaled(raw), np.zeros((2, *raw.shape), bool)
        for mark in self._marks:
            is_marked |= raw == np.array([mark])
        # Unpacking rounds, so allow half a step.
        compared, slack = (values, abs(self._scale or 1) / 2) if self._is_range_unpacked else (raw, 0)
        if self._low is not None:
            is_outside |= compared < np.array([self._low]) - slack
        if self._high is not None:
            is_outside |= compared > np.array([self._high]) + slack
        self.out_of_range += int(np.count_nonzero(is_outside & ~is_marked))
        return values, is_marked | is_outside

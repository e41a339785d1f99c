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
        stored = np.dtype(variable.dtype).newbyteorder("=")
        is_unsigned = stored.kind == "i" and str(getattr(variable, "_Unsigned", "")).lower() == "true"
        self._stored, self._raw = stored, np.dtype(f"u{stored.itemsize}") if is_unsigned else stored
        self._scale, self._offset = (numbers.get(name, [None])[0] for name in ("scale_factor", "add_offset"))
        self.dtype = self._scaled(np.zeros(1, self._raw)).dtype
        has_default = stored.itemsize > 1 and not is_unsigned  # a byte has too few values to spare one
        fill = numbers.get("_FillValue", [default_fills[stored.str[1:]]] * has_default)
        marks = (np.asarray(mark) for mark in (*fill, *numbers.get("missing_value", ())))
        with np.errstate(all="ignore"):
            self._marks = [
                self._as_raw(m) for m in marks if stored.kind == "f" or m.astype(stored) == m or is_unsigned
            ]
        given = numbers.get("valid_range", ())
        ends = (
            given
            if len(given) == 2
            else [numbers.get(name, [None])[0] for name in ("valid_min", "valid_max")]
        )
        self._is_range_unpacked = self._speaks_of_values([end for end in ends if end is not None])
        self._low, self._high = (
            end
            if end is None or self._is_range_unpacked or end.dtype.kind == "f" != stored.kind
            else self._as_raw(end)
            for end in ends
        )
        #: The values met so far that only the valid range marks as missing.
        self.out_of_range = 0

    def _as_raw(self, number: Any) -> Any:
        is_wider = self._raw.kind != "f" and number.dtype != self._stored and number.dtype.kind != "f"
        return number if is_wider and number >= 0 else np.asarray(number).astype(self._stored).view(self._raw)

    def _scaled(self, raw: Array) -> Array:
        if (self._scale, self._offset) in ((None, None), (1, None), (None, 0)):
            return raw
        is_whole = not any(isinstance(own, np.floating) for own in (self._scale, self._offset))
        values = raw.astype(float) if is_whole and raw.dtype.kind != "f" else raw  # lest integers wrap round
        values = values if self._scale is None else values * self._scale
        return np.asarray(values if self._offset is None else values + self._offset)

    def _speaks_of_values(self, ends: list[Any]) -> bool:
        """CF wants the range packed. One in floats, which packed integers could express, is not."""
        if self._raw.kind == "f" or self.dtype.kind != "f" or not any(end.dtype.kind == "f" for end in ends):
            return False
        limits = np.iinfo(self._raw)
        low, high = np.sort(self._scaled(np.array([limits.min, limits.max], self._raw)))
        return bool(
            any(end % 1 for end in ends) or all(2 * low - high <= end <= 2 * high - low for end in ends)
        )

    def unpacked(self, stored: Array) -> tuple[Array, Array]:
        """Return the values, and which of them are missing."""
        raw = stored.astype(self._stored, copy=False).view(self._raw)
        values, is_marked = self._scaled(raw), np.isin(raw, self._marks)
        # Unpacking rounds, so allow half a step.
        compared, slack = (values, abs(self._scale or 1) / 2) if self._is_range_unpacked else (raw, 0)
        is_outside = np.zeros(raw.shape, bool)
        if self._low is not None:
            is_outside |= compared < self._low - slack
        if self._high is not None:
            is_outside |= compared > self._high + slack
        self.out_of_range += int(np.count_nonzero(is_outside & ~is_marked))
        return values, is_marked | is_outside

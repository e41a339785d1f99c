"""NetCDF files: one variable, unpacked, with its coordinates as labels."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._labels.pairing import as_text
from ..._labels.signal import Labels, Signal
from ..._limits import require_memory
from ..._storage.numpy_files import reading
from ..._support import optional_import
from ..choosing import choose

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")


def read_netcdf(path: Path, name: str | None) -> Signal:
    """Return the variable with NaN where the file marks a value as missing."""
    library = optional_import("netCDF4", "files", "reading NetCDF")
    with reading(path, "NetCDF"):
        _check_complete(path)
        with library.Dataset(path.absolute()) as file:  # a relative name could pass for a URL
            numeric = {
                key: item
                for key, item in file.variables.items()
                if np.dtype(item.dtype).kind in "iuf" and item.ndim
            }
            described = {
                word
                for item in file.variables.values()
                for key in ("bounds", "coordinates")
                for word in str(getattr(item, key, "")).split()
            }
            data = [key for key in numeric if key not in file.dimensions and key not in described]
            data = [key for key in data if numeric[key].ndim > 1] or data
            variable = numeric[choose(numeric if name in numeric else data, name, "variable")]
            require_memory(24 * math.prod(variable.shape), f"its variable {variable.name!r}")
            values = variable[...]
            if np.ma.is_masked(values):
                values = values.astype(
                    np.result_type(values.dtype, np.float32) if values.dtype.kind == "f" else float
                ).filled(np.nan)
            labels = tuple(_labels(library, file, dimension) for dimension in variable.dimensions)
            return Signal(np.asarray(values), labels, variable.dimensions[0] if labels[0] else "")


def _check_complete(path: Path) -> None:
    """The C library reads what a truncated classic file lacks as zeros, where SciPy notices."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about views of a file that it failed to open
        if file.read(4) in (b"CDF\x01", b"CDF\x02"):
            try:
                netcdf_file(path, mmap=True).close()
                return
            except (ValueError, IndexError, TypeError):
                pass
            raise ValueError("it is truncated or damaged")


def _labels(library: Any, file: Any, dimension: str) -> Labels:
    """Take the variable that identifies stations, or the coordinate, or the only text along the dimension."""
    along = [
        item
        for item in file.variables.values()
        if item.dimensions[: item.ndim - (item.dtype == "S1")] == (dimension,)
    ]
    texts = [item for item in along if np.dtype(item.dtype).kind in "SU"]
    found = (
        [item for item in along if hasattr(item, "cf_role")]
        or [item for item in along if item.name == dimension]
        or texts * (len(texts) == 1)
    )
    if not found:
        return None
    require_memory(100 * math.prod(found[0].shape), f"its labels {found[0].name!r}")
    values, units = found[0][...], str(getattr(found[0], "units", ""))
    if np.ndim(values) > 1:
        values = library.chartostring(values)
    elif " since " in units:
        try:
            moments = library.num2date(values, units, getattr(found[0], "calendar", "standard"))
            return tuple(moment.isoformat().removesuffix("T00:00:00") for moment in moments)
        except ValueError:  # such as months, which have no fixed length
            pass
    return tuple(map(as_text, np.asarray(values)))

"""Recognising the names that people give to latitude and longitude."""

import re
from collections.abc import Sequence

LATITUDE_AND_LONGITUDE = (
    {"lat", "lats", "latitude", "latitud", "breite"},
    {"lon", "lons", "long", "lng", "longitude", "longitud", "länge", "laenge"},
)


def words(name: str) -> list[str]:
    """Split a column's name at punctuation and capitals: 'decimalLatitude (°N)' has three words."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def columns_with(names: set[str], columns: Sequence[str]) -> list[int]:
    """Return the positions of the columns whose names hold any of these words."""
    return [at for at, column in enumerate(columns) if names & set(words(column))]


def latitude_and_longitude(columns: Sequence[str]) -> list[int] | None:
    """Return the positions of the two columns, if there is exactly one of each."""
    found = [columns_with(names, columns) for names in LATITUDE_AND_LONGITUDE]
    return found[0] + found[1] if len(found[0]) == len(found[1]) == 1 and found[0] != found[1] else None

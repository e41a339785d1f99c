"""Coordinates on a sphere: latitude and longitude in any notation, and the angles of an electrode cap."""

import re
from collections.abc import Sequence

import numpy as np

from ..._graphs.geography import LATITUDE_AND_LONGITUDE, latitude_and_longitude, words
from ..._labels.pairing import PLAIN
from ..._support import Array, warn

_PART = r"(\d+(?:[.,]\d+)?)"
_SECONDS = rf"""{_PART} ?(?:["″”]|''|′′)?"""
_SEXAGESIMAL = re.compile(
    rf"([-+nsew]?) ?{_PART}(?: ?[°º˚d: -] ?(?:{_PART}(?: ?['′’m: -] ?(?:{_SECONDS})?)?)?)? ?([nsew]?)"
)
_PARTS = (
    {"deg", "degree", "degrees", "d"},
    {"min", "minute", "minutes", "m"},
    {"sec", "second", "seconds", "s"},
)
_HEMISPHERE = {"hem", "hemisphere", "dir", "ns", "ew", "ref"}
_AZIMUTH, _ELEVATION, _INCLINATION = (
    {"azimuth", "az"},
    {"elevation", "el"},
    {"inclination", "polar", "colatitude", "zenith"},
)
ANGLES = {"theta", "phi", "θ", "φ", *_AZIMUTH, *_INCLINATION}


def geographic_columns(header: Sequence[str]) -> list[list[int]] | None:
    """Return the columns of the latitude and those of the longitude: one, or one for each part."""
    if both := latitude_and_longitude(header):
        return [[at] for at in both]
    found = []
    for names in LATITUDE_AND_LONGITUDE:
        own = {at: set(words(name)) for at, name in enumerate(header) if names & set(words(name))}
        parts = [[at for at in own if own[at] & part] for part in (*_PARTS, _HEMISPHERE)]
        if not (parts[0] and parts[1]) or sorted(at for part in parts for at in part[:1]) != list(own):
            return None
        found.append([at for part in parts for at in part])
    return found


def to_degrees(cell: str, hemispheres: str) -> float:
    """Read 56°52'30"N, +56:52:30 or 56 52.5 N. Else return NaN. `hemispheres` is "ns" or "ew"."""
    text = re.sub(r"(m ?[\d.,]+)s", r"\1", cell.translate(PLAIN).strip())  # seconds, and not south
    match = _SEXAGESIMAL.fullmatch(text.lower())
    if not match:
        return np.nan
    before, *given, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in given if part]
    sign = before + after
    is_sound = all(part.is_integer() for part in parts[:-1]) and all(part <= 60 for part in parts[1:])
    if not is_sound or sign not in ("", "+", "-", *hemispheres):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign in ("-", hemispheres[1]) else size


def _named(header: Sequence[str], names: set[str]) -> list[int]:
    return [at for at, name in enumerate(header) if names & set(words(name))]


def angle_columns(header: Sequence[str]) -> tuple[list[int], bool] | None:
    """Return the columns of the vertical angle and the azimuth, and whether the first is from the pole."""
    theta, phi = _named(header, {"theta", "θ"}), _named(header, {"phi", "φ"})
    lower, azimuth = [name.lower() for name in header], _named(header, _AZIMUTH)
    if "sph_theta" in lower and "sph_phi" in lower:  # EEGLAB's
        return [lower.index("sph_phi"), lower.index("sph_theta")], False
    for vertical, around, is_polar in (
        (_named(header, _ELEVATION), azimuth, False),
        (_named(header, _INCLINATION), azimuth, True),
        (theta, phi, True),
    ):
        if len(vertical) == len(around) == 1 and vertical != around:
            return vertical + around, is_polar
    return None


def on_the_sphere(angles: Array, names: Sequence[str], is_polar: bool) -> Array:
    """Return latitudes and longitudes in degrees."""
    said = set(words(" ".join(names)))
    is_in_radians = np.abs(angles).max() <= 6.2832 and not (said & _PARTS[0] or "°" in "".join(names))
    vertical, azimuth = (np.degrees(angles) if is_in_radians else angles).T
    rename = "name the columns azimuth, and inclination (from the pole) or elevation (from the equator)"
    if np.abs(vertical).max() > (180.01 if is_polar else 90.01):
        raise ValueError(f"its {names[0]!r} is out of range for the vertical angle; {rename}")
    if is_polar and not said & _INCLINATION:
        warn(
            f"{names[0]!r} was taken as the angle from the pole, and {names[1]!r} as the azimuth, as on "
            f"an EEG cap. To confirm or change that, {rename}"
        )
    if not is_polar:
        return np.column_stack([np.clip(vertical, -90, 90), azimuth % 360])
    # A negative inclination leans the other way.
    return np.column_stack([np.maximum(90 - np.abs(vertical), -90), (azimuth + 180 * (vertical < 0)) % 360])

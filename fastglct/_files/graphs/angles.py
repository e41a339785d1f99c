"""Coordinates on a sphere: latitude and longitude in any notation, and the angles of an electrode cap."""

import re
from collections.abc import Sequence

import numpy as np

from ..._graphs.geography import LATITUDE_AND_LONGITUDE, columns_with, words
from ..._labels.pairing import PLAIN, to_integer
from ..._support import Array
from ..advice import remark

_PART = r"(\d+(?:[.,]\d+)?)"
_SECONDS = rf"""{_PART} ?(?:["″”]|''|′′)?"""
_SEXAGESIMAL = re.compile(
    rf"([-+nsew]?) ?{_PART}(?: ?[°º˚d: -] ?(?:{_PART}(?: ?['′’m: -] ?(?:{_SECONDS})?)?)?)? ?([nsew]?)"
)
_MINUTES, _SECONDS_OF_ARC = {"min", "minute", "minutes", "m"}, {"sec", "second", "seconds", "s"}
_HEMISPHERE = {"ns", "ew", "hem", "hemisphere"}
_NORTH_SOUTH, _EAST_WEST = {"n", "s", "north", "south"}, {"e", "w", "east", "west"}
_AZIMUTH, _ELEVATION = {"azimuth", "az"}, {"elevation", "el"}
_INCLINATION = {"inclination", "polar", "colatitude", "zenith"}
ANGLES = {"theta", "phi", "θ", "φ", *_AZIMUTH, *_INCLINATION}


def geographic_columns(header: Sequence[str], columns: Sequence[Sequence[str]]) -> list[list[int]] | None:
    """Return the columns of the latitude and those of the longitude, each with any minutes and hemisphere.

    Those need a name or a place that ties them to it: a road's direction is also N or S.
    """
    titled = [columns_with(names, header) for names in LATITUDE_AND_LONGITUDE]
    spellings = [{cell.lower() for cell in cells} for cells in columns]
    sides = [[at for at, own in enumerate(spellings) if own <= side] for side in (_NORTH_SOUTH, _EAST_WEST)]
    groups = [[at for at in own if at not in side][:1] for own, side in zip(titled, sides, strict=True)]
    if not all(groups) or groups[0] == groups[1]:
        return None
    for group, own in zip(groups, titled, strict=True):
        is_split = group[0] in columns_with({"deg", "degrees"}, header)
        for part in _MINUTES, _SECONDS_OF_ARC:
            following = group[-1] + 1
            is_bare = len(words("".join(header[following : following + 1]))) == 1
            is_tied = (following in own or (is_split and is_bare)) and following not in sides[0] + sides[1]
            is_whole = all(to_integer(cell) is not None for cell in columns[group[-1]])
            if is_tied and is_whole and following in columns_with(part, header):
                group.append(following)
    are_beside = all(group[-1] + 1 in side for group, side in zip(groups, sides, strict=True))
    for group, own, side in zip(groups, titled, sides, strict=True):
        called = [at for at in side if at in own or re.sub(r"\W", "", header[at].lower()) in _HEMISPHERE]
        group += [group[-1] + 1] if are_beside else called[:1]
    return groups if all(set(own) <= set(group) for group, own in zip(groups, titled, strict=True)) else None


def to_degrees(cell: str, hemispheres: str) -> float:
    """Read 56°52'30"N, +56:52:30 or 56 52.5 N. Else return NaN. `hemispheres` is "ns" or "ew"."""
    text = re.sub(r"(m ?[\d.,]+)s", r"\1", cell.translate(PLAIN).strip())  # seconds, and not south
    match = _SEXAGESIMAL.fullmatch(re.sub(r"(?<=[ns])o[ru]th|(?<=[ew])[ae]st", "", text.lower()))
    if not match:
        return np.nan
    before, *given, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in given if part]
    sign = before + after
    is_sound = all(part.is_integer() for part in parts[:-1]) and all(part <= 60 for part in parts[1:])
    if not is_sound or sign not in ("", "+", "-", *hemispheres, f"-{hemispheres[1]}"):
        return np.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if "-" in sign or sign == hemispheres[1] else size


def angle_columns(header: Sequence[str]) -> tuple[list[int], bool] | None:
    """Return the columns of the vertical angle and the azimuth, and whether the first is from the pole."""
    theta, phi = columns_with({"theta", "θ"}, header), columns_with({"phi", "φ"}, header)
    lower, azimuth = [name.lower() for name in header], columns_with(_AZIMUTH, header)
    if "sph_theta" in lower and "sph_phi" in lower:  # EEGLAB's
        return [lower.index("sph_phi"), lower.index("sph_theta")], False
    for vertical, around, is_polar in (
        (columns_with(_ELEVATION, header), azimuth, False),
        (columns_with(_INCLINATION, header), azimuth, True),
        (theta, phi, True),
        (phi, columns_with({"lambda", "λ"}, header), False),  # as in geodesy
    ):
        if len(vertical) == len(around) == 1 and vertical != around:
            return vertical + around, is_polar
    return None


def on_the_sphere(angles: Array, names: Sequence[str], is_polar: bool) -> Array:
    """Return latitudes and longitudes in degrees."""
    said = set(words(" ".join(names)))
    is_small = (np.abs(angles).max(axis=0) <= (3.1416 if is_polar else 1.5708, 6.2832)).all()
    is_in_radians = is_small and not (said & {"deg", "degrees"} or "°" in "".join(names))
    vertical, azimuth = (np.degrees(angles) if is_in_radians else angles).T
    if is_polar:  # a negative inclination leans the other way
        vertical, azimuth = 90 - np.abs(vertical), azimuth + 180 * (vertical < 0)
    rename = "name the columns azimuth, and inclination (from the pole) or elevation (from the equator)"
    if np.abs(vertical).max() > 90.01:
        raise ValueError(f"its {names[0]!r} is out of range for the vertical angle; {rename}")
    if is_polar and not said & _INCLINATION:
        doubt = f"{names[0]!r} was taken as the angle from the pole, and {names[1]!r} as the azimuth"
        remark(f"{doubt}, as on an EEG cap. To confirm or change that, {rename}")
    return np.column_stack([np.clip(vertical, -90, 90), azimuth % 360])

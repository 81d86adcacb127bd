"""A table of the members' places, checked, and distances on the globe."""

import numpy as np
import pandas as pd

from .._arguments import check_instance
from .._errors import CoalgraphError, listing, named

EARTH_KM = 6371.0088  # The mean radius.

_SPELLINGS = {"lat": ("lat", "latitude"), "lon": ("lon", "lng", "long", "longitude")}
_REGION_KM = 100.0


def check_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """Return the table with one row for each member, under the member's name."""
    check_instance("sites", sites, pd.DataFrame)
    if "member" in sites.columns and sites.index.names == [None] and sites.index.dtype.kind == "i":
        sites = sites.set_index("member")
    if not len(sites):
        raise CoalgraphError(named("sites"), " has no rows. Give it one for each member.")
    if sites.index.to_flat_index().hasnans:
        raise CoalgraphError(named("sites"), " has rows without a name. Name or remove them.")
    if sites.index.has_duplicates:
        repeated = listing(sites.index[sites.index.duplicated()].unique())
        raise CoalgraphError(named("sites"), f" repeats {repeated}. Keep one row for each member.")
    return sites


def coordinates_of(sites: pd.DataFrame) -> np.ndarray:
    """Latitude and longitude in degrees, a row per site."""
    places = np.column_stack([_degrees(sites, axis) for axis in _SPELLINGS])
    if (absent := ~np.isfinite(places).all(axis=1)).any():
        raise CoalgraphError(
            named("sites"),
            f" has no usable lat and lon for {listing(sites.index[absent])}. Give them in decimal "
            "degrees, such as 48.85 and 2.35, or leave those members out.",
        )
    if (outside := (np.abs(places) > (90, 360)).any(axis=1)).any():
        swapped = (np.abs(places[outside]) <= (360, 90)).all()
        raise CoalgraphError(
            named("sites"),
            f" puts {listing(sites.index[outside])} off the globe, first at lat "
            f"{places[outside][0, 0]:g} and lon {places[outside][0, 1]:g}. ",
            "Lat and lon look swapped: swap them back."
            if swapped
            else "Give decimal degrees, not metres in a projection.",
        )
    _refuse_strays(sites.index, places)
    return places


def has_coordinates(sites: pd.DataFrame) -> bool:
    return all(_columns(sites, axis) for axis in _SPELLINGS)


def distance_km(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """The great-circle distance between places, whose last axis holds lat and lon in degrees."""
    a, b = np.radians(here), np.radians(there)
    halves = np.sin((a - b) / 2) ** 2
    chord = halves[..., 0] + np.cos(a[..., 0]) * np.cos(b[..., 0]) * halves[..., 1]
    return 2 * EARTH_KM * np.arcsin(np.sqrt(np.clip(chord, 0, 1)))


def flat_km(places: np.ndarray) -> np.ndarray:
    """Km east and north of the places' middle, for a map. It is true to scale at that latitude."""
    lat, lon = np.radians(places).T
    turns = np.exp(1j * lon)  # So that places on both sides of 180 degrees stay together.
    east = np.angle(turns * turns.sum().conj())
    return EARTH_KM * np.column_stack([east * np.cos(lat.mean()), lat - lat.mean()])


def _columns(sites: pd.DataFrame, axis: str) -> list:
    return [name for name in sites.columns if str(name).strip().lower() in _SPELLINGS[axis]]


def _degrees(sites: pd.DataFrame, axis: str) -> np.ndarray:
    columns = _columns(sites, axis)
    if len(columns) != 1:
        raise CoalgraphError(
            named("sites"),
            f" needs one column {axis!r}, in degrees; it has {listing(sites.columns) or 'none'}. "
            "Rename or add it.",
        )
    return pd.to_numeric(sites[columns[0]], errors="coerce").to_numpy(float, na_value=np.nan)


def _refuse_strays(names: pd.Index, places: np.ndarray) -> None:
    """Where most sites lie in one region, catch the far ones that are slips of the pen."""
    centre = np.sort(places, axis=0)[len(places) // 2]
    away = distance_km(places, centre)
    near = away <= _REGION_KM
    if near.sum() < max(2, len(places) / 2):
        return
    far = away > 3 * _REGION_KM
    if (swapped := far & (distance_km(places[:, ::-1], centre) <= _REGION_KM)).any():
        raise CoalgraphError(
            named("sites"),
            f" has lat and lon swapped for {listing(names[swapped])}: they lie "
            f"{away[swapped].min():,.0f} km from the others, and among them when swapped back. "
            "Swap them back.",
        )
    if near.sum() > 2 and (at_zero := far & (places == 0).all(axis=1)).any():
        raise CoalgraphError(
            named("sites"),
            f" puts {listing(names[at_zero])} at lat 0 and lon 0, in the ocean and far from the "
            "others. Give their true places, or leave those members out.",
        )

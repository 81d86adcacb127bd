"""Weather: wind, temperature and cloud by zone, measured or simulated."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._arguments import check_instance
from .._errors import CoalgraphError, listing
from .._result import Result
from ..meters.frames import check_frame, interval_hours, time_index

# What each variable can be, and the usual reason for a reading that it cannot.
_RANGES = {
    "wind_ms": (0, 120, "Give speeds in m/s"),
    "temperature_c": (-90, 60, "Give degrees Celsius"),
    "cloud_okta": (0, 8, "Give eighths of the sky (code 9, sky obscured, can count as 8)"),
}
_EARTH_RADIUS_KM = 6371


@dataclass(frozen=True, eq=False, repr=False)
class Weather(Result):
    """Weather in zones, with a row per interval and a column per zone.

    A reading holds for the interval that starts at its stamp. Stamps need a time zone, which
    places the sun. NaN marks a missing reading; `fill` fills them.

    Parameters
    ----------
    wind_ms : pandas.DataFrame
        Wind speed 10 m above the ground, in m/s.
    temperature_c : pandas.DataFrame
        Outdoor temperature in °C.
    cloud_okta : pandas.DataFrame
        Cloud cover, from 0 (clear) to 8 (overcast).
    zones : pandas.DataFrame
        A row per zone, labelled like the frames' columns, with ``latitude`` and ``longitude`` in
        degrees north and east. Rows of other zones are ignored.

    Attributes
    ----------
    filled : pandas.DataFrame
        How many readings `fill` made up, by zone and variable.

    Examples
    --------
    >>> hours = pd.date_range("2025-01-01", periods=3, freq="h", tz="UTC")
    >>> ones = pd.DataFrame({"lille": 1.0}, hours)
    >>> zones = pd.DataFrame({"latitude": 50.6, "longitude": 3.1}, ["lille"])
    >>> cg.simulate.Weather(5 * ones, 8 * ones, 6 * ones, zones).wind_ms.shape
    (3, 1)
    """

    wind_ms: pd.DataFrame
    temperature_c: pd.DataFrame
    cloud_okta: pd.DataFrame
    zones: pd.DataFrame
    filled: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        frames = {name: _check_variable(getattr(self, name), name) for name in _RANGES}
        wind = frames["wind_ms"]
        for name, frame in frames.items():
            object.__setattr__(self, name, _aligned(frame, wind, name))
        interval_hours(wind.index)
        object.__setattr__(self, "zones", _check_zones(self.zones, wind.columns))
        object.__setattr__(self, "filled", pd.DataFrame(0, wind.columns, list(_RANGES)))

    def fill(self, limit: str | pd.Timedelta = "6h") -> "Weather":
        """Return the weather with its gaps filled, and counted in ``filled``.

        A short gap is interpolated in time. A longer one takes the readings of the nearest zone
        that has them, moved by the mean difference between the two zones. A long gap in all zones
        at once stays missing.

        Parameters
        ----------
        limit : str or pandas.Timedelta
            The longest gap to interpolate.
        """
        longest_hours = duration("limit", limit) / pd.Timedelta("1h")
        distances = distances_km(self.zones)
        frames = {
            name: _fill(getattr(self, name), longest_hours, distances).clip(low, high)
            for name, (low, high, _) in _RANGES.items()
        }
        weather = Weather(**frames, zones=self.zones)
        object.__setattr__(weather, "filled", self.filled + self._missing() - weather._missing())
        return weather

    def summary(self) -> pd.DataFrame:
        """Return a row per zone: its place, its means, and its missing and filled readings."""
        return self.zones[["latitude", "longitude"]].assign(
            **{name: getattr(self, name).mean() for name in _RANGES},
            missing=self._missing().sum(axis=1),
            filled=self.filled.sum(axis=1),
        )

    def _missing(self) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(self, name).isna().sum() for name in _RANGES})

    def _headline(self) -> str:
        stamps = self.wind_ms.index
        return (
            f"Weather: {len(self.zones):,} zones, {len(stamps):,} intervals "
            f"from {stamps[0]} to {stamps[-1]}"
        )

    def _table(self) -> pd.DataFrame:
        return self.summary()


def check_complete(weather: Weather, zones: list) -> None:
    """Refuse weather that has gaps in the given zones."""
    missing = weather._missing()
    gaps = [
        f"{name} in {listing(counts.index[counts > 0], 4)}"
        for name, counts in missing[missing.index.isin(zones)].items()
        if counts.any()
    ]
    if gaps:
        raise CoalgraphError(
            f"The weather has missing readings (NaN): {'; '.join(gaps)}. Pass weather.fill(), "
            "which fills and counts them; raise its limit where all zones are missing at once."
        )


def distances_km(zones: pd.DataFrame) -> np.ndarray:
    """Return the straight-line distance between each pair of zones."""
    from scipy.spatial.distance import cdist

    north, east = np.radians(zones[["latitude", "longitude"]].to_numpy(dtype=float)).T
    points = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return _EARTH_RADIUS_KM * cdist(points, points)


def duration(name: str, value: str | pd.Timedelta) -> pd.Timedelta:
    """Read a length of time. A bare number is refused, since pandas would take nanoseconds."""
    try:
        length = pd.Timedelta(pd.tseries.frequencies.to_offset(value).nanos)
    except (ValueError, TypeError, AttributeError):
        length = None
    if length is None or length < pd.Timedelta(0):
        raise CoalgraphError(f"{name} must be a length of time such as '3h'; got {value!r}.")
    return length


def _check_variable(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    frame = check_frame(frame, name, allow_missing=True)
    if time_index(frame.index, name).tz is None:
        raise CoalgraphError(
            f"{name} has no time zone, so the sun cannot be placed. Use, for example, "
            f"{name}.tz_localize('UTC')."
        )
    low, high, remedy = _RANGES[name]
    outside = ((frame < low) | (frame > high)).any()
    if outside.any():
        raise CoalgraphError(
            f"{name} is outside {low} to {high} in {listing(frame.columns[outside])}. "
            f"{remedy}, and NaN for a missing reading."
        )
    return frame


def _aligned(frame: pd.DataFrame, wind: pd.DataFrame, name: str) -> pd.DataFrame:
    frame = frame.tz_convert(wind.index.tz)
    for what, ours, theirs in zip(("stamps", "zones"), frame.axes, wind.axes, strict=True):
        if odd := [*ours[~ours.isin(theirs)], *theirs[~theirs.isin(ours)]]:
            raise CoalgraphError(
                f"wind_ms and {name} differ in their {what}: only one has {listing(odd, 4)}. "
                "Cut both to the same, or add the rest as NaN with reindex."
            )
    return frame.reindex_like(wind).copy()


def _check_zones(zones: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    check_instance("zones", zones, pd.DataFrame)
    if not {"latitude", "longitude"} <= set(zones.columns):
        raise CoalgraphError(
            f"zones needs the columns 'latitude' and 'longitude'; it has {listing(zones.columns)}."
        )
    if len(absent := names[~names.isin(zones.index)]):
        raise CoalgraphError(
            f"zones has no row labelled {listing(absent, 4)}; its labels are "
            f"{listing(zones.index, 4)}. {_how_to_label(zones, names)}"
        )
    zones = zones[zones.index.isin(names)]
    if zones.index.has_duplicates:
        repeated = zones.index[zones.index.duplicated()].unique()
        raise CoalgraphError(f"zones has several rows for {listing(repeated)}. Keep one of each.")
    zones = zones.reindex(names).copy()
    for column, limit in (("latitude", 90), ("longitude", 180)):
        zones[column] = pd.to_numeric(zones[column], errors="coerce").astype(float)
        if len(wrong := names[~zones[column].between(-limit, limit)]):
            raise CoalgraphError(
                f"The {column} of {listing(wrong)} must be in degrees, from -{limit} to {limit}."
            )
    return zones


def _how_to_label(zones: pd.DataFrame, names: pd.Index) -> str:
    """Look for the names in the table, also as numbers where they are text, or the reverse."""

    def bare(labels: pd.Index | pd.Series) -> set[str]:
        return {str(label).strip().lstrip("0") for label in labels}

    columns = {f"zones[{column!r}]": values for column, values in zones.items()}
    for source, labels in ({"zones.index": zones.index} | columns).items():
        if not bare(names) <= bare(labels):
            continue
        if not names.isin(labels).all():
            source += ".astype(int)" if names.dtype.kind in "iu" else ".astype(str)"
            if padded := [name for name in names if isinstance(name, str) and name[:1] == "0"]:
                source += f".str.zfill({len(padded[0])})"
            elif names.dtype.kind not in "iu" and any(str(label)[:1] == "0" for label in labels):
                source += ".str.lstrip('0')"
        return f"Pass zones.set_axis({source})."
    return "Add their rows, labelled like the frames' columns."


def _fill(frame: pd.DataFrame, longest_hours: float, distances: np.ndarray) -> pd.DataFrame:
    measured = frame.to_numpy()
    hours = np.asarray((frame.index - frame.index[0]) / pd.Timedelta("1h"))
    ends = hours + interval_hours(frame.index)
    bridged = np.column_stack([_bridge(z, hours, ends, longest_hours) for z in measured.T])
    filled = bridged.copy()
    for zone, series in enumerate(filled.T):
        for neighbour in np.argsort(distances[zone], kind="stable"):
            gaps = np.isnan(series)
            if not gaps.any():
                break
            differences = measured[:, zone] - measured[:, neighbour]
            offset = 0 if np.isnan(differences).all() else np.nanmean(differences)
            series[gaps] = bridged[gaps, neighbour] + offset
    return pd.DataFrame(filled, frame.index, frame.columns)


def _bridge(series: np.ndarray, starts: np.ndarray, ends: np.ndarray, longest: float) -> np.ndarray:
    """Interpolate the gaps of at most ``longest`` hours; at either end, hold the last reading."""
    known = ~np.isnan(series)
    if not known.any():
        return series
    gap_hours = np.r_[starts[known], ends[-1]] - np.r_[starts[0], ends[known]]
    is_short = gap_hours[np.cumsum(known)] <= longest + 1e-9
    return np.where(is_short, np.interp(starts, starts[known], series[known]), series)

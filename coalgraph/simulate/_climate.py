"""Simulated weather: seasons and a daily cycle, plus anomalies that last and spread.

The constants are rounded fits to 42 Météo-France SYNOP stations, 2013 to 2016.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, special

from .._arguments import RandomState, check_count, check_number, check_seed
from .._errors import CoalgraphError
from ._sun import YEAR_DAYS, moments, solar_days
from ._weather import Weather, distances_km, duration

_MAX_ZONES = 5000  # The zones' correlation matrix is factorised whole.
_MAX_READINGS = 200_000_000
_WEIBULL_SHAPE = 1.75


class _Anomaly(NamedTuple):
    """A standard normal field: weather systems that zones share, plus brief local noise."""

    regional_share: float
    regional_hours: float
    reach_km: float
    local_hours: float


_WIND = _Anomaly(regional_share=0.62, regional_hours=26, reach_km=430, local_hours=4)
_TEMPERATURE = _Anomaly(regional_share=0.85, regional_hours=62, reach_km=1000, local_hours=4)
_CLOUD = _Anomaly(regional_share=0.58, regional_hours=30, reach_km=400, local_hours=6)


def weather(
    n_zones: int = 20,
    start: str | pd.Timestamp = "2021",
    end: str | pd.Timestamp = "2023",
    *,
    step: str | pd.Timedelta = "3h",
    mean_wind_ms: float = 3.7,
    mean_cloud_okta: float = 5.5,
    latitude: tuple[float, float] = (42.5, 50.5),
    longitude: tuple[float, float] = (-3.0, 8.0),
    random_state: RandomState = 0,
) -> Weather:
    """Simulate wind, temperature and cloud in zones scattered over a region.

    The defaults resemble France. Elsewhere, temperature and the seasons follow the latitude, while
    the persistence and reach of weather systems stay those of France.

    Parameters
    ----------
    n_zones : int
        The number of zones, at most 5,000.
    start, end : str or pandas.Timestamp
        The first stamp, and the first that is left out. UTC, unless they have a time zone.
    step : str or pandas.Timedelta
        The length of an interval.
    mean_wind_ms : float
        Long-run mean wind speed at 10 m, over all zones. Single zones differ by about a quarter.
    mean_cloud_okta : float
        Long-run mean cloud cover, from 0 (always clear) to 8 (always overcast).
    latitude, longitude : tuple of float
        The region's bounds, in degrees north and east.
    random_state : int, numpy.random.Generator or None
        The seed.

    Returns
    -------
    Weather
        Stamped in UTC, with zones named ``z00``, ``z01`` and so on.

    Examples
    --------
    >>> weather = cg.simulate.weather(n_zones=2, start="2021-06-01", end="2021-06-03")
    >>> weather.wind_ms.shape
    (16, 2)
    """
    n_zones = check_count("n_zones", n_zones)
    mean_wind_ms = check_number("mean_wind_ms", mean_wind_ms, at_least=0, at_most=20)
    mean_cloud_okta = check_number("mean_cloud_okta", mean_cloud_okta, at_least=0, at_most=8)
    step = duration("step", step)
    stamps = _stamps(start, end, step, n_zones)
    rng = np.random.default_rng(check_seed(random_state))
    zones = pd.DataFrame(
        {
            "latitude": rng.uniform(*_bounds("latitude", latitude, 90), n_zones),
            "longitude": rng.uniform(*_bounds("longitude", longitude, 180), n_zones),
        },
        index=pd.Index([f"z{i:0{max(2, len(str(n_zones - 1)))}}" for i in range(n_zones)]),
    )
    cycles = _Cycles(stamps, step / pd.Timedelta("1D"), zones)
    exposure = rng.lognormal(sigma=0.27, size=n_zones)
    wind, warmth, cloud = (
        _draw(anomaly, len(stamps), step / pd.Timedelta("1h"), zones, rng)
        for anomaly in (_WIND, _TEMPERATURE, _CLOUD)
    )
    wind_ms, temperature_c, cloud_okta = (
        pd.DataFrame(values, stamps, zones.index)
        for values in (
            _wind_ms(wind, cycles, mean_wind_ms * exposure / exposure.mean()),
            _temperature_c(warmth, cycles, zones["latitude"].to_numpy()),
            _cloud_okta(cloud, cycles, mean_cloud_okta),
        )
    )
    return Weather(wind_ms, temperature_c, cloud_okta, zones)


class _Cycles:
    """Cosines of the day and the year, by interval and zone."""

    def __init__(self, stamps: pd.DatetimeIndex, step_days: float, zones: pd.DataFrame) -> None:
        middles = moments(stamps).mean(axis=1, keepdims=True)
        self._days = solar_days(middles, zones["longitude"].to_numpy())
        self._step_days = step_days
        # Seasons are as strong as in France at 46° north, absent at the equator, reversed south.
        self._season_strength = np.clip(zones["latitude"].to_numpy() / 46, -1.3, 1.3)

    def daily(self, peak_hour: float) -> np.ndarray:
        # The sinc turns the value at an interval's middle into the mean over the interval.
        return np.sinc(self._step_days) * np.cos(2 * np.pi * (self._days - peak_hour / 24))

    def yearly(self, peak_day: float) -> np.ndarray:
        return self._season_strength * np.cos(2 * np.pi * (self._days - peak_day) / YEAR_DAYS)


def _wind_ms(anomaly: np.ndarray, cycles: _Cycles, means: np.ndarray) -> np.ndarray:
    weibull = (-special.log_ndtr(-anomaly)) ** (1 / _WEIBULL_SHAPE)
    usual = means * (1 + 0.13 * cycles.yearly(45)) * (1 + 0.18 * cycles.daily(14))
    return np.minimum(usual * weibull / special.gamma(1 + 1 / _WEIBULL_SHAPE), 100)


def _temperature_c(anomaly: np.ndarray, cycles: _Cycles, latitude: np.ndarray) -> np.ndarray:
    usual = 27 - 0.0068 * latitude**2 + 7.4 * cycles.yearly(205) + 3.2 * cycles.daily(14.5)
    return usual + 3.4 * anomaly


def _cloud_okta(anomaly: np.ndarray, cycles: _Cycles, mean: float) -> np.ndarray:
    """Cut the field into oktas by a U-shaped beta law: most skies are nearly clear or overcast."""
    share = np.clip(mean / 8, 1e-12, 1 - 1e-12)
    cuts = special.ndtri(special.betainc(1.1 * share, 1.1 * (1 - share), (np.arange(8) + 0.5) / 8))
    return np.searchsorted(cuts, anomaly + 0.25 * cycles.yearly(5)).astype(float)


def _draw(
    anomaly: _Anomaly, length: int, hours: float, zones: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    correlation = np.exp(-((distances_km(zones) / anomaly.reach_km) ** 1.4))
    mixing = np.linalg.cholesky(correlation + 1e-8 * np.eye(len(zones)))
    regional, local = (
        _persistent(rng.standard_normal((length, len(zones))), np.exp(-hours / memory))
        for memory in (anomaly.regional_hours, anomaly.local_hours)
    )
    share = anomaly.regional_share
    return np.sqrt(share) * regional @ mixing.T + np.sqrt(1 - share) * local


def _persistent(shocks: np.ndarray, carry: float) -> np.ndarray:
    """A first-order autoregression with variance 1, from its first row on."""
    shocks[1:] *= np.sqrt(1 - carry**2)
    return signal.lfilter([1.0], [1.0, -carry], shocks, axis=0)


def _stamps(start: object, end: object, step: pd.Timedelta, n_zones: int) -> pd.DatetimeIndex:
    first, last = _utc("start", start), _utc("end", end)
    if first >= last:
        raise CoalgraphError(f"end ({last}) is left out, so it must be after start ({first}).")
    if step == pd.Timedelta(0):
        raise CoalgraphError("step must be longer than 0, for example '3h'.")
    if n_zones > _MAX_ZONES or n_zones * ((last - first) / step) > _MAX_READINGS:
        raise CoalgraphError(
            f"Weather is limited to {_MAX_ZONES:,} zones and {_MAX_READINGS:,} readings of each "
            "variable. Lower n_zones (members can share a zone), or take a longer step."
        )
    return pd.date_range(first, last, freq=step, inclusive="left")


def _utc(name: str, value: object) -> pd.Timestamp:
    try:
        # As text, the number 2021 is a year and not nanoseconds.
        stamp = pd.to_datetime(str(value), utc=True)
    except ValueError:
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise CoalgraphError(f"{name} must be a date such as '2021-06-01'; got {value!r}.")
    return stamp


def _bounds(name: str, bounds: tuple[float, float], limit: float) -> tuple[float, float]:
    if np.shape(bounds) != (2,):
        raise CoalgraphError(f"{name} must be the region's two bounds in degrees; got {bounds!r}.")
    degrees = [check_number(name, bound, at_least=-limit, at_most=limit) for bound in bounds]
    return min(degrees), max(degrees)

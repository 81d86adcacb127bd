"""The sun over each zone: its time of day, and its light under a clear sky."""

import math

import numpy as np
import pandas as pd

from .._arguments import check_instance
from ..meters.frames import interval_hours
from ._weather import Weather

YEAR_DAYS = 365.2422


def clear_sky(weather: Weather) -> pd.DataFrame:
    """Return the irradiance on flat ground under a clear sky, by pvlib's Haurwitz model.

    Parameters
    ----------
    weather : Weather
        Gives the intervals and the zones' places.

    Returns
    -------
    pandas.DataFrame
        The mean over each interval in W/m², with a column per zone.

    Examples
    --------
    >>> weather = cg.simulate.weather(n_zones=2, start="2021-06-01", end="2021-06-03")
    >>> cg.simulate.clear_sky(weather).iloc[0].tolist()  # At midnight.
    [0.0, 0.0]
    """
    from pvlib import clearsky, solarposition

    stamps = check_instance("weather", weather, Weather).wind_ms.index
    days = moments(stamps)
    day_of_year = 1 + days % YEAR_DAYS
    declination = solarposition.declination_spencer71(day_of_year)
    sun_ahead_days = solarposition.equation_of_time_spencer71(day_of_year) / 1440
    irradiance = []
    for latitude, longitude in weather.zones[["latitude", "longitude"]].to_numpy():
        hour_angle = 2 * np.pi * (solar_days(days, longitude) + sun_ahead_days - 0.5)
        zenith = solarposition.solar_zenith_analytical(
            np.radians(latitude), hour_angle, declination
        )
        light = clearsky.haurwitz(pd.Series(np.degrees(zenith).ravel()))
        irradiance.append(light["ghi"].to_numpy().reshape(days.shape).mean(axis=1))
    return pd.DataFrame(np.column_stack(irradiance), stamps, weather.zones.index)


def moments(stamps: pd.DatetimeIndex) -> np.ndarray:
    """Return a row of moments for each interval, at most an hour apart, in days since 1970 UTC.

    The mean of a daily cycle over a row is its mean over the interval, whatever the step.
    """
    hours = interval_hours(stamps)
    count = math.ceil(hours.max())
    starts = np.asarray((stamps.tz_convert(None) - pd.Timestamp("1970")) / pd.Timedelta("1D"))
    return starts[:, None] + hours[:, None] / 24 * (np.arange(count) + 0.5) / count


def solar_days(days: np.ndarray, longitude: float | np.ndarray) -> np.ndarray:
    """Turn days in UTC into days in local mean solar time, which are whole at midnight."""
    return days + longitude / 360

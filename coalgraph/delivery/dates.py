"""The dates and lengths of time that users give, read on the clock of their data."""

from datetime import date, timedelta
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._errors import CoalgraphError, named

Every: TypeAlias = str | timedelta | pd.DateOffset


def check_date(name: str, value: object, stamps: pd.DatetimeIndex) -> pd.Timestamp:
    try:
        moment = pd.Timestamp(value) if isinstance(value, str | date | np.datetime64) else pd.NaT
    except ValueError:
        moment = pd.NaT
    if moment is pd.NaT:
        raise CoalgraphError(named(name), f" must be a date, such as '2015-01-01'; got {value!r}.")
    if moment.tz is None:
        return moment.tz_localize(stamps.tz, ambiguous=True, nonexistent="shift_forward")
    if stamps.tz is None:
        raise CoalgraphError(
            named(name), " has a time zone, but the data has none. Leave the zone out."
        )
    return moment.tz_convert(stamps.tz)


def check_offset(name: str, value: Every) -> tuple[pd.DateOffset, pd.Timedelta]:
    """A length of time that may follow the calendar, and about how long it is."""
    try:
        offset, monday = to_offset(value), pd.Timestamp("2001-01-01")
        length = (monday + offset + offset) - (monday + offset)
    except (ValueError, TypeError, OverflowError):
        length = pd.Timedelta(0)
    if length <= pd.Timedelta(0):
        raise CoalgraphError(
            named(name),
            f" must be a length of time, such as '4h', '30D', or 'MS' for months; got {value!r}.",
        )
    return offset, length

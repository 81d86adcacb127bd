"""Removal of the daily and seasonal cycle, which all members share and which hides the rest."""

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, named, use
from ..meters.frames import time_index

_YEAR_DAYS = 365.2425
_SEASON_DAYS = 60
_SEASON_ROWS = 12


def without_cycles(series: np.ndarray, stamps: pd.Index) -> np.ndarray:
    """Subtract from each row its usual value at that time of day and of year.

    For each time of day, the usual value is a constant plus, given 60 days or more, two harmonics
    of the year, fitted by least squares. Those need 12 rows, so a year if the rows are months.
    """
    clock = time_index(stamps, "remove_cycles").tz_localize(None)
    days = np.asarray((clock - clock[0]) / pd.Timedelta(days=1))
    times_of_day, slots = np.unique(clock - clock.normalize(), return_inverse=True)
    if 2 * len(times_of_day) > len(clock):
        raise CoalgraphError(
            named("remove_cycles"),
            " needs at least two days of data to learn the daily cycle. Give more history, or use ",
            use(remove_cycles=False),
            ".",
        )
    residuals = np.empty(series.shape)
    for slot in range(len(times_of_day)):
        rows = np.flatnonzero(slots == slot)
        has_seasons = days[rows[-1]] - days[rows[0]] + 1 >= _SEASON_DAYS
        harmonics = [1, 2] if has_seasons and len(rows) >= _SEASON_ROWS else []
        if len(times_of_day) == 1 and not harmonics:
            raise CoalgraphError(
                named("remove_cycles"),
                f" has nothing to remove: the rows show no daily cycle, and the seasons need "
                f"{_SEASON_ROWS} rows over {_SEASON_DAYS} days. Give more history, or use ",
                use(remove_cycles=False),
                ".",
            )
        angles = np.outer(2 * np.pi * days[rows] / _YEAR_DAYS, harmonics)
        curves = np.column_stack([np.ones(len(rows)), np.cos(angles), np.sin(angles)])
        basis, _ = np.linalg.qr(curves)
        values = series[:, rows]
        residuals[:, rows] = values - values @ basis @ basis.T
    return residuals

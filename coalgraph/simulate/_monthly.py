"""Monthly totals of solar homes, drawn around a seasonal cycle."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from .._arguments import RandomState, check_count, check_number, check_seed
from .._errors import CoalgraphError
from ..meters.data import MeterData

_MAX_MONTHS = 1200
_MAX_READINGS = 200_000_000
# A rounded fit to the notebook's printed data: a hot climate, where cooling drives the load.
_LOAD_PEAK_MONTH, _GENERATION_PEAK_MONTH, _SEASONAL_SWING = 8, 6, 0.2


def monthly_prosumers(
    n_members: int = 10,
    n_months: int = 12,
    start: str | pd.Timestamp = "2021-01",
    *,
    load_kwh: float | Sequence[float] = 1100.0,
    generation_kwh: float | Sequence[float] = 1300.0,
    variation: float = 0.2,
    random_state: RandomState = 0,
) -> MeterData:
    """Simulate the monthly load and PV generation of similar homes.

    Each reading is its month's usual level times an independent normal factor. No reading is below
    0, and no generation above the level of the best month. The defaults resemble the data of the
    notebook "Create Prosumer Coalitions".

    Parameters
    ----------
    n_members : int
        The number of homes.
    n_months : int
        The number of months, at most 1,200.
    start : str or pandas.Timestamp
        The first month.
    load_kwh, generation_kwh : float or sequence of 12 floats
        A home's usual kWh in each month from January to December. One number is the level of the
        peak month (August for load, June for generation), and half a year later 60% of it is left.
    variation : float
        The standard deviation of a reading, as a share of its month's level.
    random_state : int, numpy.random.Generator or None
        The seed. A larger fleet or a longer run begins with the readings of a smaller one.

    Returns
    -------
    MeterData
        Stamped at the start of each month, with members named ``p000``, ``p001`` and so on.

    Examples
    --------
    >>> cg.simulate.monthly_prosumers(n_members=3, n_months=6).load_kwh.shape
    (6, 3)
    """
    n_members, n_months = check_count("n_members", n_members), check_count("n_months", n_months)
    if n_months > _MAX_MONTHS or n_members * n_months > _MAX_READINGS:
        raise CoalgraphError(
            f"The limits are {_MAX_MONTHS:,} months and {_MAX_READINGS:,} readings. "
            "Lower n_months or n_members."
        )
    variation = check_number("variation", variation, at_least=0)
    usual_load = _by_month("load_kwh", load_kwh, _LOAD_PEAK_MONTH)
    usual_generation = _by_month("generation_kwh", generation_kwh, _GENERATION_PEAK_MONTH)
    months, seed = _months(start, n_months), check_seed(random_state)

    noise = [np.random.default_rng([seed, k]).normal(size=(n_members, 2)) for k in range(n_months)]
    factors = np.maximum(1 + variation * np.array(noise), 0)
    in_year = months.month.to_numpy() - 1
    load = factors[..., 0] * usual_load[in_year, None]
    generation = np.minimum(
        factors[..., 1] * usual_generation[in_year, None], max(usual_generation)
    )
    digits = max(3, len(str(n_members - 1)))
    names = [f"p{i:0{digits}}" for i in range(n_members)]
    return MeterData(pd.DataFrame(load, months, names), pd.DataFrame(generation, months, names))


def _by_month(name: str, kwh: float | Sequence[float], peak_month: int) -> np.ndarray:
    if isinstance(kwh, Real):
        cycle = np.cos((np.arange(1, 13) - peak_month) * np.pi / 6)
        return check_number(name, kwh, at_least=0) * (1 + _SEASONAL_SWING * (cycle - 1))
    levels = np.asarray(kwh, dtype=object)
    if levels.shape != (12,):
        raise CoalgraphError(
            f"{name} must be the kWh of the peak month, or 12 numbers from January to December; "
            f"got {kwh!r}."
        )
    return np.array([check_number(name, level, at_least=0) for level in levels])


def _months(start: object, n_months: int) -> pd.DatetimeIndex:
    try:
        # As text, the number 2021 is a year and not nanoseconds.
        first = pd.to_datetime(str(start))
        return pd.date_range(f"{first.year:04}-{first.month:02}", periods=n_months, freq="MS")
    except ValueError:
        raise CoalgraphError(f"start must be a month such as '2021-06'; got {start!r}.") from None

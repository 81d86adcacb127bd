"""What tariffs and schemes have in common: rates that are flat, by time of use, or a series."""

import copy
import datetime
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_instance, check_number
from .._errors import CoalgraphError, listing, named
from ..meters.calendar import Calendar, check_days, moments_inside
from ..meters.frames import (
    check_same_clock,
    instants,
    interval_ends,
    interval_hours,
    plain_index,
    time_index,
)
from .rate_files import Layout, read_rates

Price: TypeAlias = float | pd.Series
Day: TypeAlias = str | datetime.date

CLOCK_KEYS = ("holidays", "first_day", "last_day", "tz")
PERIOD_KEYS = ("hours", "weekdays", "months", "dates", "first_day", "last_day")

_BOUNDS: dict[str, dict[str, float]] = {
    "peak_charge": {"at_least": 0},
    "peak_floor_kw": {"at_least": 0},
    "tax": {"at_least": 0, "at_most": 1},
}


class _Period(NamedTuple):
    calendar: Calendar
    rates: dict[str, float]


class Timetable:
    """Named rates, the periods in which they differ, and the days on which they are valid."""

    def __init__(
        self,
        rates: Mapping[str, Price],
        holidays: Iterable[Day] | None,
        first_day: Day | None,
        last_day: Day | None,
        tz: str | None,
    ) -> None:
        self._base = {name: _check_rate(name, rate) for name, rate in rates.items()}
        self._periods: tuple[_Period, ...] = ()
        self._holidays = check_days("holidays", holidays)
        self._validity = Calendar.checked(first_day=first_day, last_day=last_day)
        self._tz = _check_zone(tz)

    @property
    def _kind(self) -> str:
        return type(self).__name__.lower()

    def _during(self, when: dict[str, Any], given: dict[str, float | None]) -> Self:
        rates = {
            name: check_number(name, rate, **_BOUNDS.get(name, {}))
            for name, rate in given.items()
            if rate is not None
        }
        if not rates:
            raise CoalgraphError(f"The period changes no price. Give it one of {listing(given)}.")
        if isinstance(when["hours"], tuple) and len(when["hours"]) == 2:
            raise CoalgraphError(
                f"hours={when['hours']} could be a span or two hours. Write a span as "
                "'15:00-20:00' or range(15, 20), and single hours in a list."
            )
        changed = copy.copy(self)
        changed._periods += (_Period(Calendar.checked(**when), rates),)
        return changed

    @classmethod
    def _read(cls, path: str | os.PathLike[str], layouts: Mapping[int, Layout]) -> Any:
        try:
            arguments, periods = read_rates(Path(path), layouts)
            timetable: Any = cls(**arguments)
            for period in periods:
                timetable = timetable.during(**period)
        except (OSError, RecursionError, TypeError, ValueError) as error:
            kind = cls.__name__.lower()
            raise CoalgraphError(f"Cannot read the {kind} in {path}: {error}") from error
        return timetable

    def _frame(self, names: tuple[str, ...], index: pd.Index) -> pd.DataFrame:
        plain = plain_index(check_instance("index", index, pd.Index))
        order = plain.argsort() if _is_time(plain) else np.arange(len(index))
        in_order = plain if plain.is_monotonic_increasing else plain[order]
        self._check_valid(in_order)
        table = np.empty((len(index), len(names)))
        for column, name in enumerate(names):
            table[order, column] = self._rate(name, in_order)
        return pd.DataFrame(table, index, list(names))

    def _rate(self, name: str, index: pd.Index) -> float | np.ndarray:
        """A rate in each interval of a sorted index, or one number if it is flat."""
        base = self._base[name]
        periods = [period for period in self._periods if name in period.rates]
        if not periods and not isinstance(base, pd.Series):
            return base
        if not periods and isinstance(base, pd.Series) and not _is_time(base.index):
            return self._all_given(name, index, base.reindex(index).to_numpy())
        local = self._on_own_clock(index)
        starts = time_index(local, f"A {self._kind} that varies in time")
        rates = self._rate_at(name, periods, starts)
        changes = []
        if isinstance(base, pd.Series):
            changes = [time_index(base.index, ""), interval_ends(base.index)]
        probes, rows = moments_inside(local, [period.calendar for period in periods], changes)
        if (differs := self._rate_at(name, periods, probes) != rates[rows]).any():
            raise CoalgraphError(
                f"The {_word(name)} changes at {probes[differs][0]}, inside the meter interval "
                f"that starts at {index[rows[differs][0]]}. Use finer meter data, or give one "
                "price per interval, for example prices.resample('h').mean()."
            )
        return rates

    def _rate_at(self, name: str, periods: list[_Period], stamps: pd.DatetimeIndex) -> np.ndarray:
        base = self._base[name]
        if isinstance(base, pd.Series):
            starts = time_index(base.index, f"The {_word(name)} series")
            check_same_clock(starts, stamps, f"the {_word(name)}s and the meter data")
            moments = instants(stamps)
            rows = np.searchsorted(instants(starts), moments, "right") - 1
            in_force = (rows >= 0) & (moments < instants(interval_ends(base.index))[rows])
            rates = np.where(in_force, base.to_numpy()[rows], np.nan)
        else:
            rates = np.full(len(stamps), base)
        for calendar, changed in periods:
            rates[replace(calendar, holidays=self._holidays).covers(stamps)] = changed[name]
        return self._all_given(name, stamps, rates)

    def _all_given(self, name: str, index: pd.Index, rates: np.ndarray) -> np.ndarray:
        if np.isnan(rates).any():
            raise CoalgraphError(
                f"The {self._kind} has no {_word(name)} for {listing(index[np.isnan(rates)], 3)}. "
                "Add those prices, or cut the meter data to the intervals that have one."
            )
        return rates

    def _on_own_clock(self, index: pd.Index) -> pd.Index:
        """Stamps without a zone are taken to be on that clock already."""
        if self._tz is None or not isinstance(index, pd.DatetimeIndex) or index.tz is None:
            return index
        return index.tz_convert(self._tz)

    def _check_valid(self, index: pd.Index) -> None:
        if not (limits := self._validity.arguments()):
            return
        local = self._on_own_clock(index)
        starts = time_index(local, f"A {self._kind} with dates of validity")
        if (outside := ~self._validity.covers(starts) | self._validity.cuts(local)).any():
            valid = " and ".join(f"its {name} is {day}" for name, day in limits.items())
            raise CoalgraphError(
                f"The {self._kind} is not valid at {listing(index[outside], 2)}: {valid}. Cut the "
                "meter data to those days, or extend the dates and give the other days a period "
                "with their rates."
            )

    def _follows_data_clock(self) -> bool:
        """Whether it has hours or days of its own, and no zone to read them in."""
        calendars = (period.calendar for period in self._periods)
        return self._tz is None and any(c.hours or c.weekdays or c.dates for c in calendars)

    def _signature(self) -> Hashable:
        """Equal for timetables that were written alike."""
        rates = (
            pd.util.hash_pandas_object(rate).to_numpy().tobytes()
            if isinstance(rate, pd.Series)
            else rate
            for rate in self._base.values()
        )
        return repr(self), *rates

    def _written(self, defaults: Mapping[str, Any], **settings: Any) -> str:
        """The calls that make it, without the arguments that are at their defaults."""
        clock = {"holidays": self._holidays and list(self._holidays), "tz": self._tz}
        given = self._base | settings | self._validity.arguments() | clock
        shown = {
            name: value
            for name, value in given.items()
            if isinstance(value, pd.Series) or value != defaults.get(name)
        }
        periods = (_call(".during", p.calendar.arguments() | p.rates) for p in self._periods)
        return _call(type(self).__name__, shown) + "".join(periods)


def _call(function: str, arguments: Mapping[str, Any]) -> str:
    pairs = (
        f"{name}=<{len(value):,} prices>" if isinstance(value, pd.Series) else f"{name}={value!r}"
        for name, value in arguments.items()
    )
    return f"{function}({', '.join(pairs)})"


def _word(name: str) -> str:
    return f"{name} price" if name in ("buy", "sell") else name


def _is_time(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def _check_zone(tz: str | None) -> str | None:
    try:
        return None if tz is None else str(pd.Timestamp("2000").tz_localize(str(tz)).tz)
    except (KeyError, OSError, ValueError):
        raise CoalgraphError(
            named("tz"), f" must name a time zone, such as 'Europe/Rome'; got {tz!r}."
        ) from None


def _check_rate(name: str, rate: object) -> Price:
    bounds = _BOUNDS.get(name, {})
    if not isinstance(rate, pd.Series):
        if pd.api.types.is_list_like(rate):
            raise CoalgraphError(
                f"{name} must be a number or a pandas Series labelled like the meter data; got a "
                f"{type(rate).__name__}. For prices by hour of the day, use Tariff.during or "
                "Scheme.during."
            )
        return check_number(name, rate, **bounds)
    if rate.empty or rate.dtype.kind not in "iuf":
        raise CoalgraphError(
            f"The {_word(name)} series must hold numbers; got {len(rate)} of type {rate.dtype}."
        )
    values = rate.to_numpy(dtype=float, na_value=np.nan, copy=True)
    faults = {
        "repeated stamps": rate.index.duplicated(),
        "rows without a stamp": rate.index.to_flat_index().isna(),
        "infinite prices": np.isinf(values),
    }
    for fault, found in faults.items():
        if found.any():
            raise CoalgraphError(
                f"The {_word(name)} series has {fault}: {listing(rate.index[found], 3)}. "
                "Give each interval one finite price."
            )
    series = pd.Series(values, plain_index(rate.index))
    for extreme in series.agg(["min", "max"]).dropna():
        check_number(name, extreme, **bounds)
    if not _is_time(series.index):
        return series
    series = series.sort_index()
    try:
        interval_hours(series.index)
    except CoalgraphError as error:
        raise CoalgraphError(
            f"The {_word(name)} series must show how long each price holds. {error} If each holds "
            "until the next, use prices.reindex(load_kwh.index, method='ffill')."
        ) from error
    return series

"""The one calendar: which moments a delivery window, a tariff's period or a scheme covers."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_listed
from .._errors import CoalgraphError, named
from .frames import instants, interval_ends, time_index

_DAY_MINUTES = 24 * 60
_SUNDAY = 6
_CLOCK_SPAN = re.compile(r"(\d{1,2}):([0-5]\d)\s*-\s*(\d{1,2}):([0-5]\d)")


@dataclass(frozen=True)
class Calendar:
    """The moments that meet every given condition, on the wall clock of the stamps.

    `checked` makes one from a user's arguments. The fields are plain values that JSON can hold.

    Attributes
    ----------
    hours : str or tuple of int
        A span such as ``"22:30-06:30"``, or hours from 0 to 23.
    weekdays, months : tuple of int
        From 0 (Monday) to 6, and from 1 to 12.
    dates : tuple of str
        Only these days: ``"2025-04-21"``, or ``"12-25"`` for every year.
    holidays : tuple of str
        Days, written like ``dates``, that count as Sundays.
    first_day, last_day : str
        The dates of validity. Both are included.
    """

    hours: str | tuple[int, ...] | None = None
    weekdays: tuple[int, ...] | None = None
    months: tuple[int, ...] | None = None
    dates: tuple[str, ...] | None = None
    holidays: tuple[str, ...] | None = None
    first_day: str | None = None
    last_day: str | None = None

    @classmethod
    def checked(
        cls,
        hours: object = None,
        weekdays: object = None,
        months: object = None,
        *,
        dates: object = None,
        holidays: object = None,
        first_day: object = None,
        last_day: object = None,
    ) -> "Calendar":
        first = None if first_day is None else check_day("first_day", first_day)
        last = None if last_day is None else check_day("last_day", last_day)
        if first and last and last < first:
            raise CoalgraphError(f"The last day, {last}, is before the first, {first}. Swap them.")
        calendar = cls(
            hours if isinstance(hours, str) else _numbers("hours", hours, range(24)),
            _numbers("weekdays", weekdays, range(7)),
            _numbers("months", months, range(1, 13)),
            check_days("dates", dates),
            check_days("holidays", holidays),
            first,
            last,
        )
        calendar._minutes_of_day()
        return calendar

    def arguments(self) -> dict[str, Any]:
        """The conditions that are given, with lists for tuples: to print, or to store."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}

    def covers(self, stamps: pd.DatetimeIndex) -> np.ndarray:
        """Whether each moment meets the conditions."""
        clock = stamps.tz_localize(None)
        days = clock.to_numpy().astype("datetime64[D]")
        covered = self._minutes_of_day()[clock.hour * 60 + clock.minute]
        if self.weekdays is not None:
            weekdays = np.where(_falls_on(clock, self.holidays or ()), _SUNDAY, clock.day_of_week)
            covered &= np.isin(weekdays, self.weekdays)
        if self.months is not None:
            covered &= np.isin(clock.month, self.months)
        if self.dates is not None:
            covered &= _falls_on(clock, self.dates)
        if self.first_day is not None:
            covered &= days >= np.datetime64(self.first_day)
        if self.last_day is not None:
            covered &= days <= np.datetime64(self.last_day)
        return covered

    def cuts(self, index: pd.Index) -> np.ndarray:
        """Whether each interval of a sorted index is covered only in part."""
        moments, rows = moments_inside(index, [self])
        differs = self.covers(moments) != self.covers(time_index(index, "A calendar"))[rows]
        return np.bincount(rows[differs], minlength=len(index)) > 0

    def _minutes_of_day(self) -> np.ndarray:
        minutes = np.arange(_DAY_MINUTES)
        if not isinstance(self.hours, str):
            return np.isin(minutes // 60, self.hours or range(24))
        if span := _CLOCK_SPAN.fullmatch(self.hours.strip()):
            start, end = (int(span[group]) * 60 + int(span[group + 1]) for group in (1, 3))
            if start != end and start < _DAY_MINUTES and end <= _DAY_MINUTES:
                length = (end - start) % _DAY_MINUTES or _DAY_MINUTES
                return (minutes - start) % _DAY_MINUTES < length
        raise CoalgraphError(
            named("hours"),
            f" must be a span of the clock such as '15:00-20:00'; got {self.hours!r}.",
        )


def moments_inside(
    index: pd.Index, calendars: Iterable[Calendar], others: Iterable[pd.DatetimeIndex] = ()
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """The moments inside intervals at which a calendar might begin or cease to cover, in order.

    ``index`` is sorted, and ``others`` are further moments to try. Also returns each moment's row.
    """
    starts = time_index(index, "A calendar")
    if index.empty or (len(index) == 1 and getattr(index, "freq", None) is None):
        return starts[:0], np.empty(0, dtype=np.intp)
    begins, ends = instants(starts), instants(interval_ends(index))
    candidates = [begins[:0], *map(instants, others)]
    if calendars := list(calendars):
        edges = [e + 1 for c in calendars for e in np.flatnonzero(np.diff(c._minutes_of_day()))]
        step = f"{math.gcd(15, *edges)}min"  # Time zones differ by whole quarters of an hour.
        grid = pd.date_range(pd.Timestamp(begins[0]).ceil(step), ends[-1], freq=step)
        candidates.append(grid.to_numpy())
    found = np.unique(np.concatenate(candidates))
    rows = np.searchsorted(begins, found) - 1
    inside = (rows >= 0) & (found < ends[rows])
    moments = pd.DatetimeIndex(found[inside])
    if starts.tz is not None:
        moments = moments.tz_localize("UTC").tz_convert(starts.tz)
    return moments, rows[inside]


def check_day(name: str, value: object, *, yearly: bool = False) -> str:
    """Require a date, and return it as ``"2025-12-25"``. ``yearly`` also admits ``"12-25"``."""
    day = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    with suppress(ValueError):
        if isinstance(day, str) and yearly and re.fullmatch(r"\d\d-\d\d", day):
            return date.fromisoformat(f"2000-{day}").isoformat()[5:]
        if isinstance(day, str):
            return date.fromisoformat(day).isoformat()
        if isinstance(day, datetime):
            if day.time() == datetime.min.time():
                return day.date().isoformat()
        elif isinstance(day, date):
            return day.isoformat()
    raise CoalgraphError(
        named(name),
        f" takes whole days such as '2025-12-25'{yearly * ', or 12-25 for every year'}; "
        f"got {value!r}.",
    )


def check_days(name: str, values: object) -> tuple[str, ...] | None:
    """Require None, or one or more dates; they come back sorted, each once."""
    if values is None:
        return None
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not (days := {check_day(name, value, yearly=True) for value in listed}):
        # The calendars of the holidays package are empty until they are given years.
        raise CoalgraphError(named(name), " lists no day. List some, or leave it out.")
    return tuple(sorted(days))


def _numbers(name: str, values: object, allowed: range) -> tuple[int, ...] | None:
    numbers = check_listed(name, values, allowed)
    return None if numbers is None else tuple(numbers)


def _falls_on(clock: pd.DatetimeIndex, days: tuple[str, ...]) -> np.ndarray:
    wanted = [int(day.replace("-", "")) for day in days]
    yearly = clock.month * 100 + clock.day
    return np.isin(yearly, wanted) | np.isin(clock.year * 10_000 + yearly, wanted)

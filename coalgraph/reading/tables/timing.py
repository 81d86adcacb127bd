"""The stamps of a table's rows, from the columns that have a role of time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._errors import CoalgraphError, use
from ...meters.zones import DAY, instants_of, offsets_at, stamp_text, to_seconds, zone_named
from ..files.cells import is_summary, is_time
from ..files.dates import checked, parse_stamps
from ..files.table import Table
from ..readings import Stamps

_HOUR = 3600
_ROWS_JUDGED = 500_000
# How many intervals a day may count, and the seconds of each. The highest count decides.
_SLOTS = ((25, _HOUR), (50, 1800), (100, 900), (150, 600), (300, 300))


@dataclass(frozen=True)
class Timing:
    """``lengths`` are in seconds on the file's clock. ``stamp`` is set if the spelling shows it.

    Where the intervals of each day are numbered from 1, ``elapsed`` is each number times ``step``.
    """

    stamps: Stamps
    lengths: np.ndarray | None = None
    stamp: str | None = None
    why: str = ""
    elapsed: np.ndarray | None = None
    step: int = 0


def timing_of(table: Table, roles: Mapping[str, int], clock: str | None) -> Timing:
    """Drop the rows that hold no reading, and time the others."""
    zone = zone_named(clock) if clock else None
    date, time = roles.get("time"), roles.get("time_of_day")
    if date is None:
        timing = Timing(_from_calendar(table, roles))
        if time is not None:
            timing = Timing(
                replace(timing.stamps, seconds=timing.stamps.seconds + _times(table, time))
            )
    else:
        if (within := roles.get("slot", time)) is not None:
            _complete_days(table, date, within)
        table.drop_asides(date)
        timing = _from_text(table, date, time, roles.get("end"))
    if "slot" in roles:
        timing = _with_slots(timing.stamps, table, roles)
    elif timing.lengths is None and not timing.stamps.is_absolute:
        timing = _with_midnight_last(timing)
    stamps = timing.stamps
    if zone is None or stamps.is_absolute:
        return timing
    if (offset := zone.utcoffset(None)) is not None:
        return replace(
            timing, stamps=Stamps(stamps.seconds - int(offset.total_seconds()), True, zone)
        )
    return replace(timing, stamps=replace(stamps, zone=zone))


def wall_clock(stamps: Stamps) -> np.ndarray:
    is_shifted = stamps.is_absolute and stamps.zone is not None
    return (
        stamps.seconds + offsets_at(stamps.seconds, stamps.zone) if is_shifted else stamps.seconds
    )


def _with_midnight_last(timing: Timing) -> Timing:
    """Where 00:00 always follows the evening of its own date, it is the 24:00 of that day."""
    seconds = timing.stamps.seconds
    for first in (seconds[:_ROWS_JUDGED], seconds[::-1][:_ROWS_JUDGED]):
        runs = first[np.r_[True, np.diff(first) != 0]]
        midnights = np.flatnonzero(runs % DAY == 0)
        if len(midnights) and midnights[0] > 1:
            last, before = (runs[midnights - back] - runs[midnights] for back in (1, 2))
            is_evening = (last > DAY // 2) & (before < last) & (2 * last - before == DAY)
            is_whole = runs[0] % DAY == DAY - last[0] or np.ptp(runs[midnights]) > 0
            if is_whole and is_evening.mean() > 0.8 and ((last > 0) & (last < DAY)).all():
                stamps = replace(timing.stamps, seconds=seconds + DAY * (seconds % DAY == 0))
                return Timing(stamps, None, "end", "each day closes with 00:00")
    return timing


def _complete_days(table: Table, date: int, time: int) -> None:
    """A date may stand once for its day, and a total in the place of a time."""
    times = table.labels(time)
    if "" in (dates := table.labels(date)).categories:
        is_timed = times.isin([t for t in times.categories if is_time(t) or t.isdigit()])
        is_blank = (dates == "") & is_timed
        if is_blank.mean() > 0.5 and dates[0]:
            table.fill_down(date, is_blank)
    if totals := [text for text in times.categories if is_summary(text)]:
        table.request.note("skipped totals", f"Skipped the rows of {totals[0]!r}.")
        table.keep(~times.isin(totals))


def _from_calendar(table: Table, roles: Mapping[str, int]) -> Stamps:
    if not roles.keys() >= {"year", "month", "day"}:
        raise CoalgraphError(
            "No column has the stamps. Name it, as in ", use(columns="time:NAME"), "."
        )
    table.drop_asides(roles["year"])
    parts = {role: table.numbers([roles[role]])[0] for role in ("year", "month", "day")}
    frame = pd.DataFrame(parts).clip(0, 9999).fillna(0).astype(int)
    days = pd.DatetimeIndex(pd.to_datetime(frame, errors="coerce"))
    if days.hasnans:
        raise CoalgraphError(
            f"Row {days.isna().argmax() + 1} of the table has no valid date. Correct it."
        )
    return checked(Stamps(to_seconds(days)))


def _times(table: Table, column: int) -> np.ndarray:
    """Seconds since midnight."""
    labels = table.labels(column)
    texts = pa.array([f"1970-01-01 {text or '?'}" for text in labels.categories])
    return parse_stamps(texts, None)[0].seconds[labels.codes]


def _from_text(table: Table, date: int, time: int | None, end: int | None) -> Timing:
    starts, ends = table.ranges(date, time)
    why = "each stamp is a range" if ends is not None else ""
    if ends is None and end is not None:
        try:
            is_of_day = is_time(table.labels(end)[0])
            ends = replace(starts, seconds=_times(table, end)) if is_of_day else table.stamps(end)
        except CoalgraphError:
            ends = None  # The starts alone tell when the readings are.
        if ends is not None and is_of_day:
            ends = replace(ends, seconds=starts.seconds + (ends.seconds - wall_clock(starts)) % DAY)
    if ends is None or ends.is_absolute != starts.is_absolute:
        return Timing(starts)
    lengths = ends.seconds - starts.seconds
    if time is None and end is None:
        lengths = np.where((lengths < -_HOUR) & (lengths >= -DAY), lengths + DAY, lengths)
    elif time is not None:
        lengths = lengths % DAY
    # An end may be the last second or minute of its interval.
    lengths = lengths + (lengths % 60 == 59) + 60 * (lengths % 300 == 240)
    usual = int(np.median(lengths))
    seconds = starts.seconds
    if 0 < usual < _HOUR and not starts.is_absolute:
        # The interval that starts as the clocks change may be stamped by the old clock.
        shift = (lengths - usual + DAY // 2) % DAY - DAY // 2
        is_old = (np.abs(shift) == _HOUR) & (seconds % _HOUR == 0) & (seconds % DAY <= 4 * _HOUR)
        seconds, lengths = (
            seconds + shift * is_old,
            np.where(np.abs(shift) == _HOUR, usual, lengths),
        )
    return Timing(replace(starts, seconds=seconds), lengths, "start" if why else None, why)


def _with_slots(days: Stamps, table: Table, roles: Mapping[str, int]) -> Timing:
    """Add the number of each interval in its day, or its hour and minute."""
    column = roles["slot"]
    slots = table.numbers([column])[0]
    lowest, highest = slots.min(), slots.max()
    if "minute" in roles or (highest > _SLOTS[-1][0] and (slots % 100 < 60).all()):
        hours, minutes = np.divmod(slots, 100)
        if "minute" in roles:
            hours, minutes = slots, table.numbers([roles["minute"]])[0]
        seconds = _HOUR * hours + 60 * minutes
        if ((seconds >= 0) & (seconds <= DAY)).all():
            return Timing(replace(days, seconds=days.seconds + seconds.astype(np.int64)))
    step = next((step for most, step in _SLOTS if highest <= most), 0)
    is_whole = bool(step) and np.isin(slots, range(301)).all() and "minute" not in roles
    if (
        not is_whole
        or (lowest == 0 and highest * step >= DAY)
        or _HOUR > step < (DAY - _HOUR - step) / highest
    ):
        raise CoalgraphError(
            f"Column {table.names[column]!r} must count hours from 0 to 23, or the intervals of a "
            "day from 1. Otherwise give the table stamps such as 2024-01-31 13:00."
        )
    wall = days.seconds + step * slots.astype(np.int64)
    if lowest == 0 or highest * step < DAY - _HOUR * (step < _HOUR):
        return Timing(replace(days, seconds=wall))
    why = f"{table.names[column]!r} counts from 1 to {highest:g}"
    return Timing(replace(days, seconds=wall), None, "end", why, wall - days.seconds, step)


def counted_on(
    timing: Timing, values: np.ndarray, zone: tzinfo | None
) -> tuple[Stamps, np.ndarray]:
    """Place intervals that are numbered straight through a day of 23 or 25 hours.

    Returns the stamps of their ends, and marks the rows that are intervals of their day.
    """
    stamps, elapsed, step = timing.stamps, timing.elapsed, timing.step
    assert elapsed is not None
    if stamps.is_absolute:
        zone = None
    days = stamps.seconds - elapsed
    midnight = instants_of(days, zone)[0]
    length = instants_of(days + DAY, zone)[0] - midnight
    is_of_day = elapsed <= np.maximum(length, DAY)
    if (is_beyond := ~is_of_day & (np.abs(values) > 0)).any():
        raise CoalgraphError(
            f"{stamp_text(days[is_beyond][0])[:10]} has 25 hours. Pass the zone whose clocks went ",
            "back then, as in ",
            use(tz="Europe/Madrid"),
            ".",
        )
    last = pd.Series(elapsed * (is_of_day & ~np.isnan(values))).groupby(days).transform("max")
    # A day of 23 or 25 hours that ends in its 24th is numbered by the clock.
    is_counted = (length != DAY) & (last.to_numpy() == length)
    if not is_counted.any():
        return stamps, is_of_day
    by_clock, _, exists = instants_of(stamps.seconds - step, zone)
    ends = np.where(is_counted, midnight + elapsed, by_clock + step)
    is_there = is_of_day & (exists | (np.abs(values) > 0))
    return Stamps(ends, True, zone), np.where(is_counted, elapsed <= length, is_there)

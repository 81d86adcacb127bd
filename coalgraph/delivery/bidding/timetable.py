"""The market's clock: periods, their blocks, and what is known when each period is bid."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..._errors import CoalgraphError, named, use
from ..._memory import refuse_memory
from ...contracts.window import DeliveryWindow, Window, in_window
from ...meters.frames import check_same_clock, instants, interval_hours, time_index
from ..dates import Every, check_date, check_offset
from ._memory_kernels import persistence

DAY = pd.Timedelta(days=1)
LEAST_DAYS = 7


@dataclass(frozen=True, eq=False)
class Timetable:
    """Every interval from the first reading to the last bid, whether or not it has a reading.

    Periods and blocks reach back to the first reading, since bids are rehearsed on the history.
    """

    stamps: pd.DatetimeIndex
    step: pd.Timedelta
    block: pd.Timedelta  # About; it may be a month.
    block_name: str
    every: pd.Timedelta
    lead: pd.Timedelta
    hours: np.ndarray
    first: int  # The first interval that is bid in earnest.
    n_past: int  # The intervals before the end of the data.
    days: np.ndarray  # Whole days since the first.
    slots: np.ndarray  # The time of day, in steps.
    day_types: np.ndarray  # 0 for Monday to Friday, then 1 and 2.
    kinds: np.ndarray  # Blocks of one kind cover the same times of day.
    is_open: np.ndarray  # In the delivery window.
    is_lesson: np.ndarray  # Like those in the window, and so fit to learn from.
    known: np.ndarray  # How many intervals had ended when this one was bid.
    blocks: np.ndarray  # The first interval of each, and then the number of intervals.
    periods: np.ndarray  # Likewise.

    @property
    def per_day(self) -> int:
        return DAY // self.step

    @property
    def n_trusted(self) -> int:
        """The first readings, which nothing earlier could show to be spikes."""
        return LEAST_DAYS * self.per_day

    def outlook(self, series: np.ndarray) -> np.ndarray:
        """What `persistence` makes of a series, with horizons in groups that widen with them."""
        step_hours = 24 / self.per_day
        hours_ahead = (np.arange(len(series)) - self.known + 1) * step_hours
        horizons = (2 * np.log2(1 + hours_ahead)).astype(np.int64)
        return persistence(series, self.is_lesson, self.slots, self.known, horizons, step_hours)

    def laid_out(self, frame: pd.DataFrame, name: str) -> np.ndarray:
        """A row per member and a column per interval, with NaN where the frame has none."""
        if frame.index.equals(self.stamps):
            return np.ascontiguousarray(frame.to_numpy().T)
        places = self.places(frame.index, name)
        series = np.full((frame.shape[1], len(self.stamps)), np.nan)
        series[:, places[places >= 0]] = frame.to_numpy().T[:, places >= 0]
        return series

    def places(self, index: pd.Index, name: str) -> np.ndarray:
        """The interval of each row, or -1 for rows before and after the timetable."""
        stamps = time_index(index, name)
        check_same_clock(stamps, self.stamps, f"{name} and the bids")
        places = self.stamps.get_indexer(stamps)
        is_between = (places < 0) & (stamps >= self.stamps[0]) & (stamps <= self.stamps[-1])
        if is_between.any() or (len(stamps) > 2 and step_of(index.sort_values()) != self.step):
            raise CoalgraphError(
                named(name),
                f" is not on the bids' intervals, which last {spelled(self.step)} and include one "
                f"from {self.stamps[self.first]}. Resample it to those.",
            )
        return places


def timetable(
    index: pd.Index,
    start: str | date,
    end: str | date | None,
    block: Every | None,
    every: Every,
    lead: str | timedelta,
    window: Window,
) -> Timetable:
    """Lay the market's rules over the sorted index of the data."""
    read, step = time_index(index, "A bid"), step_of(index)
    if step > DAY or DAY % step:
        raise CoalgraphError(
            f"Bids follow the day, which intervals of {spelled(step)} do not divide. Resample to "
            "hours, or use backtest for a constant contract."
        )
    begin, stamps = _span(read, step, start, end)
    clock, origin = stamps.tz_localize(None), begin.tz_localize(None)
    hours = interval_hours(stamps)
    period_of, since = _cut(clock, origin, step, "every", every)
    slots = np.asarray((clock - origin) % DAY // step)
    block_of, length, ahead = np.arange(len(stamps)), step, check_lead(lead)
    if block is not None:
        block_of, into = _cut(clock, origin, step, "block", block)
        _check_blocks(stamps, begin, step, block, every, period_of, block_of, into)
        length = check_offset("block", block)[1]

    periods = _run_starts(period_of)
    ends = instants(stamps) + (hours * 3600).round().astype("timedelta64[s]")
    gates = (instants(stamps) - since)[periods[:-1]] - ahead.to_timedelta64()
    known = np.maximum.accumulate(np.searchsorted(ends, gates, side="right"))
    first, days = int(np.count_nonzero(stamps < begin)), np.asarray((clock - origin) // DAY)
    is_open, is_lesson = _delivery(window, stamps, first, slots)
    return Timetable(
        stamps=stamps,
        step=step,
        block=length,
        block_name=block if isinstance(block, str) else spelled(length),
        every=check_offset("every", every)[1],
        lead=ahead,
        hours=hours,
        first=first,
        n_past=int(np.count_nonzero(stamps <= read[-1])),
        days=np.maximum.accumulate(days - days[0]),
        slots=slots,
        day_types=(np.asarray(clock.day_of_week, np.int64) - 4).clip(0),
        kinds=slots // (min(length, DAY) // step),
        is_open=is_open,
        is_lesson=is_lesson,
        known=np.repeat(known, np.diff(periods)),
        blocks=np.union1d(_run_starts(block_of), periods),
        periods=periods,
    )


def step_of(index: pd.Index) -> pd.Timedelta:
    """The length of an interval; a calendar day counts as 24 hours."""
    return pd.Timedelta(seconds=round(3600 * np.median(interval_hours(index))))


def spelled(length: pd.Timedelta) -> str:
    """A length as users may type it."""
    units = {"D": 86400, "h": 3600, "min": 60, "s": 1}
    seconds = int(length.total_seconds())
    return next(f"{seconds // size}{unit}" for unit, size in units.items() if not seconds % size)


def _span(
    read: pd.DatetimeIndex, step: pd.Timedelta, start: object, end: object
) -> tuple[pd.Timestamp, pd.DatetimeIndex]:
    """The moment of the first bid, and all stamps from the first reading to the last bid."""
    freq = pd.DateOffset(days=1) if step == DAY else step
    begin = check_date("start", start, read)
    finish = read[-1] + freq if end is None else check_date("end", end, read)
    if begin <= read[0]:
        raise CoalgraphError(
            f"The data begins at {read[0]}, and bids need at least {LEAST_DAYS} days of history "
            f"before {begin}. Include it in ",
            named("surplus_kw"),
            ", or choose a later ",
            named("start"),
            ".",
        )
    refuse_memory(
        200 * ((finish - read[0]) / step),
        f"A timetable from {read[0]} to {finish}",
        "Choose an earlier ",
        named("end"),
        ".",
    )
    stamps = pd.date_range(read[0], max(finish, read[0]), freq=freq, name=read.name)
    stamps = stamps[: np.count_nonzero(stamps < finish)]
    if not len(stamps) or stamps[-1] < begin:
        raise CoalgraphError(
            f"No interval starts from {begin} and before {finish}",
            ", where the data ends" if end is None else "",
            ". Choose an earlier ",
            named("start"),
            " or a later ",
            named("end"),
            ".",
        )
    return begin, stamps


def _cut(
    clock: pd.DatetimeIndex, origin: pd.Timestamp, step: pd.Timedelta, name: str, value: Every
) -> tuple[np.ndarray, np.ndarray]:
    """Cut the wall clock into pieces from the origin: each stamp's piece, and how far into it."""
    offset, length = check_offset(name, value)
    if length % step or (length % DAY and DAY % length):
        longer = (step * count for count in range(-(-length // step), DAY // step))
        fitting = next((option for option in longer if not DAY % option), DAY)
        raise CoalgraphError(
            use(**{name: value}),
            f" does not fit the data's intervals of {spelled(step)}: it must be a whole number of "
            "them, and either divide a day or be whole days. Try ",
            use(**{name: spelled(fitting)}),
            ", or resample the data.",
        )
    if isinstance(offset, pd.offsets.Tick | pd.offsets.Day):
        return np.asarray((clock - origin) // length), ((clock - origin) % length).to_numpy()
    before = pd.date_range(origin, clock[0], freq=-offset)
    edges = before.union(pd.date_range(origin, clock[-1], freq=offset))
    edges = edges.union(pd.DatetimeIndex([origin, clock.min()]))
    pieces = np.searchsorted(edges.to_numpy(), clock.to_numpy(), side="right") - 1
    return pieces, (clock - edges[pieces]).to_numpy()


def _check_blocks(
    stamps: pd.DatetimeIndex,
    begin: pd.Timestamp,
    step: pd.Timedelta,
    block: Every,
    every: Every,
    period_of: np.ndarray,
    block_of: np.ndarray,
    into: np.ndarray,
) -> None:
    if (is_askew := (stamps >= begin) & (into % step.to_timedelta64() > np.timedelta64(0))).any():
        raise CoalgraphError(
            f"Blocks are counted from {begin}, so one would begin inside the interval of "
            f"{stamps[is_askew][0]}. Put ",
            named("start"),
            " on one of the data's stamps and, if the clocks change by part of an interval, "
            "resample the data or convert it to UTC.",
        )
    if ((np.diff(period_of) != 0) & (np.diff(block_of) == 0) & (stamps[:-1] >= begin)).any():
        raise CoalgraphError(
            "A period of ",
            use(every=every),
            " would end inside a block of ",
            use(block=block),
            ". Make it a whole number of blocks, as with ",
            use(every=block),
            ".",
        )


def check_lead(lead: object) -> pd.Timedelta:
    is_bare_number = isinstance(lead, str) and lead.strip().isdecimal() and int(lead) > 0
    try:
        is_length = isinstance(lead, str | timedelta | np.timedelta64) or lead == 0
        length = pd.Timedelta(lead) if is_length and not is_bare_number else pd.NaT
    except (ValueError, OverflowError):
        length = pd.NaT
    if length is pd.NaT or not pd.Timedelta(0) <= length <= 3660 * DAY:
        raise CoalgraphError(
            named("lead"), f" must be a length of time, such as '12h', '5D' or '0h'; got {lead!r}."
        )
    return length


def _run_starts(labels: np.ndarray) -> np.ndarray:
    return np.r_[0, np.flatnonzero(np.diff(labels)) + 1, len(labels)]


def _delivery(
    window: Window, stamps: pd.DatetimeIndex, first: int, slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The intervals that may be bid, and those to learn from: March has much to say of April."""
    if window is None:
        return np.ones(len(stamps), bool), np.ones(len(stamps), bool)
    if isinstance(window, DeliveryWindow):
        is_open = _inside(window, stamps)
        is_lesson = _inside(replace(window, months=None), stamps)
    else:
        wanted = _inside(window, stamps[first:])
        is_lesson = np.isin(slots, slots[first:][wanted])
        is_open = np.r_[is_lesson[:first], wanted]
    if not is_open[first:].any():
        raise CoalgraphError(
            f"The delivery window holds no interval from {stamps[first]} to {stamps[-1]}. Widen ",
            "the window, or choose a later ",
            named("end"),
            ".",
        )
    return is_open, is_lesson


def _inside(window: Window, stamps: pd.DatetimeIndex) -> np.ndarray:
    return stamps.isin(in_window(pd.DataFrame({"bids": 0.0}, stamps), window, "the bids").index)

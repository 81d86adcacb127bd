"""The checks that a frame of intervals by members passes before any analysis."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, listing, named, use

_HOUR = np.timedelta64(1, "h")
_MONTHS_ENDED = {pd.offsets.MonthEnd: 1, pd.offsets.QuarterEnd: 3, pd.offsets.YearEnd: 12}
_BUSINESS_ENDS = (pd.offsets.BMonthEnd, pd.offsets.BQuarterEnd, pd.offsets.BYearEnd)


def check_frame(frame: pd.DataFrame, name: str, *, allow_missing: bool = False) -> pd.DataFrame:
    """Return the frame as finite floats in time order, or refuse it by the argument's name.

    The result may share memory with the input: read it, never write to it.
    """
    if not isinstance(frame, pd.DataFrame):
        raise CoalgraphError(
            named(name),
            f" must be a pandas DataFrame with a row per interval and a column per member; "
            f"got a {type(frame).__name__}.",
        )
    if frame.empty:
        raise CoalgraphError(
            named(name),
            f" is empty ({frame.shape[0]} rows, {frame.shape[1]} members). "
            "Check the dates and members that you selected.",
        )
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise CoalgraphError(
            named(name),
            f" has duplicate columns for {listing(repeated)}. Rename or drop the repeats.",
        )
    frame = _as_floats(_in_time_order(frame, name), name)
    _check_finite(frame, name, allow_missing)
    return frame


def check_energy(
    load_kwh: pd.DataFrame, generation_kwh: pd.DataFrame, *, allow_missing: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Check both frames, and align generation to load by member and stamp."""
    load = check_frame(load_kwh, "load_kwh", allow_missing=allow_missing)
    generation = check_frame(generation_kwh, "generation_kwh", allow_missing=allow_missing)
    _check_same(
        load.columns, generation.columns, "members", "Give a member without one a column of zeros."
    )
    check_same_clock(load.index, generation.index, "load_kwh and generation_kwh")
    if (zone := getattr(load.index, "tz", None)) is not None:
        generation = generation.tz_convert(zone)
    _check_same(load.index, generation.index, "stamps", "Cut both to the same intervals.")
    if not generation.columns.equals(load.columns):
        generation = generation[load.columns]
    if not generation.index.equals(load.index):
        generation = generation.loc[load.index]
    return load, generation.set_axis(load.index)


def check_same_clock(index: pd.Index, other: pd.Index, names: str) -> None:
    """Refuse to match wall-clock stamps with those of a zone. ``names`` says whose they are."""
    if len({getattr(plain_index(one), "tz", None) is None for one in (index, other)}) > 1:
        raise CoalgraphError(f"Only one of {names} has a time zone. Use tz_localize on the other.")


def select_members(frame: pd.DataFrame, members: Sequence[Hashable], name: str) -> pd.DataFrame:
    """Return the members' columns, unchecked, or name those that the frame lacks."""
    if not isinstance(frame, pd.DataFrame):
        return check_frame(frame, name)
    absent = [member for member in members if member not in frame.columns]
    if absent:
        raise CoalgraphError(named(name), f" has no column for {listing(absent)}. Add their data.")
    return frame.loc[:, list(members)]


def plain_index(index: pd.Index) -> pd.Index:
    """Return Arrow's stamps and dates as a DatetimeIndex, and any other index as it is."""
    if not isinstance(index.dtype, pd.ArrowDtype) or index.dtype.kind != "M":
        return index
    import pyarrow

    return pd.DatetimeIndex(pyarrow.array(index).to_pandas(date_as_object=False), name=index.name)


def time_index(index: pd.Index, purpose: str) -> pd.DatetimeIndex:
    """Return the start of each row's interval, which ``purpose`` ("A delivery window") needs.

    Months, quarters and years may be labelled by their last day, as ``resample("ME")`` does.
    """
    index = plain_index(index)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        raise CoalgraphError(
            f"{purpose} needs rows labelled by time, but the index holds {index.dtype} values. "
            "Set a DatetimeIndex, for example with pd.to_datetime or pd.date_range."
        )
    if months := _months_ended(index):
        return index + pd.DateOffset(days=1) - pd.DateOffset(months=months)
    return index


def interval_hours(index: pd.Index) -> np.ndarray:
    """Return the length of each interval of a sorted index, in hours.

    Rows may be absent, but the step is one throughout. It may be a calendar day or month.
    """
    ends = interval_ends(index)
    return (instants(ends) - instants(time_index(index, ""))) / _HOUR


def interval_ends(index: pd.Index) -> pd.DatetimeIndex:
    """Return the moment at which each interval of a sorted index ends."""
    index = plain_index(index)
    stamps, freq = time_index(index, "The length of an interval"), index.freq
    if isinstance(index, pd.DatetimeIndex) and _months_ended(index):
        return index + pd.DateOffset(days=1)
    if isinstance(freq, _BUSINESS_ENDS):
        raise CoalgraphError(
            f"Rows labelled by the last business day of a period ({freq.freqstr}) do not show "
            "where it starts. Label them by their start, for example with resample('MS')."
        )
    if isinstance(freq, pd.offsets.BusinessHour):
        return stamps + pd.Timedelta(hours=freq.n)
    if isinstance(freq, pd.offsets.Day) or (
        isinstance(freq, pd.offsets.BusinessDay) and freq.n == 1
    ):
        # Before pandas 3, shifting by a day adds 24 hours even when the clocks change.
        return stamps + pd.DateOffset(days=freq.n)
    if freq is not None:
        return time_index(index.shift(1), "")
    if len(stamps) < 2:
        raise CoalgraphError(
            "One row does not show how long an interval is. Give more rows, or set index.freq."
        )
    if (step := _calendar_step(stamps)) is not None:
        return stamps + step
    return stamps + _fixed_step(np.diff(instants(stamps)), stamps)


def instants(stamps: pd.DatetimeIndex) -> np.ndarray:
    """The stamps in UTC or, without a zone, as they are."""
    return (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy()


def _months_ended(stamps: pd.DatetimeIndex) -> int:
    """The months in each interval if every stamp is the last day of one, or else 0."""
    if stamps.freq is not None:
        months = _MONTHS_ENDED.get(type(stamps.freq), 0)
        return months * abs(stamps.freq.n) if months and stamps.is_normalized else 0
    if not all(some.is_month_end.all() and some.is_normalized for some in (stamps[:2], stamps)):
        return 0
    return int(np.gcd.reduce(np.diff(stamps.year * 12 + stamps.month)))


def _calendar_step(stamps: pd.DatetimeIndex) -> pd.DateOffset | None:
    """The step in months or days, whose length in hours varies, if the stamps follow one."""
    clock = stamps.tz_localize(None)
    if not clock.is_normalized:
        return None
    if (clock.day == 1).all():
        return pd.DateOffset(
            months=int(_fixed_step(np.diff(clock.year * 12 + clock.month), stamps))
        )
    return pd.DateOffset(days=int(_fixed_step(np.diff(clock.values), stamps) / (24 * _HOUR)))


def _fixed_step(distances: np.ndarray, stamps: pd.DatetimeIndex) -> np.ndarray:
    step = distances.min()
    run_starts = np.flatnonzero(np.r_[True, distances[1:] != distances[:-1]])
    run_lengths = np.diff(np.r_[run_starts, len(distances)])
    # Absent rows leave the odd long distance; a long run of equal ones is another step.
    is_long_run = run_lengths >= np.clip(len(distances) // 4, 3, 8)
    run_steps = distances[run_starts]
    changes = (run_steps != run_steps // step * step) | (is_long_run & (run_steps != step))
    if changes.any():
        raise CoalgraphError(
            f"Intervals differ in length: the step after {stamps[run_starts[changes.argmax()]]} "
            f"is not the one after {stamps[distances.argmin()]}. Resample to one step."
        )
    return step


def _in_time_order(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if (index := plain_index(frame.index)) is not frame.index:
        frame = frame.set_axis(index)
    is_time = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if is_time and index.hasnans:
        raise CoalgraphError(named(name), " has rows without a stamp (NaT). Stamp or drop them.")
    if index.has_duplicates:
        raise CoalgraphError(
            named(name),
            f" has repeated stamps: {listing(index[index.duplicated()].unique(), 3)}. Drop "
            "the duplicate rows or, if the clocks went back then, give the index its time zone.",
        )
    return frame.sort_index() if is_time and not index.is_monotonic_increasing else frame


def _as_floats(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if (frame.dtypes == np.float64).all():
        return frame
    frame = frame.infer_objects()
    not_numbers = [member for member, dtype in frame.dtypes.items() if dtype.kind not in "iuf"]
    if not_numbers:
        raise CoalgraphError(
            named(name),
            f" has columns that do not hold numbers: {listing(not_numbers)}. Convert them "
            "with pd.to_numeric, and move a column of stamps to the index.",
        )
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    return pd.DataFrame(values, index=frame.index, columns=frame.columns, copy=False)


def _check_finite(frame: pd.DataFrame, name: str, allow_missing: bool) -> None:
    values = frame.to_numpy()
    if np.isfinite(values).all():
        return
    faults = [(np.isinf(values), "infinite values", "Replace them with NaN, then use")]
    if not allow_missing:
        faults.append((np.isnan(values), "missing values (NaN)", "Use"))
    for found, fault, remedy in faults:
        if found.any():
            raise CoalgraphError(
                named(name),
                f" has {fault} for {listing(frame.columns[found.any(axis=0)])}, first at "
                f"{frame.index[found.any(axis=1).argmax()]}. {remedy} ",
                use("MeterData.fill", fill="profile"),
                " to fill the gaps, or ",
                use("MeterData.drop", drop_incomplete="members"),
                " to leave those members out.",
            )


def _check_same(in_load: pd.Index, in_generation: pd.Index, what: str, remedy: str) -> None:
    if in_load.equals(in_generation):
        return
    extras = {
        "load_kwh": in_load[~in_load.isin(in_generation)],
        "generation_kwh": in_generation[~in_generation.isin(in_load)],
    }
    found = [f"only {name} has {listing(extra)}" for name, extra in extras.items() if len(extra)]
    if found:
        raise CoalgraphError(
            f"Load and generation differ in their {what}: {'; '.join(found)}. {remedy}"
        )

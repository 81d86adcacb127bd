"""Delivery windows: the intervals in which a contract holds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_listed
from .._errors import CoalgraphError, listing, named
from ..meters.calendar import Calendar, moments_inside
from ..meters.frames import check_frame, check_same_clock, interval_ends, plain_index, time_index

_ALLOWED = {"hours": range(24), "weekdays": range(7), "months": range(1, 13)}
# An interval of this many hours holds the condition's whole cycle, even when the clocks change.
_CYCLES = {"hours": 23, "weekdays": 7 * 24 - 1, "months": 365 * 24}


@dataclass(frozen=True)
class DeliveryWindow:
    """The hours, weekdays and months in which a contract holds.

    An interval is in the window when its start meets every condition that is given. Where
    the window's edges cut across intervals, a result notes what it really covers. Hours on daily
    data, and weekdays on monthly data, are refused.

    Parameters
    ----------
    hours : iterable of int, optional
        Clock hours, 0 to 23. ``range(17, 20)`` is 17:00 to 20:00.
    weekdays : iterable of int, optional
        0 for Monday to 6 for Sunday.
    months : iterable of int, optional
        1 for January to 12 for December.
    tz : str or datetime.tzinfo, optional
        The clock to read these on. The default is that of the data that coalitions are formed on.

    Examples
    --------
    >>> evening = cg.DeliveryWindow(hours=range(17, 20), weekdays=range(5))
    >>> evening.contains(pd.to_datetime(["2025-01-03 19:45", "2025-01-04 19:45"])).tolist()
    [True, False]
    """

    hours: Iterable[int] | None = None
    weekdays: Iterable[int] | None = None
    months: Iterable[int] | None = None
    tz: str | tzinfo | None = None

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            if numbers := check_listed(f"The window's {name}", getattr(self, name), allowed):
                object.__setattr__(self, name, tuple(numbers))
        if self.tz is not None:
            object.__setattr__(self, "tz", zone_name(self.tz))

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"DeliveryWindow({', '.join(given)})"

    def contains(self, stamps: pd.DatetimeIndex) -> np.ndarray:
        """Return, for each stamp, whether the interval that starts there is in the window.

        Examples
        --------
        >>> stamps = pd.date_range("2024-06-01 16:00", periods=4, freq="h")
        >>> cg.DeliveryWindow(hours=[17, 18]).contains(stamps).tolist()
        [False, True, True, False]
        """
        return self._calendar.covers(self._on_clock(time_index(stamps, "A delivery window")))

    @property
    def _calendar(self) -> Calendar:
        return Calendar.checked(self.hours, self.weekdays, self.months)

    def _on_clock(self, clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
        if self.tz is not None:
            if clock.tz is None:
                raise CoalgraphError(
                    f"The window is on the clock of {self.tz}, but the data has no time zone. "
                    "Give the data its zone with tz_localize."
                )
            clock = clock.tz_convert(self.tz)
        return clock


Window: TypeAlias = DeliveryWindow | pd.Series | None


def in_window(surplus_kw: pd.DataFrame, window: Window, name: str) -> pd.DataFrame:
    """Check a frame and return its delivery intervals. Readings outside them may be missing."""
    if window is None:
        return check_frame(surplus_kw, name)
    frame = check_frame(surplus_kw, name, allow_missing=True)
    inside = _mask(window, frame.index, name)
    if not inside.any():
        raise CoalgraphError(
            f"The delivery window is empty: it holds no interval of {name}, which runs from "
            f"{frame.index[0]} to {frame.index[-1]}. Widen the window, and check its clock."
        )
    return check_frame(frame.loc[inside], name)


def pinned(window: Window, index: pd.Index) -> Window:
    """The window to keep with a result: later data on another clock must not move it."""
    if isinstance(window, pd.Series):
        return window.astype(bool).set_axis(plain_index(window.index)).copy()
    if window is not None and window.tz is None:
        return replace(window, tz=getattr(index, "tz", None))
    return window


def zone_of(window: Window) -> str | tzinfo | None:
    return getattr(
        plain_index(window.index) if isinstance(window, pd.Series) else window, "tz", None
    )


def coverage_notes(window: Window, index: pd.Index) -> list[str]:
    """Say what a window really covers, if its edges fall inside intervals."""
    if not isinstance(window, DeliveryWindow):
        return []
    index = plain_index(index).sort_values()
    if (ends := _known_ends(index)) is None or not (cut := _cuts(window, index)).any():
        return []
    starts, rule = time_index(index, ""), "each counts by its start"
    inside = window.contains(index)
    if not _cuts(DeliveryWindow(window.hours, tz=window.tz), index).any():
        return [
            f"The window's edges cut across {cut.sum():,} intervals, the first from "
            f"{starts[cut][0]} to {ends[cut][0]}; {rule}."
        ]
    starts, ends = (window._on_clock(stamps[inside]) for stamps in (starts, ends))
    apart = np.asarray(starts[1:] != ends[:-1])
    spans = pd.Series(
        starts[np.r_[True, apart]].strftime("%H:%M-") + ends[np.r_[apart, True]].strftime("%H:%M")
    ).value_counts()
    # The ends of the data, gaps and changes of the clock leave the odd span of another length.
    usual = sorted(spans.index[spans >= 0.1 * spans.max()])
    return [f"The window really covers {', '.join(usual)}: it cuts across intervals, and {rule}."]


def _refuse_long_intervals(window: DeliveryWindow, index: pd.Index, name: str) -> None:
    if (ends := _known_ends(index)) is None:
        return
    longest = (ends - time_index(index, "")).max() / pd.Timedelta(hours=1)
    for condition, cycle in _CYCLES.items():
        wanted = getattr(window, condition)
        if longest >= cycle and wanted is not None and len(wanted) < len(_ALLOWED[condition]):
            raise CoalgraphError(
                "The window chooses ",
                named(condition),
                ", but a row of ",
                named(name),
                f" spans {longest / 24:.0f} day{'s' * (longest > 36)}, and cannot tell them apart. "
                "Give data with a shorter step, or leave out that condition.",
            )


def _cuts(window: DeliveryWindow, index: pd.Index) -> np.ndarray:
    moments, rows = moments_inside(index, [window._calendar])
    differs = window._calendar.covers(window._on_clock(moments)) != window.contains(index)[rows]
    return np.bincount(rows[differs], minlength=len(index)) > 0


def _known_ends(index: pd.Index) -> pd.DatetimeIndex | None:
    """Contracts count rows, and so also take rows that show no single step."""
    try:
        return interval_ends(index)
    except CoalgraphError:
        return None


def _mask(window: object, index: pd.Index, name: str) -> np.ndarray:
    if isinstance(window, DeliveryWindow):
        inside = window.contains(index)
        _refuse_long_intervals(window, index, name)
        return inside
    if not isinstance(window, pd.Series):
        raise CoalgraphError(
            "window must be a DeliveryWindow, such as DeliveryWindow(hours=range(10, 16)), or a "
            f"boolean Series by stamp; got a {type(window).__name__}."
        )
    if window.dtype.kind != "b" or window.hasnans or window.index.has_duplicates:
        raise CoalgraphError("A window Series must hold one True or False for each stamp.")
    check_same_clock(window.index, index, f"the window Series and {name}")
    positions = plain_index(window.index).get_indexer(index)
    if (positions < 0).any():
        raise CoalgraphError(
            f"The window Series does not cover {listing(index[positions < 0], 3)} of {name}. Pass "
            "a window that covers these stamps, or a DeliveryWindow, which fits any dates."
        )
    return window.to_numpy(dtype=bool)[positions]


def zone_name(tz: str | tzinfo) -> str:
    import pyarrow

    try:
        return pyarrow.timestamp("s", tz=pd.Timestamp(0, tz=tz).tz).tz
    except (KeyError, ValueError, TypeError) as error:
        raise CoalgraphError(
            f"tz={tz!r} is not a time zone. Try one like 'Europe/Paris'."
        ) from error

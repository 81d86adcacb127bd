"""Time zones, on arrays of seconds since 1970: instants in UTC, or times on a wall clock."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, named
from .limits import YEARS

DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# One zone for each widespread pair of an offset and a daylight-saving rule.
_COMMON = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York America/Chicago America/Denver "
    "America/Los_Angeles America/Halifax America/Anchorage America/St_Johns America/Santiago "
    "Australia/Sydney Australia/Adelaide Pacific/Auckland"
)
_changes_by_zone: dict[str, tuple[np.ndarray, np.ndarray]] = {}


def zone_named(tz: str | tzinfo) -> tzinfo:
    try:
        if isinstance(tz, str | tzinfo) and (zone := pd.Timestamp(0, tz=tz).tz) is not None:
            return zone
    except (KeyError, ValueError, TypeError, OSError):
        pass
    raise CoalgraphError(
        named("tz"),
        f" must name a time zone, such as 'Europe/Madrid', 'UTC' or '+01:00'; got {tz!r}.",
    )


def fixed_zone(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=int(offset)))


def common_zones() -> list[tzinfo]:
    return [zone_named(name) for name in _COMMON.split()]


def offsets_at(instants: np.ndarray, zone: tzinfo | None) -> np.ndarray:
    """Seconds by which the zone's clock is ahead of UTC. No zone is a clock that never changes."""
    changes, offsets = _changes(zone or UTC)
    return offsets[np.searchsorted(changes, instants, side="right")]


def instants_of(wall: np.ndarray, zone: tzinfo | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the first and last instant at which the clock shows each time, and if it ever does."""
    before, after = offsets_at(wall - DAY, zone), offsets_at(wall + DAY, zone)
    holds_before = offsets_at(wall - before, zone) == before
    holds_after = offsets_at(wall - after, zone) == after
    first = wall - np.where(holds_after & ~holds_before, after, before)
    return first, wall - np.where(holds_after, after, before), holds_before | holds_after


def zone_with(
    instants: np.ndarray, offsets: np.ndarray, preferred: Iterable[tzinfo] = ()
) -> tzinfo | None:
    """Find a zone whose clock has these offsets at these instants."""

    def fits(zone: tzinfo) -> bool:
        # The end of an interval may carry the offset that held during it.
        at, just_before = offsets_at(instants, zone), offsets_at(instants - 1, zone)
        return bool(((at == offsets) | (just_before == offsets)).all())

    if zone := next(filter(fits, preferred), None):
        return zone
    if (offsets == offsets[0]).all():
        return fixed_zone(offsets[0])
    return next(filter(fits, common_zones()), None)


def to_index(seconds: np.ndarray, zone: tzinfo | None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(seconds.astype("datetime64[s]").astype("datetime64[us]"))
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def to_seconds(index: pd.DatetimeIndex) -> np.ndarray:
    return index.to_numpy("datetime64[s]").astype(np.int64)


def stamp_text(seconds: int, zone: tzinfo | None = None) -> str:
    return str(to_index(np.array([seconds]), zone)[0])


def _changes(zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """The instants at which the offset changes, and the offsets around them."""

    def offset(instant: int) -> int:
        ahead = (_EPOCH + timedelta(seconds=instant)).astimezone(zone).utcoffset()
        return int(ahead.total_seconds()) if ahead else 0

    if repr(zone) not in _changes_by_zone:
        first, last = ((year - 1970) * 31_556_952 for year in (YEARS.start, YEARS.stop))
        changes, offsets = [], [offset(first)]
        for low in range(first, first if isinstance(zone, timezone) else last, 14 * DAY):
            high = low + 14 * DAY
            if offset(high) != offsets[-1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if offset(middle) == offsets[-1] else (low, middle)
                changes.append(high)
                offsets.append(offset(high))
        _changes_by_zone[repr(zone)] = np.array(changes, np.int64), np.array(offsets, np.int64)
    return _changes_by_zone[repr(zone)]

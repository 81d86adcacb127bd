"""Put the stamps of all files on one clock, through the changes to and from summer time."""

from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from .._errors import CoalgraphError, Message, listing, use
from ..meters.notes import counted
from ..meters.zones import common_zones, instants_of, offsets_at, stamp_text, zone_with
from .readings import Readings, Stamps
from .request import Request

_HOUR = 3600


def shared_zone(batch: list[Readings], request: Request) -> tzinfo | None:
    """The zone of the result: the one asked for, else the files' own, else none."""
    if request.tz is not None:
        return request.tz
    bare = [r for r in batch if not r.stamps.is_absolute and r.stamps.zone is None]
    if len(bare) == len(batch):
        return _implied_zone(batch, request)
    if bare:
        raise CoalgraphError(
            f"The stamps of {bare[0].source} have no time zone, and those of other files do. "
            "Pass the zone of its clock, as in ",
            use(tz="Europe/Madrid"),
            ".",
        )
    zones = list({repr(r.stamps.zone): r.stamps.zone for r in batch}.values())
    zone = zones[0] if len(zones) == 1 else _agreeing_zone([r.stamps for r in batch], zones)
    if zone is None:
        raise CoalgraphError(
            "The stamps are on different clocks, or on one that is not known. Pass the zone to "
            "convert them to, as in ",
            use(tz="Europe/Madrid"),
            " or ",
            use(tz="UTC"),
            ".",
        )
    return zone


def on_clock(readings: Readings, zone: tzinfo | None, request: Request) -> Readings:
    """Return the readings stamped with instants, without those at times that never were."""
    if readings.stamps.is_absolute or zone is None:
        return readings
    own_zone = readings.stamps.zone or zone
    if np.sign(np.diff(readings.stamps.seconds)).sum() < 0:
        readings = readings[::-1]
    wall = readings.stamps.seconds
    instants, exists = _localize(wall, own_zone)
    if readings.stamp == "end":
        # The interval that ends as the clocks change is stamped by the new clock or by the old.
        by_old_clock, exists_by_old = _localize(wall - 1, own_zone)
        if _n_distinct(by_old_clock[exists_by_old]) > _n_distinct(instants[exists]):
            instants, exists = by_old_clock + 1, exists_by_old
    placed = replace(readings, stamps=Stamps(instants, True, own_zone))
    if exists.all():
        return placed
    is_used = np.nan_to_num(readings.values[:, ~exists]) != 0
    if is_used.any() or not exists.any():
        member, row = np.unravel_index(is_used.argmax(), is_used.shape)
        standard = int(offsets_at(instants[~exists][:1] - 2 * _HOUR, own_zone)[0]) // 60
        raise CoalgraphError(
            f"{readings.members[member]!r} has a reading at {stamp_text(wall[~exists][row])}, a "
            f"time that the clocks of {own_zone} skipped. If the file ignores summer time, pass "
            "its offset, as in ",
            use(tz=offset_text(60 * standard)),
            ". If its stamps end their intervals, pass ",
            use(stamp="end"),
            ".",
        )
    request.note(
        "skipped hour",
        f"Left out {counted((~exists).sum(), 'empty or zero row')} at times that the clocks "
        f"skipped, first at {stamp_text(wall[~exists][0])}.",
        readings.members,
    )
    return placed[exists]


def offset_text(seconds: int) -> str:
    return f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}"


def _localize(wall: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Of a time that the clock showed twice, the first row is the earlier."""
    instants, later, exists = instants_of(wall, zone)
    twice = np.flatnonzero(instants != later)
    if len(twice):
        times = pd.Series(wall[twice])
        has_gone_back = times < times.groupby((times + 12 * _HOUR) // (24 * _HOUR)).cummax()
        is_second = times.groupby(times).cumcount() % 2 == 1
        is_later = twice[is_second | (has_gone_back & ~times.duplicated(keep=False))]
        instants[is_later] = later[is_later]
    return instants, exists


def _n_distinct(values: np.ndarray) -> int:
    return len(pd.unique(values))


def _agreeing_zone(all_stamps: list[Stamps], zones: list[tzinfo | None]) -> tzinfo | None:
    if None in zones:
        return None
    # Stamps in UTC say nothing of the local clock.
    local = [s for s in all_stamps if str(s.zone) != "UTC"]
    if not local:
        return UTC
    samples = [s.seconds[:: len(s.seconds) // 100 + 1] for s in local]
    instants = [
        sample if s.is_absolute else instants_of(sample, s.zone)[0]
        for s, sample in zip(local, samples, strict=True)
    ]
    offsets = [offsets_at(at, s.zone) for s, at in zip(local, instants, strict=True)]
    return zone_with(np.concatenate(instants), np.concatenate(offsets), filter(None, zones))


def _implied_zone(batch: list[Readings], request: Request) -> tzinfo | None:
    """The zone whose changes explain an hour that bare stamps repeat or skip, if only one does."""
    repeats, skips = zip(*(_odd_hours(r) for r in batch), strict=True)
    repeated, skipped = np.unique(np.concatenate(repeats)), np.unique(np.concatenate(skips))
    if not len(repeated) and not len(skipped):
        return None
    # An end stamp may lie on the very time that was skipped.
    starts = [r.stamps.seconds for r in batch if r.stamp != "end"]
    by_repeat, by_skip = [], []
    for zone in common_zones():
        first, last, _ = instants_of(repeated, zone)
        if (first != last).any():
            by_repeat.append((zone, repeated[first != last][0]))
        is_skipped = ~instants_of(skipped, zone)[2]
        if is_skipped.any() and all(instants_of(wall, zone)[2].all() for wall in starts):
            by_skip.append((zone, skipped[is_skipped][0]))
    found = by_repeat or by_skip
    if not found:
        return None
    zone, when = found[0]
    fact = f"The stamps {'repeat' if by_repeat else 'skip'} an hour on {stamp_text(when)[:10]}"
    if len(found) == 1:
        request.note("clock", f"{fact}, as the clocks of {zone} did, so that is the time zone.")
        return zone
    advice = Message(
        f"{fact}, as the clocks of {listing([str(z) for z, _ in found], 3)} did. ",
        "Pass the zone, as in ",
        use(tz=str(zone)),
        ".",
    )
    if by_repeat:
        raise CoalgraphError(advice)
    request.note("clock", advice)
    return None


def _odd_hours(readings: Readings) -> tuple[np.ndarray, np.ndarray]:
    """Stamps of a lone repeated hour, and the first absent stamp of each gap of an hour."""
    wall = np.sort(readings.stamps.seconds, kind="stable")  # Quick on stamps that are in order.
    distances = np.diff(wall)
    step = distances[distances > 0].min(initial=2 * _HOUR)
    repeated = wall[1:][distances == 0]
    is_lone = ~np.isin(repeated - _HOUR, repeated) & ~np.isin(repeated + _HOUR, repeated)
    repeated = repeated[is_lone]
    skipped = wall[:-1][(distances == step + _HOUR) & (step <= _HOUR)] + step
    if readings.stamp == "end":
        return np.r_[repeated, repeated - 1], np.r_[skipped, skipped - 1]
    return repeated, skipped

"""NEM12, the interval data file of Australia's market operator AEMO.

A 200 record opens a channel of a site (NMI), each 300 record is one of its days, and 400 records
give the quality of parts of that day. Days are on market time, which is UTC+10 all year.
"""

from collections import Counter, defaultdict
from datetime import date
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..._errors import CoalgraphError, listing
from ...meters.notes import counted
from ...meters.zones import DAY, fixed_zone
from ..files.sheets import Sheet
from ..readings import Readings
from ..units import unit_named
from ._messages import series

# The first letter of the suffix. The market's "export" (E) flows from the grid to the site.
_KINDS = {"E": "load", "B": "generation", "N": "net_load"}
_MARKET_TIME = 10 * 3600
_MOST_CHANNELS = 20


class _Channel(NamedTuple):
    """``meter`` is the rest of the suffix, which E1, B1 and N1 share."""

    site: str
    kind: str
    meter: str
    unit: str
    seconds: int


class _Day(NamedTuple):
    """``configuration`` lists the suffixes of the site's meters, as in E1B1."""

    start: int
    values: np.ndarray
    version: int
    suffix: str = ""
    configuration: str = ""

    @property
    def can_feed_in(self) -> bool:
        return not self.configuration.startswith("E") or bool({*"BN"} & {*self.configuration})


def read(sheet: Sheet) -> list[Readings] | None:
    starts = [[cell.upper() for cell in row[:2]] for row in sheet.head[:3]]
    if ["100", "NEM13"] in starts:
        raise CoalgraphError("It is a NEM13 file, which has no intervals. Ask for NEM12.")
    has_header = ["100", "NEM12"] in starts
    if not has_header and [start[0] for start in starts[:2]] != ["200", "300"]:
        return None
    channels = _channels(sheet, has_header)
    _join_exchanged_meters(channels)
    _add_days_without_pv(channels, sheet)
    sheet.request.explain("Suffix E is drawn from the grid, B is fed in, and N is their balance.")
    batch, zone = [], fixed_zone(_MARKET_TIME)
    for (site, kind, meter, unit, seconds), days in channels.items():
        at = np.add.outer([day.start for day in days], np.arange(0, DAY, seconds)).ravel()
        values = np.hstack([day.values for day in days])
        # Null data stands in for a reading, and never replaces one.
        version = np.where(
            np.isnan(values), -1, np.repeat([d.version for d in days], DAY // seconds)
        )
        batch.append(
            series(site, kind, at, seconds, values, unit, zone, channel=meter, version=version)
        )
    return batch


def _channels(sheet: Sheet, has_header: bool) -> dict[_Channel, list[_Day]]:
    days: dict[_Channel, list[_Day]] = defaultdict(list)
    estimated: Counter[str] = Counter()
    skipped: dict[str, dict[str, None]] = defaultdict(dict)
    channel, record, created, suffix, configuration = None, "", 0, "", ""
    for line, cells in sheet.rows():
        row = [cell.strip() for cell in cells]
        record = row[0]
        try:
            if record == "100":
                created = _version(row[2:3])
            elif record == "200":
                channel = _channel(row)
                suffix, configuration = row[4].upper(), row[2].upper()
                if channel is None:
                    skipped[row[1]][row[4].upper()] = None
            elif record in ("300", "400") and not skipped and channel is None:
                raise ValueError("no 200 record comes before it")
            elif record == "300" and channel:
                count = DAY // channel.seconds
                values = np.array([float(cell or "nan") for cell in row[2 : 2 + count]])
                if (
                    len(row) < count + 3
                    or not row[2 + count][:1].isalpha()
                    or np.isinf(values).any()
                ):
                    raise ValueError(f"it should have {count} values and then their quality")
                version = _version(row[count + 5 : count + 6]) or created
                days[channel].append(
                    _Day(_day(row[1]) - _MARKET_TIME, values, version, suffix, configuration)
                )
                estimated[channel.site] += _apply_quality(values, row[2 + count])
            elif record == "400" and channel:
                values = days[channel][-1].values[int(row[1]) - 1 : int(row[2])]
                estimated[channel.site] += _apply_quality(values, row[3])
            elif record not in ("300", "400", "500", "550", "900"):
                raise ValueError("its type is not known")
        except (ValueError, IndexError) as error:
            cause = "it is incomplete" if isinstance(error, IndexError) else error
            raise CoalgraphError(
                f"Line {line} is not a valid NEM12 record: {cause}. Export the file again."
            ) from None
    if has_header and record != "900":
        raise CoalgraphError("It lacks the closing 900 record, so was cut off. Export it again.")
    for site, suffixes in skipped.items():
        text = f"Did not use the channels {listing(suffixes)}."
        sheet.request.note("skipped channels", text, [site])
    for site, count in (+estimated).items():
        text = f"The utility estimated or substituted {counted(count, 'value')}."
        sheet.request.note("estimated", text, [site])
    return days


def _channel(row: list[str]) -> _Channel | None:
    suffix, unit = row[4].upper(), unit_named(row[7])
    if suffix[0] not in _KINDS:
        return None
    if unit is None or (minutes := int(row[8])) < 1 or 1440 % minutes:
        raise ValueError("its unit or interval length is not known")
    return _Channel(row[1], _KINDS[suffix[0]], f"channel {suffix[1:]}", unit, 60 * minutes)


def _join_exchanged_meters(channels: dict[_Channel, list[_Day]]) -> None:
    """On the day of an exchange, each meter's channels are null while the other meter counts."""
    by_date = defaultdict(list)
    for channel, days in channels.items():
        for day in days:
            by_date[channel.site, day.start].append(day)
    for days in by_date.values():
        partial = [(day, ~np.isnan(day.values)) for day in days if np.isnan(day.values).any()]
        for (day, counts), (other, other_counts) in permutations(partial[:_MOST_CHANNELS], 2):
            if day.configuration != other.configuration and day.suffix not in other.configuration:
                is_away = other_counts[np.arange(len(counts)) * len(other_counts) // len(counts)]
                if counts.any() and not (counts & is_away).any():
                    day.values[is_away] = 0


def _add_days_without_pv(channels: dict[_Channel, list[_Day]], sheet: Sheet) -> None:
    """Before and after a site's B channel, a configuration without one means zero, not a gap."""
    by_site = defaultdict(list)
    for channel in channels:
        by_site[channel.site].append(channel)
    for site, own in by_site.items():
        if not (feeding := [channel for channel in own if channel.kind != "load"]):
            continue
        fed = [day.start for channel in feeding for day in channels[channel]]
        first, last = min(fed), max(fed)
        bare = {day.start for c in own for day in channels[c] if not day.can_feed_in}
        if starts := sorted(start for start in bare if not first <= start <= last):
            channel = feeding[0]._replace(kind="generation")
            zeros = np.zeros(DAY // channel.seconds)
            channels[channel] += [_Day(start, zeros, -1) for start in starts]
            text = f"Generation is zero on {counted(len(starts), 'day')} without a B channel."
            sheet.request.note("no generation", text, [site])


def _version(cells: list[str]) -> int:
    """A time written as 20240131134500 sorts as its number does."""
    text = "".join(cells)
    return int(text.ljust(14, "0")) if text.isdecimal() and len(text) in (8, 12, 14) else 0


def _day(text: str) -> int:
    if len(text) != 8:
        raise ValueError(f"{text!r} is not a date")
    return (date.fromisoformat(text) - date(1970, 1, 1)).days * DAY


def _apply_quality(values: np.ndarray, quality: str) -> int:
    """Blank null data (N), and count what is estimated (E) or substituted (S, F)."""
    flag = quality[:1].upper()
    if flag == "N":
        values[:] = np.nan
    return len(values) if flag in ("E", "S", "F") else 0
